//! Which claims an identity is read from, for each provider and with overrides.
//!
//! An expected identity is written as `account subject client [tenants] [roles] [scopes]`.

use grantway_testkit::merge;
use grantway_token::{Rejection, Verified};
use serde_json::{Value, json};

use crate::support::{Fixture, assert_accepted, assert_rejected, claims, describe, signer};

/// `settings` are added to the `trust` entry.
async fn verify(settings: &str, changes: Value) -> Result<Verified, Rejection> {
    let signer = signer();
    let fixture = Fixture::trusting(signer.jwks(), settings);
    fixture.verify(&signer.sign(&claims(changes))).await
}

async fn assert_identity(settings: &str, changes: Value, expected: &str) {
    let case = format!("{changes} under `{settings}`");
    let verified = assert_accepted(verify(settings, changes).await, &case);
    assert_eq!(describe(&verified), expected, "{case}");
}

#[tokio::test]
async fn generic_reads_the_standard_claims() {
    let token = json!({ "client_id": "app", "scope": "a  b", "roles": ["r"], "tenant": "t" });
    assert_identity("provider: generic", token, "user alice app [t] [r] [a,b]").await;
}

#[tokio::test]
async fn generic_takes_a_subject_that_is_its_own_client_for_a_service() {
    let token = json!({ "azp": "alice", "scp": ["a", "b"], "role": "x y" });
    assert_identity(
        "provider: generic",
        token,
        "service alice alice [] [x y] [a,b]",
    )
    .await;
}

#[tokio::test]
async fn integers_count_as_ids_and_empty_strings_do_not() {
    let token = json!({ "sub": 7, "tenant": [1, "", "t"] });
    assert_identity("provider: generic", token, "user 7 - [1,t] [] []").await;
}

#[tokio::test]
async fn scopes_are_gathered_from_all_their_claims() {
    let token = json!({ "scope": ["a"], "scp": "b c" });
    assert_identity("provider: generic", token, "user alice - [] [] [a,b,c]").await;
}

#[tokio::test]
async fn a_token_without_a_subject_is_neither_user_nor_service() {
    let token = json!({ "sub": null });
    assert_identity("provider: generic", token, "unknown - - [] [] []").await;
}

#[tokio::test]
async fn an_object_holds_no_roles() {
    let token = json!({ "roles": { "admin": true } });
    assert_identity("provider: generic", token, "user alice - [] [] []").await;
}

#[tokio::test]
async fn keycloak_reads_the_roles_of_the_realm_and_of_the_audience() {
    let token = json!({
        "azp": "app",
        "scope": "a b",
        "typ": "Bearer",
        "roles": ["no"],
        "realm_access": { "roles": ["r1"] },
        "resource_access": { "api": { "roles": ["r2"] }, "other": { "roles": ["no"] } },
    });
    assert_identity(
        "provider: keycloak",
        token,
        "user alice app [] [r1,r2] [a,b]",
    )
    .await;
}

#[tokio::test]
async fn keycloak_marks_a_service_with_a_client_id() {
    let token = json!({ "azp": "app", "client_id": "app" });
    assert_identity("provider: keycloak", token, "service alice app [] [] []").await;

    let token = json!({ "azp": "app", "clientId": "app" });
    assert_identity("provider: keycloak", token, "service alice app [] [] []").await;
}

#[tokio::test]
async fn keycloak_tells_a_service_from_a_user_who_looks_like_one() {
    const NAME: &str = "service-account-app";

    for (token, account) in [
        (
            json!({ "client_id": "app", "sid": "s", "auth_time": 1 }),
            "user",
        ),
        (json!({ "client_id": "app", "sid": "s" }), "user"),
        (
            json!({ "client_id": "app", "preferred_username": "bob" }),
            "user",
        ),
        (json!({ "preferred_username": NAME, "sid": "s" }), "user"),
        (
            json!({ "preferred_username": NAME, "client_id": "app", "auth_time": 1 }),
            "user",
        ),
        (
            json!({ "preferred_username": NAME, "client_id": "app", "sid": "s", "email": "b@x" }),
            "user",
        ),
        (
            json!({ "preferred_username": "service-account-other" }),
            "user",
        ),
        (json!({ "preferred_username": NAME }), "service"),
        (
            json!({ "preferred_username": NAME, "client_id": "app", "sid": "s" }),
            "service",
        ),
        (
            json!({ "clientHost": "10.0.0.1", "session_state": "s", "auth_time": 0 }),
            "service",
        ),
    ] {
        let token = merge(token, json!({ "azp": "app" }));
        let expected = format!("{account} alice app [] [] []");
        assert_identity("provider: keycloak", token, &expected).await;
    }
}

#[tokio::test]
async fn an_object_of_objects_names_tenants() {
    let token = json!({ "organization": { "acme": { "id": "42" }, "id": "42", "": {} } });
    assert_identity(
        "claims: { tenant: organization }",
        token,
        "user alice - [acme] [] []",
    )
    .await;
}

#[tokio::test]
async fn entra_takes_a_token_whose_subject_is_its_object_id_for_a_service() {
    let token = json!({ "oid": "alice", "appid": "app" });
    assert_identity(
        "provider: entra",
        token.clone(),
        "service alice app [] [] []",
    )
    .await;

    let with_scopes = merge(token, json!({ "scp": "a" }));
    assert_identity("provider: entra", with_scopes, "user alice app [] [] [a]").await;
}

#[tokio::test]
async fn another_claim_can_stand_for_the_audience() {
    let settings = "claims: { audience: azp }";
    assert_identity(
        settings,
        json!({ "aud": null, "azp": "api" }),
        "user alice api [] [] []",
    )
    .await;

    let other_client = verify(settings, json!({ "azp": "other" })).await;
    assert_rejected(other_client, "is for `other`", "another client");
}

#[tokio::test]
async fn cognito_refuses_a_token_for_another_resource() {
    let settings = "provider: cognito, resource: 'https://ours'";
    let token = |aud: Value| json!({ "client_id": "api", "token_use": "access", "aud": aud });

    assert_accepted(verify(settings, token(json!("https://ours"))).await, "ours");
    assert_accepted(verify(settings, token(Value::Null)).await, "none");
    let theirs = verify(settings, token(json!("https://theirs"))).await;
    assert_rejected(theirs, "is for `https://theirs`", "theirs");
}

#[tokio::test]
async fn entra_marks_a_user_with_scopes() {
    let token = json!({ "oid": "o", "tid": "t", "azp": "app", "scp": "a b" });
    assert_identity("provider: entra", token, "user o app [t] [] [a,b]").await;
}

#[tokio::test]
async fn entra_marks_a_service_with_idtyp() {
    let token = json!({ "oid": "o", "appid": "app", "idtyp": "app", "roles": ["r"] });
    assert_identity("provider: entra", token, "service o app [] [r] []").await;
}

#[tokio::test]
async fn an_unmarked_entra_token_is_neither_user_nor_service() {
    let token = json!({ "oid": "o", "roles": ["r"] });
    assert_identity("provider: entra", token, "unknown o - [] [r] []").await;
}

#[tokio::test]
async fn an_entra_id_token_is_rejected() {
    let token = json!({ "oid": "o", "ver": "2.0", "roles": ["r"] });

    assert_rejected(
        verify("provider: entra", token).await,
        "ID token",
        "no client",
    );
}

#[tokio::test]
async fn auth0_reads_permissions_as_roles() {
    let token = json!({ "azp": "app", "scope": "a", "permissions": ["p"] });
    assert_identity("provider: auth0", token, "user alice app [] [p] [a]").await;
}

#[tokio::test]
async fn auth0_marks_a_service_in_its_subject() {
    let token = json!({ "sub": "app@clients", "client_id": "app" });
    assert_identity("provider: auth0", token, "service app@clients app [] [] []").await;
}

#[tokio::test]
async fn okta_reads_groups_as_roles() {
    let token = json!({ "uid": "u", "cid": "app", "scp": ["a"], "groups": ["g"] });
    assert_identity("provider: okta", token, "user alice app [] [g] [a]").await;
}

#[tokio::test]
async fn an_okta_token_without_uid_is_for_a_service() {
    let token = json!({ "cid": "app" });
    assert_identity("provider: okta", token, "service alice app [] [] []").await;
}

#[tokio::test]
async fn cognito_reads_groups_as_roles() {
    let token = json!({
        "aud": null,
        "client_id": "api",
        "token_use": "access",
        "username": "u",
        "cognito:groups": ["g"],
        "scope": "a",
    });
    assert_identity("provider: cognito", token, "user alice api [] [g] [a]").await;
}

#[tokio::test]
async fn a_cognito_token_without_username_is_for_a_service() {
    let token = json!({ "aud": null, "client_id": "api", "token_use": "access" });
    assert_identity("provider: cognito", token, "service alice api [] [] []").await;
}

#[tokio::test]
async fn cognito_compares_the_audience_with_client_id() {
    let token = json!({ "client_id": "other", "token_use": "access" });
    let result = verify("provider: cognito", token).await;

    let expected = "the token is for `other`, not for `api` or `api2`";
    assert_rejected(result, expected, "the right `aud`, but another client");
}

#[tokio::test]
async fn cognito_requires_token_use() {
    let result = verify("provider: cognito", json!({ "client_id": "api" })).await;

    let expected = "the token is not a bearer access token: its `token_use` is not `access`";
    assert_rejected(result, expected, "no `token_use`");
}

#[tokio::test]
async fn datahub_reads_azp_as_the_tenant() {
    let token = json!({ "azp": "alice", "role": "p", "scope": "a" });
    assert_identity("provider: datahub", token, "user alice - [alice] [p] []").await;
}

#[tokio::test]
async fn an_override_replaces_the_usual_claim() {
    let settings = "claims: { roles: 'https://x.example/roles' }";

    let token = json!({ "https://x.example/roles": ["r"], "roles": ["no"] });
    assert_identity(settings, token, "user alice - [] [r] []").await;
}

#[tokio::test]
async fn an_override_may_be_a_json_pointer() {
    let settings = "claims: { tenant: /org/0/id, client: '/a~1b/c' }";

    let token = json!({ "org": [{ "id": "t" }], "a/b": { "c": "app" } });
    assert_identity(settings, token, "user alice app [t] [] []").await;
}

#[tokio::test]
async fn a_claim_name_may_start_with_a_slash() {
    let settings = "claims: { subject: '/odd' }";

    let token = json!({ "/odd": "s" });
    assert_identity(settings, token, "user s - [] [] []").await;
}

#[tokio::test]
async fn service_when_equals_replaces_the_usual_test() {
    let settings = "service_when: { claim: gty, equals: cc }";

    let token = json!({ "gty": "cc" });
    assert_identity(settings, token, "service alice - [] [] []").await;

    let token = json!({ "gty": "password", "azp": "alice" });
    assert_identity(settings, token, "user alice alice [] [] []").await;
}

#[tokio::test]
async fn service_when_can_compare_a_boolean() {
    let settings = "service_when: { claim: bot, equals: true }";

    let token = json!({ "bot": true });
    assert_identity(settings, token, "service alice - [] [] []").await;
}

#[tokio::test]
async fn service_when_can_test_for_a_missing_claim() {
    let settings = "service_when: { claim: email, present: false }";

    let token = json!({});
    assert_identity(settings, token, "service alice - [] [] []").await;

    let token = json!({ "email": "a@b" });
    assert_identity(settings, token, "user alice - [] [] []").await;
}
