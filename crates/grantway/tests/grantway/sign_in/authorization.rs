//! The authorization endpoint: its errors, and which clients get which scopes.

use grantway_testkit::Database;

use super::{PKCE_CHALLENGE, REDIRECT_URI, RULES, SignedIn, authorization_url, code_exchange_form};
use crate::directory::run_ok;
use crate::harness::Gateway;
use crate::user_agent::{UserAgent, add_user};

#[track_caller]
fn assert_redirected_with_error(user: &UserAgent, error: &str) {
    let url = &user.url;
    let actual = user.query_parameter("error");

    assert_eq!(actual.as_deref(), Some(error), "{url}");
    assert_eq!(user.query_parameter("code"), None, "{url}");
}

#[tokio::test]
async fn an_unregistered_client_or_redirect_uri_gets_an_error_page_and_no_redirect() {
    let database = Database::sqlite();
    let SignedIn { ann, .. } = &mut SignedIn::start(&database).await;
    let valid_url = authorization_url("app", "read");

    for (right, wrong) in [
        ("/cb", "/cb/"),
        ("/cb", "/cb%3Fx"),
        ("app.example", "APP.example"),
        ("=app", "=nobody"),
        (REDIRECT_URI, ""),
    ] {
        ann.open(&valid_url.replacen(right, wrong, 1)).await;

        ann.expect(400, &["This link is not valid"]);
    }
}

#[tokio::test]
async fn any_other_error_is_redirected_to_the_client() {
    let database = Database::sqlite();
    let SignedIn { ann, .. } = &mut SignedIn::start(&database).await;
    let valid_url = authorization_url("app", "read");

    for (right, wrong, error) in [
        ("S256", "plain", "invalid_request"),
        (PKCE_CHALLENGE, "", "invalid_request"),
        ("type=code", "type=token", "unsupported_response_type"),
        ("=read", "=owner.consent:manage", "invalid_scope"),
        ("=read", "=grantway:admin", "invalid_scope"),
        ("=read", "=read&prompt=none", "consent_required"),
    ] {
        println!("with `{wrong}` in place of `{right}`");
        ann.open(&valid_url.replace(right, wrong)).await;

        assert_redirected_with_error(ann, error);
    }
}

#[tokio::test]
async fn authorizing_needs_the_csrf_token() {
    let database = Database::sqlite();
    let SignedIn { ann, .. } = &mut SignedIn::start(&database).await;

    let url = authorization_url("app", "read");
    ann.post(&url, "allow=yes&csrf=x").await;

    ann.expect(403, &["out of date"]);
}

#[tokio::test]
async fn a_user_who_declines_is_redirected_with_access_denied() {
    let database = Database::sqlite();
    let SignedIn { ann, .. } = &mut SignedIn::start(&database).await;

    ann.submit("deny=yes").await;

    assert_redirected_with_error(ann, "access_denied");
}

#[tokio::test]
async fn an_admin_is_one_only_in_a_client_that_lists_the_scope() {
    let database = Database::sqlite();
    let mut session = SignedIn::start(&database).await;

    for (client, scope, expected) in [
        ("app", "read", "403 insufficient_scope"),
        ("own", "grantway:admin", "200"),
    ] {
        let tokens = session.obtain_tokens(client, scope).await;

        let caller = session.caller(&tokens);
        caller.expect("GET /_grantway/audit-log", expected).await;
    }
}

#[tokio::test]
async fn the_owners_own_client_gets_its_code_without_a_prompt() {
    let database = Database::sqlite();
    let SignedIn { gateway, ann } = &mut SignedIn::start(&database).await;

    let url = authorization_url("own", "owner.consent:manage");
    ann.open(&url).await;

    let form = code_exchange_form("own", ann);
    let (_, tokens) = gateway.post_token_form(&form).await;
    assert_eq!(tokens["scope"], "owner.consent:manage", "{tokens}");
}

#[tokio::test]
async fn only_owners_can_enter_the_owners_own_client() {
    let gateway = Gateway::start(&RULES.replace("owners: {", "owners: { role: OWNER,")).await;
    add_user(&gateway, "ann");
    let mut ann = UserAgent::new(&gateway);
    let url = authorization_url("own", "owner.consent:manage");

    ann.open(&url).await;
    ann.sign_in("ann").await;
    assert_redirected_with_error(&ann, "access_denied");

    run_ok(&gateway.folder, &["role", "add", "ann", "OWNER"]);
    ann.open(&url).await;
    assert!(ann.query_parameter("code").is_some(), "{}", ann.url);
}
