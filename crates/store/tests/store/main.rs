//! The store, on both databases.
#![cfg(test)]

mod format;
mod import;
mod log;
mod model;
mod nodes;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use grantway_policy::{Action, Grantee, PolicyData};
use grantway_store::{Actor, Consent, Location, NewConsent, Node, Store, Terms};
use grantway_testkit::Database;
use jiff::Timestamp;

fn location(database: &Database) -> Location {
    Location::parse(&database.url, Path::new("")).unwrap()
}

async fn open(database: &Database) -> Store {
    Store::open(&location(database)).await.unwrap()
}

/// A clock that moves only when told, in seconds.
#[derive(Clone)]
struct Clock(Arc<AtomicI64>);

impl Clock {
    async fn with_store(database: &Database) -> (Self, Store) {
        let clock = Self(Arc::new(AtomicI64::new(1_800_000_000)));
        let reading = clock.clone();
        (
            clock,
            Store::open_with_clock(&location(database), Arc::new(move || reading.after(0)))
                .await
                .unwrap(),
        )
    }

    fn after(&self, seconds: i64) -> Timestamp {
        Timestamp::from_second(self.0.load(Ordering::SeqCst) + seconds).unwrap()
    }

    fn advance(&self, seconds: i64) {
        self.0.fetch_add(seconds, Ordering::SeqCst);
    }
}

/// The client `app` may read `A`.
fn terms(owner: &str) -> Terms {
    let access = [("A", Action::Read)].into_iter().collect();
    Terms {
        owner: owner.into(),
        grantee: Grantee::Client("app".into()),
        access,
        purpose: None,
        statement: None,
        expires_at: None,
    }
}

async fn grant(store: &Store, terms: Terms) -> Consent {
    store
        .grant(
            NewConsent {
                terms,
                scopes: Vec::new(),
            },
            &Actor::default(),
        )
        .await
        .unwrap()
}

/// Whether [`terms`] hold for this owner, if the node can tell.
fn shares(node: &Node, owner: &str) -> Option<bool> {
    node.consent(owner, Grantee::Client("app"), "A", Action::Read)
        .ok()
        .map(|id| id.is_some())
}
