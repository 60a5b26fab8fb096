//! The parameters of an authorization request, and the redirect that answers it.

use std::time::Duration;

use axum::response::Response;
use grantway_api::BuiltInRequest;
use grantway_pages::{redirect, with_query};
use grantway_store::{Offer, Ticket};
use serde::{Deserialize, Serialize};

use crate::clients::{ActingFor, Client};
use crate::endpoints::id_token_hint::IdTokenHint;
use crate::error::{ErrorCode, OAuthError};
use crate::grants::details;
use crate::parameters::Parameters;
use crate::sign_in::{AUTHORIZE_PATH, PROVIDER_ERROR};
use crate::{Issuer, SignInDemand, redirect_uri};

/// The length of a SHA-256 digest in base64url.
const CHALLENGE_LENGTH: usize = 43;

/// Takes the place of `id_token_hint` across a sign-in, so that no token is kept in a cookie.
const HINTED_USER: &str = "grantway_user";
const HINT_LIFETIME: Duration = Duration::from_secs(3600);

/// The owner whom a user with several has chosen.
const OWNER: &str = "grantway_owner";

/// The subject of a verified `id_token_hint`. A client cannot make one up, and so cannot test who
/// is signed in.
#[derive(Serialize, Deserialize)]
struct HintedUser(String);

impl Ticket for HintedUser {
    const KIND: &str = "hinted_user";

    fn subject(&self) -> &str {
        ""
    }
}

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
    /// The consent that is asked for too.
    pub(super) offer: Option<Offer>,
    /// The subject that the client expects.
    pub(super) hinted_user: Option<String>,
}

impl AuthorizeRequest {
    pub(super) fn read(issuer: &Issuer, incoming: &BuiltInRequest) -> Result<Self, OAuthError> {
        let query = incoming.uri.query().unwrap_or_default();
        let parameters = Parameters::parse(query.as_bytes())?;

        let client = issuer.active_client(incoming, parameters.required("client_id")?)?;
        let redirect_uri = parameters.required("redirect_uri")?.to_owned();

        match client {
            Some(client) if redirect_uri::is_registered(&redirect_uri, &client.redirect_uris) => {
                Ok(Self {
                    parameters,
                    client,
                    redirect_uri,
                })
            }
            Some(client) => {
                tracing::info!(
                    client = client.id,
                    error = "invalid_request",
                    "authorization refused"
                );
                Err(OAuthError::invalid_request(
                    "the redirect URI is not registered for the client",
                ))
            }
            None => Err(OAuthError::invalid_request(
                "the client is unknown or inactive",
            )),
        }
    }

    /// Checks the remaining parameters.
    pub(super) async fn validate(
        &self,
        issuer: &Issuer,
        incoming: &BuiltInRequest,
    ) -> Result<RequestedGrant<'_>, OAuthError> {
        self.check_provider_error()?;
        self.check_response_type()?;
        let code_challenge = self.code_challenge()?;

        let scope = self.parameters.get("scope");
        let policy = incoming.guard().policy();

        let details = self.parameters.get(details::PARAMETER);
        let offer = details.map(|json| details::parse(incoming, json, &self.client.id));

        Ok(RequestedGrant {
            scopes: self.client.grant_scopes(scope, ActingFor::User, policy)?,
            audiences: issuer.requested_audiences(&self.parameters)?,
            code_challenge,
            nonce: self.parameters.get("nonce"),
            offer: offer.transpose()?,
            hinted_user: self.hinted_user(incoming).await?,
        })
    }

    /// Tells the client why a sign-in at a provider has failed.
    fn check_provider_error(&self) -> Result<(), OAuthError> {
        let code = match self.parameters.get(PROVIDER_ERROR) {
            None => return Ok(()),
            Some("temporarily_unavailable" | "server_error") => ErrorCode::TemporarilyUnavailable,
            Some("login_required" | "interaction_required") => ErrorCode::LoginRequired,
            Some(_) => ErrorCode::AccessDenied,
        };
        Err(OAuthError::new(
            code,
            "the user's provider did not sign them in",
        ))
    }

    async fn hinted_user(&self, incoming: &BuiltInRequest) -> Result<Option<String>, OAuthError> {
        if let Some(secret) = self.parameters.get(HINTED_USER) {
            return match incoming.store()?.ticket(secret).await? {
                Some((HintedUser(subject), _)) => Ok(Some(subject)),
                None => Err(OAuthError::invalid_request(
                    "the sign-in has taken too long",
                )),
            };
        }

        let Some(token) = self.parameters.get("id_token_hint") else {
            return Ok(None);
        };
        match IdTokenHint::verify(incoming, token).await {
            Some(hint) => Ok(Some(hint.subject)),
            None => Err(OAuthError::invalid_request(
                "`id_token_hint` is not an ID token of this issuer",
            )),
        }
    }

    fn check_response_type(&self) -> Result<(), OAuthError> {
        let parameters = &self.parameters;

        for (name, code) in [
            ("request", ErrorCode::RequestNotSupported),
            ("request_uri", ErrorCode::RequestUriNotSupported),
        ] {
            if parameters.contains(name) {
                return Err(OAuthError::new(code, "request objects are not supported"));
            }
        }

        if parameters.required("response_type")? != "code" {
            return Err(OAuthError::new(
                ErrorCode::UnsupportedResponseType,
                "only the response type `code` is supported",
            ));
        }

        if parameters.get("response_mode").unwrap_or("query") != "query" {
            return Err(OAuthError::invalid_request(
                "only the response mode `query` is supported",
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

    /// What `prompt` and `max_age` demand of the user's sign-in.
    pub(super) fn sign_in_demand(&self) -> Result<SignInDemand, OAuthError> {
        let prompt = self.parameters.get("prompt").unwrap_or_default();
        if self.has_prompt("none") && prompt.trim() != "none" {
            return Err(OAuthError::invalid_request(
                "`prompt=none` goes with no other value",
            ));
        }

        let max_age = self.parameters.get("max_age").map(str::parse).transpose();
        Ok(SignInDemand {
            fresh: self.has_prompt("login"),
            select_account: self.has_prompt("select_account"),
            max_age: max_age
                .map_err(|_| OAuthError::invalid_request("`max_age` is not a number of seconds"))?,
        })
    }

    /// Whether the user has just been asked to sign in as the one whom the client expects.
    pub(super) fn follows_sign_in(&self) -> bool {
        self.parameters.contains(HINTED_USER)
    }

    pub(super) fn chosen_owner(&self) -> Option<&str> {
        self.parameters.get(OWNER)
    }

    /// This request again, for another of the user's owners.
    pub(super) fn url_for_owner(&self, owner: &str) -> String {
        let others = self
            .parameters
            .iter()
            .filter(|(name, _)| *name != OWNER && *name != "max_age");
        with_query(AUTHORIZE_PATH, others.chain([(OWNER, owner)]))
    }

    /// The URL that repeats this request once the user has signed in.
    ///
    /// It drops the demand for a new sign-in, which would otherwise cause an endless loop.
    pub(super) async fn url_after_sign_in(
        &self,
        incoming: &BuiltInRequest,
        grant: &RequestedGrant<'_>,
    ) -> Result<String, OAuthError> {
        const DROPPED: [&str; 4] = ["max_age", "prompt", "id_token_hint", HINTED_USER];

        let mut hint = None;
        if let Some(subject) = &grant.hinted_user {
            let store = incoming.store()?;
            let now = store.now();
            let expires_at = now.checked_add(HINT_LIFETIME).unwrap_or(now);
            hint = Some(
                store
                    .issue_ticket(&HintedUser(subject.clone()), expires_at)
                    .await?,
            );
        }

        let mut pairs: Vec<_> = self
            .parameters
            .iter()
            .filter(|(name, _)| !DROPPED.contains(name))
            .collect();
        if self.has_prompt("consent") {
            pairs.push(("prompt", "consent"));
        }
        if let Some(secret) = &hint {
            pairs.push((HINTED_USER, secret));
        }
        Ok(with_query(AUTHORIZE_PATH, pairs))
    }

    /// Redirects to the client with `pairs`, the request's `state`, and `iss`.
    pub(super) fn redirect_to_client(
        &self,
        incoming: &BuiltInRequest,
        pairs: &[(&str, &str)],
    ) -> Response {
        let issuer = Issuer::url(incoming.guard());

        let mut pairs = pairs.to_vec();
        pairs.extend(self.parameters.get("state").map(|state| ("state", state)));
        pairs.push(("iss", &issuer));
        redirect(&with_query(&self.redirect_uri, pairs)).map(Into::into)
    }
}
