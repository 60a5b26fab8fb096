//! A mock identity provider, which serves a discovery document and a JWKS.

use std::future::ready;
use std::sync::{Arc, Mutex};

use http::{Request, Response, StatusCode};
use hyper::body::Incoming;
use serde_json::{Value, json};

use crate::{Body, Signer, ok_response, serve};

pub struct MockProvider {
    /// The provider's URL.
    pub issuer: String,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    /// `None` while the provider is down.
    jwks: Option<Value>,
    /// Replaces the provider's URL as `issuer` in the discovery document.
    claimed_issuer: Option<String>,
    jwks_fetches: usize,
}

impl MockProvider {
    /// Starts the server. It responds with 503 until it is given keys.
    pub async fn start() -> Self {
        let state = Arc::new(Mutex::new(State::default()));

        let server_state = state.clone();
        let handler = move |request| ready(server_state.lock().unwrap().respond(&request));
        let address = serve(handler).await;

        Self {
            issuer: format!("http://{address}"),
            state,
        }
    }

    /// Serves the public keys of these signers, and no others.
    pub fn publish(&self, signers: &[&Signer]) {
        let keys: Vec<_> = signers.iter().map(|signer| &signer.jwk).collect();
        self.set_jwks(Some(json!({ "keys": keys })));
    }

    /// Serves any JSON as the JWKS. `None` takes the provider down.
    pub fn set_jwks(&self, jwks: Option<Value>) {
        self.state.lock().unwrap().jwks = jwks;
    }

    /// Makes the discovery document name an issuer other than the provider's URL.
    pub fn set_discovery_issuer(&self, issuer: &str) {
        self.state.lock().unwrap().claimed_issuer = Some(issuer.into());
    }

    /// How often the JWKS has been requested.
    pub fn fetches(&self) -> usize {
        self.state.lock().unwrap().jwks_fetches
    }
}

impl State {
    fn respond(&mut self, request: &Request<Incoming>) -> Response<Body> {
        if request.uri() == "/keys" {
            self.jwks_fetches += 1;
        }

        let Some(jwks) = &self.jwks else {
            return unavailable();
        };

        match request.uri().path() {
            "/.well-known/openid-configuration" => ok_response(self.discovery(request).to_string()),
            "/keys" => ok_response(jwks.to_string()),
            _ => unavailable(),
        }
    }

    fn discovery(&self, request: &Request<Incoming>) -> Value {
        let host = request.headers()["host"].to_str().unwrap();
        let origin = format!("http://{host}");

        json!({
            "issuer": self.claimed_issuer.as_ref().unwrap_or(&origin),
            "jwks_uri": format!("{origin}/keys"),
        })
    }
}

fn unavailable() -> Response<Body> {
    let mut response = ok_response("");
    *response.status_mut() = StatusCode::SERVICE_UNAVAILABLE;

    response
}
