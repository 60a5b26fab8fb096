//! Routes that are decided by the JSON in a request or a response.

mod api;
mod changes;
mod consent_changes;
mod lists;
mod nested;
mod owners_query;
mod redirects;
mod requests;
mod responses;
mod suffixes;

use std::sync::{Arc, Mutex};

use grantway_testkit::{Body, ok_response, serve};
use http::{Method, Request, Response, StatusCode};
use hyper::body::Incoming;
use serde_json::{Value, json};

use crate::harness::{Gateway, echo, token};

const RULES: &str = "apis: [consent]
limits: { json: 100, filtered_reply: 2KiB }
data_types: { Notes: {} }
routes:
  data: Notes
  /notes/**: { consent: { item: /owner }, items: { response: '', id: /id } }
  /of/:owner/**: { consent: owner, items: { response: '' } }
  /new: { consent: { body: /owner } }";
const ANNS_NOTE: &str = r#"{ "id": "1", "owner": "ann" }"#;
const BOBS_NOTE: &str = r#"{ "id": "2", "owner": "bob" }"#;

/// A gateway in front of [`notes_api`]. Ann shares her notes with `app`, and Bob does not.
struct Notes {
    gateway: Gateway,
    upstream_requests: Arc<Mutex<Vec<String>>>,
}

impl Notes {
    async fn start() -> Self {
        let upstream_requests = Arc::new(Mutex::new(Vec::new()));
        let recorded = upstream_requests.clone();
        let upstream = serve(move |request| {
            recorded.lock().unwrap().push(describe(&request));
            notes_api(request)
        });

        let gateway = Gateway::in_front_of(upstream.await, RULES).await;
        share_notes(&gateway, "ann").await;
        Self {
            gateway,
            upstream_requests,
        }
    }

    /// Each request that reached the upstream, as [`describe`] puts it.
    fn upstream_requests(&self) -> Vec<String> {
        self.upstream_requests.lock().unwrap().clone()
    }

    /// A page of the owner's access log. `query` is empty or starts with `?`.
    async fn access_log(&self, owner: &str, query: &str) -> Value {
        let request = format!("GET /_grantway/access-log{query}");
        let (_, page) = self
            .gateway
            .call(&owner_token(owner), &request, Value::Null)
            .await;
        page
    }
}

fn app_token() -> String {
    token(json!({ "sub": "app", "azp": "app" }))
}

fn owner_token(owner: &str) -> String {
    token(json!({ "sub": owner, "azp": "own", "scope": "owner.consent:manage" }))
}

/// Lets `app` read and write the owner's notes. Returns the consent's id.
async fn share_notes(gateway: &Gateway, owner: &str) -> String {
    let terms = json!({
        "owner": owner,
        "grantee": { "client": "app" },
        "access": { "Notes": ["read", "write"] },
    });

    let (status, consent) = gateway
        .call(&owner_token(owner), "POST /_grantway/consents", terms)
        .await;

    assert_eq!(status, 201, "{consent}");
    consent["id"].as_str().unwrap().to_owned()
}

/// The method, the target, and the headers that could change the form of the response.
fn describe(request: &Request<Incoming>) -> String {
    const PREFIXES: [&str; 4] = ["if-", "range", "accept-", "content-"];

    let mut description = format!("{} {}", request.method(), request.uri());
    for (name, value) in request.headers() {
        if PREFIXES
            .iter()
            .any(|prefix| name.as_str().starts_with(prefix))
        {
            description.push_str(&format!(" {name}={}", value.to_str().unwrap()));
        }
    }
    description
}

/// Echoes a change. For a GET, the path picks the response: `/notes/404` has that status.
async fn notes_api(request: Request<Incoming>) -> Response<Body> {
    if request.method() != Method::GET {
        return echo(request).await;
    }

    let path = request.uri().path();
    let name = path
        .trim_start_matches("/notes")
        .trim_start_matches("/of/ann");
    let (status, body) = match name.trim_start_matches('/') {
        "" | "gzip" => (200, format!("[{BOBS_NOTE}, {ANNS_NOTE}]")),
        "1" => (200, ANNS_NOTE.into()),
        "2" => (200, BOBS_NOTE.into()),
        "large" => (200, format!("[{}]", [ANNS_NOTE; 100].join(","))),
        "none" => (200, "[]".into()),
        "blank" => (200, String::new()),
        "html" => (200, "<p>bob".into()),
        status => (status.parse().unwrap(), BOBS_NOTE.into()),
    };
    let encoding = if name == "/gzip" { "gzip" } else { "identity" };

    let mut response = ok_response(body);
    *response.status_mut() = StatusCode::from_u16(status).unwrap();
    for (name, value) in [
        ("etag", "\"e\""),
        ("x-total-count", "2"),
        ("content-digest", "d"),
        ("x-other", "o"),
        ("content-encoding", encoding),
    ] {
        response.headers_mut().insert(name, value.parse().unwrap());
    }
    response
}
