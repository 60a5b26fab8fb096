//! Makes issuers out of `trust` entries, and reports what is wrong with them.

mod checks;
mod keys;
pub(crate) mod syntax;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use grantway_config::{Diagnostic, Diagnostics, Limits, Span, Spanned, Time};

use self::syntax::Trust;
use crate::issuer::Issuer;
use crate::prefix::Prefix;
use crate::sign_in::SignInClient;

const DEFAULT_LEEWAY: Duration = Duration::from_secs(10);

pub(crate) struct TrustLoader<'a> {
    pub(crate) folder: &'a Path,
    pub(crate) limits: &'a Limits,
    /// The position of the first role that the rules reserve for users.
    pub(crate) role_for_users: Option<Span>,
    pub(crate) has_built_in: bool,
    pub(crate) diagnostics: &'a mut Diagnostics,
}

impl TrustLoader<'_> {
    /// An entry that cannot be loaded is reported, and left out.
    pub(crate) fn load(&mut self, entries: Vec<Spanned<Trust>>) -> Vec<Issuer> {
        self.check_entries(&entries);

        let prefixes: Vec<String> = entries
            .iter()
            .filter_map(|entry| entry.prefix.as_ref())
            .map(|prefix| prefix.value.clone())
            .collect();

        let mut issuers = Vec::new();
        for entry in entries {
            match self.issuer(entry.value, &prefixes) {
                Ok(issuer) => issuers.push(issuer),
                Err(error) => self.diagnostics.push(error),
            }
        }

        issuers
    }

    fn issuer(&mut self, entry: Trust, prefixes: &[String]) -> Result<Issuer, Diagnostic> {
        checks::check_entry(&entry)?;

        let sign_in = self.sign_in_client(&entry)?;
        let keys = Arc::new(self.jwks_cache(&entry)?);
        let uses = entry.uses_or_default().to_vec();
        let overrides = entry.claims.unwrap_or_default();
        let mapping = entry.provider.claim_mapping(&entry.audience, &overrides);
        let prefix = entry.prefix.map(|prefix| prefix.value).unwrap_or_default();

        Ok(Issuer {
            name: entry.issuer.value.0,
            was: entry.was.map(|was| was.0),
            audiences: entry.audience.value.0,
            provider: entry.provider,
            mapping,
            service_when: entry.service_when.map(|rule| rule.value),
            leeway: duration_or(&entry.leeway, DEFAULT_LEEWAY),
            uses,
            is_built_in: false,
            has_memberships: entry.memberships.unwrap_or_default(),
            sign_in,
            prefix: Prefix::new(prefix, prefixes),
            nested_issuer: entry.nested.map(|nested| nested.value.0),
            keys,
        })
    }

    fn sign_in_client(&self, entry: &Trust) -> Result<Option<SignInClient>, Diagnostic> {
        let Some(settings) = &entry.sign_in else {
            return Ok(None);
        };

        Ok(Some(SignInClient {
            settings: settings.clone(),
            ca_pem: self.ca_pem(entry)?,
        }))
    }
}

fn duration_or(written: &Option<Spanned<Time>>, default: Duration) -> Duration {
    written.as_ref().map_or(default, |time| time.0)
}
