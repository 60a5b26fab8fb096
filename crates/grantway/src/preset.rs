//! Rules files to start from, each with its tests.

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Preset {
    /// A small API whose users reach their own data, and share it
    #[default]
    Basic,
    /// The Data Food Consortium: farms share products, prices and orders with platforms
    Dfc,
    /// The KickStartTrustee: a data trustee between owners, providers and consumers
    Kst,
    /// Eclipse Dataspace Components, with many participants on one installation
    Edcv,
    /// Energinet DataHub: external tokens are exchanged for ones with permissions
    Datahub,
}

pub struct PresetFiles {
    pub rules: &'static str,
    pub tests: &'static str,
}

impl Preset {
    pub fn files(self) -> PresetFiles {
        macro_rules! files {
            ($name:literal) => {
                PresetFiles {
                    rules: include_str!(concat!("../presets/", $name, "/grantway.yaml")),
                    tests: include_str!(concat!("../presets/", $name, "/grantway.test.yaml")),
                }
            };
        }

        match self {
            Self::Basic => files!("basic"),
            Self::Dfc => files!("dfc"),
            Self::Kst => files!("kst"),
            Self::Edcv => files!("edcv"),
            Self::Datahub => files!("datahub"),
        }
    }
}
