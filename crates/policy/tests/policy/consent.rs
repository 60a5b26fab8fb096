//! The `consent` grant, stored roles, and what it takes to act as an owner or admin.

use grantway_policy::{Account, Code, Decision, DecisionInput, Principal};

use crate::stored::{Down, Stored};
use crate::{caller, check, policy};

const RULES: &str = "data_types: { A: { scope: a }, B: { scope: b } }
routes:
  /staff: { role: staff }
  /:o:
    consent: o
    rule: { id: o, client: own }
    data: A
    /a: {}
    /b: { data: B }
    /either: { data: [B, A] }
    /alone: { isolated: true, consent: o }";

#[test]
fn a_consent_is_for_one_owner_grantee_type_and_action() {
    check(
        RULES,
        &[
            ("GET /ann/a", "service client=app scope=a", "allow"),
            ("PUT /ann/a", "service client=app scope=a", "allow"),
            (
                "DELETE /ann/a",
                "service client=app scope=a",
                "consent_required",
            ),
            (
                "GET /bob/a",
                "service client=app scope=a",
                "consent_required",
            ),
            (
                "GET /ann/b",
                "service client=app scope=b",
                "consent_required",
            ),
            (
                "GET /ann/a",
                "service client=other scope=a",
                "consent_required",
            ),
            ("GET /ann/a", "service client=app", "insufficient_scope"),
            ("GET /ann/alone", "service client=app", "insufficient_scope"),
            ("GET /ann/alone", "service client=app scope=a", "allow"),
            ("GET /ann/a", "-", "missing_token"),
        ],
    );
}

#[test]
fn of_several_types_one_must_have_both_scope_and_consent() {
    check(
        RULES,
        &[
            ("GET /ann/either", "service client=app scope=a", "allow"),
            (
                "GET /ann/either",
                "service client=app scope=b",
                "consent_required",
            ),
        ],
    );
}

#[test]
fn a_users_token_has_its_clients_consents_only_for_their_own_data() {
    check(
        RULES,
        &[
            ("GET /ann/a", "user sub=ann client=app scope=a", "allow"),
            (
                "GET /ann/a",
                "user sub=bob client=app scope=a",
                "consent_required",
            ),
            (
                "GET /ann/a",
                "user sub=ann client=other scope=a",
                "consent_required",
            ),
            ("GET /ann/a", "user sub=vet client=other scope=a", "allow"),
            (
                "GET /ann/a",
                "service sub=vet client=vet scope=a",
                "consent_required",
            ),
            ("GET /ann/a", "user sub=app scope=a", "consent_required"),
            ("GET /ann/a", "sub=vet client=app scope=a", "forbidden"),
        ],
    );
    check(
        &format!("{RULES}\nowners: {{ by: tenant }}"),
        &[
            (
                "GET /ann/a",
                "user sub=x tenant=ann client=app scope=a",
                "allow",
            ),
            (
                "GET /ann/a",
                "user sub=ann client=app scope=a",
                "consent_required",
            ),
        ],
    );
}

#[test]
fn a_decision_says_what_the_log_must_hold() {
    let policy = policy(RULES);
    let uses = |method, who| match policy
        .route(method, "/ann/a")
        .unwrap()
        .decide(DecisionInput::new(caller(who).as_ref(), &Stored))
    {
        Ok(Decision::Allowed(allowed)) => allowed
            .records
            .iter()
            .map(|used| format!("{} {} {:?}", used.owner, used.data, used.consent))
            .collect::<Vec<_>>(),
        other => panic!("{other:?}"),
    };
    assert_eq!(
        uses("GET", "service client=app scope=a"),
        [r#"ann A Some((Client("app"), "app"))"#]
    );
    assert_eq!(
        uses("PUT", "user sub=ann client=own scope=a"),
        ["ann A None"]
    );
    assert_eq!(uses("GET", "user sub=ann client=own scope=a"), [""; 0]);
}

#[test]
fn grants_are_tried_in_a_fixed_order_and_the_first_that_holds_wins() {
    let both = caller("service client=app role=staff tenant=ann");
    // Each grant that loses would have left a mark: a tenant, or a use for the log.
    for (first, later, marks) in [
        ("anyone: true", "tenant: o", (false, 0)),
        ("tenant: o", "role: staff", (true, 0)),
        ("role: staff", "rule: { tenant: o }", (false, 0)),
        ("role: staff", "consent: o", (false, 0)),
        ("role: other", "consent: o", (false, 1)),
    ] {
        for grants in [format!("{first}, {later}"), format!("{later}, {first}")] {
            let policy = policy(&format!(
                "data_types: {{ A: {{}} }}\nroutes: {{ /:o: {{ data: A, {grants} }} }}"
            ));
            let decided = policy
                .route("GET", "/ann")
                .unwrap()
                .decide(DecisionInput::new(both.as_ref(), &Stored));
            let Ok(Decision::Allowed(allowed)) = decided else {
                panic!("{grants}: {decided:?}")
            };
            assert_eq!(
                (allowed.tenant.is_some(), allowed.records.len()),
                marks,
                "{grants}"
            );
        }
    }
}

#[test]
fn without_the_store_only_what_needs_it_is_unavailable() {
    let policy = policy(RULES);
    let code = |path, who| {
        policy
            .route("GET", path)
            .unwrap()
            .decide(DecisionInput::new(caller(who).as_ref(), &Down))
            .err()
            .map(|denial| denial.code)
    };
    assert_eq!(
        code("/ann/a", "service client=app scope=a"),
        Some(Code::Unavailable)
    );
    assert_eq!(code("/staff", "sub=kept"), Some(Code::Unavailable));
    assert_eq!(
        code("/ann/a", "service client=app"),
        Some(Code::InsufficientScope)
    );
    assert_eq!(
        [
            code("/ann/a", "user sub=ann client=own scope=a"),
            code("/staff", "sub=x role=staff")
        ],
        [None, None]
    );
}

#[test]
fn a_stored_role_counts_beside_the_tokens() {
    check(
        RULES,
        &[
            ("GET /staff", "sub=kept", "allow"),
            ("GET /staff", "sub=other client=kept", "forbidden"),
        ],
    );
}

#[test]
fn system_roles_come_from_the_file_and_the_store_and_need_a_scope_from_users() {
    let policy = policy(
        "admins: [ada]\nroles: { mgr: { includes: ['system:tenants'] }, 'team:root': { includes: system } }",
    );
    let holds = |who, ask: &dyn Fn(&Principal) -> bool| {
        ask(&Principal::new(&policy, &caller(who).unwrap(), &Stored))
    };
    for (who, expected) in [
        ("user sub=ada scope=grantway:admin", true),
        ("user sub=ada", false),
        ("sub=ada scope=grantway:admin", false),
        ("service sub=kept", true),
        ("service role=mgr", true),
        ("service role=system", false),
    ] {
        assert_eq!(
            holds(who, &|principal| principal.meets("system:tenants")),
            expected,
            "{who}"
        );
    }
    for (role, expected) in [
        ("plain", true),
        ("mgr", true),
        ("system:tenants:x", true),
        ("system", false),
        ("team:root", false),
        ("team", false),
    ] {
        assert_eq!(
            holds("service role=mgr", &|principal| principal.may_assign(role)),
            expected,
            "{role}"
        );
    }
}

#[test]
fn acting_as_owner_takes_a_user_a_scope_and_what_the_file_adds() {
    let policy = policy("owners: { role: OWNER, clients: ui }\nroles: { admin: { scopes: all } }");
    for (who, expected) in [
        (
            "user sub=a client=ui role=OWNER scope=owner.consent:manage",
            None,
        ),
        (
            "user sub=a client=ui role=OWNER role=admin",
            Some(Code::InsufficientScope),
        ),
        (
            "user sub=a client=ui scope=owner.consent:manage",
            Some(Code::Forbidden),
        ),
        (
            "user sub=a client=app role=OWNER scope=owner.consent:manage",
            Some(Code::Forbidden),
        ),
        (
            "service sub=a client=ui role=OWNER scope=owner.consent:manage",
            Some(Code::Forbidden),
        ),
    ] {
        assert_eq!(
            Principal::new(&policy, &caller(who).unwrap(), &())
                .require_owner(None)
                .err()
                .map(|denial| denial.code),
            expected,
            "{who}"
        );
    }
}

#[test]
fn some_roles_cannot_be_assigned_together() {
    let policy =
        policy("roles: { 'a:x': { excludes: b }, person: { for: users }, bot: { for: services } }");
    for (roles, account, conflicts) in [
        ("a:x b", Account::Unknown, true),
        ("a b:y", Account::Unknown, true),
        ("a:y b", Account::Unknown, false),
        ("person bot", Account::Unknown, true),
        ("bot", Account::User, true),
        ("bot b", Account::Service, false),
    ] {
        assert_eq!(
            policy
                .role_conflict(
                    &roles.split(' ').map(String::from).collect::<Vec<_>>(),
                    account
                )
                .is_some(),
            conflicts,
            "{roles}"
        );
    }
}
