//! Several nodes on one database, with no sticky sessions.

use futures_util::future::join_all;
use grantway_testkit::{Database, eventually, on_both_databases, serve};
use serde_json::json;

use crate::harness::{Folder, Gateway, echo, file, send, token};
use crate::oauth::{text, verdict};
use crate::sign_in::{authorize, redeeming};
use crate::visitor::{PASSWORD, Visitor};

async fn three_nodes(database: &Database, signing: &str) -> Vec<Gateway> {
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
    let start = |_| {
        let folder = Folder::new();
        folder.write("grantway.yaml", file(&format!("http://{upstream}"), &rules));
        Gateway::in_folder(folder)
    };
    join_all((0..3).map(start)).await
}

async fn nodes_that_start_together_migrate_once_and_make_each_key_once(database: Database) {
    let nodes = three_nodes(&database, "rotate_every: 3s, publish_ahead: 1s").await;
    for node in &nodes {
        assert!(!node.key_ids().await.is_empty());
    }
    eventually("two rotations", async || {
        nodes[0].key_ids().await.len() >= 3
    })
    .await;
    let keys = nodes[1].folder.run(&["key", "list", "--json"]).json();
    let starts = keys.as_array().unwrap().iter().map(|key| {
        text(key, "signs_from")
            .parse::<jiff::Timestamp>()
            .unwrap()
            .as_millisecond()
    });
    assert!(
        starts
            .collect::<Vec<_>>()
            .windows(2)
            .all(|pair| pair[1] - pair[0] >= 3000),
        "{keys:#}"
    );
    assert_eq!(database.number("SELECT count(*) FROM state").await, 1);
}

async fn each_step_of_a_visit_can_go_to_another_node(database: Database) {
    let nodes = three_nodes(&database, "").await;
    nodes[0]
        .folder
        .set_password("add", "ann", PASSWORD)
        .expect(0, &[]);
    let (mut ann, home) = (Visitor::of(&nodes[0]), |number: usize| {
        Visitor::of(&nodes[number]).home
    });
    ann.open(&authorize("app", "openid")).await.home = home(1);
    ann.sign_in("ann").await.home = home(2);
    let code = redeeming("app", ann.submit("allow=yes").await);
    let (_, tokens) = send(nodes[0].form("token", &code)).await;
    let access = text(&tokens, "access_token");
    let everywhere = async |token: &str, request| {
        join_all(nodes.iter().map(|node| node.tries(token, request))).await
    };
    assert_eq!(everywhere(&access, "GET /me/ann").await, ["200"; 3]);
    assert_eq!(
        verdict(send(nodes[1].form("token", &code)).await),
        "400 invalid_grant"
    );
    assert_eq!(
        everywhere(&access, "GET /me/ann").await,
        ["401 invalid_token"; 3]
    );

    let app = token(json!({ "sub": "app", "client_id": "app" }));
    ann.open("/_grantway/portal/share?who=client:app")
        .await
        .home = home(0);
    ann.submit("access=read:A")
        .await
        .expect(200, &["You now share"])
        .home = home(1);
    assert_eq!(everywhere(&app, "GET /data/ann").await, ["200"; 3]);
    ann.submit("stop=client:app")
        .await
        .expect(200, &["You no longer share"]);
    assert_eq!(
        everywhere(&app, "GET /data/ann").await,
        ["403 consent_required"; 3]
    );
    ann.open("/_grantway/portal/activity")
        .await
        .expect(200, &["3 uses"]);
    let cookies = ann.cookies.clone();
    ann.submit("").await.expect(200, &["You are signed out"]);
    (ann.cookies, ann.home) = (cookies, home(2));
    assert_eq!(
        ann.open("/_grantway/portal").await.url.path(),
        "/_grantway/sign-in"
    );
}

on_both_databases!(
    nodes_that_start_together_migrate_once_and_make_each_key_once,
    each_step_of_a_visit_can_go_to_another_node
);
