//! Makes issuers out of `trust` entries, and reports what is wrong with them.

mod checks;
mod introspection;
mod keys;
pub(crate) mod syntax;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use grantway_config::{Diagnostic, Diagnostics, Limits, Name, Span, Spanned, Time};

use self::syntax::{ClaimOverrides, Trust};
use crate::issuer::Issuer;
use crate::prefix::Prefix;
use crate::sign_in::SignInClient;
use crate::tenants::{TENANT_ID, Tenants};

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
            match self.issuers(&entry, &prefixes) {
                Ok(mut loaded) => issuers.append(&mut loaded),
                Err(error) => self.diagnostics.push(error),
            }
        }

        issuers
    }

    /// One issuer for each name of the entry. The first is the one to sign in at, and to ask.
    fn issuers(&mut self, entry: &Trust, prefixes: &[String]) -> Result<Vec<Issuer>, Diagnostic> {
        checks::check_entry(entry)?;

        let mut issuers = Vec::new();
        for name in entry.issuer.iter() {
            let mut issuer = self.issuer(entry, name, prefixes)?;
            if issuers.is_empty() {
                issuer.sign_in = self.sign_in_client(entry)?;
                issuer.introspection = self.introspection(entry, name)?;
            }
            issuers.push(issuer);
        }
        Ok(issuers)
    }

    fn issuer(
        &mut self,
        entry: &Trust,
        name: &Spanned<Name>,
        prefixes: &[String],
    ) -> Result<Issuer, Diagnostic> {
        let keys = self.jwks_cache(entry, name)?;
        let no_overrides = ClaimOverrides::default();
        let overrides = entry.claims.as_ref().unwrap_or(&no_overrides);
        let prefix = entry.prefix.as_ref().map(|prefix| prefix.value.clone());
        let tenants = entry.tenants.as_ref().filter(|_| name.contains(TENANT_ID));

        Ok(Issuer {
            name: name.0.clone(),
            other_names: keys.settings().other_names.clone(),
            tenants: tenants.map(|tenants| Tenants::new(tenants)),
            was: entry.was.as_ref().map(|was| was.0.clone()),
            audiences: entry.audience.to_vec(),
            resources: entry.resource.as_deref().unwrap_or_default().into(),
            provider: entry.provider,
            mapping: entry.provider.claim_mapping(&entry.audience, overrides),
            service_when: entry.service_when.as_ref().map(|rule| rule.value.clone()),
            leeway: duration_or(&entry.leeway, DEFAULT_LEEWAY),
            uses: entry.uses_or_default().to_vec(),
            is_built_in: false,
            has_memberships: entry.memberships.unwrap_or_default(),
            sign_in: None,
            prefix: Prefix::new(prefix.unwrap_or_default(), prefixes),
            nested_issuer: entry.nested.as_ref().map(|nested| nested.0.clone()),
            keys: Arc::new(keys),
            introspection: None,
            expects_jwts: entry.introspection.is_none() || entry.keys.is_some(),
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
