//! `init --openapi` and `check --openapi`.

use serde_json::json;

use crate::harness::{Folder, Gateway, send};

const DOCUMENT: &str = r##"
openapi: 3.1.0
info: { title: "Costs ${UNSET} and ${", version: 1 }
servers:
  - url: "https://{host}/{v}/"
    variables: { host: { default: a.example }, v: { default: v1 } }
security: [{ oauth: [read] }]
components:
  securitySchemes:
    oauth: { type: oauth2 }
    oidc:
      type: openIdConnect
      openIdConnectUrl: "https://id.example/.well-known/openid-configuration"
    jwt: { $ref: "#/components/securitySchemes/bearer" }
    bearer: { type: http, scheme: Bearer }
    key: { type: apiKey }
  pathItems:
    health: { get: { security: [] } }
paths:
  /health: { $ref: "#/components/pathItems/health", post: {} }
  /a;b: { get: {} }
  /pets/{pet.id}:
    parameters: []
    get: {}
    put: { security: [{ oauth: [write], oidc: ["pets:own"] }, { oauth: [admin] }, { key: [] }] }
    delete: { security: [{ oauth: [write], key: [] }] }
  /pets/{other}/: { post: { security: [{ jwt: [] }] } }
  /pets/secret: { get: { security: [{ unknown: [] }] } }
  /maybe: { get: { security: [{ oauth: [read] }, {}] } }
  /files/{name}.json: { get: { security: [] } }
  "/odd/:x/*/a b: #c": { get: {} }
  /odd/:x/*: { get: { security: [{ oauth: ["${HOME}"] }] } }
  /pets/elsewhere: { $ref: "other.yaml" }
"##;

/// A folder with the rules and cases that are drafted from [`DOCUMENT`].
fn drafted() -> Folder {
    let folder = Folder::new();
    folder.write("api.yaml", DOCUMENT);
    folder
        .run(&["init", "--openapi", "api.yaml"])
        .expect(0, &["5 operations left denied"]);
    folder
}

#[test]
fn a_draft_is_valid_and_passes_its_own_cases() {
    let folder = drafted();

    folder.run(&["check"]).expect(0, &["1 issuer"]);
    folder.run(&["test"]).expect(0, &[]);
}

#[test]
fn a_draft_allows_what_the_document_clearly_says_and_no_more() {
    let folder = drafted();

    // Without a scope, the caller has no token.
    for (request, scope, is_allowed) in [
        ("GET /v1/health", None, true),
        ("GET /health", None, false),
        ("GET /v1/maybe", None, true),
        ("GET /v1/pets/7", None, false),
        ("GET /v1/pets/7", Some("read"), true),
        ("GET /v1/pets/7", Some("write"), false),
        ("PUT /v1/pets/7", Some("write pets:own"), true),
        ("PUT /v1/pets/7", Some("write"), false),
        ("PUT /v1/pets/7", Some("pets:own"), false),
        ("PUT /v1/pets/7", Some("admin"), true),
        ("POST /v1/pets/7", Some(""), true),
        ("DELETE /v1/pets/7", Some("write"), false),
        ("GET /v1/pets/secret", Some("read"), false),
        ("GET /v1/pets/elsewhere", Some("read"), false),
        ("POST /v1/health", Some("read"), true),
        ("GET /v1/files/a.json", None, true),
        ("GET /v1/files/a.xml", None, false),
        ("GET /v1/odd/:x/*", Some("${HOME}"), true),
        ("GET /v1/odd/a/b", Some("${HOME}"), false),
    ] {
        let (method, path) = request.split_once(' ').unwrap();
        let claims = json!({ "iss": "https://id.example", "sub": "a", "scope": scope }).to_string();
        let mut args = vec!["explain", method, path];
        if scope.is_some() {
            args.extend(["--claims", &claims]);
        }

        let ran = folder.run(&args);

        assert_eq!(
            ran.status == 0,
            is_allowed,
            "{request} with {scope:?} gave:\n{}",
            ran.text
        );
    }
}

#[test]
fn no_draft_is_written_from_an_unusable_document() {
    let folder = Folder::new();

    for (document, error) in [
        ("swagger: '2.0'", "no OpenAPI 3.0"),
        ("openapi: 3.10.0", "no OpenAPI 3.0"),
        ("openapi: 3.0.0", "no operation"),
        ("a: [", "error"),
    ] {
        folder.write("api.json", document);

        let ran = folder.run(&["-c", "new.yaml", "init", "--openapi", "api.json"]);

        ran.expect(1, &[error]);
        assert!(
            !folder.path("new.yaml").exists(),
            "`{document}` was drafted"
        );
    }
}

#[test]
fn check_lists_operations_without_a_route_and_routes_without_an_operation() {
    let folder = Folder::with_rules(
        "routes:
  /a/:x: { GET: { id: x }, POST: {} }
  /a/me: { GET: {} }
  /b/**: {}
  /c: {}",
    );
    let document = json!({
        "openapi": "3.0.3",
        "servers": [{ "url": "/api" }],
        "paths": { "/a/{id}": { "get": {}, "put": {} }, "/b/c": { "get": {} } },
    });
    folder.write("api.json", document.to_string());

    let ran = folder.run(&["check", "--openapi", "api.json"]);

    let differences = [
        "operation `PUT /a/{id}` has no route",
        "grantway.yaml:2: the route `POST /a/:x` has no",
        "route `/c` has no",
        "3 places",
    ];
    ran.expect(1, &differences);
}

#[tokio::test]
async fn a_draft_of_grantways_own_document_matches_it() {
    let gateway = Gateway::start("apis: [kst, roles]").await;
    let (_, document) = send(gateway.request("GET /_grantway/openapi.json")).await;
    let folder = Folder::new();
    folder.write("api.json", document.to_string());

    folder
        .run(&["init", "--openapi", "api.json"])
        .expect(0, &[]);

    folder
        .run(&["check", "--openapi", "api.json"])
        .expect(0, &["ok"]);
    folder.run(&["test"]).expect(0, &[]);
}
