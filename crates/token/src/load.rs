//! Makes issuers out of `trust` entries, and says what is wrong with them.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use grantway_config::{Diagnostic, Diagnostics, Limits, Name, Span, Spanned, Time, did_you_mean};
use url::Url;

use crate::fetch::{self, Origin};
use crate::issuer::Issuer;
use crate::key::Key;
use crate::key_set;
use crate::key_store::{KeyStore, Settings};
use crate::provider::Provider;
use crate::syntax::{Trust, Use};

pub(crate) struct Loader<'a> {
    pub(crate) folder: &'a Path,
    pub(crate) limits: &'a Limits,
    /// Where the rules first keep a role for users.
    pub(crate) role_for_users: Option<Span>,
    pub(crate) has_built_in: bool,
    pub(crate) found: &'a mut Diagnostics,
}

impl Loader<'_> {
    pub(crate) fn issuers(&mut self, entries: Vec<Spanned<Trust>>) -> Vec<Issuer> {
        for (position, entry) in entries.iter().enumerate() {
            self.found
                .ok(check_among(entry, position, &entries, self.has_built_in));
            self.warn(entry, entries.iter().take(position));
        }
        let prefixes: Vec<String> = entries
            .iter()
            .filter_map(|entry| Some(entry.prefix.as_ref()?.value.clone()))
            .collect();
        let mut issuers = Vec::new();
        for entry in entries {
            let issuer = self.issuer(entry.value, &prefixes);
            issuers.extend(self.found.ok(issuer));
        }
        issuers
    }

    fn issuer(&mut self, entry: Trust, prefixes: &[String]) -> Result<Issuer, Diagnostic> {
        if entry.audience.is_empty() {
            return Err(Diagnostic::error("`audience` is empty")
                .at(entry.audience.entry)
                .help("name the `aud` that this API's tokens carry"));
        }
        if let Some(rule) = entry
            .service_when
            .as_ref()
            .filter(|rule| rule.equals.is_some() == rule.present.is_some())
        {
            return Err(Diagnostic::error("`service_when` takes one of `equals` and `present`")
                .at(rule.entry)
                .help("write `{claim: gty, equals: client-credentials}` or `{claim: uid, present: false}`"));
        }
        let uses = entry.uses.clone().map_or(vec![Use::Api], |uses| uses.0);
        if uses.contains(&Use::SignIn) != entry.sign_in.is_some() {
            return Err(Diagnostic::error("`use: [sign_in]` and the key `sign_in` go together")
                .at(entry.issuer.entry)
                .help("write `use: [api, sign_in]` and `sign_in: { client_id: NAME, client_secret: … }`"));
        }
        let sign_in = entry
            .sign_in
            .clone()
            .map(|client| self.ca(&entry).map(|ca| (client, ca)))
            .transpose()?;
        let keys = Arc::new(self.key_store(&entry)?);
        let prefix = entry.prefix.map(|prefix| prefix.value).unwrap_or_default();
        Ok(Issuer {
            name: entry.issuer.value.0,
            places: entry
                .provider
                .places(&entry.audience, &entry.claims.unwrap_or_default()),
            audiences: entry.audience.value.0,
            provider: entry.provider,
            service_when: entry.service_when.map(|rule| rule.value),
            leeway: time_or(&entry.leeway, 10),
            uses,
            is_built_in: false,
            memberships: entry.memberships.unwrap_or_default(),
            sign_in,
            other_prefixes: prefixes
                .iter()
                .filter(|other| !other.is_empty() && **other != prefix)
                .cloned()
                .collect(),
            prefix,
            nested: entry.nested.map(|nested| nested.value.0),
            keys,
        })
    }

    fn key_store(&mut self, entry: &Trust) -> Result<KeyStore, Diagnostic> {
        let (origin, keys, usual_refresh) = match &entry.keys {
            Some(file) if !file.contains("://") => {
                let path = self.folder.join(&file.0);
                let keys = self.read_keys(&path, file)?;
                (Origin::File(path), keys, 1)
            }
            _ => (self.url_origin(entry)?, Vec::new(), 300),
        };
        let (refresh, max_age) = (
            time_or(&entry.key_refresh, usual_refresh),
            time_or(&entry.key_max_age, 12 * 3600),
        );
        if refresh < Duration::from_millis(100) || max_age <= refresh {
            let span = entry
                .key_max_age
                .iter()
                .chain(&entry.key_refresh)
                .next()
                .map(|time| time.entry);
            return Err(Diagnostic::error(
                "`key_refresh` must be at least 100ms, and shorter than `key_max_age`",
            )
            .at(span.unwrap_or(entry.issuer.entry))
            .help(format!(
                "here they are {} and {}",
                Time(refresh),
                Time(max_age)
            )));
        }
        let settings = Settings {
            issuer: entry.issuer.0.clone(),
            origin,
            refresh,
            max_age,
            limit: self.limits.key_set,
        };
        Ok(KeyStore::new(settings, keys))
    }

    fn read_keys(&self, path: &Path, written: &Spanned<Name>) -> Result<Vec<Key>, Diagnostic> {
        let keys =
            fetch::read_file(path, self.limits.key_set).and_then(|bytes| key_set::parse(&bytes));
        let usable = |keys: Vec<Key>| {
            Some(keys)
                .filter(|keys| !keys.is_empty())
                .ok_or("no key in it can verify".into())
        };
        keys.and_then(usable).map_err(|why| {
            Diagnostic::error(format!("cannot read keys from `{}`: {why}", path.display())).at(written.span).help(
                "`keys` takes a URL, or a JWKS or PEM file with public keys: RSA of 2048 bits or more, P-256, P-384 or Ed25519",
            )
        })
    }

    fn url_origin(&mut self, entry: &Trust) -> Result<Origin, Diagnostic> {
        let discovery = format!(
            "{}/.well-known/openid-configuration",
            entry.issuer.trim_end_matches('/')
        );
        let (url, span) = entry
            .keys
            .as_ref()
            .map_or((&discovery, entry.issuer.span), |keys| (&keys.0, keys.span));
        let url = Url::parse(url)
            .ok()
            .filter(|url| matches!(url.scheme(), "http" | "https"))
            .ok_or_else(|| {
                Diagnostic::error("keys cannot be fetched from here: this is no http or https URL")
                    .at(span)
                    .help("give a whole URL, or name a key file with `keys`")
            })?;
        if url.scheme() == "http" && !fetch::is_loopback(&url) {
            self.found.push(Diagnostic::warning("keys are fetched without TLS").at(span).help(
                "whoever can answer in the provider's place can make tokens: use https, or a key file",
            ));
        }
        Ok(Origin::Url {
            url,
            ca: self.ca(entry)?,
        })
    }

    fn ca(&self, entry: &Trust) -> Result<Option<Vec<u8>>, Diagnostic> {
        let read_ca = |ca: &Spanned<Name>| {
            let pem = fetch::read_file(&self.folder.join(&ca.0), self.limits.key_set)
                .and_then(|pem| grantway_config::decode(&pem));
            let holds_one = |pem: &String| {
                reqwest::Certificate::from_pem_bundle(pem.as_bytes())
                    .is_ok_and(|all| !all.is_empty())
            };
            pem.and_then(|pem| {
                Some(pem)
                    .filter(holds_one)
                    .ok_or("it holds no PEM certificate".into())
            })
            .map_err(|why| {
                Diagnostic::error(format!("cannot read `{}`: {why}", ca.value)).at(ca.span)
            })
        };
        Ok(entry
            .ca
            .as_ref()
            .map(read_ca)
            .transpose()?
            .map(String::into_bytes))
    }

    fn warn<'e>(&mut self, entry: &Trust, mut earlier: impl Iterator<Item = &'e Spanned<Trust>>) {
        let opens_routes = |entry: &Trust| {
            entry
                .uses
                .as_ref()
                .is_none_or(|uses| uses.contains(&Use::Api))
        };
        if !opens_routes(entry) {
            return;
        }
        if let (Some(role), Provider::Generic, None) =
            (self.role_for_users, entry.provider, &entry.service_when)
        {
            self.found.push(
                Diagnostic::warning("`for: users` rests on the `generic` provider")
                    .at(role)
                    .context(
                        entry.issuer.entry,
                        "here a token is a service's only if its `sub` equals its client",
                    )
                    .help("a Keycloak service would pass for a user: set `provider`, or `service_when`"),
            );
        }
        if let Some(prefix) = &entry.prefix
            && let Some(same) = earlier.find_map(|other| {
                other
                    .prefix
                    .as_ref()
                    .filter(|p| opens_routes(other) && p.value == prefix.value)
            })
        {
            self.found.push(
                Diagnostic::warning("two issuers have the same prefix")
                    .at(prefix.entry)
                    .context(same.entry, "the same as here")
                    .help("each can speak for the other's users: unless that is meant, give them different prefixes"),
            );
        }
    }
}

fn time_or(time: &Option<Spanned<Time>>, seconds: u64) -> Duration {
    time.as_ref()
        .map_or(Duration::from_secs(seconds), |time| time.0)
}

fn check_among(
    entry: &Trust,
    position: usize,
    all: &[Spanned<Trust>],
    has_built_in: bool,
) -> Result<(), Diagnostic> {
    if let Some(first) = all
        .iter()
        .take(position)
        .find(|other| other.issuer.value == entry.issuer.value)
    {
        return Err(Diagnostic::error("this issuer is trusted twice")
            .at(entry.issuer.entry)
            .context(first.issuer.entry, "first here")
            .help("keep one entry: its `audience` may be a list"));
    }
    if (all.len() > 1 || has_built_in) && entry.prefix.is_none() {
        return Err(Diagnostic::error("with more than one issuer, the built-in one included, each needs a `prefix`").at(entry.issuer.entry).help(
            "it keeps one issuer's users from passing for another's: add `prefix: \"partner:\"`, or `prefix: \"\"` for your own",
        ));
    }
    let Some(nested) = &entry.nested else {
        return Ok(());
    };
    match all.iter().find(|other| other.issuer.value == nested.value) {
        Some(inner) if inner.nested.is_none() => Ok(()),
        Some(_) => Err(Diagnostic::error("tokens nest only one level deep")
            .at(nested.entry)
            .help("name an entry without `nested`")),
        None => Err(
            Diagnostic::error(format!("`{}` has no `trust` entry", nested.value))
                .at(nested.span)
                .help(did_you_mean(
                    nested,
                    all.iter().map(|other| &*other.issuer.0),
                )),
        ),
    }
}
