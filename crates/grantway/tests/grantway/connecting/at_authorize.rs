//! A consent in `authorization_details`.

use grantway_testkit::{Database, merge, on_both_databases};
use serde_json::json;

use super::{
    Tokens, milk_and_herd, new_user, sign_in, start, start_with_tenants, url_with_details,
};
use crate::directory::run_ok;
use crate::oauth::string_at;
use crate::portal::add_user_with_tenants;
use crate::sign_in::authorization_url;
use crate::user_agent::{UserAgent, add_user};

on_both_databases!(
    one_approval_gives_tokens_and_the_part_that_the_owner_chose,
    an_owner_of_several_tenants_chooses_one,
);

async fn one_approval_gives_tokens_and_the_part_that_the_owner_chose(database: Database) {
    let gateway = start(&database).await;
    let mut ann = new_user(&gateway, "ann").await;
    let url = url_with_details("app", "milk:read", &milk_and_herd());

    ann.open(&url).await.expect(
        200,
        &["Herd App", "Milk yields", "Litres for each cow", "Health"],
    );
    ann.submit("allow=yes&access=read:Milk&access=write:Herd")
        .await;

    let mut tokens = Tokens::redeem(&gateway, &ann).await;
    let granted = tokens.0["authorization_details"].clone();
    let id = string_at(&granted[0], "consent");
    let expected = json!([{
        "type": "consent",
        "datatypes": ["Milk"],
        "actions": ["read"],
        "purpose": "Health",
        "consent": id,
        "owner": "ann",
    }]);
    assert_eq!(granted, expected);
    let app = tokens.caller(&gateway);
    app.expect("GET /ann/milk", "200").await;
    app.expect("GET /ann/herd", "403 consent_required").await;

    ann.accept_language = "fr";
    ann.open(&url)
        .await
        .expect(200, &["Déjà partagé", "Production laitière"]);

    // The tokens follow the consent through a change, and end with it.
    ann.submit("allow=yes&access=read:Herd").await;
    assert_eq!(tokens.refresh(&gateway).await, "200");
    assert_eq!(
        tokens.0["authorization_details"][0]["datatypes"],
        json!(["Herd"])
    );
    run_ok(&gateway.folder, &["consent", "revoke", "--owner", "ann"]);
    assert_eq!(tokens.refresh(&gateway).await, "400 invalid_grant");
    app.expect("GET /ann/profile", "401 invalid_token").await;
}

async fn an_owner_of_several_tenants_chooses_one(database: Database) {
    let gateway = start_with_tenants(&database).await;
    add_user_with_tenants(&gateway, "ann", &["Hill Farm", "Dale Farm"]);
    let mut ann = sign_in(&gateway, "ann").await;
    let url = url_with_details("app", "milk:read", &milk_and_herd());

    ann.open(&url)
        .await
        .expect(200, &["Hill Farm", "Dale Farm"]);
    ann.html = ann.html.replace("grantway_owner=t0", "grantway_owner=t9");
    ann.submit("allow=yes&access=read:Milk").await;
    assert_eq!(ann.query_parameter("error").unwrap(), "access_denied");

    ann.open(&format!("{url}&grantway_owner=t1")).await;
    ann.submit("allow=yes&access=read:Milk").await;
    let app = Tokens::redeem(&gateway, &ann).await.caller(&gateway);
    app.expect("GET /t1/milk", "200").await;
    app.expect("GET /t0/milk", "403 consent_required").await;

    add_user(&gateway, "guest");
    let mut guest = UserAgent::new(&gateway);
    guest.open(&url).await;
    guest.sign_in("guest").await;
    assert_eq!(guest.query_parameter("error").unwrap(), "access_denied");
}

#[tokio::test]
async fn nothing_else_makes_a_consent() {
    let database = Database::sqlite();
    let gateway = start(&database).await;
    let mut ann = new_user(&gateway, "ann").await;

    ann.open(&authorization_url("app", "milk:read")).await;
    ann.expect(200, &["you will be asked separately"]);
    ann.expect_absent("Read: Milk yields");
    ann.submit("allow=yes&access=read:Milk").await;
    assert!(
        Tokens::redeem(&gateway, &ann)
            .await
            .0
            .get("authorization_details")
            .is_none()
    );

    ann.open(&url_with_details("app", "milk:read", &milk_and_herd()))
        .await;
    ann.submit("deny=yes&access=read:Milk").await;
    assert_eq!(ann.query_parameter("error").unwrap(), "access_denied");

    // Even the owner's own app, which is otherwise never asked about.
    let own = url_with_details("own", "openid", &milk_and_herd());
    ann.open(&own).await.expect(200, &["Milk yields"]);
    ann.open(&format!("{own}&prompt=none")).await;
    assert_eq!(ann.query_parameter("error").unwrap(), "consent_required");

    assert_eq!(database.query_i64("SELECT count(*) FROM consents").await, 0);
}

#[tokio::test]
async fn details_that_are_not_understood_are_refused() {
    let database = Database::sqlite();
    let gateway = start(&database).await;
    let mut user = UserAgent::new(&gateway);
    let valid = milk_and_herd()[0].take();
    let with = |changes| json!([merge(valid.clone(), changes)]);

    for details in [
        json!([]),
        json!("consent"),
        with(json!({ "type": "payment" })),
        with(json!({ "datatypes": ["Wool"] })),
        with(json!({ "datatypes": [] })),
        with(json!({ "actions": ["write"] })),
        with(json!({ "locations": ["https://api.example"] })),
        with(json!({ "expires_at": "2001-01-01T00:00:00Z" })),
        json!([valid, merge(valid.clone(), json!({ "purpose": "Another" }))]),
    ] {
        user.open(&url_with_details("app", "milk:read", &details))
            .await;

        let error = user.query_parameter("error");
        assert_eq!(
            error.as_deref(),
            Some("invalid_authorization_details"),
            "{details}"
        );
    }
}

#[tokio::test]
async fn the_token_has_no_scope_that_the_owner_unticked_and_ends_with_the_consent() {
    let database = Database::sqlite();
    let gateway = start(&database).await;
    let mut ann = new_user(&gateway, "ann").await;
    let url = url_with_details("app", "openid+milk:read", &milk_and_herd());

    for (ticked, scope) in [("Milk", "openid milk:read"), ("Herd", "openid")] {
        ann.open(&url).await;
        ann.submit(&format!("allow=yes&access=read:{ticked}")).await;
        assert_eq!(Tokens::redeem(&gateway, &ann).await.0["scope"], scope);
    }

    let soon = jiff::Timestamp::now() + jiff::SignedDuration::from_secs(100);
    let details = json!([merge(
        milk_and_herd()[0].take(),
        json!({ "expires_at": soon })
    )]);
    ann.open(&url_with_details("app", "milk:read", &details))
        .await;
    ann.submit("allow=yes&access=read:Milk").await;
    let lifetime = Tokens::redeem(&gateway, &ann).await.0["expires_in"]
        .as_i64()
        .unwrap();
    assert!(lifetime <= 100, "{lifetime}");
}

#[tokio::test]
async fn a_client_cannot_name_a_user_to_learn_who_is_signed_in() {
    let database = Database::sqlite();
    let gateway = start(&database).await;
    let mut ann = new_user(&gateway, "ann").await;

    for guess in [
        "ann".into(),
        "bob".into(),
        grantway_store::sha256("ann"),
        grantway_store::sha256("bob"),
    ] {
        let url = authorization_url("app", "openid");
        ann.open(&format!("{url}&prompt=none&grantway_user={guess}"))
            .await;

        assert_eq!(ann.query_parameter("error").unwrap(), "invalid_request");
    }
}
