//! Sending requests and reading responses.

use std::time::Duration;

use reqwest::{Client, ClientBuilder, RequestBuilder, Response};
use serde_json::Value;

/// A client that uses no proxy and trusts no certificate. Its timeout only ends a test that hangs.
pub fn client() -> ClientBuilder {
    Client::builder()
        .no_proxy()
        .tls_certs_only([])
        .timeout(Duration::from_secs(120))
}

/// The status, and the body as JSON. A body that is not JSON is null.
pub async fn send(request: RequestBuilder) -> (u16, Value) {
    let response = request.send().await.unwrap();
    let status = response.status().as_u16();
    (status, response.json().await.unwrap_or_default())
}

/// The status, followed by the code of a denial: `200` or `403 forbidden`.
pub async fn outcome(request: RequestBuilder) -> String {
    let (status, body) = send(request).await;
    match body["code"].as_str() {
        Some(code) => format!("{status} {code}"),
        None => status.to_string(),
    }
}

pub fn header_of<'a>(response: &'a Response, name: &str) -> Option<&'a str> {
    let value = response.headers().get(name)?;
    Some(value.to_str().unwrap())
}

/// The JSON body of a raw response.
#[track_caller]
pub fn body_of(response: &str) -> Value {
    let Some((_, body)) = response.split_once("\r\n\r\n") else {
        panic!("this response has no body: {response:?}");
    };
    serde_json::from_str(body).unwrap_or_else(|error| panic!("{error} in:\n{response}"))
}

/// One member of each entry in a list, or in a page of one. It is `-` where it is not a string.
#[track_caller]
pub fn each<'a>(list: &'a Value, member: &str) -> Vec<&'a str> {
    let Some(entries) = list.get("items").unwrap_or(list).as_array() else {
        panic!("this is not a list: {list}");
    };
    entries
        .iter()
        .map(|entry| entry[member].as_str().unwrap_or("-"))
        .collect()
}
