//! Clients that open and close rights through any node, and use them through every node.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::Duration;

use grantway_testkit::{eventually, now};
use reqwest::{Client, RequestBuilder};
use serde_json::{Value, json};
use tokio::task::JoinSet;
use tokio::time::sleep;

use super::history::{Event, History};
use super::roll;
use crate::harness::{Gateway, client, token};
use crate::oauth::{FOR_ITSELF, text};

pub const RULES: &str = "public_url: http://api.example
apis: [consent, roles, directory]
admins: [admin]
log: { requests: none }
issuer: { audience: api, token_lifetime: 1d, signing: { algorithm: ES256, secret: thirty-two-or-more-random-characters } }
data_types: { A: {} }
routes:
  /plain/*: { anonymous: true }
  /consent/:owner/*: { data: A, consent: owner }
  /role/*/*: { role: staff }
  /client/:tenant/*: { tenant: tenant }";

fn service(name: &str) -> String {
    token(json!({ "sub": name, "client_id": name, "exp": now() + 86_400 }))
}

static ADMIN: LazyLock<String> = LazyLock::new(|| service("admin"));
static APP: LazyLock<String> = LazyLock::new(|| service("app"));

#[derive(Clone)]
struct Right {
    name: String,
    /// The token that uses it.
    token: String,
    /// The token and the request that close it.
    closer: (String, String),
}

struct Shared {
    nodes: Vec<SocketAddr>,
    client: Client,
    history: Arc<History>,
    recent: Mutex<VecDeque<Right>>,
    numbers: AtomicUsize,
    closed: AtomicUsize,
    is_over: AtomicBool,
}

pub struct Load(Arc<Shared>, JoinSet<()>);

impl Load {
    pub fn start(nodes: &[Gateway], history: Arc<History>) -> Self {
        let shared = Arc::new(Shared {
            nodes: nodes.iter().map(|node| node.address).collect(),
            client: client().timeout(Duration::from_secs(8)).build().unwrap(),
            history,
            recent: Mutex::default(),
            numbers: 0.into(),
            closed: 0.into(),
            is_over: false.into(),
        });
        let mut tasks = JoinSet::new();
        for kind in ["consent", "consent", "consent", "consent", "role", "client"] {
            tasks.spawn(shared.clone().change(kind));
        }
        for reader in 0..6 {
            tasks.spawn(shared.clone().read(reader % 3));
        }
        Self(shared, tasks)
    }

    /// Waits until so many more rights have been closed.
    pub async fn until_closed(&self, more: usize) {
        let goal = self.0.closed.load(SeqCst) + more;
        eventually("changes go through again", async || {
            self.0.closed.load(SeqCst) >= goal
        })
        .await;
    }

    /// Ends once every node has both changed and logged something again.
    pub async fn finish(self) {
        self.0.is_over.store(true, SeqCst);
        self.1.join_all().await;
        for node in 0..self.0.nodes.len() {
            let works = async || match self.0.open("consent", node).await {
                Some(right) => self.0.access(&right, node).await == 200,
                None => false,
            };
            eventually("the node is wholly back", works).await;
        }
    }
}

impl Shared {
    fn number(&self) -> usize {
        self.numbers.fetch_add(1, SeqCst)
    }

    fn request(&self, node: usize, request: &str) -> RequestBuilder {
        let (method, path) = request.split_once(' ').unwrap();
        self.client.request(
            method.parse().unwrap(),
            format!("http://{}{path}", self.nodes[node]),
        )
    }

    async fn success(request: RequestBuilder) -> Option<Value> {
        let reply = request.send().await.ok()?.error_for_status().ok()?;
        Some(serde_json::from_slice(&reply.bytes().await.ok()?).unwrap_or_default())
    }

    async fn attempt(
        &self,
        right: &str,
        opens: bool,
        request: RequestBuilder,
        also_done: u16,
    ) -> Option<Value> {
        let start = self.history.now();
        let reply = request
            .send()
            .await
            .ok()
            .filter(|reply| reply.status().is_success() || reply.status() == also_done);
        let (is_answered, end) = (reply.is_some(), self.history.now());
        self.history.add(Event::Change {
            right: right.into(),
            opens,
            is_answered,
            start,
            end,
        });
        Some(serde_json::from_slice(&reply?.bytes().await.ok()?).unwrap_or_default())
    }

    async fn open(&self, kind: &str, node: usize) -> Option<Right> {
        let name = format!("{kind}-{}", self.number());
        let post = |path: &str, token: &str, body: Value| {
            self.request(node, &format!("POST {path}"))
                .bearer_auth(token)
                .json(&body)
        };
        let (token, closer) = match kind {
            "consent" => {
                let owner = token(
                    json!({ "sub": name, "scope": "owner.consent:manage", "exp": now() + 86_400 }),
                );
                let terms = json!({ "owner": name, "grantee": { "client": "app" }, "access": { "A": ["read"] } });
                let consent = self
                    .attempt(&name, true, post("/_grantway/consents", &owner, terms), 201)
                    .await?;
                (
                    APP.clone(),
                    (
                        owner,
                        format!("POST /_grantway/consents/{}/revoke", text(&consent, "id")),
                    ),
                )
            }
            "role" => {
                let path = format!("/.identity/roles/{name}");
                self.attempt(
                    &name,
                    true,
                    post(&path, &ADMIN, json!({ "role": "staff" })),
                    201,
                )
                .await?;
                (
                    service(&name),
                    (ADMIN.clone(), format!("DELETE {path}/staff")),
                )
            }
            _ => {
                Self::success(post(
                    "/_grantway/tenants",
                    &ADMIN,
                    json!({ "id": name, "name": name }),
                ))
                .await?;
                let path = format!("/_grantway/tenants/{name}/clients");
                let made = self
                    .attempt(&name, true, post(&path, &ADMIN, json!({})), 201)
                    .await?;
                let (id, form) = (
                    text(&made, "client_id"),
                    "application/x-www-form-urlencoded",
                );
                let asking = self
                    .request(node, "POST /_grantway/token")
                    .header("content-type", form)
                    .body(FOR_ITSELF);
                let tokens =
                    Self::success(asking.basic_auth(&id, made["client_secret"].as_str())).await?;
                (
                    text(&tokens, "access_token"),
                    (ADMIN.clone(), format!("DELETE {path}/{id}")),
                )
            }
        };
        Some(Right {
            name,
            token,
            closer,
        })
    }

    async fn access(&self, right: &Right, node: usize) -> u16 {
        let (kind, start) = (right.name.split('-').next().unwrap(), self.history.now());
        let path = format!(
            "/{kind}{}/{}",
            if kind == "plain" {
                String::new()
            } else {
                format!("/{}", right.name)
            },
            self.number()
        );
        let request = self.request(node, &format!("GET {path}"));
        let request = if right.token.is_empty() {
            request
        } else {
            request.bearer_auth(&right.token)
        };
        let status = request
            .send()
            .await
            .map_or(0, |reply| reply.status().as_u16());
        self.history.add(Event::Access {
            right: right.name.clone(),
            node,
            path,
            status,
            start,
            end: self.history.now(),
        });
        status
    }

    async fn change(self: Arc<Self>, kind: &str) {
        let (any_node, mut probes) = (|| roll(self.number()) % 3, JoinSet::new());
        while !self.is_over.load(SeqCst) {
            sleep(Duration::from_millis(50)).await;
            let Some(right) = self.open(kind, any_node()).await else {
                continue;
            };
            self.recent.lock().unwrap().push_front(right.clone());
            // A node that is frozen gets these too, and answers when it wakes.
            let mut probe = || {
                for (node, this, right) in (0..3).map(|node| (node, self.clone(), right.clone())) {
                    probes.spawn(async move { this.access(&right, node).await });
                }
            };
            probe();
            // Long enough for a fault to begin between a right's opening and its closing.
            sleep(Duration::from_millis((roll(&right.name) % 400) as u64)).await;
            if roll((&right.name, "stays")).is_multiple_of(10) {
                continue;
            }
            // A 404 to a second try says that it is gone, which a caller must be able to rely on as well.
            let closing = || {
                self.request(any_node(), &right.closer.1)
                    .bearer_auth(&right.closer.0)
            };
            while self
                .attempt(&right.name, false, closing(), 404)
                .await
                .is_none()
            {
                sleep(Duration::from_millis(100)).await;
            }
            probe();
            self.closed.fetch_add(1, SeqCst);
        }
        probes.join_all().await;
    }

    async fn read(self: Arc<Self>, node: usize) {
        let plain = Right {
            name: "plain".into(),
            token: String::new(),
            closer: Default::default(),
        };
        while !self.is_over.load(SeqCst) {
            let right = self
                .recent
                .lock()
                .unwrap()
                .get(roll(self.number()) % 12)
                .cloned();
            self.access(
                right
                    .as_ref()
                    .filter(|_| !roll(self.number()).is_multiple_of(8))
                    .unwrap_or(&plain),
                node,
            )
            .await;
            sleep(Duration::from_millis(10)).await;
        }
    }
}
