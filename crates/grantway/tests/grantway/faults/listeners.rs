//! An app's two ways to hear of changes: a webhook that often fails, and the feed.

use std::collections::{HashMap, HashSet};
use std::net::SocketAddr;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep};

use super::history::{Event, History, kind_of};
use super::rights::{APP, PATIENCE};
use crate::harness::{Gateway, WebhookReceiver, client};
use crate::oauth::string_at;

const CATCH_UP_TIME: Duration = Duration::from_secs(90);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Listener {
    Webhook,
    Feed,
}

/// A consent's grant or revocation, as it reached a listener. The history has them in that order.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Heard {
    pub listener: Listener,
    pub right: String,
    pub is_grant: bool,
}

/// Refuses every fifth attempt, but no event more than twice.
pub async fn start_flaky_webhook() -> WebhookReceiver {
    let attempts = AtomicUsize::new(0);
    let refusals: Mutex<HashMap<String, u32>> = Mutex::default();

    WebhookReceiver::accepting(move |event| {
        if !attempts.fetch_add(1, Ordering::SeqCst).is_multiple_of(5) {
            return true;
        }

        let mut refusals = refusals.lock().unwrap();
        let count = refusals.entry(string_at(event, "id")).or_default();
        *count += 1;
        *count > 2
    })
    .await
}

/// Follows the feed, at each node in turn.
pub struct FeedReader {
    events: Arc<Mutex<Vec<Value>>>,
    task: JoinHandle<()>,
}

impl FeedReader {
    pub fn start(nodes: &[Gateway]) -> Self {
        let events: Arc<Mutex<Vec<Value>>> = Arc::default();
        let addresses = nodes.iter().map(|node| node.address).collect();

        Self {
            task: tokio::spawn(follow_feed(addresses, events.clone())),
            events,
        }
    }
}

async fn follow_feed(nodes: Vec<SocketAddr>, events: Arc<Mutex<Vec<Value>>>) {
    let http = client().timeout(PATIENCE).build().unwrap();
    let mut cursor = "0".to_owned();

    for node in nodes.iter().cycle() {
        let request = http.get(format!("http://{node}/_grantway/events?after={cursor}"));
        if let Ok(response) = request.bearer_auth(&*APP).send().await
            && response.status() == 200
            && let Ok(page) = response.json::<Value>().await
        {
            events
                .lock()
                .unwrap()
                .extend(page["items"].as_array().unwrap().clone());
            cursor = string_at(&page, "cursor");
        }
        sleep(Duration::from_millis(100)).await;
    }
}

/// Lets both catch up with the events that are stored, and records what they have heard.
pub async fn record(webhook: &WebhookReceiver, feed: FeedReader, stored: usize, history: &History) {
    let distinct = |events: &[Value]| {
        HashSet::<&Value>::from_iter(events.iter().map(|event| &event["id"])).len()
    };
    let deadline = Instant::now() + CATCH_UP_TIME;
    while Instant::now() < deadline
        && (distinct(&webhook.events()) < stored || distinct(&feed.events.lock().unwrap()) < stored)
    {
        sleep(Duration::from_millis(200)).await;
    }
    feed.task.abort();

    let from_feed = feed.events.lock().unwrap().clone();
    for (listener, events) in [
        (Listener::Webhook, webhook.events()),
        (Listener::Feed, from_feed),
    ] {
        for event in events {
            let is_grant = match event["type"].as_str().unwrap() {
                "consent.granted" => true,
                "consent.revoked" => false,
                _ => continue,
            };
            history.record(Event::Heard(Heard {
                listener,
                right: string_at(&event["data"], "owner"),
                is_grant,
            }));
        }
    }
}

/// Every acknowledged change must have reached both, and no revocation before its grant.
pub fn check(events: &[Event]) -> Vec<String> {
    let mut violations = Vec::new();

    let mut heard = HashSet::new();
    for event in events {
        if let Event::Heard(Heard {
            listener,
            right,
            is_grant,
        }) = event
        {
            if !is_grant && !heard.contains(&(*listener, right, true)) {
                violations.push(format!(
                    "{listener:?} heard of the end of {right} before its grant"
                ));
            }
            heard.insert((*listener, right, *is_grant));
        }
    }

    for event in events {
        if let Event::Change(change) = event
            && change.is_acknowledged
            && kind_of(&change.right) == "consent"
        {
            for listener in [Listener::Webhook, Listener::Feed] {
                if !heard.contains(&(listener, &change.right, change.is_grant)) {
                    violations.push(format!("{listener:?} never heard of {change:?}"));
                }
            }
        }
    }
    violations
}

pub fn assert_detects_tampering(events: &[Event]) {
    let mut reversed = events.to_vec();
    reversed.reverse();
    assert!(!check(&reversed).is_empty(), "a wrong order goes unnoticed");

    let mut without_revocations = events.to_vec();
    without_revocations.retain(|event| !matches!(event, Event::Heard(heard) if !heard.is_grant));
    assert!(
        !check(&without_revocations).is_empty(),
        "a lost event goes unnoticed"
    );
}
