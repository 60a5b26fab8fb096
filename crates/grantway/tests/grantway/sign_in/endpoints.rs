//! UserInfo, introspection and signing out.

use grantway_testkit::Database;
use serde_json::{Value, json};

use super::{SignedIn, authorization_url};
use crate::directory::run_ok;
use crate::harness::{Gateway, send};
use crate::oauth::{Caller, string_at};

async fn introspect(gateway: &Gateway, token: &str) -> Value {
    let request = gateway.oauth_request("introspect", &format!("token={token}"));
    send(request.basic_auth("api", Some("s"))).await.1
}

#[tokio::test]
async fn user_info_holds_only_what_the_scopes_allow() {
    let database = Database::sqlite();
    let mut signed_in = SignedIn::start(&database).await;
    run_ok(
        &signed_in.gateway.folder,
        &["user", "email", "ann", "ann@farm.example"],
    );
    signed_in.ann.open("/_grantway/sign-in").await;
    signed_in.ann.sign_in("ann").await;

    for (scope, expected) in [
        ("openid", json!({ "sub": "ann" })),
        ("openid+profile", json!({ "sub": "ann", "name": "ann" })),
        (
            "openid+email",
            json!({ "sub": "ann", "email": "ann@farm.example", "email_verified": true }),
        ),
    ] {
        let tokens = signed_in.obtain_tokens("app", scope).await;
        assert_eq!(
            signed_in.caller(&tokens).get("/_grantway/userinfo").await,
            expected
        );

        let with_id_token = Caller::new(&signed_in.gateway, string_at(&tokens, "id_token"));
        with_id_token
            .expect("GET /_grantway/userinfo", "401 invalid_token")
            .await;
    }

    let tokens = signed_in.obtain_tokens("app", "email").await;
    signed_in
        .caller(&tokens)
        .expect("GET /_grantway/userinfo", "403 insufficient_scope")
        .await;

    let (_, discovery) = send(
        signed_in
            .gateway
            .request("GET /_grantway/.well-known/openid-configuration"),
    )
    .await;
    assert!(
        discovery["scopes_supported"]
            .as_array()
            .unwrap()
            .contains(&json!("read"))
    );
}

#[tokio::test]
async fn introspection_says_how_things_are_now() {
    let database = Database::sqlite();
    let mut signed_in = SignedIn::start(&database).await;
    run_ok(&signed_in.gateway.folder, &["role", "add", "ann", "staff"]);
    let tokens = signed_in.obtain_tokens("app", "openid+read").await;
    let gateway = &signed_in.gateway;
    let access_token = string_at(&tokens, "access_token");
    let inactive = json!({ "active": false });

    assert_eq!(
        introspect(gateway, &access_token).await["roles"],
        json!(["staff"])
    );
    run_ok(&gateway.folder, &["role", "remove", "ann", "staff"]);
    assert_eq!(introspect(gateway, &access_token).await["roles"], json!([]));

    for other in ["id_token", "refresh_token"] {
        assert_eq!(
            introspect(gateway, &string_at(&tokens, other)).await,
            inactive,
            "{other}"
        );
    }
    let by_public_client =
        gateway.oauth_request("introspect", &format!("client_id=app&token={access_token}"));
    assert_eq!(send(by_public_client).await.0, 401);

    run_ok(&gateway.folder, &["user", "deactivate", "ann"]);
    assert_eq!(introspect(gateway, &access_token).await, inactive);
}

#[tokio::test]
async fn an_app_signs_its_user_out_and_nobody_else_can() {
    let database = Database::sqlite();
    let mut signed_in = SignedIn::start(&database).await;
    let hint = string_at(&signed_in.obtain_tokens("app", "openid").await, "id_token");
    let ann = &mut signed_in.ann;
    let end = "/_grantway/end-session?state=s&post_logout_redirect_uri=https://app.example";

    ann.open(&format!("{end}/cb&id_token_hint={hint}"))
        .await
        .expect(400, &["not valid"]);
    ann.open(&format!("{end}/bye&client_id=app"))
        .await
        .expect(200, &["Do you want to sign out?"]);
    ann.open(&authorization_url("app", "openid"))
        .await
        .expect(200, &["act for you?"]);

    let cookies = ann.cookies.clone();
    ann.open(&format!("{end}/bye&id_token_hint={hint}")).await;

    assert_eq!(ann.url.as_str(), "https://app.example/bye?state=s");
    ann.cookies = cookies;
    ann.open(&authorization_url("app", "openid"))
        .await
        .expect(200, &["User name"]);
}
