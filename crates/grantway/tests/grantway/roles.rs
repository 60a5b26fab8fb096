//! Stored roles, by API and by command.

use grantway_testkit::{Database, on_both_databases};
use serde_json::json;

use crate::consent::{NO_BODY, service};
use crate::harness::{Gateway, outcome, token};

async fn start(database: &Database) -> (Gateway, String) {
    let rules = format!(
        "database: {}
apis: [roles]
admins: [ada]
roles: {{ root: {{ includes: system }}, bot: {{ for: services, excludes: other }} }}
routes: {{ /senior: {{ role: 'dev:senior' }} }}",
        database.url
    );
    (
        Gateway::start(&rules).await,
        token(json!({ "sub": "ada", "scope": "grantway:admin" })),
    )
}

async fn the_four_calls_count_at_once(database: Database) {
    let ((gateway, ada), bob) = (start(&database).await, token(json!({ "sub": "auth0|bob" })));
    let path = "/.identity/roles/auth0%7Cbob";
    let yaml = gateway
        .request(&format!("PUT {path}"))
        .bearer_auth(&ada)
        .header("content-type", "application/yaml")
        .body("roles: [dev, 007]");
    assert_eq!(
        gateway
            .call(
                &ada,
                &format!("POST {path}"),
                json!({ "role": "dev:senior:js" })
            )
            .await
            .0,
        201
    );
    assert_eq!(gateway.tries(&bob, "GET /senior").await, "403 forbidden");
    assert_eq!(
        [
            outcome(yaml).await,
            gateway.tries(&bob, "GET /senior").await
        ],
        ["200", "200"]
    );
    assert_eq!(
        gateway.call(&bob, &format!("GET {path}"), NO_BODY).await,
        (200, json!(["007", "dev"]))
    );
    assert_eq!(
        [
            gateway.tries(&ada, &format!("DELETE {path}/dev")).await,
            gateway.tries(&bob, "GET /senior").await
        ],
        ["204", "403 forbidden"]
    );

    for (caller, expected) in [
        (bob, "403 forbidden"),
        (token(json!({ "sub": "ada" })), "403 insufficient_scope"),
        (
            token(json!({ "roles": ["system"], "scope": "grantway:admin" })),
            "403 forbidden",
        ),
    ] {
        assert_eq!(
            gateway.tries(&caller, &format!("DELETE {path}/007")).await,
            expected
        );
        assert_eq!(
            gateway.tries(&caller, "GET /.identity/roles/cem").await,
            expected
        );
    }
    for (body, status) in [
        (json!({ "roles": ["a b"] }), 400),
        (json!({ "roles": ["a::b"] }), 400),
        (json!({ "role": "a" }), 400),
        (json!({ "roles": ["bot", "other"] }), 422),
        (json!({ "roles": ["bot"], "account": "user" }), 422),
    ] {
        assert_eq!(
            gateway
                .call(&ada, &format!("PUT {path}"), body.clone())
                .await
                .0,
            status,
            "{body}"
        );
    }
    assert_eq!(
        gateway.call(&ada, &format!("GET {path}"), NO_BODY).await.1,
        json!(["007"])
    );
}

async fn nobody_hands_out_more_than_they_have(database: Database) {
    let (gateway, _) = start(&database).await;
    let role = |args: &[&str]| gateway.folder.run(&[&["role"], args].concat());
    role(&["add", "lead", "system:identity:roles:delegation", "dev"])
        .expect(0, &["`lead` has dev, system"]);
    role(&["add", "hr", "system:identity:roles"]).expect(0, &[]);
    role(&["add", "bob", "ops"]).expect(0, &[]);
    for (caller, request, body, status) in [
        (
            "lead",
            "POST /.identity/roles/bob",
            json!({ "role": "dev:senior" }),
            201,
        ),
        (
            "lead",
            "POST /.identity/roles/bob",
            json!({ "role": "develop" }),
            422,
        ),
        (
            "lead",
            "POST /.identity/roles/lead",
            json!({ "role": "system:identity:roles" }),
            422,
        ),
        ("lead", "DELETE /.identity/roles/bob/ops", NO_BODY, 422),
        (
            "lead",
            "PUT /.identity/roles/bob",
            json!({ "roles": ["dev"] }),
            422,
        ),
        (
            "lead",
            "PUT /.identity/roles/bob",
            json!({ "roles": ["dev", "ops"] }),
            200,
        ),
        (
            "hr",
            "POST /.identity/roles/bob",
            json!({ "role": "anything" }),
            201,
        ),
        (
            "hr",
            "POST /.identity/roles/hr",
            json!({ "role": "system" }),
            422,
        ),
        (
            "hr",
            "POST /.identity/roles/hr",
            json!({ "role": "root" }),
            422,
        ),
    ] {
        assert_eq!(
            gateway
                .call(&service(caller), request, body.clone())
                .await
                .0,
            status,
            "{caller}: {request} {body}"
        );
    }
    role(&["list", "bob"]).expect(0, &["bob      anything\nbob      dev\nbob      ops"]);
    assert_eq!(gateway.tries(&service("bob"), "GET /senior").await, "200");
    role(&["remove", "bob", "dev"]).expect(0, &[]);
    assert_eq!(
        gateway.tries(&service("bob"), "GET /senior").await,
        "403 forbidden"
    );
    role(&["add", "bob", "bot", "--account", "user"]).expect(1, &["for services only"]);
}

on_both_databases!(
    the_four_calls_count_at_once,
    nobody_hands_out_more_than_they_have
);
