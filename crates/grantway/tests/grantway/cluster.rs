//! Several nodes on one database, without sticky sessions.

use futures_util::future::join_all;
use grantway_testkit::{Database, eventually, on_both_databases, serve};
use jiff::Timestamp;
use serde_json::json;

use crate::harness::{Gateway, each, echo, token};
use crate::oauth::{oauth_outcome, string_at};
use crate::sign_in::{authorization_url, code_exchange_form};
use crate::user_agent::{UserAgent, add_user};

on_both_databases!(
    nodes_that_start_together_migrate_once_and_create_each_key_once,
    each_step_of_the_authorization_code_flow_can_go_to_another_node,
    each_step_of_a_portal_session_can_go_to_another_node,
);

/// Starts three nodes at once. `signing` holds more keys for the issuer's `signing` map.
async fn start_nodes(database: &Database, signing: &str) -> Vec<Gateway> {
    let rules = format!(
        "database: '{}'
public_url: http://api.example
apis: [consent, portal]
issuer:
  audience: api
  clients: {{ app: {{ name: App, redirect_uris: 'https://app.example/cb' }} }}
  signing: {{ algorithm: ES256, secret: {}, {signing} }}
portal: {{ clients: {{ app: {{ name: App }} }} }}
data_types: {{ A: {{}} }}
routes: {{ /me/:user: {{ id: user }}, /data/:owner: {{ data: A, consent: owner }} }}",
        database.url,
        "s".repeat(32)
    );
    let upstream = serve(echo).await;

    join_all((0..3).map(|_| Gateway::in_front_of(upstream, &rules))).await
}

async fn expect_on_every_node(nodes: &[Gateway], token: &str, request: &str, expected: &str) {
    let outcomes = join_all(nodes.iter().map(|node| node.outcome_for(token, request))).await;
    assert_eq!(outcomes, [expected; 3], "{request}");
}

async fn nodes_that_start_together_migrate_once_and_create_each_key_once(database: Database) {
    let nodes = start_nodes(&database, "rotate_every: 3s, publish_ahead: 1s").await;
    for (number, node) in nodes.iter().enumerate() {
        assert!(!node.key_ids().await.is_empty(), "node {number} has no key");
    }

    eventually("two rotations", async || {
        nodes[0].key_ids().await.len() >= 3
    })
    .await;

    let keys = nodes[1].folder.run(&["key", "list", "--json"]).json();
    let starts: Vec<Timestamp> = each(&keys, "signs_from")
        .into_iter()
        .map(|time| time.parse().unwrap())
        .collect();
    for pair in starts.windows(2) {
        let gap_ms = pair[1].as_millisecond() - pair[0].as_millisecond();
        assert!(gap_ms >= 3000, "two keys start {gap_ms} ms apart: {keys:#}");
    }
    assert_eq!(database.query_i64("SELECT count(*) FROM state").await, 1);
}

async fn each_step_of_the_authorization_code_flow_can_go_to_another_node(database: Database) {
    let nodes = start_nodes(&database, "").await;
    add_user(&nodes[0], "ann");
    let mut ann = UserAgent::new(&nodes[0]);

    ann.open(&authorization_url("app", "openid")).await;
    ann.switch_to(&nodes[1]);
    ann.sign_in("ann").await;
    ann.switch_to(&nodes[2]);
    ann.submit("allow=yes").await;
    let exchange = code_exchange_form("app", &ann);
    let (_, tokens) = nodes[0].post_token_form(&exchange).await;

    let access_token = string_at(&tokens, "access_token");
    expect_on_every_node(&nodes, &access_token, "GET /me/ann", "200").await;

    let replayed = nodes[1].post_token_form(&exchange).await;

    assert_eq!(oauth_outcome(replayed), "400 invalid_grant");
    expect_on_every_node(&nodes, &access_token, "GET /me/ann", "401 invalid_token").await;
}

async fn each_step_of_a_portal_session_can_go_to_another_node(database: Database) {
    let nodes = start_nodes(&database, "").await;
    let app = token(json!({ "sub": "app", "client_id": "app" }));
    add_user(&nodes[0], "ann");
    let mut ann = UserAgent::new(&nodes[1]);
    ann.open("/_grantway/portal").await;
    ann.sign_in("ann").await;

    ann.switch_to(&nodes[2]);
    ann.open("/_grantway/portal/share?who=client:app").await;
    ann.switch_to(&nodes[0]);
    ann.submit("access=read:A").await;
    ann.expect(200, &["You now share"]);
    expect_on_every_node(&nodes, &app, "GET /data/ann", "200").await;

    ann.switch_to(&nodes[1]);
    ann.submit("stop=client:app").await;
    ann.expect(200, &["You no longer share"]);
    expect_on_every_node(&nodes, &app, "GET /data/ann", "403 consent_required").await;

    ann.open("/_grantway/portal/activity").await;
    ann.expect(200, &["3 uses"]);

    let session_cookies = ann.cookies.clone();
    ann.sign_out().await;
    ann.cookies = session_cookies;
    ann.switch_to(&nodes[2]);
    ann.open("/_grantway/portal").await;
    assert_eq!(ann.url.path(), "/_grantway/sign-in");
}
