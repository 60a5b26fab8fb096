//! The three guarantees: a revocation holds, an acknowledged change survives, and every access
//! is logged.

use std::cell::RefCell;
use std::collections::HashSet;
use std::convert::Infallible;

use bytes::Bytes;
use futures_util::future::join_all;
use futures_util::{SinkExt, StreamExt, stream};
use grantway_testkit::{Database, eventually, on_both_databases, serve};
use reqwest::Response;
use serde_json::{Value, json};
use tokio::net::TcpStream;
use tokio::task::JoinHandle;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream, connect_async};

use crate::consent::{ConsentFixture, owner, rules, service, share};
use crate::harness::{Gateway, each, echo};
use crate::oauth::{Caller, string_at};
use crate::streaming::{streamed, websocket_echo};

const READ_NOTES: &str = "GET /ann/notes";
const CONSENT_REQUIRED: &str = "403 consent_required";

on_both_databases!(
    a_kill_under_load_loses_nothing_that_was_acknowledged,
    a_revocation_by_another_process_holds_once_it_returns,
    a_server_that_was_frozen_does_not_allow_what_was_revoked_meanwhile,
    what_cannot_be_logged_is_not_served,
);

fn revoke_request(consent_id: &str) -> String {
    format!("POST /_grantway/consents/{consent_id}/revoke")
}

/// What the gateway has confirmed to its clients.
#[derive(Default)]
struct Acknowledged {
    read_paths: RefCell<Vec<String>>,
    consent_ids: RefCell<Vec<String>>,
    revoked_owners: RefCell<Vec<String>>,
}

/// Reads Ann's notes, each time under a new path, until the gateway is gone.
async fn read_until_killed(app: &Caller, reader: usize, acknowledged: &Acknowledged) {
    for number in 0.. {
        let path = format!("/ann/notes/{reader}-{number}");
        let Ok(response) = app.request(&format!("GET {path}")).send().await else {
            return;
        };

        assert_eq!(response.status(), 200, "GET {path}");
        acknowledged.read_paths.borrow_mut().push(path);
    }
}

/// Grants consents of new owners and revokes every second one, until the gateway is gone.
async fn change_until_killed(
    fixture: &ConsentFixture,
    writer: usize,
    acknowledged: &Acknowledged,
) -> reqwest::Result<()> {
    for number in 1.. {
        let name = format!("owner-{writer}-{number}");
        let terms = json!({
            "owner": name,
            "grantee": { "client": "app" },
            "access": { "Notes": ["read"] },
        });
        let owner = Caller::new(&fixture.gateway, owner(&name));
        let grant = owner.request("POST /_grantway/consents").json(&terms);
        let consent: Value = grant.send().await?.json().await?;
        let id = string_at(&consent, "id");
        acknowledged.consent_ids.borrow_mut().push(id.clone());

        if number % 2 == 0 {
            let response = fixture.app.request(&revoke_request(&id)).send().await?;
            assert_eq!(response.status(), 200, "revoking the consent of {name}");
            acknowledged.revoked_owners.borrow_mut().push(name);
        }
    }
    Ok(())
}

async fn kill_under_load(fixture: &ConsentFixture) -> Acknowledged {
    let acknowledged = Acknowledged::default();

    let readers = (0..16).map(|reader| read_until_killed(&fixture.app, reader, &acknowledged));
    let writers = (0..3).map(|writer| change_until_killed(fixture, writer, &acknowledged));
    let kill = async {
        eventually("there is load", async || {
            acknowledged.read_paths.borrow().len() > 500
                && acknowledged.revoked_owners.borrow().len() > 10
        })
        .await;
        fixture.gateway.process.signal("KILL");
    };
    tokio::join!(join_all(readers), join_all(writers), kill);

    acknowledged
}

async fn a_kill_under_load_loses_nothing_that_was_acknowledged(database: Database) {
    let fixture = ConsentFixture::start(&database).await;
    share(&fixture.gateway, "ann").await;

    let acknowledged = kill_under_load(&fixture).await;
    let gateway = Gateway::in_folder(fixture.gateway.folder).await;

    let ann = owner("ann");
    let log = gateway.all_pages(&ann, "/_grantway/access-log").await;
    let logged: HashSet<_> = each(&log, "path").into_iter().collect();
    for path in acknowledged.read_paths.take() {
        assert!(logged.contains(&*path), "{path} was served but not logged");
    }

    let app = Caller::new(&gateway, service("app"));
    let consents = gateway.all_pages(&app.token, "/_grantway/consents").await;
    let stored: HashSet<_> = each(&consents, "id").into_iter().collect();
    for id in acknowledged.consent_ids.take() {
        assert!(stored.contains(&*id), "the consent {id} is lost");
    }

    for name in acknowledged.revoked_owners.take() {
        let read = format!("GET /{name}/notes");
        app.expect(&read, CONSENT_REQUIRED).await;
    }
    app.expect("GET /owner-0-1/notes", "200").await;
}

async fn a_revocation_by_another_process_holds_once_it_returns(database: Database) {
    let first = ConsentFixture::start(&database).await;
    let second = ConsentFixture::start(&database).await;

    for by_command in [true, false, true, false] {
        let id = share(&first.gateway, "ann").await;
        second.app.expect(READ_NOTES, "200").await;

        if by_command {
            let revoked = first.gateway.folder.run(&["consent", "revoke", &id]);
            revoked.expect(0, &["no longer shares"]);
        } else {
            first.app.expect(&revoke_request(&id), "200").await;
        }

        second.app.expect(READ_NOTES, CONSENT_REQUIRED).await;
        first.app.expect(READ_NOTES, CONSENT_REQUIRED).await;
    }
}

async fn a_server_that_was_frozen_does_not_allow_what_was_revoked_meanwhile(database: Database) {
    let ConsentFixture { gateway, app, .. } = &ConsentFixture::start(&database).await;
    let id = share(gateway, "ann").await;

    gateway.process.signal("STOP");
    let revoked = gateway.folder.run(&["consent", "revoke", &id]);
    revoked.expect(0, &["revoked"]);
    let resume = async { gateway.process.signal("CONT") };
    let (first_outcome, ()) = tokio::join!(app.outcome(READ_NOTES), resume);

    assert!(
        [CONSENT_REQUIRED, "503 unavailable"].contains(&first_outcome.as_str()),
        "the first request after the freeze got {first_outcome}"
    );
    eventually("the server recovers", async || {
        app.outcome(READ_NOTES).await == CONSENT_REQUIRED
    })
    .await;
}

async fn what_cannot_be_logged_is_not_served(database: Database) {
    let ConsentFixture { gateway, ann, app } = &ConsentFixture::start(&database).await;
    share(gateway, "ann").await;

    let break_the_log = "ALTER TABLE access_log RENAME TO hidden";
    database.run(break_the_log).await;
    app.expect(READ_NOTES, "503 unavailable").await;
    // The owner's own reads are not logged.
    ann.expect(READ_NOTES, "200").await;

    let repair_the_log = "ALTER TABLE hidden RENAME TO access_log";
    database.run(repair_the_log).await;
    app.expect(READ_NOTES, "200").await;
}

/// A gateway whose downloads never end, and which has a WebSocket echo at `/:owner/socket`.
async fn start_with_endless_streams(database: &Database) -> Gateway {
    let upstream = serve(async |request| match request.method().as_str() {
        "GET" => streamed(stream::iter([Bytes::from("first")]).chain(stream::pending())),
        _ => echo(request).await,
    });
    let rules = format!(
        "{}
    /socket: {{ data: Notes, upstream: 'http://{}' }}
timeouts: {{ idle: 1h }}",
        rules(database),
        websocket_echo().await
    );
    Gateway::in_front_of(upstream.await, &rules).await
}

async fn open_websocket(
    gateway: &Gateway,
    caller: &Caller,
    owner: &str,
) -> WebSocketStream<MaybeTlsStream<TcpStream>> {
    let url = format!("ws://{}/{owner}/socket", gateway.address);
    let mut request = url.into_client_request().unwrap();
    let bearer = format!("Bearer {}", caller.token).parse().unwrap();
    request.headers_mut().insert("authorization", bearer);

    let (socket, _) = connect_async(request).await.unwrap();
    socket
}

/// Starts an upload to Ann's notes that never ends, and waits until it is authorized.
async fn start_upload(app: &Caller, database: &Database) -> JoinHandle<reqwest::Result<Response>> {
    let chunks = stream::iter([Ok::<_, Infallible>("first")]).chain(stream::pending());
    let body = reqwest::Body::wrap_stream(chunks);
    let upload = tokio::spawn(app.request("PUT /ann/notes").body(body).send());

    let count_writes = "SELECT count(*) FROM access_log WHERE event = 'write'";
    eventually("the upload has begun", async || {
        database.query_i64(count_writes).await == 1
    })
    .await;
    upload
}

#[tokio::test]
async fn a_revocation_closes_the_streams_that_depend_on_it_and_no_others() {
    let database = Database::sqlite();
    let gateway = start_with_endless_streams(&database).await;
    let app = Caller::new(&gateway, service("app"));
    let anns_consent = share(&gateway, "ann").await;
    share(&gateway, "bob").await;
    let mut anns_socket = open_websocket(&gateway, &app, "ann").await;
    let mut bobs_socket = open_websocket(&gateway, &app, "bob").await;
    let mut download = app.request(READ_NOTES).send().await.unwrap();
    assert_eq!(download.chunk().await.unwrap().unwrap(), "first");
    let upload = start_upload(&app, &database).await;

    app.expect(&revoke_request(&anns_consent), "200").await;

    let error = download.chunk().await.expect_err("the download went on");
    assert!(!error.is_timeout(), "the download stayed open: {error}");

    match upload.await.unwrap() {
        Ok(response) => assert_eq!(response.status(), 403, "the upload's status"),
        Err(error) => assert!(!error.is_timeout(), "the upload stayed open: {error}"),
    }

    match anns_socket.next().await {
        Some(Ok(Message::Close(Some(frame)))) => assert_eq!(u16::from(frame.code), 1008),
        other => panic!("Ann's WebSocket delivered {other:?}"),
    }

    let message = Message::text("still here");
    bobs_socket.send(message.clone()).await.unwrap();
    assert_eq!(bobs_socket.next().await.unwrap().unwrap(), message);
}
