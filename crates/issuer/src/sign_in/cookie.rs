//! Grantway's cookies. The proxy recognizes them by name, and never forwards them upstream.

use std::time::Duration;

use axum::response::Response;
use grantway_api::BuiltInRequest;
use http::{HeaderValue, header};

#[derive(Clone, Copy)]
pub(super) enum Cookie {
    Session,
    /// Ties the sign-in form to one browser, before there is a session.
    SignInForm,
    /// Holds a sign-in that is in progress at an external provider. Several tabs may have one each.
    ExternalSignIn(u8),
    /// Records a sign-out, so that a provider's session does not sign the user straight back in.
    SignedOut,
}

impl Cookie {
    /// Returns the value of the first cookie with this name, if it is well-formed.
    pub(super) fn read(self, incoming: &BuiltInRequest) -> Option<&str> {
        let name = self.name(incoming);

        let value = incoming
            .headers
            .get_all(header::COOKIE)
            .into_iter()
            .flat_map(|header| header.as_bytes().split(|byte| *byte == b';'))
            .find_map(|pair| value_if_named(pair, &name))?;

        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
        if value.is_empty() || !value.bytes().all(is_allowed) {
            return None;
        }

        Some(value)
    }

    /// Without a `lifetime`, the cookie lasts until the browser closes.
    pub(super) fn set(
        self,
        response: &mut Response,
        incoming: &BuiltInRequest,
        value: &str,
        lifetime: Option<Duration>,
    ) {
        let name = self.name(incoming);
        let scope = if is_https(incoming) {
            "Path=/; Secure".into()
        } else {
            format!("Path={}", incoming.public_path("/_grantway"))
        };

        // `Lax`, because users arrive through links from clients and providers.
        let mut cookie = format!("{name}={value}; {scope}; HttpOnly; SameSite=Lax");
        if let Some(lifetime) = lifetime {
            cookie.push_str(&format!("; Max-Age={}", lifetime.as_secs()));
        }

        if let Ok(cookie) = HeaderValue::try_from(cookie) {
            response.headers_mut().append(header::SET_COOKIE, cookie);
        }
    }

    pub(super) fn remove(self, response: &mut Response, incoming: &BuiltInRequest) {
        self.set(response, incoming, "", Some(Duration::ZERO));
    }

    fn name(self, incoming: &BuiltInRequest) -> String {
        let suffix = match self {
            Self::Session => "session".into(),
            Self::SignInForm => "form".into(),
            Self::ExternalSignIn(0) => "outside".into(),
            Self::ExternalSignIn(slot) => format!("outside_{slot}"),
            Self::SignedOut => "left".into(),
        };

        // With this prefix, no other host of the same site can set the cookie.
        let prefix = if is_https(incoming) { "__Host-" } else { "" };
        format!("{prefix}grantway_{suffix}")
    }
}

fn is_https(incoming: &BuiltInRequest) -> bool {
    incoming.guard().public_url().starts_with("https:")
}

/// Returns the value of a `name=value` pair, if it has this name.
fn value_if_named<'a>(pair: &'a [u8], name: &str) -> Option<&'a str> {
    let pair = str::from_utf8(pair).ok()?.trim();
    pair.strip_prefix(name)?.strip_prefix('=')
}
