//! The names of headers, and those that Grantway removes or sets itself.

use grantway_config::{Diagnostic, Name, Spanned};

const MANAGED: [&str; 20] = [
    "connection",
    "content-length",
    "expect",
    "forwarded",
    "host",
    "http2-settings",
    "keep-alive",
    "proxy",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
    "traceparent",
    "tracestate",
    "x-envoy-original-path",
    "x-http-method",
    "x-http-method-override",
    "x-method-override",
    "x-real-ip",
    "x-rewrite-url",
];
const MANAGED_PREFIXES: [&str; 5] = [
    "proxy-",
    "sec-websocket-",
    "x-forwarded-",
    "x-grantway-",
    "x-original-",
];

/// Whether a backend may take one for the other. Both must be in lower case.
///
/// CGI and its successors turn all punctuation into `_`.
pub fn is_same_header(a: &str, b: &str) -> bool {
    let is_alike =
        |(a, b): (u8, u8)| a == b || !(a.is_ascii_alphanumeric() || b.is_ascii_alphanumeric());
    a.len() == b.len() && a.bytes().zip(b.bytes()).all(is_alike)
}

/// The name in lower case. Fails for one that the rules may neither read nor set.
pub(crate) fn compile_name(written: &Spanned<Name>) -> Result<Box<str>, Diagnostic> {
    let name = written.to_ascii_lowercase();

    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    if !name.bytes().all(is_allowed) {
        return Err(Diagnostic::error("expected a header's name").at(written.span));
    }

    let usual = name.replace(['_', '.'], "-");
    if MANAGED.contains(&&*usual)
        || MANAGED_PREFIXES
            .iter()
            .any(|prefix| usual.starts_with(prefix))
    {
        let message = format!("Grantway removes or sets the header `{name}` itself");
        return Err(Diagnostic::error(message).at(written.span));
    }
    Ok(name.into())
}
