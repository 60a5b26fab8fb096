//! Each grant and limit, with the near miss that it must refuse.

use grantway_policy::{Decision, DecisionInput};

use crate::{caller, check, policy};

#[test]
fn anonymous_is_not_anyone() {
    check(
        "routes:
          /open: { anonymous: true }
          /members: { anyone: true }
          /closed: {}
          /off: { anyone: false }",
        &[
            ("GET /open", "-", "allow"),
            ("GET /open", "sub=a", "forbidden"),
            ("GET /members", "", "allow"),
            ("GET /members", "-", "missing_token"),
            ("GET /closed", "sub=a role=admin", "forbidden"),
            ("GET /off", "sub=a", "forbidden"),
        ],
    );
}

#[test]
fn id_tenant_and_client_match_exactly() {
    check(
        "routes: { /u/:u: { id: u }, /t/:t: { tenant: t }, /c: { client: [app, 007] } }",
        &[
            ("GET /u/alice", "sub=alice", "allow"),
            ("GET /u/auth0%7C1", "sub=auth0|1", "allow"),
            ("GET /u/%2561", "sub=a", "forbidden"),
            ("GET /u/Alice", "sub=alice", "forbidden"),
            ("GET /u/alice2", "sub=alice", "forbidden"),
            ("GET /u/alice", "client=alice tenant=alice", "forbidden"),
            ("GET /t/b", "tenant=a tenant=b", "allow"),
            ("GET /t/c", "sub=c tenant=a tenant=cc", "forbidden"),
            ("GET /c", "client=007", "allow"),
            ("GET /c", "client=7", "forbidden"),
            ("GET /c", "sub=app", "forbidden"),
        ],
    );
}

#[test]
fn a_general_role_covers_a_special_one_and_not_the_reverse() {
    check(
        "routes: { /r: { role: ['developer:senior', ops] } }",
        &[
            ("GET /r", "role=developer:senior", "allow"),
            ("GET /r", "role=developer", "allow"),
            ("GET /r", "role=x role=ops", "allow"),
            ("GET /r", "role=developer:senior:javascript", "forbidden"),
            ("GET /r", "role=develop", "forbidden"),
            ("GET /r", "role=developer:", "forbidden"),
            ("GET /r", "role=", "forbidden"),
            ("GET /r", "scope=ops", "forbidden"),
        ],
    );
}

#[test]
fn a_placeholder_fills_one_level_of_a_role() {
    check(
        "routes: { /o/:org: { role: 'org:{org}:admin' }, /g/:g: { role: '{g}' } }
roles: { root: { includes: system } }",
        &[
            ("GET /o/a", "role=org:a:admin", "allow"),
            ("GET /o/a", "role=org:a", "allow"),
            ("GET /o/b", "role=org:a:admin", "forbidden"),
            ("GET /o/a:member", "role=org:a:member", "forbidden"),
            ("GET /o/a%3Amember", "role=org:a:member", "forbidden"),
            ("GET /g/x", "role=x", "allow"),
            ("GET /g/system", "role=system role=root", "forbidden"),
        ],
    );
}

#[test]
fn claims_equal_or_contain_the_literal() {
    check(
        "routes: { /c: { claims: { ok: true, group: staff } }, /n: { claims: { level: 3 } } }",
        &[
            ("GET /c", r#"ok=true group="staff""#, "allow"),
            ("GET /c", r#"ok=true group=["x","staff"]"#, "allow"),
            ("GET /c", r#"ok="true" group="staff""#, "forbidden"),
            ("GET /c", r#"ok=true group="staffing""#, "forbidden"),
            ("GET /c", r#"ok=true group={"staff":1}"#, "forbidden"),
            ("GET /c", "ok=true", "forbidden"),
            ("GET /n", "level=3", "allow"),
            ("GET /n", r#"level="3""#, "allow"),
            ("GET /n", "level=30", "forbidden"),
        ],
    );
}

#[test]
fn a_rule_needs_all_and_a_list_of_rules_any() {
    check(
        "routes:
          /u/:u:
            rule:
              - { id: u, role: member }
              - { client: app, scope: s, rule: [{ role: a }, { role: b }] }",
        &[
            ("GET /u/x", "sub=x role=member", "allow"),
            ("GET /u/x", "sub=x", "forbidden"),
            ("GET /u/x", "sub=y role=member", "forbidden"),
            ("GET /u/x", "client=app scope=s role=b", "allow"),
            ("GET /u/x", "client=app scope=s", "forbidden"),
            ("GET /u/x", "scope=s role=a", "forbidden"),
            ("GET /u/x", "client=app role=a", "insufficient_scope"),
            ("GET /u/x", "-", "missing_token"),
        ],
    );
}

#[test]
fn grants_and_limits_add_up_unless_isolated() {
    check(
        "routes:
          /a:
            role: outer
            scope: s1
            /b: { role: inner, scope: [s2, s3], GET: { client: app }, PUT: {} }
            /c: { isolated: true, role: inner }",
        &[
            ("GET /a/b", "role=outer scope=s1 scope=s3", "allow"),
            ("PUT /a/b", "role=inner scope=s1 scope=s2", "allow"),
            ("GET /a/b", "client=app scope=s1 scope=s2", "allow"),
            ("PUT /a/b", "client=app scope=s1 scope=s2", "forbidden"),
            ("GET /a/b", "role=outer scope=s1", "insufficient_scope"),
            ("GET /a/b", "role=outer scope=s2", "insufficient_scope"),
            ("GET /a/b", "scope=s1 scope=s2", "forbidden"),
            ("GET /a/c", "role=inner", "allow"),
            ("GET /a/c", "role=outer scope=s1", "forbidden"),
        ],
    );
}

#[test]
fn a_scope_by_action_refuses_what_it_leaves_out() {
    check(
        "routes:
          anyone: true
          scope: { read: r, write: w }
          /x: {}
          /search: { POST: { action: read }, PUT: {} }",
        &[
            ("HEAD /x", "scope=r", "allow"),
            ("OPTIONS /x", "scope=r", "allow"),
            ("GET /x", "scope=w scope=rr", "insufficient_scope"),
            ("PATCH /x", "scope=w", "allow"),
            ("PURGE /x", "scope=r", "insufficient_scope"),
            ("DELETE /x", "scope=r scope=w", "forbidden"),
            ("delete /x", "scope=w", "invalid_request"),
            ("POST /x?_method=DELETE", "scope=w", "invalid_request"),
            ("POST /search", "scope=r", "allow"),
            ("PUT /search", "scope=r", "insufficient_scope"),
        ],
    );
}

#[test]
fn the_nearest_data_type_names_the_scope() {
    check(
        "data_types:
          A: { scope: { read: ReadA, write: WriteA }, covers: [Place] }
          B: { scope: ReadB, covers: [Place] }
          Free: {}
routes:
          anyone: true
          data: A
          /a: {}
          /b: { data: B }
          /either: { data: [A, B] }
          /free: { data: Free }
          /open: { isolated: true, anonymous: true }
          /typed: { data: { query: type } }",
        &[
            ("GET /a", "scope=ReadA", "allow"),
            ("PUT /a", "scope=ReadA", "insufficient_scope"),
            ("DELETE /a", "scope=ReadA scope=WriteA", "forbidden"),
            ("GET /b", "scope=ReadB", "allow"),
            ("GET /b", "scope=ReadA", "insufficient_scope"),
            ("GET /either", "scope=ReadB", "allow"),
            ("GET /either", "scope=WriteA", "insufficient_scope"),
            ("GET /free", "", "allow"),
            ("GET /open", "-", "allow"),
            ("GET /typed?type=A", "scope=ReadA", "allow"),
            ("GET /typed?type=Place", "scope=ReadB", "allow"),
            ("GET /typed?type=B", "scope=ReadA", "insufficient_scope"),
            ("GET /typed?type=C", "scope=ReadA", "forbidden"),
            ("GET /typed", "scope=ReadA", "forbidden"),
        ],
    );
}

#[test]
fn a_scope_stands_for_those_in_the_table_and_not_the_reverse() {
    check(
        "scopes: { all-of-it: manage, manage: [r, w], a: b, b: a }
routes: { anyone: true, /r: { scope: r }, /m: { scope: manage }, /a: { scope: a } }",
        &[
            ("GET /r", "scope=manage", "allow"),
            ("GET /r", "scope=all-of-it", "allow"),
            ("GET /r", "scope=w", "insufficient_scope"),
            ("GET /m", "scope=r scope=w", "insufficient_scope"),
            ("GET /a", "scope=b", "allow"),
        ],
    );
}

#[test]
fn the_roles_table_narrows_and_widens() {
    check(
        "roles:
          admin: { for: users, scopes: all, includes: bot-free }
          'team:bot': { for: services, scopes: [s] }
          auditor: { clients: [office] }
          boss: { includes: [lead] }
          lead: { includes: [worker, boss] }
          system: { includes: [worker] }
routes:
          /admin: { role: 'admin:x', scope: s }
          /included: { role: bot-free }
          /bot: { role: 'team:bot', scope: s }
          /audit: { role: auditor }
          /work: { role: worker }
          /owner: { anyone: true, scope: ['owner.consent:manage', 'grantway:admin'] }",
        &[
            ("GET /admin", "user role=admin", "allow"),
            ("GET /admin", "service role=admin", "insufficient_scope"),
            ("GET /admin", "service role=admin scope=s", "forbidden"),
            ("GET /admin", "service role=admin:x scope=s", "forbidden"),
            ("GET /admin", "role=admin scope=s", "forbidden"),
            ("GET /admin", "user role=admin:x", "insufficient_scope"),
            ("GET /included", "user role=admin", "allow"),
            ("GET /included", "service role=admin", "forbidden"),
            ("GET /owner", "user role=admin", "insufficient_scope"),
            ("GET /bot", "service role=team", "allow"),
            ("GET /bot", "user role=team scope=s", "forbidden"),
            ("GET /audit", "role=auditor client=office", "allow"),
            ("GET /audit", "role=auditor client=app", "forbidden"),
            ("GET /audit", "role=auditor", "forbidden"),
            ("GET /work", "role=boss", "allow"),
            ("GET /work", "role=boss:deputy", "forbidden"),
            ("GET /work", "role=system", "forbidden"),
        ],
    );
}

#[test]
fn a_query_value_is_given_once_or_refused() {
    let rules = "routes:
      /q: { id: { query: owner_id } }
      /m: { tenant: { query: 'f[t]', match: 'farm-(\\d+)|x' } }";
    check(
        rules,
        &[
            ("GET /q?a=1&owner_id=al+ice", "sub=al", "forbidden"),
            ("GET /q?a=1&owner%5Fid=%61&owner_ids=b", "sub=a", "allow"),
            ("GET /q?owner_id=", "sub=", "forbidden"),
            ("GET /q?OWNER_ID=a", "sub=a", "forbidden"),
            ("GET /q", "", "forbidden"),
            ("GET /m?f[t]=farm-7&f[u]=1", "tenant=7", "allow"),
            ("GET /m?f[t]=farm-7x", "tenant=7", "forbidden"),
            ("GET /m?f[t]=afarm-7", "tenant=7", "forbidden"),
            ("GET /m?f[t]=x", "tenant=x", "forbidden"),
        ],
    );
    for twin in [
        "&owner_id=a",
        "&Owner_Id=b",
        "&owner%5fid",
        "&owner_id[]=b",
        "&owner.id=b",
        "&[owner_id]=b",
        "&x=;owner_id=b",
        ";x",
        "%00",
        "%ff",
    ] {
        check(
            rules,
            &[(
                &format!("GET /q?owner_id=a{twin}"),
                "sub=a",
                "invalid_request",
            )],
        );
    }
}

#[test]
fn a_decision_names_the_tenant_and_the_scopes() {
    let policy = policy("routes: { /:t: { scope: [a, b], rule: { anyone: true, tenant: t } } }");
    let decide = |who| {
        policy
            .route("GET", "/two")
            .unwrap()
            .decide(DecisionInput::new(caller(who).as_ref(), &()))
    };
    let decision = decide("tenant=one tenant=two scope=b").unwrap();
    assert!(matches!(decision, Decision::Allowed(allowed) if allowed.tenant == Some("two".into())));
    assert_eq!(
        decide("tenant=two").unwrap_err().detail,
        "the token needs the scope `a` or `b`"
    );
}
