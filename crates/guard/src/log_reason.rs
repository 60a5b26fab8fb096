//! Why a request was denied, as far as a log may say.

use grantway_policy::Denial;

/// A shorter value would match parts of ordinary words.
const MIN_UNQUOTED_LENGTH: usize = 4;

/// The denial's reason, without whatever it quotes from the request's query.
pub fn log_reason(denial: &Denial, query: &str) -> String {
    let pairs: Vec<_> = form_urlencoded::parse(query.as_bytes()).collect();
    let is_from_query = |quoted: &str| {
        // A quotation may have been cut short.
        let quoted = quoted.trim_end_matches('…');
        let mut texts = pairs.iter().flat_map(|(name, value)| [name, value]);
        !quoted.is_empty() && (query.contains(quoted) || texts.any(|text| text.contains(quoted)))
    };

    let mut parts: Vec<&str> = denial.why().split('`').collect();
    for quoted in parts.iter_mut().skip(1).step_by(2) {
        if is_from_query(quoted) {
            *quoted = "…";
        }
    }

    let mut reason = parts.join("`");
    for (_, value) in &pairs {
        if value.len() >= MIN_UNQUOTED_LENGTH {
            reason = reason.replace(&**value, "…");
        }
    }
    reason
}
