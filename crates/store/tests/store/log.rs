//! The access log.

use std::time::Duration;

use futures_util::future::join_all;
use grantway_config::{Diagnostics, Fields, Source};
use grantway_policy::{AccessRecord, Account, Action, Decision, DecisionInput, Identity, Policy};
use grantway_store::{Event, LogFilter, Node, RequestInfo, Store, Terms};
use grantway_testkit::{Database, on_both_databases};

use crate::{Clock, grant, open, shares, terms};

fn app() -> Identity {
    let mut caller = Identity::default();
    (caller.account, caller.client) = (Account::Service, Some("app".into()));
    caller
}

/// What reading the owner's data uses, or would need.
pub fn used(node: &Node, owner: &str) -> AccessRecord {
    let root = Source::new(
        "",
        "data_types: { A: {} }\nroutes: { /:o: { data: A, consent: o } }",
    )
    .parse(&|_| None)
    .unwrap();
    let policy =
        Policy::load(&mut Fields::of(&root).unwrap(), &mut Diagnostics::default()).unwrap();
    match policy
        .route("GET", &format!("/{owner}"))
        .unwrap()
        .decide(DecisionInput::new(Some(&app()), node))
    {
        Ok(Decision::Allowed(mut allowed)) => allowed.records.remove(0),
        other => other.unwrap_err().missing_consent.unwrap().0,
    }
}

fn visit(caller: &Identity) -> RequestInfo<'_> {
    RequestInfo {
        caller,
        action: Action::Read,
        method: "GET",
        path: "/'; DROP TABLE access_log; --\0",
    }
}

async fn events(store: &Store, owner: &str) -> Vec<(Event, i64)> {
    store
        .access_log(owner, &LogFilter::default(), None, 1000)
        .await
        .unwrap()
        .map(|entry| (entry.event, entry.count))
        .items
}

async fn pages_hold_each_of_an_owners_records_once(database: Database) {
    let (store, caller) = (open(&database).await, app());
    let node = Node::start(store.clone()).await.unwrap();
    let (consent, _) = (
        grant(&store, terms("ann")).await,
        grant(&store, terms("bob")).await,
    );
    let uses = [used(&node, "ann"), used(&node, "bob")];
    assert!(
        join_all((0..150).map(|_| node.record(visit(&caller), &uses)))
            .await
            .iter()
            .all(Result::is_ok)
    );
    let (filter, mut seen, mut next) = (
        LogFilter {
            events: vec![Event::Read],
            ..LogFilter::default()
        },
        Vec::new(),
        None,
    );
    for is_last in [false, false, true] {
        let page = store.access_log("ann", &filter, next, 50).await.unwrap();
        assert_eq!(page.next.is_none(), is_last);
        assert!(
            page.items
                .iter()
                .all(|entry| entry.owner == "ann" && entry.consent.as_ref() == Some(&consent.id))
        );
        next = page.next;
        seen.extend(page.items.iter().map(|entry| entry.id));
    }
    assert!(seen.len() == 150 && seen.is_sorted_by(|a, b| a > b));
}

async fn refusals_are_counted_and_cannot_flood(database: Database) {
    let ((clock, store), caller) = (Clock::with_store(&database).await, app());
    let node = Node::start(store.clone()).await.unwrap();
    for (seconds, times) in [(0, 3), (60, 2), (3600, 1)] {
        clock.advance(seconds);
        (0..times).for_each(|_| node.count_refusal(visit(&caller), &used(&node, "ann")));
        node.flush().await.unwrap();
    }
    assert_eq!(
        events(&store, "ann").await,
        [(Event::Refused, 1), (Event::Refused, 5)]
    );
    (0..500).for_each(|number| {
        node.count_refusal(visit(&caller), &used(&node, &format!("nobody-{number}")))
    });
    node.flush().await.unwrap();
    assert_eq!(
        database.number("SELECT count(*) FROM access_log").await,
        101
    );
}

async fn expiry_is_logged_and_retention_prunes(database: Database) {
    let (clock, store) = Clock::with_store(&database).await;
    grant(&store, terms("ann")).await;
    clock.advance(1000);
    grant(
        &store,
        Terms {
            expires_at: Some(clock.after(10)),
            ..terms("ann")
        },
    )
    .await;
    clock.advance(10);
    store.expire_consents().await.unwrap();
    store.prune_changes().await.unwrap();
    let all = [
        Event::Expired,
        Event::Granted,
        Event::Replaced,
        Event::Granted,
    ]
    .map(|event| (event, 1));
    assert_eq!(events(&store, "ann").await, all);
    store
        .prune_access_log(Duration::from_secs(10))
        .await
        .unwrap();
    assert_eq!(events(&store, "ann").await, all[..3]);
    assert_eq!(database.number("SELECT count(*) FROM changes").await, 2);
}

async fn erasing_leaves_nothing_of_the_owner_and_all_of_the_others(database: Database) {
    let store = open(&database).await;
    let node = Node::start(store.clone()).await.unwrap();
    for owner in ["ann-to-forget", "bob"] {
        store
            .ask(terms(owner), Default::default(), true)
            .await
            .unwrap();
        grant(&store, terms(owner)).await;
    }
    let erased = store.erase("ann-to-forget").await.unwrap();
    assert_eq!(
        (erased.consents, erased.requests, erased.log_records),
        (1, 1, 2)
    );
    assert_eq!(
        (
            shares(&node, "ann-to-forget"),
            shares(&node, "bob"),
            events(&store, "bob").await.len()
        ),
        (Some(false), Some(true), 2)
    );
    node.stop().await;
    if let Some(path) = database.url.strip_prefix("sqlite:") {
        assert!(!String::from_utf8_lossy(&std::fs::read(path).unwrap()).contains("to-forget"));
    }
}

async fn uses_are_the_same_before_and_after_they_are_summed_up(database: Database) {
    let ((clock, store), caller) = (Clock::with_store(&database).await, app());
    let node = Node::start(store.clone()).await.unwrap();
    let edges = [0, 3600, 7200, 14_400].map(|seconds| clock.after(seconds));
    for owner in ["ann", "bob"] {
        grant(&store, terms(owner)).await;
    }
    let scale = if database.is_sqlite() { 8 } else { 1 };
    for (seconds, owner, times) in [
        (0, "ann", 2500),
        (7199, "ann", 3000),
        (1, "ann", 7),
        (0, "bob", 3000),
        (7200, "ann", 1),
    ] {
        clock.advance(seconds);
        node.record(
            visit(&caller),
            &vec![used(&node, owner); times * scale as usize],
        )
        .await
        .unwrap();
    }
    node.count_refusal(visit(&caller), &used(&node, "ann"));
    node.flush().await.unwrap();
    let app = terms("ann").grantee;
    for _is_summed_up in [false, true] {
        assert_eq!(
            store.uses("ann", &edges).await.unwrap(),
            [(app.clone(), vec![2500 * scale, 3000 * scale, 7 * scale])].into()
        );
        assert_eq!(store.last_uses("ann").await.unwrap()[&app], edges[3]);
        assert_eq!(store.last_uses("bob").await.unwrap()[&app], edges[2]);
        assert!(
            join_all([store.aggregate_usage(), store.aggregate_usage()])
                .await
                .iter()
                .all(Result::is_ok)
        );
    }
    assert_eq!(database.number("SELECT count(*) FROM use_by_hour").await, 4);
    store.erase("bob").await.unwrap();
    store
        .prune_access_log(Duration::from_secs(10_800))
        .await
        .unwrap();
    assert_eq!(
        store.uses("ann", &edges).await.unwrap()[&app],
        [0, 3000 * scale, 7 * scale]
    );
    assert_eq!(database.number("SELECT count(*) FROM use_by_hour").await, 2);
}

async fn a_search_finds_the_same_on_both_sides_of_what_has_been_taken_in(database: Database) {
    let ((clock, store), caller) = (Clock::with_store(&database).await, app());
    let node = Node::start(store.clone()).await.unwrap();
    grant(&store, terms("bob")).await;
    let refuse = async || {
        node.count_refusal(visit(&caller), &used(&node, "ann"));
        node.flush().await.unwrap();
    };
    refuse().await;
    node.record(visit(&caller), &vec![used(&node, "bob"); 32_010])
        .await
        .unwrap();
    clock.advance(3599);
    store.aggregate_usage().await.unwrap();
    assert!(database.number("SELECT counted FROM state").await > 2);
    refuse().await;
    grant(&store, terms("ann")).await;
    node.stop().await;

    let finds_all = async |store: &Store| {
        for (since, expected) in [
            (0, &[(Event::Granted, 1), (Event::Refused, 2)][..]),
            (1, &[]),
        ] {
            let filter = LogFilter {
                since: Some(clock.after(since)),
                ..LogFilter::default()
            };
            let page = store.access_log("ann", &filter, None, 9).await.unwrap();
            assert_eq!(page.map(|entry| (entry.event, entry.count)).items, expected);
        }
        let newest = store
            .access_log("bob", &LogFilter::default(), None, 1)
            .await
            .unwrap()
            .items[0]
            .id;
        let page = store
            .access_log("bob", &LogFilter::default(), Some(newest), 50)
            .await
            .unwrap();
        assert_eq!(
            page.map(|entry| entry.id).items,
            Vec::from_iter((newest - 50..newest).rev())
        );
    };
    finds_all(&open(&database).await).await;
    if database.is_sqlite() {
        let as_format_3 =
            "DROP VIEW owners_log; DROP TRIGGER log_by_owner_follows; DROP TABLE log_by_owner;
                           CREATE INDEX access_log_by_owner ON access_log (owner, n);
                           DELETE FROM _sqlx_migrations WHERE version = 4";
        database.run(as_format_3).await;
    }
    let store = open(&database).await;
    finds_all(&store).await;
    assert_eq!(store.erase("bob").await.unwrap().log_records, 32_011);
    if database.is_sqlite() {
        assert_eq!(
            database.texts("SELECT owner FROM log_by_owner").await,
            ["ann"]
        );
    }
}

on_both_databases!(
    a_search_finds_the_same_on_both_sides_of_what_has_been_taken_in,
    uses_are_the_same_before_and_after_they_are_summed_up,
    pages_hold_each_of_an_owners_records_once,
    refusals_are_counted_and_cannot_flood,
    expiry_is_logged_and_retention_prunes,
    erasing_leaves_nothing_of_the_owner_and_all_of_the_others,
);
