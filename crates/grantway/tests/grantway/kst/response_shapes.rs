//! Each of KST's APIs shows consents, requests and errors with its own members.

use serde_json::json;

use super::{Kst, member_names};
use crate::consent::NO_BODY;
use crate::harness::each;
use crate::oauth::{Caller, string_at};

/// Asserts that the collection has one entry, with this status and these members,
/// and that fetching the entry by its id returns the same.
async fn assert_only_entry(caller: &Caller, collection: &str, status: &str, members: &str) {
    let listed = caller.get(&format!("{collection}?status={status}")).await;
    assert_eq!(each(&listed, "status"), [status], "{collection}");
    assert_eq!(member_names(&listed[0]), members, "{collection}");

    let path = format!("{collection}/{}", string_at(&listed[0], "id"));
    assert_eq!(caller.get(&path).await, listed[0], "{path}");
}

#[tokio::test]
async fn each_kind_of_client_sees_its_own_members() {
    let kst = Kst::start().await;

    for (kind, request_members, consent_members) in [
        (
            "consumer",
            "dataItemTypes dataUsageStatement id ownerId purpose status",
            "consentRequestId createdAt dataItemTypes dataUsageStatement id ownerId purpose status",
        ),
        (
            "provider",
            "dataItemTypes id ownerId status",
            "consentRequestId createdAt dataItemTypes id ownerId status",
        ),
        (
            "prosumer",
            "consumedDataItemTypes dataUsageStatement id ownerId providedDataItemTypes \
             purpose status",
            "consentRequestId consumedDataItemTypes createdAt dataUsageStatement id \
             providedDataItemTypes purpose status",
        ),
    ] {
        kst.share_with(kind).await;

        let client = kst.client(kind);
        let requests = format!("/{kind}/consent-request");
        let consents = format!("/{kind}/consent");
        assert_only_entry(&client, &requests, "ACCEPTED", request_members).await;
        assert_only_entry(&client, &consents, "ACTIVE", consent_members).await;
    }
}

#[tokio::test]
async fn the_owner_sees_who_asked_and_can_filter_by_it() {
    let kst = Kst::start().await;
    let olga = kst.owner("olga");
    for kind in ["consumer", "provider", "prosumer"] {
        kst.share_with(kind).await;
    }

    let by_provider = "/owner/consent-request?requesterId=provider";
    let requests = olga.get(by_provider).await;
    let consents = olga.get("/owner/consent").await;

    assert_eq!(requests.as_array().unwrap().len(), 1, "{requests}");
    assert_eq!(requests[0]["requester"]["id"], "provider");
    assert_eq!(requests[0]["providedDataItemTypes"][0], "Electricity");
    assert_eq!(
        member_names(&consents[0]),
        "actor consentRequestId consumedDataItemTypes createdAt dataUsageStatement id \
         providedDataItemTypes purpose status"
    );
}

#[tokio::test]
async fn the_catalog_lists_the_data_types_and_their_schemas() {
    let kst = Kst::start().await;
    let olga = kst.owner("olga");
    let catalog = "/catalog/data-item/type";

    let types = olga.get(catalog).await;
    let schema = olga.get(&format!("{catalog}/Electricity/schema")).await;

    let electricity = json!({ "id": "Electricity", "name": "Electricity readings" });
    assert_eq!(types[0], electricity);
    assert_eq!(schema["type"], "object", "{schema}");
    let missing_schema = format!("GET {catalog}/Heating/schema");
    olga.expect(&missing_schema, "404 not_found").await;
}

#[tokio::test]
async fn errors_have_the_members_that_kst_specifies() {
    let kst = Kst::start().await;

    for invalid in [
        json!({ "purpose": null }),
        json!({ "purpose": "FUN" }),
        json!({ "dataItemTypes": ["Gas"] }),
        json!({ "dataItemTypes": [] }),
    ] {
        let error = kst.request_consent("consumer", invalid, 400).await;

        for member in ["timestamp", "reason", "message"] {
            assert!(error[member].is_string(), "no `{member}` in {error}");
        }
    }

    let consumer = kst.client("consumer");
    let wrong_method = "PATCH /consumer/consent-request";
    let error = consumer.send(wrong_method, NO_BODY, 405).await;
    assert_eq!(error["reason"], "Method Not Allowed", "{error}");
}
