//! Reads files and URLs within `limits.key_set`: key sets, discovery documents and token responses.

use std::error::Error;
use std::io;
use std::path::Path;
use std::time::Duration;

use grantway_config::Size;
use http::StatusCode;
use reqwest::redirect::{Action, Attempt, Policy};
use reqwest::{Client, ClientBuilder, RequestBuilder};
use url::{Host, Url};

use crate::tenants::TENANT_ID;
use crate::{client_config_trusting, without_newline};

/// Short, because requests may be waiting for the result.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(5);

const MAX_REDIRECTS: usize = 3;

/// Why a file could not be read.
#[derive(Debug, thiserror::Error)]
pub(crate) enum FileError {
    #[error("no such file")]
    NotFound,
    #[error("{0} (`limits.key_set`)")]
    TooLarge(#[source] io::Error),
    #[error(transparent)]
    Io(io::Error),
}

/// Why an HTTP request failed. It never holds the whole URL, which may contain a secret.
#[derive(Debug, thiserror::Error)]
pub enum HttpError {
    #[error("{}", root_cause(.0))]
    Transport(#[source] reqwest::Error),
    #[error("`ca` cannot be used: {0}")]
    Tls(#[from] rustls::Error),
    #[error("`{path}` answered {status}")]
    Status { path: String, status: StatusCode },
    #[error("`{path}` is larger than {limit} (`limits.key_set`)")]
    TooLarge { path: String, limit: Size },
}

impl From<reqwest::Error> for HttpError {
    fn from(error: reqwest::Error) -> Self {
        Self::Transport(error.without_url())
    }
}

pub(crate) fn read_file(path: &Path, limit: Size) -> Result<Vec<u8>, FileError> {
    grantway_config::read_file(path, limit).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => FileError::NotFound,
        io::ErrorKind::FileTooLarge => FileError::TooLarge(error),
        _ => FileError::Io(error),
    })
}

/// A client for the provider at `url`. With `ca_pem`, it trusts only those authorities.
pub(crate) fn client(url: &Url, ca_pem: Option<&[u8]>) -> Result<Client, HttpError> {
    let builder = client_builder(url, ca_pem)?
        .redirect(Policy::custom(redirect_policy))
        .pool_max_idle_per_host(0);

    Ok(builder.build()?)
}

/// Loopback is reached without a proxy.
pub fn client_builder(url: &Url, ca_pem: Option<&[u8]>) -> Result<ClientBuilder, HttpError> {
    let mut builder = Client::builder().user_agent("grantway");

    if is_loopback(url) {
        builder = builder.no_proxy();
    }
    if let Some(pem) = ca_pem {
        builder = builder.tls_backend_preconfigured(client_config_trusting(pem)?);
    }

    Ok(builder)
}

pub(crate) async fn get(client: &Client, url: &Url, limit: Size) -> Result<Vec<u8>, HttpError> {
    let request = client
        .get(url.clone())
        .header("accept", "application/json, application/jwk-set+json, */*");

    send(request, url, limit).await
}

/// Sends a request to `url`, and returns the body of a successful response.
pub(crate) async fn send(
    request: RequestBuilder,
    url: &Url,
    limit: Size,
) -> Result<Vec<u8>, HttpError> {
    let mut response = request.timeout(TIMEOUT).send().await?;

    let status = response.status();
    if !status.is_success() {
        let path = url.path().to_owned();
        return Err(HttpError::Status { path, status });
    }

    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        body.extend_from_slice(&chunk);
        if body.len() > limit.0 {
            let path = url.path().to_owned();
            return Err(HttpError::TooLarge { path, limit });
        }
    }

    Ok(body)
}

/// Where OpenID Connect puts an issuer's discovery document. Entra has the one for all its tenants
/// under `common`.
pub(crate) fn discovery_url(issuer: &str) -> String {
    let issuer = issuer.trim_end_matches('/').replace(TENANT_ID, "common");
    format!("{issuer}/.well-known/openid-configuration")
}

/// OAuth form-encodes a client's id and secret before they go into a Basic header.
pub(crate) fn with_client_secret(
    request: RequestBuilder,
    id: &str,
    secret: &str,
) -> RequestBuilder {
    let encode = |text: &str| String::from_iter(form_urlencoded::byte_serialize(text.as_bytes()));
    request.basic_auth(encode(id), Some(encode(without_newline(secret))))
}

pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

/// Whether following a link or a redirect would give up TLS, or lead to some other scheme.
pub(crate) fn is_downgrade(from: &Url, to: &Url) -> bool {
    to.scheme() != "https" && to.scheme() != from.scheme()
}

fn redirect_policy(attempt: Attempt) -> Action {
    let visited = attempt.previous();

    if let Some(from) = visited.last()
        && visited.len() <= MAX_REDIRECTS
        && !is_downgrade(from, attempt.url())
    {
        return attempt.follow();
    }

    attempt.stop()
}

fn root_cause(error: &reqwest::Error) -> String {
    let mut cause: &dyn Error = error;
    while let Some(source) = cause.source() {
        cause = source;
    }

    cause.to_string()
}
