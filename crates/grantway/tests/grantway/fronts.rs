//! One table of cases, through every front end.

use std::net::SocketAddr;
use std::process::Command;

use grantway_testkit::{eventually, free_port, serve};
use reqwest::RequestBuilder;
use serde_json::{Value, json};

use crate::harness::{Folder, Gateway, Process, client, each, echo, repository, send, token};

pub const RULES: &str = "apis: [consent]
data_types: { Notes: { scope: { read: read, write: write } } }
routes:
  /open: { GET: { anonymous: true, anyone: true } }
  /users/:user: { GET: { id: user }, DELETE: { role: admin } }
  /notes/:user/**: { data: Notes, consent: user }
  /farm: { tenant: { query: farm } }
  /by-body: { id: { body: /owner } }
  /by-item: { id: { item: /owner }, items: { response: '' } }";

/// The caller, the request, and the code of its denial.
const CASES: &[(&str, &str, &str)] = &[
    ("", "GET /open", ""),
    ("", "HEAD /open", ""),
    ("", "POST /open", "method_not_allowed"),
    ("", "GET /users/ann", "missing_token"),
    ("", "GET /nowhere", "no_route"),
    ("ann", "GET /open", ""),
    ("ann", "GET /users/ann", ""),
    ("ann", "GET /users/%61nn/?x=/users/bob", ""),
    ("ann", "GET /users/bob", "forbidden"),
    ("ann", "GET /USERS/ann", "ambiguous_path"),
    ("ann", "GET /users/ann;x", "ambiguous_path"),
    ("ann", "DELETE /users/ann", "forbidden"),
    ("ada", "DELETE /users/ann", ""),
    ("ann", "POST /farm?farm=hill", ""),
    ("ann", "POST /farm?farm=dale", "forbidden"),
    ("ann", "POST /farm?farm=hill&farm=dale", "invalid_request"),
    ("vet", "GET /notes/ann/7", ""),
    ("vet", "PUT /notes/ann/7", "consent_required"),
    ("vet", "GET /notes/bob", "consent_required"),
    ("vet-unscoped", "GET /notes/ann", "insufficient_scope"),
    ("large", "GET /users/ann", ""),
    ("expired", "GET /open", "invalid_token"),
];

/// What each front end is told of a caller: as a token's claims, and as an AuthZEN subject's properties.
fn caller(name: &str) -> Option<(Value, Value)> {
    let vet = |scope| {
        (
            json!({ "sub": "vet", "client_id": "vet", "scope": scope }),
            json!({ "client": "vet", "account": "service", "scopes": scope }),
        )
    };
    Some(match name {
        "ann" => (
            json!({ "sub": "ann", "tenant": "hill" }),
            json!({ "tenant": "hill" }),
        ),
        "ada" => (json!({ "sub": "ada" }), json!({})),
        "vet" => vet("read write"),
        "vet-unscoped" => vet(""),
        "large" => (
            json!({ "sub": "ann", "groups": vec!["g".repeat(40); 500] }),
            json!({}),
        ),
        "expired" => (json!({ "exp": 1 }), Value::Null),
        _ => return None,
    })
}

/// Ada's role is a stored one, and Ann shares her notes with the vet. Gives the upstream's address too.
pub async fn gateway() -> (Gateway, SocketAddr) {
    let upstream = serve(echo).await;
    let trust = "trust: { issuer: 'https://login.example', audience: api, keys: keys.json, claims: { tenant: tenant } }";
    let gateway = Gateway::before(upstream, &format!("{RULES}\n{trust}")).await;
    gateway
        .folder
        .run(&["role", "add", "ada", "admin"])
        .expect(0, &[]);
    let consent =
        json!({ "owner": "ann", "grantee": { "client": "vet" }, "access": { "Notes": ["read"] } });
    assert_eq!(
        gateway
            .call(&owner(), "POST /_grantway/consents", consent)
            .await
            .0,
        201
    );
    (gateway, upstream)
}

pub fn owner() -> String {
    token(json!({ "sub": "ann", "scope": "owner.consent:manage" }))
}

pub fn request_to(address: SocketAddr, name: &str, request: &str) -> RequestBuilder {
    let (method, path) = request.split_once(' ').unwrap();
    let request = client()
        .build()
        .unwrap()
        .request(method.parse().unwrap(), format!("http://{address}{path}"));
    caller(name)
        .into_iter()
        .fold(request, |request, (claims, _)| {
            request.bearer_auth(token(claims))
        })
}

async fn reads_logged(gateway: &Gateway) -> usize {
    each(
        &gateway
            .call(
                &owner(),
                "GET /_grantway/access-log?event=read",
                Value::Null,
            )
            .await
            .1,
        "id",
    )
    .len()
}

async fn revoke(gateway: &Gateway) {
    let (_, consents) = gateway
        .call(&owner(), "GET /_grantway/consents", Value::Null)
        .await;
    gateway
        .folder
        .run(&["consent", "revoke", each(&consents, "id")[0]])
        .expect(0, &[]);
}

/// `address` leads to an echo of the request.
async fn agrees(gateway: &Gateway, address: SocketAddr) {
    let forged = [
        "x-grantway-subject",
        "x-grantway-consent",
        "x_grantway_tenant",
        "x.grantway.client",
        "x-original-url",
    ];
    for (name, request, code) in CASES {
        let with_lies = forged
            .iter()
            .fold(request_to(address, name, request), |request, name| {
                request.header(*name, "forged")
            });
        let with_lies = with_lies
            .header("x-forwarded-method", "GET")
            .header("x-forwarded-uri", "/open");
        let (status, body) = send(with_lies.body(if request.starts_with('P') {
            "a body"
        } else {
            ""
        }))
        .await;
        let case = format!("{name} {request} gave {status} {body}");
        assert_eq!(
            (status == 200, body["code"].as_str().unwrap_or_default()),
            (code.is_empty(), *code),
            "{case}"
        );
        assert_eq!(status == 401, code.ends_with("_token"), "{case}");
        if status == 200 && !request.starts_with("HEAD") {
            let subject = caller(name).map_or(Value::Null, |(claims, _)| claims["sub"].clone());
            assert_eq!(body["headers"]["x-grantway-subject"], subject, "{case}");
            assert_eq!(
                body["headers"]["x-grantway-consent"].is_string(),
                *name == "vet",
                "{case}"
            );
            assert!(
                !body.to_string().contains("forged")
                    && body["headers"]["x-forwarded-uri"].is_null(),
                "{case}"
            );
            // Traefik decodes what need not have been encoded.
            let seen = format!(
                "{} {}",
                body["method"].as_str().unwrap(),
                body["uri"].as_str().unwrap()
            );
            assert_eq!(seen.replace("%61", "a"), request.replace("%61", "a"));
            assert_eq!(body["body"] == "a body", request.starts_with('P'), "{case}");
        }
    }
    let challenge = request_to(address, "", "GET /users/ann")
        .send()
        .await
        .unwrap();
    assert_eq!(challenge.headers()["www-authenticate"], "Bearer");
    let (status, seen) = send(
        request_to(address, "ann", "GET /users/ann").header("x-http-method-override", "DELETE"),
    )
    .await;
    assert!(
        status == 403 || (status == 200 && !seen.to_string().contains("DELETE")),
        "{status} {seen}"
    );
    let dropping = request_to(address, "ann", "GET /users/ann")
        .header("connection", "keep-alive")
        .header("connection", "X-Grantway-Subject");
    let (status, seen) = send(dropping).await;
    assert!(
        status == 403 || seen["headers"]["x-grantway-subject"] == "ann",
        "{status} {seen}"
    );
    assert_eq!(reads_logged(gateway).await, 1);
    revoke(gateway).await;
    assert_eq!(
        send(request_to(address, "vet", "GET /notes/ann/7")).await.0,
        403
    );
}

#[tokio::test]
async fn the_proxy() {
    let (gateway, _) = gateway().await;
    agrees(&gateway, gateway.address).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn the_tower_layer() {
    let (gateway, _) = gateway().await;
    let layer = grantway_guard::GuardLayer::from_file(gateway.folder.path("grantway.yaml"))
        .await
        .unwrap();
    let app = axum::Router::new()
        .fallback(async |request: axum::extract::Request| echo(request).await)
        .layer(layer);
    agrees(&gateway, crate::layer::run(app).await).await;
}

#[tokio::test]
async fn authzen() {
    let (gateway, _) = gateway().await;
    let ask = async |name, request: &str| {
        let subject = caller(name).map_or(json!({ "type": "anonymous", "id": "-" }), |(claims, properties)| {
            json!({ "type": "identity", "id": claims["sub"], "properties": properties })
        });
        crate::authzen::ask(
            &gateway,
            "evaluation",
            crate::authzen::question(subject, request),
        )
        .await
    };
    for (name, request, code) in CASES.iter().filter(|(name, ..)| *name != "expired") {
        let (status, answer) = ask(name, request).await;
        let given = (
            status,
            answer["decision"].as_bool(),
            answer["context"]["code"].as_str().unwrap_or_default(),
        );
        assert_eq!(
            given,
            (200, Some(code.is_empty()), *code),
            "{name} {request}"
        );
    }
    assert_eq!(reads_logged(&gateway).await, 1);
    revoke(&gateway).await;
    assert_eq!(ask("vet", "GET /notes/ann/7").await.1["decision"], false);
}

/// Runs the files under `examples` with no change but `edit`, and their three ports.
async fn behind(command: &str, edit: (&str, &str)) {
    let ((gateway, upstream), folder, port) = (gateway().await, Folder::new(), free_port());
    for entry in std::fs::read_dir(repository().join("examples"))
        .unwrap()
        .map(Result::unwrap)
    {
        let mut text = std::fs::read_to_string(entry.path())
            .unwrap()
            .replace(edit.0, edit.1);
        for (usual, own) in [
            (8000, port),
            (8081, gateway.internal.port()),
            (9000, upstream.port()),
        ] {
            text = text
                .replace(&format!(":{usual}"), &format!(":{own}"))
                .replace(&format!(": {usual}"), &format!(": {own}"));
        }
        folder.write(entry.file_name().to_str().unwrap(), text);
    }
    let mut words = command.split('|');
    let mut program = Command::new(words.next().unwrap());
    program
        .args(words)
        .current_dir(folder.path(""))
        .env_clear()
        .env("HOME", folder.path(""));
    program.env("PATH", std::env::var_os("PATH").unwrap());
    let (_proxy, address) = (
        Process::start(program),
        SocketAddr::from(([127, 0, 0, 1], port)),
    );
    eventually(command, async || {
        request_to(address, "", "GET /open")
            .send()
            .await
            .is_ok_and(|reply| reply.status() == 200)
    })
    .await;
    agrees(&gateway, address).await;
    for request in ["POST /by-body", "GET /by-item"] {
        assert_eq!(
            send(request_to(address, "ann", request).json(&json!({ "owner": "ann" })))
                .await
                .0,
            403
        );
    }
    gateway.stop().await;
    assert!(
        send(request_to(address, "", "GET /open")).await.0 >= 500,
        "nothing passes while Grantway is down"
    );
}

macro_rules! proxies {
    ($($name:ident: $command:literal $(, $edit:expr)?;)*) => {$(
        #[tokio::test]
        #[ignore = "needs nginx, Traefik, Caddy and Envoy; scripts/test runs it"]
        async fn $name() {
            behind($command, [$($edit,)? ("", "")][0]).await;
        }
    )*};
}

proxies! {
    nginx: "nginx|-e|stderr|-p|.|-c|nginx.conf|-g|master_process off;";
    traefik: "traefik|--configFile|traefik.yaml";
    caddy: "caddy|run|--config|Caddyfile";
    envoy_over_http: "envoy|--disable-hot-restart|--concurrency|1|-c|envoy-http.yaml";
    envoy_over_grpc: "envoy|--disable-hot-restart|--concurrency|1|-c|envoy-grpc.yaml";
    envoy_over_grpc_with_joined_headers: "envoy|--disable-hot-restart|--concurrency|1|-c|envoy-grpc.yaml", ("raw_headers: true", "raw_headers: false");
}
