//! The data in every fixture: how it is created, and how it is checked.

use grantway_testkit::Database;
use serde_json::{Value, json};

use crate::directory::run_ok;
use crate::harness::{Gateway, HOOK_SECRET, token};
use crate::oauth::{Caller, string_at};
use crate::sign_in::{authorization_url, code_exchange_form};
use crate::user_agent::{UserAgent, add_user};

const RULES: &str = "public_url: http://api.example
apis: [consent, portal]
issuer:
  audience: api
  token_lifetime: 100years
  signing: { secret: the-fixtures-keys-are-under-this-secret, rotate_every: 100years }
  refresh_lifetime: 100years
  clients: { web: { redirect_uris: 'https://app.example/cb' } }
permissions: [{ id: 1, claim: view, since: 2026-01-01, kinds: farm }]
data_types: { A: {}, B: {} }
routes:
  /data/:owner: { data: A, consent: owner }
  /staff: { role: staff }
  /tenant/:id: { tenant: id }";

pub async fn start_gateway(database: &Database) -> Gateway {
    let webhook = format!("{{ url: 'http://127.0.0.1:1', secret: {HOOK_SECRET} }}");
    Gateway::start(&format!(
        "{RULES}\nwebhooks: {{ down: {webhook} }}\ndatabase: '{}'",
        database.url
    ))
    .await
}

fn owner(gateway: &Gateway, name: &str) -> Caller {
    let claims = json!({ "sub": name, "scope": "owner.consent:manage" });
    Caller::new(gateway, token(claims))
}

fn service(gateway: &Gateway, name: &str) -> Caller {
    Caller::new(gateway, token(json!({ "sub": name, "client_id": name })))
}

/// Puts something into every table. Returns the expectations that [`assert_intact`] takes.
pub async fn populate(gateway: &Gateway) -> Value {
    populate_consents(gateway).await;
    let secrets = populate_directory(gateway).await;

    json!({ "secrets": secrets, "shown": snapshot(gateway).await })
}

/// Returns the consent's id.
async fn grant(gateway: &Gateway, owner_name: &str, client: &str) -> String {
    let terms = json!({
        "owner": owner_name,
        "grantee": { "client": client },
        "access": { "A": ["read"], "B": ["write"] },
        "purpose": "Käse, \"frisch\" \\ 'n' 🧀",
        "statement": "One\nTwo",
        "expires_at": "2999-01-01T00:00:00Z",
    });
    let caller = owner(gateway, owner_name);

    let consent = caller.send("POST /_grantway/consents", terms, 201).await;
    string_at(&consent, "id")
}

/// A revoked consent, an active one, an erased owner, a pending request, and access records.
async fn populate_consents(gateway: &Gateway) {
    let revoked = grant(gateway, "ann", "old").await;
    run_ok(&gateway.folder, &["consent", "revoke", &revoked]);

    grant(gateway, "ann", "app").await;
    grant(gateway, "gone", "app").await;
    run_ok(&gateway.folder, &["consent", "erase", "gone"]);

    let create = "POST /_grantway/consent-requests";
    let request = json!({ "owner": "ann", "access": { "B": ["read"] } });
    service(gateway, "new").send(create, request, 201).await;

    for client in ["app", "old", "old"] {
        service(gateway, client).outcome("GET /data/ann").await;
    }
}

/// A role, a tenant, a membership, a session and a client. Returns the client's credentials.
async fn populate_directory(gateway: &Gateway) -> Value {
    let run = |args: &[&str]| run_ok(&gateway.folder, args);

    run(&["role", "add", "bob", "staff"]);
    run(&["tenant", "add", "Acme", "--id", "acme", "--kind", "farm"]);
    let viewer = run(&["user-role", "add", "Viewer", "view", "--kind", "farm"]);
    run(&["user-role", "assign", "acme", "ann", &viewer]);

    add_user(gateway, "ann");
    let mut ann = UserAgent::new(gateway);
    ann.open("/_grantway/portal").await;
    ann.sign_in("ann").await;
    ann.expect(200, &[]);
    populate_connections(gateway, &mut ann).await;

    let client = gateway.folder.run(&["client", "add", "acme"]).json();
    json!({
        "id": client["client_id"],
        "secret": client["client_secret"],
        "token": gateway.token_for(&client).await,
    })
}

/// An authorization, a block, an address, an invitation and a narrowed consent.
async fn populate_connections(gateway: &Gateway, ann: &mut UserAgent) {
    ann.open(&authorization_url("web", "openid")).await;
    ann.submit("allow=yes").await;
    let (status, tokens) = gateway
        .post_token_form(&code_exchange_form("web", ann))
        .await;
    assert_eq!(status, 200, "{tokens}");

    ann.open("/_grantway/portal/sharing").await;
    ann.submit("block=client:pest").await;
    run_ok(
        &gateway.folder,
        &["user", "email", "ann", "ann@farm.example"],
    );

    let invite = "POST /_grantway/consent-invitations";
    let body = json!({ "access": { "A": ["read"] } });
    service(gateway, "app").send(invite, body, 201).await;

    let only = json!({ "A": { "resources": ["m1"], "from": "2025-01-01T00:00:00Z" } });
    let body = json!({ "owner": "ann", "grantee": { "client": "partial" }, "access": { "A": ["read"] }, "only": only });
    owner(gateway, "ann")
        .send("POST /_grantway/consents", body, 201)
        .await;
}

/// Everything that the commands and the API show.
async fn snapshot(gateway: &Gateway) -> Value {
    let ann = owner(gateway, "ann");
    let from_api = async |path| gateway.all_pages(&ann.token, path).await;
    let from_command = |command: &str| {
        let args: Vec<_> = command.split(' ').chain(["--json"]).collect();
        gateway.folder.run(&args).json()
    };

    let log = from_api("/_grantway/access-log").await;
    let listed = from_api("/_grantway/consent-requests").await;
    let mut requests = Vec::new();
    for request in listed.as_array().unwrap() {
        requests.push([&request["id"], &request["status"], &request["access"]]);
    }

    let directory_commands = [
        "tenant list",
        "client list",
        "user list",
        "user-role list",
        "key list",
        "audit-log",
    ];
    json!({
        "log": log,
        "invitations": gateway.all_pages(&service(gateway, "app").token, "/_grantway/consent-invitations").await,
        "requests": requests,
        "consents": from_command("consent list"),
        "directory": directory_commands.map(from_command),
    })
}

/// Whether `actual` is `expected`, apart from object members that a later release has added.
fn is_superset(actual: &Value, expected: &Value) -> bool {
    match (actual, expected) {
        (Value::Object(actual), Value::Object(expected)) => {
            expected.iter().all(|(name, expected)| {
                let actual = actual.get(name);
                actual.is_some_and(|actual| is_superset(actual, expected))
            })
        }
        (Value::Array(actual), Value::Array(expected)) => {
            let mut pairs = actual.iter().zip(expected);
            actual.len() == expected.len()
                && pairs.all(|(actual, expected)| is_superset(actual, expected))
        }
        _ => actual == expected,
    }
}

/// Asserts that what [`populate`] stored is still listed, and still has its effect.
pub async fn assert_intact(gateway: &Gateway, expected: &Value) {
    let actual = snapshot(gateway).await;
    let shown = &expected["shown"];
    assert!(is_superset(&actual, shown), "{actual:#}\nis not\n{shown:#}");

    assert_consents_and_roles_apply(gateway).await;
    assert_erasure_is_remembered(gateway).await;

    // The first format has no directory, and so no secrets.
    if let Some(secrets) = expected.get("secrets") {
        assert_directory_works(gateway, secrets).await;
    }
    if shown.get("invitations").is_some() {
        assert_connections_hold(gateway).await;
    }
}

async fn assert_consents_and_roles_apply(gateway: &Gateway) {
    let app = service(gateway, "app");
    app.expect("GET /data/ann", "200").await;

    let old = service(gateway, "old");
    old.expect("GET /data/ann", "403 consent_required").await;

    let bob = Caller::new(gateway, token(json!({ "sub": "bob" })));
    bob.expect("GET /staff", "200").await;
}

async fn assert_erasure_is_remembered(gateway: &Gateway) {
    let erased = json!({
        "owner": "gone",
        "grantee": { "client": "app" },
        "access": { "A": ["read"] },
    });
    gateway.folder.write("erased.jsonl", erased.to_string());

    run_ok(&gateway.folder, &["consent", "import", "erased.jsonl"]);

    let app = service(gateway, "app");
    app.expect("GET /data/gone", "403 consent_required").await;
}

async fn assert_directory_works(gateway: &Gateway, secrets: &Value) {
    let client = string_at(secrets, "id");
    let secret = string_at(secrets, "secret");
    let stored_token = string_at(secrets, "token");
    let new_token = gateway.token_of(&client, &secret).await;
    for token in [stored_token, new_token] {
        let caller = Caller::new(gateway, token);
        caller.expect("GET /tenant/acme", "200").await;
    }

    let mut ann = UserAgent::new(gateway);
    ann.open("/_grantway/portal/requests").await;
    ann.sign_in("ann").await;
    ann.expect(200, &["<code>new</code>"]);

    run_ok(&gateway.folder, &["tenant", "add", "Another"]);
}

/// Events are kept for 30 days, so a fixture's cannot be relied on.
async fn assert_connections_hold(gateway: &Gateway) {
    let request = json!({ "owner": "ann", "access": { "A": ["read"] } });
    service(gateway, "pest")
        .send("POST /_grantway/consent-requests", request, 403)
        .await;

    let address = gateway.folder.run(&["user", "email", "ann"]);
    address.expect(0, &["ann@farm.example"]);

    let mut ann = UserAgent::new(gateway);
    ann.open("/_grantway/portal/sharing").await;
    ann.sign_in("ann")
        .await
        .expect(200, &["<code>web</code>", "Acts for you"]);
}
