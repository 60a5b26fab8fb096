//! Prefixes keep one issuer's names from passing for another's.

use grantway_token::{Rejection, Verified};
use serde_json::{Value, json};

use crate::support::{Fixture, assert_accepted, claims, describe, signer};

const RULES: &str = "
trust:
  - { issuer: home, audience: api, keys: keys, prefix: '' }
  - { issuer: p, audience: api, keys: keys, prefix: 'p:' }
  - { issuer: pq, audience: api, keys: keys, prefix: 'p:q:' }
";

async fn verify(changes: Value) -> Result<Verified, Rejection> {
    let signer = signer();
    let fixture = Fixture::start(RULES, signer.jwks());
    fixture.verify(&signer.sign(&claims(changes))).await
}

async fn assert_foreign_name(changes: Value) {
    let result = verify(changes.clone()).await;
    assert!(
        matches!(result, Err(Rejection::ForeignName { .. })),
        "{changes}: expected a foreign name, but got {result:?}"
    );
}

#[tokio::test]
async fn everything_but_the_scopes_is_prefixed() {
    let token = json!({
        "iss": "p",
        "azp": "alice",
        "tenant": "t",
        "roles": ["admin"],
        "scope": "s",
    });

    let verified = assert_accepted(verify(token).await, "a token of `p`");
    assert_eq!(
        describe(&verified),
        "service p:alice p:alice [p:t] [p:admin] [s]"
    );
}

#[tokio::test]
async fn a_name_may_resemble_another_prefix() {
    let token = json!({ "iss": "home", "sub": "paul", "roles": ["pp"] });
    assert_accepted(verify(token).await, "names that start with `p`");
}

#[tokio::test]
async fn no_name_may_start_with_another_prefix() {
    assert_foreign_name(json!({ "iss": "home", "sub": "p:alice" })).await;
    assert_foreign_name(json!({ "iss": "home", "azp": "p:app" })).await;
    assert_foreign_name(json!({ "iss": "home", "tenant": ["t", "p:t"] })).await;
    assert_foreign_name(json!({ "iss": "home", "roles": ["p:admin"] })).await;
}

#[tokio::test]
async fn a_name_may_not_extend_its_prefix_into_another() {
    assert_foreign_name(json!({ "iss": "p", "sub": "q:alice" })).await;
}

#[tokio::test]
async fn a_role_may_not_cover_the_roles_of_another_issuer() {
    assert_foreign_name(json!({ "iss": "home", "roles": ["p"] })).await;
    assert_foreign_name(json!({ "iss": "p", "roles": ["q"] })).await;
}
