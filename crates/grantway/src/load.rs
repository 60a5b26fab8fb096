//! Reads the config file, with every crate taking its own keys.

use std::path::PathBuf;
use std::sync::Arc;

use grantway_api::{Api, ApiKind, RouteProvider};
use grantway_config::{Diagnostic, Diagnostics, Fields, Node, Size, Source};
use grantway_gateway::Config;
use grantway_guard::BuiltIn;
use grantway_issuer::{Issuer, SignIn};
use grantway_pages::Look;
use grantway_portal::Portal;

use crate::output::{self, Failure};

#[derive(Debug, Clone, clap::Args)]
pub struct ConfigFile {
    /// The rules file
    #[arg(
        id = "config",
        short = 'c',
        long = "config",
        value_name = "FILE",
        default_value = "grantway.yaml",
        global = true
    )]
    pub path: PathBuf,
    /// The largest rules file to read
    #[arg(
        id = "config-limit",
        long = "config-limit",
        value_name = "SIZE",
        default_value = "16MiB",
        global = true,
        hide_short_help = true
    )]
    pub limit: Size,
}

pub struct Loaded {
    pub source: Source,
    /// `None` if any finding is an error.
    pub config: Option<Config>,
    pub findings: Vec<Diagnostic>,
}

impl ConfigFile {
    pub fn load(&self) -> Loaded {
        let mut found = Diagnostics::default();
        let source = found.ok(Source::read(&self.path, self.limit));
        let config = source
            .as_ref()
            .and_then(|source| read(source, &mut found))
            .filter(|_| !found.has_errors());
        Loaded {
            source: source.unwrap_or_else(|| Source::new(&self.path, "")),
            config,
            findings: found.into_sorted(),
        }
    }

    /// The tests of `rules.yaml` stand in `rules.test.yaml`.
    pub fn test_path(&self) -> PathBuf {
        self.path.with_extension("test.yaml")
    }
}

impl Loaded {
    /// Prints the errors, if there are any.
    pub fn valid(self) -> Result<(Config, Source), Failure> {
        let Some(config) = self.config else {
            output::show(&self.findings, &self.source);
            let errors = self
                .findings
                .iter()
                .filter(|finding| finding.is_error())
                .count();
            return Err(match self.source.text() {
                "" => Failure::Shown,
                _ => Failure::new(format!(
                    "`{}` has {}",
                    self.source.path().display(),
                    output::count(errors, "error")
                )),
            });
        };
        Ok((config, self.source))
    }
}

pub fn parse(source: &Source) -> Result<Node, Diagnostic> {
    source.parse(&|name| std::env::var(name).ok())
}

fn read(source: &Source, found: &mut Diagnostics) -> Option<Config> {
    let root = found.ok(source.parse_rules())?;
    let mut file = found.ok(Fields::of(&root))?;
    file.take(&["$schema"]);
    let folder = source.folder();
    let issuer = found.ok(grantway_issuer::Settings::load(&mut file, folder));
    let look = found.ok(Look::load(&mut file, folder));
    let portal = found.ok(grantway_portal::Settings::load(&mut file));
    let built_in = issuer
        .as_ref()
        .and_then(|_| found.ok(BuiltIn::read(&root))?);
    let config = Config::load(&mut file, folder, built_in, found, |file, guard, found| {
        let api = Api::load(file, folder, guard, found, |offered, found| {
            let Some(((settings, look), guard)) = issuer.as_ref().zip(look).zip(guard) else {
                return Vec::new();
            };
            let sign_in = Arc::new(SignIn::new(settings, look));
            let mut parts: Vec<Arc<dyn RouteProvider>> = Vec::new();
            parts.extend(
                Issuer::new(settings, sign_in.clone(), guard, found)
                    .map(|part| Arc::new(part) as _),
            );
            let portal = portal.filter(|_| offered.contains(&ApiKind::Portal));
            parts.extend(
                portal.map(|own| Arc::new(Portal::new(own, settings, sign_in.clone())) as _),
            );
            parts.extend((!parts.is_empty()).then_some(sign_in as _));
            parts
        });
        Some(Arc::new(api?))
    });
    file.finish_with(found, |key| {
        key.starts_with('/')
            .then(|| "a route goes under `routes`: indent it".into())
    });
    config
}
