//! The parameters of `/authorize` that OpenID Connect and RFC 8252 define.

use grantway_testkit::Database;

use super::{SignedIn, authorization_url};
use crate::oauth::string_at;
use crate::user_agent::{UserAgent, add_user};

#[tokio::test]
async fn each_parameter_that_is_refused_has_its_error_and_a_line_in_the_log() {
    let database = Database::sqlite();
    let SignedIn { gateway, mut ann } = SignedIn::start(&database).await;

    for (parameter, error) in [
        ("request=e30.e30.", "request_not_supported"),
        ("request_uri=urn:x", "request_uri_not_supported"),
        ("prompt=none+login", "invalid_request"),
        ("max_age=soon", "invalid_request"),
        ("id_token_hint=e30.e30.AA", "invalid_request"),
        ("prompt=none&max_age=0", "login_required"),
    ] {
        ann.open(&format!(
            "{}&{parameter}",
            authorization_url("app", "openid")
        ))
        .await;

        assert_eq!(ann.query_parameter("error").unwrap(), error, "{parameter}");
        gateway
            .process
            .line_with(&format!(r#""client":"app","error":"{error}""#))
            .await;
    }
}

#[tokio::test]
async fn a_request_may_be_posted_choose_an_account_and_return_to_any_loopback_port() {
    let database = Database::sqlite();
    let SignedIn {
        gateway: _gateway,
        mut ann,
    } = SignedIn::start(&database).await;
    let url = authorization_url("app", "openid");

    let (path, form) = url.split_once('?').unwrap();
    ann.post(path, form).await;
    ann.expect(200, &["act for you?"]);

    ann.open(&format!("{url}&prompt=select_account"))
        .await
        .expect(200, &["User name"]);
    ann.sign_in("ann").await.expect(200, &["act for you?"]);

    let native = |uri| authorization_url("native", "openid").replace("https://app.example/cb", uri);
    ann.open(&native("http://[::1]:49152/other"))
        .await
        .expect(400, &["not valid"]);
    ann.open(&native("http://[::1]:49152/cb")).await;
    ann.submit("allow=yes").await;
    assert_eq!(ann.url.port(), Some(49152));
}

#[tokio::test]
async fn a_hint_for_one_user_never_gives_a_code_for_another() {
    let database = Database::sqlite();
    let mut signed_in = SignedIn::start(&database).await;
    let hint = string_at(&signed_in.obtain_tokens("app", "openid").await, "id_token");
    let url = format!(
        "{}&id_token_hint={hint}",
        authorization_url("own", "openid")
    );
    add_user(&signed_in.gateway, "bob");
    let mut bob = UserAgent::new(&signed_in.gateway);

    bob.open(&url).await;
    bob.sign_in("bob").await;
    assert_eq!(bob.query_parameter("error").unwrap(), "login_required");
    bob.open(&format!("{url}&prompt=none")).await;
    assert_eq!(bob.query_parameter("error").unwrap(), "login_required");

    bob.open(&url).await.expect(200, &["User name"]);
    bob.sign_in("ann").await;
    assert!(bob.query_parameter("code").is_some());
}
