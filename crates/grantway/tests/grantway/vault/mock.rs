//! A mock Azure Key Vault with one key, `k`. It challenges, pages and throttles.

use std::sync::{Arc, Mutex, MutexGuard};

use grantway_testkit::{Body, base64url, ok_response};
use http::request::Parts;
use http::{Request, Response};
use http_body_util::BodyExt;
use hyper::body::Incoming;
use serde_json::{Value, json};

use super::key_version::KeyVersion;
use crate::harness::Folder;
use crate::oauth::string_at;
use crate::tls::{identity, serve_tls};

pub const CLIENT_SECRET: &str = "hush";
const PAGE_SIZE: usize = 25;

#[derive(Default)]
pub struct VaultState {
    /// A version's name is its index.
    pub versions: Vec<KeyVersion>,
    /// How many of the next signing requests get a 429.
    pub signatures_to_throttle: usize,
    pub is_down: bool,
    /// It then refuses to create software keys.
    pub is_managed_hsm: bool,
    pub forbids_creating: bool,
    pub challenges_sent: usize,
}

#[derive(Clone, Default)]
pub struct MockVault(Arc<Mutex<VaultState>>);

impl MockVault {
    pub fn state(&self) -> MutexGuard<'_, VaultState> {
        self.0.lock().unwrap()
    }

    /// Serves HTTPS with a certificate that it writes to `vault.crt`. Returns its URL.
    pub async fn serve(&self, folder: &Folder) -> String {
        let identity = identity(folder, "vault", "127.0.0.1");
        let vault = self.clone();
        let handler = move |request| vault.clone().handle(request);

        let address = serve_tls(&identity, "http/1.1", None, handler).await;
        format!("https://{address}")
    }

    async fn handle(self, request: Request<Incoming>) -> Response<Body> {
        let (head, body) = request.into_parts();
        let body = body.collect().await.unwrap().to_bytes();

        self.state().respond(&head, &body)
    }
}

impl VaultState {
    fn respond(&mut self, head: &Parts, body: &[u8]) -> Response<Body> {
        let origin = format!("https://{}", head.headers["host"].to_str().unwrap());

        let credential = format!("client_secret={CLIENT_SECRET}");
        let has_client_secret = String::from_utf8_lossy(body).contains(&credential);
        if head.uri.path() == "/tenant/oauth2/v2.0/token" {
            return access_token_response(has_client_secret);
        }

        if self.is_down {
            return error_response(503, "ServiceUnavailable");
        }

        let authorization = head.headers.get("authorization");
        if authorization.is_none_or(|value| value != "Bearer pass") {
            self.challenges_sent += 1;
            return challenge_response(&origin);
        }

        let body = serde_json::from_slice(body).unwrap_or_default();
        self.key_operation(head, &body, &format!("{origin}/keys/k"))
    }

    fn key_operation(&mut self, head: &Parts, body: &Value, key_url: &str) -> Response<Body> {
        let segments: Vec<_> = head.uri.path().split('/').skip(1).collect();

        let result = match segments[..] {
            ["keys", "k", "create"] if self.forbids_creating => {
                return error_response(403, "Forbidden");
            }
            ["keys", "k", "create"] => {
                let key_type = string_at(body, "kty");
                if self.is_managed_hsm && !key_type.ends_with("-HSM") {
                    return error_response(400, "BadParameter");
                }

                let version = KeyVersion::generate(&key_type, body["key_size"].as_u64());
                self.versions.push(version);
                self.key_bundle(key_url, self.versions.len() - 1)
            }
            _ if self.versions.is_empty() => return error_response(404, "KeyNotFound"),
            ["keys", "k", "versions"] => self.versions_page(key_url, head.uri.query().unwrap()),
            ["keys", "k", _, "sign"] if self.signatures_to_throttle > 0 => {
                self.signatures_to_throttle -= 1;
                return error_response(429, "Throttled");
            }
            ["keys", "k", version, "sign"] => {
                let index: usize = version.parse().unwrap();
                if !self.versions[index].can_sign() {
                    return error_response(403, "Forbidden");
                }

                let signature = base64url(self.versions[index].sign(body));
                json!({ "kid": format!("{key_url}/{version}"), "value": signature })
            }
            ["keys", "k", version] => {
                let index: usize = version.parse().unwrap();
                if !self.versions[index].is_enabled {
                    return error_response(403, "Forbidden");
                }
                self.key_bundle(key_url, index)
            }
            _ => return error_response(404, "NotFound"),
        };
        json_response(200, &result)
    }

    fn key_bundle(&self, key_url: &str, version: usize) -> Value {
        self.versions[version].bundle(&format!("{key_url}/{version}"))
    }

    fn versions_page(&self, key_url: &str, query: &str) -> Value {
        let skip = query.split('&').find_map(|pair| pair.strip_prefix("skip="));
        let start: usize = skip.map_or(0, |skip| skip.parse().unwrap());
        let end = self.versions.len().min(start + PAGE_SIZE);

        let bundles: Vec<_> = (start..end)
            .map(|version| self.key_bundle(key_url, version))
            .collect();
        let mut page = json!({ "value": bundles, "nextLink": null });
        if end < self.versions.len() {
            page["nextLink"] = format!("{key_url}/versions?skip={end}").into();
        }
        page
    }
}

fn json_response(status: u16, body: &Value) -> Response<Body> {
    let mut response = ok_response(body.to_string());
    *response.status_mut() = status.try_into().unwrap();

    let headers = response.headers_mut();
    headers.insert("content-type", "application/json".parse().unwrap());
    if status != 401 {
        headers.insert("retry-after", "1".parse().unwrap());
    }
    response
}

fn error_response(status: u16, code: &str) -> Response<Body> {
    let error = json!({ "error": { "code": code, "message": code } });
    json_response(status, &error)
}

fn access_token_response(has_client_secret: bool) -> Response<Body> {
    if !has_client_secret {
        let description = "AADSTS7000215: Invalid client secret provided.";
        let error = json!({ "error": "invalid_client", "error_description": description });
        return json_response(401, &error);
    }

    let token = json!({
        "token_type": "Bearer",
        "access_token": "pass",
        "expires_in": 3600,
        "ext_expires_in": 3600,
    });
    json_response(200, &token)
}

fn challenge_response(origin: &str) -> Response<Body> {
    let challenge =
        format!(r#"Bearer authorization="{origin}/tenant", resource="https://vault.azure.net""#);

    let mut response = error_response(401, "Unauthorized");
    let headers = response.headers_mut();
    headers.insert("www-authenticate", challenge.parse().unwrap());
    response
}
