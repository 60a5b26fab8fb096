//! The call to a provider's introspection endpoint.

use std::time::Duration;

use grantway_config::Size;
use reqwest::Client;
use reqwest::redirect::Policy;
use serde::Deserialize;
use tokio::sync::OnceCell;
use url::Url;

use crate::Claims;
use crate::fetch::{self, HttpError};

/// A POST is not repeated, so it must not race the provider's keep-alive timer.
const MAX_IDLE_TIME: Duration = Duration::from_secs(1);

pub(crate) struct Endpoint {
    pub(crate) issuer: String,
    pub(crate) url: Url,
    /// Whether `url` is that of the discovery document, and not yet the endpoint's.
    pub(crate) needs_discovery: bool,
    pub(crate) client_id: String,
    pub(crate) client_secret: String,
    pub(crate) ca_pem: Option<Vec<u8>>,
    pub(crate) size_limit: Size,
    /// The client and the endpoint's URL, from the first call on.
    pub(crate) connection: OnceCell<(Client, Url)>,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum CallError {
    #[error(transparent)]
    Http(#[from] HttpError),
    #[error("its discovery document names no `introspection_endpoint`: set `introspection.url`")]
    NotDiscovered,
    #[error("its discovery document is another issuer's, or names an endpoint without TLS")]
    UntrustedDiscovery,
    #[error("its answer is not a JSON object with `active`")]
    InvalidAnswer,
}

#[derive(Deserialize)]
struct Discovery {
    issuer: String,
    introspection_endpoint: String,
}

impl Endpoint {
    pub(super) async fn introspect(&self, token: &str) -> Result<Claims, CallError> {
        let (client, url) = self.connection.get_or_try_init(|| self.connect()).await?;

        let form = form_urlencoded::Serializer::new(String::new())
            .append_pair("token", token)
            .append_pair("token_type_hint", "access_token")
            .finish();
        let request = client
            .post(url.clone())
            .header("accept", "application/json")
            .header("content-type", "application/x-www-form-urlencoded")
            .body(form);
        let request = fetch::with_client_secret(request, &self.client_id, &self.client_secret);

        let answer = fetch::send(request, url, self.size_limit).await?;
        let claims = serde_json::from_slice::<Claims>(&answer).ok();
        claims
            .filter(|claims| claims.has("active"))
            .ok_or(CallError::InvalidAnswer)
    }

    async fn connect(&self) -> Result<(Client, Url), CallError> {
        let url = if self.needs_discovery {
            self.discover().await?
        } else {
            self.url.clone()
        };

        // A redirect would show the token to whatever it names.
        let client = fetch::client_builder(&url, self.ca_pem.as_deref())?
            .redirect(Policy::none())
            .pool_idle_timeout(MAX_IDLE_TIME)
            .build();
        Ok((client.map_err(HttpError::from)?, url))
    }

    async fn discover(&self) -> Result<Url, CallError> {
        let client = fetch::client(&self.url, self.ca_pem.as_deref())?;
        let document = fetch::get(&client, &self.url, self.size_limit).await?;
        let discovery: Discovery =
            serde_json::from_slice(&document).map_err(|_| CallError::NotDiscovered)?;

        match Url::parse(&discovery.introspection_endpoint) {
            Ok(url) if discovery.issuer == self.issuer && !fetch::is_downgrade(&self.url, &url) => {
                Ok(url)
            }
            _ => Err(CallError::UntrustedDiscovery),
        }
    }
}
