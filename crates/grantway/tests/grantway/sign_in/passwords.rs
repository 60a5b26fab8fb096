//! Local accounts, and the sign-in form.

use grantway_testkit::Database;

use super::{RULES, SignedIn, authorization_url};
use crate::harness::Gateway;
use crate::user_agent::{PASSWORD, UserAgent, add_user};

const SIGN_IN_PAGE: &str = "/_grantway/sign-in";

/// A gateway with the account `ann`, and a browser on its sign-in page.
async fn start_at_sign_in_page() -> (Gateway, UserAgent) {
    let gateway = Gateway::start(RULES).await;
    add_user(&gateway, "ann");

    let mut user = UserAgent::new(&gateway);
    user.open(SIGN_IN_PAGE).await;
    (gateway, user)
}

#[tokio::test]
async fn an_account_needs_a_long_enough_password_and_a_name_that_no_client_has() {
    let gateway = Gateway::start(RULES).await;
    let add = |name, password| gateway.folder.set_password("add", name, password);

    add("bob", "short").expect(1, &["10 to"]);
    add("app", PASSWORD).expect(1, &["a client in the file"]);
}

#[tokio::test]
async fn a_new_password_ends_the_session_and_replaces_the_previous_password() {
    let database = Database::sqlite();
    let SignedIn { gateway, ann } = &mut SignedIn::start(&database).await;
    let folder = &gateway.folder;

    let changed = folder.set_password("password", "ann", "a new password");
    changed.expect(0, &[]);

    ann.open(&authorization_url("app", "read")).await;
    ann.sign_in("ann").await;
    ann.expect(403, &["do not match"]);

    ann.submit("name=ann&password=a+new+password").await;
    ann.expect(200, &["act for you?"]);
}

#[tokio::test]
async fn signing_in_needs_the_csrf_token() {
    let (_gateway, mut ann) = start_at_sign_in_page().await;

    let without_csrf = format!("name=ann&password={PASSWORD}");
    ann.post(SIGN_IN_PAGE, &without_csrf).await;

    ann.expect(403, &["out of date"]);
}

#[tokio::test]
async fn signing_in_never_redirects_to_another_site() {
    let (_gateway, mut ann) = start_at_sign_in_page().await;

    let fields = format!("name=ann&password={PASSWORD}&next=https://evil.example/");
    ann.submit(&fields).await;

    assert_eq!(ann.url.host_str(), Some("127.0.0.1"), "{}", ann.url);
}

#[tokio::test]
async fn wrong_passwords_are_limited_for_known_and_unknown_names() {
    let (gateway, mut ann) = start_at_sign_in_page().await;
    // A successful sign-in uses up no attempt.
    ann.sign_in("ann").await;

    for name in ["ann", "nobody"] {
        let mut user = UserAgent::new(&gateway);
        let wrong_password = format!("name={name}&password=not+the+password");

        // The count restarts each minute, so it may take more attempts than the limit of 2.
        let mut failures = 0;
        for _ in 0..7 {
            user.open(SIGN_IN_PAGE).await;
            user.submit(&wrong_password).await;
            if user.status != 403 {
                break;
            }
            failures += 1;
        }

        assert!(failures >= 2, "{name} was limited after {failures}");
        user.expect(429, &["Too many attempts"]);
    }
}
