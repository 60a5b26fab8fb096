//! Every front end decides alike: the proxy, the tower layer, AuthZEN, and four other proxies.

mod contract;
mod other_proxies;

use std::net::SocketAddr;

use grantway_guard::GuardLayer;
use grantway_testkit::serve;
use reqwest::RequestBuilder;
use serde_json::{Value, json};

use self::contract::{CASES, assert_contract};
use crate::authzen::{evaluate, evaluation};
use crate::harness::{Gateway, client, each, echo, token};
use crate::layer::serve_router;

pub const RULES: &str = "apis: [consent]
data_types: { Notes: { scope: { read: read, write: write } } }
routes:
  /open: { GET: { anonymous: true, anyone: true } }
  /users/:user: { GET: { id: user }, DELETE: { role: admin } }
  /notes/:user/**: { data: Notes, consent: user }
  /farm: { tenant: { query: farm } }
  /by-body: { id: { body: /owner } }
  /by-item: { id: { item: /owner }, items: { response: '' } }";

pub const TRUST: &str = "trust:
  issuer: https://login.example
  audience: api
  keys: keys.json
  claims: { tenant: tenant }";

/// One caller, as each kind of front end learns of them.
struct Caller {
    claims: Value,
    /// Of an AuthZEN subject.
    properties: Value,
}

impl Caller {
    /// `None` for the caller without a token.
    fn named(name: &str) -> Option<Self> {
        let caller = match name {
            "anonymous" => return None,
            "ann" => Self {
                claims: json!({ "sub": "ann", "tenant": "hill" }),
                properties: json!({ "tenant": "hill" }),
            },
            "ada" => Self::with_claims(json!({ "sub": "ada" })),
            "vet" => Self::vet("read write"),
            "vet-unscoped" => Self::vet(""),
            "large" => {
                let groups = vec!["g".repeat(40); 500];
                Self::with_claims(json!({ "sub": "ann", "groups": groups }))
            }
            "expired" => Self::with_claims(json!({ "exp": 1 })),
            _ => panic!("there is no caller `{name}`"),
        };
        Some(caller)
    }

    fn with_claims(claims: Value) -> Self {
        Self {
            claims,
            properties: json!({}),
        }
    }

    fn vet(scope: &str) -> Self {
        Self {
            claims: json!({ "sub": "vet", "client_id": "vet", "scope": scope }),
            properties: json!({ "client": "vet", "account": "service", "scopes": scope }),
        }
    }
}

/// Starts a gateway where Ada has the stored role `admin`, and Ann shares her notes with the vet.
/// Also returns the address of its upstream.
pub async fn start_gateway() -> (Gateway, SocketAddr) {
    let upstream = serve(echo).await;
    let gateway = Gateway::in_front_of(upstream, &format!("{RULES}\n{TRUST}")).await;
    gateway
        .folder
        .run(&["role", "add", "ada", "admin"])
        .expect(0, &[]);

    let terms = json!({
        "owner": "ann",
        "grantee": { "client": "vet" },
        "access": { "Notes": ["read"] },
    });
    let (status, consent) = gateway
        .call(&owner_token(), "POST /_grantway/consents", terms)
        .await;
    assert_eq!(status, 201, "{consent}");

    (gateway, upstream)
}

fn owner_token() -> String {
    token(json!({ "sub": "ann", "scope": "owner.consent:manage" }))
}

/// A request with the token of a [`Caller`]. `request` is a method and a path.
pub fn request_to(address: SocketAddr, caller: &str, request: &str) -> RequestBuilder {
    let (method, path) = request.split_once(' ').unwrap();
    let client = client().build().unwrap();
    let request = client.request(method.parse().unwrap(), format!("http://{address}{path}"));

    match Caller::named(caller) {
        Some(caller) => request.bearer_auth(token(caller.claims)),
        None => request,
    }
}

/// The consent that each read in Ann's access log rested on.
pub async fn logged_reads(gateway: &Gateway) -> Vec<String> {
    let request = "GET /_grantway/access-log?event=read";
    let (_, log) = gateway.call(&owner_token(), request, Value::Null).await;
    each(&log, "consent")
        .into_iter()
        .map(String::from)
        .collect()
}

/// Revokes Ann's consent, from another process than the gateway's.
async fn revoke_consent(gateway: &Gateway) {
    let (_, consents) = gateway
        .call(&owner_token(), "GET /_grantway/consents", Value::Null)
        .await;
    let id = each(&consents, "id")[0];
    gateway
        .folder
        .run(&["consent", "revoke", id])
        .expect(0, &[]);
}

#[tokio::test]
async fn the_proxy_keeps_the_contract() {
    let (gateway, _) = start_gateway().await;

    assert_contract(&gateway, gateway.address).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn the_tower_layer_keeps_the_contract() {
    let (gateway, _) = start_gateway().await;
    let layer = GuardLayer::from_file(gateway.folder.path("grantway.yaml"))
        .await
        .unwrap();
    let app = axum::Router::new()
        .fallback(async |request: axum::extract::Request| echo(request).await)
        .layer(layer);

    assert_contract(&gateway, serve_router(app).await).await;
}

async fn ask_authzen(gateway: &Gateway, caller: &str, request: &str) -> Value {
    let subject = match Caller::named(caller) {
        Some(Caller { claims, properties }) => {
            json!({ "type": "identity", "id": claims["sub"], "properties": properties })
        }
        None => json!({ "type": "anonymous", "id": "-" }),
    };

    let (status, response) = evaluate(gateway, "evaluation", evaluation(subject, request)).await;

    assert_eq!(status, 200, "{request} by {caller} gave {response}");
    response
}

#[tokio::test]
async fn authzen_decides_and_logs_each_case_alike() {
    let (gateway, _) = start_gateway().await;

    // AuthZEN is given no token, so none can be expired.
    for case in CASES.iter().filter(|case| case.caller != "expired") {
        let response = ask_authzen(&gateway, case.caller, case.request).await;

        assert_eq!(
            response["decision"],
            case.denial.is_none(),
            "{case:?} gave {response}"
        );
        assert_eq!(
            response["context"]["code"].as_str(),
            case.denial,
            "{case:?}"
        );
    }

    assert_eq!(logged_reads(&gateway).await.len(), 1, "reads in the log");
}

#[tokio::test]
async fn authzen_denies_after_a_revocation() {
    let (gateway, _) = start_gateway().await;
    let before = ask_authzen(&gateway, "vet", "GET /notes/ann/7").await;

    revoke_consent(&gateway).await;

    let after = ask_authzen(&gateway, "vet", "GET /notes/ann/7").await;
    assert_eq!(before["decision"], true, "{before}");
    assert_eq!(after["decision"], false, "{after}");
}
