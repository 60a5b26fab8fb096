//! Interoperability with a certified OpenID provider, and with third-party OAuth clients.

use std::process::Command;

use serde_json::json;

use crate::directory::run_ok;
use crate::harness::{Gateway, ISSUER, Process, client, repository, send, token};
use crate::oauth::{CLIENT_CREDENTIALS, Caller, FORM_CONTENT_TYPE, jwt_claims, string_at};
use crate::sign_in::{authorization_url, code_exchange_form};
use crate::user_agent::{PASSWORD, UserAgent, add_user};

/// Starts a script whose path is relative to `tests`.
pub fn start_script(interpreter: &str, path: &str, args: &[&str]) -> Process {
    let mut command = Command::new(interpreter);
    command
        .arg(repository().join("crates/grantway/tests").join(path))
        .args(args)
        .env("no_proxy", "*");
    Process::start(command)
}

/// A running `oidc-provider`.
pub struct OpenIdProvider {
    pub issuer: String,
    _process: Process,
}

impl OpenIdProvider {
    pub async fn start() -> Self {
        let process = start_script("node", "node/provider.mjs", &[]);
        let line = process.line_with("issuer ").await;

        Self {
            issuer: line.replace("issuer ", ""),
            _process: process,
        }
    }

    /// Submits the provider's login page, which `user` must be on, and then its consent page.
    pub async fn sign_in(&self, user: &mut UserAgent, name: &str) {
        user.submit(&format!("login={name}&password=any")).await;
        user.submit("").await;
    }

    /// A token of the client `meter`. The resource is `urn:AUDIENCE:ALGORITHM`.
    pub async fn token_for_resource(&self, resource: &str) -> String {
        let form = format!("{CLIENT_CREDENTIALS}&scope=data:read&resource={resource}");
        let request = client()
            .build()
            .unwrap()
            .post(format!("{}/token", self.issuer))
            .basic_auth("meter", Some("secret"))
            .header("content-type", FORM_CONTENT_TYPE)
            .body(form);

        let (_, response) = send(request).await;
        string_at(&response, "access_token")
    }
}

#[tokio::test]
#[ignore = "needs Node.js and `npm ci` in tests/node; scripts/test runs it"]
async fn tokens_of_a_real_provider_are_verified_with_every_algorithm() {
    let provider = OpenIdProvider::start().await;
    let rules = format!(
        "trust: {{ issuer: '{}', audience: api }}
routes: {{ /meters/:id: {{ id: id, scope: {{ read: 'data:read', write: 'data:write' }} }} }}",
        provider.issuer
    );
    let gateway = Gateway::start(&rules).await;
    let meter_for = async |resource: &str| {
        let token = provider.token_for_resource(resource).await;
        Caller::new(&gateway, token)
    };

    for algorithm in ["RS256", "PS256", "ES256", "EdDSA"] {
        println!("with {algorithm}");
        let meter = meter_for(&format!("urn:api:{algorithm}")).await;

        let forwarded = meter.get("/meters/meter").await;
        assert_eq!(forwarded["headers"]["x-grantway-account"], "service");
        let write = "PUT /meters/meter";
        meter.expect(write, "403 insufficient_scope").await;
        meter.expect("GET /meters/other", "403 forbidden").await;
    }

    let for_another_audience = meter_for("urn:other:RS256").await;
    let read = "GET /meters/meter";
    for_another_audience.expect(read, "401 invalid_token").await;
}

/// A gateway whose users sign in at the provider, and get its prefix `corp:`.
async fn start_with_sign_in_at(provider: &OpenIdProvider) -> Gateway {
    let rules = format!(
        "trust:
  issuer: '{}'
  audience: api
  prefix: 'corp:'
  use: sign_in
  sign_in: {{ client_id: grantway, client_secret: secret }}
issuer: {{ audience: api, clients: {{ app: {{ redirect_uris: 'https://app.example/cb' }} }} }}
routes: {{ /:user: {{ id: user }} }}",
        provider.issuer
    );
    Gateway::start(&rules).await
}

#[tokio::test]
#[ignore = "needs Node.js and `npm ci` in tests/node; scripts/test runs it"]
async fn a_user_who_signs_in_at_a_real_provider_gets_its_reserved_prefix() {
    let provider = OpenIdProvider::start().await;
    let gateway = start_with_sign_in_at(&provider).await;
    let mut ann = UserAgent::new(&gateway);

    ann.open(&authorization_url("app", "openid")).await;
    provider.sign_in(&mut ann, "ann").await;
    ann.expect(200, &["corp:ann"]);
    ann.submit("allow=yes").await;
    let exchange = code_exchange_form("app", &ann);
    let (_, tokens) = gateway.post_token_form(&exchange).await;

    let app = Caller::new(&gateway, string_at(&tokens, "access_token"));
    assert_eq!(jwt_claims(&app.token)["sub"], "corp:ann");
    app.expect("GET /corp:ann", "200").await;
    app.expect("GET /ann", "403 forbidden").await;

    let local_user = gateway.folder.set_password("add", "corp:bob", PASSWORD);
    local_user.expect(1, &["another issuer's prefix"]);
}

#[tokio::test]
#[ignore = "needs Node.js and `npm ci` in tests/node; scripts/test runs it"]
async fn a_callback_with_an_unknown_state_signs_nobody_in() {
    let provider = OpenIdProvider::start().await;
    let gateway = start_with_sign_in_at(&provider).await;
    let callback = "/_grantway/sign-in/callback?code=x&state=y";
    let mut user = UserAgent::new(&gateway);

    user.open(callback).await;
    user.expect(403, &["You are not signed in"]);

    // The same holds while a sign-in with another state is in progress.
    user.open("/_grantway/sign-in").await;
    user.open(callback).await;
    user.expect(403, &["You are not signed in"]);
}

#[tokio::test]
#[ignore = "needs Node.js and `npm ci` in tests/node; scripts/test runs it"]
async fn openid_client_completes_every_flow() {
    let rules = format!(
        "trust: {{ issuer: '{ISSUER}', audience: api, keys: keys.json, prefix: '', use: exchange }}
issuer:
  audience: api
  clients:
    app: {{ secret: 's e+c%', scopes: read, redirect_uris: 'https://app.example/cb' }}
routes: {{ /:user: {{ id: user }} }}"
    );
    let gateway = Gateway::start(&rules).await;
    let folder = &gateway.folder;
    add_user(&gateway, "ann");
    let tenant = run_ok(folder, &["tenant", "add", "Acme"]);
    let staff = run_ok(folder, &["user-role", "add", "Staff"]);
    run_ok(folder, &["user-role", "assign", &tenant, "alice", &staff]);

    let base_url = format!("http://{}", gateway.address);
    let token_to_exchange = token(json!({ "sub": "alice" }));
    let client = start_script("node", "node/client.mjs", &[&base_url, &token_to_exchange]);

    client.succeeds().await;
}

#[tokio::test]
#[ignore = "needs Python with authlib; scripts/test runs it"]
async fn authlib_verifies_across_a_rotation_under_load() {
    let rules = "
issuer: { audience: api, clients: { c: { secret: s } }, signing: { publish_ahead: 5s } }
routes: { /: { anyone: true } }";
    let gateway = Gateway::start(rules).await;
    let base_url = format!("http://{}", gateway.address);
    let client = start_script("python3", "python/rotation.py", &[&base_url]);
    client.lines_with("under load", 4).await;

    run_ok(&gateway.folder, &["key", "rotate"]);

    client.succeeds().await;
}
