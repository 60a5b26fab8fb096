//! Tokens from a certified OpenID provider, found through discovery.

use std::process::Command;

use crate::harness::{Gateway, Process, outcome, repository, send};

#[tokio::test]
#[ignore = "needs Node.js and `npm ci` in tests/node; scripts/test runs it"]
async fn tokens_of_a_real_provider_pass() {
    let mut node = Command::new("node");
    node.arg(repository().join("crates/grantway/tests/node/provider.mjs"));
    let provider = Process::start(node);
    let issuer = provider.line_with("issuer ").await.replace("issuer ", "");
    let rules = format!(
        "trust: {{ issuer: '{issuer}', audience: api }}\nroutes: {{ /meters/:id: {{ id: id, scope: {{ read: 'data:read', write: 'data:write' }} }} }}"
    );
    let gateway = Gateway::start(&rules).await;
    let token = async |resource: &str| {
        let request = gateway.client.post(format!("{issuer}/token")).basic_auth("meter", Some("secret"));
        let form = format!("grant_type=client_credentials&scope=data:read&resource={resource}");
        let (_, answer) =
            send(request.header("content-type", "application/x-www-form-urlencoded").body(form)).await;
        answer["access_token"].as_str().unwrap_or_else(|| panic!("{answer}")).to_owned()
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
        assert_eq!(outcome(gateway.request("GET /meters/other").bearer_auth(&token)).await, "403 forbidden");
    }
    assert_eq!(
        outcome(gateway.request("GET /meters/meter").bearer_auth(token("urn:other:RS256").await)).await,
        "401 invalid_token"
    );
}
