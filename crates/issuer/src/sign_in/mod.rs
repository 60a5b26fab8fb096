//! Signing people in, with a local account or at an outside provider, for the issuer and the portal.

mod cookie;
mod form;
mod local;
mod outside;
mod routes;
mod session;

use std::time::Duration;

use axum::response::Response;
use grantway_api::{Incoming, RateLimiter};
use grantway_guard::Denial;
use grantway_pages::{Language, Look, Page, redirect};
use http::StatusCode;
use url::Url;

pub use self::form::Form;
pub use self::local::hash_password;
pub(crate) use self::session::Person;
pub use self::session::Session;
use crate::Settings;

pub struct SignIn {
    pub look: Look,
    lifetime: Duration,
    /// Where a sign-in may end up, by way of `/authorize`.
    redirect_uris: Vec<String>,
    /// By the hash of the account's name.
    failures: RateLimiter<String>,
}

/// Only Grantway's own pages are gone on to, so that no link can use a sign-in to lead elsewhere.
fn safe_next(next: Option<&str>) -> &str {
    let is_own = |next: &&str| {
        let path = next.split('?').next().unwrap_or_default();
        let is_plain = path
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"/_-".contains(&byte));
        is_plain
            && next.bytes().all(|byte| byte.is_ascii_graphic())
            && (path == "/_grantway/authorize" || path.starts_with("/_grantway/portal"))
    };
    next.filter(is_own).unwrap_or("/_grantway/portal")
}

fn link(pairs: &[(&str, &str)]) -> String {
    format!(
        "/_grantway/sign-in?{}",
        form_urlencoded::Serializer::new(String::new())
            .extend_pairs(pairs)
            .finish()
    )
}

impl SignIn {
    pub fn new(settings: &Settings, look: Look) -> Self {
        let redirect_uris = settings
            .known_clients()
            .flat_map(|client| client.redirect_uris)
            .collect();
        Self {
            look,
            lifetime: settings.session_lifetime,
            redirect_uris,
            failures: RateLimiter::default(),
        }
    }

    /// Sends the browser to sign in, and then on to `next`.
    pub fn first(next: &str, fresh: bool) -> Response {
        redirect(&link(
            &[("next", next), ("fresh", "true")]
                .into_iter()
                .take(1 + usize::from(fresh))
                .collect::<Vec<_>>(),
        ))
        .map(Into::into)
    }

    pub fn page(
        &self,
        incoming: &Incoming,
        title: impl Into<String>,
        session: Option<&Session>,
    ) -> Page<'_> {
        let mut page = Page::new(&self.look, Language::of(&incoming.headers), title);
        page.person = session.map(|session| grantway_pages::Person {
            name: session.person.name(),
            csrf: session.csrf.clone(),
        });
        page
    }

    pub fn notice(&self, incoming: &Incoming, status: StatusCode, key: &str) -> Response {
        self.page(incoming, "", None)
            .notice(status, key, None)
            .map(Into::into)
    }

    /// Tells the person that something is down, and the log what.
    pub fn trouble(&self, incoming: &Incoming, denial: Denial) -> Response {
        let mut response = self.notice(incoming, StatusCode::SERVICE_UNAVAILABLE, "unavailable");
        response.extensions_mut().insert(denial);
        response
    }

    /// An address as a Content-Security-Policy names it.
    pub fn origin(uri: &str) -> Option<String> {
        let url = Url::parse(uri).ok()?;
        // A policy cannot name an IPv6 address.
        let is_nameable =
            url.origin().is_tuple() && !matches!(url.host(), Some(url::Host::Ipv6(_)));
        Some(if is_nameable {
            url.origin().ascii_serialization()
        } else {
            format!("{}:", url.scheme())
        })
    }
}
