//! Loads the settings of a `trust` entry that say where its keys come from.

use std::fmt::Display;
use std::path::Path;
use std::time::Duration;

use grantway_config::{Diagnostic, Name, Span, Spanned, Time};
use url::Url;

use super::syntax::Trust;
use super::{TrustLoader, duration_or};
use crate::fetch;
use crate::keys::{JwksCache, JwksSettings, Key, KeySource, jwks};

const DEFAULT_FILE_REFRESH: Duration = Duration::from_secs(1);
const DEFAULT_URL_REFRESH: Duration = Duration::from_mins(5);
const DEFAULT_MAX_AGE: Duration = Duration::from_hours(12);
const MIN_REFRESH: Duration = Duration::from_millis(100);

impl TrustLoader<'_> {
    /// A key file is read now. A URL is not fetched until the verifier starts.
    pub(super) fn jwks_cache(
        &mut self,
        entry: &Trust,
        issuer: &Spanned<Name>,
    ) -> Result<JwksCache, Diagnostic> {
        if let Some(file) = &entry.keys
            && !file.contains("://")
        {
            let path = self.folder.join(&file.0);
            let keys = self.read_key_file(&path, file.span)?;
            let settings =
                self.settings(entry, issuer, KeySource::File(path), DEFAULT_FILE_REFRESH)?;
            return Ok(JwksCache::new(settings, keys));
        }

        let source = KeySource::Url {
            url: self.key_url(entry, issuer)?,
            ca_pem: self.ca_pem(entry)?,
        };
        let settings = self.settings(entry, issuer, source, DEFAULT_URL_REFRESH)?;
        Ok(JwksCache::new(settings, Vec::new()))
    }

    /// The contents of the entry's `ca` file, if it names one.
    pub(super) fn ca_pem(&self, entry: &Trust) -> Result<Option<Vec<u8>>, Diagnostic> {
        let Some(file) = &entry.ca else {
            return Ok(None);
        };
        let unreadable = |reason: &dyn Display| {
            Diagnostic::error(format!("cannot read `{}`: {reason}", file.value)).at(file.span)
        };

        let path = self.folder.join(&file.0);
        let bytes =
            fetch::read_file(&path, self.limits.key_set).map_err(|error| unreadable(&error))?;
        let pem = grantway_config::decode_text(&bytes).map_err(|error| unreadable(&error))?;

        match reqwest::Certificate::from_pem_bundle(pem.as_bytes()) {
            Ok(certificates) if !certificates.is_empty() => Ok(Some(pem.into_bytes())),
            _ => Err(unreadable(&"it holds no PEM certificate")),
        }
    }

    fn settings(
        &self,
        entry: &Trust,
        issuer: &str,
        source: KeySource,
        default_refresh: Duration,
    ) -> Result<JwksSettings, Diagnostic> {
        let refresh_interval = duration_or(&entry.key_refresh, default_refresh);
        let max_age = duration_or(&entry.key_max_age, DEFAULT_MAX_AGE);

        if refresh_interval < MIN_REFRESH || max_age <= refresh_interval {
            let written = entry.key_max_age.as_ref().or(entry.key_refresh.as_ref());
            let span = written.map_or(entry.issuer.entry, |time| time.entry);
            let message = "`key_refresh` must be at least 100ms, and shorter than `key_max_age`";
            let help = format!(
                "here they are {} and {}",
                Time(refresh_interval),
                Time(max_age)
            );
            return Err(Diagnostic::error(message).at(span).help(help));
        }

        Ok(JwksSettings {
            issuer: issuer.into(),
            other_names: entry
                .names()
                .filter(|name| *name != issuer)
                .map(Into::into)
                .collect(),
            source,
            refresh_interval,
            max_age,
            size_limit: self.limits.key_set,
        })
    }

    fn read_key_file(&self, path: &Path, span: Span) -> Result<Vec<Key>, Diagnostic> {
        let unreadable = |reason: &dyn Display| {
            let message = format!("cannot read keys from `{}`: {reason}", path.display());
            let help = "`keys` takes a URL, or a JWKS or PEM file with public keys: \
                        RSA of 2048 bits or more, P-256, P-384, P-521 or Ed25519";
            Diagnostic::error(message).at(span).help(help)
        };

        let bytes =
            fetch::read_file(path, self.limits.key_set).map_err(|error| unreadable(&error))?;
        let keys = jwks::parse(&bytes).map_err(|error| unreadable(&error))?;
        if keys.is_empty() {
            return Err(unreadable(&"no key in it can verify"));
        }

        Ok(keys)
    }

    /// The URL in `keys`, or else that of the issuer's discovery document.
    fn key_url(&mut self, entry: &Trust, issuer: &Spanned<Name>) -> Result<Url, Diagnostic> {
        let span = entry.keys.as_ref().unwrap_or(issuer).span;
        let parsed = match &entry.keys {
            Some(url) => Url::parse(url),
            None => Url::parse(&fetch::discovery_url(issuer)),
        };

        let url = match parsed {
            Ok(url) if matches!(url.scheme(), "http" | "https") => url,
            _ => {
                let message = "keys cannot be fetched from here: this is not an http or https URL";
                let help = "give a whole URL, or name a key file with `keys`";
                return Err(Diagnostic::error(message).at(span).help(help));
            }
        };

        if url.scheme() == "http" && !fetch::is_loopback(&url) {
            let help = "whoever can answer in the provider's place can make tokens: \
                        use https, or a key file";
            let warning = Diagnostic::warning("keys are fetched without TLS");
            self.diagnostics.push(warning.at(span).help(help));
        }

        Ok(url)
    }
}
