//! Signing in at an outside OpenID provider.
//!
//! Nothing is stored until it succeeds. The browser holds one secret in a cookie, and `state`, the
//! nonce and the PKCE verifier are all derived from it.

use std::time::Duration;

use axum::response::Response;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use grantway_api::Incoming;
use grantway_guard::{Code, Denial};
use grantway_pages::redirect;
use grantway_store::{new_secret, same_secret, sha256};
use http::StatusCode;
use serde::Deserialize;

use super::cookie::Cookie;
use super::{Person, SignIn, link, safe_next};

pub(super) const CALLBACK: &str = "/_grantway/sign-in/callback";
const PATIENCE: Duration = Duration::from_secs(900);

#[derive(Default, Deserialize)]
struct Callback {
    code: Option<String>,
    state: Option<String>,
    iss: Option<String>,
}

/// `state`, the nonce and the verifier. They depend on the provider, so that one's answer cannot pass for another's.
fn derived(secret: &str, issuer: &str) -> [String; 3] {
    ["state", "nonce", "verifier"].map(|purpose| sha256(&format!("{purpose}:{secret}:{issuer}")))
}

fn callback_url(incoming: &Incoming) -> String {
    format!("{}{CALLBACK}", incoming.guard().public_url())
}

impl SignIn {
    pub(super) async fn start_outside(
        &self,
        incoming: &Incoming,
        position: usize,
        next: &str,
        fresh: bool,
    ) -> Result<Response, Denial> {
        let Some(provider) = incoming
            .guard()
            .verifier()
            .sign_in_providers()
            .nth(position)
        else {
            return Ok(self.notice(incoming, StatusCode::NOT_FOUND, "not-found"));
        };
        let secret = new_secret()?;
        let [state, nonce, verifier] = derived(&secret, provider.issuer());
        let (back, challenge) = (callback_url(incoming), sha256(&verifier));
        let mut parameters = vec![
            ("redirect_uri", &*back),
            ("state", &state),
            ("nonce", &nonce),
            ("code_challenge", &challenge),
            ("code_challenge_method", "S256"),
        ];
        parameters.extend(fresh.then_some(("prompt", "login")));
        let url = provider.authorization_url(&parameters).await;
        let url = url.map_err(|why| {
            Denial::new(Code::Unavailable, "the provider cannot be reached")
                .because(format_args!("{}: {why}", provider.issuer()))
        })?;
        let mut response: Response = redirect(&url).map(Into::into);
        Cookie::Outside.set(
            &mut response,
            incoming,
            &format!("{secret}.{position}.{}", URL_SAFE_NO_PAD.encode(next)),
            Some(PATIENCE),
        );
        Ok(response)
    }

    pub(super) async fn finish_outside(&self, incoming: &Incoming) -> Result<Response, Denial> {
        let mut parts = Cookie::Outside
            .read(incoming)
            .unwrap_or_default()
            .split('.');
        let (secret, position) = (
            parts.next().unwrap_or_default(),
            parts.next().and_then(|position| position.parse().ok()),
        );
        let next = parts
            .next()
            .and_then(|next| String::from_utf8(URL_SAFE_NO_PAD.decode(next).ok()?).ok());
        let next = safe_next(next.as_deref());
        let mut response = match self.person_from(incoming, secret, position).await {
            Ok(person) => self.begin(incoming, person, next).await?,
            Err(why) => {
                let again = link(&[("next", next)]);
                let mut failed: Response = self
                    .page(incoming, "", None)
                    .notice(
                        StatusCode::FORBIDDEN,
                        "sign-in-failed",
                        Some((&again, "try-again")),
                    )
                    .map(Into::into);
                failed.extensions_mut().insert(
                    Denial::new(Code::Forbidden, "a sign-in failed")
                        .because(format_args!("a sign-in failed: {why}")),
                );
                failed
            }
        };
        Cookie::Outside.set(&mut response, incoming, "", Some(Duration::ZERO));
        Ok(response)
    }

    async fn person_from(
        &self,
        incoming: &Incoming,
        secret: &str,
        position: Option<usize>,
    ) -> Result<Person, String> {
        let provider = position.and_then(|position| {
            incoming
                .guard()
                .verifier()
                .sign_in_providers()
                .nth(position)
        });
        let provider = provider.ok_or("it was not started in this browser")?;
        let ([state, nonce, verifier], answer) = (
            derived(secret, provider.issuer()),
            incoming.query::<Callback>().unwrap_or_default(),
        );
        if !answer
            .state
            .is_some_and(|given| same_secret(&given, &state))
            || answer.iss.is_some_and(|issuer| issuer != provider.issuer())
        {
            return Err("the answer is for another sign-in".into());
        }
        let (identity, name) = provider
            .finish(
                &answer.code.ok_or("the provider gave no code")?,
                &callback_url(incoming),
                &verifier,
                &nonce,
            )
            .await
            .map_err(|error| error.to_string())?;
        Ok(Person::outside(
            &identity,
            name,
            &provider,
            incoming.store().map_err(|denial| denial.to_string())?.now(),
        ))
    }
}
