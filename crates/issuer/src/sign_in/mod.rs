//! Signs users in, with a local account or at an external provider. The issuer and the portal
//! share the resulting session.

mod cookie;
mod external;
mod form;
mod password;
mod routes;
mod session;
mod sign_in_page;
mod user;

use std::time::Duration;

use axum::response::Response;
use grantway_api::{BuiltInRequest, RateLimiter};
use grantway_guard::Denial;
use grantway_pages::{Branding, Language, Page, SignedInUser, redirect};
use http::StatusCode;
use url::{Host, Url};

pub use self::form::Form;
pub use self::password::{PasswordError, hash_password};
pub use self::session::Session;
pub(crate) use self::user::{ActiveUser, AuthenticatedUser};
use crate::Settings;

const SIGN_IN_PATH: &str = "/_grantway/sign-in";
const PORTAL_PATH: &str = "/_grantway/portal";

/// The sign-in routes, and the sessions that they create.
pub struct SignIn {
    pub branding: Branding,
    session_lifetime: Duration,
    /// The redirect URIs of all clients. A sign-in may lead to one of them, through `/authorize`.
    redirect_uris: Vec<String>,
    /// Counts wrong passwords, by the hash of the account's name.
    failed_attempts: RateLimiter<String>,
}

impl SignIn {
    pub fn new(settings: &Settings, branding: Branding) -> Self {
        let redirect_uris = settings
            .configured_clients()
            .flat_map(|client| client.redirect_uris)
            .collect();

        Self {
            branding,
            session_lifetime: settings.session_lifetime,
            redirect_uris,
            failed_attempts: RateLimiter::default(),
        }
    }

    /// Redirects to the sign-in page, which then continues to `next`.
    ///
    /// With `reauthenticate`, an external provider is told not to reuse its own session.
    pub fn redirect_to_sign_in(next: &str, reauthenticate: bool) -> Response {
        let mut query = vec![("next", next)];
        if reauthenticate {
            query.push(("fresh", "true"));
        }

        redirect(&sign_in_url(&query)).map(Into::into)
    }

    /// Starts a page in the browser's language. With a session, it shows who is signed in.
    pub fn page(
        &self,
        incoming: &BuiltInRequest,
        title: impl Into<String>,
        session: Option<&Session>,
    ) -> Page<'_> {
        let mut page = Page::new(
            &self.branding,
            Language::negotiate(&incoming.headers),
            title,
        );

        if let Some(session) = session {
            page.user = Some(SignedInUser {
                name: session.user.display_name().into(),
                csrf: session.csrf.clone(),
            });
        }

        page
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

    /// Returns the Content-Security-Policy source that allows `uri`: its origin if possible, and
    /// otherwise its scheme.
    pub fn csp_source(uri: &str) -> Option<String> {
        let url = Url::parse(uri).ok()?;
        let origin = url.origin();

        // A policy cannot name an IPv6 address.
        let is_ipv6 = matches!(url.host(), Some(Host::Ipv6(_)));
        if origin.is_tuple() && !is_ipv6 {
            Some(origin.ascii_serialization())
        } else {
            Some(format!("{}:", url.scheme()))
        }
    }
}

fn sign_in_url(query: &[(&str, &str)]) -> String {
    let query = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(query)
        .finish();

    format!("{SIGN_IN_PATH}?{query}")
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
        && (path == "/_grantway/authorize" || path.starts_with(PORTAL_PATH))
}
