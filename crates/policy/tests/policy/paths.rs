//! Which route a path reaches, and which paths are refused.

use grantway_policy::{Decision, DecisionInput};

use crate::stored::Stored;
use crate::{caller, check, outcome, policy};

fn route_of(rules: &str, path: &str) -> String {
    policy(rules).route("GET", path).map_or_else(
        |denial| denial.code.as_str().into(),
        |routed| routed.endpoint().route().to_string(),
    )
}

#[test]
fn the_specific_route_wins_in_either_order() {
    let all = "/**: { anyone: true }";
    let public = "/openapi.json: { anonymous: true }";

    for rules in [
        format!("routes: {{ {all}, {public} }}"),
        format!("exposition: {{ {public}, {all} }}"),
    ] {
        check(
            &rules,
            &[
                ("GET /openapi.json", "-", "allow"),
                ("GET /openapi.jsonx", "-", "missing_token"),
            ],
        );
    }
}

#[test]
fn matching_backtracks_over_segments() {
    let rules =
        "routes: { /a: {}, /a/**: {}, /a/b/c: {}, /a/:x/d: {}, /*/z/z: {}, /: {}, /caf%C3%A9: {} }";
    for (path, route) in [
        ("/", "/"),
        ("/a", "/a"),
        ("/a/", "/a"),
        ("/%61?x=/b", "/a"),
        ("/a/b", "/a/**"),
        ("/a/b/c", "/a/b/c"),
        ("/a/b/d", "/a/:x/d"),
        ("/a/z/z", "/a/**"),
        ("/b/z/z", "/*/z/z"),
        ("/café", "/café"),
        ("/b", "no_route"),
        ("*", "invalid_request"),
    ] {
        assert_eq!(route_of(rules, path), route, "{path}");
    }
}

#[test]
fn matching_never_backtracks_over_methods() {
    let rules = "routes:
      anyone: true
      /**: {}
      /a: { GET: {}, POST: {} }
      /h: { GET: {}, HEAD: { scope: s } }
      /p: { PUT: {} }";
    check(
        rules,
        &[
            ("HEAD /a", "", "allow"),
            ("DELETE /a", "", "method_not_allowed"),
            ("HEAD /h", "", "insufficient_scope"),
            ("HEAD /p", "", "method_not_allowed"),
        ],
    );
    assert_eq!(
        policy(rules).route("PUT", "/a").unwrap_err().accepted,
        ["GET", "POST", "HEAD"]
    );
}

#[test]
fn a_grouping_opens_no_path() {
    check(
        "routes: { anyone: true, /a: { /b: {} }, /c: { /: {}, /d: {} }, /e: { GET: {}, /f: {} } }",
        &[
            ("GET /", "", "no_route"),
            ("GET /a", "", "no_route"),
            ("PUT /c", "", "allow"),
            ("GET /e", "", "allow"),
            ("PUT /e", "", "method_not_allowed"),
            ("PUT /e/f", "", "allow"),
        ],
    );
    check("routes: { anyone: true }", &[("GET /", "", "no_route")]);
}

#[test]
fn grantways_own_paths_are_never_a_routes() {
    check(
        "routes: { /**: { anyone: true } }",
        &[
            ("GET /_grantway/x", "", "no_route"),
            ("GET /%5Fgrantway", "", "no_route"),
        ],
    );
}

#[test]
fn what_a_backend_could_read_differently_is_refused() {
    let policy = policy("routes: { /**: { anyone: true }, /admin/keys: {} }");
    let ambiguous = "
        /a/../b /a/./b /a/.. /a/%2e%2E/b /a/.%2e /a/..%20/b /a/..;/b // //a /a//b /a// /a\\b
        /a%5cb /a%00 /a%0d%0a /a%7f /a%c2%85 /a%2Fb /a%2fb /a;b /a%3Bb /a% /a%2 /a%zz /a%u002e
        /%c0%ae /%ff /a#b /ADMIN/keys /admin/Keys /%41dmin /admin/key%C5%BF /admin/%E2%84%AAeys
        /adm%C4%B1n /adm%C4%B0n /admin%20/keys /admin/keys.";
    for path in ambiguous.split_whitespace() {
        assert_eq!(
            outcome(&policy, &format!("GET {path}"), ""),
            "ambiguous_path",
            "{path}"
        );
    }
    for path in [
        "/a.b",
        "/a..b",
        "/.well-known/x",
        "/a%20b",
        "/100%25",
        "/a?x=../%2F;//",
        "/Other/ADMIN",
        "/%C3%A9",
        "/a:b@c",
    ] {
        assert_eq!(
            outcome(&policy, &format!("GET {path}"), ""),
            "allow",
            "{path}"
        );
    }
}

#[test]
fn a_second_spelling_in_the_file_is_no_way_around_the_first() {
    let rules = "routes: { /**: {}, /Farms/:f/Goods: {}, /farms/:f/secrets: {} }";
    for (path, route) in [
        ("/Farms/1/Goods", "/Farms/:f/Goods"),
        ("/Farms/1/x", "/**"),
        ("/Farms/1/secrets", "ambiguous_path"),
    ] {
        assert_eq!(route_of(rules, path), route, "{path}");
    }
}

const SUFFIX_RULES: &str = "data_types: { A: {} }
routes:
  /api/**: { anyone: true }
  /api/users: { GET: { role: admin } }
  /api/users.csv: { anyone: true }
  /api/:owner/notes: { data: A, consent: owner }
  /api/list: { data: A, consent: { item: /owner }, items: { response: '' } }
  /files/**: { anyone: true, allow_in_path: ['.'] }
  /files/secret: { role: admin }";

#[test]
fn a_format_suffix_is_no_way_around_a_more_specific_route() {
    check(
        SUFFIX_RULES,
        &[
            ("GET /api/users.json", "sub=a", "ambiguous_path"),
            ("GET /api/users.json/", "sub=a", "ambiguous_path"),
            ("GET /api/users%2Ejson", "sub=a", "ambiguous_path"),
            ("GET /api/users.v2.json", "sub=a", "ambiguous_path"),
            ("GET /api/USERS.json", "sub=a", "ambiguous_path"),
            ("POST /api/users.json", "role=admin", "ambiguous_path"),
            (
                "GET /api/bob/notes.json",
                "service client=app",
                "ambiguous_path",
            ),
            ("GET /api/list.json", "service client=app", "ambiguous_path"),
            ("GET /api/users.json", "-", "missing_token"),
        ],
    );
}

#[test]
fn a_suffix_is_allowed_where_it_hides_no_denial() {
    check(
        SUFFIX_RULES,
        &[
            ("GET /api/users.json", "role=admin", "allow"),
            ("GET /api/ann/notes.json", "service client=app", "allow"),
            ("GET /api/Users.json", "role=admin", "allow"),
            ("GET /api/other.json", "sub=a", "allow"),
            ("GET /api/users.csv", "sub=a", "allow"),
            ("GET /api/users.d/x", "sub=a", "allow"),
            ("GET /files/secret.txt", "sub=a", "allow"),
        ],
    );
}

#[test]
fn a_read_with_a_suffix_is_logged_as_the_plain_one_would_be() {
    let policy = policy(SUFFIX_RULES);
    let app = caller("service client=app");
    let routed = policy.route("GET", "/api/ann/notes.json").unwrap();

    let decision = routed.decide(DecisionInput::new(app.as_ref(), &Stored));

    let Ok(Decision::Allowed(allowed)) = decision else {
        panic!("{decision:?}");
    };
    assert_eq!(allowed.consent_ids(), ["app"]);
}

const QUERY_RULES: &str = "routes:
  /a:
    id: { query: user }
    allow_in_query: [page, 'page[size]']
    /: {}
    /none: { allow_in_query: [] }";

#[test]
fn only_listed_parameters_and_those_of_directives_are_allowed() {
    check(
        QUERY_RULES,
        &[
            ("GET /a?user=u", "sub=u", "allow"),
            (
                "GET /a?user=u&page=2&&p%61ge%5Bsize%5D=a%3Bb",
                "sub=u",
                "allow",
            ),
            ("GET /a?user=u&search=x", "sub=u", "invalid_request"),
            ("GET /a?user=u&_expand", "sub=u", "invalid_request"),
            ("GET /a?user=u&Page=2", "sub=u", "invalid_request"),
            ("GET /a?user=u&page[gt]=2", "sub=u", "invalid_request"),
            ("GET /a?user=u&page=2;search=x", "sub=u", "invalid_request"),
            ("GET /a?user=u&=x", "sub=u", "invalid_request"),
            ("GET /a/none?user=u&page=2", "sub=u", "invalid_request"),
        ],
    );
}

#[test]
fn a_refused_parameter_is_named_to_the_caller_and_not_to_the_log() {
    let denial = policy(QUERY_RULES).route("GET", "/a?S3CRET").unwrap_err();

    assert_eq!(denial.field.as_deref(), Some("S3CRET"));
    assert!(denial.detail.contains("`S3CRET`"), "{}", denial.detail);
    assert!(!denial.why().contains("S3CRET"), "{}", denial.why());
}

#[test]
fn allowed_separators_stay_data() {
    let rules = "routes:
      /p/:id: { allow_in_path: ['/'], /: {}, /**: {}, /secret: { allow_in_path: [], role: x } }
      /m/**: { allow_in_path: [';'] }
      /m/admin: { role: x }
      /other/:id: {}
      /f/:name: { allow_in_path: ['/'] }
      /f/:dir/:name: { role: admin }";
    for (path, route) in [
        ("/p/group%2Fproject", "/p/:id"),
        ("/p/https:%2F%2Fa.example%2F/x", "/p/:id/**"),
        ("/m/a;v=1", "/m/**"),
        ("/p/a;v=1", "ambiguous_path"),
        ("/m/a%2Fb", "ambiguous_path"),
        ("/other/a%2Fb", "ambiguous_path"),
        ("/p/a%2Fb/secret", "ambiguous_path"),
        ("/p/a%2F..%2Fb", "ambiguous_path"),
        ("/f/a%2Fb", "ambiguous_path"),
        ("/p/a%2Fsecret", "ambiguous_path"),
        ("/m/admin;v=1", "ambiguous_path"),
        ("/m/;v/admin", "ambiguous_path"),
        ("/m/..;/p", "ambiguous_path"),
    ] {
        assert_eq!(route_of(rules, path), route, "{path}");
    }
}
