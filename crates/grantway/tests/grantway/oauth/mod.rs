//! Helpers that request tokens, read them, and call the gateway with them.

mod caller;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use reqwest::RequestBuilder;
use serde_json::Value;

pub use self::caller::Caller;
use crate::harness::{Gateway, send};

pub const CLIENT_CREDENTIALS: &str = "grant_type=client_credentials";
pub const FORM_CONTENT_TYPE: &str = "application/x-www-form-urlencoded";

pub fn jwt_header(token: &str) -> Value {
    decode_segment(token, 0)
}

pub fn jwt_claims(token: &str) -> Value {
    decode_segment(token, 1)
}

fn decode_segment(token: &str, index: usize) -> Value {
    let segment = token.split('.').nth(index).unwrap();
    let json = URL_SAFE_NO_PAD.decode(segment).unwrap();
    serde_json::from_slice(&json).unwrap()
}

/// The member of a JSON object, which must be a string.
#[track_caller]
pub fn string_at(object: &Value, member: &str) -> String {
    match object[member].as_str() {
        Some(text) => text.to_owned(),
        None => panic!("no string `{member}` in {object}"),
    }
}

/// The status, followed by the RFC 6749 error code if there is one: `400 invalid_grant`.
pub fn oauth_outcome((status, body): (u16, Value)) -> String {
    match body["error"].as_str() {
        Some(error) => format!("{status} {error}"),
        None => status.to_string(),
    }
}

#[track_caller]
pub fn assert_not_logged(gateway: &Gateway, secret: &str) {
    for line in gateway.process.lines() {
        assert!(!line.contains(secret), "`{secret}` is in the log: {line}");
    }
}

impl Gateway {
    /// A form POST to one of the issuer's endpoints, such as `token` or `revoke`.
    pub fn oauth_request(&self, endpoint: &str, form: &str) -> RequestBuilder {
        self.request(&format!("POST /_grantway/{endpoint}"))
            .header("content-type", FORM_CONTENT_TYPE)
            .body(form.to_owned())
    }

    /// Calls the token endpoint without an `Authorization` header.
    pub async fn post_token_form(&self, form: &str) -> (u16, Value) {
        send(self.oauth_request("token", form)).await
    }

    /// Calls the token endpoint with HTTP Basic client authentication.
    pub async fn request_token(&self, client: &str, secret: &str, form: &str) -> (u16, Value) {
        let request = self.oauth_request("token", form);
        send(request.basic_auth(client, Some(secret))).await
    }

    /// An access token from the client credentials grant.
    pub async fn token_of(&self, client: &str, secret: &str) -> String {
        let (_, response) = self.request_token(client, secret, CLIENT_CREDENTIALS).await;
        string_at(&response, "access_token")
    }

    /// Like [`Self::token_of`], for the credentials with which the directory created a client.
    pub async fn token_for(&self, credentials: &Value) -> String {
        let client = string_at(credentials, "client_id");
        let secret = string_at(credentials, "client_secret");
        self.token_of(&client, &secret).await
    }

    /// The ids of the keys in the published JWKS.
    pub async fn key_ids(&self) -> Vec<String> {
        let (_, jwks) = send(self.request("GET /_grantway/token/keys")).await;
        let keys = jwks["keys"].as_array().unwrap();
        keys.iter().map(|key| string_at(key, "kid")).collect()
    }
}
