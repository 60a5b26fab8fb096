//! The backends that requests are forwarded to, and the connections to them.

mod connect;
mod exchange;
mod pool;
mod tls;

use grantway_config::{Diagnostic, Spanned};
use grantway_guard::{Code, Denial};
use http::uri::{Authority, PathAndQuery, Scheme};
use http::{HeaderValue, Uri};
use rustls::pki_types::ServerName;

pub(crate) use self::exchange::{Exchange, UpstreamResponse};
use self::pool::Pool;
pub(crate) use self::pool::PooledConnection;
use self::tls::ClientTls;
pub(crate) use self::tls::ClientTlsLoader;

#[derive(Debug)]
pub(crate) struct Upstream {
    host: String,
    port: u16,
    transport: Transport,
    /// The host and port as written, ready for the `Host` header.
    pub(crate) authority: HeaderValue,
    /// Put before every path. It may be empty, and has no trailing slash.
    base_path: String,
    /// One for each worker.
    pools: Vec<Pool>,
}

#[derive(Debug)]
enum Transport {
    Http,
    /// HTTP/2 without TLS.
    H2c,
    Tls {
        client: ClientTls,
        server_name: ServerName<'static>,
    },
}

impl Upstream {
    pub(crate) fn parse(
        url: &Spanned<String>,
        workers: usize,
        tls: &mut ClientTlsLoader,
    ) -> Result<Self, Diagnostic> {
        let invalid = || invalid_url(url);

        let uri: Uri = url.parse().map_err(|_| invalid())?;
        let authority = uri.authority().ok_or_else(invalid)?;
        if !is_host_and_port(authority) || uri.query().is_some() || url.contains('#') {
            return Err(invalid());
        }

        let host = authority.host().trim_matches(['[', ']']).to_owned();
        let transport = match uri.scheme_str() {
            Some("http") => Transport::Http,
            Some("h2c") => Transport::H2c,
            Some("https") => Transport::Tls {
                client: tls.get(url.span)?,
                server_name: host.clone().try_into().map_err(|_| invalid())?,
            },
            _ => return Err(invalid()),
        };
        let default_port = match transport {
            Transport::Http | Transport::H2c => 80,
            Transport::Tls { .. } => 443,
        };

        Ok(Self {
            host,
            port: authority.port_u16().unwrap_or(default_port),
            transport,
            authority: authority.as_str().parse().map_err(|_| invalid())?,
            base_path: uri.path().trim_end_matches('/').into(),
            pools: (0..workers).map(|_| Pool::default()).collect(),
        })
    }

    /// The index wraps around, because a reload may lower `workers` while all of them keep running.
    pub(crate) fn pool(&self, worker: usize) -> Option<&Pool> {
        let index = worker.checked_rem(self.pools.len())?;
        self.pools.get(index)
    }

    /// The client's path and query, unchanged, under the base path.
    pub(crate) fn target(&self, requested: Uri) -> Option<PathAndQuery> {
        let requested = requested.into_parts().path_and_query?;
        if self.base_path.is_empty() {
            return Some(requested);
        }

        format!("{}{requested}", self.base_path).try_into().ok()
    }

    fn scheme(&self) -> Scheme {
        match self.transport {
            Transport::Http | Transport::H2c => Scheme::HTTP,
            Transport::Tls { .. } => Scheme::HTTPS,
        }
    }
}

/// The client learns only that the upstream failed. The reason goes to the log.
pub(crate) fn bad_gateway(reason: &str) -> Denial {
    Denial::new(Code::BadGateway, "the upstream gave no valid response")
        .because(format_args!("the upstream failed: {reason}"))
}

/// False if the authority has no host, has a user, or has a port that is not valid.
fn is_host_and_port(authority: &Authority) -> bool {
    let host = authority.host();
    if host.is_empty() {
        return false;
    }

    match authority.port_u16() {
        Some(port) => authority.as_str() == format!("{host}:{port}"),
        None => authority.as_str() == host,
    }
}

fn invalid_url(url: &Spanned<String>) -> Diagnostic {
    Diagnostic::error("expected the URL of a backend")
        .at(url.span)
        .help(
            "write `http://host:port`, `https://…` or `h2c://…`, with a path if need be, \
             but no user or query",
        )
}
