//! The tower layer, beside a gateway that runs the same file.

use std::net::SocketAddr;

use axum::Router;
use axum::routing::get;
use grantway_guard::{GuardLayer, Permit};
use grantway_testkit::{eventually, free_port};
use serde_json::{Value, json};

use crate::fronts::{gateway, owner, request_to};
use crate::harness::{Folder, Gateway, each, outcome, send};

pub async fn run(app: Router) -> SocketAddr {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(async { axum::serve(listener, app).await });
    address
}

async fn shown(permit: Permit) -> axum::Json<Value> {
    let lists = [
        permit.tenants().collect(),
        permit.scopes().collect(),
        permit.roles().collect(),
        permit.consents(),
    ];
    axum::Json(json!([
        permit.subject(),
        permit.client(),
        permit.account(),
        permit.tenant(),
        lists
    ]))
}

#[tokio::test(flavor = "multi_thread")]
async fn it_trusts_the_built_in_issuer_and_obeys_the_directory() {
    let folder = Folder::new();
    let rules = "issuer: { audience: api, clients: { c: { secret: s, tenant: acme, scopes: read, roles: r } } }\nroutes: { /a/:t: { tenant: t } }";
    folder.write(
        "grantway.yaml",
        format!(
            "listen: localhost:{}\ninternal: 127.0.0.1:0\n{rules}",
            free_port()
        ),
    );
    let gateway = Gateway::in_folder(folder).await;
    let layer = GuardLayer::from_file(gateway.folder.path("grantway.yaml"))
        .await
        .unwrap();
    let nested = Router::new().route("/{t}", get(shown)).layer(layer.clone());
    let address = run(Router::new().nest("/a", nested).route("/bare", get(shown))).await;
    let token = gateway.token_of("c", "s").await;
    let call = |path| {
        gateway
            .client
            .get(format!("http://{address}{path}"))
            .bearer_auth(&token)
    };
    assert_eq!(
        send(call("/a/acme")).await.1,
        json!(["c", "c", "service", "acme", [["acme"], ["read"], ["r"], []]])
    );
    assert_eq!(
        [
            outcome(call("/a/other")).await,
            outcome(call("/bare")).await
        ],
        ["403 forbidden", "500"]
    );

    gateway.folder.edit("tenant: t", "tenat: t");
    assert!(
        layer
            .reload()
            .await
            .unwrap_err()
            .to_string()
            .contains("grantway.yaml:4: unknown key `tenat`")
    );
    assert_eq!(outcome(call("/a/other")).await, "403 forbidden");
    gateway.folder.edit("tenat: t", "anyone: true");
    layer.reload().await.unwrap();
    assert_eq!(outcome(call("/a/other")).await, "200");
    gateway
        .folder
        .run(&["tenant", "add", "Acme", "--id", "acme"])
        .expect(0, &[]);
    gateway
        .folder
        .run(&["tenant", "deactivate", "acme"])
        .expect(0, &[]);
    assert_eq!(outcome(call("/a/acme")).await, "401 invalid_token");
    layer.stop().await;
    assert_eq!(outcome(call("/a/acme")).await, "503 unavailable");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_handler_learns_of_a_revocation_and_its_reply_is_withheld() {
    let (gateway, _) = gateway().await;
    let layer = GuardLayer::from_file(gateway.folder.path("grantway.yaml"))
        .await
        .unwrap();
    let waits = async |permit: Permit| permit.revoked().await;
    let address = run(Router::new().fallback(waits).layer(layer)).await;
    let waiting = tokio::spawn(outcome(request_to(address, "vet", "GET /notes/ann")));
    let reads = async || {
        gateway
            .call(
                &owner(),
                "GET /_grantway/access-log?event=read",
                Value::Null,
            )
            .await
            .1
    };
    eventually("the request is let in", async || {
        !each(&reads().await, "id").is_empty()
    })
    .await;
    assert!(!waiting.is_finished());
    gateway
        .folder
        .run(&["consent", "revoke", each(&reads().await, "consent")[0]])
        .expect(0, &[]);
    assert_eq!(waiting.await.unwrap(), "403 consent_required");
    assert_eq!(
        outcome(request_to(address, "ann", "POST /by-body")).await,
        "403 forbidden"
    );
}

#[tokio::test]
async fn it_knows_every_key_of_the_file_and_no_other() {
    let folder = Folder::new();
    let schema = folder.run(&["schema"]).json();
    for key in schema["properties"]
        .as_object()
        .unwrap()
        .keys()
        .chain([&"rotes".into()])
    {
        folder.write("grantway.yaml", format!("{key}: 1"));
        let error = GuardLayer::from_file(folder.path("grantway.yaml"))
            .await
            .err()
            .map(|error| error.to_string());
        assert_eq!(
            error.is_some_and(|error| error.contains("unknown key")),
            key == "rotes",
            "{key}"
        );
    }
}
