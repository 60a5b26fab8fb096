//! A webhook's receiver, which keeps the events that it accepts.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use grantway_testkit::{eventually, ok_response, serve};
use http::{Request, StatusCode};
use http_body_util::BodyExt;
use hyper::body::Incoming;
use serde_json::Value;

pub const HOOK_SECRET: &str = "whsec_dGhpcnR5LXR3by1ieXRlcy1mb3ItdGhlLXRlc3RzISE=";

#[derive(Clone)]
pub struct WebhookReceiver {
    address: SocketAddr,
    accepted: Arc<Mutex<Vec<Value>>>,
}

impl WebhookReceiver {
    pub async fn start() -> Self {
        Self::accepting(|_| true).await
    }

    /// The other events get a 503.
    pub async fn accepting(accepts: impl Fn(&Value) -> bool + Send + Sync + 'static) -> Self {
        let accepted: Arc<Mutex<Vec<Value>>> = Arc::default();
        let state = Arc::new((accepts, accepted.clone()));

        let address = serve(move |request: Request<Incoming>| {
            let state = state.clone();
            async move {
                let (accepts, accepted) = &*state;
                let body = request.into_body().collect().await.unwrap_or_default();

                let mut response = ok_response("");
                match serde_json::from_slice(&body.to_bytes()) {
                    Ok(event) if accepts(&event) => accepted.lock().unwrap().push(event),
                    _ => *response.status_mut() = StatusCode::SERVICE_UNAVAILABLE,
                }
                response
            }
        })
        .await;

        Self { address, accepted }
    }

    /// The keys of its entry under `webhooks`.
    pub fn keys(&self) -> String {
        format!(
            "url: 'http://{}/hook', secret: '{HOOK_SECRET}'",
            self.address
        )
    }

    pub fn events(&self) -> Vec<Value> {
        self.accepted.lock().unwrap().clone()
    }

    /// Waits until it has accepted this many, and returns all.
    pub async fn wait_for(&self, count: usize) -> Vec<Value> {
        eventually("the events arrive", async || self.events().len() >= count).await;
        self.events()
    }
}
