//! What the issuer's tests share: asking for tokens, and reading them.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use reqwest::RequestBuilder;
use serde_json::Value;

use crate::harness::{Gateway, send};

pub const FOR_ITSELF: &str = "grant_type=client_credentials";

/// 0 is the header, and 1 the claims.
pub fn part(token: &str, position: usize) -> Value {
    serde_json::from_slice(
        &URL_SAFE_NO_PAD
            .decode(token.split('.').nth(position).unwrap())
            .unwrap(),
    )
    .unwrap()
}

#[track_caller]
pub fn text(value: &Value, member: &str) -> String {
    value[member]
        .as_str()
        .unwrap_or_else(|| panic!("no `{member}` in {value}"))
        .into()
}

/// The status, followed by RFC 6749's name of the error.
pub fn verdict((status, body): (u16, Value)) -> String {
    format!("{status} {}", body["error"].as_str().unwrap_or_default())
        .trim_end()
        .into()
}

impl Gateway {
    pub fn form(&self, endpoint: &str, form: &str) -> RequestBuilder {
        let request = self.request(&format!("POST /_grantway/{endpoint}"));
        request
            .header("content-type", "application/x-www-form-urlencoded")
            .body(form.to_owned())
    }

    pub async fn ask_token(&self, client: &str, secret: &str, form: &str) -> (u16, Value) {
        send(self.form("token", form).basic_auth(client, Some(secret))).await
    }

    pub async fn token_of(&self, client: &str, secret: &str) -> String {
        text(
            &self.ask_token(client, secret, FOR_ITSELF).await.1,
            "access_token",
        )
    }

    /// For what the directory answers when it has made a client.
    pub async fn token_for(&self, client: &Value) -> String {
        self.token_of(&text(client, "client_id"), &text(client, "client_secret"))
            .await
    }

    pub async fn key_ids(&self) -> Vec<String> {
        let (_, set) = send(self.request("GET /_grantway/token/keys")).await;
        set["keys"]
            .as_array()
            .unwrap()
            .iter()
            .map(|key| text(key, "kid"))
            .collect()
    }
}
