//! Browser sessions: how they start, are looked up, and end.

use std::time::Duration;

use axum::response::Response;
use grantway_api::BuiltInRequest;
use grantway_guard::{Code, Denial};
use grantway_notify::is_mail_address;
use grantway_pages::{Form, Language, csrf_token, redirect};
use grantway_policy::Identity;
use grantway_store::{ProviderContact, Ticket};
use http::StatusCode;
use serde::{Deserialize, Serialize};

use super::cookie::Cookie;
use super::{AuthenticatedUser, PORTAL_PATH, SignIn, SignInDemand, sign_in_url};

const SIGNED_OUT_COOKIE_LIFETIME: Duration = Duration::from_secs(30 * 86_400);

/// The session of a user who is signed in and still active.
pub struct Session {
    pub(crate) user: AuthenticatedUser,
    pub(crate) email: Option<String>,
    pub identity: Identity,
    /// The CSRF token that this session's forms must carry.
    pub csrf: String,
}

/// Fields may be added, but never removed or renamed.
#[derive(Serialize, Deserialize)]
struct StoredSession {
    #[serde(flatten)]
    user: AuthenticatedUser,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    email: Option<String>,
    /// That of the same user's previous session in this browser, so that the pages in their other
    /// tabs go on working.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    csrf: Option<String>,
}

impl Ticket for StoredSession {
    const KIND: &str = "session";

    fn subject(&self) -> &str {
        &self.user.subject
    }
}

impl SignIn {
    /// Returns the request's session, or `None` if nobody is signed in.
    pub async fn session(&self, incoming: &BuiltInRequest) -> Result<Option<Session>, Denial> {
        let Some(secret) = Cookie::Session.read(incoming) else {
            return Ok(None);
        };

        let store = incoming.store()?;
        let Some((stored, has_ended)) = store.ticket::<StoredSession>(secret).await? else {
            return Ok(None);
        };
        if has_ended {
            return Ok(None);
        }

        let Some(active) = stored.user.check_directory(incoming.guard())? else {
            return Ok(None);
        };

        Ok(Some(Session {
            identity: active.identity(),
            user: active.user,
            email: stored.email,
            csrf: stored.csrf.unwrap_or_else(|| csrf_token(secret)),
        }))
    }

    /// Starts a session and redirects to `next`. `email` is what a provider has verified.
    ///
    /// The session always gets a new secret, so that nobody can have planted or seen it before.
    pub(super) async fn start_session(
        &self,
        incoming: &BuiltInRequest,
        user: AuthenticatedUser,
        email: Option<String>,
        next: &str,
    ) -> Result<Response, Denial> {
        if user.check_directory(incoming.guard())?.is_none() {
            let reason = format!(
                "the account `{}` is inactive, or its name is taken",
                user.subject
            );
            let mut response = self.notice_page(incoming, StatusCode::FORBIDDEN, "no-account");
            response
                .extensions_mut()
                .insert(Denial::new(Code::Forbidden, reason));
            return Ok(response);
        }

        let store = incoming.store()?;
        let email = if user.is_local() {
            store
                .contact(&user.subject)
                .await?
                .and_then(|contact| contact.email)
        } else {
            email.filter(|address| is_mail_address(address))
        };

        let previous = self.session(incoming).await?;
        let same_users = previous.filter(|previous| previous.user.subject == user.subject);
        if let Some(secret) = Cookie::Session.read(incoming) {
            store.redeem_ticket(secret).await?;
        }

        let session = StoredSession {
            user,
            email,
            csrf: same_users.map(|previous| previous.csrf),
        };
        self.remember_contact(incoming, &session).await?;

        let lifetime = self.session_lifetime;
        let now = store.now();
        let secret = store
            .issue_ticket(&session, now.checked_add(lifetime).unwrap_or(now))
            .await?;

        let mut response: Response = redirect(&incoming.public_path(next)).map(Into::into);
        Cookie::Session.set(&mut response, incoming, &secret, Some(lifetime));
        if Cookie::SignedOut.read(incoming).is_some() {
            Cookie::SignedOut.remove(&mut response, incoming);
        }

        Ok(response)
    }

    /// Without mail, nothing of a user is kept beyond their session.
    async fn remember_contact(
        &self,
        incoming: &BuiltInRequest,
        session: &StoredSession,
    ) -> Result<(), Denial> {
        if self.mailer.is_none() {
            return Ok(());
        }

        let user = &session.user;
        let from_provider = (!user.is_local()).then(|| ProviderContact {
            email: session.email.as_deref(),
            tenants: &user.tenants,
            sign_in: serde_json::json!(user).to_string(),
        });

        let language = Language::negotiate(&incoming.headers).code();
        Ok(incoming
            .store()?
            .record_sign_in(&user.subject, language, from_provider)
            .await?)
    }

    pub(super) async fn sign_out(&self, incoming: &BuiltInRequest) -> Result<Response, Denial> {
        let mut response = self.signed_out_page(incoming);

        // A form on another site is posted without the session cookie. It must not sign anyone
        // out, so no cookie is changed.
        let Some(secret) = Cookie::Session.read(incoming) else {
            return Ok(response);
        };

        let stored = incoming.store()?.ticket::<StoredSession>(secret).await?;
        let csrf = stored.and_then(|(session, _)| session.csrf);
        if Form::verify(incoming, &csrf.unwrap_or_else(|| csrf_token(secret))).is_none() {
            return Ok(self.notice_page(incoming, StatusCode::FORBIDDEN, "stale-form"));
        }

        self.end_session(incoming, &mut response).await?;
        Ok(response)
    }

    pub(crate) async fn end_session(
        &self,
        incoming: &BuiltInRequest,
        response: &mut Response,
    ) -> Result<(), Denial> {
        if let Some(secret) = Cookie::Session.read(incoming) {
            incoming.store()?.redeem_ticket(secret).await?;
        }

        Cookie::Session.remove(response, incoming);
        Cookie::SignedOut.set(response, incoming, "yes", Some(SIGNED_OUT_COOKIE_LIFETIME));
        Ok(())
    }

    pub(crate) fn signed_out_page(&self, incoming: &BuiltInRequest) -> Response {
        let demand = SignInDemand {
            fresh: true,
            ..SignInDemand::default()
        };
        let sign_in_url = sign_in_url(incoming, PORTAL_PATH, demand);

        self.page(incoming, "", None)
            .render_notice(
                StatusCode::OK,
                "signed-out",
                Some((&sign_in_url, "sign-in-again")),
            )
            .map(Into::into)
    }
}
