//! What a decision costs as consents grow, and what filtering costs as a list does.
#![allow(clippy::unwrap_used, reason = "a benchmark fails by panicking")]

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use grantway_config::{Diagnostics, Fields, Source};
use grantway_policy::{Account, Decision, DecisionInput, Identity, Policy};
use grantway_store::{ImportLine, View};
use jiff::Timestamp;
use serde_json::json;

/// As in the binary.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The sizes take turns, so that a drift in the machine's speed favours neither.
const ROUNDS: usize = 15;

const RULES: &str = "data_types: { Readings: { scope: 'data:read' } }
routes:
  /households/:owner/**: { data: Readings, consent: owner }
  /data: { data: { item: /metaData/dataItemType }, consent: { item: /metaData/ownerId }, items: { response: '', id: /id } }";

fn owner(number: usize) -> String {
    format!("household-{number:07}")
}

/// The rules, a service, and a view in which so many owners share with it.
fn set_up(owners: usize) -> (Policy, Identity, View) {
    let root = Source::new("", RULES).parse(&|_| None).unwrap();
    let policy =
        Policy::load(&mut Fields::of(&root).unwrap(), &mut Diagnostics::default()).unwrap();
    let mut caller = Identity::default();
    (caller.account, caller.client, caller.scopes) = (
        Account::Service,
        Some("app".into()),
        vec!["data:read".into()],
    );
    let mut view = View::default();
    for number in 0..owners {
        let line = json!({ "owner": owner(number), "grantee": { "client": "app" }, "access": { "Readings": ["read"] } });
        view.simulate(
            &serde_json::from_value::<ImportLine>(line)
                .unwrap()
                .into_consent()
                .unwrap(),
        );
    }
    (policy, caller, view)
}

fn decide(criterion: &mut Criterion) {
    const PATHS: usize = 1_000_000;
    let mut cases = [1000, 1_000_000].map(|count| {
        // Every owner comes up in turn, so the larger view never fits in the CPU's cache.
        let paths: Vec<_> = (0..PATHS)
            .map(|n| format!("/households/{}/readings", owner(n * 7919 % count)))
            .collect();
        (count, set_up(count), paths, (0..PATHS).cycle())
    });
    let mut group = criterion.benchmark_group("consent");
    for round in 0..ROUNDS {
        for (count, (policy, caller, view), paths, turns) in &mut cases {
            let facts = view.at(Timestamp::now());
            group.bench_function(BenchmarkId::new(count.to_string(), round), |bencher| {
                bencher.iter(|| {
                    policy
                        .route("GET", black_box(paths.get(turns.next().unwrap()).unwrap()))
                        .unwrap()
                        .decide(DecisionInput::new(Some(caller), &facts))
                        .unwrap()
                });
            });
        }
    }
}

fn filter(criterion: &mut Criterion) {
    let (policy, caller, view) = set_up(500);
    let (facts, routed) = (
        view.at(Timestamp::now()),
        policy.route("GET", "/data").unwrap(),
    );
    let replies = [1, 10].map(|megabytes| {
        // 1,000 owners in turn, of whom half share.
        let item = |n: usize| {
            let meta = json!({ "dataItemType": "Readings", "ownerId": owner(n * 7 % 1000), "providerId": "meter-operator", "createdAt": "2030-01-31T12:00:00Z" });
            let data = json!({ "unit": "kWh", "quality": "measured", "values": [0.412, 0.398, 0.377, 0.405, 0.511, 0.634, 0.702, 0.655] });
            json!({ "id": format!("{n:024}"), "metaData": meta, "data": data }).to_string()
        };
        let count = (megabytes * 1_000_000_usize).div_ceil(item(0).len() + 1);
        (megabytes, count, format!("[{}]", (0..count).map(item).collect::<Vec<_>>().join(",")))
    });
    let mut group = criterion.benchmark_group("filter");
    for (round, (megabytes, count, reply)) in
        (0..ROUNDS).flat_map(|round| replies.each_ref().map(|case| (round, case)))
    {
        let mut question = DecisionInput::new(Some(&caller), &facts);
        question.response = Some(reply.as_bytes());
        assert!(
            matches!(routed.decide(question), Ok(Decision::Allowed(allowed)) if allowed.records.len().abs_diff(count / 2) < count / 10)
        );
        group.bench_function(BenchmarkId::new(megabytes.to_string(), round), |bencher| {
            bencher.iter(|| routed.decide(black_box(question)).unwrap())
        });
    }
}

criterion_group!(benches, decide, filter);
criterion_main!(benches);
