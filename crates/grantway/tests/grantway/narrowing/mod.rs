//! Consents to a part of a data type, and receipts.

mod adapters;
mod api;
mod in_chromium;
mod portal;

use std::sync::{Arc, Mutex};

use grantway_testkit::{Database, ok_response, serve};
use http::HeaderMap;
use serde_json::{Value, json};

use crate::harness::{Gateway, token};
use crate::oauth::Caller;

const RULES: &str = "apis: [consent, portal]
operator: { name: Grid, time_zone: Europe/Paris }
portal: { clients: { app: { name: Heat App } } }
data_types:
  Reading:
    title: { en: Meter readings, fr: Relevés }
    resources: { title: Meters, list: '/homes/{owner}/meters', items: /results, id: /id, name: /label }
  Bill: {}
routes:
  /homes/:home:
    upstream_headers: { x-api-key: key }
    /bills: { data: Bill, consent: home }
    /total: { data: Reading, consent: home }
    /meters/:meter/readings:
      data: Reading
      consent: home
      resource: meter
      period: { from: { query: from }, until: { query: to }, format: date }
      allow_in_query: []";

const M1_IN_2025: &str = "GET /homes/ann/meters/m1/readings?from=2025-01-01&to=2025-12-31";
const M2_IN_2025: &str = "GET /homes/ann/meters/m2/readings?from=2025-01-01&to=2025-12-31";
const M1_IN_2024: &str = "GET /homes/ann/meters/m1/readings?from=2024-12-31&to=2025-01-31";

fn m1_in_2025() -> Value {
    json!({ "Reading": { "resources": ["m1"], "from": "2024-12-31T23:00:00Z", "until": "2025-12-31T23:00:00Z" } })
}

struct Grid {
    gateway: Gateway,
    app: Caller,
    ann: Caller,
    /// What the upstream gives as the list of meters.
    meters: Arc<Mutex<String>>,
    /// The path and the headers with which it was last asked for that.
    last_listing: Arc<Mutex<(String, HeaderMap)>>,
}

impl Grid {
    async fn start(database: &Database) -> Self {
        Self::with_rules(&format!("{RULES}\ndatabase: '{}'", database.url)).await
    }

    async fn with_rules(rules: &str) -> Self {
        let list = json!({ "results": [{ "id": "m1", "label": "Barn" }, { "id": "m2", "label": "<b>House" }] });
        let meters = Arc::new(Mutex::new(list.to_string()));
        let last_listing = Arc::<Mutex<_>>::default();

        let shared = (meters.clone(), Arc::clone(&last_listing));
        let upstream = serve(move |request| {
            let (meters, last_listing) = &shared;
            let path = request.uri().path();
            if path.ends_with("/meters") {
                *last_listing.lock().unwrap() = (path.into(), request.headers().clone());
            }
            std::future::ready(ok_response(meters.lock().unwrap().clone()))
        })
        .await;

        let gateway = Gateway::in_front_of(upstream, rules).await;
        let owner = json!({ "sub": "ann", "client_id": "own", "scope": "owner.consent:manage" });
        Self {
            app: Caller::new(&gateway, token(json!({ "sub": "app", "client_id": "app" }))),
            ann: Caller::new(&gateway, token(owner)),
            gateway,
            meters,
            last_listing,
        }
    }

    async fn request(&self, only: Value) -> Value {
        let body = json!({ "owner": "ann", "access": access(), "only": only, "purpose": "Heat", "statement": "We keep it a year." });
        self.app
            .send("POST /_grantway/consent-requests", body, 201)
            .await
    }

    async fn grant(&self, only: Value) -> Value {
        let body = json!({ "owner": "ann", "grantee": { "client": "app" }, "access": access(), "only": only });
        self.ann.send("POST /_grantway/consents", body, 201).await
    }

    async fn active_consent(&self) -> Value {
        self.app.get("/_grantway/consents?status=active").await["items"][0].clone()
    }

    async fn assert_only_m1_in_2025(&self) {
        self.app.expect(M1_IN_2025, "200").await;
        for refused in [M2_IN_2025, M1_IN_2024, "GET /homes/ann/total"] {
            self.app.expect(refused, "403 consent_required").await;
        }
    }
}

fn access() -> Value {
    json!({ "Bill": ["read"], "Reading": ["read"] })
}
