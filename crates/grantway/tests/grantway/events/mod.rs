//! Events, as the feed and the webhooks give them.

mod feed;
mod webhooks;

use grantway_testkit::Database;
use serde_json::{Value, json};

use crate::harness::{Gateway, token};
use crate::oauth::{Caller, string_at};

const RULES: &str = "apis: [consent, directory]
data_types: { Milk: {} }
routes: { /:owner: { data: Milk, consent: owner } }";

async fn start(database: &Database, more: &str) -> Gateway {
    Gateway::start(&format!("{RULES}\ndatabase: '{}'\n{more}", database.url)).await
}

fn owner(gateway: &Gateway, name: &str) -> Caller {
    Caller::new(
        gateway,
        token(json!({ "sub": name, "scope": "owner.consent:manage" })),
    )
}

fn app(gateway: &Gateway, name: &str) -> Caller {
    Caller::new(gateway, token(json!({ "sub": name, "client_id": name })))
}

fn terms(owner: &str, client: &str) -> Value {
    json!({ "owner": owner, "grantee": { "client": client }, "access": { "Milk": ["read"] } })
}

/// Returns the consent's id.
async fn grant(gateway: &Gateway, name: &str, client: &str) -> String {
    let consent = owner(gateway, name)
        .send("POST /_grantway/consents", terms(name, client), 201)
        .await;
    string_at(&consent, "id")
}

async fn revoke(gateway: &Gateway, name: &str, id: &str) {
    let request = format!("POST /_grantway/consents/{id}/revoke");
    owner(gateway, name).expect(&request, "200").await;
}

/// Each event as its type and its owner.
fn summaries<'a>(events: impl IntoIterator<Item = &'a Value>) -> Vec<String> {
    let summary = |event: &Value| {
        let owner = event["data"]["owner"].as_str().unwrap_or("-");
        format!("{} {owner}", string_at(event, "type"))
    };
    events.into_iter().map(summary).collect()
}
