//! The headers of a response whose items have been decided.
//!
//! Nothing that reaches the client may reveal an item that was removed.

use bytes::Bytes;
use grantway_guard::Permit;
use grantway_policy::Totals;
use http::{HeaderMap, HeaderValue, Response, StatusCode, header};

use super::headers::remove_matching;
use crate::body::ResponseBody;

/// What the client gets of the upstream's response, now that it has been decided on.
pub(super) fn filtered_response(
    response: Response<Bytes>,
    mut permit: Permit,
) -> Response<ResponseBody> {
    let (mut head, mut body) = response.into_parts();

    // A list loses the headers that describe all its items, even if no item was removed.
    if let Some(filtered) = permit.take_filtered() {
        body = filtered.body.into();
        remove_matching(&mut head.headers, describes_unfiltered_body);
        hide_totals(&mut head.headers, filtered.totals);
    }

    remove_matching(&mut head.headers, |name| {
        matches!(name, "accept-ranges" | "trailer" | "content-length") || replaces_body(name)
    });
    if head.status != StatusCode::NO_CONTENT {
        let length = HeaderValue::from(body.len());
        head.headers.insert(header::CONTENT_LENGTH, length);
    }

    // What is left depends on who asks, and when.
    let no_store = HeaderValue::from_static("no-store");
    head.headers.insert(header::CACHE_CONTROL, no_store);

    let watch = permit.forwarding().watch().cloned();
    Response::from_parts(head, ResponseBody::buffered(body, watch))
}

fn describes_unfiltered_body(name: &str) -> bool {
    matches!(name, "etag" | "last-modified" | "content-md5")
        || name
            .split('-')
            .any(|word| matches!(word, "digest" | "signature"))
}

/// Whether the header makes a proxy in front serve a file in place of the body that was decided on.
fn replaces_body(name: &str) -> bool {
    matches!(
        name,
        "x-accel-redirect" | "x-sendfile" | "x-lighttpd-send-file" | "x-reproxy-url"
    )
}

fn hide_totals(headers: &mut HeaderMap, totals: Totals) {
    match totals {
        Totals::Shown => {}
        Totals::Hidden => remove_matching(headers, is_total),
        Totals::HiddenWithLastLink => {
            remove_matching(headers, |name| {
                name != "link" && !says_nothing_of_rows(name)
            });
            remove_last_link(headers);
        }
        Totals::HiddenWithAllLinks => remove_matching(headers, |name| !says_nothing_of_rows(name)),
    }
}

fn is_total(name: &str) -> bool {
    name == "content-range"
        || name.contains("total")
        || name.split(['-', '_']).any(|word| word == "count")
}

/// The headers that stay under `keep: []`. Any other could be a count or a cursor.
fn says_nothing_of_rows(name: &str) -> bool {
    const NAMES: &[&str] = &[
        "allow",
        "content-language",
        "content-security-policy",
        "content-type",
        "date",
        "deprecation",
        "odata-version",
        "referrer-policy",
        "retry-after",
        "set-cookie",
        "strict-transport-security",
        "sunset",
        "vary",
        "www-authenticate",
        "x-content-type-options",
        "x-frame-options",
        "x-request-id",
    ];
    const PREFIXES: &[&str] = &[
        "access-control-",
        "cross-origin-",
        "ratelimit",
        "x-ratelimit-",
    ];

    NAMES.contains(&name) || PREFIXES.iter().any(|prefix| name.starts_with(prefix))
}

fn remove_last_link(headers: &mut HeaderMap) {
    let mut kept = Vec::new();

    for value in headers.get_all(header::LINK) {
        // An address can hold a comma, and cannot hold `<`.
        for link in value.to_str().unwrap_or_default().split('<').skip(1) {
            let link = link.trim_end_matches([',', ' ']);
            if let Some((_, parameters)) = link.split_once('>')
                && !parameters.to_ascii_lowercase().contains("last")
            {
                kept.push(format!("<{link}"));
            }
        }
    }

    headers.remove(header::LINK);
    if !kept.is_empty()
        && let Ok(links) = HeaderValue::try_from(kept.join(", "))
    {
        headers.insert(header::LINK, links);
    }
}
