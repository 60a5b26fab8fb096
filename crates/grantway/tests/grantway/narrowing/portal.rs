//! Picking resources and a period on a page.

use serde_json::{Value, json};

use super::{Grid, RULES, m1_in_2025};
use crate::oauth::string_at;
use crate::user_agent::{UserAgent, add_user};

const ACCEPT: &str = "decision=accept&access=read:Reading&access=read:Bill";
const YEAR: &str = "first.Reading=2025-01-01&last.Reading=2025-12-31";
const SHARE_PAGE: &str = "/_grantway/portal/share?who=client:app";

async fn ann_at(grid: &Grid, url: &str) -> UserAgent {
    add_user(&grid.gateway, "ann");
    let mut ann = UserAgent::new(&grid.gateway);
    ann.open(url).await;
    ann.sign_in("ann").await;
    ann
}

async fn ann_at_request(grid: &Grid, only: Value) -> UserAgent {
    ann_at(grid, &string_at(&grid.request(only).await, "approval_url")).await
}

#[tokio::test]
async fn a_meter_that_is_ticked_by_name_overrides_all() {
    let grid = Grid::with_rules(RULES).await;
    let mut ann = ann_at_request(&grid, Value::Null).await;
    ann.expect(
        200,
        &["Barn", "&#60;b&#62;House", "need all of them will not work"],
    );
    ann.expect_absent("first.Bill");

    let (path, headers) = grid.last_listing.lock().unwrap().clone();
    assert_eq!(path, "/homes/ann/meters");
    assert_eq!(headers["x-grantway-subject"], "ann");
    assert_eq!(headers["x-api-key"], "key");
    assert!(!headers.contains_key("authorization") && !headers.contains_key("cookie"));

    for (fields, error) in [
        ("", "Tick which ones"),
        (
            "all.Reading=yes&resource.Reading=m9",
            "cannot find one that you ticked",
        ),
        (
            "all.Reading=yes&resource.Bill=b1",
            "cannot find one that you ticked",
        ),
        (
            "all.Reading=yes&first.Reading=2025-02-01&last.Reading=2025-01-31",
            "Check the days",
        ),
        ("all.Reading=yes&last.Reading=soon", "Check the days"),
    ] {
        ann.submit(&format!("{ACCEPT}&{fields}")).await;
        ann.expect(400, &[error]);
    }
    ann.submit(&format!(
        "{ACCEPT}&all.Reading=yes&resource.Reading=m1&{YEAR}"
    ))
    .await;

    ann.expect(
        200,
        &[
            "Meters: only Barn",
            "from 1 January 2025 to 31 December 2025",
        ],
    );
    assert_eq!(grid.active_consent().await["only"], m1_in_2025());
    grid.assert_only_m1_in_2025().await;
}

#[tokio::test]
async fn a_list_that_cannot_be_read_never_leads_to_sharing_everything() {
    let grid = Grid::with_rules(RULES).await;
    let mut ann = ann_at_request(&grid, Value::Null).await;

    for response in ["<html>", r#"{"results":[{"label":"Barn"}]}"#] {
        *grid.meters.lock().unwrap() = response.into();
        ann.submit(&format!("{ACCEPT}&all.Reading=yes&resource.Reading=m1"))
            .await;
        ann.expect(400, &["cannot show your list"]);
        ann.expect_absent(r#"value="yes" checked"#);
    }

    ann.open(SHARE_PAGE)
        .await
        .expect(200, &["cannot show your list"]);
    ann.expect_absent(r#"value="yes" checked"#);
    assert_eq!(grid.active_consent().await, Value::Null);
    grid.gateway
        .process
        .line_with("cannot list an owner's resources")
        .await;
}

#[tokio::test]
async fn an_invitation_for_a_part_cannot_be_accepted_for_more() {
    let grid = Grid::with_rules(RULES).await;
    let offer = json!({ "access": super::access(), "only": m1_in_2025() });
    let invitation = grid
        .app
        .send("POST /_grantway/consent-invitations", offer, 201)
        .await;
    assert_eq!(invitation["only"], m1_in_2025());
    let mut ann = ann_at(&grid, &string_at(&invitation, "url")).await;
    ann.expect_absent("House");

    for fields in ["all.Reading=yes", "resource.Reading=m2"] {
        ann.submit(&format!("{ACCEPT}&{fields}")).await;
        assert_eq!(ann.status, 400, "{fields}");
    }
    ann.submit(&format!(
        "{ACCEPT}&resource.Reading=m1&first.Reading=2001-01-01"
    ))
    .await;

    assert_eq!(grid.active_consent().await["only"], m1_in_2025());
}

#[tokio::test]
async fn replacing_shows_the_difference_and_saving_keeps_bounds_as_they_are() {
    let grid = Grid::with_rules(RULES).await;
    let only = json!({ "Reading": { "resources": ["gone"], "from": "2025-03-01T11:00:00Z" } });
    grid.grant(only.clone()).await;

    let mut ann = ann_at_request(&grid, Value::Null).await;
    ann.expect(
        200,
        &[
            "with other limits",
            "only gone",
            r#"value="gone" checked"#,
            "not in your list",
            "from 1 March 2025, 12:00 on",
        ],
    );

    ann.open(SHARE_PAGE)
        .await
        .expect(200, &[r#"value="gone" checked"#, r#"value="2025-03-01""#]);
    ann.submit("access=read:Reading&resource.Reading=gone&first.Reading=2025-03-01")
        .await;
    let consent = grid.active_consent().await;
    assert_eq!(
        (&consent["access"], &consent["only"]),
        (&json!({ "Reading": ["read"] }), &only)
    );
}

#[tokio::test]
async fn a_receipt_has_the_words_that_the_owner_saw() {
    let grid = Grid::with_rules(RULES).await;
    let mut ann = ann_at_request(&grid, Value::Null).await;
    ann.accept_language = "fr";
    ann.submit(&format!("{ACCEPT}&resource.Reading=m1&{YEAR}"))
        .await;
    let id = string_at(&grid.active_consent().await, "id");
    let page = format!("/_grantway/portal/receipts/{id}");

    grid.gateway.reload_with("fr: Relevés", "fr: Tout").await;
    grid.gateway
        .reload_with("Europe/Paris", "America/New_York")
        .await;
    *grid.meters.lock().unwrap() = String::new();

    ann.accept_language = "en";
    let expected = [
        "Heat App",
        "Relevés",
        "only Barn",
        "from 1 January 2025 to 31 December 2025",
        "We keep it a year.",
        "By accepting their request",
        "How to stop",
    ];
    ann.open(&page).await.expect(200, &expected);
    let receipt = grid
        .app
        .get(&format!("/_grantway/consents/{id}/receipt"))
        .await;
    assert_eq!(
        receipt["data"][1]["resources"],
        json!([{ "id": "m1", "name": "Barn" }])
    );
    ann.open(&format!("{page}/receipt.json")).await;
    assert_eq!(serde_json::from_str::<Value>(&ann.html).unwrap(), receipt);

    add_user(&grid.gateway, "bob");
    let mut bob = UserAgent::new(&grid.gateway);
    bob.open(&page).await;
    assert_eq!(bob.sign_in("bob").await.status, 404);
}
