//! Sharing on the owner's own initiative.

use serde_json::json;

use super::{
    READ_HERD, RULES, SHARE_WITH_LAB_PAGE, assert_allowed_only, new_signed_in_user, request_consent,
};
use crate::harness::Gateway;

#[tokio::test]
async fn an_owner_shares_with_a_listed_client() {
    let gateway = Gateway::start(RULES).await;
    let mut ann = new_signed_in_user(&gateway, "ann").await;

    ann.open("/_grantway/portal/share").await;
    ann.expect(200, &["Milk Lab"]);
    ann.expect_absent("Our App");

    // Milk has no scope for deleting, so that action is not offered.
    ann.open(SHARE_WITH_LAB_PAGE).await;
    ann.expect(200, &["delete:Herd"]);
    ann.expect_absent("delete:Milk");

    ann.submit("access=read:Herd").await;
    ann.expect(200, &["You now share with Milk Lab", "No use recorded"]);
    assert_allowed_only(&gateway, "lab", &[READ_HERD]).await;
}

#[tokio::test]
async fn an_edited_form_cannot_share_with_an_unlisted_grantee() {
    let gateway = Gateway::start(RULES).await;
    let mut ann = new_signed_in_user(&gateway, "ann").await;
    ann.open(SHARE_WITH_LAB_PAGE).await;
    let form_for_lab = ann.html.clone();

    for unlisted in ["client%3Astranger", "user%3Alab", "client%3Aown-app"] {
        ann.html = form_for_lab.replace("client%3Alab", unlisted);
        ann.submit("access=read:Herd").await;

        ann.expect(404, &[]);
    }
}

#[tokio::test]
async fn sharing_what_a_pending_request_asks_for_takes_over_its_terms() {
    let gateway = Gateway::start(RULES).await;
    let mut ann = new_signed_in_user(&gateway, "ann").await;
    let terms = json!({ "purpose": "Check the herd", "expires_at": "2090-01-09T15:00:00Z" });
    request_consent(&gateway, "vet", terms).await;

    ann.open("/_grantway/portal/share?who=client:vet").await;
    ann.expect(200, &["See the request"]);
    ann.submit("access=read:Milk&access=write:Milk").await;

    ann.expect(200, &["Check the herd", "Until 9 January 2090"]);
}

#[tokio::test]
async fn an_unknown_portal_path_gets_a_404_page() {
    let gateway = Gateway::start(RULES).await;
    let mut ann = new_signed_in_user(&gateway, "ann").await;

    ann.open("/_grantway/portal/nothing/here").await;

    ann.expect(404, &["There is nothing here"]);
}
