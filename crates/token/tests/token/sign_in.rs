//! Who signs in at an external provider.

use grantway_testkit::{merge, ok_response, serve};
use serde_json::{Value, json};

use crate::support::{Fixture, claims, signer};

/// The subject of a user with Okta's id `00uann`, whose access token has these claims.
async fn subject_at_okta(access_claims: Value) -> String {
    let signer = std::sync::Arc::new(signer());
    let keys = signer.jwks();

    let address = serve(move |request| {
        let issuer = format!("http://{}", request.headers()["host"].to_str().unwrap());
        let id_claims = json!({ "iss": issuer, "aud": "gw", "sub": "00uann", "nonce": "n" });
        let access_claims = merge(access_claims.clone(), json!({ "iss": issuer }));

        // One document serves as that of discovery, and as the token response.
        let answer = json!({
            "issuer": issuer,
            "authorization_endpoint": issuer,
            "token_endpoint": issuer,
            "id_token": signer.sign(&claims(id_claims)),
            "access_token": signer.sign(&claims(access_claims)),
        });
        async move { ok_response(answer.to_string()) }
    })
    .await;

    let rules = format!(
        "trust:
  issuer: http://{address}
  audience: api
  provider: okta
  keys: keys
  use: [api, sign_in]
  sign_in: {{ client_id: gw }}"
    );
    let fixture = Fixture::start(&rules, keys);
    let provider = fixture.verifier.sign_in_providers().next().unwrap();

    let user = provider.finish("code", "uri", "v", "n").await.unwrap();
    user.identity.subject.unwrap().to_string()
}

#[tokio::test]
async fn an_okta_user_signs_in_under_the_subject_of_their_access_token() {
    let claims = json!({ "sub": "ann@example.com", "uid": "00uann" });

    assert_eq!(subject_at_okta(claims).await, "ann@example.com");
}

#[tokio::test]
async fn an_access_token_of_another_user_or_api_names_nobody() {
    for claims in [
        json!({ "sub": "bob@example.com", "uid": "00ubob" }),
        json!({ "sub": "bob@example.com" }),
        json!({ "sub": "bob@example.com", "uid": "00uann", "aud": "other" }),
    ] {
        assert_eq!(subject_at_okta(claims.clone()).await, "00uann", "{claims}");
    }
}
