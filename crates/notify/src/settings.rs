//! The `webhooks` and `email` keys. Their doc comments are the JSON Schema's descriptions.

use std::path::Path;
use std::sync::Arc;

use grantway_config::{
    Diagnostic, Diagnostics, Fields, List, Name, Size, Spanned, Table, did_you_mean,
};
use grantway_guard::Guard;
use grantway_store::{Outbox, Subscription};
use grantway_token::{HttpError, client_builder, is_loopback};
use reqwest::Client;
use reqwest::redirect::Policy;
use schemars::JsonSchema;
use serde::Deserialize;
use url::Url;

use crate::signature::SigningSecret;
use crate::{MAIL_OUTBOX, Mailer, Webhook, smtp_url};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Section {
    /// Where the events of consents and requests are posted. Each key is a name of your choice.
    webhooks: Table<WebhookEntry>,
    email: Option<Email>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct WebhookEntry {
    url: String,
    /// `whsec_` and then base64. With a list, each one signs, so that a secret can be replaced.
    secret: List<String>,
    /// Only the events whose grantee is this client. Default: every event.
    client: Option<Name>,
    /// A PEM file of the certificate authorities to trust. Default: the system's.
    ca: Option<Name>,
}

/// Mail to owners, and for resetting passwords.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Email {
    /// `smtps://USER:PASSWORD@HOST`, or `smtp://…` for STARTTLS.
    smtp: String,
    /// The sender, as in `Valley Dairy <data@dairy.example>`.
    from: String,
    /// The language for a user who has never signed in. Default: en.
    language: Option<MailLanguage>,
    /// A PEM file of the certificate authorities to trust. Default: the system's.
    ca: Option<Name>,
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum MailLanguage {
    En,
    Fr,
    De,
}

impl MailLanguage {
    fn code(self) -> &'static str {
        match self {
            Self::En => "en",
            Self::Fr => "fr",
            Self::De => "de",
        }
    }
}

#[derive(Clone, Default)]
pub struct Settings {
    pub webhooks: Vec<Arc<Webhook>>,
    pub mailer: Option<Arc<Mailer>>,
}

impl Settings {
    /// Contacts nobody. What has an error is reported, and left out.
    pub fn load(file: &mut Fields, folder: &Path, diagnostics: &mut Diagnostics) -> Self {
        let Some(section) = diagnostics.ok(file.section::<Section>()) else {
            return Self::default();
        };

        let mut settings = Self::default();
        for (name, entry) in &section.webhooks.0 {
            let webhook = entry.compile(name, folder, diagnostics);
            settings
                .webhooks
                .extend(diagnostics.ok(webhook).map(Arc::new));
        }
        if let Some(email) = &section.email {
            settings.mailer = diagnostics.ok(email.compile(folder)).map(Arc::new);
        }
        settings
    }

    /// Warns of a webhook for a client that seems to be mistyped, and so would get no event.
    pub fn check_clients(&self, guard: &Guard, diagnostics: &mut Diagnostics) {
        let Some(issuer) = guard.built_in() else {
            return;
        };
        if guard.verifier().external_issuers().next().is_some() {
            return;
        }

        for webhook in &self.webhooks {
            if let Subscription::Client(client) = &webhook.outbox.subscription
                && !guard.is_file_client(client)
            {
                let name = &webhook.outbox.name;
                let message = format!(
                    "the webhook `{name}` is for `{client}`, which is not among `issuer.clients`"
                );
                let known = issuer.clients.iter().map(String::as_str);
                let help = format!(
                    "unless it is a client in the directory: {}",
                    did_you_mean(client, known)
                );
                diagnostics.push(Diagnostic::warning(message).help(help));
            }
        }
    }
}

impl WebhookEntry {
    fn compile(
        &self,
        name: &Spanned<Name>,
        folder: &Path,
        diagnostics: &mut Diagnostics,
    ) -> Result<Webhook, Diagnostic> {
        if name.0 == MAIL_OUTBOX || name.contains(char::is_control) {
            return Err(Diagnostic::error("a webhook cannot have this name")
                .at(name.span)
                .help("choose another: `email` stands for mail in `grantway webhook list`"));
        }

        // These diagnostics have no position. It would show the line, and a secret with it.
        let url = match Url::parse(self.url.trim()) {
            Ok(url) if matches!(url.scheme(), "http" | "https") => url,
            _ => {
                let message = format!("the `url` of the webhook `{}` is not valid", name.value);
                return Err(Diagnostic::error(message).help("write `https://HOST/PATH`"));
            }
        };
        if url.scheme() == "http" && !is_loopback(&url) {
            let message = format!("the webhook `{}` sends consents without TLS", name.value);
            diagnostics.push(Diagnostic::warning(message).help("use `https://`"));
        }

        let ca_pem = read_ca(self.ca.as_ref(), folder)?;
        let http = http_client(&url, ca_pem.as_deref()).map_err(|error| {
            Diagnostic::error(format!(
                "the webhook `{}` cannot be set up: {error}",
                name.value
            ))
        })?;

        let subscription = match &self.client {
            Some(client) => Subscription::Client(client.0.clone()),
            None => Subscription::Everything,
        };
        Ok(Webhook {
            secrets: self.secrets(name)?,
            outbox: Outbox {
                name: name.0.clone(),
                subscription,
            },
            url,
            http,
        })
    }

    fn secrets(&self, name: &str) -> Result<Vec<SigningSecret>, Diagnostic> {
        let unusable = |why: &dyn std::fmt::Display| {
            Diagnostic::error(format!(
                "the `secret` of the webhook `{name}` cannot be used: {why}"
            ))
            .help("make one with `echo whsec_$(openssl rand -base64 32)`")
        };

        if self.secret.is_empty() {
            return Err(unusable(&"the list is empty"));
        }
        let secrets = self.secret.iter().map(|text| SigningSecret::parse(text));
        secrets
            .collect::<Result<_, _>>()
            .map_err(|error| unusable(&error))
    }
}

fn http_client(url: &Url, ca_pem: Option<&[u8]>) -> Result<Client, HttpError> {
    Ok(client_builder(url, ca_pem)?
        .redirect(Policy::none())
        .build()?)
}

impl Email {
    fn compile(&self, folder: &Path) -> Result<Mailer, Diagnostic> {
        let ca_pem = read_ca(self.ca.as_ref(), folder)?;
        let transport = smtp_url::transport(&self.smtp, ca_pem.as_deref())
            .map_err(|error| Diagnostic::error(format!("`email.smtp` cannot be used: {error}")))?;

        let from = self.from.parse().map_err(|_| {
            Diagnostic::error("`email.from` is not an address")
                .help("write `data@dairy.example` or `Valley Dairy <data@dairy.example>`, with a name that has a comma in double quotes")
        })?;

        Ok(Mailer {
            transport,
            from,
            default_language: self.language.map(|language| language.code().into()),
        })
    }
}

fn read_ca(file: Option<&Name>, folder: &Path) -> Result<Option<Vec<u8>>, Diagnostic> {
    let Some(file) = file else {
        return Ok(None);
    };

    grantway_config::read_file(&folder.join(&file.0), Size::mib(1))
        .map(Some)
        .map_err(|error| Diagnostic::error(format!("cannot read the `ca` file `{file}`: {error}")))
}
