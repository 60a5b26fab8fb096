//! Three nodes and a PostgreSQL under load, while things break. A checker then reads what the clients saw.
//!
//! `FAULTS` is the number of faults, `SEED` picks their order, victims and lengths, and `HISTORY` names a file to keep.

mod checker;
mod history;
mod link;
mod load;
mod postgres;

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use grantway_testkit::{Database, eventually, free_port, serve};
use serde_json::json;
use tokio::time::sleep;

use self::history::{Event, History};
use self::link::{Link, State};
use self::load::Load;
use self::postgres::Postgres;
use crate::harness::{Folder, Gateway, echo, file};

const FAULTS: [&str; 7] = [
    "kill",
    "freeze",
    "restart the database",
    "cut the link",
    "silence the link",
    "fail the disk",
    "reload storm",
];

fn setting(name: &str, usual: u64) -> u64 {
    std::env::var(name).map_or(usual, |value| value.parse().unwrap())
}

fn roll(about: impl Hash) -> usize {
    let mut hasher = DefaultHasher::new();
    (setting("SEED", 1), about).hash(&mut hasher);
    hasher.finish() as usize
}

struct Cluster {
    nodes: Vec<Gateway>,
    links: Vec<Link>,
    postgres: Postgres,
}

impl Cluster {
    async fn start() -> Self {
        let (postgres, upstream) = (Postgres::start(), serve(echo).await);
        let links = join_all((0..3).map(|_| Link::to(postgres.port))).await;
        let start = |link: &Link| {
            let rules = format!(
                "{}\ndatabase: postgres://grantway@127.0.0.1:{}/postgres",
                load::RULES,
                link.port
            );
            let (folder, listen) = (Folder::new(), format!("listen: 127.0.0.1:{}", free_port()));
            folder.write(
                "grantway.yaml",
                file(&format!("http://{upstream}"), &rules).replace("listen: 127.0.0.1:0", &listen),
            );
            Gateway::in_folder(folder)
        };
        Self {
            nodes: join_all(links.iter().map(start)).await,
            links,
            postgres,
        }
    }

    async fn suffer(&mut self, fault: &str, victim: usize, length: Duration) {
        let (node, link) = (&mut self.nodes[victim], &self.links[victim]);
        match fault {
            "kill" => {
                node.process.signal("KILL");
                node.process.exit().await;
                sleep(length).await;
                let dead = self.nodes.remove(victim);
                self.nodes
                    .insert(victim, Gateway::in_folder(dead.folder).await);
            }
            "freeze" => {
                node.process.signal("STOP");
                sleep(length).await;
                node.process.signal("CONT");
            }
            "restart the database" => self
                .postgres
                .restart(["fast", "immediate", "immediate"][victim]),
            "fail the disk" => {
                self.postgres.fail_writes();
                sleep(length).await;
                self.postgres.expect_no_writes();
                self.postgres.restart("immediate");
            }
            "cut the link" | "silence the link" => {
                link.set(if fault == "cut the link" {
                    State::Cut
                } else {
                    State::Silent
                });
                sleep(length).await;
                link.set(State::Whole);
            }
            _ => {
                for _ in 0..length.as_millis() / 50 {
                    self.nodes
                        .iter()
                        .for_each(|node| node.process.signal("HUP"));
                    sleep(Duration::from_millis(50)).await;
                }
            }
        }
    }

    async fn recover(&self) {
        for node in &self.nodes {
            eventually("the node recovers by itself", async || {
                node.internal("/readyz").await.0 == 200
            })
            .await;
        }
    }

    /// What is stored in the end, read behind the nodes' backs.
    async fn read_out(&self, history: &History) {
        let database = Database::at(format!(
            "postgres://grantway@127.0.0.1:{}/postgres",
            self.postgres.port
        ));
        let rights = "SELECT owner || ' ' || (status = 'active') FROM consents UNION ALL SELECT subject || ' true' FROM roles
                      UNION ALL SELECT parent || ' ' || (body::json ->> 'status' = 'active') FROM directory WHERE kind = 'client'";
        for row in database.texts(rights).await {
            let (right, is_open) = row.split_once(' ').unwrap();
            history.add(Event::Stored {
                right: right.into(),
                is_open: is_open == "true",
            });
        }
        for path in database
            .texts("SELECT path FROM access_log WHERE event = 'read'")
            .await
        {
            history.add(Event::Logged { path });
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Debian's PostgreSQL; scripts/test runs it"]
async fn the_promises_hold_whatever_breaks() {
    let (mut cluster, history) = (Cluster::start().await, Arc::new(History::new()));
    let load = Load::start(&cluster.nodes, history.clone());
    for number in 0..setting("FAULTS", FAULTS.len() as u64) as usize {
        let mut round = FAULTS;
        round.sort_by_key(|fault| roll((number / FAULTS.len(), fault)));
        // Most outlast the lease, and some do not.
        let (fault, victim) = (round[number % FAULTS.len()], roll((number, "victim")) % 3);
        let length = Duration::from_millis([500, 3500, 4000, 5000][roll((number, "length")) % 4]);
        load.until_closed(10).await;
        let start = history.now();
        cluster.suffer(fault, victim, length).await;
        history.add(Event::Fault {
            name: fault.into(),
            node: victim,
            start,
            end: history.now(),
        });
        // Now and then, the next fault comes before the last is got over.
        if !roll((number, "pause")).is_multiple_of(4) {
            cluster.recover().await;
        }
    }
    cluster.recover().await;
    load.finish().await;
    cluster.read_out(&history).await;

    let (folder, text) = (Folder::new(), history.to_lines());
    let path = std::env::var_os("HISTORY").map_or(folder.path("history.jsonl"), Into::into);
    std::fs::write(&path, text).unwrap();
    let events = history::read(&std::fs::read_to_string(path).unwrap());
    let mut tally = BTreeMap::<String, usize>::new();
    events
        .iter()
        .for_each(|event| *tally.entry(event.kind()).or_default() += 1);
    println!("{:#}\nin {} s", json!(tally), history.now() / 1_000_000);
    let violations = checker::check(&events);
    assert!(
        violations.is_empty(),
        "{} violations:\n{:#?}",
        violations.len(),
        &violations[..violations.len().min(20)]
    );
    for kind in ["consent", "role", "client"]
        .map(|right| ["closed", "allowed", "refused"].map(|what| format!("{right} {what}")))
        .concat()
    {
        assert!(
            tally.contains_key(&kind),
            "the run proves nothing without any `{kind}`"
        );
    }
    checker::finds_each_kind_of_tampering(&events);
}
