//! Signs users in, with a local account or at an external provider. The issuer and the portal
//! share the resulting session.

mod account;
mod cookie;
mod demand;
mod external;
mod password;
mod password_notice;
mod pending;
mod reset;
mod routes;
mod session;
mod sign_in_page;
mod user;

use std::sync::Arc;
use std::time::Duration;

use axum::response::Response;
use grantway_api::{BuiltInRequest, RateLimiter};
use grantway_guard::Denial;
use grantway_notify::Mailer;
use grantway_pages::{Branding, Labels, Language, Page, SignedInUser, redirect, with_query};
use http::StatusCode;
use tokio::sync::Semaphore;

pub use self::demand::SignInDemand;
pub use self::password::{PasswordError, hash_password};
pub use self::session::Session;
pub use self::user::may_act_for;
pub(crate) use self::user::{ActiveUser, AuthenticatedUser};
use crate::Settings;

const SIGN_IN_PATH: &str = "/_grantway/sign-in";
pub const ACCOUNT_PATH: &str = "/_grantway/account";
pub(crate) const AUTHORIZE_PATH: &str = "/_grantway/authorize";
pub(crate) const END_SESSION_PATH: &str = "/_grantway/end-session";
pub(crate) const PORTAL_PATH: &str = "/_grantway/portal";

/// The parameter that brings a provider's `error` back to the authorization endpoint.
pub(crate) const PROVIDER_ERROR: &str = "grantway_provider_error";

/// The sign-in routes, and the sessions that they create.
pub struct SignIn {
    pub branding: Branding,
    pub mailer: Option<Arc<Mailer>>,
    session_lifetime: Duration,
    /// Counts wrong passwords, by the hash of the account's name.
    failed_attempts: RateLimiter<String>,
    /// Counts the addresses that were too long for a cookie.
    stored_addresses: RateLimiter<()>,
    /// One for each request for a new password that is being worked on.
    reset_slots: Arc<Semaphore>,
}

impl SignIn {
    pub fn new(settings: &Settings, branding: Branding, mailer: Option<Arc<Mailer>>) -> Self {
        Self {
            branding,
            mailer,
            session_lifetime: settings.session_lifetime,
            failed_attempts: RateLimiter::default(),
            stored_addresses: RateLimiter::default(),
            reset_slots: Arc::new(Semaphore::new(reset::MAX_PENDING)),
        }
    }

    /// Redirects to the sign-in page, which then continues to `next`.
    pub fn redirect_to_sign_in(
        incoming: &BuiltInRequest,
        next: &str,
        demand: SignInDemand,
    ) -> Response {
        redirect(&sign_in_url(incoming, next, demand)).map(Into::into)
    }

    /// In the browser's language.
    pub fn labels<'a>(&'a self, incoming: &'a BuiltInRequest) -> Labels<'a> {
        Labels {
            guard: incoming.guard(),
            branding: &self.branding,
            language: Language::negotiate(&incoming.headers),
        }
    }

    /// Starts a page in the browser's language. With a session, it shows who is signed in.
    pub fn page<'a>(
        &'a self,
        incoming: &'a BuiltInRequest,
        title: impl Into<String>,
        session: Option<&Session>,
    ) -> Page<'a> {
        let mut page = Page::new(self.labels(incoming), title);

        if let Some(session) = session {
            page.user = Some(SignedInUser {
                name: session.user.display_name().into(),
                csrf: session.csrf.clone(),
                has_settings: session.user.is_local() || self.mails_owners(incoming),
            });
        }

        page
    }

    fn mails_owners(&self, incoming: &BuiltInRequest) -> bool {
        self.mailer.is_some() && incoming.has_portal()
    }

    /// Renders a page that shows only the messages `KEY.title` and `KEY.text`.
    pub fn notice_page(
        &self,
        incoming: &BuiltInRequest,
        status: StatusCode,
        key: &str,
    ) -> Response {
        let page = self.page(incoming, "", None);
        page.render_notice(status, key, None).map(Into::into)
    }

    /// Tells the user that the service is unavailable. Only the log gets the cause.
    pub fn unavailable_page(&self, incoming: &BuiltInRequest, denial: Denial) -> Response {
        let mut response =
            self.notice_page(incoming, StatusCode::SERVICE_UNAVAILABLE, "unavailable");
        response.extensions_mut().insert(denial);

        response
    }
}

fn sign_in_url(incoming: &BuiltInRequest, next: &str, demand: SignInDemand) -> String {
    let url = with_query(&incoming.public_path(SIGN_IN_PATH), [("next", next)]);
    demand.add_to(&url)
}

/// Returns `next` if it is one of Grantway's pages, and the portal otherwise. This keeps the
/// sign-in from being used as an open redirect.
fn safe_next(next: Option<&str>) -> &str {
    match next {
        Some(url) if is_built_in_page(url) => url,
        _ => PORTAL_PATH,
    }
}

fn is_built_in_page(url: &str) -> bool {
    let path = url.split('?').next().unwrap_or_default();
    let is_path_byte = |byte: u8| byte.is_ascii_alphanumeric() || b"/_-".contains(&byte);

    path.bytes().all(is_path_byte)
        && url.bytes().all(|byte| byte.is_ascii_graphic())
        && (path == AUTHORIZE_PATH || path == ACCOUNT_PATH || path.starts_with(PORTAL_PATH))
}
