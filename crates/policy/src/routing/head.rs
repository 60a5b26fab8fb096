//! What routing may need of a request, beside its method and its target.

use crate::Denial;

/// Each front end knows where to look. It is asked only for what the rules use.
pub trait RequestHead {
    /// The host that the request is for, as [`crate::canonical_host`] gives it.
    ///
    /// Fails if the request names several.
    fn host(&self) -> Result<Option<String>, Denial>;

    /// The value of a header, whose name is in lower case. Fails if a backend could read another.
    fn header(&self, name: &str) -> Result<Option<String>, Denial>;
}

/// A head that has been read already, or that is only described.
#[derive(Debug, Clone, Default)]
pub struct KnownHead {
    pub host: Option<String>,
    pub headers: Vec<(String, String)>,
}

impl KnownHead {
    /// Splits a path or a whole URL. A URL parser would normalize the very path that is in question.
    pub fn of_url(url: &str) -> (Self, &str) {
        let Some(rest) = url.strip_prefix("https://").or(url.strip_prefix("http://")) else {
            return (Self::default(), url);
        };

        let path_start = rest.find(['/', '?', '#']).unwrap_or(rest.len());
        let (host, target) = rest.split_at_checked(path_start).unwrap_or_default();
        let head = Self {
            host: crate::canonical_host(host),
            headers: Vec::new(),
        };
        (head, if target.is_empty() { "/" } else { target })
    }

    pub(crate) fn value(&self, name: &str) -> Option<&str> {
        let mut headers = self.headers.iter();
        let (_, value) = headers.find(|(known, _)| known.eq_ignore_ascii_case(name))?;
        Some(value)
    }
}

impl RequestHead for KnownHead {
    fn host(&self) -> Result<Option<String>, Denial> {
        Ok(self.host.clone())
    }

    fn header(&self, name: &str) -> Result<Option<String>, Denial> {
        Ok(self.value(name).map(Into::into))
    }
}
