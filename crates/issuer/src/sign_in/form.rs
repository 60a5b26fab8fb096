//! A posted form, whose content is reachable only through the CSRF check.

use grantway_api::Incoming;
use grantway_store::{same_secret, sha256};

/// The token for a browser's forms. It shows that a page came with the cookie, and does not give the cookie away.
pub(super) fn csrf(cookie: &str) -> String {
    sha256(&format!("csrf:{cookie}"))
}

pub struct Form(Vec<(String, String)>);

impl Form {
    /// `None` unless it carries this token, and the browser does not say that another site sent it.
    pub fn of(incoming: &Incoming, csrf: &str) -> Option<Self> {
        let form = Self(
            form_urlencoded::parse(&incoming.body)
                .into_owned()
                .collect(),
        );
        let is_from_here = incoming
            .headers
            .get("sec-fetch-site")
            .is_none_or(|site| site == "same-origin");
        (is_from_here
            && form
                .get("csrf")
                .is_some_and(|given| same_secret(given, csrf)))
        .then_some(form)
    }

    pub fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        self.0
            .iter()
            .filter(move |(known, value)| known == name && !value.is_empty())
            .map(|(_, value)| value.as_str())
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.all(name).next()
    }
}
