//! Placeholders with text around them.

use crate::{check, load};

#[test]
fn the_value_is_what_stands_between_the_texts() {
    let rules = "routes:
  /users/{user}.json: { id: user }
  /items/{id}:purge: { role: 'purge:{id}' }
  /Orders(a={a},b='{b}'): { rule: { id: a, tenant: b } }
  /whole/{user}: { id: user }";

    check(
        rules,
        &[
            ("GET /users/ann.json", "sub=ann", "allow"),
            ("GET /users/a.b.json", "sub=a.b", "allow"),
            ("GET /users/ann.json", "sub=ann.json", "forbidden"),
            ("GET /users/ann", "sub=ann", "no_route"),
            ("GET /items/7%3Apurge", "role=purge:7", "allow"),
            ("GET /items/7:purge", "role=purge:8", "forbidden"),
            ("GET /Orders(a=ann,b='t')", "sub=ann tenant=t", "allow"),
            ("GET /Orders(a=ann,b='u')", "sub=ann tenant=t", "forbidden"),
            (
                "GET /Orders(a=ann,b='u',b='t')",
                "sub=ann tenant=t",
                "ambiguous_path",
            ),
            ("GET /whole/ann", "sub=ann", "allow"),
        ],
    );
}

#[test]
fn no_spelling_of_an_odata_key_falls_to_a_wildcard() {
    for key in ["(:id)", "({id})"] {
        let rules =
            format!("routes: {{ '/Salaries{key}': {{ role: hr }}, /**: {{ anyone: true }} }}");

        check(
            &rules,
            &[
                ("GET /Salaries(1)", "role=hr", "allow"),
                ("GET /Salaries(1)", "sub=ann", "forbidden"),
                ("GET /Salaries%281%29/", "sub=ann", "forbidden"),
                ("GET /salaries(1)", "sub=ann", "ambiguous_path"),
                ("GET /Salaries(1).", "sub=ann", "ambiguous_path"),
                ("GET /Salaries(1).json", "sub=ann", "ambiguous_path"),
                ("GET /Salaries()", "sub=ann", "ambiguous_path"),
                ("GET /Others(1)", "sub=ann", "allow"),
            ],
        );
    }
}

#[test]
fn it_ranks_below_a_literal_and_above_a_whole_placeholder() {
    let rules = "routes:
  /f/all.json: { role: literal }
  /f/{n}.json: { role: json }
  /f/{n}.min.json: { role: longer }
  /f/report-{n}: { role: report }
  /f/secret: { role: secret }
  /f/:n: { role: whole }";

    check(
        rules,
        &[
            ("GET /f/all.json", "role=literal", "allow"),
            ("GET /f/a.json", "role=json", "allow"),
            ("GET /f/a.json", "role=whole", "forbidden"),
            ("GET /f/a.min.json", "role=longer", "allow"),
            ("GET /f/a.xml", "role=whole", "allow"),
            // A backend could take either template, or serve `/f/secret` as JSON.
            (
                "GET /f/report-1.json",
                "role=report role=json",
                "ambiguous_path",
            ),
            ("GET /f/secret.json", "role=json", "ambiguous_path"),
        ],
    );
}

#[test]
fn a_segment_that_cannot_be_split_is_an_error() {
    for (route, error) in [
        ("/{a}{b}", "need text between them"),
        ("/{a}-{a}", "stands twice"),
        ("/x{a", "is not how a placeholder is written"),
        ("/x{}", "is not how a placeholder is written"),
        ("/{a}.*", "is not how a placeholder is written"),
        ("/:id.json", "write `{id}.json`"),
    ] {
        let (policy, findings) = load(&format!("routes: {{ '{route}': {{}} }}"));

        assert!(policy.is_none(), "{route} loaded");
        assert!(findings[0].contains(error), "{route}: {findings:?}");
    }
}

#[test]
fn an_encoded_slash_in_a_partial_segment_does_not_pass_a_longer_route() {
    let rules = "routes:
  '/files/{name}.json': { public: true, allow_in_path: ['/'] }
  /files/:dir/secret.json: { role: admin }";

    check(
        rules,
        &[
            ("GET /files/a%2Fopen.json", "-", "allow"),
            ("GET /files/a%2Fsecret.json", "-", "ambiguous_path"),
        ],
    );
}

#[test]
fn a_key_in_parentheses_may_repeat_unless_a_rule_refers_to_it() {
    check(
        "routes: { '/Orders(:id)/Items(:id)': { role: clerk } }",
        &[("GET /Orders(1)/Items(2)", "-", "missing_token")],
    );

    let (policy, findings) = load("routes: { '/Orders(:id)/Items(:id)': { id: id } }");
    assert!(policy.is_none());
    assert!(
        format!("{findings:?}").contains("stands twice"),
        "{findings:?}"
    );
}
