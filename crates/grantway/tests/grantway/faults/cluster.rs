//! The nodes and their database, and the faults that can be injected into them.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use grantway_testkit::{free_port, serve};
use tokio::time::sleep;

use super::history::{Event, History};
use super::listeners::start_flaky_webhook;
use super::streams::{serve_downloads, serve_websockets};
use crate::harness::{Folder, Gateway, Link, LinkState, Postgres, WebhookReceiver, echo, file};

pub const NODE_COUNT: usize = 3;

const RULES: &str = "public_url: http://api.example
apis: [consent, roles, directory]
admins: [admin]
log: { requests: none }
issuer:
  audience: api
  token_lifetime: 1d
  signing: { algorithm: ES256, secret: thirty-two-or-more-random-characters }
data_types: { A: {} }
routes:
  /plain/*: { anonymous: true }
  /consent/:owner/*: { data: A, consent: owner }
  /role/*/*: { role: staff }
  /client/:tenant/*: { tenant: tenant }";

#[derive(Clone, Copy)]
pub enum Fault {
    Kill,
    Freeze,
    RestartDatabase,
    FailOver,
    CutLink,
    SilenceLink,
    FailDisk,
    ReloadStorm,
}

impl Fault {
    pub const ALL: [Self; 8] = [
        Self::Kill,
        Self::Freeze,
        Self::RestartDatabase,
        Self::FailOver,
        Self::CutLink,
        Self::SilenceLink,
        Self::FailDisk,
        Self::ReloadStorm,
    ];

    /// Its name in the history.
    pub fn name(self) -> &'static str {
        match self {
            Self::Kill => "kill",
            Self::Freeze => "freeze",
            Self::RestartDatabase => "restart the database",
            Self::FailOver => "fail over",
            Self::CutLink => "cut the link",
            Self::SilenceLink => "silence the link",
            Self::FailDisk => "fail the disk",
            Self::ReloadStorm => "reload storm",
        }
    }
}

pub struct Cluster {
    pub nodes: Vec<Gateway>,
    /// Each node's links to the two database servers.
    links: Vec<[Link; 2]>,
    postgres: Postgres,
    pub webhook: WebhookReceiver,
}

async fn start_node([first, second]: &[Link; 2], config: &str) -> Gateway {
    let hosts = format!("127.0.0.1:{},127.0.0.1:{}", first.port, second.port);
    let config = format!("{config}database: postgres://grantway@{hosts}/postgres");

    // With a fixed port, clients find the node again after a restart.
    let fixed_port = format!("listen: 127.0.0.1:{}", free_port());
    let config = config.replace("listen: 127.0.0.1:0", &fixed_port);

    let folder = Folder::new();
    folder.write("grantway.yaml", config);
    Gateway::in_folder(folder).await
}

impl Cluster {
    pub async fn start(history: &Arc<History>) -> Self {
        let mut postgres = Postgres::start();
        let ports = [postgres.port, free_port()];
        postgres.start_standby(ports[1]);

        let mut links = Vec::new();
        for _ in 0..NODE_COUNT {
            links.push([Link::start(ports[0]).await, Link::start(ports[1]).await]);
        }

        let webhook = start_flaky_webhook().await;
        let rules = format!(
            "{RULES}
  /download/:owner: {{ data: A, consent: owner, upstream: 'http://{}' }}
  /socket/:owner: {{ data: A, consent: owner, upstream: 'http://{}' }}
webhooks: {{ app: {{ {} }} }}",
            serve_downloads(history.clone()).await,
            serve_websockets(history.clone()).await,
            webhook.keys(),
        );
        let config = file(&format!("http://{}", serve(echo).await), &rules);
        let nodes = join_all(links.iter().map(|links| start_node(links, &config))).await;

        Self {
            nodes,
            links,
            postgres,
            webhook,
        }
    }

    /// Injects a fault, and returns once it has ended. `victim` is the index of a node.
    pub async fn inject(&mut self, fault: Fault, victim: usize, duration: Duration) {
        match fault {
            Fault::Kill => self.kill_and_restart(victim, duration).await,
            Fault::Freeze => {
                let process = &self.nodes[victim].process;
                process.signal("STOP");
                sleep(duration).await;
                process.signal("CONT");
            }
            Fault::RestartDatabase => {
                // No node is the victim here, so that random number picks the shutdown mode.
                let mode = if victim == 0 { "fast" } else { "immediate" };
                self.postgres.restart(mode);
            }
            Fault::FailOver => self.postgres.fail_over(),
            Fault::FailDisk => {
                self.postgres.fail_writes();
                sleep(duration).await;
                self.postgres.assert_writes_fail();
                self.postgres.restart("immediate");
            }
            Fault::CutLink => self.break_link(victim, LinkState::Cut, duration).await,
            Fault::SilenceLink => self.break_link(victim, LinkState::Silent, duration).await,
            Fault::ReloadStorm => self.reload_repeatedly(duration).await,
        }
    }

    async fn kill_and_restart(&mut self, victim: usize, downtime: Duration) {
        let mut node = self.nodes.remove(victim);
        node.process.signal("KILL");
        node.process.exit().await;

        sleep(downtime).await;

        let restarted = Gateway::in_folder(node.folder).await;
        self.nodes.insert(victim, restarted);
    }

    async fn break_link(&self, victim: usize, state: LinkState, duration: Duration) {
        let set_both = |state| self.links[victim].iter().for_each(|link| link.set(state));

        set_both(state);
        sleep(duration).await;
        set_both(LinkState::Up);
    }

    async fn reload_repeatedly(&self, duration: Duration) {
        let interval = Duration::from_millis(50);

        for _ in 0..duration.as_millis() / interval.as_millis() {
            for node in &self.nodes {
                node.process.signal("HUP");
            }
            sleep(interval).await;
        }
    }

    pub async fn stored_events(&self) -> usize {
        self.postgres
            .database()
            .query_i64("SELECT count(*) FROM events")
            .await as usize
    }

    /// Records what is stored in the end, read directly from the database.
    pub async fn record_final_state(&self, history: &History) {
        let database = self.postgres.database();

        // Each row is the name of a right, a space, and whether the right is active.
        let rights = "
            SELECT owner || ' ' || (status = 'active')
            FROM consents
            UNION ALL
            SELECT subject || ' true'
            FROM roles
            UNION ALL
            SELECT parent || ' ' || (body::json ->> 'status' = 'active')
            FROM directory
            WHERE kind = 'client'";
        for row in database.query_strings(rights).await {
            let (right, is_active) = row.split_once(' ').unwrap();
            history.record(Event::Stored {
                right: right.into(),
                is_open: is_active == "true",
            });
        }

        let reads = "SELECT path FROM access_log WHERE event = 'read'";
        for path in database.query_strings(reads).await {
            history.record(Event::Logged { path });
        }
    }
}
