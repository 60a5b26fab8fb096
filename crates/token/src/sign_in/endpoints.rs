//! Discovers an OpenID provider's endpoints, and redeems an authorization code there.

use grantway_config::Size;
use reqwest::Client;
use serde::Deserialize;
use url::Url;

use super::{SignInClient, SignInError};
use crate::config::syntax::SignIn;
use crate::{Claims, fetch, without_newline};

pub(super) struct Endpoints {
    pub(super) authorization: Url,
    token: Url,
    user_info: Option<Url>,
    pub(super) has_email_scope: bool,
    supports_basic_auth: bool,
    http: Client,
    size_limit: Size,
}

#[derive(Deserialize)]
struct Discovery {
    issuer: String,
    authorization_endpoint: String,
    token_endpoint: String,
    userinfo_endpoint: Option<String>,
    scopes_supported: Option<Vec<String>>,
    token_endpoint_auth_methods_supported: Option<Vec<String>>,
}

#[derive(Deserialize)]
pub(super) struct TokenResponse {
    pub(super) id_token: String,
    pub(super) access_token: Option<String>,
}

impl Endpoints {
    pub(super) async fn discover(
        issuer: &str,
        client: &SignInClient,
        size_limit: Size,
    ) -> Result<Self, SignInError> {
        let url = Url::parse(&fetch::discovery_url(issuer)).map_err(SignInError::InvalidIssuer)?;
        let http = fetch::client(&url, client.ca_pem.as_deref())?;

        let document = fetch::get(&http, &url, size_limit).await?;
        let discovery: Discovery =
            serde_json::from_slice(&document).map_err(SignInError::InvalidDiscovery)?;
        if discovery.issuer != issuer {
            return Err(SignInError::OtherIssuer);
        }

        // Basic authentication is the default for a provider that lists no methods.
        let supports_basic_auth = match &discovery.token_endpoint_auth_methods_supported {
            Some(methods) => methods.iter().any(|name| name == "client_secret_basic"),
            None => true,
        };

        let user_info = discovery.userinfo_endpoint.as_deref();
        let mut scopes = discovery.scopes_supported.iter().flatten();

        Ok(Self {
            authorization: parse_endpoint(&discovery.authorization_endpoint, &url)?,
            token: parse_endpoint(&discovery.token_endpoint, &url)?,
            user_info: user_info.and_then(|text| parse_endpoint(text, &url).ok()),
            has_email_scope: scopes.any(|scope| scope == "email"),
            supports_basic_auth,
            http,
            size_limit,
        })
    }

    pub(super) async fn redeem_code(
        &self,
        client: &SignIn,
        code: &str,
        redirect_uri: &str,
        code_verifier: &str,
    ) -> Result<TokenResponse, SignInError> {
        let mut request = self
            .http
            .post(self.token.clone())
            .header("content-type", "application/x-www-form-urlencoded");
        let mut form = vec![
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", redirect_uri),
            ("code_verifier", code_verifier),
        ];

        match &client.client_secret {
            Some(secret) if self.supports_basic_auth => {
                request = fetch::with_client_secret(request, &client.client_id, secret);
            }
            Some(secret) => {
                form.push(("client_id", &client.client_id));
                form.push(("client_secret", without_newline(secret)));
            }
            None => form.push(("client_id", &client.client_id)),
        }

        let body = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(form)
            .finish();
        let response = fetch::send(request.body(body), &self.token, self.size_limit).await?;
        serde_json::from_slice(&response).map_err(|_| SignInError::NoIdToken)
    }

    /// `None` if the provider has no UserInfo endpoint.
    pub(super) async fn user_info(
        &self,
        access_token: &str,
    ) -> Result<Option<Claims>, SignInError> {
        let Some(url) = &self.user_info else {
            return Ok(None);
        };

        let request = self
            .http
            .get(url.clone())
            .bearer_auth(access_token)
            .header("accept", "application/json");
        let response = fetch::send(request, url, self.size_limit).await?;
        serde_json::from_slice(&response).map_err(|_| SignInError::InvalidUserInfo)
    }
}

fn parse_endpoint(text: &str, document_url: &Url) -> Result<Url, SignInError> {
    match Url::parse(text) {
        Ok(url) if !fetch::is_downgrade(document_url, &url) => Ok(url),
        _ => Err(SignInError::InsecureEndpoint),
    }
}
