//! `public`, and what is refused of the settings for callers and upstreams.

use crate::{check, load};

#[test]
fn public_admits_everyone_and_is_not_inherited_by_nested_routes() {
    let rules = "routes:
  role: staff
  /hook: { public: true, POST: {}, /secret: {} }
  /scoped: { scope: a, /open: { public: true, isolated: true } }";

    check(
        rules,
        &[
            ("POST /hook", "-", "allow"),
            ("GET /hook", "-", "method_not_allowed"),
            ("GET /hook/secret", "-", "missing_token"),
            ("GET /hook/secret", "role=staff", "allow"),
            ("GET /scoped/open", "-", "allow"),
        ],
    );
}

#[test]
fn what_cannot_work_is_an_error() {
    for (route, error) in [
        ("rule: { public: true }", "cannot stand in a rule"),
        ("public: true, role: a", "beside another grant"),
        ("public: true, GET: { role: a }", "beside another grant"),
        ("scope: a, /b: { public: true }", "beside a limit"),
        ("public: true, data: A", "beside `data`"),
        (
            "upstream_headers: { a: b }, /b: { public: true }",
            "beside `upstream_headers`",
        ),
        ("id: { header: X_Grantway_Subject }", "removes or sets"),
        ("id: { header: Host }", "removes or sets"),
        (
            "id: { header: x_a }, upstream_headers: { X-A: b }",
            "would not get the header",
        ),
        ("upstream_headers: { Content-Length: 1 }", "removes or sets"),
        ("upstream_headers: { a: \"b\\nc\" }", "control character"),
        (
            "id: { query: t }, token_from: { query: t }",
            "off the query",
        ),
        ("token_from: { cookie: grantway_session }", "Grantway's own"),
        ("token_from: { cookie: a, query: b }", "must name one"),
        ("strip_prefix: /b", "does not start with this"),
        ("strip_prefix: /a/b", "does not start with this"),
        ("timeouts: { idle: 0s }", "longer than zero"),
        ("rate_limit: 100", "expected a rate"),
        ("rate_limit: 0/s", "expected a rate"),
        ("rate_limit: 5/m", "expected a rate"),
    ] {
        let (policy, findings) = load(&format!(
            "data_types: {{ A: {{}} }}\nroutes: {{ /a: {{ {route} }} }}"
        ));

        assert!(policy.is_none(), "{route} loaded");
        assert!(
            findings.iter().any(|finding| finding.contains(error)),
            "{route}: {findings:?}"
        );
    }
}

#[test]
fn a_host_has_one_name_and_no_port() {
    for hosts in [
        "'a:80': {}",
        "'*': {}",
        "'a.*.b': {}",
        "A: {}, a.: {}",
        "'https://a': {}",
    ] {
        assert!(
            load(&format!("hosts: {{ {hosts} }}")).0.is_none(),
            "{hosts} loaded"
        );
    }
}

#[test]
fn a_suffix_sheds_no_setting_for_credentials() {
    let rules = "routes:
  /api:
    anyone: true
    token_from: { cookie: session }
    /**: {}
    /plain: {}
    /keys: { token_from: [] }
    /orders: { upstream_headers: { X-Org: { claim: org } } }";

    check(
        rules,
        &[
            ("GET /api/plain.json", "role=a", "allow"),
            ("GET /api/keys.json", "role=a", "ambiguous_path"),
            ("GET /api/orders.json", "role=a", "ambiguous_path"),
            ("GET /api/orders", "role=a", "allow"),
            ("TRACE /api/orders", "role=a", "forbidden"),
        ],
    );
}

#[test]
fn a_token_in_another_spelling_of_its_parameter_is_refused() {
    check(
        "routes: { /: { anonymous: true, token_from: { query: access_token } } }",
        &[
            ("GET /?token=T", "-", "allow"),
            ("GET /?Access_Token=T", "-", "invalid_request"),
            ("GET /?a=1;access_token=T", "-", "invalid_request"),
        ],
    );
}
