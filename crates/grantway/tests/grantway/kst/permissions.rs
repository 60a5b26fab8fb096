//! Which roles, scopes and clients each of KST's APIs takes.

use serde_json::json;

use super::Kst;
use crate::consent::NO_BODY;

#[tokio::test]
async fn the_consumer_api_needs_its_role_its_scope_and_a_service_account() {
    let kst = Kst::start().await;
    let scope = "consumer.consent:manage owner.consent:manage";
    let service = json!({ "azp": "c", "client_id": "c" });

    let wrong_role = kst.caller("PROVIDER", scope, service.clone());
    let wrong_scope = kst.caller("CONSUMER", "consumer.data:read", service);
    let user = kst.caller("CONSUMER", scope, json!({ "azp": "c" }));

    for caller in [wrong_role, wrong_scope, user] {
        caller.send("GET /consumer/consent", NO_BODY, 403).await;
    }
}

#[tokio::test]
async fn the_owner_api_needs_its_client_its_scope_and_a_user() {
    let kst = Kst::start().await;
    let scope = "consumer.consent:manage owner.consent:manage";
    let other_client = json!({ "azp": "c" });
    let without_audit_scope = json!({ "azp": "owner-ui" });
    let service = json!({ "azp": "owner-ui", "client_id": "owner-ui" });

    for (claims, request) in [
        (other_client, "GET /owner/consent"),
        (without_audit_scope, "GET /owner/audit/event-type"),
        (service, "GET /owner/consent"),
    ] {
        let caller = kst.caller("OWNER", scope, claims);
        caller.send(request, NO_BODY, 403).await;
    }
}

#[tokio::test]
async fn a_provider_acting_for_an_owner_may_ask_only_that_owner() {
    let kst = Kst::start().await;
    let claims = json!({ "sub": "olga", "azp": "c" });
    let for_olga = kst.caller("OWNER", "provider.consent:manage", claims);
    let create = "POST /provider/consent-request";

    for (owner, status) in [("oscar", 403), ("olga", 201)] {
        let body = json!({ "ownerId": owner, "dataItemTypes": ["Heating"] });
        for_olga.send(create, body, status).await;
    }
}

#[tokio::test]
async fn client_roles_are_for_services_and_exclude_each_other() {
    let kst = Kst::start().await;
    let run = |args: &[&str]| kst.gateway.folder.run(args);
    // From this the store learns that `olga` is a user and `s` a service.
    kst.share_with("consumer").await;

    run(&["role", "add", "olga", "CONSUMER"]).expect(1, &["for services only"]);
    run(&["role", "add", "s", "CONSUMER", "PROVIDER"]).expect(1, &["cannot be held together"]);
}
