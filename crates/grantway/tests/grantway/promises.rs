//! The three promises: a revocation holds, an answered change survives, and each access is in the log.

use std::cell::RefCell;
use std::collections::HashSet;
use std::convert::Infallible;

use bytes::Bytes;
use futures_util::future::join_all;
use futures_util::{SinkExt, StreamExt, stream};
use grantway_testkit::{Database, eventually, on_both_databases, serve};
use serde_json::{Value, json};
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;

use crate::consent::{owner, rules, service, share};
use crate::harness::{Gateway, each, echo};
use crate::streaming::{streamed, websocket_echo};

async fn a_kill_under_load_loses_nothing_that_was_answered(database: Database) {
    let (gateway, app) = (Gateway::start(&rules(&database)).await, service("app"));
    share(&gateway, "ann").await;
    let (served, given, revoked) = (
        RefCell::new(Vec::new()),
        RefCell::new(Vec::new()),
        RefCell::new(Vec::new()),
    );
    let read = async |reader: usize| {
        for path in (0..).map(|number| format!("/ann/notes/{reader}-{number}")) {
            let Ok(response) = gateway
                .request(&format!("GET {path}"))
                .bearer_auth(&app)
                .send()
                .await
            else {
                break;
            };
            assert_eq!(response.status(), 200);
            served.borrow_mut().push(path);
        }
    };
    let change = async |changer: usize| -> reqwest::Result<Infallible> {
        let mut number = 0;
        loop {
            number += 1;
            let (name, post) = (format!("owner-{changer}-{number}"), |path: &str| {
                gateway.request(&format!("POST /_grantway/consents{path}"))
            });
            let terms = json!({ "owner": name, "grantee": { "client": "app" }, "access": { "Notes": ["read"] } });
            let consent: Value = post("")
                .bearer_auth(owner(&name))
                .json(&terms)
                .send()
                .await?
                .json()
                .await?;
            let id = consent["id"].as_str().unwrap().to_owned();
            given.borrow_mut().push(id.clone());
            if number % 2 == 0 {
                assert_eq!(
                    post(&format!("/{id}/revoke"))
                        .bearer_auth(&app)
                        .send()
                        .await?
                        .status(),
                    200
                );
                revoked.borrow_mut().push(name);
            }
        }
    };
    let kill = async {
        eventually("there is load", async || {
            served.borrow().len() > 500 && revoked.borrow().len() > 10
        })
        .await;
        gateway.process.signal("KILL");
    };
    tokio::join!(
        join_all((0..16).map(&read)),
        join_all((0..3).map(&change)),
        kill
    );

    let gateway = Gateway::in_folder(gateway.folder).await;
    let (log, consents) = (
        gateway
            .all_pages(&owner("ann"), "/_grantway/access-log")
            .await,
        gateway.all_pages(&app, "/_grantway/consents").await,
    );
    let (logged, kept): (HashSet<_>, HashSet<_>) = (
        each(&log, "path").into_iter().collect(),
        each(&consents, "id").into_iter().collect(),
    );
    assert!(
        served
            .take()
            .iter()
            .all(|path| logged.contains(path.as_str()))
    );
    assert!(given.take().iter().all(|id| kept.contains(id.as_str())));
    for name in revoked.take() {
        assert_eq!(
            gateway.tries(&app, &format!("GET /{name}/notes")).await,
            "403 consent_required"
        );
    }
    assert_eq!(gateway.tries(&app, "GET /owner-0-1/notes").await, "200");
}

async fn a_revocation_by_another_process_holds_once_it_returns(database: Database) {
    let (first, app) = (Gateway::start(&rules(&database)).await, service("app"));
    let second = Gateway::start(&rules(&database)).await;
    for by_command in [true, false, true, false] {
        let id = share(&first, "ann").await;
        assert_eq!(second.tries(&app, "GET /ann/notes").await, "200");
        match by_command {
            true => drop(
                first
                    .folder
                    .run(&["consent", "revoke", &id])
                    .expect(0, &["no longer shares"]),
            ),
            false => {
                assert_eq!(
                    first
                        .tries(&app, &format!("POST /_grantway/consents/{id}/revoke"))
                        .await,
                    "200"
                )
            }
        }
        assert_eq!(
            [
                second.tries(&app, "GET /ann/notes").await,
                first.tries(&app, "GET /ann/notes").await
            ],
            ["403 consent_required"; 2]
        );
    }
}

async fn a_server_that_was_frozen_does_not_allow_what_was_revoked_meanwhile(database: Database) {
    let (gateway, app) = (Gateway::start(&rules(&database)).await, service("app"));
    let id = share(&gateway, "ann").await;
    gateway.process.signal("STOP");
    gateway
        .folder
        .run(&["consent", "revoke", &id])
        .expect(0, &["revoked"]);
    let (first, ()) = tokio::join!(gateway.tries(&app, "GET /ann/notes"), async {
        gateway.process.signal("CONT")
    });
    assert!(
        ["403 consent_required", "503 unavailable"].contains(&&*first),
        "{first}"
    );
    eventually("it recovers", async || {
        gateway.tries(&app, "GET /ann/notes").await == "403 consent_required"
    })
    .await;
}

async fn what_cannot_be_logged_is_not_served(database: Database) {
    let (gateway, app) = (Gateway::start(&rules(&database)).await, service("app"));
    share(&gateway, "ann").await;
    database
        .run("ALTER TABLE access_log RENAME TO hidden")
        .await;
    assert_eq!(
        [
            gateway.tries(&app, "GET /ann/notes").await,
            gateway.tries(&owner("ann"), "GET /ann/notes").await
        ],
        ["503 unavailable", "200"]
    );
    database
        .run("ALTER TABLE hidden RENAME TO access_log")
        .await;
    assert_eq!(gateway.tries(&app, "GET /ann/notes").await, "200");
}

on_both_databases!(
    a_kill_under_load_loses_nothing_that_was_answered,
    a_revocation_by_another_process_holds_once_it_returns,
    a_server_that_was_frozen_does_not_allow_what_was_revoked_meanwhile,
    what_cannot_be_logged_is_not_served,
);

#[tokio::test]
async fn a_revocation_closes_the_streams_that_rest_on_it_and_no_others() {
    let upstream = serve(async |request| match request.method().as_str() {
        "GET" => streamed(stream::iter([Bytes::from("first")]).chain(stream::pending())),
        _ => echo(request).await,
    });
    let (database, app) = (Database::sqlite(), service("app"));
    let rules = format!(
        "{}\n    /socket: {{ data: Notes, upstream: 'http://{}' }}\ntimeouts: {{ idle: 1h }}",
        rules(&database),
        websocket_echo().await
    );
    let gateway = Gateway::before(upstream.await, &rules).await;
    let (id, _) = (share(&gateway, "ann").await, share(&gateway, "bob").await);
    let open_socket = async |name| {
        let mut request = format!("ws://{}/{name}/socket", gateway.address)
            .into_client_request()
            .unwrap();
        request
            .headers_mut()
            .insert("authorization", format!("Bearer {app}").parse().unwrap());
        tokio_tungstenite::connect_async(request).await.unwrap().0
    };
    let (mut anns, mut bobs) = (open_socket("ann").await, open_socket("bob").await);
    let mut download = gateway
        .request("GET /ann/notes")
        .bearer_auth(&app)
        .send()
        .await
        .unwrap();
    assert_eq!(download.chunk().await.unwrap().unwrap(), "first");
    let endless = reqwest::Body::wrap_stream(
        stream::iter([Ok::<_, Infallible>("first")]).chain(stream::pending()),
    );
    let upload = tokio::spawn(
        gateway
            .request("PUT /ann/notes")
            .bearer_auth(&app)
            .body(endless)
            .send(),
    );
    eventually("the upload has begun", async || {
        database
            .number("SELECT count(*) FROM access_log WHERE event = 'write'")
            .await
            == 1
    })
    .await;

    assert_eq!(
        gateway
            .tries(&app, &format!("POST /_grantway/consents/{id}/revoke"))
            .await,
        "200"
    );
    assert!(
        download
            .chunk()
            .await
            .is_err_and(|error| !error.is_timeout())
    );
    assert!(upload.await.unwrap().map_or_else(
        |error| !error.is_timeout(),
        |response| response.status() == 403
    ));
    assert!(anns.next().await.is_none_or(|message| message.is_err()));
    bobs.send(Message::text("still here")).await.unwrap();
    assert_eq!(
        bobs.next().await.unwrap().unwrap(),
        Message::text("still here")
    );
}
