//! Signing in at oidc-provider, which gives its claims only at UserInfo.

use std::time::Duration;

use serde_json::json;

use super::{authorization_url, code_exchange_form};
use crate::harness::{Gateway, ISSUER};
use crate::mail::MailServer;
use crate::oauth::{jwt_claims, string_at};
use crate::oidc::OpenIdProvider;
use crate::portal::request_consent;
use crate::user_agent::{UserAgent, attribute};

async fn start(provider: &OpenIdProvider, more: &str) -> Gateway {
    let rules = format!(
        "trust:
  - {{ issuer: '{ISSUER}', audience: api, keys: keys.json, prefix: 'apps:' }}
  - issuer: '{}'
    audience: api
    prefix: 'corp:'
    use: sign_in
    claims: {{ tenant: farm }}
    sign_in: {{ client_id: grantway, client_secret: secret }}
issuer: {{ audience: api, clients: {{ app: {{ redirect_uris: 'https://app.example/cb' }} }} }}
apis: [consent, portal]
owners: {{ by: tenant }}
data_types: {{ Milk: {{}} }}
{more}",
        provider.issuer
    );
    Gateway::start(&rules).await
}

/// Allows the app, and returns the ID token's `auth_time`.
async fn auth_time(gateway: &Gateway, user: &mut UserAgent) -> Option<i64> {
    user.submit("allow=yes").await;
    let (_, tokens) = gateway
        .post_token_form(&code_exchange_form("app", user))
        .await;
    jwt_claims(&string_at(&tokens, "id_token"))["auth_time"].as_i64()
}

#[tokio::test]
#[ignore = "needs Node.js and Python with aiosmtpd; scripts/test runs it"]
async fn the_tenant_and_a_verified_address_come_from_user_info() {
    let provider = OpenIdProvider::start().await;
    let mail_server = MailServer::start().await;
    let gateway = start(&provider, &mail_server.rules()).await;
    for name in ["unverified", "ann"] {
        let mut user = UserAgent::new(&gateway);
        user.open("/_grantway/portal").await;
        provider.sign_in(&mut user, name).await;
        user.expect(200, &["corp:hill"]);
    }

    for client in ["vet", "lab"] {
        request_consent(&gateway, client, json!({ "owner": "corp:hill" })).await;
    }

    let mails = mail_server.wait_for(2).await;
    assert!(mails.iter().all(|mail| mail.to == "ann@farm.example"));
}

#[tokio::test]
#[ignore = "needs Node.js and Python with aiosmtpd; scripts/test runs it"]
async fn max_age_is_passed_on_and_auth_time_is_the_providers() {
    let provider = OpenIdProvider::start().await;
    let gateway = start(&provider, "").await;
    let url = authorization_url("app", "openid");
    let mut ann = UserAgent::new(&gateway);

    ann.open(&url).await;
    provider.sign_in(&mut ann, "ann").await;
    assert_eq!(auth_time(&gateway, &mut ann).await, None);
    let signed_in_by = jiff::Timestamp::now().as_second();
    tokio::time::sleep(Duration::from_millis(2100)).await;

    // The provider's own session is recent enough. It asks a native client's user to confirm.
    ann.open(&format!("{url}&max_age=3600"))
        .await
        .expect_absent(r#"name="login""#);
    ann.submit("").await;
    assert!(auth_time(&gateway, &mut ann).await.unwrap() <= signed_in_by);

    ann.open(&format!("{url}&max_age=1"))
        .await
        .expect(200, &[r#"name="login""#]);
}

#[tokio::test]
#[ignore = "needs Node.js and Python with aiosmtpd; scripts/test runs it"]
async fn the_providers_error_is_logged_and_reaches_the_app_also_after_a_long_request() {
    let provider = OpenIdProvider::start().await;
    let gateway = start(&provider, "").await;
    let mut ann = UserAgent::new(&gateway);
    let long_nonce = format!("nonce={}", "n".repeat(5000));

    ann.open(&authorization_url("app", "openid").replace("nonce=n", &long_nonce))
        .await;
    assert!(ann.cookies.values().all(|value| value.len() < 4000));
    let cancel = ann
        .html
        .split("<a")
        .find(|link| link.contains("/abort"))
        .unwrap();
    ann.open(&attribute(cancel, "href")).await;

    assert_eq!(ann.url.host_str(), Some("app.example"));
    assert_eq!(ann.query_parameter("error").unwrap(), "access_denied");
    assert_eq!(ann.query_parameter("state").unwrap(), "a&b");
    gateway
        .process
        .line_with("End-User aborted interaction")
        .await;
}

#[tokio::test]
#[ignore = "needs Node.js and Python with aiosmtpd; scripts/test runs it"]
async fn signing_in_from_two_tabs_works_in_both() {
    let provider = OpenIdProvider::start().await;
    let gateway = start(&provider, "").await;
    let mut first = UserAgent::new(&gateway);
    let mut second = UserAgent::new(&gateway);

    // This browser ignores a cookie's path, so the tabs share only Grantway's cookies.
    let share = |from: &UserAgent, to: &mut UserAgent| {
        let mut cookies = from.cookies.clone();
        cookies.retain(|name, _| name.starts_with("grantway_"));
        to.cookies.extend(cookies);
    };
    first.open(&authorization_url("app", "openid")).await;
    share(&first, &mut second);
    second.open(&authorization_url("app", "openid")).await;
    share(&second, &mut first);

    provider.sign_in(&mut first, "ann").await;
    share(&first, &mut second);
    provider.sign_in(&mut second, "ann").await;
    share(&second, &mut first);

    for tab in [&mut first, &mut second] {
        tab.submit("allow=yes").await;
        assert!(tab.query_parameter("code").is_some(), "{}", tab.html);
    }
}
