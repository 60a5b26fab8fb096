//! The consent API, and its effect on the proxy.

mod expiry;
mod lifecycle;
mod permissions;
mod serving;
mod validation;

use grantway_testkit::{Database, merge};
use serde_json::{Value, json};

use crate::harness::{Gateway, each, token};
use crate::oauth::{Caller, string_at};

pub const NO_BODY: Value = Value::Null;

const CREATE_REQUEST: &str = "POST /_grantway/consent-requests";

pub fn rules(database: &Database) -> String {
    format!(
        "database: {}
apis: [consent]
data_types: {{ Notes: {{}}, Photos: {{}} }}
routes:
  /:owner:
    rule: {{ id: owner, client: own }}
    consent: owner
    /notes/**: {{ data: Notes }}
    /photos: {{ data: Photos }}",
        database.url
    )
}

/// The token of a data owner in the owners' own client.
pub fn owner(name: &str) -> String {
    token(json!({ "sub": name, "azp": "own", "scope": "owner.consent:manage" }))
}

/// The token of a client that acts for itself.
pub fn service(name: &str) -> String {
    token(json!({ "sub": name, "azp": name }))
}

/// The owner lets `app` read and write notes. Returns the consent's id.
pub async fn share(gateway: &Gateway, name: &str) -> String {
    let terms = json!({
        "owner": name,
        "grantee": { "client": "app" },
        "access": { "Notes": ["read", "write"] },
    });
    let owner = Caller::new(gateway, owner(name));

    let consent = owner.send("POST /_grantway/consents", terms, 201).await;
    string_at(&consent, "id")
}

/// The body of a valid consent request to Ann, with `changes` merged in.
fn request_body(changes: Value) -> Value {
    let valid = json!({
        "owner": "ann",
        "access": { "Notes": ["read", "write"], "Photos": ["read"] },
        "purpose": "Print",
        "statement": "<b>",
    });
    merge(valid, changes)
}

/// A gateway with [`rules`], the owner Ann, and the client `app`.
pub struct ConsentFixture {
    pub gateway: Gateway,
    pub ann: Caller,
    pub app: Caller,
}

impl ConsentFixture {
    pub async fn start(database: &Database) -> Self {
        let gateway = Gateway::start(&rules(database)).await;
        Self {
            ann: Caller::new(&gateway, owner("ann")),
            app: Caller::new(&gateway, service("app")),
            gateway,
        }
    }

    fn caller(&self, token: String) -> Caller {
        Caller::new(&self.gateway, token)
    }

    /// Creates a pending consent request, and returns its path.
    async fn request_consent(&self, requester: &Caller, changes: Value) -> String {
        let body = request_body(changes);
        let request = requester.send(CREATE_REQUEST, body, 201).await;

        let path = format!("/_grantway/consent-requests/{}", string_at(&request, "id"));
        let approval_url = format!("http://{}{path}", self.gateway.address);
        assert_eq!(request["status"], "pending", "{request}");
        assert_eq!(request["approval_url"], approval_url);
        path
    }

    /// Ann accepts the consent request at `path`, narrowed by `terms`.
    async fn accept(&self, path: &str, terms: Value) -> Value {
        let accept = format!("POST {path}/accept");
        let request = self.ann.send(&accept, terms, 200).await;

        assert_eq!(request["status"], "accepted", "{request}");
        request
    }

    /// The events in Ann's access log, newest first.
    async fn logged_events(&self) -> Vec<String> {
        let log = self.ann.get("/_grantway/access-log").await;
        each(&log, "event").into_iter().map(String::from).collect()
    }
}
