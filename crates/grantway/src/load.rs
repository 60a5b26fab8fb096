//! Loads the rules file. Each crate takes its keys from it.

use std::path::PathBuf;
use std::sync::Arc;

use grantway_api::{Api, RouteProvider};
use grantway_config::{Diagnostic, Diagnostics, Fields, Size, Source};
use grantway_gateway::Config;
use grantway_guard::{BuiltInIssuer, Guard};
use grantway_issuer::{Issuer, SignIn};
use grantway_notify::Webhooks;
use grantway_pages::Branding;
use grantway_portal::Portal;

use crate::error::{CommandError, CommandResult};
use crate::output::{plural, print_diagnostics};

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

impl ConfigFile {
    /// Loads the file, and prints nothing.
    pub fn load(&self) -> LoadAttempt {
        let source = match Source::read(&self.path, self.limit) {
            Ok(source) => source,
            Err(error) => {
                return LoadAttempt {
                    source: Source::new(&self.path, ""),
                    config: None,
                    notify: Default::default(),
                    diagnostics: vec![error],
                };
            }
        };

        let mut diagnostics = Diagnostics::default();
        let (mut config, notify) = read_config(&source, &mut diagnostics).unwrap_or_default();
        if diagnostics.has_errors() {
            config = None;
        }

        LoadAttempt {
            source,
            config,
            notify,
            diagnostics: diagnostics.into_sorted(),
        }
    }

    /// Loads the file. If it has errors, prints them and fails.
    pub fn load_valid(&self) -> CommandResult<(Config, Source)> {
        self.load().into_valid()
    }

    /// The tests of `rules.yaml` are in `rules.test.yaml`.
    pub fn test_path(&self) -> PathBuf {
        self.path.with_extension("test.yaml")
    }
}

/// The result of loading a rules file, which may have errors.
pub struct LoadAttempt {
    pub source: Source,
    /// `None` if any diagnostic is an error.
    pub config: Option<Config>,
    pub notify: grantway_notify::Settings,
    pub diagnostics: Vec<Diagnostic>,
}

impl LoadAttempt {
    /// If the file has errors, prints its diagnostics and fails.
    pub fn into_valid(self) -> CommandResult<(Config, Source)> {
        if let Some(config) = self.config {
            return Ok((config, self.source));
        }

        print_diagnostics(&self.diagnostics, &self.source);

        // A missing or empty file has one error, which needs no summary.
        if self.source.text().is_empty() {
            return Err(CommandError::AlreadyReported);
        }

        let errors = self.diagnostics.iter().filter(|each| each.is_error());
        Err(CommandError::message(format!(
            "`{}` has {}",
            self.source.path().display(),
            plural(errors.count(), "error")
        )))
    }
}

fn read_config(
    source: &Source,
    diagnostics: &mut Diagnostics,
) -> Option<(Option<Config>, grantway_notify::Settings)> {
    let folder = source.folder();
    let root = diagnostics.ok(source.parse_rules())?;
    let mut fields = diagnostics.ok(Fields::of(&root))?;

    // Only editors read this key.
    fields.take(&["$schema"]);

    let notify = grantway_notify::Settings::load(&mut fields, folder, diagnostics);
    let services = ServiceSettings {
        notify: notify.clone(),
        issuer: diagnostics.ok(grantway_issuer::Settings::load(&mut fields, folder)),
        branding: diagnostics.ok(Branding::load(&mut fields, folder)),
        portal: diagnostics.ok(grantway_portal::Settings::load(&mut fields)),
    };

    // This reads the `issuer` key again, so it is skipped if that key already had an error.
    let built_in_issuer = match services.issuer {
        Some(_) => diagnostics.ok(BuiltInIssuer::read(&root)).flatten(),
        None => None,
    };

    let config = Config::load(
        &mut fields,
        folder,
        built_in_issuer,
        diagnostics,
        |fields, guard, diagnostics| {
            let api = Api::load(fields, folder, guard, diagnostics, |apis, diagnostics| {
                services.into_route_providers(guard, apis, diagnostics)
            })?;
            Some(Arc::new(api))
        },
    );

    fields.finish_with(diagnostics, help_for_unknown_key);
    Some((config, notify))
}

fn help_for_unknown_key(key: &str) -> Option<String> {
    if key.starts_with('/') {
        return Some("a route goes under `routes`: indent it".into());
    }

    None
}

/// The settings of the issuer, sign-in, the portal, webhooks and mail. One is `None` if it has an error.
struct ServiceSettings {
    issuer: Option<grantway_issuer::Settings>,
    branding: Option<Branding>,
    portal: Option<grantway_portal::Settings>,
    notify: grantway_notify::Settings,
}

impl ServiceSettings {
    /// The services that the file enables.
    fn into_route_providers(
        self,
        guard: Option<&Guard>,
        apis: &grantway_api::Settings,
        diagnostics: &mut Diagnostics,
    ) -> Vec<Arc<dyn RouteProvider>> {
        let (Some(issuer_settings), Some(mut branding), Some(guard)) =
            (self.issuer, self.branding, guard)
        else {
            return Vec::new();
        };

        // A name that is given later takes precedence.
        let mut portal_settings = self.portal.unwrap_or_default();
        portal_settings.add_issuer_clients(&issuer_settings);
        for platform in &apis.platforms {
            branding
                .client_names
                .insert(platform.client_id.clone(), platform.short_name.clone());
        }
        branding.client_names.extend(portal_settings.client_names());

        self.notify.check_clients(guard, diagnostics);
        let grantway_notify::Settings { webhooks, mailer } = self.notify;
        if mailer.is_some() && !apis.has_portal {
            let advice =
                Diagnostic::advice("without the portal, `email` serves only to reset passwords");
            diagnostics.push(advice.help("add `portal` to `apis`, so that owners get mail"));
        }

        let sign_in = Arc::new(SignIn::new(&issuer_settings, branding, mailer));
        let mut providers: Vec<Arc<dyn RouteProvider>> = Vec::new();

        if let Some(issuer) = Issuer::new(&issuer_settings, sign_in.clone(), guard, diagnostics) {
            providers.push(Arc::new(issuer));
        }

        if apis.has_portal {
            providers.push(Arc::new(Portal::new(portal_settings, sign_in.clone())));
        }

        // Only the issuer and the portal need the sign-in pages.
        if !providers.is_empty() {
            providers.push(sign_in);
        }

        if !webhooks.is_empty() {
            let has_portal = apis.has_portal;
            providers.push(Arc::new(Webhooks {
                webhooks,
                has_portal,
            }));
        }

        providers
    }
}
