//! `init --openapi` and `check --openapi`.

use serde_json::json;

use crate::harness::{Folder, Gateway, send};

const DOCUMENT: &str = r##"
openapi: 3.1.0
info: { title: "Costs ${UNSET} and ${", version: 1 }
servers: [{ url: "https://{host}/{v}/", variables: { host: { default: a.example }, v: { default: v1 } } }]
security: [{ oauth: [read] }]
components:
  securitySchemes:
    oauth: { type: oauth2 }
    oidc: { type: openIdConnect, openIdConnectUrl: "https://id.example/.well-known/openid-configuration" }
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

#[test]
fn a_draft_allows_what_the_document_clearly_says_and_no_more() {
    let folder = Folder::new();
    folder.write("api.yaml", DOCUMENT);
    folder
        .run(&["init", "--openapi", "api.yaml"])
        .expect(0, &["6 operations left denied"]);
    folder.run(&["check"]).expect(0, &["1 issuer"]);
    folder.run(&["test"]).expect(0, &[]);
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
        ("GET /v1/files/a.json", None, false),
        ("GET /v1/odd/:x/*", Some("${HOME}"), true),
        ("GET /v1/odd/a/b", Some("${HOME}"), false),
    ] {
        let claims = json!({ "iss": "https://id.example", "sub": "a", "scope": scope }).to_string();
        let args = ["explain"]
            .into_iter()
            .chain(request.split(' '))
            .chain(scope.iter().flat_map(|_| ["--claims", &claims]));
        let ran = folder.run(&args.collect::<Vec<_>>());
        assert_eq!(
            ran.status == 0,
            is_allowed,
            "{request} {scope:?}\n{}",
            ran.text
        );
    }
}

#[test]
fn check_lists_operations_without_a_route_and_routes_without_an_operation() {
    let document = json!({ "openapi": "3.0.3", "servers": [{ "url": "/api" }], "paths": { "/a/{id}": { "get": {}, "put": {} }, "/b/c": { "get": {} } } });
    let folder = Folder::with_rules(
        "routes:\n  /a/:x: { GET: { id: x }, POST: {} }\n  /a/me: { GET: {} }\n  /b/**: {}\n  /c: {}",
    );
    folder.write("api.json", document.to_string());
    let drift = [
        "operation `PUT /a/{id}` has no route",
        "grantway.yaml:2: the route `POST /a/:x` has no",
        "route `/c` has no",
        "3 places",
    ];
    folder
        .run(&["check", "--openapi", "api.json"])
        .expect(1, &drift);
    for (text, error) in [
        ("swagger: '2.0'", "no OpenAPI 3.0"),
        ("openapi: 3.10.0", "no OpenAPI 3.0"),
        ("openapi: 3.0.0", "no operation"),
        ("a: [", "error"),
    ] {
        folder.write("api.json", text);
        folder
            .run(&["-c", "new.yaml", "init", "--openapi", "api.json"])
            .expect(1, &[error]);
        assert!(!folder.path("new.yaml").exists());
    }
}

#[tokio::test]
async fn a_draft_of_a_generated_document_matches_it() {
    let gateway = Gateway::start("apis: [kst, roles]").await;
    let (folder, (_, document)) = (
        Folder::new(),
        send(gateway.request("GET /_grantway/openapi.json")).await,
    );
    folder.write("api.json", document.to_string());
    folder
        .run(&["init", "--openapi", "api.json"])
        .expect(0, &[]);
    folder
        .run(&["check", "--openapi", "api.json"])
        .expect(0, &["ok"]);
    folder.run(&["test"]).expect(0, &[]);
}
