//! The tower layer, beside a gateway that runs the same file.

use std::net::SocketAddr;

use axum::routing::get;
use axum::{Json, Router};
use grantway_guard::{GuardLayer, Permit};
use grantway_testkit::{eventually, free_port};
use reqwest::RequestBuilder;
use serde_json::{Value, json};
use tokio::net::TcpListener;

use crate::decide::TARGET_RULES;
use crate::fronts::{logged_reads, request_to, start_gateway};
use crate::harness::{Folder, Gateway, assert_contains, outcome, send};

const RULES: &str = "routes: { /a/:t: { tenant: t } }
issuer:
  audience: api
  clients: { c: { secret: s, tenant: acme, scopes: read, roles: r } }";

/// Serves on loopback until the test ends.
pub async fn serve_router(app: Router) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(async { axum::serve(listener, app).await });
    address
}

async fn layer_beside(gateway: &Gateway) -> GuardLayer {
    let path = gateway.folder.path("grantway.yaml");
    GuardLayer::from_file(path).await.unwrap()
}

async fn describe_permit(permit: Permit) -> Json<Value> {
    Json(json!({
        "subject": permit.subject(),
        "client": permit.client(),
        "account": permit.account(),
        "tenant": permit.tenant(),
        "tenants": permit.tenants().collect::<Vec<_>>(),
        "scopes": permit.scopes().collect::<Vec<_>>(),
        "roles": permit.roles().collect::<Vec<_>>(),
        "consents": permit.consents(),
    }))
}

/// A service with the layer on a router nested at `/a`, and no layer on `/bare`.
struct Service {
    gateway: Gateway,
    layer: GuardLayer,
    address: SocketAddr,
    /// From the gateway's built-in issuer, for a client of the tenant `acme`.
    token: String,
}

impl Service {
    async fn start() -> Self {
        let folder = Folder::new();
        let listeners = format!("listen: localhost:{}\ninternal: 127.0.0.1:0", free_port());
        folder.write("grantway.yaml", format!("{listeners}\n{RULES}"));
        let gateway = Gateway::in_folder(folder).await;

        let layer = layer_beside(&gateway).await;
        let guarded = Router::new()
            .route("/{t}", get(describe_permit))
            .layer(layer.clone());
        let app = Router::new()
            .nest("/a", guarded)
            .route("/bare", get(describe_permit));

        Self {
            token: issue_token(&gateway).await,
            address: serve_router(app).await,
            gateway,
            layer,
        }
    }

    fn get(&self, path: &str) -> RequestBuilder {
        let url = format!("http://{}{path}", self.address);
        self.gateway.client.get(url).bearer_auth(&self.token)
    }
}

async fn issue_token(gateway: &Gateway) -> String {
    let request = gateway
        .request("POST /_grantway/token")
        .basic_auth("c", Some("s"))
        .header("content-type", "application/x-www-form-urlencoded")
        .body("grant_type=client_credentials");

    let (status, response) = send(request).await;

    assert_eq!(status, 200, "{response}");
    response["access_token"].as_str().unwrap().to_owned()
}

#[tokio::test(flavor = "multi_thread")]
async fn the_permit_describes_a_caller_of_the_built_in_issuer() {
    let service = Service::start().await;

    let (_, permit) = send(service.get("/a/acme")).await;

    let expected = json!({
        "subject": "c",
        "client": "c",
        "account": "service",
        "tenant": "acme",
        "tenants": ["acme"],
        "scopes": ["read"],
        "roles": ["r"],
        "consents": [],
    });
    assert_eq!(permit, expected);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_handler_that_needs_a_permit_fails_without_the_layer() {
    let service = Service::start().await;

    assert_eq!(outcome(service.get("/bare")).await, "500");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_reload_keeps_the_old_rules_until_the_file_is_valid() {
    let service = Service::start().await;
    assert_eq!(outcome(service.get("/a/other")).await, "403 forbidden");

    service.gateway.folder.edit("tenant: t", "tenat: t");
    let error = service.layer.reload().await.unwrap_err();

    assert_contains(&error.to_string(), "grantway.yaml:3: unknown key `tenat`");
    assert_eq!(outcome(service.get("/a/other")).await, "403 forbidden");

    service.gateway.folder.edit("tenat: t", "anyone: true");
    service.layer.reload().await.unwrap();

    assert_eq!(outcome(service.get("/a/other")).await, "200");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_deactivated_tenant_is_refused_also_after_a_reload() {
    let service = Service::start().await;
    let folder = &service.gateway.folder;
    service.layer.reload().await.unwrap();
    folder
        .run(&["tenant", "add", "Acme", "--id", "acme"])
        .expect(0, &[]);

    folder.run(&["tenant", "deactivate", "acme"]).expect(0, &[]);

    assert_eq!(outcome(service.get("/a/acme")).await, "401 invalid_token");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stopped_layer_is_unavailable() {
    let service = Service::start().await;

    service.layer.stop().await;

    assert_eq!(outcome(service.get("/a/acme")).await, "503 unavailable");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_handler_learns_of_a_revocation_and_its_response_is_withheld() {
    let (gateway, _) = start_gateway().await;
    let app = Router::new()
        .fallback(async |permit: Permit| permit.revoked().await)
        .layer(layer_beside(&gateway).await);
    let address = serve_router(app).await;
    let waiting = tokio::spawn(outcome(request_to(address, "vet", "GET /notes/ann")));
    eventually("the request is allowed", async || {
        !logged_reads(&gateway).await.is_empty()
    })
    .await;
    assert!(!waiting.is_finished(), "the handler did not wait");

    let consent = &logged_reads(&gateway).await[0];
    gateway
        .folder
        .run(&["consent", "revoke", consent])
        .expect(0, &[]);

    assert_eq!(waiting.await.unwrap(), "403 consent_required");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_route_that_is_decided_by_its_body_is_denied() {
    let (gateway, _) = start_gateway().await;
    let app = Router::new()
        .fallback(describe_permit)
        .layer(layer_beside(&gateway).await);
    let address = serve_router(app).await;

    let outcome = outcome(request_to(address, "ann", "POST /by-body")).await;

    assert_eq!(outcome, "403 forbidden");
}

/// Serves every path behind a layer with these rules.
async fn serve_behind_layer(rules: &str) -> SocketAddr {
    let folder = Folder::with_rules(rules);
    let layer = GuardLayer::from_file(folder.path("grantway.yaml")).await;

    let app = Router::new().fallback(describe_permit);
    serve_router(app.layer(layer.unwrap())).await
}

#[tokio::test(flavor = "multi_thread")]
async fn a_query_parameter_that_is_not_listed_is_denied() {
    let address = serve_behind_layer(TARGET_RULES).await;

    for (request, expected) in [
        ("GET /list?page=2", "200"),
        ("GET /list?page=2&q=bob", "400 invalid_request"),
    ] {
        let outcome = outcome(request_to(address, "ann", request)).await;

        assert_eq!(outcome, expected, "{request}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_format_suffix_does_not_get_past_a_specific_route() {
    let address = serve_behind_layer(TARGET_RULES).await;

    for (request, expected) in [
        ("GET /api/news.json", "200"),
        ("GET /api/users.json", "400 ambiguous_path"),
    ] {
        let outcome = outcome(request_to(address, "ann", request)).await;

        assert_eq!(outcome, expected, "{request}");
    }
}

/// The error for a file that holds only this key, or nothing if that file is valid.
async fn error_for_key(key: &str) -> String {
    let folder = Folder::new();
    folder.write("grantway.yaml", format!("{key}: 1"));

    match GuardLayer::from_file(folder.path("grantway.yaml")).await {
        Ok(_) => String::new(),
        Err(error) => error.to_string(),
    }
}

#[tokio::test]
async fn every_top_level_key_of_the_schema_is_known() {
    let schema = Folder::new().run(&["schema"]).json();

    for key in schema["properties"].as_object().unwrap().keys() {
        let error = error_for_key(key).await;

        assert!(!error.contains("unknown key"), "`{key}` gave: {error}");
    }
}

#[tokio::test]
async fn a_misspelled_top_level_key_is_refused() {
    let error = error_for_key("rotes").await;

    assert_contains(&error, "unknown key");
}
