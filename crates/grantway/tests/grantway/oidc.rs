//! A certified OpenID provider, and OAuth clients that others wrote.

use std::process::Command;

use serde_json::json;

use crate::harness::{Gateway, ISSUER, Process, outcome, repository, send, token};
use crate::oauth::{part, text};
use crate::sign_in::{authorize, redeeming};
use crate::visitor::{PASSWORD, Visitor};

/// Runs a script under `tests`.
pub fn script(program: &str, name: &str, args: &[&str]) -> Process {
    let mut command = Command::new(program);
    command
        .arg(repository().join("crates/grantway/tests").join(name))
        .args(args)
        .env("no_proxy", "*");
    Process::start(command)
}

/// Gives its issuer too.
pub async fn provider() -> (Process, String) {
    let provider = script("node", "node/provider.mjs", &[]);
    let issuer = provider.line_with("issuer ").await.replace("issuer ", "");
    (provider, issuer)
}

#[tokio::test]
#[ignore = "needs Node.js and `npm ci` in tests/node; scripts/test runs it"]
async fn tokens_of_a_real_provider_pass() {
    let (_provider, issuer) = provider().await;
    let rules = format!(
        "trust: {{ issuer: '{issuer}', audience: api }}\nroutes: {{ /meters/:id: {{ id: id, scope: {{ read: 'data:read', write: 'data:write' }} }} }}"
    );
    let gateway = Gateway::start(&rules).await;
    let token = async |resource: &str| {
        let request = gateway
            .client
            .post(format!("{issuer}/token"))
            .basic_auth("meter", Some("secret"));
        let form = format!("grant_type=client_credentials&scope=data:read&resource={resource}");
        let (_, answer) = send(
            request
                .header("content-type", "application/x-www-form-urlencoded")
                .body(form),
        )
        .await;
        answer["access_token"]
            .as_str()
            .unwrap_or_else(|| panic!("{answer}"))
            .to_owned()
    };
    for algorithm in ["RS256", "PS256", "ES256", "EdDSA"] {
        let token = token(&format!("urn:api:{algorithm}")).await;
        let (status, seen) = send(gateway.request("GET /meters/meter").bearer_auth(&token)).await;
        assert_eq!(
            (status, seen["headers"]["x-grantway-account"].as_str()),
            (200, Some("service")),
            "{algorithm}"
        );
        assert_eq!(
            outcome(gateway.request("PUT /meters/meter").bearer_auth(&token)).await,
            "403 insufficient_scope"
        );
        assert_eq!(
            outcome(gateway.request("GET /meters/other").bearer_auth(&token)).await,
            "403 forbidden"
        );
    }
    assert_eq!(
        outcome(
            gateway
                .request("GET /meters/meter")
                .bearer_auth(token("urn:other:RS256").await)
        )
        .await,
        "401 invalid_token"
    );
}

#[tokio::test]
#[ignore = "needs Node.js and `npm ci` in tests/node; scripts/test runs it"]
async fn a_person_signs_in_at_a_real_provider() {
    let (_provider, issuer) = provider().await;
    let rules = format!(
        "trust: {{ issuer: '{issuer}', audience: api, prefix: 'corp:', use: sign_in, sign_in: {{ client_id: grantway, client_secret: secret }} }}
issuer: {{ audience: api, clients: {{ app: {{ redirect_uris: 'https://app.example/cb' }} }} }}
routes: {{ /:user: {{ id: user }} }}"
    );
    let gateway = Gateway::start(&rules).await;
    let (mut ann, mut victim) = (Visitor::of(&gateway), Visitor::of(&gateway));
    ann.open(&authorize("app", "openid"))
        .await
        .submit("login=ann&password=any")
        .await
        .submit("")
        .await
        .expect(200, &["corp:ann"]);
    let token = text(
        &send(gateway.form("token", &redeeming("app", ann.submit("allow=yes").await)))
            .await
            .1,
        "access_token",
    );
    assert_eq!(part(&token, 1)["sub"], "corp:ann");
    assert_eq!(
        [
            gateway.tries(&token, "GET /corp:ann").await,
            gateway.tries(&token, "GET /ann").await
        ],
        ["200", "403 forbidden"]
    );

    for _has_started in [false, true] {
        victim
            .open("/_grantway/sign-in/callback?code=x&state=y")
            .await
            .expect(403, &["You are not signed in"]);
        victim.open("/_grantway/sign-in").await;
    }
    gateway
        .folder
        .set_password("add", "corp:bob", PASSWORD)
        .expect(1, &["another issuer's prefix"]);
}

#[tokio::test]
#[ignore = "needs Node.js and `npm ci` in tests/node; scripts/test runs it"]
async fn openid_client_completes_every_flow() {
    let rules = format!(
        "trust: {{ issuer: '{ISSUER}', audience: api, keys: keys.json, prefix: '', use: exchange }}
issuer: {{ audience: api, clients: {{ app: {{ secret: 's e+c%', scopes: read, redirect_uris: 'https://app.example/cb' }} }} }}
routes: {{ /:user: {{ id: user }} }}"
    );
    let gateway = Gateway::start(&rules).await;
    gateway
        .folder
        .set_password("add", "ann", PASSWORD)
        .expect(0, &[]);
    let run = |args: &[&str]| {
        gateway
            .folder
            .run(args)
            .expect(0, &[])
            .text
            .trim()
            .to_owned()
    };
    run(&[
        "user-role",
        "assign",
        &run(&["tenant", "add", "Acme"]),
        "alice",
        &run(&["user-role", "add", "Staff"]),
    ]);
    script(
        "node",
        "node/client.mjs",
        &[&format!("http://{}", gateway.address), &token(json!({}))],
    )
    .succeeds()
    .await;
}

#[tokio::test]
#[ignore = "needs Python with authlib; scripts/test runs it"]
async fn authlib_verifies_across_a_rotation_under_load() {
    let rules = "issuer: { audience: api, clients: { c: { secret: s } }, signing: { publish_ahead: 5s } }\nroutes: { /: { anyone: true } }";
    let gateway = Gateway::start(rules).await;
    let client = script(
        "python3",
        "python/rotation.py",
        &[&format!("http://{}", gateway.address)],
    );
    client.lines_with("under load", 4).await;
    gateway.folder.run(&["key", "rotate"]).expect(0, &[]);
    client.succeeds().await;
}
