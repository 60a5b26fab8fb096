//! `public`, `token_from` and the resource's metadata.

use serde_json::{Value, json};

use crate::harness::{Folder, Gateway, ISSUER, header_of, outcome, send, token};
use crate::oauth::assert_not_logged;

#[tokio::test]
async fn a_public_route_forwards_any_credentials_and_names_no_caller() {
    let gateway = Gateway::start("routes: { /hook: { POST: { public: true } } }").await;
    let valid = format!("Bearer {}", token(json!({})));

    for credentials in ["Basic YTpi", "Bearer opaque", &valid] {
        let request = gateway
            .request("POST /hook")
            .header("authorization", credentials);

        let (status, seen) = send(request.header("x-grantway-subject", "admin")).await;

        assert_eq!(status, 200, "{credentials}");
        assert_eq!(seen["headers"]["authorization"], credentials);
        assert_eq!(seen["headers"]["x-grantway-subject"], Value::Null);
    }
}

const TOKEN_FROM: &str = "apis: [roles]
log: { requests: all }
cors: { origins: ['https://app.example', 'https://*.example.org'], credentials: true }
routes:
  token_from: [{ cookie: session }, { query: t }, { header: X-Token }]
  /notes: { anyone: true, allow_in_query: [page] }
  /search: { anyone: true, GET: { action: write }, POST: { action: read } }
  /welcome: { anonymous: true }
  /strict: { anyone: true, token_from: [] }";

#[tokio::test]
async fn a_token_comes_from_one_listed_place_and_from_no_other() {
    let gateway = Gateway::start(TOKEN_FROM).await;
    let token = token(json!({}));
    let cookie = format!("a=b; session={token}");
    let get = |path: &str| gateway.request(&format!("GET {path}"));

    for (request, expected) in [
        (get("/notes").header("cookie", &cookie), "200"),
        (get("/notes").header("x-token", &token), "200"),
        (get(&format!("/notes?t={token}")), "200"),
        (
            get("/notes").header("cookie", format!("my_session={token}")),
            "401 missing_token",
        ),
        (
            get("/notes").header("cookie", "session=forged"),
            "401 invalid_token",
        ),
        (
            get("/strict").header("cookie", &cookie),
            "401 missing_token",
        ),
        (
            get("/.identity/roles/alice").header("cookie", &cookie),
            "401 missing_token",
        ),
        (get("/welcome").header("cookie", &cookie), "403 forbidden"),
        (
            get("/notes").header("cookie", &cookie).bearer_auth(&token),
            "400 invalid_request",
        ),
        (
            get("/notes").header("cookie", format!("{cookie}; {cookie}")),
            "400 invalid_request",
        ),
        (get(&format!("/notes?t={token}&T=x")), "400 invalid_request"),
    ] {
        let case = format!("{request:?}");
        assert_eq!(outcome(request).await, expected, "{case}");
    }
}

#[tokio::test]
async fn a_token_in_the_query_reaches_neither_the_upstream_nor_the_log() {
    let gateway = Gateway::start(TOKEN_FROM).await;
    let token = token(json!({}));

    let (_, seen) = send(gateway.request(&format!("GET /notes?t={token}&page=2"))).await;

    assert_eq!(seen["uri"], "/notes?page=2");
    assert_eq!(seen["headers"]["x-grantway-subject"], "alice");
    gateway.process.line_with("served").await;
    assert_not_logged(&gateway, token.rsplit('.').next().unwrap());
}

#[tokio::test]
async fn a_cookie_needs_a_known_origin_for_all_but_a_plain_read() {
    let gateway = Gateway::start(TOKEN_FROM).await;
    let own = format!("http://{}", gateway.address);
    let cookie = format!("session={}", token(json!({})));

    for (request, is_websocket) in [
        ("POST /notes", false),
        ("POST /search", false),
        ("GET /search", false),
        ("GET /notes", true),
    ] {
        for (origin, expected) in [
            (Some(&*own), "200"),
            (Some("https://app.example"), "200"),
            (Some("https://a.example.org"), "403 forbidden"),
            (Some("https://app.example.evil"), "403 forbidden"),
            (Some(own.split_at(own.len() - 1).0), "403 forbidden"),
            (Some("null"), "403 forbidden"),
            (None, "403 forbidden"),
        ] {
            let mut builder = gateway.request(request).header("cookie", &cookie);
            if let Some(origin) = origin {
                builder = builder.header("origin", origin);
            }
            if is_websocket {
                builder = builder.header("upgrade", "websocket");
            }

            assert_eq!(
                outcome(builder).await,
                expected,
                "{request} from {origin:?}"
            );
        }
    }
}

#[tokio::test]
async fn cors_allows_the_subdomains_of_a_listed_domain_and_no_look_alike() {
    let gateway = Gateway::start(TOKEN_FROM).await;

    for (origin, is_allowed) in [
        ("https://a.example.org", true),
        ("https://a.b.example.org", true),
        ("https://example.org", false),
        ("https://evilexample.org", false),
        ("http://a.example.org", false),
        ("https://a.example.org:8443", false),
        ("https://evil.test/.example.org", false),
    ] {
        let response = gateway
            .request("GET /welcome")
            .header("origin", origin)
            .send()
            .await
            .unwrap();

        let allowed = header_of(&response, "access-control-allow-origin");
        assert_eq!(allowed, is_allowed.then_some(origin));
    }
}

#[tokio::test]
async fn a_401_points_to_the_resources_metadata() {
    let rules = "apis: [resource_metadata]\npublic_url: https://api.example\nroutes: { /**: { anyone: true } }";
    let gateway = Gateway::start(rules).await;
    let path = "/.well-known/oauth-protected-resource";

    let refused = gateway
        .request("GET /")
        .bearer_auth("x")
        .send()
        .await
        .unwrap();
    let (_, metadata) = send(gateway.request(&format!("GET {path}"))).await;

    let challenge =
        format!(r#"Bearer error="invalid_token", resource_metadata="https://api.example{path}""#);
    assert_eq!(header_of(&refused, "www-authenticate"), Some(&*challenge));
    assert_eq!(metadata["resource"], "https://api.example");
    assert_eq!(metadata["authorization_servers"], json!([ISSUER]));
    assert!(
        !gateway.folder.path("grantway.db").exists(),
        "it needs no database"
    );
}

#[tokio::test]
async fn a_401_points_to_the_audience_that_the_path_lies_under() {
    let rules = format!(
        "apis: [resource_metadata]
public_url: https://api.example
trust: {{ issuer: '{ISSUER}', audience: 'https://api.example/mcp', keys: keys.json }}
routes: {{ /**: {{ anyone: true }} }}"
    );
    let gateway = Gateway::start(&rules).await;

    for (path, resource) in [("/mcp", "/mcp"), ("/mcp/tools", "/mcp"), ("/mcpx", "")] {
        let refused = gateway
            .request(&format!("GET {path}"))
            .send()
            .await
            .unwrap();

        let challenge = header_of(&refused, "www-authenticate").unwrap();
        let end = format!("/oauth-protected-resource{resource}\"");
        assert!(challenge.ends_with(&end), "{path} got {challenge}");
    }
}

#[tokio::test]
async fn a_denial_says_that_the_kind_of_account_is_unknown() {
    let rules = format!(
        "trust: {{ issuer: '{ISSUER}', audience: api, keys: keys.json, provider: entra }}
data_types: {{ Notes: {{}} }}
routes: {{ /:owner: {{ data: Notes, consent: owner }} }}"
    );
    let gateway = Gateway::start(&rules).await;
    let neither = token(json!({ "oid": "1", "sub": "2", "azp": "app" }));

    let (status, problem) = send(gateway.request("GET /ann").bearer_auth(neither)).await;

    assert_eq!(status, 403);
    let detail = problem["detail"].as_str().unwrap();
    assert!(detail.contains("a user's or a service's"), "{detail}");
}

#[test]
fn explain_says_that_no_name_is_read_from_an_object() {
    let folder = Folder::with_rules("routes: { /: { role: admin } }");
    let claims = r#"{"sub": "ann", "roles": {"admin": {}}}"#;

    let explained = folder.run(&["explain", "GET", "/", "--claims", claims]);

    explained.expect(1, &["the claim `roles` is an object"]);
}

#[tokio::test]
async fn a_suffix_does_not_turn_a_write_by_cookie_into_a_read() {
    let rules = "routes:
  anyone: true
  token_from: { cookie: session }
  /**: {}
  /reset: { GET: { action: write } }";
    let gateway = Gateway::start(rules).await;
    let cookie = format!("session={}", token(json!({})));

    for (request, expected) in [
        ("GET /other.json", "200"),
        ("GET /reset.json", "403 forbidden"),
    ] {
        let sent = gateway.request(request).header("cookie", &cookie);

        assert_eq!(outcome(sent).await, expected, "{request}");
    }
}
