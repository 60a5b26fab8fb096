//! The requests that grant, use and revoke a right. Each is recorded in the history.

use std::net::SocketAddr;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use grantway_testkit::now;
use reqwest::{Client, RequestBuilder, Response};
use serde_json::{Value, json};

use super::history::{Access, Change, Event, History, NO_RESPONSE, PUBLIC, kind_of};
use crate::harness::{Gateway, client, token};
use crate::oauth::{CLIENT_CREDENTIALS, FORM_CONTENT_TYPE, string_at};

/// In seconds. Tokens must outlast the longest run.
const TOKEN_LIFETIME: u64 = 86_400;

/// How long a client usually waits for an answer.
pub const PATIENCE: Duration = Duration::from_secs(8);

static ADMIN: LazyLock<String> = LazyLock::new(|| service_token("admin"));
pub static APP: LazyLock<String> = LazyLock::new(|| service_token("app"));

fn service_token(name: &str) -> String {
    token(json!({ "sub": name, "client_id": name, "exp": now() + TOKEN_LIFETIME }))
}

fn owner_token(name: &str) -> String {
    token(json!({ "sub": name, "scope": "owner.consent:manage", "exp": now() + TOKEN_LIFETIME }))
}

#[derive(Clone, Copy)]
pub enum RightKind {
    Consent,
    Role,
    Client,
}

#[derive(Clone)]
pub struct Right {
    pub name: String,
    /// The token of the caller that uses the right.
    pub holder_token: String,
    /// The token of the caller that may revoke it.
    revoker_token: String,
    /// The method and the path that revoke it.
    revoke_request: String,
}

/// A client of every node. A `node` parameter is the index of the one to call.
pub struct RecordingClient {
    pub nodes: Vec<SocketAddr>,
    http: Client,
    pub history: Arc<History>,
    counter: AtomicUsize,
}

impl RecordingClient {
    pub fn new(nodes: &[Gateway], history: Arc<History>) -> Self {
        Self {
            nodes: nodes.iter().map(|node| node.address).collect(),
            http: client().timeout(PATIENCE).build().unwrap(),
            history,
            counter: AtomicUsize::new(0),
        }
    }

    pub fn unique_number(&self) -> usize {
        self.counter.fetch_add(1, Ordering::SeqCst)
    }

    /// Tries once to grant a new right.
    pub async fn grant(&self, kind: RightKind, node: usize) -> Option<Right> {
        let number = self.unique_number();
        match kind {
            RightKind::Consent => self.grant_consent(format!("consent-{number}"), node).await,
            RightKind::Role => self.grant_role(format!("role-{number}"), node).await,
            RightKind::Client => self.grant_client(format!("client-{number}"), node).await,
        }
    }

    /// The owner `name` lets `app` read.
    async fn grant_consent(&self, name: String, node: usize) -> Option<Right> {
        let owner = owner_token(&name);
        let terms = json!({
            "owner": name,
            "grantee": { "client": "app" },
            "access": { "A": ["read"] },
        });
        let request = self.post(node, "/_grantway/consents", &owner, &terms);
        let consent = self.send_grant(&name, request).await?;

        let id = string_at(&consent, "id");
        Some(Right {
            name,
            holder_token: APP.clone(),
            revoker_token: owner,
            revoke_request: format!("POST /_grantway/consents/{id}/revoke"),
        })
    }

    /// The service `name` gets the role `staff`.
    async fn grant_role(&self, name: String, node: usize) -> Option<Right> {
        let roles = format!("/.identity/roles/{name}");
        let request = self.post(node, &roles, &ADMIN, &json!({ "role": "staff" }));
        self.send_grant(&name, request).await?;

        Some(Right {
            holder_token: service_token(&name),
            revoker_token: ADMIN.clone(),
            revoke_request: format!("DELETE {roles}/staff"),
            name,
        })
    }

    /// A new tenant `name` gets a client, and that client gets a token.
    async fn grant_client(&self, name: String, node: usize) -> Option<Right> {
        let tenant = json!({ "id": name, "name": name });
        send_unrecorded(self.post(node, "/_grantway/tenants", &ADMIN, &tenant)).await?;

        let clients = format!("/_grantway/tenants/{name}/clients");
        let request = self.post(node, &clients, &ADMIN, &json!({}));
        let credentials = self.send_grant(&name, request).await?;

        let id = string_at(&credentials, "client_id");
        let token_request = self
            .request(node, "POST /_grantway/token")
            .basic_auth(&id, credentials["client_secret"].as_str())
            .header("content-type", FORM_CONTENT_TYPE)
            .body(CLIENT_CREDENTIALS);
        let tokens = send_unrecorded(token_request).await?;

        Some(Right {
            name,
            holder_token: string_at(&tokens, "access_token"),
            revoker_token: ADMIN.clone(),
            revoke_request: format!("DELETE {clients}/{id}"),
        })
    }

    async fn send_grant(&self, right: &str, request: RequestBuilder) -> Option<Value> {
        let start = self.history.now();
        let response = request.send().await.ok();
        let response = response.filter(|response| response.status().is_success());

        self.history.record(Event::Change(Change {
            right: right.into(),
            is_grant: true,
            is_acknowledged: response.is_some(),
            start,
            end: self.history.now(),
        }));
        read_json(response?).await
    }

    /// Tries once to revoke a right. Returns whether the node acknowledged it within `patience`.
    pub async fn revoke(&self, right: &Right, node: usize, patience: Duration) -> bool {
        let request = self.request(node, &right.revoke_request).timeout(patience);

        let start = self.history.now();
        let response = request.bearer_auth(&right.revoker_token).send().await;
        // A 404 to a retry says that the right is gone, and a caller must be able to rely on that.
        let is_acknowledged = response
            .is_ok_and(|response| response.status().is_success() || response.status() == 404);

        self.history.record(Event::Change(Change {
            right: right.name.clone(),
            is_grant: false,
            is_acknowledged,
            start,
            end: self.history.now(),
        }));
        is_acknowledged
    }

    /// Sends a request that needs the right, and returns its status.
    pub async fn access(&self, right: &Right, node: usize) -> u16 {
        let name = &right.name;
        let path = format!("/{}/{name}/{}", kind_of(name), self.unique_number());
        let token = Some(right.holder_token.as_str());
        self.send_access(name, node, path, token).await
    }

    pub async fn access_public_route(&self, node: usize) {
        let path = format!("/plain/{}", self.unique_number());
        self.send_access(PUBLIC, node, path, None).await;
    }

    async fn send_access(
        &self,
        right: &str,
        node: usize,
        path: String,
        token: Option<&str>,
    ) -> u16 {
        let mut request = self.request(node, &format!("GET {path}"));
        if let Some(token) = token {
            request = request.bearer_auth(token);
        }

        let start = self.history.now();
        let status = match request.send().await {
            Ok(response) => response.status().as_u16(),
            Err(_) => NO_RESPONSE,
        };

        self.history.record(Event::Access(Access {
            right: right.into(),
            node,
            path,
            status,
            start,
            end: self.history.now(),
        }));
        status
    }

    fn request(&self, node: usize, request: &str) -> RequestBuilder {
        let (method, path) = request.split_once(' ').unwrap();
        let url = format!("http://{}{path}", self.nodes[node]);
        self.http.request(method.parse().unwrap(), url)
    }

    fn post(&self, node: usize, path: &str, token: &str, body: &Value) -> RequestBuilder {
        let request = self.request(node, &format!("POST {path}"));
        request.bearer_auth(token).json(body)
    }
}

/// The body of a successful response, for a request that the checker has no interest in.
async fn send_unrecorded(request: RequestBuilder) -> Option<Value> {
    let response = request.send().await.ok()?;
    read_json(response.error_for_status().ok()?).await
}

/// Returns `None` if the body is cut off, and null if it is not JSON.
async fn read_json(response: Response) -> Option<Value> {
    let body = response.bytes().await.ok()?;
    Some(serde_json::from_slice(&body).unwrap_or_default())
}
