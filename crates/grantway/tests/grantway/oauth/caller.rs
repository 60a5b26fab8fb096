//! An API client with a bearer token, whose failed assertions say who sent what.

use std::net::SocketAddr;

use reqwest::{Client, RequestBuilder};
use serde_json::Value;

use super::jwt_claims;
use crate::harness::{Gateway, outcome, send};

/// Every `request` parameter is a method and a path, such as `GET /ann/notes`.
pub struct Caller {
    client: Client,
    address: SocketAddr,
    pub token: String,
}

impl Caller {
    pub fn new(gateway: &Gateway, token: impl Into<String>) -> Self {
        Self {
            client: gateway.client.clone(),
            address: gateway.address,
            token: token.into(),
        }
    }

    pub fn request(&self, request: &str) -> RequestBuilder {
        let (method, path) = request.split_once(' ').unwrap();
        let url = format!("http://{}{path}", self.address);

        self.client
            .request(method.parse().unwrap(), url)
            .bearer_auth(&self.token)
    }

    /// The status, followed by the problem's code if there is one: `403 forbidden`.
    pub async fn outcome(&self, request: &str) -> String {
        outcome(self.request(request)).await
    }

    /// Sends a request without a body, and asserts its [outcome](Self::outcome).
    pub async fn expect(&self, request: &str, expected: &str) {
        let actual = self.outcome(request).await;
        assert_eq!(actual, expected, "{request} by {}", jwt_claims(&self.token));
    }

    /// Sends `body` as JSON unless it is null, asserts the status, and returns the response body.
    pub async fn send(&self, request: &str, body: Value, expected_status: u16) -> Value {
        let mut builder = self.request(request);
        if !body.is_null() {
            builder = builder.json(&body);
        }

        let (status, response) = send(builder).await;

        assert_eq!(
            status,
            expected_status,
            "{request} with {body} by {} returned {response}",
            jwt_claims(&self.token)
        );
        response
    }

    /// The body of a GET, which must succeed.
    pub async fn get(&self, path: &str) -> Value {
        self.send(&format!("GET {path}"), Value::Null, 200).await
    }
}
