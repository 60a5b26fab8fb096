//! `only` in the API, in events, in files and in the database.

use bytes::Bytes;
use futures_util::StreamExt;
use grantway_testkit::{Database, on_both_databases, serve};
use http::Response;
use http_body_util::{BodyExt, StreamBody};
use hyper::body::Frame;
use serde_json::{Value, json};

use super::{Grid, M1_IN_2025, M2_IN_2025, RULES, access, m1_in_2025};
use crate::consent::NO_BODY;
use crate::directory::run_ok;
use crate::harness::{Gateway, assert_contains, token};
use crate::oauth::{Caller, string_at};

on_both_databases!(
    accepting_narrows_and_never_widens,
    bounds_outlast_a_rename_and_an_export,
    a_receipt_keeps_its_titles_and_goes_with_its_owner,
);

async fn accepting_narrows_and_never_widens(database: Database) {
    let grid = Grid::start(&database).await;
    let asked =
        json!({ "Reading": { "resources": ["m1", "m2"], "from": "2025-01-01T00:00:00+01:00" } });
    let id = string_at(&grid.request(asked).await, "id");
    let accept = format!("POST /_grantway/consent-requests/{id}/accept");

    for (bounds, field) in [
        (
            json!({ "resources": ["m1", "m3"] }),
            "only.Reading.resources",
        ),
        (
            json!({ "from": "2024-12-31T22:59:59Z" }),
            "only.Reading.from",
        ),
        (
            json!({ "until": "2024-06-01T00:00:00Z" }),
            "only.Reading.until",
        ),
        (json!({}), "only.Reading"),
    ] {
        let problem = grid
            .ann
            .send(&accept, json!({ "only": { "Reading": bounds } }), 400)
            .await;
        assert_eq!(problem["field"], field);
    }
    let narrower = json!({ "Reading": { "resources": ["m1"], "until": "2025-12-31T23:00:00Z" } });
    grid.ann
        .send(&accept, json!({ "only": narrower }), 200)
        .await;

    assert_eq!(grid.active_consent().await["only"], m1_in_2025());
    grid.assert_only_m1_in_2025().await;
    grid.app.expect("GET /homes/ann/bills", "200").await;
    let problem = grid.app.send(M2_IN_2025, NO_BODY, 403).await;
    assert_contains(&string_at(&problem, "detail"), "not among its `resources`");

    let events = grid.app.get("/_grantway/events").await;
    assert_eq!(events["items"][1]["data"]["only"], m1_in_2025());
    let reads = grid.ann.get("/_grantway/access-log?event=read").await;
    assert_eq!(reads["items"][1]["resource"], "m1");

    // What knows nothing of bounds must not see the data type at all.
    let hidden = r#"SELECT count(*) FROM consents WHERE access = '{"Bill":["read"]}'"#;
    assert_eq!(database.query_i64(hidden).await, 1);
    if !database.is_sqlite() {
        let shown = "SELECT count(*) FROM grantway_active_consents WHERE data = 'Reading'";
        assert_eq!(database.query_i64(shown).await, 0);
    }
}

async fn bounds_outlast_a_rename_and_an_export(database: Database) {
    let grid = Grid::start(&database).await;
    grid.grant(m1_in_2025()).await;

    for file in ["all.jsonl", "all.csv"] {
        run_ok(&grid.gateway.folder, &["consent", "export", file]);
        let exported = std::fs::read(grid.gateway.folder.path(file)).unwrap();

        let other = Grid::with_rules(RULES).await;
        other.gateway.folder.write(file, exported);
        run_ok(&other.gateway.folder, &["consent", "import", file]);
        other.assert_only_m1_in_2025().await;

        let id = string_at(&other.active_consent().await, "id");
        let receipt = other
            .app
            .get(&format!("/_grantway/consents/{id}/receipt"))
            .await;
        assert_eq!(receipt["given_through"], "unrecorded");
    }

    let folder = grid.gateway.stop().await;
    let rules = std::fs::read_to_string(folder.path("grantway.yaml")).unwrap();
    let renamed = rules
        .replace("data: Reading", "data: from")
        .replace("  Reading:\n", "  from:\n    was: Reading\n");
    folder.write("grantway.yaml", renamed);
    let gateway = Gateway::in_folder(folder).await;

    let both_names = json!({
        "owner": "bob",
        "grantee": { "client": "app" },
        "access": { "Reading": ["delete"], "from": ["read"] },
        "only": m1_in_2025(),
    });
    gateway.folder.write("both.json", both_names.to_string());
    gateway
        .folder
        .run(&["consent", "import", "both.json"])
        .expect(1, &["are one data type"]);

    let app = Caller::new(&gateway, grid.app.token);
    app.expect(M1_IN_2025, "200").await;
    app.expect(M2_IN_2025, "403 consent_required").await;
}

async fn a_receipt_keeps_its_titles_and_goes_with_its_owner(database: Database) {
    let grid = Grid::start(&database).await;
    let id = string_at(&grid.grant(m1_in_2025()).await, "id");
    let path = format!("/_grantway/consents/{id}/receipt");
    let before = grid.app.get(&path).await;

    grid.gateway
        .reload_with("en: Meter readings", "en: Everything")
        .await;

    assert_eq!(grid.ann.get(&path).await, before);
    assert_eq!(before["data"][1]["title"], "Meter readings");
    assert_eq!(before["given_through"], "api");
    let stranger = Caller::new(
        &grid.gateway,
        token(json!({ "sub": "x", "client_id": "x" })),
    );
    stranger
        .expect(&format!("GET {path}"), "404 not_found")
        .await;

    run_ok(&grid.gateway.folder, &["consent", "erase", "ann"]);
    assert_eq!(database.query_i64("SELECT count(*) FROM wordings").await, 0);
}

#[tokio::test]
async fn bad_bounds_are_refused_with_their_field() {
    let grid = Grid::with_rules(RULES).await;
    let resources =
        |count: usize| json!({ "resources": Vec::from_iter((0..count).map(|n| n.to_string())) });
    let reading = |bounds: Value| json!({ "Reading": bounds });

    for (only, field) in [
        (reading(resources(0)), "only.Reading.resources"),
        (reading(resources(1001)), "only.Reading.resources"),
        (
            reading(json!({ "resources": ["a\nb"] })),
            "only.Reading.resources",
        ),
        (
            reading(json!({ "resources": "m1" })),
            "only.Reading.resources",
        ),
        (
            reading(json!({ "from": "2025-01-02T00:00:00Z", "until": "2025-01-01T00:00:00Z" })),
            "only.Reading.until",
        ),
        (
            reading(json!({ "from": "2025-01-02" })),
            "only.Reading.from",
        ),
        (
            reading(json!({ "to": "2025-01-02T00:00:00Z" })),
            "only.Reading.to",
        ),
        (reading(json!({ "resources": null })), "only.Reading"),
        (json!({ "Wool": resources(1) }), "only.Wool"),
    ] {
        let offer = json!({ "access": access(), "only": only });
        let mut terms = offer.clone();
        terms["owner"] = json!("ann");
        terms["grantee"] = json!({ "client": "app" });

        for (caller, call, body) in [
            (&grid.app, "consent-invitations", offer),
            (&grid.app, "consent-requests", terms.clone()),
            (&grid.ann, "consents", terms),
        ] {
            let problem = caller
                .send(&format!("POST /_grantway/{call}"), body, 400)
                .await;
            assert_eq!(problem["field"], field, "{call} with {only}");
        }
    }

    grid.grant(reading(resources(1000))).await;
    grid.app
        .expect("GET /homes/ann/meters/999/readings", "200")
        .await;
}

#[tokio::test]
async fn a_narrowed_grant_leaves_a_request_for_more_pending() {
    let grid = Grid::with_rules(RULES).await;
    grid.request(Value::Null).await;

    assert_eq!(grid.grant(m1_in_2025()).await["request"], Value::Null);
    assert!(grid.grant(Value::Null).await["request"].is_string());
}

#[tokio::test]
async fn narrowing_a_consent_ends_its_streams_and_widening_it_does_not() {
    let upstream = serve(async |_| {
        let first = futures_util::stream::iter([Ok(Frame::data(Bytes::from_static(b"first")))]);
        Response::new(BodyExt::boxed_unsync(StreamBody::new(
            first.chain(futures_util::stream::pending()),
        )))
    })
    .await;
    let mut grid = Grid::with_rules(RULES).await;
    grid.gateway = Gateway::in_front_of(upstream, RULES).await;
    grid.app = Caller::new(&grid.gateway, grid.app.token);
    grid.ann = Caller::new(&grid.gateway, grid.ann.token);
    let meters = |ids: &[&str]| json!({ "Reading": { "resources": ids } });

    grid.grant(meters(&["m1"])).await;
    let mut first = grid.app.request(M1_IN_2025).send().await.unwrap();
    grid.grant(meters(&["m1", "m2"])).await;
    let mut second = grid.app.request(M2_IN_2025).send().await.unwrap();
    grid.grant(meters(&["m1"])).await;

    assert_eq!(second.chunk().await.unwrap().unwrap(), "first");
    assert!(second.chunk().await.is_err());
    assert_eq!(first.chunk().await.unwrap().unwrap(), "first");
    grid.gateway
        .metrics_with(r#"grantway_responses_cut_total{cause="consent"} 1"#)
        .await;
}
