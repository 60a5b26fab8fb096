//! Points a challenge to the metadata that names the API's issuers (RFC 9728).

use http::HeaderMap;
use http::header::WWW_AUTHENTICATE;

use crate::Guard;

pub const RESOURCE_METADATA_PATH: &str = "/.well-known/oauth-protected-resource";

impl Guard {
    /// `path` is that of the denied request.
    pub fn point_to_metadata(&self, denial: &mut HeaderMap, path: &str) {
        if self.has_resource_metadata
            && let Some(challenge) = denial.get_mut(WWW_AUTHENTICATE)
            && let Ok(text) = challenge.to_str()
            && let Some(parameters) = text.strip_prefix("Bearer")
        {
            let separator = if parameters.is_empty() { "" } else { "," };
            let resource = self.resource_path(path);
            let url = format!("{}{RESOURCE_METADATA_PATH}{resource}", self.public_url());
            let text = format!(r#"Bearer{parameters}{separator} resource_metadata="{url}""#);

            if let Ok(value) = text.try_into() {
                *challenge = value;
            }
        }
    }

    /// A client asks for a token for the resource that it is pointed to. So that must be an
    /// audience: the longest that is a URL of this API, and under which the path lies.
    fn resource_path(&self, path: &str) -> &str {
        let covers_path = |resource: &&str| {
            let rest = path.strip_prefix(resource.trim_end_matches('/'));
            rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(['/', '?']))
        };

        self.verifier
            .audiences()
            .filter_map(|audience| audience.strip_prefix(self.public_url()))
            .filter(|resource| resource.len() > 1)
            .filter(covers_path)
            .max_by_key(|resource| resource.len())
            .unwrap_or_default()
    }
}
