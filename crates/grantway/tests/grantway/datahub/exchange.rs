//! Exchanging an external token for one that acts for an actor.

use grantway_testkit::{Signer, now};
use serde_json::json;

use super::{DataHub, external_token};
use crate::harness::{Gateway, ISSUER};
use crate::oauth::{Caller, jwt_claims, oauth_outcome};

#[tokio::test]
async fn an_exchanged_token_names_the_user_and_the_actor_and_nests_the_external_token() {
    let hub = DataHub::start().await;

    let energinet = jwt_claims(&hub.ulla_at("energinet").await.token);
    let sunpower = jwt_claims(&hub.ulla_at("sunpower").await.token);

    assert_eq!(energinet["sub"], "ulla");
    assert_eq!(energinet["azp"], "energinet");
    assert_eq!(energinet["token"], hub.external_token);
    assert_eq!(energinet["exp"], jwt_claims(&hub.external_token)["exp"]);
    assert_eq!(energinet["membership"], "fas");
    assert_eq!(sunpower.get("membership"), None);
}

#[tokio::test]
async fn the_api_accepts_the_exchanged_token_and_not_the_external_one() {
    let hub = DataHub::start().await;

    let exchanged = hub.ulla_at("energinet").await;
    let external = Caller::new(&hub.gateway, &hub.external_token);

    exchanged.expect("POST /organizations", "200").await;
    let read = "GET /organizations";
    external.expect(read, "401 invalid_token").await;
}

#[tokio::test]
async fn an_exchange_needs_a_valid_external_token_and_a_known_actor() {
    let hub = DataHub::start().await;
    let valid = &hub.external_token;
    let empty = String::new();
    let unknown_user = external_token(json!({ "sub": "uwe" }));
    let wrong_audience = external_token(json!({ "aud": "other" }));
    let expired = external_token(json!({ "exp": now() - 2 }));
    let of_a_service = external_token(json!({ "client_id": "ulla" }));
    let wrong_key = Signer::new("RS256", "k1").sign(&jwt_claims(valid));
    let already_exchanged = hub.ulla_at("sunpower").await.token;

    for (case, actor, token, expected) in [
        ("blank actor", " ", valid, 400),
        ("empty token", "sunpower", &empty, 400),
        ("unknown actor", "unknown", valid, 401),
        ("unknown user", "sunpower", &unknown_user, 401),
        ("wrong audience", "sunpower", &wrong_audience, 401),
        ("expired", "sunpower", &expired, 401),
        ("service token", "sunpower", &of_a_service, 401),
        ("wrong key", "sunpower", &wrong_key, 401),
        ("already exchanged", "energinet", &already_exchanged, 401),
    ] {
        let (status, response) = hub.exchange(actor, token).await;
        assert_eq!(status, expected, "{case}: {response}");
    }
}

#[tokio::test]
async fn the_rfc_8693_exchange_takes_the_actor_as_its_tenant() {
    let hub = DataHub::start().await;
    let exchange = format!(
        "grant_type=urn:ietf:params:oauth:grant-type:token-exchange\
         &subject_token_type=urn:ietf:params:oauth:token-type:jwt\
         &subject_token={}",
        hub.external_token
    );

    for (parameters, expected) in [
        ("&tenant=sunpower", "200"),
        ("", "400 invalid_request"),
        ("&tenant=sunpower&audience=x", "400 invalid_target"),
    ] {
        let form = format!("{exchange}{parameters}");
        let response = hub.gateway.post_token_form(&form).await;
        assert_eq!(oauth_outcome(response), expected, "with `{parameters}`");
    }
}

/// Asserts that Ulla gets no new token for the actor, and that her previous one is rejected.
async fn assert_access_ended(hub: &DataHub, actor: &str, previous: &Caller) {
    let (status, response) = hub.exchange(actor, &hub.external_token).await;
    assert_eq!(status, 401, "{actor}: {response}");

    for request in ["GET /organizations", "POST /organizations"] {
        previous.expect(request, "401 invalid_token").await;
    }
}

#[tokio::test]
async fn deactivating_the_user_role_ends_access() {
    let hub = DataHub::start().await;
    let ulla = hub.ulla_at("energinet").await;
    ulla.expect("POST /organizations", "200").await;

    let patch = format!("PATCH /_grantway/user-roles/{}", hub.admin_role);
    let inactive = json!({ "active": false });
    hub.operator.send(&patch, inactive, 200).await;

    assert_access_ended(&hub, "energinet", &ulla).await;
}

#[tokio::test]
async fn deactivating_the_actor_or_removing_the_assignment_ends_access() {
    let hub = DataHub::start().await;
    let deactivate: &[&str] = &["tenant", "deactivate", "sunpower"];
    let assign_no_roles: &[&str] = &["user-role", "assign", "energinet", "ulla"];

    for (actor, command) in [("sunpower", deactivate), ("energinet", assign_no_roles)] {
        let ulla = hub.ulla_at(actor).await;

        hub.gateway.folder.run(command).expect(0, &[]);

        assert_access_ended(&hub, actor, &ulla).await;
    }
}

#[tokio::test]
async fn another_gateway_verifies_the_nested_token_too() {
    let hub = DataHub::start().await;
    let rules = format!(
        "trust:
  - issuer: 'http://{}/_grantway'
    audience: datahub
    provider: datahub
    prefix: ''
    nested: '{ISSUER}/datahub'
  - issuer: '{ISSUER}/datahub'
    audience: datahub-frontend
    keys: keys.json
    use: [exchange]
    prefix: ''
routes: {{ /:actor: {{ rule: {{ tenant: actor, role: 'organizations:view' }} }} }}",
        hub.gateway.address
    );
    let other = Gateway::start(&rules).await;
    let token = hub.ulla_at("sunpower").await.token;

    let ulla = Caller::new(&other, &token);
    ulla.expect("GET /sunpower", "200").await;
    ulla.expect("GET /energinet", "403 forbidden").await;

    // With another key for the external issuer, only the nested token's signature is wrong.
    let folder = other.stop().await;
    folder.write("keys.json", Signer::new("RS256", "k1").jwks());
    let other = Gateway::in_folder(folder).await;

    let ulla = Caller::new(&other, &token);
    ulla.expect("GET /sunpower", "401 invalid_token").await;
}
