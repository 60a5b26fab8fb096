//! A request's method, path and status, as far as logs and traces may show them.

use http::StatusCode;

const MAX_METHOD_LENGTH: usize = 16;

/// The length of a UUID.
const MAX_SEGMENT_LENGTH: usize = 36;

/// The rest of a longer path is treated as one segment.
const MAX_SEGMENTS: usize = 32;

pub(crate) struct RequestSummary<'a> {
    pub(crate) method: &'a str,
    /// Without the query.
    pub(crate) path: &'a str,
    /// Only so that it can be kept out of the log.
    pub(crate) query: &'a str,
    pub(crate) status: StatusCode,
}

impl RequestSummary<'_> {
    pub(super) fn truncated_method(&self) -> &str {
        let end = self.method.floor_char_boundary(MAX_METHOD_LENGTH);
        self.method.get(..end).unwrap_or_default()
    }

    /// Leaves out what may be a token: `;` parameters, and segments that are longer than a UUID.
    pub(super) fn redacted_path(&self) -> String {
        let segments: Vec<_> = self
            .path
            .splitn(MAX_SEGMENTS, '/')
            .map(redact_segment)
            .collect();
        segments.join("/")
    }
}

fn redact_segment(segment: &str) -> String {
    let (name, redacted_parameters) = match segment.split_once(';') {
        Some((name, _)) => (name, ";…"),
        None => (segment, ""),
    };
    if name.len() > MAX_SEGMENT_LENGTH {
        return "…".to_owned();
    }

    format!("{name}{redacted_parameters}")
}
