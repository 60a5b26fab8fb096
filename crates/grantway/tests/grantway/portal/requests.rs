//! Accepting and declining a consent request on its approval page.

use grantway_testkit::{Database, on_both_databases};
use serde_json::json;

use super::{
    READ_HERD, READ_MILK, RULES, SHARE_WITH_LAB_PAGE, SHARING_PAGE, assert_allowed_only,
    new_signed_in_user, request_consent, service, start_on,
};
use crate::harness::{Gateway, each};

on_both_databases!(
    the_approval_page_shows_the_request_with_its_markup_escaped,
    a_request_is_accepted_in_part_once_the_form_is_valid,
    a_later_request_replaces_the_consent_which_can_then_be_revoked,
    a_second_decision_from_a_stale_page_changes_nothing,
);

async fn the_approval_page_shows_the_request_with_its_markup_escaped(database: Database) {
    let gateway = start_on(&database).await;
    let mut ann = new_signed_in_user(&gateway, "ann").await;
    ann.expect(200, &["You are not sharing anything", "Valley Dairy"]);
    let terms = json!({ "purpose": "<script>", "expires_at": "2090-01-10T00:00:00Z" });
    let approval_url = request_consent(&gateway, "vet", terms).await;

    ann.open(&approval_url).await;

    ann.expect(200, &["Milk yields", "Until 10 January 2090"]);
    ann.expect(
        200,
        &["&#60;script&#62;", "&#60;i&#62;Vet", "<code>vet</code>"],
    );
    ann.expect_absent("<script");
    ann.expect_absent("<i>");
}

async fn a_request_is_accepted_in_part_once_the_form_is_valid(database: Database) {
    let gateway = start_on(&database).await;
    let mut ann = new_signed_in_user(&gateway, "ann").await;
    let terms = json!({ "expires_at": "2090-01-10T00:00:00Z" });
    let approval_url = request_consent(&gateway, "vet", terms).await;
    ann.open(&approval_url).await;

    for (fields, error) in [
        ("", "Tick at least one"),
        ("access=read:Herd&access=delete:Milk", "Tick at least one"),
        ("access=read:Milk&until=2020-01-01", "in the past"),
        ("access=read:Milk&until=2090-01-11", "too late"),
        ("access=read:Milk&until=soon", "end date"),
    ] {
        println!("submitting `{fields}`");
        ann.submit(&format!("decision=accept&{fields}")).await;
        ann.expect(400, &[error]);
    }
    assert_allowed_only(&gateway, "vet", &[]).await;

    // The herd was not requested, so it is ignored.
    let valid = "decision=accept&access=read:Milk&access=read:Herd&until=2090-01-05";
    ann.submit(valid).await;

    let (_, id) = approval_url.rsplit_once('/').unwrap();
    let return_url = format!("https://vet.example/done?a=1&request={id}&status=accepted");
    assert_eq!(ann.url.as_str(), return_url);
    assert_allowed_only(&gateway, "vet", &[READ_MILK]).await;

    // The day ends in the operator's time zone.
    let consents = service(&gateway, "vet").get("/_grantway/consents").await;
    assert_eq!(each(&consents, "expires_at"), ["2090-01-05T14:59:59Z"]);
    ann.open(SHARING_PAGE).await;
    ann.expect(200, &["Until 5 January 2090", "activity?who=client%3Avet"]);
}

async fn a_later_request_replaces_the_consent_which_can_then_be_revoked(database: Database) {
    let gateway = start_on(&database).await;
    let mut ann = new_signed_in_user(&gateway, "ann").await;
    let for_milk = request_consent(&gateway, "vet", json!({})).await;
    ann.open(&for_milk).await;
    let accept_milk = "decision=accept&access=read:Milk&until=2090-01-05";
    ann.submit(accept_milk).await;
    let consents = service(&gateway, "vet").get("/_grantway/consents").await;
    let replaced_id = each(&consents, "id")[0];
    ann.open(SHARING_PAGE).await;
    let stale_sharing_page = ann.html.clone();

    let herd = json!({ "access": { "Herd": ["read"] } });
    let for_herd = request_consent(&gateway, "vet", herd).await;
    ann.open(&for_herd).await;
    ann.expect(
        200,
        &["This replaces", "No longer shared", "Until 5 January 2090"],
    );
    ann.submit("decision=accept&access=read:Herd").await;
    assert_allowed_only(&gateway, "vet", &[READ_HERD]).await;

    // A link that names the replaced consent must not claim that sharing has ended.
    let forged_link = format!("{SHARING_PAGE}?changed={replaced_id}");
    ann.open(&forged_link).await;
    ann.expect_absent("no longer share");

    // A page from before the replacement revokes the current consent.
    ann.html = stale_sharing_page;
    ann.submit("stop=client:vet").await;
    ann.expect(200, &["You no longer share with", "Stopped", "Replaced"]);
    assert_allowed_only(&gateway, "vet", &[]).await;
}

async fn a_second_decision_from_a_stale_page_changes_nothing(database: Database) {
    let gateway = start_on(&database).await;
    let mut ann = new_signed_in_user(&gateway, "ann").await;
    let approval_url = request_consent(&gateway, "vet", json!({})).await;
    ann.open(&approval_url).await;
    let stale_page = ann.html.clone();
    ann.submit("decision=accept&access=read:Milk").await;

    ann.html = stale_page;
    ann.submit("decision=decline").await;

    ann.expect(409, &["was accepted", "your answer changed nothing"]);
    assert_allowed_only(&gateway, "vet", &[READ_MILK]).await;
}

#[tokio::test]
async fn a_page_opened_before_the_consent_changed_cannot_replace_it() {
    let gateway = Gateway::start(RULES).await;
    let mut ann = new_signed_in_user(&gateway, "ann").await;
    let approval_url = request_consent(&gateway, "lab", json!({})).await;
    ann.open(&approval_url).await;
    let stale_page = ann.html.clone();
    ann.open(SHARE_WITH_LAB_PAGE).await;
    ann.submit("access=read:Herd").await;

    ann.html = stale_page;
    ann.submit("decision=accept&access=read:Milk").await;

    ann.expect(400, &["changed while this page was open"]);
    assert_allowed_only(&gateway, "lab", &[READ_HERD]).await;
}

#[tokio::test]
async fn an_owner_is_sent_back_only_to_a_url_that_the_client_registered() {
    let gateway = Gateway::start(RULES).await;
    let mut ann = new_signed_in_user(&gateway, "ann").await;

    // Without a destination, the owner stays on the approval page.
    for (client, query, destination) in [
        (
            "vet",
            "return_to=https://vet.example/other",
            Some("https://vet.example/other?request="),
        ),
        ("vet", "return_to=https://vet.example/other/", None),
        ("vet", "return_to=https://lab.example/", None),
        ("vet", "stay=true", None),
        ("stranger", "return_to=https://vet.example/other", None),
    ] {
        let approval_url = request_consent(&gateway, client, json!({})).await;
        ann.open(&format!("{approval_url}?{query}")).await;

        ann.submit("decision=decline").await;

        let expected = destination.unwrap_or(&approval_url);
        let actual = ann.url.as_str();
        assert!(actual.starts_with(expected), "{query} led to {actual}");
        ann.open(&approval_url).await;
        ann.expect(200, &["was declined"]);
    }
}

#[tokio::test]
async fn the_last_day_of_9999_is_a_valid_end_date() {
    let gateway = Gateway::start(RULES).await;
    let mut ann = new_signed_in_user(&gateway, "ann").await;
    let terms = json!({ "expires_at": "9999-12-31T23:59:59Z" });
    let approval_url = request_consent(&gateway, "vet", terms).await;
    ann.open(&approval_url).await;
    ann.expect(200, &["Until 31 December 9999"]);

    let accept = "decision=accept&access=read:Milk&until=9999-12-31";
    ann.submit(accept).await;

    ann.expect(303, &[]);
    ann.open(SHARING_PAGE).await;
    ann.expect(200, &["Until 31 December 9999"]);
    assert_allowed_only(&gateway, "vet", &[READ_MILK]).await;
}

#[tokio::test]
async fn a_double_tap_is_a_success_and_another_answer_is_not() {
    let gateway = Gateway::start(RULES).await;
    let mut ann = new_signed_in_user(&gateway, "ann").await;
    ann.open(&request_consent(&gateway, "lab", json!({})).await)
        .await;
    let page = ann.html.clone();

    for (fields, status) in [
        ("decision=accept&access=read:Milk", 303),
        ("decision=accept&access=read:Milk", 303),
        ("decision=accept&access=write:Milk", 409),
        ("decision=decline", 409),
    ] {
        ann.html.clone_from(&page);
        ann.submit(fields).await;
        ann.expect(status, &[]);
    }
    assert_allowed_only(&gateway, "lab", &[READ_MILK]).await;
}
