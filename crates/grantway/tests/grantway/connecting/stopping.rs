//! The Sharing page lists and ends all of an app's access.

use bytes::Bytes;
use futures_util::StreamExt;
use grantway_testkit::{Database, on_both_databases, serve};
use http::Response;
use http_body_util::{BodyExt, StreamBody};
use hyper::body::Frame;
use serde_json::json;

use super::{RULES, SHARING_PAGE, Tokens, new_user, service, sign_in, start, start_with_tenants};
use crate::directory::run_ok;
use crate::harness::Gateway;
use crate::oauth::string_at;
use crate::portal::add_user_with_tenants;
use crate::sign_in::{authorization_url, code_exchange_form};
use crate::user_agent::add_user;

on_both_databases!(
    an_authorization_is_listed_and_stopping_ends_its_tokens,
    a_tenant_stops_what_any_of_its_people_has_allowed,
    a_blocked_app_cannot_ask_until_it_is_unblocked,
    an_authorization_from_before_format_8_is_listed_and_stopped,
    an_erasure_ends_the_owners_authorizations,
    one_user_and_client_have_a_bounded_number_of_authorizations,
);

async fn an_authorization_is_listed_and_stopping_ends_its_tokens(database: Database) {
    let gateway = start(&database).await;
    let mut ann = new_user(&gateway, "ann").await;
    let mut bob = new_user(&gateway, "bob").await;
    let mut anns = Tokens::without_consent(&gateway, &mut ann).await;
    let mut bobs = Tokens::without_consent(&gateway, &mut bob).await;
    ann.open(&authorization_url("app", "openid")).await;
    ann.submit("allow=yes").await;
    let unused_code = code_exchange_form("app", &ann);
    anns.caller(&gateway)
        .expect("GET /ann/profile", "200")
        .await;

    ann.open(SHARING_PAGE).await.expect(
        200,
        &["Herd App", "Acts for you", "Since ", "does not take back"],
    );
    ann.submit("stop=client:app").await;

    ann.expect(
        200,
        &[
            "You no longer share with Herd App",
            "You are not sharing anything",
        ],
    );
    anns.caller(&gateway)
        .expect("GET /ann/profile", "401 invalid_token")
        .await;
    assert_eq!(anns.refresh(&gateway).await, "400 invalid_grant");
    assert_eq!(gateway.post_token_form(&unused_code).await.0, 400);
    assert_eq!(bobs.refresh(&gateway).await, "200");

    // A link cannot claim that it has stopped.
    bob.open(&format!("{SHARING_PAGE}?stopped=client:app"))
        .await
        .expect_absent("no longer share");
}

async fn a_tenant_stops_what_any_of_its_people_has_allowed(database: Database) {
    let gateway = start_with_tenants(&database).await;
    let folder = &gateway.folder;
    add_user_with_tenants(&gateway, "ann", &["Hill Farm", "Dale Farm"]);
    let staff = string_at(
        &folder.run(&["user-role", "list", "--json"]).json()[0],
        "id",
    );
    let mut tokens = Vec::new();
    for (name, tenant) in [("bob", "t0"), ("cy", "t1")] {
        add_user(&gateway, name);
        run_ok(folder, &["user-role", "assign", tenant, name, &staff]);
        tokens.push(Tokens::without_consent(&gateway, &mut sign_in(&gateway, name).await).await);
    }
    let mut ann = sign_in(&gateway, "ann").await;

    ann.open(&format!("{SHARING_PAGE}?owner=t0"))
        .await
        .expect(200, &["Acts for bob<"]);
    ann.submit("stop=client:app").await;

    assert_eq!(tokens[0].refresh(&gateway).await, "400 invalid_grant");
    assert_eq!(tokens[1].refresh(&gateway).await, "200");

    // A block also holds for someone who allowed the app before they joined.
    ann.open(&format!("{SHARING_PAGE}?owner=t1")).await;
    ann.html = ann.html.replace("owner=t1", "owner=t0");
    ann.submit("block=client:app").await;
    assert_eq!(tokens[1].refresh(&gateway).await, "200");
    run_ok(folder, &["user-role", "assign", "t0", "cy", &staff]);
    assert_eq!(tokens[1].refresh(&gateway).await, "400 invalid_grant");
}

async fn an_erasure_ends_the_owners_authorizations(database: Database) {
    let gateway = start(&database).await;
    let anns = Tokens::without_consent(&gateway, &mut new_user(&gateway, "ann").await).await;
    let bobs = Tokens::without_consent(&gateway, &mut new_user(&gateway, "bob").await).await;

    run_ok(&gateway.folder, &["consent", "erase", "ann"]);

    anns.caller(&gateway)
        .expect("GET /ann/profile", "401 invalid_token")
        .await;
    bobs.caller(&gateway)
        .expect("GET /bob/profile", "200")
        .await;
    assert_eq!(
        database
            .query_i64("SELECT count(*) FROM authorizations")
            .await,
        1
    );
}

async fn one_user_and_client_have_a_bounded_number_of_authorizations(database: Database) {
    let gateway = start(&database).await;
    let mut ann = new_user(&gateway, "ann").await;
    ann.open(&authorization_url("own", "openid")).await;
    let (_, first) = gateway
        .post_token_form(&code_exchange_form("own", &ann))
        .await;

    for _ in 0..105 {
        ann.open(&authorization_url("own", "openid")).await;
    }

    // Codes that nobody has redeemed go first.
    assert_eq!(
        database
            .query_i64("SELECT count(*) FROM authorizations")
            .await,
        100
    );
    Tokens(first)
        .caller(&gateway)
        .expect("GET /ann/profile", "200")
        .await;
}

async fn a_blocked_app_cannot_ask_until_it_is_unblocked(database: Database) {
    let gateway = start(&database).await;
    let vet = service(&gateway, "vet").await;
    let mut ann = new_user(&gateway, "ann").await;
    let access = json!({ "Milk": ["read"] });
    let ask = async |owner: &str, status| {
        let terms = json!({ "owner": owner, "access": access });
        vet.send("POST /_grantway/consent-requests", terms, status)
            .await
    };
    let invitation = vet
        .send(
            "POST /_grantway/consent-invitations",
            json!({ "access": access }),
            201,
        )
        .await;

    ann.open(&string_at(&ask("ann", 201).await, "approval_url"))
        .await;
    ann.submit("decision=block").await;
    ann.expect(
        200,
        &["You share nothing with Hill Vets, and they cannot ask you again"],
    );
    ann.submit("block=client:app").await;

    ask("ann", 403).await;
    ask("bob", 201).await;
    ann.open(&string_at(&invitation, "url"))
        .await
        .expect(403, &["This app is blocked"]);
    ann.open(&authorization_url("app", "openid"))
        .await
        .expect(403, &["This app is blocked"]);

    ann.open(SHARING_PAGE).await;
    ann.submit("unblock=client:vet").await;
    ask("ann", 201).await;
}

async fn an_authorization_from_before_format_8_is_listed_and_stopped(database: Database) {
    database.run(&crate::formats::fixture(7, &database)).await;
    let person = json!({
        "subject": "ann",
        "name": null,
        "provider": "https://login.example",
        "roles": [],
        "tenants": ["acme"],
        "signed_in_at": "2026-01-01T00:00:00Z",
    });
    let body = json!({ "family": "f", "person": person, "client": "older", "scopes": ["openid"] });
    let table = if database.is_sqlite() {
        "tickets"
    } else {
        "public.tickets"
    };
    let insert = format!(
        "INSERT INTO {table} VALUES ('h', 'refresh_token', 'f', 'ann', '{body}', 0, 99999999999999)"
    );
    database.run(&insert).await;
    let rules = "apis: [portal, directory]\ndata_types: { A: {}, B: {} }";
    let gateway = Gateway::start(&format!("{rules}\ndatabase: '{}'", database.url)).await;

    let mut ann = sign_in(&gateway, "ann").await;
    ann.expect(
        200,
        &["<code>older</code>", "Acts for you", "Know who you are"],
    );
    let tenants =
        "SELECT count(*) FROM authorization_tenants WHERE tenant = 'acme' AND family = 'f'";
    assert_eq!(database.query_i64(tenants).await, 1);
    ann.submit("stop=client:older").await;

    ann.expect_absent("<code>older</code>");
    assert_eq!(
        database
            .query_i64("SELECT uses FROM tickets WHERE hash = 'h'")
            .await,
        1
    );
}

#[tokio::test]
async fn stopping_ends_a_stream_that_needs_no_consent() {
    let upstream = serve(async |_| {
        let first = futures_util::stream::iter([Ok(Frame::data(Bytes::from_static(b"first")))]);
        Response::new(BodyExt::boxed_unsync(StreamBody::new(
            first.chain(futures_util::stream::pending()),
        )))
    })
    .await;
    let gateway = Gateway::in_front_of(upstream, RULES).await;
    let mut ann = new_user(&gateway, "ann").await;
    let app = Tokens::without_consent(&gateway, &mut ann)
        .await
        .caller(&gateway);
    let mut stream = app.request("GET /ann/profile").send().await.unwrap();
    assert_eq!(stream.chunk().await.unwrap().unwrap(), "first");

    ann.open(SHARING_PAGE).await;
    ann.submit("stop=client:app").await;

    gateway
        .metrics_with(r#"grantway_responses_cut_total{cause="consent"} 1"#)
        .await;
    assert!(stream.chunk().await.is_err());
}

#[tokio::test]
async fn many_grantees_are_paged_and_searched_and_many_types_are_grouped() {
    let types: Vec<_> = (0..30).map(|number| format!("T{number}: {{}}")).collect();
    let gateway = Gateway::start(&format!(
        "apis: [portal]\ndata_types: {{ {} }}",
        types.join(", ")
    ))
    .await;
    let consent = |n| json!({ "owner": "ann", "grantee": { "client": format!("app-{n}") }, "access": { "T0": ["write"] } });
    gateway.folder.write(
        "all.json",
        json!(Vec::from_iter((0..50).map(consent))).to_string(),
    );
    run_ok(&gateway.folder, &["consent", "import", "all.json"]);
    let mut ann = new_user(&gateway, "ann").await;

    for (query, rows) in [
        ("", 10),
        ("page=5", 10),
        ("search=APP-4&page=2", 1),
        ("search=none", 0),
    ] {
        ann.open(&format!("{SHARING_PAGE}?{query}")).await;
        assert_eq!(ann.html.matches(r#"name="stop""#).count(), rows, "{query}");
    }

    let share_page = "/_grantway/portal/share?who=client:app-7";
    for (button, ticked) in [("all=read", 31), ("none=write", 0)] {
        ann.open(share_page).await;
        ann.submit(&format!("{button}&access=write:T0")).await;
        ann.expect(200, &["<details open>"]);
        assert_eq!(ann.html.matches(" checked>").count(), ticked, "{button}");
    }
    let listed = gateway
        .folder
        .run(&["consent", "list", "--client", "app-7", "--json"])
        .json();
    assert_eq!(listed[0]["access"], json!({ "T0": ["write"] }));
}
