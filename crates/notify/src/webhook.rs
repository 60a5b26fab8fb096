//! Posts events to the addresses in the rules file.

use std::sync::Arc;
use std::time::Duration;

use axum::routing::MethodRouter;
use futures_util::future::join_all;
use grantway_api::{EventResponse, RouteProvider};
use grantway_guard::{BoxFuture, Guard};
use grantway_store::{ConsentEvent, Dispatcher, Outbox, Receiver, new_secret};
use grantway_token::HttpError;
use jiff::Timestamp;
use reqwest::header::CONTENT_TYPE;
use reqwest::{Client, Response, StatusCode};
use serde_json::json;
use tokio::time::timeout;
use url::Url;

use crate::signature::{SigningSecret, sign};

const TIMEOUT: Duration = Duration::from_secs(15);

/// A response's body means nothing. A short one is read, so that the connection can be used again.
const MAX_BODY_BYTES: usize = 16 << 10;
const BODY_TIMEOUT: Duration = Duration::from_millis(100);

pub struct Webhook {
    pub outbox: Outbox,
    pub(crate) url: Url,
    pub(crate) secrets: Vec<SigningSecret>,
    pub(crate) http: Client,
}

/// It never holds the URL, which may contain a secret.
#[derive(Debug, thiserror::Error)]
pub enum WebhookError {
    #[error("the receiver answered {0}")]
    Status(StatusCode),
    #[error("the receiver did not answer within {} seconds", TIMEOUT.as_secs())]
    Timeout,
    #[error(transparent)]
    Http(#[from] HttpError),
    #[error(transparent)]
    Json(#[from] serde_json::Error),
    #[error(transparent)]
    Store(#[from] grantway_store::Error),
}

impl Webhook {
    /// The scheme, host and port. The rest of the URL may hold a secret.
    pub fn origin(&self) -> String {
        self.url.origin().ascii_serialization()
    }

    /// Sends an event of the type `webhook.test`, which is not stored.
    pub async fn send_test(&self) -> Result<StatusCode, WebhookError> {
        let id = format!("test_{}", new_secret()?);
        let event = json!({
            "id": id,
            "sequence": 0,
            "type": "webhook.test",
            "timestamp": Timestamp::now(),
            "data": {},
        });

        self.post(&id, event.to_string()).await
    }

    async fn post(&self, id: &str, body: String) -> Result<StatusCode, WebhookError> {
        let timestamp = Timestamp::now().as_second();
        let request = self
            .http
            .post(self.url.clone())
            .header(CONTENT_TYPE, "application/json")
            .header("webhook-id", id)
            .header("webhook-timestamp", timestamp)
            .header(
                "webhook-signature",
                sign(&self.secrets, id, timestamp, &body),
            )
            .body(body);

        let response = timeout(TIMEOUT, request.send())
            .await
            .map_err(|_| WebhookError::Timeout)?
            .map_err(HttpError::from)?;

        let status = response.status();
        let _ = timeout(BODY_TIMEOUT, discard_short_body(response)).await;

        if !status.is_success() {
            return Err(WebhookError::Status(status));
        }
        Ok(status)
    }
}

async fn discard_short_body(mut response: Response) {
    let mut length = 0;
    while length < MAX_BODY_BYTES
        && let Ok(Some(chunk)) = response.chunk().await
    {
        length += chunk.len();
    }
}

/// All the webhooks of one rules file.
pub struct Webhooks {
    pub webhooks: Vec<Arc<Webhook>>,
    pub has_portal: bool,
}

impl RouteProvider for Webhooks {
    fn routes(self: Arc<Self>) -> Vec<(&'static str, MethodRouter)> {
        Vec::new()
    }

    fn start(self: Arc<Self>, guard: Arc<Guard>) -> BoxFuture<()> {
        Box::pin(async move {
            let Some(node) = guard.node() else {
                return;
            };

            let starting = self.webhooks.iter().map(|webhook| {
                let receiver = WebhookReceiver {
                    webhook: webhook.clone(),
                    guard: guard.clone(),
                    has_portal: self.has_portal,
                };
                Dispatcher::start(node, webhook.outbox.clone(), receiver)
            });
            join_all(starting).await;
        })
    }
}

struct WebhookReceiver {
    webhook: Arc<Webhook>,
    guard: Arc<Guard>,
    has_portal: bool,
}

impl Receiver for WebhookReceiver {
    const CONCURRENCY: usize = 8;

    type Error = WebhookError;

    async fn deliver(&self, event: &ConsentEvent) -> Result<(), WebhookError> {
        let body = EventResponse::new(event.clone(), &self.guard, self.has_portal);
        self.webhook
            .post(&event.id, serde_json::to_string(&body)?)
            .await?;
        Ok(())
    }
}
