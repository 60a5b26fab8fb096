//! The `consent` grant, stored roles, and what it takes to act as an owner or admin.

use grantway_policy::{Account, Allowed, Code, Decision, DecisionInput, PolicyData, Principal};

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

fn decide(rules: &str, request: &str, who: &str, data: &dyn PolicyData) -> Result<Allowed, Code> {
    let policy = policy(rules);
    let caller = caller(who);
    let (method, path) = request.split_once(' ').unwrap();
    let routed = policy.route(method, path).unwrap();

    match routed.decide(DecisionInput::new(caller.as_ref(), data)) {
        Ok(Decision::Allowed(allowed)) => Ok(allowed),
        Ok(other) => panic!("{request} as {who} gave {other:?}"),
        Err(denial) => Err(denial.code),
    }
}

#[test]
fn a_decision_says_what_the_log_must_hold() {
    let app = "service client=app scope=a";
    let owner = "user sub=ann client=own scope=a";

    for (request, who, expected) in [
        (
            "GET /ann/a",
            app,
            &[r#"ann A Some((Client("app"), "app"))"#][..],
        ),
        ("PUT /ann/a", owner, &["ann A None"]),
        ("GET /ann/a", owner, &[]),
    ] {
        let allowed = decide(RULES, request, who, &Stored).unwrap();

        let records: Vec<_> = allowed
            .records
            .iter()
            .map(|record| format!("{} {} {:?}", record.owner, record.data, record.consent))
            .collect();
        assert_eq!(records, expected, "{request} as {who}");
    }
}

#[test]
fn grants_are_tried_in_a_fixed_order_and_the_first_that_holds_wins() {
    let meets_all = "service client=app role=staff tenant=ann";

    // Each grant that loses would have left a trace: a tenant, or a record for the log.
    for (first, later, has_tenant, records) in [
        ("anyone: true", "tenant: o", false, 0),
        ("tenant: o", "role: staff", true, 0),
        ("role: staff", "rule: { tenant: o }", false, 0),
        ("role: staff", "consent: o", false, 0),
        ("role: other", "consent: o", false, 1),
    ] {
        for grants in [format!("{first}, {later}"), format!("{later}, {first}")] {
            let rules =
                format!("data_types: {{ A: {{}} }}\nroutes: {{ /:o: {{ data: A, {grants} }} }}");

            let allowed = decide(&rules, "GET /ann", meets_all, &Stored).unwrap();

            assert_eq!(allowed.tenant.is_some(), has_tenant, "{grants}");
            assert_eq!(allowed.records.len(), records, "{grants}");
        }
    }
}

#[test]
fn without_the_database_only_what_needs_it_is_unavailable() {
    for (request, who, expected) in [
        (
            "GET /ann/a",
            "service client=app scope=a",
            Some(Code::Unavailable),
        ),
        ("GET /staff", "sub=kept", Some(Code::Unavailable)),
        (
            "GET /ann/a",
            "service client=app",
            Some(Code::InsufficientScope),
        ),
        ("GET /ann/a", "user sub=ann client=own scope=a", None),
        ("GET /staff", "sub=x role=staff", None),
    ] {
        assert_eq!(
            decide(RULES, request, who, &Down).err(),
            expected,
            "{request} as {who}"
        );
    }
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

const ADMIN_RULES: &str = "admins: [ada]
roles: { mgr: { includes: ['system:tenants'] }, 'team:root': { includes: system } }";

#[test]
fn system_roles_come_from_the_file_and_the_database_and_need_a_scope_from_users() {
    let policy = policy(ADMIN_RULES);

    for (who, expected) in [
        ("user sub=ada scope=grantway:admin", true),
        ("user sub=ada", false),
        ("sub=ada scope=grantway:admin", false),
        ("service sub=kept", true),
        ("service role=mgr", true),
        ("service role=system", false),
    ] {
        let caller = caller(who).unwrap();
        let principal = Principal::new(&policy, &caller, &Stored);

        assert_eq!(principal.meets("system:tenants"), expected, "{who}");
    }
}

#[test]
fn nobody_assigns_a_role_that_brings_more_system_roles_than_their_own() {
    let policy = policy(ADMIN_RULES);
    let manager = caller("service role=mgr").unwrap();
    let principal = Principal::new(&policy, &manager, &Stored);

    for (role, expected) in [
        ("plain", true),
        ("mgr", true),
        ("system:tenants:x", true),
        ("system", false),
        ("team:root", false),
        ("team", false),
    ] {
        assert_eq!(principal.may_assign(role), expected, "{role}");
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
        let caller = caller(who).unwrap();
        let denial = Principal::new(&policy, &caller, &())
            .require_owner(None)
            .err();

        assert_eq!(denial.map(|denial| denial.code), expected, "{who}");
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
        let roles: Vec<_> = roles.split(' ').map(String::from).collect();
        let conflict = policy.role_conflict(&roles, account);

        assert_eq!(conflict.is_some(), conflicts, "{roles:?} gave {conflict:?}");
    }
}
