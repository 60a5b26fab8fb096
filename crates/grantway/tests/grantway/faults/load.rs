//! Clients that grant and revoke rights through any node, and use them through every node.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::future::join_all;
use grantway_testkit::eventually;
use tokio::task::JoinSet;
use tokio::time::sleep;

use super::cluster::NODE_COUNT;
use super::history::{Event, History, Recovery};
use super::rights::{PATIENCE, RecordingClient, Right, RightKind};
use super::seeded_random;
use super::streams::{hold_download, hold_websocket};
use crate::harness::Gateway;

/// One writer runs for each entry.
const WRITERS: [RightKind; 6] = [
    RightKind::Consent,
    RightKind::Consent,
    RightKind::Consent,
    RightKind::Consent,
    RightKind::Role,
    RightKind::Client,
];
/// A revocation is mostly committed by then, and not yet answered.
const SHORT_PATIENCE: Duration = Duration::from_millis(10);
const READERS_PER_NODE: usize = 2;
/// Readers choose among this many of the newest rights.
const RECENT_RIGHTS: usize = 12;

pub struct Load {
    workload: Arc<Workload>,
    tasks: JoinSet<()>,
}

impl Load {
    pub fn start(nodes: &[Gateway], history: Arc<History>) -> Self {
        let workload = Arc::new(Workload {
            client: RecordingClient::new(nodes, history),
            rights: Mutex::default(),
            revocations: AtomicUsize::new(0),
            should_stop: AtomicBool::new(false),
        });

        let mut tasks = JoinSet::new();
        for kind in WRITERS {
            tasks.spawn(workload.clone().run_writer(kind));
        }
        for reader in 0..READERS_PER_NODE * NODE_COUNT {
            tasks.spawn(workload.clone().run_reader(reader % NODE_COUNT));
        }

        Self { workload, tasks }
    }

    /// Waits until `count` more rights have been revoked.
    pub async fn wait_for_revocations(&self, count: usize) {
        let revocations = &self.workload.revocations;
        let goal = revocations.load(SeqCst) + count;

        eventually("changes succeed again", async || {
            revocations.load(SeqCst) >= goal
        })
        .await;
    }

    /// Records how long it takes from now until each node is ready, and grants and serves again.
    pub async fn wait_for_recovery(&self, nodes: &[Gateway]) {
        let client = &self.workload.client;
        let start = client.history.now();

        let recover = async |(node, gateway): (usize, &Gateway)| {
            eventually("the node recovers by itself", async || {
                let (status, _) = gateway.internal("/readyz").await;
                status == 200 && self.workload.grants_and_serves(node).await
            })
            .await;

            let end = client.history.now();
            let recovery = Recovery { node, start, end };
            client.history.record(Event::Recovery(recovery));
        };
        join_all(nodes.iter().enumerate().map(recover)).await;
    }

    pub async fn finish(self) {
        self.workload.should_stop.store(true, SeqCst);
        self.tasks.join_all().await;
    }
}

/// What the writers and the readers share.
struct Workload {
    client: RecordingClient,
    /// Every right that has been granted, newest first.
    rights: Mutex<VecDeque<Right>>,
    revocations: AtomicUsize,
    should_stop: AtomicBool,
}

impl Workload {
    fn random_below(&self, bound: usize) -> usize {
        seeded_random(self.client.unique_number()) % bound
    }

    fn random_node(&self) -> usize {
        self.random_below(NODE_COUNT)
    }

    async fn grants_and_serves(&self, node: usize) -> bool {
        match self.client.grant(RightKind::Consent, node).await {
            Some(right) => self.client.access(&right, node).await == 200,
            None => false,
        }
    }

    /// Grants rights and revokes nine in ten, and tries each on every node after either change.
    async fn run_writer(self: Arc<Self>, kind: RightKind) {
        let mut probes = JoinSet::new();

        while !self.should_stop.load(SeqCst) {
            sleep(Duration::from_millis(50)).await;
            let Some(right) = self.client.grant(kind, self.random_node()).await else {
                continue;
            };
            self.rights.lock().unwrap().push_front(right.clone());
            self.probe_every_node(&right, &mut probes);

            if seeded_random((&right.name, "stays")).is_multiple_of(10) {
                continue;
            }
            if let RightKind::Consent = kind {
                self.open_streams(&right, &mut probes);
            }

            // Long enough for a fault to begin between the grant and the revocation.
            let lifetime_ms = seeded_random(&right.name) % 400;
            sleep(Duration::from_millis(lifetime_ms as u64)).await;

            self.revoke(&right).await;
            self.probe_every_node(&right, &mut probes);
            self.revocations.fetch_add(1, SeqCst);
        }

        probes.join_all().await;
    }

    /// Repeats the call until it is answered. One time in three, it soon gives up on the first.
    async fn revoke(&self, right: &Right) {
        let is_impatient = seeded_random((&right.name, "impatient")).is_multiple_of(3);
        let client = &self.client;
        if is_impatient
            && client
                .revoke(right, self.random_node(), SHORT_PATIENCE)
                .await
        {
            return;
        }

        while !client.revoke(right, self.random_node(), PATIENCE).await {
            sleep(Duration::from_millis(100)).await;
        }
    }

    /// Opens a download or a WebSocket on each node.
    fn open_streams(&self, right: &Right, probes: &mut JoinSet<()>) {
        for &node in &self.client.nodes {
            let history = self.client.history.clone();
            if self.random_below(2) == 0 {
                probes.spawn(hold_download(node, right.clone(), history));
            } else {
                probes.spawn(hold_websocket(node, right.clone(), history));
            }
        }
    }

    /// Uses the right in the background, since a frozen node responds only once it resumes.
    fn probe_every_node(self: &Arc<Self>, right: &Right, probes: &mut JoinSet<()>) {
        for node in 0..NODE_COUNT {
            let workload = self.clone();
            let right = right.clone();
            probes.spawn(async move {
                workload.client.access(&right, node).await;
            });
        }
    }

    /// Uses recent rights on one node, and one time in eight the public route.
    async fn run_reader(self: Arc<Self>, node: usize) {
        while !self.should_stop.load(SeqCst) {
            let index = self.random_below(RECENT_RIGHTS);
            let right = self.rights.lock().unwrap().get(index).cloned();

            if let Some(right) = right
                && self.random_below(8) != 0
            {
                self.client.access(&right, node).await;
            } else {
                self.client.access_public_route(node).await;
            }
            sleep(Duration::from_millis(10)).await;
        }
    }
}
