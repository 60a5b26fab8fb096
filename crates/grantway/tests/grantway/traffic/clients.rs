//! Chromium, grpcio and the MCP SDK, each in front of a guarded server of its own kind.

use grantway_testkit::{Database, free_port};

use super::start_python;
use crate::consent::{owner, service, share};
use crate::harness::{Folder, Gateway, file};
use crate::oauth::assert_not_logged;
use crate::oidc::start_script;
use crate::user_agent::{UserAgent, add_user};

fn consent_rules(database: &Database, routes: &str) -> String {
    format!(
        "database: {}\napis: [consent]\ndata_types: {{ Notes: {{}} }}\nlog: {{ requests: all }}\nroutes:\n{routes}",
        database.url
    )
}

#[tokio::test]
#[ignore = "needs Chromium, Node.js and FastAPI; scripts/test runs it"]
async fn a_browser_opens_a_websocket_and_an_event_source_and_follows_a_redirect() {
    let (_server, upstream) = start_python("fastapi_live.py").await;
    let database = Database::sqlite();
    let routes = "  /api:
    strip_prefix: /api
    /page: { GET: { public: true } }
    /:owner/*:
      data: Notes
      consent: owner
      token_from: [{ cookie: session }, { query: access_token }, subprotocol]";
    let gateway = Gateway::in_front_of(upstream, &consent_rules(&database, routes)).await;
    let consent = share(&gateway, "ann").await;
    let token = service("app");

    let args = [
        &format!("http://{}", gateway.address),
        &token,
        &owner("ann"),
        &consent,
    ];
    start_script("node", "node/live.mjs", &args.map(String::as_str))
        .succeeds()
        .await;

    assert_not_logged(&gateway, token.rsplit('.').next().unwrap());
}

#[tokio::test]
#[ignore = "needs grpcio; scripts/test runs it"]
async fn a_grpc_client_gets_the_status_and_the_reason_and_consent_by_metadata() {
    let (_server, upstream) = start_python("grpc_meters.py").await;
    let database = Database::sqlite();
    let routes = "  /Meters:
    data: Notes
    consent: { header: owner-id }
    /Read: { POST: { action: read } }
    /Watch: { POST: { action: read } }
    /Upload: { POST: {} }";
    let folder = Folder::new();
    folder.write(
        "grantway.yaml",
        file(
            &format!("h2c://{upstream}"),
            &consent_rules(&database, routes),
        ),
    );
    let gateway = Gateway::in_folder(folder).await;
    let consent = share(&gateway, "ann").await;

    let args = [
        &gateway.address.to_string(),
        &service("app"),
        &owner("ann"),
        &consent,
    ];
    start_script(
        "python3",
        "python/grpc_meters.py",
        &args.map(String::as_str),
    )
    .succeeds()
    .await;
}

#[tokio::test]
#[ignore = "needs the MCP SDK; scripts/test runs it"]
async fn the_mcp_sdk_finds_the_built_in_issuer_from_a_401() {
    let (_server, upstream) = start_python("mcp_notes.py").await;
    let address = format!("127.0.0.1:{}", free_port());
    let redirect_uri = format!("http://127.0.0.1:{}/callback", free_port());
    let rules = format!(
        "listen: {address}
internal: 127.0.0.1:0
upstream: http://{upstream}
apis: [resource_metadata]
issuer:
  audience: http://{address}/mcp
  clients: {{ assistant: {{ name: Assistant, redirect_uris: '{redirect_uri}' }} }}
routes: {{ /mcp: {{ client: assistant }} }}"
    );
    let folder = Folder::new();
    folder.write("grantway.yaml", rules);
    let gateway = Gateway::in_folder(folder).await;
    add_user(&gateway, "ann");

    let client = start_script(
        "python3",
        "python/mcp_notes.py",
        &[&format!("http://{address}/mcp"), &redirect_uri],
    );

    let mut ann = UserAgent::new(&gateway);
    ann.open(&client.line_with("open ").await.replace("open ", ""))
        .await;
    ann.sign_in("ann").await;
    ann.submit("allow=yes").await;
    client.succeeds().await;
}
