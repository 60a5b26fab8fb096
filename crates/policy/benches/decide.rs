//! How the cost of a decision, routing included, grows with the number of routes.
#![allow(clippy::unwrap_used, reason = "a benchmark fails by panicking")]

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use grantway_config::{Diagnostics, Fields, Source};
use grantway_policy::{DecisionInput, Identity, Policy};

/// The allocator that the binary uses.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The sizes take turns for this many rounds, so that a drift in the machine's speed favours none.
const ROUNDS: usize = 15;

/// How the routes name their owner.
#[derive(Clone, Copy)]
enum Shape {
    Whole,
    /// All routes branch at one segment, as in an OData service.
    Partial,
}

impl Shape {
    /// The start of a route, or of a path if `owner` is a value.
    fn prefix(self, number: usize, owner: &str) -> String {
        let service = number / 100;
        let resource = number % 100;

        match self {
            Self::Whole => format!("/api/service-{service:03}/resource-{resource:03}/{owner}"),
            Self::Partial => format!("/api/odata/Entity{number}({owner})"),
        }
    }
}

fn policy_with_routes(routes: usize, shape: Shape) -> Policy {
    let mut rules = String::from("routes:\n");
    for number in 0..routes {
        let prefix = shape.prefix(number, ":user");
        let route = format!("  {prefix}/**: {{ id: user, scope: 'data:read' }}\n");
        rules.push_str(&route);
    }

    let root = Source::new("", &rules).parse(&|_| None).unwrap();
    let mut fields = Fields::of(&root).unwrap();
    Policy::load(&mut fields, &mut Diagnostics::default()).unwrap()
}

fn caller() -> Identity {
    let mut caller = Identity::default();
    caller.subject = Some("alice".into());
    caller.scopes = vec!["openid".into(), "profile".into(), "data:read".into()];
    caller
}

struct Case {
    routes: usize,
    policy: Policy,
    paths: Vec<String>,
}

impl Case {
    fn new(routes: usize, shape: Shape) -> Self {
        const PATHS: usize = 1000;
        const PRIME_STRIDE: usize = 7919;

        // The paths are spread over all routes, so that a large table also misses the CPU's cache.
        let paths = (0..PATHS)
            .map(|number| shape.prefix(number * PRIME_STRIDE % routes, "alice"))
            .map(|prefix| format!("{prefix}/items/7"))
            .collect();

        Self {
            routes,
            policy: policy_with_routes(routes, shape),
            paths,
        }
    }
}

fn decide(criterion: &mut Criterion) {
    compare_sizes(criterion, "decide", Shape::Whole);
    compare_sizes(criterion, "partial", Shape::Partial);
}

fn compare_sizes(criterion: &mut Criterion, name: &str, shape: Shape) {
    let caller = caller();
    let cases = [10, 10_000].map(|routes| Case::new(routes, shape));

    // Each round goes on with the paths where the previous one left off.
    let mut path_cycles = cases.each_ref().map(|case| case.paths.iter().cycle());

    let mut group = criterion.benchmark_group(name);
    for round in 0..ROUNDS {
        for (case, paths) in cases.iter().zip(&mut path_cycles) {
            let id = BenchmarkId::new(case.routes.to_string(), round);

            group.bench_function(id, |bencher| {
                bencher.iter(|| {
                    let path = black_box(paths.next().unwrap());
                    let routed = case.policy.route("GET", path).unwrap();
                    let input = DecisionInput::new(Some(&caller), &());
                    routed.decide(input).unwrap()
                });
            });
        }
    }
}

criterion_group!(benches, decide);
criterion_main!(benches);
