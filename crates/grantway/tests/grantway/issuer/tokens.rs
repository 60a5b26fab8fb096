//! The client credentials grant, and the revocation of its tokens.

use serde_json::{Value, json};

use super::{RULES, SECRET};
use crate::harness::{Gateway, send};
use crate::oauth::{
    CLIENT_CREDENTIALS, Caller, assert_not_logged, jwt_claims, jwt_header, oauth_outcome, string_at,
};

/// [`SECRET`], form-encoded. RFC 6749 requires this in HTTP Basic authentication too.
const ENCODED_SECRET: &str = "a%2Bb+%25c";

async fn meter_with_new_token(gateway: &Gateway) -> Caller {
    Caller::new(gateway, gateway.token_of("meter", SECRET).await)
}

#[tokio::test]
async fn the_token_response_is_uncached_and_names_the_granted_scopes() {
    let gateway = Gateway::start(RULES).await;
    let request = gateway
        .oauth_request("token", CLIENT_CREDENTIALS)
        .basic_auth("meter", Some(ENCODED_SECRET));

    let response = request.send().await.unwrap();

    assert_eq!(response.headers()["cache-control"], "no-store");
    let body: Value = response.json().await.unwrap();
    assert_eq!(body["token_type"], "Bearer", "{body}");
    assert_eq!(body["expires_in"], 900, "{body}");
    assert_eq!(body["scope"], "read write", "{body}");
}

#[tokio::test]
async fn the_access_token_follows_rfc_9068() {
    let gateway = Gateway::start(RULES).await;

    let meter = meter_with_new_token(&gateway).await;

    let key_id = &gateway.key_ids().await[0];
    let expected_header = json!({ "alg": "RS256", "typ": "at+jwt", "kid": key_id });
    assert_eq!(jwt_header(&meter.token), expected_header);

    let claims = jwt_claims(&meter.token);
    let issued_at = claims["iat"].as_u64().unwrap();
    let expected_claims = json!({
        "iss": format!("http://{}/_grantway", gateway.address),
        "sub": "meter",
        "client_id": "meter",
        "aud": "api",
        "iat": issued_at,
        "exp": issued_at + 900,
        "jti": string_at(&claims, "jti"),
        "scope": "read write",
        "roles": ["reader"],
        "tenant": "acme",
    });
    assert_eq!(claims, expected_claims);
    meter.expect("GET /a", "200").await;
}

#[tokio::test]
async fn a_client_may_authenticate_in_the_form_and_narrow_its_scope() {
    let gateway = Gateway::start(RULES).await;
    let form =
        format!("{CLIENT_CREDENTIALS}&client_id=meter&client_secret={ENCODED_SECRET}&scope=write");

    let (_, response) = gateway.post_token_form(&form).await;

    let meter = Caller::new(&gateway, string_at(&response, "access_token"));
    meter.expect("GET /a", "403 insufficient_scope").await;
    assert_not_logged(&gateway, SECRET);
    assert_not_logged(&gateway, &meter.token);
}

#[tokio::test]
async fn a_token_for_another_resource_is_not_valid_here() {
    let gateway = Gateway::start(RULES).await;
    let form = format!("{CLIENT_CREDENTIALS}&resource=https://other.example");

    let (_, response) = gateway.request_token("meter", SECRET, &form).await;

    let meter = Caller::new(&gateway, string_at(&response, "access_token"));
    assert_eq!(jwt_claims(&meter.token)["aud"], "https://other.example");
    meter.expect("GET /a", "401 invalid_token").await;
    assert_not_logged(&gateway, SECRET);
}

#[tokio::test]
async fn an_invalid_token_request_gets_its_rfc_6749_error() {
    let gateway = Gateway::start(RULES).await;
    let with = |parameters: &str| format!("{CLIENT_CREDENTIALS}&{parameters}");
    let invalid_refresh = "grant_type=refresh_token&refresh_token=%00";

    for (form, error) in [
        (with("scope=read+admin"), "invalid_scope"),
        (with("scope=owner.consent:manage"), "invalid_scope"),
        (with("scope=grantway:admin"), "invalid_scope"),
        (with("scope=openid"), "invalid_scope"),
        (with("resource=https://third.example"), "invalid_target"),
        (with("scope=read&scope=write"), "invalid_request"),
        (with("client_secret=x"), "invalid_request"),
        (with("client_id=app"), "invalid_request"),
        ("grant_type=password".into(), "unsupported_grant_type"),
        (invalid_refresh.into(), "invalid_grant"),
        (String::new(), "invalid_request"),
    ] {
        let response = gateway.request_token("meter", SECRET, &form).await;
        assert_eq!(oauth_outcome(response), format!("400 {error}"), "{form}");
    }
}

#[tokio::test]
async fn client_credentials_need_a_client_with_a_secret() {
    let gateway = Gateway::start(RULES).await;

    for credentials in [
        "",
        "&client_id=app",
        "&client_id=meter",
        "&client_id=off",
        "&client_id=off&client_secret=",
    ] {
        let form = format!("{CLIENT_CREDENTIALS}{credentials}");
        let response = gateway.post_token_form(&form).await;
        assert_eq!(oauth_outcome(response), "401 invalid_client", "{form}");
    }
}

#[tokio::test]
async fn revocation_ends_one_token_at_once_and_ignores_an_unknown_one() {
    let gateway = Gateway::start(RULES).await;
    let revoked = meter_with_new_token(&gateway).await;
    let other = meter_with_new_token(&gateway).await;
    revoked.expect("GET /a", "200").await;

    for token in [&revoked.token, "unknown"] {
        let request = gateway.oauth_request("revoke", &format!("token={token}"));
        let response = send(request.basic_auth("meter", Some(SECRET))).await;
        assert_eq!(oauth_outcome(response), "200", "revoking {token}");
    }

    revoked.expect("GET /a", "401 invalid_token").await;
    other.expect("GET /a", "200").await;
}

#[tokio::test]
async fn a_client_cannot_revoke_the_token_of_another() {
    let gateway = Gateway::start(RULES).await;
    let meter = meter_with_new_token(&gateway).await;

    let form = format!("client_id=app&token={}", meter.token);
    let response = send(gateway.oauth_request("revoke", &form)).await;

    assert_eq!(oauth_outcome(response), "400 invalid_grant");
}

#[tokio::test]
async fn emptying_a_secret_ends_the_tokens_of_its_client() {
    let gateway = Gateway::start(RULES).await;
    let meter = meter_with_new_token(&gateway).await;
    meter.expect("GET /a", "200").await;

    gateway.folder.edit(SECRET, "");
    gateway.process.line_with("reloaded").await;

    meter.expect("GET /a", "401 invalid_token").await;
}
