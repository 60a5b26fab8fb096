//! Signing in at an external OpenID provider.
//!
//! Nothing is stored until the sign-in succeeds. The browser holds one secret in a cookie, and
//! `state`, the nonce and the PKCE verifier are all derived from it.

use std::time::Duration;

use axum::response::Response;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use grantway_api::BuiltInRequest;
use grantway_guard::{Code, Denial};
use grantway_pages::redirect;
use grantway_store::{constant_time_eq, new_secret, sha256};
use grantway_token::SignInProvider;
use http::StatusCode;
use serde::Deserialize;

use super::cookie::Cookie;
use super::{AuthenticatedUser, SignIn, safe_next, sign_in_url};

pub(super) const CALLBACK_PATH: &str = "/_grantway/sign-in/callback";

/// How long a user has to sign in at the provider.
const SIGN_IN_TIMEOUT: Duration = Duration::from_secs(900);

/// Why a callback does not sign anyone in. Only the log gets this.
#[derive(Debug, thiserror::Error)]
enum CallbackError {
    #[error("it was not started in this browser")]
    NotStarted,

    #[error("the response belongs to another sign-in")]
    Mismatch,

    #[error("the provider sent no code")]
    MissingCode,

    #[error(transparent)]
    CodeExchange(grantway_token::SignInError),

    #[error(transparent)]
    StoreUnavailable(Denial),
}

#[derive(Default, Deserialize)]
struct CallbackQuery {
    code: Option<String>,
    state: Option<String>,
    iss: Option<String>,
}

/// The content of [`Cookie::ExternalSignIn`], as far as it can be read.
struct PendingSignIn<'a> {
    secret: &'a str,
    provider_index: Option<usize>,
    next: Option<String>,
}

impl<'a> PendingSignIn<'a> {
    fn encode(secret: &str, provider_index: usize, next: &str) -> String {
        let next = URL_SAFE_NO_PAD.encode(next);
        format!("{secret}.{provider_index}.{next}")
    }

    fn decode(cookie: &'a str) -> Self {
        let mut parts = cookie.split('.');
        let secret = parts.next().unwrap_or_default();
        let provider_index = parts.next().and_then(|index| index.parse().ok());
        let next = parts
            .next()
            .and_then(|encoded| URL_SAFE_NO_PAD.decode(encoded).ok())
            .and_then(|bytes| String::from_utf8(bytes).ok());

        Self {
            secret,
            provider_index,
            next,
        }
    }
}

/// The values that tie a provider's response to the browser that started the sign-in.
struct FlowSecrets {
    state: String,
    nonce: String,
    code_verifier: String,
}

impl FlowSecrets {
    /// They depend on the provider, so that one provider's response is not accepted for another.
    fn derive(secret: &str, provider: &SignInProvider) -> Self {
        let issuer = provider.issuer();
        let derive = |purpose| sha256(&format!("{purpose}:{secret}:{issuer}"));

        Self {
            state: derive("state"),
            nonce: derive("nonce"),
            code_verifier: derive("verifier"),
        }
    }
}

impl SignIn {
    /// Redirects the browser to the provider.
    pub(super) async fn start_external(
        &self,
        incoming: &BuiltInRequest,
        provider_index: usize,
        next: &str,
        reauthenticate: bool,
    ) -> Result<Response, Denial> {
        let Some(provider) = provider_at(incoming, provider_index) else {
            return Ok(self.notice_page(incoming, StatusCode::NOT_FOUND, "not-found"));
        };

        let secret = new_secret()?;
        let url = authorization_url(incoming, &provider, &secret, reauthenticate).await?;

        let mut response: Response = redirect(&url).map(Into::into);
        let cookie = PendingSignIn::encode(&secret, provider_index, next);
        Cookie::ExternalSignIn.set(&mut response, incoming, &cookie, Some(SIGN_IN_TIMEOUT));

        Ok(response)
    }

    /// Handles the provider's redirect back to Grantway.
    pub(super) async fn finish_external(
        &self,
        incoming: &BuiltInRequest,
    ) -> Result<Response, Denial> {
        let cookie = Cookie::ExternalSignIn.read(incoming).unwrap_or_default();
        let pending = PendingSignIn::decode(cookie);
        let next = safe_next(pending.next.as_deref());

        let mut response = match authenticate(incoming, &pending).await {
            Ok(user) => self.start_session(incoming, user, next).await?,
            Err(error) => self.failure_page(incoming, next, error),
        };
        Cookie::ExternalSignIn.remove(&mut response, incoming);

        Ok(response)
    }

    fn failure_page(
        &self,
        incoming: &BuiltInRequest,
        next: &str,
        error: CallbackError,
    ) -> Response {
        let retry_url = sign_in_url(&[("next", next)]);
        let retry_link = Some((retry_url.as_str(), "try-again"));
        let mut response: Response = self
            .page(incoming, "", None)
            .render_notice(StatusCode::FORBIDDEN, "sign-in-failed", retry_link)
            .map(Into::into);

        let denial = Denial::new(Code::Forbidden, "a sign-in failed")
            .because(format_args!("a sign-in failed: {error}"));
        response.extensions_mut().insert(denial);

        response
    }
}

fn provider_at(incoming: &BuiltInRequest, index: usize) -> Option<SignInProvider<'_>> {
    incoming.guard().verifier().sign_in_providers().nth(index)
}

fn callback_url(incoming: &BuiltInRequest) -> String {
    format!("{}{CALLBACK_PATH}", incoming.guard().public_url())
}

async fn authorization_url(
    incoming: &BuiltInRequest,
    provider: &SignInProvider<'_>,
    secret: &str,
    reauthenticate: bool,
) -> Result<String, Denial> {
    let secrets = FlowSecrets::derive(secret, provider);
    let redirect_uri = callback_url(incoming);
    let code_challenge = sha256(&secrets.code_verifier);

    let mut parameters = vec![
        ("redirect_uri", redirect_uri.as_str()),
        ("state", &secrets.state),
        ("nonce", &secrets.nonce),
        ("code_challenge", &code_challenge),
        ("code_challenge_method", "S256"),
    ];
    if reauthenticate {
        parameters.push(("prompt", "login"));
    }

    let url = provider.authorization_url(&parameters).await;
    url.map_err(|error| {
        Denial::new(Code::Unavailable, "the provider cannot be reached")
            .because(format_args!("{}: {error}", provider.issuer()))
    })
}

/// Checks the callback against the cookie, and exchanges its code for the user's identity.
async fn authenticate(
    incoming: &BuiltInRequest,
    pending: &PendingSignIn<'_>,
) -> Result<AuthenticatedUser, CallbackError> {
    let provider = pending
        .provider_index
        .and_then(|index| provider_at(incoming, index))
        .ok_or(CallbackError::NotStarted)?;
    let secrets = FlowSecrets::derive(pending.secret, &provider);

    let query: CallbackQuery = incoming.query().unwrap_or_default();
    let state_matches = query
        .state
        .is_some_and(|state| constant_time_eq(&state, &secrets.state));
    let issuer_matches = query.iss.is_none_or(|issuer| issuer == provider.issuer());
    if !state_matches || !issuer_matches {
        return Err(CallbackError::Mismatch);
    }

    let code = query.code.ok_or(CallbackError::MissingCode)?;
    let redirect_uri = callback_url(incoming);
    let (identity, name) = provider
        .finish(&code, &redirect_uri, &secrets.code_verifier, &secrets.nonce)
        .await
        .map_err(CallbackError::CodeExchange)?;

    let store = incoming.store().map_err(CallbackError::StoreUnavailable)?;
    let user = AuthenticatedUser::external(&identity, name, &provider, store.now());
    Ok(user)
}
