//! Rules files to start from, each with its tests.

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Preset {
    /// A small API whose users each reach their own data
    #[default]
    Basic,
    /// Eclipse Dataspace Components, with many participants on one installation
    Edcv,
}

pub struct Files {
    pub rules: &'static str,
    pub tests: &'static str,
}

impl Preset {
    pub fn files(self) -> Files {
        macro_rules! files {
            ($name:literal) => {
                Files {
                    rules: include_str!(concat!("../presets/", $name, "/grantway.yaml")),
                    tests: include_str!(concat!("../presets/", $name, "/grantway.test.yaml")),
                }
            };
        }
        match self {
            Self::Basic => files!("basic"),
            Self::Edcv => files!("edcv"),
        }
    }
}
