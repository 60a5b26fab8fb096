//! Splits a URL into its parameters, as libpq does, and adds those of the environment.
//!
//! This is not a URL in the web's sense: it may have several hosts, or none.

use std::collections::BTreeMap;
use std::str::FromStr;

use grantway_config::nearest;
use percent_encoding::percent_decode_str;

use super::UrlError;

/// The parameters that are honoured, each with the variable that it defaults to.
const HONOURED: [(&str, Option<&str>); 21] = [
    ("application_name", Some("PGAPPNAME")),
    ("channel_binding", Some("PGCHANNELBINDING")),
    ("connect_timeout", Some("PGCONNECT_TIMEOUT")),
    ("dbname", Some("PGDATABASE")),
    ("gssencmode", None),
    ("host", Some("PGHOST")),
    ("hostaddr", Some("PGHOSTADDR")),
    ("keepalives", None),
    ("keepalives_idle", None),
    ("options", Some("PGOPTIONS")),
    ("passfile", Some("PGPASSFILE")),
    ("password", Some("PGPASSWORD")),
    ("port", Some("PGPORT")),
    ("sslcert", Some("PGSSLCERT")),
    ("sslkey", Some("PGSSLKEY")),
    ("sslmode", Some("PGSSLMODE")),
    ("sslrootcert", Some("PGSSLROOTCERT")),
    ("ssl_min_protocol_version", Some("PGSSLMINPROTOCOLVERSION")),
    // No statement is cached, and the primary is always looked for.
    ("statement-cache-capacity", None),
    ("target_session_attrs", None),
    ("user", Some("PGUSER")),
];

/// Other drivers' names for the same parameters.
const ALIASES: [(&str, &str); 5] = [
    ("ssl-ca", "sslrootcert"),
    ("ssl-cert", "sslcert"),
    ("ssl-key", "sslkey"),
    ("ssl-mode", "sslmode"),
    ("ssl-root-cert", "sslrootcert"),
];

/// To ignore one of these would make the connection less safe than the operator believes.
const UNSUPPORTED_CHECKS: [&str; 5] = [
    "require_auth",
    "requirepeer",
    "requiressl",
    "sslcrl",
    "sslcrldir",
];

/// The same goes for a misspelling of one of these.
const SECURITY_PARAMETERS: [&str; 3] = ["channel_binding", "sslmode", "sslrootcert"];

#[derive(Default)]
pub(super) struct Parameters {
    values: BTreeMap<&'static str, String>,
    /// The names of the parameters that have no effect.
    pub(super) ignored: Vec<String>,
}

impl Parameters {
    /// `address` is all that follows `postgres://`.
    pub(super) fn parse(address: &str) -> Result<Self, UrlError> {
        let mut parameters = Self::default();
        for (name, variable) in HONOURED {
            if let Some(value) = variable.and_then(|variable| std::env::var(variable).ok()) {
                parameters.set(name, value);
            }
        }

        let (credentials, rest) = split_credentials(address);
        let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
        let (location, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (hosts, database) = location.split_once('/').unwrap_or((location, ""));

        parameters.set("user", decode(user)?);
        parameters.set("password", decode(password)?);
        parameters.set("dbname", decode(database)?);
        parameters.set_hosts(hosts)?;

        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let pair = pair.replace('+', " ");
            let (name, value) = pair.split_once('=').unwrap_or((&pair, ""));
            parameters.set_from_query(&decode(name)?, decode(value)?)?;
        }
        Ok(parameters)
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.values.get(name).map(String::as_str)
    }

    /// The values of a parameter that has one for each host.
    pub(super) fn list(&self, name: &str) -> Vec<&str> {
        let values = self.get(name).into_iter();
        values.flat_map(|list| list.split(',')).collect()
    }

    pub(super) fn number<T: FromStr>(&self, name: &'static str) -> Result<Option<T>, UrlError> {
        let parsed = self.get(name).map(str::parse).transpose();
        parsed.map_err(|_| UrlError::InvalidValue {
            name,
            expected: "a number",
        })
    }

    /// An empty value leaves the default in place.
    fn set(&mut self, name: &'static str, value: String) {
        if !value.is_empty() {
            self.values.insert(name, value);
        }
    }

    fn set_hosts(&mut self, list: &str) -> Result<(), UrlError> {
        let mut hosts = Vec::new();
        let mut ports = Vec::new();

        for entry in list.split(',') {
            let (host, port) = match entry.rsplit_once(':') {
                Some(parts) if !entry.ends_with(']') => parts,
                _ => (entry, ""),
            };
            hosts.push(decode(host.trim_matches(['[', ']']))?);
            ports.push(port);
        }

        self.set("host", hosts.join(","));
        if ports.iter().any(|port| !port.is_empty()) {
            self.set("port", ports.join(","));
        }
        Ok(())
    }

    fn set_from_query(&mut self, written: &str, value: String) -> Result<(), UrlError> {
        let alias = ALIASES.iter().find(|(alias, _)| *alias == written);
        let name = alias.map_or(written, |(_, name)| name);

        if name == "options" {
            self.add_options(&value);
        } else if name == "ssl" {
            self.require_tls(&value)?;
        } else if let Some(setting) = name.strip_prefix("options[")
            && let Some(setting) = setting.strip_suffix(']')
        {
            let value = value.replace('\\', r"\\").replace(' ', r"\ ");
            self.add_options(&format!("-c {setting}={value}"));
        } else if let Some((name, _)) = HONOURED.iter().find(|(known, _)| *known == name) {
            self.set(name, value);
        } else {
            self.ignore(name)?;
        }
        Ok(())
    }

    /// JDBC's `ssl=true`. It never lowers a mode that verifies the server.
    fn require_tls(&mut self, value: &str) -> Result<(), UrlError> {
        if value != "true" {
            return Err(UrlError::InvalidValue {
                name: "ssl",
                expected: "`true`; use `sslmode` for anything else",
            });
        }

        let mode = self.get("sslmode").unwrap_or_default().to_ascii_lowercase();
        if !mode.starts_with("verify") {
            self.set("sslmode", "require".into());
        }
        Ok(())
    }

    fn add_options(&mut self, more: &str) {
        let options = format!("{} {more}", self.get("options").unwrap_or_default());
        self.set("options", options.trim_start().into());
    }

    fn ignore(&mut self, name: &str) -> Result<(), UrlError> {
        if UNSUPPORTED_CHECKS.contains(&name) {
            return Err(UrlError::Unsupported(name.into()));
        }

        let squeezed = name.to_lowercase().replace(['_', '-'], "");
        if let Some(meant) = nearest(&squeezed, SECURITY_PARAMETERS) {
            return Err(UrlError::Misspelled {
                name: name.into(),
                meant: meant.into(),
            });
        }

        self.ignored.push(name.into());
        Ok(())
    }
}

/// The credentials end at the last `@` before the path. Without a path, that is before the query.
fn split_credentials(address: &str) -> (&str, &str) {
    let end = address.find('/').or_else(|| address.find('?'));
    let authority = address.get(..end.unwrap_or(address.len()));

    let credentials = authority.and_then(|authority| authority.rsplit_once('@'));
    match credentials {
        Some((credentials, _)) => {
            let rest = address.get(credentials.len() + 1..);
            (credentials, rest.unwrap_or_default())
        }
        None => ("", address),
    }
}

fn decode(text: &str) -> Result<String, UrlError> {
    match percent_decode_str(text).decode_utf8() {
        Ok(decoded) => Ok(decoded.into()),
        Err(_) => Err(UrlError::Encoding),
    }
}
