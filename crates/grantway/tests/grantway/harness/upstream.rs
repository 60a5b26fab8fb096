//! The usual upstream of the tests.

use bytes::Bytes;
use grantway_testkit::{Body, ok_response};
use http::{HeaderMap, Request, Response};
use http_body_util::BodyExt;
use serde_json::{Map, Value, json};

/// Responds with the request that it received, as JSON.
pub async fn echo(request: Request<impl hyper::body::Body<Data = Bytes>>) -> Response<Body> {
    let (head, body) = request.into_parts();
    let body = body.collect().await.unwrap_or_default();

    let seen = json!({
        "method": head.method.as_str(),
        "uri": head.uri.to_string(),
        "version": format!("{:?}", head.version),
        "headers": headers_as_json(&head.headers),
        "has_trailers": body.trailers().is_some(),
        "body": String::from_utf8_lossy(&body.to_bytes()),
    });
    ok_response(seen.to_string())
}

/// The values of a repeated header are joined by ` | `.
fn headers_as_json(headers: &HeaderMap) -> Map<String, Value> {
    let mut members = Map::new();
    for name in headers.keys() {
        let values: Vec<&str> = headers
            .get_all(name)
            .iter()
            .map(|value| value.to_str().unwrap())
            .collect();
        members.insert(name.to_string(), values.join(" | ").into());
    }
    members
}
