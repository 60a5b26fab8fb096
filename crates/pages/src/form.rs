//! Posted forms, and their protection against cross-site request forgery (CSRF).

use grantway_api::BuiltInRequest;
use grantway_store::{constant_time_eq, sha256};

/// Derives the CSRF token for a browser's forms from its cookie. The token proves that a page was
/// loaded with that cookie, without revealing the cookie.
pub fn csrf_token(cookie: &str) -> String {
    sha256(&format!("csrf:{cookie}"))
}

/// A posted form that has passed the CSRF check. There is no other way to get one.
pub struct Form {
    fields: Vec<(String, String)>,
}

impl Form {
    /// Returns `None` if the form lacks `csrf_token`, or the browser reports that another origin
    /// sent it.
    pub fn verify(incoming: &BuiltInRequest, csrf_token: &str) -> Option<Self> {
        let fetch_site = incoming.headers.get("sec-fetch-site");
        if fetch_site.is_some_and(|site| site != "same-origin") {
            return None;
        }

        let fields = form_urlencoded::parse(&incoming.body)
            .into_owned()
            .collect();
        let form = Self { fields };

        if !constant_time_eq(form.get("csrf")?, csrf_token) {
            return None;
        }

        Some(form)
    }

    /// All values of a field, except empty ones.
    pub fn get_all(&self, name: &str) -> impl Iterator<Item = &str> {
        self.fields
            .iter()
            .filter(move |(key, value)| key == name && !value.is_empty())
            .map(|(_, value)| value.as_str())
    }

    /// The first value of a field that is not empty.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.get_all(name).next()
    }
}
