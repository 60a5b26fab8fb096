//! Signing in at an external OpenID provider.
//!
//! The browser holds one secret in a cookie, and `state`, the nonce and the PKCE verifier are all
//! derived from it.

use axum::response::Response;
use grantway_api::BuiltInRequest;
use grantway_guard::{Code, Denial};
use grantway_pages::{redirect, with_query};
use grantway_store::{constant_time_eq, sha256};
use grantway_token::{ProviderUser, SignInProvider};
use http::StatusCode;
use serde::Deserialize;

use super::pending::PendingSignIn;
use super::{
    AUTHORIZE_PATH, AuthenticatedUser, PROVIDER_ERROR, SignIn, SignInDemand, safe_next, sign_in_url,
};

pub(super) const CALLBACK_PATH: &str = "/_grantway/sign-in/callback";

/// For a provider whose clock is behind.
const AUTH_TIME_LEEWAY_SECONDS: i64 = 60;

const MAX_LOGGED_CHARS: usize = 200;

/// Why a callback does not sign anyone in. Only the log gets this.
#[derive(Debug, thiserror::Error)]
enum CallbackError {
    #[error("it was not started in this browser")]
    NotStarted,

    #[error("the response belongs to another provider")]
    OtherProvider,

    #[error("the provider refused")]
    Refused { error: String },

    #[error("the provider sent no code")]
    MissingCode,

    #[error(transparent)]
    CodeExchange(grantway_token::SignInError),

    #[error("the provider ignored `max_age`")]
    TooOld,
}

#[derive(Default, Deserialize)]
struct CallbackQuery {
    code: Option<String>,
    state: Option<String>,
    iss: Option<String>,
    error: Option<String>,
    error_description: Option<String>,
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
        demand: SignInDemand,
    ) -> Result<Response, Denial> {
        let Some(provider) = provider_at(incoming, provider_index) else {
            return Ok(self.notice_page(incoming, StatusCode::NOT_FOUND, "not-found"));
        };

        let pending =
            PendingSignIn::start(self, incoming, provider_index, next, demand.max_age).await?;
        let url = self
            .authorization_url(incoming, &provider, &pending.secret, demand)
            .await?;

        let mut response: Response = redirect(&url).map(Into::into);
        pending.save(&mut response, incoming);
        Ok(response)
    }

    async fn authorization_url(
        &self,
        incoming: &BuiltInRequest,
        provider: &SignInProvider<'_>,
        secret: &str,
        demand: SignInDemand,
    ) -> Result<String, Denial> {
        let secrets = FlowSecrets::derive(secret, provider);
        let redirect_uri = callback_url(incoming);
        let code_challenge = sha256(&secrets.code_verifier);
        let demands = demand.for_provider();

        let mut parameters = vec![
            ("redirect_uri", redirect_uri.as_str()),
            ("state", &secrets.state),
            ("nonce", &secrets.nonce),
            ("code_challenge", &code_challenge),
            ("code_challenge_method", "S256"),
        ];
        parameters.extend(demands.iter().map(|(name, value)| (*name, value.as_str())));

        let url = provider
            .authorization_url(&parameters, self.mailer.is_some())
            .await;
        url.map_err(|error| {
            Denial::new(Code::Unavailable, "the provider cannot be reached")
                .because(format_args!("{}: {error}", provider.issuer()))
        })
    }

    /// Handles the provider's redirect back to Grantway.
    pub(super) async fn finish_external(
        &self,
        incoming: &BuiltInRequest,
    ) -> Result<Response, Denial> {
        // Not `BuiltInRequest::query`: a provider's description may have several lines.
        let query = incoming.uri.query().unwrap_or_default();
        let query: CallbackQuery = serde_urlencoded::from_str(query).unwrap_or_default();

        let Some((pending, provider)) = find_pending(incoming, &query) else {
            return Ok(self.failure_page(incoming, safe_next(None), CallbackError::NotStarted));
        };
        let next = pending.next(incoming).await?;

        let mut response = match authenticate(incoming, query, &pending, &provider).await {
            Ok(signed_in) => {
                let user =
                    AuthenticatedUser::external(&signed_in, &provider, incoming.store()?.now());
                let email = email_of(incoming, &user, signed_in).await?;
                self.start_session(incoming, user, email, &next).await?
            }
            Err(CallbackError::Refused { error }) if next.starts_with(AUTHORIZE_PATH) => {
                let url = with_query(
                    &incoming.public_path(&next),
                    [(PROVIDER_ERROR, error.as_str())],
                );
                redirect(&url).map(Into::into)
            }
            Err(error) => self.failure_page(incoming, &next, error),
        };
        pending.remove(&mut response, incoming);

        Ok(response)
    }

    fn failure_page(
        &self,
        incoming: &BuiltInRequest,
        next: &str,
        error: CallbackError,
    ) -> Response {
        let retry_url = sign_in_url(incoming, next, SignInDemand::default());
        let retry_link = Some((retry_url.as_str(), "sign-in-again"));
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

/// The browser's sign-in to which the response's `state` belongs.
fn find_pending<'a>(
    incoming: &'a BuiltInRequest,
    query: &CallbackQuery,
) -> Option<(PendingSignIn, SignInProvider<'a>)> {
    let state = query.state.as_deref()?;

    PendingSignIn::all(incoming).find_map(|pending| {
        let provider = provider_at(incoming, pending.provider_index)?;
        let expected = FlowSecrets::derive(&pending.secret, &provider).state;
        constant_time_eq(state, &expected).then_some((pending, provider))
    })
}

/// Exchanges the callback's code for the user's identity.
async fn authenticate(
    incoming: &BuiltInRequest,
    query: CallbackQuery,
    pending: &PendingSignIn,
    provider: &SignInProvider<'_>,
) -> Result<ProviderUser, CallbackError> {
    if query.iss.is_some_and(|issuer| issuer != provider.issuer()) {
        return Err(CallbackError::OtherProvider);
    }

    if let Some(error) = query.error {
        let shorten = |text: String| -> String { text.chars().take(MAX_LOGGED_CHARS).collect() };
        let error = shorten(error);
        let description = query.error_description.map(shorten);

        tracing::warn!(
            issuer = provider.issuer(),
            error,
            description,
            "a provider refused a sign-in"
        );
        return Err(CallbackError::Refused { error });
    }

    let code = query.code.ok_or(CallbackError::MissingCode)?;
    let secrets = FlowSecrets::derive(&pending.secret, provider);
    let user = provider
        .finish(
            &code,
            &callback_url(incoming),
            &secrets.code_verifier,
            &secrets.nonce,
        )
        .await
        .map_err(CallbackError::CodeExchange)?;

    if let (Some(max_age), Some(auth_time)) = (pending.max_age, user.auth_time)
        && pending.started_at.saturating_sub(auth_time)
            > i64::from(max_age) + AUTH_TIME_LEEWAY_SECONDS
    {
        return Err(CallbackError::TooOld);
    }
    Ok(user)
}

/// A provider that fails to tell the address has not withdrawn it.
async fn email_of(
    incoming: &BuiltInRequest,
    user: &AuthenticatedUser,
    signed_in: ProviderUser,
) -> Result<Option<String>, Denial> {
    if signed_in.email.is_some() || !signed_in.is_incomplete {
        return Ok(signed_in.email);
    }

    let contact = incoming.store()?.contact(&user.subject).await?;
    Ok(contact.and_then(|contact| contact.email))
}
