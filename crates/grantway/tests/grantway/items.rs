//! The HTTP around bodies and replies whose items are decided.

use std::sync::{Arc, Mutex};

use grantway_testkit::{serve, whole};
use http::{Method, StatusCode};
use serde_json::{Value, json};

use crate::consent::{NO_BODY, owner, service, share};
use crate::harness::{Gateway, client, each, echo, outcome, send};

const RULES: &str = "apis: [consent]
limits: { json: 100, filtered_reply: 1KiB }
data_types: { Notes: {} }
routes:
  data: Notes
  /notes/**: { consent: { item: /owner }, items: { response: '', id: /id } }
  /of/:owner/**: { consent: owner, items: { response: '' } }
  /new: { consent: { body: /owner } }";
const ANNS: &str = r#"{ "id": "1", "owner": "ann" }"#;
const BOBS: &str = r#"{ "id": "2", "owner": "bob" }"#;

/// Also gives each request that the upstream got, as its method, path and header names.
async fn start() -> (Gateway, Arc<Mutex<Vec<String>>>) {
    let requests = Arc::new(Mutex::new(Vec::new()));
    let seen = requests.clone();
    let upstream = serve(move |request| {
        let telling = request.headers().iter().filter(|(name, _)| {
            ["if-", "range", "accept-", "content-"]
                .iter()
                .any(|start| name.as_str().starts_with(start))
        });
        let headers: String = telling
            .map(|(name, value)| format!(" {name}={}", value.to_str().unwrap()))
            .collect();
        seen.lock()
            .unwrap()
            .push(format!("{} {}{headers}", request.method(), request.uri()));
        async move {
            let (status, body) = match request
                .uri()
                .path()
                .trim_start_matches("/notes")
                .trim_start_matches("/of/ann")
            {
                _ if request.method() != Method::GET => return echo(request).await,
                "" | "/gzip" => (200, format!("[{BOBS}, {ANNS}]")),
                "/1" => (200, ANNS.into()),
                "/2" => (200, BOBS.into()),
                "/large" => (200, format!("[{}]", [ANNS; 100].join(","))),
                "/none" => (200, "[]".into()),
                "/blank" => (200, String::new()),
                "/html" => (200, "<p>bob".into()),
                status => (status.trim_start_matches('/').parse().unwrap(), BOBS.into()),
            };
            let mut response = whole(body);
            *response.status_mut() = StatusCode::from_u16(status).unwrap();
            let coding = if request.uri() == "/notes/gzip" {
                "gzip"
            } else {
                "identity"
            };
            for (name, value) in [
                ("etag", "\"e\""),
                ("x-total-count", "2"),
                ("content-digest", "d"),
                ("x-other", "o"),
                ("content-encoding", coding),
            ] {
                response.headers_mut().insert(name, value.parse().unwrap());
            }
            response
        }
    });
    let gateway = Gateway::before(upstream.await, RULES).await;
    share(&gateway, "ann").await;
    (gateway, requests)
}

#[tokio::test]
async fn nothing_tells_of_a_dropped_item() {
    let ((gateway, requests), app) = (start().await, service("app"));
    let kept = format!("[{ANNS}]");
    for (method, client) in [
        (Method::GET, client()),
        (Method::HEAD, client()),
        (Method::HEAD, client().http2_prior_knowledge()),
    ] {
        let request = client
            .build()
            .unwrap()
            .request(method.clone(), format!("http://{}/notes", gateway.address))
            .bearer_auth(&app);
        let response = request
            .header("range", "bytes=0-9")
            .header("if-none-match", "\"e\"")
            .header("accept-encoding", "gzip")
            .send()
            .await
            .unwrap();
        let header = |name| {
            response
                .headers()
                .get(name)
                .map(|value| value.to_str().unwrap())
        };
        assert_eq!(
            [
                "etag",
                "x-total-count",
                "content-digest",
                "x-other",
                "cache-control"
            ]
            .map(header),
            [None, None, None, Some("o"), Some("no-store")]
        );
        assert_eq!(header("content-length"), Some(&*kept.len().to_string()));
        assert_eq!(
            response.text().await.unwrap(),
            if method == Method::GET { &kept } else { "" }
        );
    }
    assert_eq!(
        *requests.lock().unwrap(),
        ["GET /notes accept-encoding=identity"; 3]
    );
    assert_eq!(
        each(
            &gateway
                .call(
                    &owner("ann"),
                    "GET /_grantway/access-log?event=read",
                    NO_BODY
                )
                .await
                .1,
            "item"
        ),
        ["1"; 3]
    );

    let shown = async |path| {
        gateway
            .raw_get(path, &format!("Authorization: Bearer {app}\r\n"))
            .await
            .lines()
            .filter(|line| !line.starts_with("date"))
            .collect::<String>()
    };
    assert_eq!(shown("/notes/2").await, shown("/notes/404").await);
    assert_eq!(
        each(
            &gateway
                .call(&owner("bob"), "GET /_grantway/access-log", NO_BODY)
                .await
                .1,
            "event"
        ),
        ["refused"]
    );
}

#[tokio::test]
async fn a_reply_without_items_is_logged_where_the_path_names_the_owner() {
    let ((gateway, _), app) = (start().await, service("app"));
    for (path, status) in [
        ("/of/ann/204", 204),
        ("/of/ann/none", 200),
        ("/of/bob/204", 403),
        ("/notes/204", 204),
        ("/notes/none", 200),
    ] {
        let response = gateway
            .request(&format!("GET {path}"))
            .bearer_auth(&app)
            .send()
            .await
            .unwrap();
        assert_eq!(
            (response.status().as_u16(), response.headers().get("etag")),
            (status, None),
            "{path}"
        );
    }
    let (_, log) = gateway
        .call(
            &owner("ann"),
            "GET /_grantway/access-log?event=read",
            NO_BODY,
        )
        .await;
    assert_eq!(each(&log, "path"), ["/of/ann/none", "/of/ann/204"]);
}

#[tokio::test]
async fn a_reply_that_was_not_filtered_is_never_passed_on() {
    let ((gateway, _), app) = (start().await, service("app"));
    for (path, expected) in [
        ("html", 502),
        ("blank", 502),
        ("gzip", 502),
        ("large", 502),
        ("206", 502),
        ("302", 502),
        ("500", 502),
        ("422", 422),
        ("410", 404),
    ] {
        let (status, problem) = gateway
            .call(&app, &format!("GET /notes/{path}"), NO_BODY)
            .await;
        assert!(
            status == expected
                && problem["code"].is_string()
                && !problem.to_string().contains("bob"),
            "{path} gave {problem}"
        );
    }
}

#[tokio::test]
async fn a_change_is_sent_only_after_its_item_was_read_and_passed() {
    let ((gateway, requests), app) = (start().await, service("app"));
    let (status, seen) = gateway
        .call(&app, "PUT /notes/1?v=2", json!({ "text": "new" }))
        .await;
    assert_eq!((status, &seen["body"]), (200, &json!(r#"{"text":"new"}"#)));
    for (request, body, status) in [
        ("PUT /notes/1", json!({ "owner": "bob" }), 403),
        ("PUT /notes/2", json!({ "owner": "ann" }), 404),
        ("PUT /notes", json!({}), 403),
        ("DELETE /notes/1", NO_BODY, 404),
    ] {
        assert_eq!(
            gateway.call(&app, request, body).await.0,
            status,
            "{request}"
        );
    }
    let requests = requests.lock().unwrap();
    assert_eq!(requests[0], "GET /notes/1?v=2 accept-encoding=identity");
    assert!(
        requests[1].starts_with("PUT /notes/1?v=2")
            && requests[2..]
                .iter()
                .all(|request| request.starts_with("GET"))
    );
}

#[tokio::test]
async fn a_body_is_decided_only_as_what_the_backend_will_read() {
    let ((gateway, _), app) = (start().await, service("app"));
    let post = |content_type: &str| {
        gateway
            .request("POST /new")
            .bearer_auth(&app)
            .header("content-type", content_type)
            .body(ANNS)
    };
    for content_type in ["application/json", "Application/LD+JSON; charset=\"UTF-8\""] {
        assert_eq!(send(post(content_type)).await.1["body"], Value::from(ANNS));
    }
    for refused in [
        post("application/x-www-form-urlencoded"),
        post("application/json; charset=utf-7"),
        post("application/json; x=application/x-www-form-urlencoded"),
        post("application/json").header("content-type", "text/plain"),
        post("application/json").header("content-encoding", "gzip"),
    ] {
        assert_eq!(outcome(refused).await, "400 invalid_request");
    }
    assert_eq!(
        outcome(post("application/json").body(format!("{ANNS:<100}"))).await,
        "200"
    );
    assert_eq!(
        outcome(post("application/json").body(format!("{ANNS:<101}"))).await,
        "413 body_too_large"
    );
}

#[tokio::test]
async fn a_large_filtered_reply_is_cut_by_a_revocation() {
    let large = json!([{ "owner": "ann", "text": "x".repeat(40 << 20) }]).to_string();
    let upstream = serve(move |_| std::future::ready(whole(large.clone())));
    let (gateway, app) = (
        Gateway::before(upstream.await, &RULES.replace("1KiB", "64MiB")).await,
        service("app"),
    );
    let id = share(&gateway, "ann").await;
    let response = gateway
        .request("GET /notes")
        .bearer_auth(&app)
        .send()
        .await
        .unwrap();
    assert_eq!(
        gateway
            .tries(&app, &format!("POST /_grantway/consents/{id}/revoke"))
            .await,
        "200"
    );
    assert!(response.status() == 200 && response.bytes().await.is_err());
}
