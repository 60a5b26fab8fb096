//! How the cost of a decision and of `owners_query` grows with the number of consents, and the
//! cost of filtering with the size of the response.
#![allow(clippy::unwrap_used, reason = "a benchmark fails by panicking")]

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use grantway_config::{Diagnostics, Fields, Source};
use grantway_policy::{Account, Decision, DecisionInput, Identity, Policy};
use grantway_store::{Consent, ImportLine, View};
use jiff::Timestamp;
use serde_json::json;

/// The allocator that the binary uses.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The sizes take turns for this many rounds, so that a drift in the machine's speed favours none.
const ROUNDS: usize = 15;

const CLIENT: &str = "app";

const RULES: &str = "
data_types:
  Readings: { scope: 'data:read' }
routes:
  /households/:owner/**: { data: Readings, consent: owner }
  /homes/:owner/meters/:meter:
    data: Readings
    consent: owner
    resource: meter
    period: { from: { query: from }, until: { query: to } }
    allow_in_query: []
  /data:
    data: { item: /metaData/dataItemType }
    consent: { item: /metaData/ownerId }
    items: { response: '', id: /id }
  /readings:
    data: Readings
    consent: { item: /owner }
    allow_in_query: [page]
    items: { response: /results, keep: [/count], owners_query: owner__in }
";

fn policy() -> Policy {
    let root = Source::new("", RULES).parse(&|_| None).unwrap();
    let mut fields = Fields::of(&root).unwrap();
    Policy::load(&mut fields, &mut Diagnostics::default()).unwrap()
}

fn caller(client: &str) -> Identity {
    let mut caller = Identity::default();
    caller.account = Account::Service;
    caller.client = Some(client.into());
    caller.scopes = vec!["data:read".into()];
    caller
}

fn owner(number: usize) -> String {
    format!("household-{number:07}")
}

fn consent(owner: &str, client: &str) -> Consent {
    let line = json!({
        "owner": owner,
        "grantee": { "client": client },
        "access": { "Readings": ["read"] },
    });
    let line: ImportLine = serde_json::from_value(line).unwrap();
    line.into_consent().unwrap()
}

/// A view in which this many owners share their readings with [`CLIENT`].
fn view_with_consents(owners: usize) -> View {
    let mut view = View::default();
    for number in 0..owners {
        view.simulate(&consent(&owner(number), CLIENT));
    }
    view
}

struct DecisionCase {
    consents: usize,
    view: View,
    paths: Vec<String>,
}

impl DecisionCase {
    fn new(consents: usize) -> Self {
        const PATHS: usize = 1_000_000;
        const PRIME_STRIDE: usize = 7919;

        // Every owner comes up in turn, so that a large view never fits in the CPU's cache.
        let paths = (0..PATHS)
            .map(|number| owner(number * PRIME_STRIDE % consents))
            .map(|owner| format!("/households/{owner}/readings"))
            .collect();

        Self {
            consents,
            view: view_with_consents(consents),
            paths,
        }
    }
}

fn decide(criterion: &mut Criterion) {
    let policy = policy();
    let caller = caller(CLIENT);
    let cases = [1000, 1_000_000].map(DecisionCase::new);

    // Each round goes on with the paths where the previous one left off.
    let mut path_cycles = cases.each_ref().map(|case| case.paths.iter().cycle());

    let mut group = criterion.benchmark_group("consent");
    for round in 0..ROUNDS {
        for (case, paths) in cases.iter().zip(&mut path_cycles) {
            let data = case.view.at(Timestamp::now());
            let id = BenchmarkId::new(case.consents.to_string(), round);

            group.bench_function(id, |bencher| {
                bencher.iter(|| {
                    let path = black_box(paths.next().unwrap());
                    let routed = policy.route("GET", path).unwrap();
                    let input = DecisionInput::new(Some(&caller), &data);
                    routed.decide(input).unwrap()
                });
            });
        }
    }
}

/// Times one route under a whole consent, and under one that is narrowed to a period and to one
/// resource, or to a thousand.
fn narrowed(criterion: &mut Criterion) {
    const OWNERS: usize = 1000;
    const PRIME_STRIDE: usize = 7919;

    let policy = policy();
    let caller = caller(CLIENT);
    let whole = view_with_consents(OWNERS);

    for resources in [1, 1000] {
        let meter = |number: usize| format!("5713131{:011}", number % resources);
        let only = json!({ "Readings": {
            "resources": Vec::from_iter((0..resources).map(meter)),
            "from": "2025-01-01T00:00:00Z",
            "until": "2026-01-01T00:00:00Z",
        } });

        let mut narrow = View::default();
        for number in 0..OWNERS {
            let mut consent = consent(&owner(number), CLIENT);
            consent.terms.only = serde_json::from_value(only.clone()).unwrap();
            narrow.simulate(&consent);
        }

        let path = |number: usize| {
            let meter = meter(number * PRIME_STRIDE);
            let period = "from=2025-03-01T00:00:00Z&to=2025-03-31T23:59:59Z";
            format!("/homes/{}/meters/{meter}?{period}", owner(number % OWNERS))
        };
        let paths: Vec<_> = (0..OWNERS).map(path).collect();

        let mut group = criterion.benchmark_group(format!("narrowed_{resources}"));
        for round in 0..ROUNDS {
            for (size, view) in [(0, &whole), (resources, &narrow)] {
                let data = view.at(Timestamp::now());
                let mut paths = paths.iter().cycle();

                group.bench_function(BenchmarkId::new(size.to_string(), round), |bencher| {
                    bencher.iter(|| {
                        let routed = policy
                            .route("GET", black_box(paths.next().unwrap()))
                            .unwrap();
                        routed
                            .decide(DecisionInput::new(Some(&caller), &data))
                            .unwrap()
                    });
                });
            }
        }
    }
}

const CONSENTS_PER_GRANTEE: usize = 200;

struct OwnersQueryCase {
    consents: usize,
    view: View,
    grantees: Vec<Identity>,
}

impl OwnersQueryCase {
    fn new(consents: usize) -> Self {
        let clients: Vec<_> = (0..consents / CONSENTS_PER_GRANTEE)
            .map(|number| format!("app-{number:04}"))
            .collect();

        // The grantees take turns, so that no one's consents lie side by side in memory.
        let mut view = View::with_grantee_index();
        for (number, client) in (0..consents).zip(clients.iter().cycle()) {
            view.simulate(&consent(&owner(number), client));
        }

        Self {
            consents,
            view,
            grantees: clients.iter().map(|client| caller(client)).collect(),
        }
    }
}

/// Guards against measuring a decision that builds no filter, or only a part of one.
fn assert_names_every_owner(decision: Decision) {
    let filter = match decision {
        Decision::NeedsResponse(so_far) => so_far.owners_filter,
        _ => None,
    };
    let named = filter.map_or(0, |filter| filter.owners().len());
    assert_eq!(named, CONSENTS_PER_GRANTEE, "owners in the query");
}

/// Times one grantee that asks again and again, as a client that pages does. Then times all the
/// grantees in turn, whose consents in a large view are never in the CPU's cache.
fn owners_query(criterion: &mut Criterion) {
    let cases = [1000, 1_000_000].map(OwnersQueryCase::new);

    time_owners_query(criterion, "owners_query", &cases, 1);
    time_owners_query(criterion, "owners_query_in_turn", &cases, usize::MAX);
}

fn time_owners_query(
    criterion: &mut Criterion,
    name: &str,
    cases: &[OwnersQueryCase; 2],
    max_grantees: usize,
) {
    let policy = policy();
    let routed = policy.route("GET", "/readings?page=2").unwrap();

    // Each round goes on with the grantees where the previous one left off.
    let mut grantee_cycles = cases
        .each_ref()
        .map(|case| case.grantees.iter().take(max_grantees).cycle());

    let mut group = criterion.benchmark_group(name);
    for round in 0..ROUNDS {
        for (case, grantees) in cases.iter().zip(&mut grantee_cycles) {
            let data = case.view.at(Timestamp::now());
            let mut decide_next = || {
                let grantee = black_box(grantees.next().unwrap());
                let input = DecisionInput::new(Some(grantee), &data);
                routed.decide(input).unwrap()
            };
            assert_names_every_owner(decide_next());

            let id = BenchmarkId::new(case.consents.to_string(), round);
            group.bench_function(id, |bencher| bencher.iter(&mut decide_next));
        }
    }
}

/// The items of a response belong to this many owners, half of whom share with the caller.
const ITEM_OWNERS: usize = 1000;

struct FilterCase {
    megabytes: usize,
    items: usize,
    response: String,
}

impl FilterCase {
    fn new(megabytes: usize) -> Self {
        let bytes_per_item = item(0).len() + ",".len();
        let items: Vec<_> = (0..(megabytes * 1_000_000).div_ceil(bytes_per_item))
            .map(item)
            .collect();

        Self {
            megabytes,
            items: items.len(),
            response: format!("[{}]", items.join(",")),
        }
    }

    /// Guards against measuring a refusal, or a filter that keeps all or nothing.
    fn assert_keeps_about_half(&self, decision: Decision) {
        let kept = match decision {
            Decision::Allowed(allowed) => allowed.filtered.unwrap().kept.len(),
            _ => 0,
        };
        assert!(
            kept.abs_diff(self.items / 2) < self.items / 10,
            "the filter kept {kept} of {} items",
            self.items
        );
    }
}

fn item(number: usize) -> String {
    let item = json!({
        "id": format!("{number:024}"),
        "metaData": {
            "dataItemType": "Readings",
            "ownerId": owner(number * 7 % ITEM_OWNERS),
            "providerId": "meter-operator",
            "createdAt": "2030-01-31T12:00:00Z",
        },
        "data": {
            "unit": "kWh",
            "quality": "measured",
            "values": [0.412, 0.398, 0.377, 0.405, 0.511, 0.634, 0.702, 0.655],
        },
    });
    item.to_string()
}

fn filter(criterion: &mut Criterion) {
    let policy = policy();
    let caller = caller(CLIENT);
    let view = view_with_consents(ITEM_OWNERS / 2);
    let data = view.at(Timestamp::now());
    let routed = policy.route("GET", "/data").unwrap();
    let cases = [1, 10].map(FilterCase::new);

    let mut group = criterion.benchmark_group("filter");
    for round in 0..ROUNDS {
        for case in &cases {
            let mut input = DecisionInput::new(Some(&caller), &data);
            input.response = Some(case.response.as_bytes());
            case.assert_keeps_about_half(routed.decide(input).unwrap());

            let id = BenchmarkId::new(case.megabytes.to_string(), round);
            group.bench_function(id, |bencher| {
                bencher.iter(|| routed.decide(black_box(input)).unwrap());
            });
        }
    }
}

criterion_group!(benches, decide, narrowed, owners_query, filter);
criterion_main!(benches);
