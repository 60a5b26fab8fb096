//! `/decide/…`. The path says which headers name the request, so a client's own spelling of the others counts for nothing.

use bytes::Bytes;
use grantway_guard::{Code, Denial};
use http::request::Parts;
use http::{HeaderMap, HeaderName, Response};

use super::{Asked, for_proxy};
use crate::context::Connection;

const ORIGINAL_METHOD: HeaderName = HeaderName::from_static("x-original-method");
const ORIGINAL_URI: HeaderName = HeaderName::from_static("x-original-uri");
const ORIGINAL_URL: HeaderName = HeaderName::from_static("x-original-url");
const FORWARDED_METHOD: HeaderName = HeaderName::from_static("x-forwarded-method");
const FORWARDED_URI: HeaderName = HeaderName::from_static("x-forwarded-uri");

pub(crate) async fn answer(head: &Parts, connection: &Connection) -> Response<Bytes> {
    for_proxy(asked(head), &head.headers, connection).await
}

fn asked(head: &Parts) -> Result<Asked<'_>, Denial> {
    let required = |name| {
        only(&head.headers, &name)?.ok_or_else(|| invalid(format!("the proxy sent no `{name}`")))
    };
    match head.uri.path() {
        "/decide/nginx" => Ok(Asked {
            method: required(ORIGINAL_METHOD)?,
            target: original_target(&head.headers)?,
        }),
        "/decide/traefik" | "/decide/caddy" => Ok(Asked {
            method: required(FORWARDED_METHOD)?,
            target: required(FORWARDED_URI)?,
        }),
        _ => {
            let target = head
                .uri
                .path_and_query()
                .and_then(|whole| whole.as_str().strip_prefix("/decide/envoy"));
            let unknown = || {
                invalid(
                    "ask at /decide/nginx, /decide/traefik, /decide/caddy, or /decide/envoy and the path"
                        .into(),
                )
            };
            Ok(Asked {
                method: head.method.as_str(),
                target: target
                    .filter(|path| path.starts_with('/'))
                    .ok_or_else(unknown)?,
            })
        }
    }
}

/// A proxy sets one of the two. The other can only be the client's, and nothing tells which is which.
fn original_target(headers: &HeaderMap) -> Result<&str, Denial> {
    let in_url = only(headers, &ORIGINAL_URL)?.map(without_origin);
    match (only(headers, &ORIGINAL_URI)?, in_url) {
        (Some(uri), Some(url)) if uri != url => Err(invalid(
            "`x-original-uri` and `x-original-url` differ".into(),
        )),
        (uri, url) => uri.or(url).ok_or_else(|| {
            invalid("the proxy sent neither `x-original-uri` nor `x-original-url`".into())
        }),
    }
}

/// The host is the client's word. One with a `?` or `#` in it must not hide the path, so such a URL is left whole, and is refused.
fn without_origin(url: &str) -> &str {
    let rest = url.strip_prefix("https://").or(url.strip_prefix("http://"));
    let parts = rest.and_then(|rest| rest.split_at_checked(rest.find('/')?));
    parts
        .filter(|(host, _)| !host.contains(['?', '#']))
        .map_or(url, |(_, target)| target)
}

fn only<'a>(headers: &'a HeaderMap, name: &HeaderName) -> Result<Option<&'a str>, Denial> {
    let mut values = headers.get_all(name).into_iter();
    let text = values.next().map(|value| {
        str::from_utf8(value.as_bytes())
            .ok()
            .filter(|_| values.next().is_none())
    });
    text.map(|text| {
        text.ok_or_else(|| invalid(format!("`{name}` is given twice, or is not UTF-8")))
    })
    .transpose()
}

fn invalid(why: String) -> Denial {
    Denial::new(Code::InvalidRequest, why)
}
