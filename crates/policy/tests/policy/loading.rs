//! What loading refuses, and what it warns of.

use crate::load;

#[test]
fn each_error_names_its_cause_once() {
    for (rules, expected) in [
        (
            "routes: { /a: { rol: x } }",
            "unknown key `rol` (did you mean `role`?)",
        ),
        ("routes: { /a: { get: {} } }", "did you mean `GET`?"),
        ("routes: { a/b: {} }", "a route starts with a slash"),
        ("routes: { GET /a: {} }", "the method goes under its route"),
        (
            "routes: { /a: { GET: { /b: {} } } }",
            "cannot stand under a method",
        ),
        (
            "routes: { /a: { rule: { role: x, data: A } } }",
            "unknown key `data`",
        ),
        (
            "routes: { /:user: { id: usr } }",
            "unknown placeholder `usr` (did you mean `user`?)",
        ),
        ("routes: { /:user: { id: ':user' } }", "without the colon"),
        (
            "routes: { /a: { id: user, /:user: {} } }",
            "unknown placeholder `user`",
        ),
        (
            "routes: { /a: { role: 'o:{org}' } }",
            "unknown placeholder `org`",
        ),
        ("routes: { /:a/:a: {} }", "stands twice"),
        ("routes: { '/<id>': {} }", "write `:id`"),
        ("routes: { /*.json: {} }", "mixes `*` with text"),
        ("routes: { /:id.json: {} }", "is not a placeholder"),
        ("routes: { /**: { /a: {} } }", "nothing can follow `**`"),
        ("routes: { /a//b: {} }", "no request can reach"),
        ("routes: { /_grantway/x: {} }", "kept for Grantway"),
        (
            "routes: { /a/:x: {}, /a/*: {} }",
            "two routes match the same paths",
        ),
        (
            "routes: { /a/b: { GET: {} }, /a: { /b/: { PUT: {} } } }",
            "two routes match the same paths",
        ),
        (
            "routes: { /a: { GET: {}, /: {} } }",
            "two routes match the same paths",
        ),
        (
            "routes: { /a: { rule: { scope: s } } }",
            "this rule has no grant",
        ),
        (
            "routes: { /a: { rule: { anyone: false } } }",
            "this rule has no grant",
        ),
        (
            "routes: { /a: { rule: [{ role: x }, {}] } }",
            "this rule has no grant",
        ),
        ("routes: { /a: { rule: [] } }", "`rule` is empty"),
        ("routes: { /a: { claims: {} } }", "`claims` is empty"),
        (
            "routes: { /a: { claims: { a: [1] } } }",
            "one text, number or boolean",
        ),
        (
            "routes: { /a: { anyone: true, scope: [] } }",
            "names no scope",
        ),
        ("routes: { /a: { anyone: true, scope: } }", "found nothing"),
        (
            "routes: { /a: { anyone: true, scope: a b } }",
            "holds no space",
        ),
        (
            "routes: { /a: { role: system } }",
            "`system` roles cannot guard",
        ),
        (
            "routes: { /a: { role: [x, 'system:tenants'] } }",
            "`system` roles cannot guard",
        ),
        ("routes: { /a: { role: 'a::b' } }", "not a role name"),
        ("routes: { /a: { role: 'a:*' } }", "no wildcard"),
        (
            "routes: { scope: s, /a: { anonymous: true } }",
            "`anonymous` stands under a limit",
        ),
        (
            "routes: { /a: { anonymous: true, GET: { scope: s } } }",
            "`anonymous` stands under a limit",
        ),
        (
            "routes: { /a: { rule: { anonymous: true, scope: s } } }",
            "`anonymous` stands under a limit",
        ),
        (
            "data_types: { A: { scope: s } }\nroutes: { /a: { data: A, anonymous: true } }",
            "under a limit",
        ),
        (
            "data_types: { Product: {} }\nroutes: { /a: { data: Products } }",
            "did you mean `Product`?",
        ),
        (
            "routes: { /a: { action: read } }",
            "belongs under a method key",
        ),
        (
            "routes: { /a: { POST: { action: reed } } }",
            "did you mean `read`?",
        ),
        (
            "routes: { /a: { allow_in_path: ['..'] } }",
            "unknown value `..`",
        ),
        (
            "routes: { /a: { id: { query: q, match: 'a+' } } }",
            "has no group",
        ),
        (
            "routes: { /a: { id: { query: q, match: 'a)|(b' } } }",
            "invalid regular expression",
        ),
        (
            "routes: { /:o: { consent: o } }",
            "needs to know the data type",
        ),
        (
            "routes: { /a: { id: { item: /o } } }",
            "nothing says where the items are",
        ),
        ("routes: { /a: { id: { body: owner.id } } }", "`/owner/id`"),
        (
            "routes: { /a: { id: { body: /a, query: a } } }",
            "one place",
        ),
        (
            "routes: { /a: { items: true } }",
            "one of `response` and `body`",
        ),
        (
            "routes: { /a: { items: { response: '', body: '' } } }",
            "one of `response` and `body`",
        ),
        (
            "routes: { /a: { items: { response: '', linked: true } } }",
            "`linked` needs",
        ),
        ("routes: {}\nexposition: {}", "another name for `routes`"),
        (
            "roles: { a: { for: users }, 'a:b': { for: services } }",
            "no account can meet",
        ),
    ] {
        let (policy, findings) = load(rules);
        assert!(policy.is_none(), "{rules} loaded");
        assert!(
            findings.len() == 1 && findings[0].contains(expected),
            "{rules} gave {findings:?}"
        );
    }
}

#[test]
fn errors_in_several_routes_are_all_reported() {
    let (_, findings) = load("routes:\n  /a: { rol: x }\n  /b: { id: x }\n  /c: { role: system }");
    assert_eq!(
        findings
            .iter()
            .map(|finding| finding.split(':').next().unwrap())
            .collect::<Vec<_>>(),
        ["2", "3", "4"]
    );
}

#[test]
fn likely_mistakes_are_warned_of() {
    for (routes, expected) in [
        (
            "/:u: { role: member, id: u }",
            "write `rule: {id: u, role: member}`",
        ),
        (
            "/:t: { tenant: t, client: app }",
            "`tenant` and `client` each let a caller in alone",
        ),
        (
            "/a: { anyone: true, role: admin }",
            "`role` keeps nobody out",
        ),
        ("anyone: true, /admin: { role: admin }", "`isolated: true`"),
        (
            "anonymous: true, /admin: { role: admin }",
            "`role` keeps nobody out",
        ),
        (
            "anonymous: true, /a: { anonymous: false }",
            "closes nothing",
        ),
        (
            "/**: { anyone: true }, /admin: { role: admin, /users: {} }",
            "add `/**: {}` under `/admin`",
        ),
        (
            "/a: { role: admin } }\nroles: { Admin: { for: users }",
            "did you mean `admin`?",
        ),
        (
            "/:u: { id: u, consent: u, data: A } }\ndata_types: { A: {}",
            "skips consent",
        ),
        (
            "/:u: { rule: { tenant: u, role: r }, /x: { consent: u, data: A } } }
data_types: { A: {}",
            "skips consent",
        ),
        ("/a: { scope: s }", "lets nobody in"),
        ("/a/**: { anonymous: true }", "may write and delete"),
    ] {
        let (policy, findings) = load(&format!("routes: {{ {routes} }}"));
        assert!(
            policy.is_some() && findings.len() == 1 && findings[0].contains(expected),
            "{routes} gave {findings:?}"
        );
    }
}

#[test]
fn rules_that_say_what_they_mean_get_no_warning() {
    for routes in [
        "/:u: { rule: [{ id: u }, { role: admin }] }",
        "/:u: { id: u, rule: { role: admin, client: office } }",
        "role: admin, /:u: { id: u }",
        "/health: { anonymous: true, anyone: true }",
        "anyone: true, /admin: { isolated: true, role: admin }",
        "/docs/**: { GET: { anonymous: true } }",
        "/closed: {}",
        "/:u: { rule: { id: u, client: own }, consent: u, data: A } }\ndata_types: { A: {}",
        "/:u: { rule: { id: u, consent: u }, data: A } }\ndata_types: { A: {}",
        "/**: { anyone: true }, /admin: { role: admin, /users: {}, /**: {} }",
    ] {
        assert_eq!(
            load(&format!("routes: {{ {routes} }}")).1,
            [""; 0],
            "{routes}"
        );
    }
}
