//! The states of consent requests and consents, as KST specifies them.

use serde_json::json;

use super::{AUDIT_LOG, Kst, patch_status};
use crate::harness::each;
use crate::oauth::string_at;

const CONSUMER_REQUESTS: &str = "/consumer/consent-request";
const OWNER_REQUESTS: &str = "/owner/consent-request";

/// The consumer asks Olga. Returns the request's id.
async fn pending_request(kst: &Kst) -> String {
    let request = kst.request_consent("consumer", json!({}), 201).await;
    string_at(&request, "id")
}

#[tokio::test]
async fn a_prosumer_that_only_provides_needs_no_purpose() {
    let kst = Kst::start().await;

    let only_providing = json!({
        "consumedDataItemTypes": [],
        "purpose": null,
        "dataUsageStatement": null,
    });
    kst.request_consent("prosumer", only_providing, 201).await;
}

#[tokio::test]
async fn a_request_conflicts_with_a_pending_request_and_with_an_active_consent() {
    let kst = Kst::start().await;

    let id = pending_request(&kst).await;
    kst.request_consent("consumer", json!({}), 409).await;

    patch_status(&kst.owner("olga"), OWNER_REQUESTS, &id, "ACCEPTED", 204).await;
    kst.request_consent("consumer", json!({}), 409).await;
}

#[tokio::test]
async fn only_the_owner_who_was_asked_accepts_a_request() {
    let kst = Kst::start().await;
    let consumer = kst.client("consumer");
    let oscar = kst.owner("oscar");
    let id = pending_request(&kst).await;

    patch_status(&consumer, CONSUMER_REQUESTS, &id, "ACCEPTED", 400).await;
    patch_status(&oscar, OWNER_REQUESTS, &id, "ACCEPTED", 404).await;

    let requests = consumer.get(CONSUMER_REQUESTS).await;
    assert_eq!(each(&requests, "status"), ["PENDING"]);
}

#[tokio::test]
async fn a_request_is_retracted_or_rejected_once_and_can_then_be_made_again() {
    let kst = Kst::start().await;
    let consumer = kst.client("consumer");
    let olga = kst.owner("olga");

    for (caller, collection, status, success) in [
        (&consumer, CONSUMER_REQUESTS, "RETRACTED", 200),
        (&olga, OWNER_REQUESTS, "REJECTED", 204),
    ] {
        let id = pending_request(&kst).await;
        patch_status(caller, collection, &id, status, success).await;
        patch_status(caller, collection, &id, status, 400).await;
    }
    kst.share_with("consumer").await;

    let requests = consumer.get(CONSUMER_REQUESTS).await;
    let statuses = each(&requests, "status");
    assert_eq!(statuses, ["ACCEPTED", "REJECTED", "RETRACTED"]);
    // KST's log has no events for requests.
    let log = olga.get(AUDIT_LOG).await;
    assert_eq!(each(&log, "eventType"), ["ConsentCreated"]);
}

#[tokio::test]
async fn a_consent_can_only_be_revoked_and_only_once() {
    let kst = Kst::start().await;
    let olga = kst.owner("olga");
    kst.share_with("consumer").await;
    let id = string_at(&olga.get("/owner/consent").await[0], "id");

    for (status, expected) in [("ACTIVE", 400), ("REVOKED", 204), ("REVOKED", 400)] {
        patch_status(&olga, "/owner/consent", &id, status, expected).await;
    }

    let log = olga.get(AUDIT_LOG).await;
    let events = each(&log, "eventType");
    assert_eq!(events, ["ConsentRevoked", "ConsentCreated"]);
    let requests = kst.client("consumer").get(CONSUMER_REQUESTS).await;
    assert_eq!(each(&requests, "status"), ["ACCEPTED"]);
}
