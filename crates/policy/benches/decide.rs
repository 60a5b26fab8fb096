//! What one decision costs, from the raw path to the verdict, as the number of routes grows.
#![allow(clippy::unwrap_used, reason = "a benchmark fails by panicking")]

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use grantway_config::{Diagnostics, Fields, Source};
use grantway_policy::{DecisionInput, Identity, Policy};

/// As in the binary.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The sizes take turns, so that a drift in the machine's speed favours neither.
const ROUNDS: usize = 15;

fn load(text: &str) -> Policy {
    let root = Source::new("", text).parse(&|_| None).unwrap();
    Policy::load(&mut Fields::of(&root).unwrap(), &mut Diagnostics::default()).unwrap()
}

fn decide(criterion: &mut Criterion) {
    let mut caller = Identity::default();
    caller.subject = Some("alice".into());
    caller.scopes = ["openid", "profile", "data:read"].map(Into::into).into();
    let mut cases = [10, 10_000].map(|count| {
        let prefix = |n: usize| format!("/api/service-{:03}/resource-{:03}", n / 100, n % 100);
        let route = |n| {
            format!(
                "  {}/:user/**: {{ id: user, scope: 'data:read' }}\n",
                prefix(n)
            )
        };
        let policy = load(&format!(
            "routes:\n{}",
            (0..count).map(route).collect::<String>()
        ));
        // The same number of paths each time, spread over all routes, so that the larger table also misses the CPU's cache.
        let paths: Vec<_> = (0..1000)
            .map(|n| format!("{}/alice/items/7", prefix(n * 7919 % count)))
            .collect();
        (count, policy, paths, (0..1000).cycle())
    });
    let mut group = criterion.benchmark_group("decide");
    for round in 0..ROUNDS {
        for (count, policy, paths, turns) in &mut cases {
            group.bench_function(BenchmarkId::new(count.to_string(), round), |bencher| {
                bencher.iter(|| {
                    policy
                        .route(
                            "GET",
                            black_box(paths.get::<usize>(turns.next().unwrap()).unwrap()),
                        )
                        .unwrap()
                        .decide(DecisionInput::new(Some(&caller), &()))
                        .unwrap()
                });
            });
        }
    }
}

criterion_group!(benches, decide);
criterion_main!(benches);
