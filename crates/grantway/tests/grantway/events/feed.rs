//! Which events there are, and who reads them.

use grantway_testkit::{Database, eventually, merge, on_both_databases};
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::{app, grant, owner, revoke, start, summaries, terms};
use crate::directory::run_ok;
use crate::harness::{assert_lacks, token};
use crate::oauth::{Caller, string_at};

on_both_databases!(
    every_change_has_its_event_in_order,
    a_caller_reads_only_its_own_events_and_misses_none,
    an_erasure_leaves_each_grantee_one_event_without_the_owner,
    a_deactivation_is_told_for_every_consent_once,
    an_import_tells_of_additions_only_if_asked,
    a_cursor_from_before_what_is_kept_is_gone,
);

async fn all_events(caller: &Caller) -> Vec<Value> {
    let page = caller.get("/_grantway/events?limit=1000").await;
    page["items"].as_array().unwrap().clone()
}

async fn every_change_has_its_event_in_order(database: Database) {
    let gateway = start(&database, "").await;
    let ann = owner(&gateway, "ann");
    let vet = app(&gateway, "vet");

    for (caller, answer) in [(&ann, "decline"), (&vet, "retract"), (&ann, "accept")] {
        let request = vet
            .send("POST /_grantway/consent-requests", terms("ann", "vet"), 201)
            .await;
        let id = string_at(&request, "id");
        caller
            .expect(
                &format!("POST /_grantway/consent-requests/{id}/{answer}"),
                "200",
            )
            .await;
    }
    let id = grant(&gateway, "ann", "vet").await;
    revoke(&gateway, "ann", &id).await;
    revoke(&gateway, "ann", &id).await;
    let soon = json!({ "expires_at": Timestamp::now() + SignedDuration::from_secs(5) });
    ann.send(
        "POST /_grantway/consents",
        merge(terms("ann", "vet"), soon),
        201,
    )
    .await;

    eventually("the expiry is told", async || {
        all_events(&vet).await.len() == 11
    })
    .await;
    let events = all_events(&vet).await;
    let expected = [
        "request.created",
        "request.declined",
        "request.created",
        "request.retracted",
        "request.created",
        "consent.granted",
        "consent.replaced",
        "consent.granted",
        "consent.revoked",
        "consent.granted",
        "consent.expired",
    ];
    assert_eq!(
        summaries(&events),
        expected.map(|kind| format!("{kind} ann"))
    );
    assert!(events.is_sorted_by(|a, b| a["sequence"].as_i64() < b["sequence"].as_i64()));

    // An event keeps what was so at its time.
    assert_eq!(events[7]["data"]["status"], "active");
    assert_eq!(
        events[8]["data"],
        vet.get(&format!("/_grantway/consents/{id}")).await
    );
}

async fn a_caller_reads_only_its_own_events_and_misses_none(database: Database) {
    let gateway = start(&database, "").await;
    for (name, client) in [
        ("ann", "vet"),
        ("ann", "lab"),
        ("bob", "vet"),
        ("bob", "lab"),
    ] {
        grant(&gateway, name, client).await;
    }

    let vet = app(&gateway, "vet");
    let mut path = "/_grantway/events?limit=1".to_owned();
    let mut read = Vec::new();
    for _ in 0..4 {
        let page = vet.get(&path).await;
        read.extend(summaries(page["items"].as_array().unwrap()));
        path = format!(
            "/_grantway/events?limit=1&after={}",
            string_at(&page, "cursor")
        );
    }
    assert_eq!(read, ["consent.granted ann", "consent.granted bob"]);

    let ann_in_the_app = Caller::new(&gateway, token(json!({ "sub": "ann", "client_id": "vet" })));
    assert_eq!(
        summaries(&all_events(&ann_in_the_app).await),
        ["consent.granted ann"]
    );
    assert_eq!(
        summaries(&all_events(&owner(&gateway, "bob")).await),
        ["consent.granted bob"; 2]
    );
    assert!(all_events(&app(&gateway, "other")).await.is_empty());
}

async fn an_erasure_leaves_each_grantee_one_event_without_the_owner(database: Database) {
    let gateway = start(&database, "").await;
    let past = (0..300).map(|n| {
        merge(
            terms("ann", "vet"),
            json!({ "id": format!("old-{n}"), "status": "revoked" }),
        )
    });
    gateway
        .folder
        .write("past.json", json!(Vec::from_iter(past)).to_string());
    run_ok(
        &gateway.folder,
        &["consent", "import", "past.json", "--notify"],
    );
    grant(&gateway, "ann", "vet").await;
    let labs = grant(&gateway, "ann", "lab").await;
    grant(&gateway, "bob", "vet").await;

    run_ok(&gateway.folder, &["consent", "erase", "ann"]);

    let to_vet = all_events(&app(&gateway, "vet")).await;
    assert_eq!(
        summaries(&to_vet),
        ["consent.granted bob", "consent.erased -"]
    );
    assert_eq!(to_vet[1]["data"]["consents"].as_array().unwrap().len(), 301);

    let to_lab = all_events(&app(&gateway, "lab")).await;
    assert_eq!(
        to_lab[0]["data"],
        json!({ "grantee": { "client": "lab" }, "consents": [labs] })
    );
    for row in database
        .query_strings("SELECT owner || data FROM events")
        .await
    {
        assert_lacks(&row, "ann");
    }
}

async fn a_deactivation_is_told_for_every_consent_once(database: Database) {
    let gateway = start(&database, "").await;
    let consents = (0..300).map(|n| terms("ann", &format!("app-{n}")));
    gateway
        .folder
        .write("all.json", json!(Vec::from_iter(consents)).to_string());
    run_ok(&gateway.folder, &["consent", "import", "all.json"]);
    grant(&gateway, "bob", "app-0").await;

    for command in ["deactivate", "deactivate", "activate"] {
        run_ok(&gateway.folder, &["user", command, "ann"]);
    }

    let expected = [["consent.suspended ann"; 300], ["consent.resumed ann"; 300]].concat();
    assert_eq!(
        summaries(&all_events(&owner(&gateway, "ann")).await),
        expected
    );
    assert_eq!(
        summaries(&all_events(&owner(&gateway, "bob")).await),
        ["consent.granted bob"]
    );
}

async fn an_import_tells_of_additions_only_if_asked(database: Database) {
    let gateway = start(&database, "").await;
    let import = |line: Value, flags: &[&str]| {
        gateway.folder.write("one.jsonl", line.to_string());
        run_ok(
            &gateway.folder,
            &[&["consent", "import", "one.jsonl"], flags].concat(),
        );
    };

    import(terms("ann", "vet"), &[]);
    import(terms("bob", "vet"), &["--notify"]);
    import(
        merge(terms("ann", "vet"), json!({ "status": "revoked" })),
        &[],
    );

    let events = all_events(&app(&gateway, "vet")).await;
    assert_eq!(
        summaries(&events),
        ["consent.granted bob", "consent.revoked ann"]
    );
}

async fn a_cursor_from_before_what_is_kept_is_gone(database: Database) {
    let gateway = start(&database, "").await;
    let vet = app(&gateway, "vet");
    let after_now = async || {
        let page = vet.get("/_grantway/events").await;
        format!("GET /_grantway/events?after={}", string_at(&page, "cursor"))
    };
    let stale = after_now().await;
    grant(&gateway, "ann", "lab").await;
    let fresh = after_now().await;

    database.run("UPDATE events SET at = 1").await;

    eventually("old events go", async || {
        vet.outcome(&stale).await == "410 gone"
    })
    .await;
    vet.expect(&fresh, "200").await;
    vet.expect("GET /_grantway/events?after=99", "410 gone")
        .await;
    vet.expect("GET /_grantway/events?cursor=1", "400 invalid_request")
        .await;
    vet.expect("GET /_grantway/events?after=x", "400 invalid_request")
        .await;
}
