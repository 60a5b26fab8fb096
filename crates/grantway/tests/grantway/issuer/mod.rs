//! The built-in issuer: client credentials, discovery, revocation, and its configuration.

mod rate_limits;
mod tokens;

use serde_json::json;

use crate::harness::{Folder, Gateway, send, token};
use crate::oauth::Caller;

const RULES: &str = "
issuer:
  audience: api
  resources: ['https://other.example']
  clients:
    meter:
      secret: 'a+b %c'
      roles: [reader]
      tenant: acme
      scopes: [read, write, 'owner.consent:manage']
    off: { secret: '' }
    app: { redirect_uris: ['https://app.example/cb'] }
owners: { clients: [meter] }
limits: { failed_sign_ins: 3 }
routes: { /**: { role: reader, scope: read } }";

/// The secret of the client `meter`.
const SECRET: &str = "a+b %c";

#[tokio::test]
async fn both_discovery_documents_name_the_endpoints() {
    let gateway = Gateway::start(&format!("{RULES}\npublic_url: https://api.example/")).await;
    let openid_request = gateway.request("GET /_grantway/.well-known/openid-configuration");
    let oauth_request = gateway.request("GET /.well-known/oauth-authorization-server/_grantway");

    let (_, openid) = send(openid_request).await;
    let (_, oauth) = send(oauth_request).await;

    let issuer = "https://api.example/_grantway";
    assert_eq!(oauth, openid);
    assert_eq!(openid["issuer"], issuer);
    assert_eq!(openid["jwks_uri"], format!("{issuer}/token/keys"));
}

#[tokio::test]
async fn the_jwks_holds_only_public_members() {
    let gateway = Gateway::start(RULES).await;

    let (_, jwks) = send(gateway.request("GET /_grantway/token/keys")).await;

    let members: Vec<_> = jwks["keys"][0].as_object().unwrap().keys().collect();
    assert_eq!(members, ["e", "kty", "n", "kid", "alg", "use"]);
}

#[tokio::test]
async fn another_trusted_key_cannot_sign_in_the_name_of_the_built_in_issuer() {
    let gateway = Gateway::start(&format!("{RULES}\npublic_url: https://api.example/")).await;
    let forged = token(json!({
        "iss": "https://api.example/_grantway",
        "sub": "meter",
        "roles": "reader",
        "scope": "read",
    }));

    let caller = Caller::new(&gateway, forged);

    caller.expect("GET /a", "401 invalid_token").await;
}

#[test]
fn mistakes_in_the_issuer_configuration_are_named() {
    for (mistake, error) in [
        ("claims: { roles: sub }", "the claim `sub` is in use"),
        (
            "clients: { a: { secret: x, roles: ['system:tenants'] } }",
            "system",
        ),
        (
            "clients: { a: { redirect_uris: ['https://a.example/#x'] } }",
            "fragment",
        ),
        ("signing: { secret: short }", "32 or more"),
        (
            "signing: { rotate_every: 1m }",
            "longer than `publish_ahead`",
        ),
        ("signing: { algorithm: HS256 }", "RS256"),
        (
            "signing: { secret_file: a, pkcs11: { module: m, token: t, pin: p } }",
            "keys live in one place",
        ),
        (
            "signing: { azure: \
             { vault: 'http://127.0.0.1:1', key: k, credential: client_secret } }",
            "https",
        ),
    ] {
        let folder = Folder::with_rules(&format!("issuer: {{ audience: api, {mistake} }}"));
        folder.run(&["check"]).expect(1, &[error]);
    }
}

#[test]
fn an_external_issuer_beside_the_built_in_one_needs_a_prefix() {
    let rules = "issuer: { audience: api }\ntrust: { issuer: x, audience: api, keys: keys.json }";

    let checked = Folder::with_rules(rules).run(&["check"]);

    checked.expect(1, &["each needs a `prefix`"]);
}
