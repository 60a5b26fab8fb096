//! The activity page, its filters and its downloads.

use grantway_testkit::{Database, on_both_databases};
use serde_json::Value;

use super::{
    READ_MILK, RULES, SHARE_WITH_LAB_PAGE, assert_allowed_only, new_signed_in_user, service,
    start_on,
};
use crate::harness::{Gateway, each};
use crate::user_agent::UserAgent;

const ACTIVITY_PAGE: &str = "/_grantway/portal/activity";

/// A client id that a spreadsheet would evaluate as a formula.
const FORMULA_CLIENT: &str = "=cmd|'/c calc'";

on_both_databases!(
    activity_is_filtered_and_summarized,
    an_invalid_filter_gets_an_error_page,
    downloads_hold_all_of_the_owners_records_and_no_formula,
);

/// Ann shares with the lab, which reads 60 times. Another client has three requests denied twice.
async fn record_activity(gateway: &Gateway, ann: &mut UserAgent) {
    ann.open(SHARE_WITH_LAB_PAGE).await;
    ann.submit("access=read:Milk").await;

    let lab = service(gateway, "lab");
    for _ in 0..60 {
        lab.expect(READ_MILK, "200").await;
    }
    for _ in 0..2 {
        assert_allowed_only(gateway, FORMULA_CLIENT, &[]).await;
    }
}

async fn activity_is_filtered_and_summarized(database: Database) {
    let gateway = start_on(&database).await;
    let mut ann = new_signed_in_user(&gateway, "ann").await;
    ann.open(ACTIVITY_PAGE).await;
    ann.expect(200, &["Nothing has happened yet"]);

    record_activity(&gateway, &mut ann).await;

    let unfiltered: &[&str] = &[
        "60 uses",
        "Show older",
        "Tried to change: Milk yields",
        "2 times",
    ];
    for (query, expected_rows, texts) in [
        ("", 50, unfiltered),
        ("kind=refused&from=&to=&who=", 3, &[]),
        ("who=client:lab&kind=consent", 1, &["Sharing began"]),
        ("who=user:lab", 0, &["Nothing matches"]),
        ("from=2001-01-01&to=2000-01-01", 0, &["Nothing matches"]),
        ("from=0001-01-01&to=9998-12-31", 50, &["60 uses"]),
    ] {
        ann.open(&format!("{ACTIVITY_PAGE}?{query}")).await;

        ann.expect(200, texts);
        let rows = ann.html.matches(r#"class="time""#).count();
        assert_eq!(rows, expected_rows, "rows for `{query}`");
    }
}

async fn an_invalid_filter_gets_an_error_page(database: Database) {
    let gateway = start_on(&database).await;
    let mut ann = new_signed_in_user(&gateway, "ann").await;

    for query in [
        "kind=x",
        "from=tomorrow",
        "to=9999-12-31",
        "who=lab",
        "before=x",
        "who=client:%00",
    ] {
        ann.open(&format!("{ACTIVITY_PAGE}?{query}")).await;

        ann.expect(400, &["We could not read that"]);
    }
}

async fn downloads_hold_all_of_the_owners_records_and_no_formula(database: Database) {
    let gateway = start_on(&database).await;
    let mut ann = new_signed_in_user(&gateway, "ann").await;
    let mut bob = new_signed_in_user(&gateway, "bob").await;
    record_activity(&gateway, &mut ann).await;

    ann.open(&format!("{ACTIVITY_PAGE}.csv")).await;
    ann.expect(200, &[",'=cmd|"]);
    ann.expect_absent(",=cmd");
    // The header, the consent, 60 reads and 3 denials.
    assert_eq!(ann.html.lines().count(), 65, "{}", ann.html);

    ann.open(&format!("{ACTIVITY_PAGE}.json?kind=read")).await;
    let records: Value = serde_json::from_str(&ann.html).unwrap();
    assert_eq!(each(&records, "client"), ["lab"; 60]);

    bob.open(&format!("{ACTIVITY_PAGE}.json")).await;
    assert_eq!(bob.html, "[\n]\n");
    bob.open(&format!("{ACTIVITY_PAGE}.json?owner=ann")).await;
    bob.expect(404, &[]);
}

#[tokio::test]
async fn the_csv_names_the_app_of_a_grant_and_has_the_pages_zone() {
    let gateway = Gateway::start(RULES).await;
    let mut ann = new_signed_in_user(&gateway, "ann").await;
    ann.open(SHARE_WITH_LAB_PAGE).await;
    ann.submit("access=read:Milk").await;

    ann.open("/_grantway/portal/activity.csv").await;

    ann.expect(200, &["+09:00,consent_granted,", ",ann,Milk Lab,"]);
}
