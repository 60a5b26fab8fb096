//! Random grants, revocations, erasures, imports, backups and restores, beside a naive model.
//!
//! After each step the node must allow exactly what the model does. `SEED` chooses other runs.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use grantway_policy::{Action, Grantee, PolicyData};
use grantway_store::{Actor, Import, ImportLine, LogFilter, Node, Terms};
use grantway_testkit::{Database, merge, on_both_databases};
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use crate::support::{Clock, export_text, grant, parse_export, search_log, terms};

const RUNS: u64 = 4;
const STEPS_PER_RUN: usize = 90;
const KINDS_OF_STEP: usize = 10;

const OWNERS: [&str; 3] = ["ann", "bob", "cem"];
const CLIENTS: [&str; 2] = ["app", "lab"];
const DATA_TYPES: [&str; 2] = ["A", "B"];

on_both_databases!(nothing_that_was_ended_comes_back);

/// An owner and a client.
type Pair = (&'static str, &'static str);

/// What a pair shares.
#[derive(Debug, Clone, Copy)]
struct Shared {
    data: &'static str,
    expires_at: Option<Timestamp>,
}

struct Run {
    seed: u64,
    draws: u64,
    clock: Clock,
    database: Database,
    node: Node,
    shared: BTreeMap<Pair, Shared>,
    /// The owners that were erased, and have done nothing since.
    erased: BTreeSet<&'static str>,
    backups: Vec<Database>,
    exports: Vec<Vec<String>>,
}

async fn nothing_that_was_ended_comes_back(database: Database) {
    let first_seed = std::env::var("SEED").map_or(1, |seed| seed.parse().unwrap());

    let mut kinds_taken = BTreeSet::new();
    for seed in first_seed..first_seed + RUNS {
        let mut run = Run::new(seed, database.another().await).await;
        let mut history = Vec::new();

        for _ in 0..STEPS_PER_RUN {
            run.clock.advance(1);
            let (kind, pair) = run.step().await;

            history.push((kind, pair));
            kinds_taken.insert(kind);
            run.assert_agrees(&format!("seed {seed}, after {history:?}"))
                .await;
        }
        run.node.stop().await;
    }
    assert_eq!(
        kinds_taken.len(),
        KINDS_OF_STEP,
        "only {kinds_taken:?} were taken"
    );
}

impl Run {
    async fn new(seed: u64, database: Database) -> Self {
        let clock = Clock::new();
        Self {
            seed,
            draws: 0,
            node: clock.start_node(&database).await,
            clock,
            database,
            shared: BTreeMap::new(),
            erased: BTreeSet::new(),
            backups: Vec::new(),
            exports: Vec::new(),
        }
    }

    fn below(&mut self, bound: usize) -> usize {
        self.draws += 1;
        let mut hasher = DefaultHasher::new();
        (self.seed, self.draws).hash(&mut hasher);
        hasher.finish() as usize % bound
    }

    /// Takes a random step, and returns its kind and the pair that it was about.
    async fn step(&mut self) -> (&'static str, Pair) {
        let pair = (OWNERS[self.below(3)], CLIENTS[self.below(2)]);
        let lifetime = 3 + self.below(30) as i64;
        let shared = Shared {
            data: DATA_TYPES[self.below(2)],
            expires_at: (lifetime < 15).then(|| self.clock.after(lifetime)),
        };

        let kind = match self.below(22) {
            0..5 => self.grant(pair, shared).await,
            5..7 => self.revoke(pair).await,
            7 => self.erase(pair.0).await,
            8..11 => self.import_consent(pair, shared).await,
            11 => self.import_ending(pair).await,
            12..14 => self.back_up().await,
            14..16 if !self.backups.is_empty() => self.restore().await,
            16 => self.move_to_empty_database().await,
            17..20 if !self.exports.is_empty() => self.import_old_export().await,
            _ => self.export().await,
        };
        (kind, pair)
    }

    async fn grant(&mut self, pair: Pair, shared: Shared) -> &'static str {
        let terms = Terms {
            grantee: Grantee::Client(pair.1.into()),
            access: [(shared.data, Action::Read)].into_iter().collect(),
            expires_at: shared.expires_at,
            ..terms(pair.0)
        };
        grant(self.node.store(), terms).await;

        self.share(pair, shared);
        "grant"
    }

    async fn revoke(&mut self, pair: Pair) -> &'static str {
        let grantee = Grantee::Client(pair.1.into());
        let store = self.node.store();
        store
            .revoke_between(pair.0, &grantee, &Actor::default())
            .await
            .unwrap();

        self.shared.remove(&pair);
        "revoke"
    }

    async fn erase(&mut self, owner: &'static str) -> &'static str {
        self.node.store().erase(owner).await.unwrap();

        self.shared.retain(|pair, _| pair.0 != owner);
        self.erased.insert(owner);
        "erase"
    }

    /// The line is newer than all before it, but dated before its import.
    async fn import_consent(&mut self, pair: Pair, shared: Shared) -> &'static str {
        let created_at = self.clock.now() - SignedDuration::from_millis(500);
        let dates = json!({ "created_at": created_at, "expires_at": shared.expires_at });

        // A consent that has expired since that date is a later end, which the line must not follow.
        let previous_end = self
            .shared
            .get(&pair)
            .and_then(|previous| previous.expires_at);
        self.import_line(pair, shared.data, dates).await;

        if previous_end != Some(self.clock.now()) {
            self.share(pair, shared);
        }
        "import a consent"
    }

    async fn import_ending(&mut self, pair: Pair) -> &'static str {
        let ending = json!({ "created_at": self.clock.now(), "status": "revoked" });
        self.import_line(pair, "A", ending).await;

        self.shared.remove(&pair);
        "import an ending"
    }

    async fn import_line(&self, pair: Pair, data: &str, more: Value) {
        let line = json!({ "owner": pair.0, "grantee": { "client": pair.1 }, "access": { data: ["read"] } });
        let line: ImportLine = serde_json::from_value(merge(line, more)).unwrap();

        let mut file = Import::default();
        file.consents.push(line.into_imported().unwrap());
        self.node.store().import(file, |_| ()).await.unwrap();
    }

    async fn export(&mut self) -> &'static str {
        self.exports.push(export_text(self.node.store()).await);
        "export"
    }

    async fn import_old_export(&mut self) -> &'static str {
        let choice = self.below(self.exports.len());
        self.import(&self.exports[choice]).await;
        "import an old export"
    }

    async fn import(&self, lines: &[String]) {
        let imported = self.node.store().import(parse_export(lines), |_| ()).await;
        imported.unwrap_or_else(|error| panic!("{error} in {lines:#?}"));
    }

    async fn back_up(&mut self) -> &'static str {
        let backup = self.database.another().await;
        match backup.url.strip_prefix("sqlite:") {
            Some(path) => self.node.store().back_up(path.as_ref()).await.unwrap(),
            None => self.database.dump_into(&backup),
        }

        // The node that is registered in the copy would hold up the first change there for a lease.
        backup.run("DELETE FROM followers").await;
        self.backups.push(backup);
        "back up"
    }

    async fn restore(&mut self) -> &'static str {
        let choice = self.below(self.backups.len());
        let backup = self.backups.swap_remove(choice);
        self.continue_on(backup).await;
        "restore"
    }

    async fn move_to_empty_database(&mut self) -> &'static str {
        self.continue_on(self.database.another().await).await;
        "move"
    }

    /// Exports, switches to the other database, and imports there.
    async fn continue_on(&mut self, database: Database) {
        let latest = export_text(self.node.store()).await;
        self.node.stop().await;

        self.node = self.clock.start_node(&database).await;
        self.database = database;

        // The restored server may run its chores before the import, or not.
        if self.below(2) == 0 {
            self.node.store().expire_consents().await.unwrap();
        }
        self.import(&latest).await;
    }

    fn share(&mut self, pair: Pair, shared: Shared) {
        self.shared.insert(pair, shared);
        self.erased.remove(pair.0);
    }

    async fn assert_agrees(&self, context: &str) {
        for owner in OWNERS {
            for client in CLIENTS {
                let shared = self.shared.get(&(owner, client));
                let expected = shared
                    .filter(|shared| shared.expires_at.is_none_or(|end| self.clock.now() < end))
                    .map(|shared| shared.data);

                let allowed: Vec<_> = DATA_TYPES
                    .into_iter()
                    .filter(|data| {
                        let consent =
                            self.node
                                .consent(owner, Grantee::Client(client), data, Action::Read);
                        consent.unwrap().is_some()
                    })
                    .collect();
                assert_eq!(
                    allowed,
                    Vec::from_iter(expected),
                    "{owner} and {client}, {context}"
                );
            }
        }

        for owner in &self.erased {
            let log = search_log(self.node.store(), owner, &LogFilter::default()).await;
            assert_eq!(log, [], "the log of {owner}, {context}");
        }
    }
}
