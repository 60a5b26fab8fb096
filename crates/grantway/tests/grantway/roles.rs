//! Stored roles, managed through the API and the command line.

use grantway_testkit::{Database, on_both_databases};
use serde_json::json;

use crate::consent::{NO_BODY, service};
use crate::harness::{CommandOutput, Gateway, outcome, token};
use crate::oauth::Caller;

/// The roles of the user `auth0|bob`.
const BOBS_ROLES: &str = "/.identity/roles/auth0%7Cbob";

on_both_databases!(
    adding_replacing_and_removing_roles_takes_effect_at_once,
    only_an_admin_with_the_scope_manages_roles,
    invalid_roles_are_rejected_and_change_nothing,
    nobody_hands_out_more_than_they_have,
    the_role_command_takes_effect_at_once,
);

struct RolesFixture {
    gateway: Gateway,
    admin: Caller,
    bob: Caller,
}

impl RolesFixture {
    async fn start(database: &Database) -> Self {
        let rules = format!(
            "database: {}
apis: [roles]
admins: [ada]
roles: {{ root: {{ includes: system }}, bot: {{ for: services, excludes: other }} }}
routes: {{ /senior: {{ role: 'dev:senior' }} }}",
            database.url
        );
        let gateway = Gateway::start(&rules).await;
        let admin = token(json!({ "sub": "ada", "scope": "grantway:admin" }));

        Self {
            admin: Caller::new(&gateway, admin),
            bob: Caller::new(&gateway, token(json!({ "sub": "auth0|bob" }))),
            gateway,
        }
    }

    async fn give_bob(&self, role: &str) {
        let add = format!("POST {BOBS_ROLES}");
        self.admin.send(&add, json!({ "role": role }), 201).await;
    }

    fn role_command(&self, args: &[&str]) -> CommandOutput {
        self.gateway.folder.run(&[&["role"], args].concat())
    }
}

async fn adding_replacing_and_removing_roles_takes_effect_at_once(database: Database) {
    let fixture = RolesFixture::start(&database).await;
    let RolesFixture { admin, bob, .. } = &fixture;

    fixture.give_bob("dev:senior:js").await;
    bob.expect("GET /senior", "403 forbidden").await;

    let replace_with_yaml = admin
        .request(&format!("PUT {BOBS_ROLES}"))
        .header("content-type", "application/yaml")
        .body("roles: [dev, 007]");
    assert_eq!(outcome(replace_with_yaml).await, "200");
    bob.expect("GET /senior", "200").await;
    assert_eq!(bob.get(BOBS_ROLES).await, json!(["007", "dev"]));

    let remove = format!("DELETE {BOBS_ROLES}/dev");
    admin.expect(&remove, "204").await;
    bob.expect("GET /senior", "403 forbidden").await;
    assert_eq!(admin.get(BOBS_ROLES).await, json!(["007"]));
}

async fn only_an_admin_with_the_scope_manages_roles(database: Database) {
    let fixture = RolesFixture::start(&database).await;
    fixture.give_bob("007").await;
    let remove = format!("DELETE {BOBS_ROLES}/007");
    let system_by_claim = json!({ "roles": ["system"], "scope": "grantway:admin" });

    for (claims, expected) in [
        (json!({ "sub": "auth0|bob" }), "403 forbidden"),
        (json!({ "sub": "ada" }), "403 insufficient_scope"),
        (system_by_claim, "403 forbidden"),
    ] {
        let caller = Caller::new(&fixture.gateway, token(claims));

        caller.expect(&remove, expected).await;
        caller.expect("GET /.identity/roles/cem", expected).await;
    }

    assert_eq!(fixture.admin.get(BOBS_ROLES).await, json!(["007"]));
}

async fn invalid_roles_are_rejected_and_change_nothing(database: Database) {
    let fixture = RolesFixture::start(&database).await;
    fixture.give_bob("007").await;
    let replace = format!("PUT {BOBS_ROLES}");

    for (body, status) in [
        (json!({ "roles": ["a b"] }), 400),
        (json!({ "roles": ["a::b"] }), 400),
        (json!({ "role": "a" }), 400),
        (json!({ "roles": ["bot", "other"] }), 422),
        (json!({ "roles": ["bot"], "account": "user" }), 422),
    ] {
        fixture.admin.send(&replace, body, status).await;
    }
    let for_a_user = fixture.role_command(&["add", "bob", "bot", "--account", "user"]);
    for_a_user.expect(1, &["for services only"]);

    assert_eq!(fixture.admin.get(BOBS_ROLES).await, json!(["007"]));
}

async fn nobody_hands_out_more_than_they_have(database: Database) {
    let fixture = RolesFixture::start(&database).await;
    let role = |args: &[&str]| fixture.role_command(args);
    let delegation = "system:identity:roles:delegation";
    role(&["add", "lead", delegation, "dev"]).expect(0, &["`lead` has dev, system"]);
    role(&["add", "hr", "system:identity:roles"]).expect(0, &[]);
    role(&["add", "bob", "ops"]).expect(0, &[]);
    let lead = Caller::new(&fixture.gateway, service("lead"));
    let hr = Caller::new(&fixture.gateway, service("hr"));

    for (caller, subject, role, status) in [
        (&lead, "bob", "dev:senior", 201),
        (&lead, "bob", "develop", 422),
        (&lead, "lead", "system:identity:roles", 422),
        (&hr, "hr", "system", 422),
        (&hr, "hr", "root", 422),
    ] {
        let add = format!("POST /.identity/roles/{subject}");
        caller.send(&add, json!({ "role": role }), status).await;
    }

    // The lead does not have `ops`, so cannot take it away either.
    let remove_ops = "DELETE /.identity/roles/bob/ops";
    lead.send(remove_ops, NO_BODY, 422).await;
    for (roles, status) in [(json!(["dev"]), 422), (json!(["dev", "ops"]), 200)] {
        let body = json!({ "roles": roles });
        lead.send("PUT /.identity/roles/bob", body, status).await;
    }

    let any_role = json!({ "role": "anything" });
    hr.send("POST /.identity/roles/bob", any_role, 201).await;

    role(&["list", "bob"]).expect(0, &["bob      anything\nbob      dev\nbob      ops"]);
    let bob = Caller::new(&fixture.gateway, service("bob"));
    bob.expect("GET /senior", "200").await;
}

async fn the_role_command_takes_effect_at_once(database: Database) {
    let fixture = RolesFixture::start(&database).await;
    let role = |args: &[&str]| fixture.role_command(args);
    let bob = Caller::new(&fixture.gateway, service("bob"));

    role(&["add", "bob", "dev"]).expect(0, &[]);
    bob.expect("GET /senior", "200").await;

    role(&["remove", "bob", "dev"]).expect(0, &[]);
    bob.expect("GET /senior", "403 forbidden").await;
}
