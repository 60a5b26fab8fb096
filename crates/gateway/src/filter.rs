//! The HTTP around a reply whose items are decided: nothing in it may tell of one that was dropped.

use bytes::Bytes;
use grantway_guard::{Code, ConsentWatch, Denial};
use http::{HeaderMap, HeaderValue, Method, Response, StatusCode, header, request, response};

use crate::buffer::{Unread, collect};
use crate::config::Config;
use crate::reply::{PIECE, Reply};

/// A part, a compressed copy or "not modified" could not be filtered, and each would tell something of the whole.
pub(crate) fn ask_for_whole(headers: &mut HeaderMap) {
    remove_if(headers, |name| {
        name.starts_with("if-") || matches!(name, "range" | "request-range" | "upgrade" | "a-im")
    });
    headers.insert(
        header::ACCEPT_ENCODING,
        HeaderValue::from_static("identity"),
    );
}

/// The GET that reads an item before it is changed.
pub(crate) fn as_get(change: &request::Parts) -> request::Parts {
    let mut head = change.clone();
    head.method = Method::GET;
    remove_if(&mut head.headers, |name| {
        name.starts_with("content-") || matches!(name, "idempotency-key" | "digest")
    });
    head.headers
        .insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
    head
}

pub(crate) fn is_encoded(headers: &HeaderMap) -> bool {
    headers
        .get_all(header::CONTENT_ENCODING)
        .iter()
        .any(|coding| !coding.as_bytes().eq_ignore_ascii_case(b"identity"))
}

/// Of a reply that is no success only the status is passed on, since its body was never decided on.
pub(crate) async fn read(
    response: Response<Reply>,
    config: &Config,
) -> Result<Response<Bytes>, Denial> {
    let (head, body) = response.into_parts();
    match head.status {
        StatusCode::NOT_FOUND | StatusCode::GONE => {
            return Err(Denial::not_found().because("the upstream has no such thing"));
        }
        status if status.is_client_error() => {
            let mut denial = Denial::new(Code::UpstreamRefused, "the upstream refused the request");
            denial.status = status.as_u16();
            return Err(denial);
        }
        status if !status.is_success() || status == StatusCode::PARTIAL_CONTENT => {
            return Err(Denial::unfilterable(format_args!("its status is {status}")));
        }
        _ if is_encoded(&head.headers) => {
            return Err(Denial::unfilterable(
                "it is compressed, which was not asked for",
            ));
        }
        _ => {}
    }
    let limit = config.limits.filtered_reply;
    let body = collect(body, limit, config)
        .await
        .map_err(|why| match why {
            Unread::TooLarge => Denial::new(
                Code::BadGateway,
                format!("the reply is larger than {limit} (`limits.filtered_reply`)"),
            ),
            Unread::NoRoom => why.denial("filtered_reply", limit),
            Unread::Silent | Unread::Broken => Denial::unfilterable("it broke off"),
        })?;
    Ok(Response::from_parts(head, body))
}

/// A list loses whatever was worked out from all its items, also where none was dropped.
pub(crate) fn reply(
    mut head: response::Parts,
    body: Bytes,
    is_list: bool,
    watch: Option<ConsentWatch>,
) -> Response<Reply> {
    let tells_of_all = |name: &str| {
        matches!(
            name,
            "etag" | "last-modified" | "content-range" | "content-md5"
        ) || name.contains("total")
            || ["digest", "signature", "count"]
                .iter()
                .any(|word| name.split('-').any(|part| part == *word))
    };
    remove_if(&mut head.headers, |name| {
        matches!(name, "accept-ranges" | "trailer" | "content-length")
            || (is_list && tells_of_all(name))
    });
    if head.status != StatusCode::NO_CONTENT {
        head.headers
            .insert(header::CONTENT_LENGTH, body.len().into());
    }
    // What is left depends on the caller and the moment.
    head.headers
        .insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    Response::from_parts(
        head,
        match watch {
            Some(watch) if body.len() > PIECE => Reply::Watched(body, watch),
            _ => Reply::Whole(body),
        },
    )
}

fn remove_if(headers: &mut HeaderMap, goes: impl Fn(&str) -> bool) {
    for name in headers
        .keys()
        .filter(|name| goes(name.as_str()))
        .cloned()
        .collect::<Vec<_>>()
    {
        headers.remove(name);
    }
}
