//! Where a backend is.

use grantway_config::{Diagnostic, Spanned};
use http::uri::{Authority, PathAndQuery, Scheme};
use http::{HeaderValue, Uri};
use rustls::pki_types::ServerName;

use crate::pool::Pool;
use crate::tls::{ClientTls, Files};

#[derive(Debug)]
pub(crate) struct Upstream {
    pub(crate) host: String,
    pub(crate) port: u16,
    pub(crate) transport: Transport,
    /// As the `Host` header.
    pub(crate) authority: HeaderValue,
    /// Put before every path; empty, or without a trailing slash.
    base_path: String,
    /// One for each worker.
    pools: Vec<Pool>,
}

#[derive(Debug)]
pub(crate) enum Transport {
    Http,
    /// HTTP/2 without TLS.
    H2c,
    Tls(ClientTls, ServerName<'static>),
}

impl Upstream {
    pub(crate) fn parse(
        url: &Spanned<String>,
        workers: usize,
        files: &mut Files,
    ) -> Result<Self, Diagnostic> {
        let invalid = || {
            Diagnostic::error("expected the URL of a backend")
                .at(url.span)
                .help("write `http://host:port`, `https://…` or `h2c://…`, with a path if need be, but no user or query")
        };
        let uri: Uri = url.parse().map_err(|_| invalid())?;
        let is_plain = |authority: &&Authority| match authority.port_u16() {
            _ if authority.host().is_empty() || uri.query().is_some() || url.contains('#') => false,
            Some(port) => authority.as_str() == format!("{}:{port}", authority.host()),
            None => authority.as_str() == authority.host(),
        };
        let authority = uri.authority().filter(is_plain).ok_or_else(invalid)?;
        let host = authority.host().trim_matches(['[', ']']).to_owned();
        let (transport, usual_port) = match uri.scheme_str() {
            Some("http") => (Transport::Http, 80),
            Some("h2c") => (Transport::H2c, 80),
            Some("https") => (
                Transport::Tls(
                    files.client(url.span)?,
                    host.clone().try_into().map_err(|_| invalid())?,
                ),
                443,
            ),
            _ => return Err(invalid()),
        };
        Ok(Self {
            host,
            port: authority.port_u16().unwrap_or(usual_port),
            transport,
            authority: authority.as_str().parse().map_err(|_| invalid())?,
            base_path: uri.path().trim_end_matches('/').into(),
            pools: std::iter::repeat_with(Pool::default)
                .take(workers)
                .collect(),
        })
    }

    pub(crate) fn pool(&self, worker: usize) -> Option<&Pool> {
        self.pools.get(worker.checked_rem(self.pools.len())?)
    }

    /// The caller's path and query, as they came, under the base path.
    pub(crate) fn target(&self, asked: Uri) -> Option<PathAndQuery> {
        let asked = asked.into_parts().path_and_query?;
        if self.base_path.is_empty() {
            Some(asked)
        } else {
            format!("{}{asked}", self.base_path).try_into().ok()
        }
    }

    pub(crate) fn scheme(&self) -> Scheme {
        if matches!(self.transport, Transport::Tls(..)) {
            Scheme::HTTPS
        } else {
            Scheme::HTTP
        }
    }
}
