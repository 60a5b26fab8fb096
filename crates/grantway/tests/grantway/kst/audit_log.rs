//! The owner's audit log, and its erasure with the owner's account.

use serde_json::json;

use super::{AUDIT_LOG, Kst, data_item, member_names};
use crate::harness::each;
use crate::oauth::string_at;

/// Olga shares with the prosumer, which reads her item and provides one. She then deletes it.
async fn start_with_activity() -> Kst {
    let kst = Kst::start().await;
    let prosumer = kst.client("prosumer");
    kst.share_with("prosumer").await;

    let list = "/prosumer/data?dataItemType=Electricity";
    assert_eq!(prosumer.get(list).await, json!([data_item("olga")]));

    let both = json!([data_item("olga"), data_item("oscar")]);
    prosumer.send("POST /prosumer/data/bulk", both, 403).await;
    let olgas = data_item("olga");
    prosumer.send("POST /prosumer/data", olgas, 200).await;

    let olga = kst.owner("olga");
    olga.expect("DELETE /owner/data/of-olga", "200").await;
    kst
}

#[tokio::test]
async fn the_log_records_what_was_consumed_provided_and_deleted() {
    let kst = start_with_activity().await;

    let log = kst.owner("olga").get(AUDIT_LOG).await;

    let expected = [
        "DataItemDeleted",
        "DataItemCreated",
        "DataItemConsumed",
        "ConsentCreated",
    ];
    assert_eq!(each(&log, "eventType"), expected);

    let consumed = &log[2];
    assert_eq!(
        member_names(consumed),
        "actorId dataItemTypes entityId eventType id operation ownerId timestamp"
    );
    assert_eq!(consumed["entityId"], "of-olga");
    assert_eq!(consumed["actorId"], "prosumer");
    assert_eq!(consumed["dataItemTypes"][0], "Electricity");
}

#[tokio::test]
async fn only_the_owner_finds_an_entry_by_its_type_or_its_id() {
    let kst = start_with_activity().await;
    let olga = kst.owner("olga");
    let consumed = olga.get(AUDIT_LOG).await[2].take();

    let by_type = format!("{AUDIT_LOG}&eventType=DataItemConsumed");
    let by_id = format!("/owner/audit/log/{}", string_at(&consumed, "id"));

    assert_eq!(olga.get(&by_type).await, json!([consumed]));
    assert_eq!(olga.get(&by_id).await, consumed);
    let oscar = kst.owner("oscar");
    oscar.expect(&format!("GET {by_id}"), "404 not_found").await;
}

#[tokio::test]
async fn a_failed_account_deletion_erases_nothing() {
    let kst = start_with_activity().await;
    let olga = kst.owner("olga");
    let oscar = kst.owner("oscar");
    let log = olga.get(AUDIT_LOG).await;

    for (caller, request, expected) in [
        (&oscar, "DELETE /owner/account/olga", "403 forbidden"),
        (&olga, "DELETE /owner/account/olga?fail", "409"),
    ] {
        caller.expect(request, expected).await;

        assert_eq!(olga.get(AUDIT_LOG).await, log, "after {request}");
    }
}

#[tokio::test]
async fn deleting_the_account_erases_its_log_and_consents_however_the_path_is_spelled() {
    let kst = start_with_activity().await;
    let olga = kst.owner("olga");
    let prosumer = kst.client("prosumer");

    olga.expect("DELETE /owner/%61ccount/%6Flga/", "200").await;

    assert_eq!(olga.get(AUDIT_LOG).await, json!([]));
    assert_eq!(olga.get("/owner/consent").await, json!([]));
    assert_eq!(prosumer.get("/prosumer/data").await, json!([]));
}
