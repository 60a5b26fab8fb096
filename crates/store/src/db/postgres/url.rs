//! What a `postgres://` URL asks for.

use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tokio_postgres::Config;
use tokio_postgres::config::ChannelBinding;

use super::UrlError;
use super::parameters::Parameters;
use super::tls::TlsSettings;

const DEFAULT_PORT: u16 = 5432;

/// Where a server's socket is looked for if the URL names no host.
const SOCKET_FOLDERS: [&str; 3] = ["/var/run/postgresql", "/private/tmp", "/tmp"];

/// A parsed URL. It has no `Debug`, since it may hold a password.
#[derive(Clone, PartialEq, Eq)]
pub struct PostgresUrl {
    pub(super) hosts: Vec<Host>,
    /// All that is the same for each host.
    pub(super) config: Config,
    pub(super) tls: TlsSettings,
    pub(super) connect_timeout: Option<Duration>,
    pub(super) password_file: Option<PathBuf>,
    ignored: Vec<String>,
}

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Host {
    /// A name, an address, or the folder of a Unix socket.
    pub(super) name: String,
    pub(super) address: Option<IpAddr>,
    pub(super) port: u16,
}

impl Host {
    pub(super) fn is_socket(&self) -> bool {
        self.name.starts_with('/') && self.address.is_none()
    }
}

impl PostgresUrl {
    /// `address` is all that follows `postgres://`.
    pub(crate) fn parse(address: &str) -> Result<Self, UrlError> {
        // A value from the environment may bring a newline, also into the middle of the URL.
        let address = address.trim().replace(['\r', '\n'], "");
        let parameters = Parameters::parse(&address)?;

        let connect_timeout = parameters
            .number("connect_timeout")?
            .filter(|seconds| *seconds > 0)
            .map(Duration::from_secs);

        Ok(Self {
            hosts: hosts(&parameters)?,
            config: shared_config(&parameters)?,
            tls: TlsSettings::new(&parameters)?,
            connect_timeout,
            password_file: parameters.get("passfile").map(PathBuf::from),
            ignored: parameters.ignored,
        })
    }

    /// The names of the parameters that have no effect.
    pub fn ignored_parameters(&self) -> &[String] {
        &self.ignored
    }
}

fn hosts(parameters: &Parameters) -> Result<Vec<Host>, UrlError> {
    let names = parameters.list("host");
    let addresses = parameters.list("hostaddr");
    let ports = parameters.list("port");
    let count = names.len().max(addresses.len()).max(1);

    let mut hosts = Vec::new();
    for index in 0..count {
        let port = match value_for_host("port", &ports, index, count)? {
            Some(port) => port.parse().map_err(|_| UrlError::Port)?,
            None => DEFAULT_PORT,
        };

        let address = value_for_host("hostaddr", &addresses, index, count)?;
        let name = match value_for_host("host", &names, index, count)?.or(address) {
            Some(name) => name.into(),
            None => default_host(port),
        };

        let address = address.map(str::parse).transpose();
        hosts.push(Host {
            name,
            address: address.map_err(|_| UrlError::InvalidValue {
                name: "hostaddr",
                expected: "an IP address",
            })?,
            port,
        });
    }
    Ok(hosts)
}

fn value_for_host<'a>(
    name: &'static str,
    values: &[&'a str],
    index: usize,
    host_count: usize,
) -> Result<Option<&'a str>, UrlError> {
    let value = match values {
        [] => None,
        [shared] => Some(shared),
        _ if values.len() == host_count => values.get(index),
        _ => return Err(UrlError::CountMismatch(name)),
    };
    Ok(value.copied().filter(|value| !value.is_empty()))
}

fn default_host(port: u16) -> String {
    let socket = format!(".s.PGSQL.{port}");
    let has_socket = |folder: &&str| Path::new(folder).join(&socket).exists();

    let folder = SOCKET_FOLDERS.into_iter().find(has_socket);
    folder.unwrap_or("localhost").into()
}

fn shared_config(parameters: &Parameters) -> Result<Config, UrlError> {
    let mut config = Config::new();
    config.application_name(parameters.get("application_name").unwrap_or("grantway"));
    config.channel_binding(channel_binding(parameters)?);

    if let Some(user) = parameters.get("user") {
        config.user(user);
    }
    if let Some(password) = parameters.get("password") {
        config.password(password.trim_end_matches(['\r', '\n']));
    }
    if let Some(database) = parameters.get("dbname") {
        config.dbname(database);
    }
    if let Some(options) = parameters.get("options") {
        config.options(options);
    }
    if let Some(keepalives) = parameters.number::<u8>("keepalives")? {
        config.keepalives(keepalives != 0);
    }
    if let Some(seconds @ 1..) = parameters.number("keepalives_idle")? {
        config.keepalives_idle(Duration::from_secs(seconds));
    }

    if parameters.get("gssencmode") == Some("require") {
        return Err(UrlError::Unsupported("gssencmode".into()));
    }
    Ok(config)
}

fn channel_binding(parameters: &Parameters) -> Result<ChannelBinding, UrlError> {
    match parameters.get("channel_binding") {
        None | Some("prefer") => Ok(ChannelBinding::Prefer),
        Some("disable") => Ok(ChannelBinding::Disable),
        Some("require") => Ok(ChannelBinding::Require),
        Some(_) => Err(UrlError::InvalidValue {
            name: "channel_binding",
            expected: "`disable`, `prefer` or `require`",
        }),
    }
}
