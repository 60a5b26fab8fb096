//! The proxy's keys as they are written.
//!
//! The doc comments here are the JSON Schema's descriptions.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::num::NonZeroU16;

use grantway_config::{List, Name, Spanned, Time};
use ipnet::IpNet;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Section {
    /// Where the proxy listens. Default: 127.0.0.1:8080.
    pub(crate) listen: Option<Address>,
    /// Where the decision endpoints, `/metrics`, `/healthz` and `/readyz` are served. Keep it off
    /// the public network.
    pub(crate) internal: Option<Address>,
    /// The URL at which callers reach Grantway. Default: the address of `listen`.
    pub(crate) public_url: Option<Spanned<String>>,
    /// The API to guard: an `http`, `https`, `h2c` or `unix` URL, or several addresses of one API.
    pub(crate) upstream: Option<Spanned<List<Spanned<String>>>>,
    /// Sends the caller's `Host` header to the upstream, instead of the upstream's own name.
    pub(crate) preserve_host: bool,
    /// Serves HTTPS on `listen`.
    pub(crate) tls: Option<Tls>,
    /// How `https` upstreams are reached.
    pub(crate) upstream_tls: UpstreamTls,
    /// Lets pages from other origins call the API.
    pub(crate) cors: Option<Cors>,
    /// Addresses or networks whose `X-Forwarded-*` headers are kept.
    pub(crate) trusted_proxies: List<Network>,
    pub(crate) timeouts: Spanned<Timeouts>,
    pub(crate) log: Log,
    /// Serves AuthZEN on `internal`. Without this key, it is served only if that is a loopback
    /// address.
    pub(crate) authzen: Option<AuthZen>,
    /// Sends a span for each request to an OpenTelemetry collector.
    pub(crate) traces: Option<Spanned<Traces>>,
    /// Threads that serve requests. Default: one for each core.
    pub(crate) workers: Option<NonZeroU16>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct AuthZen {
    /// The bearer token that AuthZEN callers must send. Default: none is needed.
    pub secret: Option<Name>,
    /// The URL at which callers reach AuthZEN, as its metadata gives it. Default: `http://` and
    /// the request's host.
    pub url: Option<Name>,
}

#[derive(Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Traces {
    /// The collector's OTLP/HTTP address. `/v1/traces` is added, unless it ends so.
    pub endpoint: Name,
    /// The share of new traces to keep, from 0 to 1. A caller's sampling decision is followed.
    /// Default: 1.
    pub sample: Option<f64>,
    /// The spans' `service.name`. Default: `OTEL_SERVICE_NAME`, or else grantway.
    pub service: Option<Name>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Tls {
    /// A PEM file with the certificate, followed by its chain.
    pub cert: Spanned<Name>,
    /// A PEM file with the private key.
    pub key: Spanned<Name>,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct UpstreamTls {
    /// A PEM file of the certificate authorities to trust. Default: the system's.
    pub ca: Option<Spanned<Name>>,
    /// The client certificate that Grantway presents to upstreams.
    pub client: Option<Tls>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Cors {
    /// Origins such as `https://app.example` or `https://*.example.org`, or `*` for all.
    pub origins: List<Spanned<Name>>,
    /// Lets those pages send cookies.
    pub credentials: Option<bool>,
    /// Response headers that those pages may read.
    pub expose: Option<List<Spanned<Name>>>,
    /// How long a browser may cache the response to a preflight. Default: 10m.
    pub max_age: Option<Time>,
}

/// How long Grantway waits. No timeout ends a transfer that is making progress.
#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Timeouts {
    /// For a request's headers, from the start of the connection or from the last response.
    /// Default: 75s.
    pub headers: Time,
    /// For a connection to the upstream. Default: 5s.
    pub connect: Time,
    /// For the next byte of a request or response. Default: 60s.
    pub idle: Time,
    /// For open requests after SIGTERM. Default: 25s.
    pub drain: Time,
}

impl Default for Timeouts {
    fn default() -> Self {
        Self {
            // Longer than the 60s for which load balancers keep idle connections.
            headers: Time::seconds(75),
            connect: Time::seconds(5),
            idle: Time::seconds(60),
            // Shorter than the 30s after which Kubernetes kills a pod.
            drain: Time::seconds(25),
        }
    }
}

#[derive(Debug, Clone, Copy, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Log {
    /// Which requests are logged. Default: denials.
    pub requests: LoggedRequests,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LoggedRequests {
    None,
    #[default]
    Denials,
    All,
}

#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(inline, with = "Name")]
pub(crate) struct Address(pub SocketAddr);

/// The second line of the message becomes the diagnostic's help.
#[derive(Debug, thiserror::Error)]
#[error(
    "expected an IP address and a port\n\
     write `127.0.0.1:8080` for this machine alone, or `0.0.0.0:8080` for all"
)]
pub(crate) struct InvalidAddress;

impl TryFrom<String> for Address {
    type Error = InvalidAddress;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        if let Some(port) = text.strip_prefix("localhost:") {
            let port = port.parse().map_err(|_| InvalidAddress)?;
            return Ok(Self(SocketAddr::from((Ipv4Addr::LOCALHOST, port))));
        }

        text.parse().map(Self).map_err(|_| InvalidAddress)
    }
}

#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(inline, with = "String")]
pub(crate) struct Network(pub IpNet);

#[derive(Debug, thiserror::Error)]
#[error("expected an IP address or network\nwrite `10.0.0.7` or `10.0.0.0/8`")]
pub(crate) struct InvalidNetwork;

impl TryFrom<String> for Network {
    type Error = InvalidNetwork;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        if let Ok(address) = text.parse::<IpAddr>() {
            return Ok(Self(IpNet::from(address)));
        }

        text.parse().map(Self).map_err(|_| InvalidNetwork)
    }
}
