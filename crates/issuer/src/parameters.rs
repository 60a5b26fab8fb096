//! An OAuth request's parameters.

use crate::error::Error;

/// As RFC 6749 has them: an empty one is an absent one, and only `resource` may repeat.
pub(crate) struct Parameters(pub(crate) Vec<(String, String)>);

impl Parameters {
    pub(crate) fn parse(encoded: &[u8]) -> Result<Self, Error> {
        let all: Vec<_> = form_urlencoded::parse(encoded)
            .into_owned()
            .filter(|(_, value)| !value.is_empty())
            .take(65)
            .collect();
        let repeats = |(name, _): &(String, String)| {
            name != "resource" && all.iter().filter(|(other, _)| other == name).count() > 1
        };
        match all.len() > 64 || all.iter().any(repeats) {
            true => Err(Error::new(
                "invalid_request",
                "a parameter is given twice, or there are too many",
            )),
            false => Ok(Self(all)),
        }
    }

    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.0
            .iter()
            .find(|(known, _)| known == name)
            .map(|(_, value)| value.as_str())
    }

    pub(crate) fn required(&self, name: &str) -> Result<&str, Error> {
        self.get(name)
            .ok_or_else(|| Error::new("invalid_request", format!("`{name}` is missing")))
    }

    /// The audiences that `resource` asks for (RFC 8707), out of `allowed`. Without any, `usual`.
    pub(crate) fn audiences(
        &self,
        allowed: &[String],
        usual: &[String],
    ) -> Result<Vec<String>, Error> {
        let asked = || {
            self.0
                .iter()
                .filter(|(name, _)| name == "resource")
                .map(|(_, value)| value)
        };
        match asked().next() {
            None => Ok(usual.to_vec()),
            Some(_) if asked().all(|resource| allowed.contains(resource)) => Ok(allowed
                .iter()
                .filter(|own| asked().any(|one| one == *own))
                .cloned()
                .collect()),
            Some(_) => Err(Error::new(
                "invalid_target",
                "no token is issued for this resource",
            )),
        }
    }
}
