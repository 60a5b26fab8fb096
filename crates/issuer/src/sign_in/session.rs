//! Browser sessions: how they start, are looked up, and end.

use std::time::Duration;

use axum::response::Response;
use grantway_api::BuiltInRequest;
use grantway_guard::Denial;
use grantway_pages::redirect;
use grantway_policy::Identity;
use http::StatusCode;

use super::cookie::Cookie;
use super::form::csrf_token;
use super::{AuthenticatedUser, Form, SignIn};

const SIGNED_OUT_COOKIE_LIFETIME: Duration = Duration::from_secs(30 * 86_400);

/// The session of a user who is signed in and still active.
pub struct Session {
    pub(crate) user: AuthenticatedUser,
    pub identity: Identity,
    /// The CSRF token that this session's forms must carry.
    pub csrf: String,
}

impl SignIn {
    /// Returns the request's session, or `None` if nobody is signed in.
    pub async fn session(&self, incoming: &BuiltInRequest) -> Result<Option<Session>, Denial> {
        let Some(secret) = Cookie::Session.read(incoming) else {
            return Ok(None);
        };

        let store = incoming.store()?;
        let Some((user, has_ended)) = store.ticket::<AuthenticatedUser>(secret).await? else {
            return Ok(None);
        };
        if has_ended {
            return Ok(None);
        }

        let Some(active) = user.check_directory(incoming)? else {
            return Ok(None);
        };

        Ok(Some(Session {
            identity: active.identity(),
            user: active.user,
            csrf: csrf_token(secret),
        }))
    }

    /// Starts a session and redirects to `next`.
    ///
    /// The session always gets a new secret, so that nobody can have planted or seen it before.
    pub(super) async fn start_session(
        &self,
        incoming: &BuiltInRequest,
        user: AuthenticatedUser,
        next: &str,
    ) -> Result<Response, Denial> {
        if user.check_directory(incoming)?.is_none() {
            return Ok(self.notice_page(incoming, StatusCode::FORBIDDEN, "no-account"));
        }

        let store = incoming.store()?;
        if let Some(previous) = Cookie::Session.read(incoming) {
            store.redeem_ticket(previous).await?;
        }

        let lifetime = self.session_lifetime;
        let started_at = user.signed_in_at;
        let expires_at = started_at.checked_add(lifetime).unwrap_or(started_at);
        let secret = store.issue_ticket(&user, expires_at).await?;

        let mut response: Response = redirect(next).map(Into::into);
        Cookie::Session.set(&mut response, incoming, &secret, Some(lifetime));
        if Cookie::SignedOut.read(incoming).is_some() {
            Cookie::SignedOut.remove(&mut response, incoming);
        }

        Ok(response)
    }

    pub(super) async fn sign_out(&self, incoming: &BuiltInRequest) -> Result<Response, Denial> {
        // A form on another site is posted without the session cookie. It must not sign anyone
        // out, so no cookie is changed.
        let Some(secret) = Cookie::Session.read(incoming) else {
            return Ok(self.signed_out_page(incoming));
        };

        if Form::verify(incoming, &csrf_token(secret)).is_none() {
            return Ok(self.notice_page(incoming, StatusCode::FORBIDDEN, "stale-form"));
        }
        incoming.store()?.redeem_ticket(secret).await?;

        let mut response = self.signed_out_page(incoming);
        Cookie::Session.remove(&mut response, incoming);
        let lifetime = Some(SIGNED_OUT_COOKIE_LIFETIME);
        Cookie::SignedOut.set(&mut response, incoming, "yes", lifetime);

        Ok(response)
    }

    fn signed_out_page(&self, incoming: &BuiltInRequest) -> Response {
        let sign_in_link = Some(("/_grantway/sign-in?fresh=true", "sign-in-again"));

        self.page(incoming, "", None)
            .render_notice(StatusCode::OK, "signed-out", sign_in_link)
            .map(Into::into)
    }
}
