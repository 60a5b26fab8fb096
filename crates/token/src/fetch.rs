//! Gets an issuer's key set from a file, a URL, or by discovery.

use std::error::Error;
use std::path::PathBuf;
use std::time::Duration;

use grantway_config::Size;
use reqwest::redirect::Policy;
use reqwest::{Certificate, Client};
use serde::Deserialize;
use url::{Host, Url};

use crate::rejection::excerpt;

/// For discovery and the key set together. Requests may be waiting.
const TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Origin {
    File(PathBuf),
    /// The built-in issuer's, once the store is open.
    Own(crate::own_keys::OwnKeys),
    /// A key set, or a discovery document that leads to one. `ca` is PEM.
    Url {
        url: Url,
        ca: Option<Vec<u8>>,
    },
}

#[derive(Deserialize)]
struct Discovery {
    issuer: String,
    jwks_uri: String,
}

pub(crate) struct Fetcher<'a> {
    pub(crate) origin: &'a Origin,
    pub(crate) issuer: &'a str,
    pub(crate) limit: Size,
    /// Made on first use, since that reads the system's certificates.
    pub(crate) client: Option<Client>,
}

impl Fetcher<'_> {
    pub(crate) async fn fetch(&mut self) -> Result<Vec<u8>, String> {
        let read = async {
            match self.origin {
                Origin::Url { url, ca } => self.follow(url, ca.as_deref()).await,
                Origin::Own(keys) => keys.read(),
                Origin::File(path) => {
                    let (path, limit) = (path.clone(), self.limit);
                    let read = tokio::task::spawn_blocking(move || read_file(&path, limit));
                    read.await.map_err(|error| error.to_string())?
                }
            }
        };
        tokio::time::timeout(TIMEOUT, read)
            .await
            .unwrap_or_else(|_| Err("no answer within 5s".into()))
    }

    async fn follow(&mut self, url: &Url, ca: Option<&[u8]>) -> Result<Vec<u8>, String> {
        let client = match self.client.take() {
            Some(client) => client,
            None => client(url, ca).map_err(describe)?,
        };
        let client = self.client.insert(client);
        let document = get(client, url, self.limit).await?;
        let Ok(Discovery { issuer, jwks_uri }) = serde_json::from_slice(&document) else {
            return Ok(document);
        };
        if issuer != self.issuer {
            let by_slash = issuer.trim_end_matches('/') == self.issuer.trim_end_matches('/');
            let hint = if by_slash {
                ", which differs by a trailing slash"
            } else {
                ""
            };
            return Err(format!(
                "the discovery document is for the issuer `{}`{hint}",
                excerpt(&issuer)
            ));
        }
        match Url::parse(&jwks_uri) {
            Ok(keys) if is_no_weaker(url, &keys) => get(client, &keys, self.limit).await,
            _ => Err("the discovery document's `jwks_uri` is not an https URL".into()),
        }
    }
}

pub(crate) fn read_file(path: &std::path::Path, limit: Size) -> Result<Vec<u8>, String> {
    grantway_config::read_file(path, limit).map_err(|error| match error.kind() {
        std::io::ErrorKind::FileTooLarge => format!("{error} (`limits.key_set`)"),
        std::io::ErrorKind::NotFound => "no such file".into(),
        _ => error.to_string(),
    })
}

pub(crate) fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

pub(crate) fn is_no_weaker(from: &Url, to: &Url) -> bool {
    to.scheme() == "https" || to.scheme() == from.scheme()
}

pub(crate) fn client(url: &Url, ca: Option<&[u8]>) -> reqwest::Result<Client> {
    let redirects = Policy::custom(|step| match step.previous() {
        before @ [.., last] if before.len() <= 3 && is_no_weaker(last, step.url()) => step.follow(),
        _ => step.stop(),
    });
    let mut builder = Client::builder()
        .redirect(redirects)
        .pool_max_idle_per_host(0)
        .user_agent("grantway");
    if is_loopback(url) {
        builder = builder.no_proxy();
    }
    if let Some(ca) = ca {
        builder = builder.tls_certs_only(Certificate::from_pem_bundle(ca)?);
    }
    builder.build()
}

pub(crate) async fn get(client: &Client, url: &Url, limit: Size) -> Result<Vec<u8>, String> {
    let request = client
        .get(url.clone())
        .header("accept", "application/json, application/jwk-set+json, */*");
    read(request, url, limit).await
}

pub(crate) async fn read(
    request: reqwest::RequestBuilder,
    url: &Url,
    limit: Size,
) -> Result<Vec<u8>, String> {
    let mut response = request.timeout(TIMEOUT).send().await.map_err(describe)?;
    if !response.status().is_success() {
        return Err(format!("`{}` answered {}", url.path(), response.status()));
    }
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(describe)? {
        body.extend_from_slice(&chunk);
        if body.len() > limit.0 {
            return Err(format!(
                "`{}` is larger than {limit} (`limits.key_set`)",
                url.path()
            ));
        }
    }
    Ok(body)
}

/// The root cause, without the URL, which may hold a secret.
pub(crate) fn describe(error: reqwest::Error) -> String {
    let error = error.without_url();
    let causes = std::iter::successors(Some(&error as &dyn Error), |&error| error.source());
    causes.last().map(ToString::to_string).unwrap_or_default()
}
