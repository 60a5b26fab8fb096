//! A gateway in front of an upstream whose responses each test writes itself.

use std::sync::{Arc, Mutex};

use grantway_testkit::{Body, eventually, ok_response, serve};
use http::request::Parts;
use http::{HeaderName, Method, Request, Response, StatusCode};
use http_body_util::BodyExt;
use hyper::body::Incoming;
use reqwest::RequestBuilder;
use reqwest::redirect::Policy;
use serde_json::{Value, json};
use tokio::sync::RwLock;

use super::{app_token, owner_token};
use crate::harness::{Folder, Gateway, client, each, file, outcome};

pub const ALL_ACTIONS: [&str; 3] = ["read", "write", "delete"];

/// Owners share their `Notes` with the client `app`.
pub struct Api {
    pub gateway: Gateway,
    upstream: Arc<Upstream>,
}

#[derive(Default)]
struct Upstream {
    received: Mutex<Vec<Parts>>,
    /// The response to a change waits while a test holds this.
    gate: RwLock<()>,
}

impl Api {
    /// `route` holds the directives of `/notes/**`.
    pub async fn start(
        route: &str,
        respond: impl Fn(&Parts) -> Response<Body> + Send + Sync + 'static,
    ) -> Self {
        Self::with_base_path("", route, respond).await
    }

    /// With an upstream that responds to every request with `body`.
    pub async fn serving(route: &str, body: &Value) -> Self {
        let body = body.to_string();
        Self::start(route, move |_| ok_response(body.clone())).await
    }

    pub async fn with_base_path(
        base_path: &str,
        route: &str,
        respond: impl Fn(&Parts) -> Response<Body> + Send + Sync + 'static,
    ) -> Self {
        let upstream = Arc::new(Upstream::default());
        let shared = (upstream.clone(), Arc::new(respond));
        let address = serve(move |request| {
            let (upstream, respond) = shared.clone();
            async move { respond(&upstream.receive(request).await) }
        })
        .await;

        let rules = format!(
            "apis: [consent]
data_types: {{ Notes: {{}} }}
routes: {{ /notes/**: {{ data: Notes, {route} }} }}"
        );
        let folder = Folder::new();
        let url = format!("http://{address}{base_path}");
        folder.write("grantway.yaml", file(&url, &rules));

        let mut gateway = Gateway::in_folder(folder).await;
        gateway.client = client().redirect(Policy::none()).build().unwrap();
        Self { gateway, upstream }
    }

    /// Gives the app a consent for these actions, in place of any other. Returns its id.
    pub async fn share(&self, owner: &str, actions: &[&str]) -> String {
        let terms = json!({
            "owner": owner,
            "grantee": { "client": "app" },
            "access": { "Notes": actions },
        });

        let (status, consent) = self
            .gateway
            .call(&owner_token(owner), "POST /_grantway/consents", terms)
            .await;

        assert_eq!(status, 201, "{consent}");
        consent["id"].as_str().unwrap().to_owned()
    }

    pub async fn revoke(&self, consent: &str) {
        let request = format!("POST /_grantway/consents/{consent}/revoke");
        assert_eq!(self.outcome(&request).await, "200", "{request}");
    }

    /// A request by the app.
    pub fn request(&self, request: &str) -> RequestBuilder {
        self.gateway.request(request).bearer_auth(app_token())
    }

    pub async fn outcome(&self, request: &str) -> String {
        outcome(self.request(request)).await
    }

    /// Sends a change, runs `meanwhile` while the upstream has it, and returns the outcome.
    pub async fn outcome_after(
        &self,
        change: RequestBuilder,
        meanwhile: impl AsyncFnOnce(),
    ) -> String {
        let closed_gate = self.upstream.gate.write().await;
        let waiting = tokio::spawn(outcome(change));
        eventually("the upstream has the change", async || {
            !self.received_changes().is_empty()
        })
        .await;

        meanwhile().await;

        drop(closed_gate);
        waiting.await.unwrap()
    }

    /// The target of each request that reached the upstream.
    pub fn received_targets(&self) -> Vec<String> {
        let received = self.upstream.received.lock().unwrap();
        received.iter().map(|head| head.uri.to_string()).collect()
    }

    /// The requests other than GET that reached the upstream.
    pub fn received_changes(&self) -> Vec<Parts> {
        let mut received = self.upstream.received.lock().unwrap().clone();
        received.retain(|head| head.method != Method::GET);
        received
    }

    /// The item of each such event in the owner's log, oldest first. It is `-` if there is none.
    pub async fn logged(&self, owner: &str, event: &str) -> Vec<String> {
        let first_page = format!("/_grantway/access-log?event={event}&limit=1000");
        let log = self
            .gateway
            .all_pages(&owner_token(owner), &first_page)
            .await;

        let items = each(&log, "item").into_iter().rev();
        items.map(String::from).collect()
    }
}

impl Upstream {
    async fn receive(&self, request: Request<Incoming>) -> Parts {
        let (head, body) = request.into_parts();
        body.collect().await.unwrap();
        self.received.lock().unwrap().push(head.clone());

        if head.method != Method::GET {
            drop(self.gate.read().await);
        }
        head
    }
}

pub fn response(status: u16, headers: &[(&str, &str)], body: &str) -> Response<Body> {
    let mut response = ok_response(body.to_owned());
    *response.status_mut() = StatusCode::from_u16(status).unwrap();

    for (name, value) in headers {
        let name: HeaderName = name.parse().unwrap();
        response.headers_mut().append(name, value.parse().unwrap());
    }
    response
}

pub fn note(id: &str, owner: &str) -> Value {
    json!({ "id": id, "owner": owner })
}

/// The directives of a route whose items name their `owner`. `items` holds that setting's keys.
pub fn by_item(items: &str) -> String {
    format!("consent: {{ item: /owner }}, items: {{ id: /id, {items} }}")
}

/// Like [`by_item`], with `owners_query: owners`. Callers may send `page`.
pub fn with_owners_query(items: &str) -> String {
    let route = by_item(&format!("owners_query: owners, {items}"));
    format!("allow_in_query: [page], {route}")
}
