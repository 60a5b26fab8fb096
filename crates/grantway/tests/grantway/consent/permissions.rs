//! Who may see and change consents and consent requests.

use grantway_testkit::{Database, on_both_databases};
use serde_json::json;

use super::{CREATE_REQUEST, ConsentFixture, owner, request_body, rules, service, share};
use crate::harness::{Gateway, outcome, token};
use crate::oauth::Caller;

on_both_databases!(
    a_third_party_sees_no_consent_and_no_request,
    each_party_may_take_only_its_own_actions,
    only_the_owner_reads_the_access_log,
    nobody_requests_or_grants_in_the_name_of_another,
);

/// The token of a user who is signed in to `app`, which is not one of the owners' own clients.
fn user_in_app(name: &str) -> String {
    token(json!({ "sub": name, "azp": "app", "scope": "owner.consent:manage" }))
}

async fn a_third_party_sees_no_consent_and_no_request(database: Database) {
    let fixture = ConsentFixture::start(&database).await;
    let consent = share(&fixture.gateway, "ann").await;
    let request = fixture.request_consent(&fixture.app, json!({})).await;
    let third_parties = [
        owner("bob"),
        service("other"),
        service("ann"),
        user_in_app("bob"),
    ];

    for token in third_parties {
        let third_party = fixture.caller(token);

        for call in [
            format!("GET {request}"),
            format!("POST {request}/accept"),
            format!("POST {request}/decline"),
            format!("POST {request}/retract"),
            format!("GET /_grantway/consents/{consent}"),
            format!("POST /_grantway/consents/{consent}/revoke"),
        ] {
            third_party.expect(&call, "404 not_found").await;
        }
        for list in ["consents", "consent-requests", "consents?owner=ann"] {
            let page = third_party.get(&format!("/_grantway/{list}")).await;
            assert_eq!(page, json!({ "items": [], "next": null }), "{list}");
        }
    }
}

async fn each_party_may_take_only_its_own_actions(database: Database) {
    let fixture = ConsentFixture::start(&database).await;
    let ConsentFixture { gateway, ann, app } = &fixture;
    let ann_in_app = fixture.caller(user_in_app("ann"));
    let ann_without_scope = fixture.caller(token(json!({ "sub": "ann", "azp": "own" })));
    let consent = format!("/_grantway/consents/{}", share(gateway, "ann").await);
    let request = fixture.request_consent(app, json!({})).await;

    let accept = format!("POST {request}/accept");
    let retract = format!("POST {request}/retract");
    let revoke = format!("POST {consent}/revoke");
    let read_with_trailing_slash = format!("GET {consent}/");
    for (caller, call, expected) in [
        (app, &accept, "403 forbidden"),
        (&ann_in_app, &accept, "403 forbidden"),
        (&ann_without_scope, &accept, "403 insufficient_scope"),
        (&ann_without_scope, &revoke, "403 insufficient_scope"),
        (ann, &retract, "403 forbidden"),
        (app, &read_with_trailing_slash, "200"),
        (app, &retract, "200"),
    ] {
        caller.expect(call, expected).await;
    }
}

async fn only_the_owner_reads_the_access_log(database: Database) {
    let ConsentFixture { gateway, ann, app } = &ConsentFixture::start(&database).await;
    share(gateway, "ann").await;

    let log_of = |owner: &str| format!("GET /_grantway/access-log?owner={owner}");
    ann.expect(&log_of("bob"), "404 not_found").await;
    app.expect(&log_of("ann"), "403 forbidden").await;
}

async fn nobody_requests_or_grants_in_the_name_of_another(database: Database) {
    let fixture = ConsentFixture::start(&database).await;

    for grantee in [json!({ "client": "other" }), json!({ "user": "app" })] {
        let body = request_body(json!({ "grantee": grantee }));
        fixture.app.send(CREATE_REQUEST, body, 403).await;
    }

    for token in [user_in_app("ann"), owner("bob")] {
        let caller = fixture.caller(token);
        let body = request_body(json!({ "grantee": { "client": "app" } }));
        caller.send("POST /_grantway/consents", body, 403).await;
    }
}

#[tokio::test]
async fn the_api_needs_a_token() {
    let database = Database::sqlite();
    let gateway = Gateway::start(&rules(&database)).await;

    let anonymous = outcome(gateway.request("GET /_grantway/consents")).await;

    assert_eq!(anonymous, "401 missing_token");
}

#[tokio::test]
async fn consent_requests_are_limited_for_each_caller() {
    let database = Database::sqlite();
    let rules = rules(&database) + "\nlimits: { consent_requests: 2 }";
    let gateway = Gateway::start(&rules).await;

    for (client, owner, status) in [
        ("app", "a", 201),
        ("app", "b", 201),
        ("app", "c", 429),
        ("other", "c", 201),
    ] {
        let caller = Caller::new(&gateway, service(client));
        let body = request_body(json!({ "owner": owner }));
        caller.send(CREATE_REQUEST, body, status).await;
    }
}
