//! Grantway's cookies. The proxy keeps all of them from the upstream, by their names.

use std::time::Duration;

use axum::response::Response;
use grantway_api::Incoming;
use http::header;

#[derive(Clone, Copy)]
pub(super) enum Cookie {
    Session,
    /// Ties the sign-in form to one browser, before there is a session.
    Form,
    /// A sign-in that is under way at an outside provider.
    Outside,
    /// Someone has signed out here, so a provider's own session must not sign them in again.
    Left,
}

fn is_secure(incoming: &Incoming) -> bool {
    incoming.guard().public_url().starts_with("https:")
}

impl Cookie {
    /// Under `__Host-`, no other host of the same site can set it.
    fn name(self, incoming: &Incoming) -> String {
        let name = match self {
            Self::Session => "session",
            Self::Form => "form",
            Self::Outside => "outside",
            Self::Left => "left",
        };
        format!(
            "{}grantway_{name}",
            if is_secure(incoming) { "__Host-" } else { "" }
        )
    }

    pub(super) fn read(self, incoming: &Incoming) -> Option<&str> {
        let name = self.name(incoming);
        let all = incoming
            .headers
            .get_all(header::COOKIE)
            .into_iter()
            .flat_map(|header| header.as_bytes().split(|byte| *byte == b';'));
        let mut values = all.filter_map(|cookie| {
            str::from_utf8(cookie)
                .ok()?
                .trim()
                .strip_prefix(&name)?
                .strip_prefix('=')
        });
        values.next().filter(|value| {
            !value.is_empty()
                && value
                    .bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
        })
    }

    /// `Lax`, since people arrive by links from clients and providers. A lifetime of zero removes it.
    pub(super) fn set(
        self,
        response: &mut Response,
        incoming: &Incoming,
        value: &str,
        lifetime: Option<Duration>,
    ) {
        let reach = if is_secure(incoming) {
            "Path=/; Secure"
        } else {
            "Path=/_grantway"
        };
        let age = lifetime
            .map(|time| format!("; Max-Age={}", time.as_secs()))
            .unwrap_or_default();
        if let Ok(cookie) = format!(
            "{}={value}; {reach}; HttpOnly; SameSite=Lax{age}",
            self.name(incoming)
        )
        .parse()
        {
            response.headers_mut().append(header::SET_COOKIE, cookie);
        }
    }
}
