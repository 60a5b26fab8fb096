//! The parameters of an authorization request, and the redirect that answers it.

use axum::response::Response;
use grantway_api::BuiltInRequest;
use grantway_pages::redirect;
use jiff::Timestamp;

use crate::clients::{ActingFor, Client};
use crate::error::{ErrorCode, OAuthError};
use crate::parameters::Parameters;
use crate::{Issuer, Session};

/// The length of a SHA-256 digest in base64url.
const CHALLENGE_LENGTH: usize = 43;

/// A request whose redirect URI is registered for its client. Only such a request may be answered
/// with a redirect, even for an error.
pub(super) struct AuthorizeRequest {
    parameters: Parameters,
    pub(super) client: Client,
    pub(super) redirect_uri: String,
}

/// What a valid request asks to have in its authorization code.
pub(super) struct RequestedGrant<'a> {
    pub(super) scopes: Vec<String>,
    pub(super) audiences: Vec<String>,
    pub(super) code_challenge: &'a str,
    pub(super) nonce: Option<&'a str>,
}

impl AuthorizeRequest {
    pub(super) fn read(issuer: &Issuer, incoming: &BuiltInRequest) -> Result<Self, OAuthError> {
        let query = incoming.uri.query().unwrap_or_default();
        let parameters = Parameters::parse(query.as_bytes())?;

        let client = issuer.active_client(incoming, parameters.required("client_id")?)?;
        let redirect_uri = parameters.required("redirect_uri")?.to_owned();

        match client {
            Some(client) if client.redirect_uris.contains(&redirect_uri) => Ok(Self {
                parameters,
                client,
                redirect_uri,
            }),
            _ => Err(OAuthError::invalid_client()),
        }
    }

    /// Checks the remaining parameters.
    pub(super) fn validate(
        &self,
        issuer: &Issuer,
        incoming: &BuiltInRequest,
    ) -> Result<RequestedGrant<'_>, OAuthError> {
        self.check_response_type()?;
        let code_challenge = self.code_challenge()?;

        let scope = self.parameters.get("scope");
        let policy = incoming.guard().policy();

        Ok(RequestedGrant {
            scopes: self.client.grant_scopes(scope, ActingFor::User, policy)?,
            audiences: issuer.requested_audiences(&self.parameters)?,
            code_challenge,
            nonce: self.parameters.get("nonce"),
        })
    }

    fn check_response_type(&self) -> Result<(), OAuthError> {
        let parameters = &self.parameters;

        if parameters.required("response_type")? != "code" {
            return Err(OAuthError::new(
                ErrorCode::UnsupportedResponseType,
                "only the response type `code` is supported",
            ));
        }

        let response_mode = parameters.get("response_mode").unwrap_or("query");
        let has_request_object =
            parameters.contains("request") || parameters.contains("request_uri");
        if has_request_object || response_mode != "query" {
            return Err(OAuthError::invalid_request(
                "request objects and response modes other than `query` are not supported",
            ));
        }

        Ok(())
    }

    fn code_challenge(&self) -> Result<&str, OAuthError> {
        let method = self.parameters.get("code_challenge_method");
        let challenge = self.parameters.get("code_challenge").unwrap_or_default();

        let is_base64url = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
        let is_digest = challenge.len() == CHALLENGE_LENGTH && challenge.bytes().all(is_base64url);
        if method != Some("S256") || !is_digest {
            return Err(OAuthError::invalid_request(
                "PKCE with the method S256 is required",
            ));
        }

        Ok(challenge)
    }

    /// Whether the space-separated `prompt` parameter includes `value`.
    pub(super) fn has_prompt(&self, value: &str) -> bool {
        self.parameters
            .get("prompt")
            .is_some_and(|prompt| prompt.split(' ').any(|word| word == value))
    }

    /// Whether `prompt` or `max_age` requires the user to sign in again.
    pub(super) fn requires_new_sign_in(&self, session: &Session, now: Timestamp) -> bool {
        if self.has_prompt("login") {
            return true;
        }

        let age = now.as_second() - session.user.signed_in_at.as_second();
        self.parameters
            .get("max_age")
            .and_then(|seconds| seconds.parse::<i64>().ok())
            .is_some_and(|max_age| age > max_age)
    }

    /// The URL that repeats this request once the user has signed in.
    ///
    /// It drops the demand for a new sign-in, which would otherwise cause an endless loop.
    pub(super) fn url_after_sign_in(&self) -> String {
        let mut query = form_urlencoded::Serializer::new(String::new());

        for (name, value) in self.parameters.iter() {
            if name != "max_age" && name != "prompt" {
                query.append_pair(name, value);
            }
        }
        if self.has_prompt("consent") {
            query.append_pair("prompt", "consent");
        }

        format!("/_grantway/authorize?{}", query.finish())
    }

    /// Redirects to the client with `pairs`, the request's `state`, and `iss`.
    pub(super) fn redirect_to_client(
        &self,
        incoming: &BuiltInRequest,
        pairs: &[(&str, &str)],
    ) -> Response {
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.extend_pairs(pairs);
        if let Some(state) = self.parameters.get("state") {
            query.append_pair("state", state);
        }
        query.append_pair("iss", &Issuer::url(incoming.guard()));

        let uri = &self.redirect_uri;
        let separator = if uri.contains('?') { '&' } else { '?' };
        redirect(&format!("{uri}{separator}{}", query.finish())).map(Into::into)
    }
}
