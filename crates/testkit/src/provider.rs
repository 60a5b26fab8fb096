//! An identity provider's discovery document and key set, under a test's control.

use std::sync::{Arc, Mutex};

use http::StatusCode;
use serde_json::{Value, json};

use crate::{Signer, serve, whole};

pub struct Provider {
    pub issuer: String,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    /// `None` while the provider is down.
    keys: Option<Value>,
    claimed_issuer: Option<String>,
    fetches: usize,
}

impl Provider {
    /// It is down until it has keys.
    pub async fn start() -> Self {
        let state = Arc::new(Mutex::new(State::default()));
        let shared = state.clone();
        let address = serve(move |request| {
            let mut state = shared.lock().unwrap();
            let origin = format!("http://{}", request.headers()["host"].to_str().unwrap());
            let discovery = json!({
                "issuer": state.claimed_issuer.as_ref().unwrap_or(&origin),
                "jwks_uri": format!("{origin}/keys"),
            });
            state.fetches += usize::from(request.uri() == "/keys");
            let body = match request.uri().path() {
                "/.well-known/openid-configuration" => state.keys.as_ref().and(Some(&discovery)),
                "/keys" => state.keys.as_ref(),
                _ => None,
            };
            let mut response = whole(body.map(Value::to_string).unwrap_or_default());
            *response.status_mut() =
                body.map_or(StatusCode::SERVICE_UNAVAILABLE, |_| StatusCode::OK);
            std::future::ready(response)
        });
        Self {
            issuer: format!("http://{}", address.await),
            state,
        }
    }

    pub fn publish(&self, signers: &[&Signer]) {
        self.serve_keys(Some(
            json!({ "keys": signers.iter().map(|signer| &signer.jwk).collect::<Vec<_>>() }),
        ));
    }

    pub fn serve_keys(&self, keys: Option<Value>) {
        self.state.lock().unwrap().keys = keys;
    }

    /// Makes the discovery document name another issuer than its own address.
    pub fn claim_to_be(&self, issuer: &str) {
        self.state.lock().unwrap().claimed_issuer = Some(issuer.into());
    }

    /// How often the key set has been asked for.
    pub fn fetches(&self) -> usize {
        self.state.lock().unwrap().fetches
    }
}
