//! Three nodes and a PostgreSQL with a standby run under load while faults are injected. A checker
//! then compares what the clients saw with the guarantees.
//!
//! Environment variables:
//! - `FAULTS`: how many faults to inject.
//! - `SEED`: determines their order, their victims and their durations.
//! - `HISTORY`: a file to keep the history in.

mod checker;
mod cluster;
mod history;
mod listeners;
mod load;
mod rights;
mod streams;

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

use serde_json::json;

use self::cluster::{Cluster, Fault, NODE_COUNT};
use self::history::{Event, History};
use self::listeners::FeedReader;
use self::load::Load;
use crate::harness::Folder;

/// Most of these outlast a node's lease, and one does not.
const FAULT_DURATIONS_MS: [u64; 4] = [500, 3500, 4000, 5000];

fn env_number(name: &str, default: u64) -> u64 {
    match std::env::var(name) {
        Ok(value) => value.parse().unwrap(),
        Err(_) => default,
    }
}

/// A pseudo-random number that depends only on `SEED` and `key`.
fn seeded_random(key: impl Hash) -> usize {
    let mut hasher = DefaultHasher::new();
    (env_number("SEED", 1), key).hash(&mut hasher);
    hasher.finish() as usize
}

/// Faults come in rounds, each of which has every kind once, in a shuffled order.
fn nth_fault(number: usize) -> Fault {
    let round = number / Fault::ALL.len();
    let mut shuffled = Fault::ALL;
    shuffled.sort_by_key(|fault| seeded_random((round, fault.name())));

    shuffled[number % shuffled.len()]
}

async fn inject_faults(cluster: &mut Cluster, load: &Load, history: &History) {
    let count = env_number("FAULTS", Fault::ALL.len() as u64) as usize;

    for number in 0..count {
        let fault = nth_fault(number);
        let victim = seeded_random((number, "victim")) % NODE_COUNT;
        let duration_index = seeded_random((number, "length")) % FAULT_DURATIONS_MS.len();
        let duration = Duration::from_millis(FAULT_DURATIONS_MS[duration_index]);
        load.wait_for_revocations(10).await;

        let start = history.now();
        cluster.inject(fault, victim, duration).await;
        history.record(Event::Fault {
            name: fault.name().into(),
            node: victim,
            start,
            end: history.now(),
        });

        // One time in four, the next fault comes before the cluster has recovered.
        if !seeded_random((number, "pause")).is_multiple_of(4) {
            load.wait_for_recovery(&cluster.nodes).await;
        }
    }
    load.wait_for_recovery(&cluster.nodes).await;
}

/// Writes the history to a file and reads it back, so that what is checked is what is kept.
fn save_and_reload(history: &History) -> Vec<Event> {
    let temporary = Folder::new();
    let path = match std::env::var_os("HISTORY") {
        Some(path) => path.into(),
        None => temporary.path("history.jsonl"),
    };

    std::fs::write(&path, history.to_json_lines()).unwrap();
    history::parse(&std::fs::read_to_string(path).unwrap())
}

fn count_by_category(events: &[Event]) -> BTreeMap<String, usize> {
    let mut counts = BTreeMap::new();
    for event in events {
        *counts.entry(event.category()).or_default() += 1;
    }
    counts
}

fn slowest_recovery(events: &[Event]) -> Duration {
    let durations = events.iter().filter_map(|event| match event {
        Event::Recovery(recovery) => Some(recovery.duration()),
        _ => None,
    });
    durations.max().unwrap()
}

fn assert_every_case_occurred(counts: &BTreeMap<String, usize>) {
    let mut cases = vec![
        "changes without an answer".to_owned(),
        "streams: Download".into(),
        "streams: WebSocketToClient".into(),
        "streams: WebSocketToUpstream".into(),
    ];
    for kind in ["consent", "role", "client"] {
        for outcome in ["closed", "allowed", "refused"] {
            cases.push(format!("{kind} {outcome}"));
        }
    }

    for case in cases {
        assert!(
            counts.contains_key(&case),
            "the run proves nothing without any `{case}`"
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Debian's PostgreSQL; scripts/test runs it"]
async fn the_promises_hold_whatever_breaks() {
    let history = Arc::new(History::new());
    let mut cluster = Cluster::start(&history).await;
    let load = Load::start(&cluster.nodes, history.clone());
    let feed = FeedReader::start(&cluster.nodes);

    inject_faults(&mut cluster, &load, &history).await;
    load.finish().await;
    listeners::record(
        &cluster.webhook,
        feed,
        cluster.stored_events().await,
        &history,
    )
    .await;
    cluster.record_final_state(&history).await;

    let events = save_and_reload(&history);
    let counts = count_by_category(&events);
    println!("{:#}\nin {} s", json!(counts), history.now() / 1_000_000);
    println!(
        "the slowest recovery took {:.1?}",
        slowest_recovery(&events)
    );

    let violations = checker::check(&events);
    assert!(
        violations.is_empty(),
        "{} violations, starting with:\n{:#?}",
        violations.len(),
        &violations[..violations.len().min(20)]
    );
    assert_eq!(listeners::check(&events), Vec::<String>::new());
    assert_every_case_occurred(&counts);
    checker::assert_detects_tampering(&events);
    listeners::assert_detects_tampering(&events);
}
