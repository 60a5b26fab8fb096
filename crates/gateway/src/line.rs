//! A request's line and status, as far as logs and traces may show them.

use http::StatusCode;

pub(crate) struct Line<'a> {
    pub(crate) method: &'a str,
    pub(crate) path: &'a str,
    pub(crate) status: StatusCode,
}

impl Line<'_> {
    pub(crate) fn short_method(&self) -> &str {
        self.method
            .get(..self.method.floor_char_boundary(16))
            .unwrap_or_default()
    }
}

/// Leaves out what may be a token: path parameters, and segments that are longer than a UUID.
pub(crate) fn redact(path: &str) -> String {
    let shown = |segment: &str| match segment
        .split_once(';')
        .map_or((segment, ""), |(name, _)| (name, ";…"))
    {
        (name, _) if name.len() > 36 => "…".to_owned(),
        (name, cut) => format!("{name}{cut}"),
    };
    path.splitn(32, '/')
        .map(shown)
        .collect::<Vec<_>>()
        .join("/")
}
