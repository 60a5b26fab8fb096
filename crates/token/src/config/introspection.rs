//! Loads the `introspection` of a `trust` entry.

use std::time::Duration;

use grantway_config::{Diagnostic, Name, Spanned};
use tokio::sync::OnceCell;
use url::Url;

use super::syntax::{TokenUse, Trust};
use super::{TrustLoader, duration_or};
use crate::fetch;
use crate::introspection::{Endpoint, Introspection};

const DEFAULT_CACHE: Duration = Duration::from_secs(30);

impl TrustLoader<'_> {
    pub(super) fn introspection(
        &mut self,
        entry: &Trust,
        issuer: &Spanned<Name>,
    ) -> Result<Option<Introspection>, Diagnostic> {
        let Some(written) = &entry.introspection else {
            return Ok(None);
        };
        if !entry.has_use(TokenUse::Api) || entry.nested.is_some() {
            let message = "`introspection` needs `use: api`, and cannot go with `nested`";
            return Err(Diagnostic::error(message).at(written.entry));
        }

        if entry.issuer.len() > 1 && written.url.is_none() {
            return Err(
                Diagnostic::error("with a list of issuers, `introspection` needs `url`")
                    .at(written.entry)
                    .help("it is shown the tokens of them all; give each provider its own entry"),
            );
        }

        let (url, span) = match &written.url {
            Some(url) => (Url::parse(url), url.span),
            None => (Url::parse(&fetch::discovery_url(issuer)), issuer.span),
        };
        let Some(url) = url
            .ok()
            .filter(|url| matches!(url.scheme(), "http" | "https"))
        else {
            return Err(Diagnostic::error("this is not an http or https URL")
                .at(span)
                .help("give the endpoint's whole URL as `introspection.url`"));
        };
        if url.scheme() == "http" && !fetch::is_loopback(&url) {
            let warning = Diagnostic::warning("tokens are sent to the provider without TLS");
            self.diagnostics.push(warning.at(span).help("use https"));
        }

        let endpoint = Endpoint {
            issuer: issuer.0.clone(),
            url,
            needs_discovery: written.url.is_none(),
            client_id: written.client_id.0.clone(),
            client_secret: written.client_secret.0.clone(),
            ca_pem: self.ca_pem(entry)?,
            size_limit: self.limits.key_set,
            connection: OnceCell::new(),
        };
        let prefix = entry.token_prefix().map(|prefix| prefix.0.clone());
        let lifetime = duration_or(&written.cache, DEFAULT_CACHE);
        Ok(Some(Introspection::new(
            endpoint,
            prefix.unwrap_or_default(),
            lifetime,
        )))
    }
}

/// No token may be shown to a provider that did not issue it.
pub(super) fn check_token_prefix(
    entry: &Trust,
    entries: &[Spanned<Trust>],
) -> Result<(), Diagnostic> {
    let Some(introspection) = &entry.introspection else {
        return match entry.token_prefix() {
            Some(prefix) => {
                Err(Diagnostic::error("`token_prefix` needs `introspection`").at(prefix.entry))
            }
            None => Ok(()),
        };
    };

    let is_other = |other: &&Spanned<Trust>| !std::ptr::eq(&other.value, entry);
    for other in entries
        .iter()
        .filter(is_other)
        .filter(|other| other.introspection.is_some())
    {
        let Some(prefix) = entry.token_prefix() else {
            return Err(Diagnostic::error(
                "with several such issuers, each needs a `token_prefix`",
            )
            .at(introspection.entry)
            .help("it keeps one provider from seeing another's tokens"));
        };

        if let Some(theirs) = other.token_prefix()
            && prefix.starts_with(&theirs.0)
        {
            return Err(
                Diagnostic::error("a token could start with both of these prefixes")
                    .at(prefix.entry)
                    .context(theirs.entry, "the other"),
            );
        }
    }
    Ok(())
}
