//! The parameters of an OAuth request.

use crate::error::{ErrorCode, OAuthError};

const MAX_PARAMETERS: usize = 64;

/// Form-encoded parameters under the rules of RFC 6749: an empty parameter counts as absent, and
/// none may be repeated except `resource`.
pub(crate) struct Parameters {
    pairs: Vec<(String, String)>,
}

impl Parameters {
    pub(crate) fn parse(encoded: &[u8]) -> Result<Self, OAuthError> {
        let pairs = form_urlencoded::parse(encoded)
            .into_owned()
            .filter(|(_, value)| !value.is_empty())
            .take(MAX_PARAMETERS + 1)
            .collect();
        let parameters = Self { pairs };

        if parameters.pairs.len() > MAX_PARAMETERS || parameters.has_duplicate() {
            return Err(OAuthError::invalid_request(
                "a parameter is given twice, or there are too many",
            ));
        }

        Ok(parameters)
    }

    fn has_duplicate(&self) -> bool {
        self.iter()
            .any(|(name, _)| name != "resource" && self.get_all(name).count() > 1)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.pairs
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_str()))
    }

    fn get_all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> {
        self.iter()
            .filter(move |(key, _)| *key == name)
            .map(|(_, value)| value)
    }

    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.get_all(name).next()
    }

    pub(crate) fn contains(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    pub(crate) fn required(&self, name: &str) -> Result<&str, OAuthError> {
        self.get(name)
            .ok_or_else(|| OAuthError::invalid_request(format!("`{name}` is missing")))
    }

    /// Returns the audiences that `resource` asks for (RFC 8707), in the order of `allowed`, or
    /// `default` if there is no such parameter.
    pub(crate) fn audiences(
        &self,
        allowed: &[String],
        default: &[String],
    ) -> Result<Vec<String>, OAuthError> {
        if !self.contains("resource") {
            return Ok(default.to_vec());
        }

        for resource in self.get_all("resource") {
            if !allowed.iter().any(|audience| audience == resource) {
                return Err(OAuthError::new(
                    ErrorCode::InvalidTarget,
                    "no token is issued for this resource",
                ));
            }
        }

        let is_requested =
            |audience: &&String| self.get_all("resource").any(|value| value == *audience);
        Ok(allowed.iter().filter(is_requested).cloned().collect())
    }
}
