//! The compiled router against a naive one, over random routes and paths.

use grantway_policy::{KnownHead, Policy};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestCaseResult;

use crate::{outcome, policy, seeded};

type Segments = Vec<&'static str>;

fn routes() -> impl Strategy<Value = Vec<Segments>> {
    let route = (
        prop::collection::vec(select(&["as", "bk", "c", "*", "as({})", "{}:bk"][..]), 0..4),
        any::<bool>(),
    );
    let route = route.prop_map(|(segments, rest)| {
        segments
            .into_iter()
            .chain(rest.then_some("**"))
            .collect::<Segments>()
    });
    prop::collection::btree_set(route, 1..12)
        .prop_map(Vec::from_iter)
        .prop_shuffle()
}

fn path() -> impl Strategy<Value = Segments> {
    prop::collection::vec(select(&["as", "bk", "c", "d", "as(c)", "c:bk"][..]), 0..5)
}

/// Each `{}` gets a name of its own.
fn route_key(route: &[&str]) -> String {
    let named = route
        .iter()
        .enumerate()
        .map(|(index, segment)| segment.replace("{}", &format!("{{p{index}}}")));
    format!("/{}", Vec::from_iter(named).join("/"))
}

fn fits(own: &str, given: &str) -> bool {
    match own.split_once("{}") {
        Some((prefix, suffix)) => given.starts_with(prefix) && given.ends_with(suffix),
        None => own == given || own == "*",
    }
}

fn compile(routes: &[Segments], settings: &str) -> Policy {
    let lines: String = routes
        .iter()
        .map(|route| format!("  '{}': {{ {settings} }}\n", route_key(route)))
        .collect();
    policy(&format!("routes:\n{lines}"))
}

/// The route, or the denial's code.
fn compiled(policy: &Policy, path: &str) -> String {
    policy.route("GET", path).map_or_else(
        |denial| denial.code.as_str().into(),
        |routed| routed.endpoint().route().to_string(),
    )
}

fn matches(route: &[&str], path: &[&str]) -> bool {
    match (route, path) {
        (["**"], _) | ([], []) => true,
        ([own, route @ ..], [given, path @ ..]) => fits(own, given) && matches(route, path),
        _ => false,
    }
}

/// Tries every route, and keeps the most specific.
fn naive(routes: &[Segments], path: &[&str]) -> String {
    let generality = |route: &&Segments| {
        route
            .iter()
            .map(|segment| 2 * segment.matches('*').count() + segment.matches("{}").count())
            .collect::<Vec<_>>()
    };
    let best = routes
        .iter()
        .filter(|route| matches(route, path))
        .min_by_key(generality);
    best.map_or("no_route".into(), |route| route_key(route))
}

/// Writes a path so that some backend would still take it for the plain one.
///
/// Each number picks a trick for one segment.
fn respell(path: &[&str], tricks: &[usize]) -> String {
    let escaped = |segment: &str| {
        segment
            .bytes()
            .map(|byte| format!("%{byte:02X}"))
            .collect::<String>()
    };
    let spell = |(segment, trick): (&&str, &usize)| match trick {
        0 => format!("/{}", escaped(segment)),
        1 => format!("/{}", segment.to_uppercase()),
        2 => format!("/{}", escaped(&segment.to_uppercase())),
        3 => format!(
            "/{}",
            escaped(&segment.replace('s', "ſ").replace('k', "\u{212a}"))
        ),
        4 => format!("//{segment}"),
        5 => format!("/./{segment}"),
        6 => format!("/x/%2e%2E/{segment}"),
        7 => format!("/x/..;/{segment}"),
        8 => format!("/x\\..\\{segment}"),
        9 => format!("/{segment}%00"),
        10 => format!("/{segment}%20"),
        11 => format!("/{segment}."),
        12 => format!("/{segment};v=1"),
        13 => format!("%2F{segment}"),
        14 => format!("/;v/{segment}"),
        _ => format!("/{segment}"),
    };
    let spelt: String = path.iter().zip(tricks).map(spell).collect();
    let end = if tricks.last().is_some_and(|trick| trick % 2 == 0) && !spelt.is_empty() {
        "/"
    } else {
        ""
    };
    format!("/{}{end}", spelt.strip_prefix('/').unwrap_or(&spelt))
}

fn tricks(range: std::ops::Range<usize>) -> impl Strategy<Value = Vec<usize>> {
    prop::collection::vec(prop_oneof![range, Just(99)], 6)
}

/// Plain paths, each with tricks to spell it by.
fn spelt_paths(
    range: std::ops::Range<usize>,
) -> impl Strategy<Value = Vec<(Segments, Vec<usize>)>> {
    prop::collection::vec((path(), tricks(range)), 30)
}

/// Each spelling must reach its plain form's route, or be refused.
fn check_spellings(
    routes: &[Segments],
    settings: &str,
    paths: &[(Segments, Vec<usize>)],
) -> TestCaseResult {
    let policy = compile(routes, settings);

    for (path, tricks) in paths {
        let spelt = respell(path, tricks);
        let reached = compiled(&policy, &spelt);

        let is_fair = reached == naive(routes, path) || reached == "ambiguous_path";
        prop_assert!(is_fair, "{spelt} reached {reached}");
    }

    Ok(())
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn the_router_agrees_with_the_reference(
        routes in routes(),
        paths in prop::collection::vec(path(), 30),
    ) {
        let policy = compile(&routes, "");

        for path in paths {
            let reached = compiled(&policy, &format!("/{}", path.join("/")));
            prop_assert_eq!(reached, naive(&routes, &path));
        }
    }

    #[test]
    fn a_spelling_gets_its_plain_forms_route_or_is_refused(
        routes in routes(),
        paths in spelt_paths(0..15),
    ) {
        check_spellings(&routes, "", &paths)?;
    }

    #[test]
    fn an_allowed_semicolon_hides_no_literal(routes in routes(), paths in spelt_paths(12..13)) {
        check_spellings(&routes, "anyone: true, allow_in_path: [';', '/']", &paths)?;
    }

    #[test]
    fn a_spelling_of_a_host_gets_its_plain_forms_routes_or_is_refused(
        listed in prop::sample::subsequence(&["a.b", "*.b", "*.a.b", "b"][..], 1..4),
        host in select(&["a.b", "c.b", "c.a.b", "b", "ab"][..]),
        is_upper_case in any::<bool>(),
        ending in select(&["", ".", "..", ":80", ".:80", ":", ":x", "%2E", " "][..]),
    ) {
        let hosts = listed.iter().map(|name| format!("'{name}': {{ routes: {{ /: {{}} }} }},"));
        let policy = policy(&format!("routes: {{ /: {{}} }}\nhosts: {{ {} }}", String::from_iter(hosts)));

        let spelt = if is_upper_case { host.to_uppercase() } else { host.into() };
        let url = format!("http://{spelt}{ending}/");
        let (head, target) = KnownHead::of_url(&url);

        let wildcards = listed.iter().filter(|name| name.starts_with('*') && host.ends_with(name.trim_start_matches('*')));
        let exact = listed.iter().find(|name| **name == host);
        let expected = exact.or(wildcards.max_by_key(|name| name.len()));
        match policy.route_with("GET", target, &head) {
            Ok(routed) => prop_assert_eq!(routed.endpoint().host(), expected.copied(), "{}", url),
            Err(_) => prop_assert!(!ending.is_empty(), "{} was refused", url),
        }
    }

    #[test]
    fn any_target_is_routed_or_refused(target in r"/([a-c/.;%2eEfF?&=\[\]#\\]|\PC){0,24}") {
        let rules = "routes: { /**: { allow_in_path: [';', '/'], id: { query: a } }, /a/b: {} }";

        let outcome = outcome(&policy(rules), &format!("POST {target}"), "sub=nobody");

        prop_assert!(["forbidden", "ambiguous_path", "invalid_request"].contains(&outcome));
    }
}
