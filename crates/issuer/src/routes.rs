//! The built-in issuer as a part of the gateway: its routes, and the task that rotates its keys.

use std::sync::{Arc, Weak};
use std::time::Duration;

use axum::body::Bytes;
use axum::routing::{MethodRouter, get, post};
use grantway_api::{Incoming, RouteProvider};
use grantway_guard::{BoxError, BoxFuture, Guard};
use grantway_store::Node;
use grantway_store::directory::SigningKey;
use http::Request;

use crate::Issuer;
use crate::endpoints::{authorize, metadata, revoke, token};

const TOKEN: &str = "/_grantway/token";

/// How many seconds pass between two looks at the vault for a key that it has made by itself.
const VAULT_LOOKS: u32 = 600;

impl Issuer {
    async fn maintain(&self, node: &Node, ask_vault: bool) -> Result<(), String> {
        let keys: Vec<SigningKey> = node
            .directory(|all| {
                all.keys()
                    .into_iter()
                    .map(|key| SigningKey::clone(key))
                    .collect()
            })
            .map_err(|denial| denial.to_string())?;
        self.keys.maintain(node.store(), &keys, ask_vault).await
    }
}

/// Ends with the configuration that started it, or with the node.
async fn rotate(issuer: Weak<Issuer>, node: Arc<Node>, mut failure: Option<String>) {
    for second in (1..=VAULT_LOOKS).cycle() {
        tokio::time::sleep(Duration::from_secs(if failure.is_some() { 5 } else { 1 })).await;
        let Some(issuer) = issuer.upgrade() else {
            return;
        };
        let error = issuer.maintain(&node, second == VAULT_LOOKS).await.err();
        if node.is_stopped() {
            return;
        }
        if let Some(error) = error.as_ref().filter(|_| error != failure) {
            tracing::error!(error, "cannot look after the signing keys");
        }
        failure = error;
    }
}

impl RouteProvider for Issuer {
    fn routes(self: Arc<Self>) -> Vec<(&'static str, MethodRouter)> {
        macro_rules! with_issuer {
            ($handler:path) => {{
                let issuer = self.clone();
                async move |incoming: Incoming| $handler(&issuer, incoming).await
            }};
        }
        vec![
            (
                "/_grantway/.well-known/openid-configuration",
                get(with_issuer!(metadata::discovery)),
            ),
            (
                "/.well-known/oauth-authorization-server/_grantway",
                get(with_issuer!(metadata::discovery)),
            ),
            ("/_grantway/token/keys", get(metadata::keys)),
            (TOKEN, post(with_issuer!(token::answer))),
            ("/_grantway/revoke", post(with_issuer!(revoke::answer))),
            (
                "/_grantway/authorize",
                get(with_issuer!(authorize::ask)).post(with_issuer!(authorize::decide)),
            ),
        ]
    }

    fn needs_no_io(&self, request: &Request<Bytes>) -> bool {
        request.uri().path() == TOKEN
            && self.keys.are_local()
            && token::is_client_credentials(request)
    }

    /// A vault that is down does not stop the start, unless keys are to move there: the tokens that are out go on working.
    fn start(self: Arc<Self>, guard: Arc<Guard>) -> BoxFuture<Result<(), BoxError>> {
        Box::pin(async move {
            let node = guard.node().ok_or("the issuer needs the store")?.clone();
            let is_a_user = |id: &&String| {
                node.directory(|all| all.user(id).is_some())
                    .unwrap_or_default()
            };
            if let Some(id) = self.clients.keys().find(is_a_user) {
                return Err(format!(
                    "the client `{id}` has the name of a user, and would pass for them"
                )
                .into());
            }
            for id in self.clients.keys().filter(|id| !guard.is_file_client(id)) {
                tracing::warn!(
                    client = id,
                    "this client is switched off, since its secret is empty"
                );
            }
            self.keys.prepare(node.store()).await?;
            let failure = self.maintain(&node, true).await.err();
            let keys = node
                .store()
                .signing_keys()
                .await
                .map_err(|error| error.to_string())?;
            if let Some(error) = failure.as_ref().filter(|_| self.keys.is_moving(&keys)) {
                return Err(format!("cannot move the signing keys: {error}").into());
            }
            failure
                .iter()
                .for_each(|error| tracing::error!(error, "cannot look after the signing keys"));
            // Another node may have been faster to make the first key.
            if !keys.is_empty() {
                node.wait_for(|all| !all.keys().is_empty()).await;
            }
            tokio::spawn(rotate(Arc::downgrade(&self), node, failure));
            Ok(())
        })
    }
}
