//! Finds the mistakes in `trust` entries that show without reading any key.

use grantway_config::{Diagnostic, Spanned, did_you_mean};

use super::syntax::{TokenUse, Trust};
use super::{TrustLoader, introspection};
use crate::provider::Provider;
use crate::tenants::TENANT_ID;

impl TrustLoader<'_> {
    /// Checks how the entries fit with each other, and with the rules.
    pub(super) fn check_entries(&mut self, entries: &[Spanned<Trust>]) {
        let has_several_issuers = entries.len() > 1 || self.has_built_in;

        for (index, entry) in entries.iter().enumerate() {
            let previous = entries.get(..index).unwrap_or_default();

            let checked = check_not_repeated(entry, previous)
                .and_then(|()| check_has_prefix(entry, has_several_issuers))
                .and_then(|()| check_nested(entry, entries))
                .and_then(|()| introspection::check_token_prefix(entry, entries));
            self.diagnostics.ok(checked);

            if entry.has_use(TokenUse::Api) {
                self.warn_of_generic_provider(entry);
                self.warn_of_shared_prefix(entry, previous);
            }
        }
    }

    fn warn_of_generic_provider(&mut self, entry: &Trust) {
        let Some(role) = self.role_for_users else {
            return;
        };
        if entry.provider != Provider::Generic || entry.service_when.is_some() {
            return;
        }

        let context = "here a token is a service's only if its `sub` equals its client";
        let warning = Diagnostic::warning("`for: users` rests on the `generic` provider")
            .at(role)
            .context(entry.issuer.entry, context)
            .help("a Keycloak service would pass for a user: set `provider`, or `service_when`");
        self.diagnostics.push(warning);
    }

    fn warn_of_shared_prefix(&mut self, entry: &Trust, previous: &[Spanned<Trust>]) {
        let Some(prefix) = &entry.prefix else {
            return;
        };
        let same = previous
            .iter()
            .filter(|other| other.has_use(TokenUse::Api))
            .filter_map(|other| other.prefix.as_ref())
            .find(|other| other.value == prefix.value);

        if let Some(same) = same {
            let warning = Diagnostic::warning("two issuers have the same prefix")
                .at(prefix.entry)
                .context(same.entry, "the same as here")
                .help(
                    "each can speak for the other's users: unless that is meant, \
                     give them different prefixes",
                );
            self.diagnostics.push(warning);
        }
    }
}

/// Checks that one entry's keys fit together.
pub(super) fn check_entry(entry: &Trust) -> Result<(), Diagnostic> {
    if entry.issuer.is_empty() {
        return Err(Diagnostic::error("`issuer` is empty").at(entry.issuer.entry));
    }
    check_tenants(entry)?;

    if entry.audience.is_empty() {
        return Err(Diagnostic::error("`audience` is empty")
            .at(entry.audience.entry)
            .help("name the `aud` that this API's tokens carry"));
    }

    if let Some(rule) = &entry.service_when
        && rule.equals.is_some() == rule.present.is_some()
    {
        let message = "`service_when` takes one of `equals` and `present`";
        let help =
            "write `{claim: gty, equals: client-credentials}` or `{claim: uid, present: false}`";
        return Err(Diagnostic::error(message).at(rule.entry).help(help));
    }

    if entry.has_use(TokenUse::SignIn) != entry.sign_in.is_some() {
        let message = "`use: [sign_in]` and the key `sign_in` go together";
        let help =
            "write `use: [api, sign_in]` and `sign_in: { client_id: NAME, client_secret: … }`";
        return Err(Diagnostic::error(message).at(entry.issuer.entry).help(help));
    }

    Ok(())
}

fn check_tenants(entry: &Trust) -> Result<(), Diagnostic> {
    let has_placeholder = entry.names().any(|name| name.contains(TENANT_ID));

    let Some(tenants) = &entry.tenants else {
        if !has_placeholder {
            return Ok(());
        }
        return Err(Diagnostic::error("`{tenantid}` needs `tenants`")
            .at(entry.issuer.entry)
            .help("list the tenant ids to accept, or write `tenants: any`"));
    };

    let error = |message| Err(Diagnostic::error(message).at(tenants.entry));
    if !has_placeholder {
        return error("`tenants` needs `{tenantid}` in `issuer`");
    }
    if tenants.is_empty() || (tenants.len() > 1 && tenants.iter().any(|id| id.0 == "any")) {
        return error("`tenants` is a list of tenant ids, or else `any`");
    }
    if entry.sign_in.is_some() || entry.introspection.is_some() {
        return error("`sign_in` and `introspection` need one fixed issuer, with no `{tenantid}`");
    }
    Ok(())
}

fn check_not_repeated(entry: &Trust, previous: &[Spanned<Trust>]) -> Result<(), Diagnostic> {
    let Some(first) = entry.names().find_map(|name| find_issuer(previous, name)) else {
        return Ok(());
    };

    Err(Diagnostic::error("this issuer is trusted twice")
        .at(entry.issuer.entry)
        .context(first.issuer.entry, "first here")
        .help("keep one entry: its `audience` may be a list"))
}

fn check_has_prefix(entry: &Trust, has_several_issuers: bool) -> Result<(), Diagnostic> {
    if !has_several_issuers || entry.prefix.is_some() {
        return Ok(());
    }

    let message = "with more than one issuer, the built-in one included, each needs a `prefix`";
    let help = "it keeps one issuer's users from passing for another's: \
                add `prefix: \"partner:\"`, or `prefix: \"\"` for your own";
    Err(Diagnostic::error(message).at(entry.issuer.entry).help(help))
}

fn check_nested(entry: &Trust, entries: &[Spanned<Trust>]) -> Result<(), Diagnostic> {
    let Some(nested) = &entry.nested else {
        return Ok(());
    };

    let Some(inner) = find_issuer(entries, nested) else {
        let message = format!("`{}` has no `trust` entry", nested.value);
        let help = did_you_mean(nested, entries.iter().flat_map(|other| other.names()));
        return Err(Diagnostic::error(message).at(nested.span).help(help));
    };
    if inner.nested.is_some() {
        return Err(Diagnostic::error("tokens nest only one level deep")
            .at(nested.entry)
            .help("name an entry without `nested`"));
    }

    Ok(())
}

fn find_issuer<'a>(entries: &'a [Spanned<Trust>], issuer: &str) -> Option<&'a Spanned<Trust>> {
    entries
        .iter()
        .find(|entry| entry.names().any(|name| name == issuer))
}
