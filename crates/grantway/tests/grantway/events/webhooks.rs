//! Delivery, to receivers that work and to those that do not.

use std::future::pending;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bytes::Bytes;
use grantway_testkit::{Database, eventually, ok_response, on_both_databases, serve};
use http::{Response, StatusCode};
use http_body_util::{BodyExt, StreamBody};
use hyper::body::Frame;
use serde_json::Value;

use super::{RULES, grant, revoke, start, summaries};
use crate::directory::run_ok;
use crate::harness::{
    Folder, Gateway, HOOK_SECRET, WebhookReceiver, assert_contains, assert_lacks,
};
use crate::oauth::assert_not_logged;
use crate::oidc::start_script;

on_both_databases!(
    a_webhook_with_a_client_gets_only_that_clients_events,
    an_event_that_fails_holds_up_only_its_own_owner_and_grantee,
    what_has_failed_is_listed_and_can_be_sent_again,
    a_failed_event_comes_before_a_newer_one_or_not_at_all,
);

fn listed(gateway: &Gateway, name: &str) -> Value {
    let all = gateway.folder.run(&["webhook", "list", "--json"]).json();
    let mut entries = all.as_array().unwrap().iter();
    entries.find(|entry| entry["name"] == name).unwrap().clone()
}

/// A receiver that refuses Ann's events until the flag is set.
async fn receiver_that_refuses_ann() -> (WebhookReceiver, Arc<AtomicBool>) {
    let is_mended = Arc::new(AtomicBool::new(false));
    let flag = is_mended.clone();

    let accepts =
        move |event: &Value| event["data"]["owner"] != "ann" || flag.load(Ordering::SeqCst);
    (WebhookReceiver::accepting(accepts).await, is_mended)
}

async fn a_webhook_with_a_client_gets_only_that_clients_events(database: Database) {
    let vets = WebhookReceiver::start().await;
    let backend = WebhookReceiver::start().await;
    let webhooks = format!(
        "webhooks: {{ vets: {{ {}, client: vet }}, backend: {{ {} }} }}",
        vets.keys(),
        backend.keys()
    );
    let gateway = start(&database, &webhooks).await;

    grant(&gateway, "ann", "vet-2").await;
    let id = grant(&gateway, "bob", "vet").await;
    revoke(&gateway, "bob", &id).await;

    assert_eq!(
        summaries(&vets.wait_for(2).await),
        ["consent.granted bob", "consent.revoked bob"]
    );
    assert_eq!(backend.wait_for(3).await.len(), 3);
}

async fn an_event_that_fails_holds_up_only_its_own_owner_and_grantee(database: Database) {
    let (receiver, is_mended) = receiver_that_refuses_ann().await;
    let gateway = start(
        &database,
        &format!("webhooks: {{ all: {{ {} }} }}", receiver.keys()),
    )
    .await;

    let id = grant(&gateway, "ann", "vet").await;
    gateway.process.line_with("cannot deliver events").await;
    revoke(&gateway, "ann", &id).await;
    grant(&gateway, "bob", "vet").await;
    receiver.wait_for(1).await;
    gateway
        .metrics_with(r#"grantway_events_waiting{webhook="all"} 2"#)
        .await;

    // What is waiting outlasts the process.
    let folder = gateway.stop().await;
    is_mended.store(true, Ordering::SeqCst);
    let _gateway = Gateway::in_folder(folder).await;

    let expected = [
        "consent.granted bob",
        "consent.granted ann",
        "consent.revoked ann",
    ];
    assert_eq!(summaries(&receiver.wait_for(3).await), expected);
}

async fn what_has_failed_is_listed_and_can_be_sent_again(database: Database) {
    let (receiver, is_mended) = receiver_that_refuses_ann().await;
    let gateway = start(
        &database,
        &format!("webhooks: {{ all: {{ {} }} }}", receiver.keys()),
    )
    .await;
    grant(&gateway, "ann", "vet").await;
    gateway.process.line_with("cannot deliver events").await;

    database
        .run("UPDATE deliveries SET queued_at = queued_at - 3 * 86400000")
        .await;

    gateway
        .metrics_with(r#"grantway_events_failed{webhook="all"} 1"#)
        .await;
    let entry = listed(&gateway, "all");
    assert_eq!(
        (entry["waiting"].as_i64(), entry["failed"].as_i64()),
        (Some(0), Some(1))
    );
    assert_contains(entry["error"].as_str().unwrap(), "503");

    is_mended.store(true, Ordering::SeqCst);
    gateway
        .folder
        .run(&["webhook", "retry", "all"])
        .expect(0, &["1 event"]);

    assert_eq!(
        summaries(&receiver.wait_for(1).await),
        ["consent.granted ann"]
    );
    gateway
        .metrics_with(r#"grantway_events_failed{webhook="all"} 0"#)
        .await;
}

async fn a_failed_event_comes_before_a_newer_one_or_not_at_all(database: Database) {
    let is_mended = Arc::new(AtomicBool::new(false));
    let mended = is_mended.clone();
    let receiver = WebhookReceiver::accepting(move |event| {
        let is_ever_taken = event["data"]["owner"] == "ann" || event["type"] == "consent.revoked";
        is_ever_taken && mended.load(Ordering::SeqCst)
    })
    .await;
    let gateway = start(
        &database,
        &format!("webhooks: {{ all: {{ {} }} }}", receiver.keys()),
    )
    .await;
    let anns = grant(&gateway, "ann", "vet").await;
    let bobs = grant(&gateway, "bob", "vet").await;
    while database.query_i64("SELECT count(*) FROM deliveries").await < 2 {
        tokio::task::yield_now().await;
    }
    database
        .run("UPDATE deliveries SET queued_at = queued_at - 3 * 86400000")
        .await;
    gateway
        .metrics_with(r#"grantway_events_failed{webhook="all"} 2"#)
        .await;

    is_mended.store(true, Ordering::SeqCst);
    revoke(&gateway, "ann", &anns).await;
    receiver.wait_for(2).await;
    revoke(&gateway, "bob", &bobs).await;

    let expected = [
        "consent.granted ann",
        "consent.revoked ann",
        "consent.revoked bob",
    ];
    assert_eq!(summaries(&receiver.wait_for(3).await), expected);
    gateway
        .metrics_with(r#"grantway_events_failed{webhook="all"} 0"#)
        .await;
}

#[tokio::test]
async fn what_was_queued_for_one_client_never_reaches_the_next() {
    let (receiver, is_mended) = receiver_that_refuses_ann().await;
    let webhooks = format!(
        "webhooks: {{ app: {{ {}, client: vet }} }}",
        receiver.keys()
    );
    let database = Database::sqlite();
    let gateway = start(&database, &webhooks).await;
    grant(&gateway, "ann", "vet").await;
    gateway.process.line_with("cannot deliver events").await;

    gateway.reload_with("client: vet", "client: lab").await;
    is_mended.store(true, Ordering::SeqCst);
    run_ok(&gateway.folder, &["webhook", "retry", "app"]);
    grant(&gateway, "bob", "vet").await;
    grant(&gateway, "cy", "lab").await;

    assert_eq!(
        summaries(&receiver.wait_for(1).await),
        ["consent.granted cy"]
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn bad_receivers_hold_up_no_other() {
    let good = WebhookReceiver::start().await;
    let hanging = serve(|_| pending()).await;
    let endless = serve(async |_| {
        let chunks =
            futures_util::stream::repeat_with(|| Ok(Frame::data(Bytes::from_static(&[0; 65_536]))));
        Response::new(StreamBody::new(chunks).boxed_unsync())
    })
    .await;
    let redirecting = serve(async |request| {
        let mut response = ok_response("");
        if request.uri().path() != "/elsewhere" {
            *response.status_mut() = StatusCode::TEMPORARY_REDIRECT;
            response
                .headers_mut()
                .insert("location", "/elsewhere".parse().unwrap());
        }
        response
    })
    .await;

    let mut webhooks = format!("webhooks:\n  good: {{ {} }}\n", good.keys());
    let down = "127.0.0.1:1".parse().unwrap();
    for (name, address) in [
        ("hanging", hanging),
        ("endless", endless),
        ("redirecting", redirecting),
        ("down", down),
    ] {
        webhooks += &format!(
            "  {name}: {{ url: 'http://{address}/?key=hidden', secret: '{HOOK_SECRET}' }}\n"
        );
    }
    let database = Database::sqlite();
    let gateway = start(&database, &webhooks).await;

    for number in 0..30 {
        grant(&gateway, &format!("owner-{number}"), "vet").await;
    }

    good.wait_for(30).await;
    eventually("a 200 counts, whatever follows it", async || {
        listed(&gateway, "endless")["waiting"] == 0
    })
    .await;
    for name in ["hanging", "redirecting", "down"] {
        assert_eq!(listed(&gateway, name)["waiting"], 30, "{name}");
    }
    assert!(gateway.process.peak_megabytes().unwrap() < 300);
    assert_not_logged(&gateway, "hidden");
    assert_lacks(&run_ok(&gateway.folder, &["webhook", "list"]), "hidden");
    gateway
        .folder
        .run(&["webhook", "test", "redirecting"])
        .expect(1, &["answered 307"]);
}

#[tokio::test]
#[ignore = "needs Python with standardwebhooks; scripts/test runs it"]
async fn the_standard_library_verifies_with_each_secret_and_no_other() {
    const SECOND: &str = "whsec_MDEyMzQ1Njc4OTAxMjM0NTY3ODkwMTIz";
    const OTHER: &str = "whsec_YW5vdGhlciBzZWNyZXQgZW50aXJlbHkh";

    let receiver = start_script(
        "python3",
        "python/webhook.py",
        &[HOOK_SECRET, SECOND, OTHER],
    );
    let url = receiver.line_with("http://").await;
    let webhooks =
        format!("webhooks: {{ all: {{ url: '{url}', secret: ['{HOOK_SECRET}', '{SECOND}'] }} }}");
    let database = Database::sqlite();
    let gateway = start(&database, &webhooks).await;

    gateway
        .folder
        .run(&["webhook", "test", "all"])
        .expect(0, &["answered 204"]);
    grant(&gateway, "Åsa 🐄", "vet").await;

    receiver.line_with("webhook.test [True, True, False]").await;
    receiver
        .line_with("consent.granted [True, True, False]")
        .await;
}

#[test]
fn a_mistake_is_reported_without_the_secret() {
    for (keys, expected) in [
        (
            "webhooks: { a: { url: 'https://a.example', secret: hidden } }",
            "`whsec_` and then base64",
        ),
        (
            "webhooks: { a: { url: 'https://a.example', secret: whsec_hiddenAA } }",
            "fewer than 16 bytes",
        ),
        (
            "webhooks: { a: { url: 'ftp://a.example/hidden', secret: [] } }",
            "`url` of the webhook `a`",
        ),
        (
            "email: { smtp: 'http://a:hidden@mail.example', from: a@a.example }",
            "`email.smtp`",
        ),
        (
            "email: { smtp: 'smtp://a:hidden@mail.example', from: nobody }",
            "`email.from`",
        ),
    ] {
        let folder = Folder::with_rules(&format!("{RULES}\n{keys}"));

        let output = folder.run(&["check"]).expect(1, &[expected]);

        assert_lacks(&output.text, "hidden");
    }
}

#[test]
fn check_shows_no_secret_under_a_mistyped_key_and_notices_a_mistyped_client() {
    let hidden = HOOK_SECRET.trim_start_matches("whsec_");
    let issuer = "issuer: { audience: api, clients: { vet: { secret: s } } }";

    for (keys, status, expected) in [
        (
            format!("webhooks:\n  a:\n    key: {HOOK_SECRET}"),
            1,
            "unknown key `key`",
        ),
        (
            format!("email:\n  password: {hidden}"),
            1,
            "unknown key `password`",
        ),
        (
            format!(
                "webhooks: {{ a: {{ url: 'https://a.example', secret: {HOOK_SECRET}, client: vett }} }}"
            ),
            0,
            "did you mean `vet`?",
        ),
    ] {
        let folder = Folder::new();
        folder.write(
            "grantway.yaml",
            format!("{issuer}\napis: [consent]\n{keys}"),
        );

        let checked = folder.run(&["check"]).expect(status, &[expected]);
        assert_lacks(&checked.text, hidden);
    }
}
