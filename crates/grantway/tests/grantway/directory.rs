//! Tenants and their clients, as EDC-V uses them.

use grantway_testkit::{Database, on_both_databases, serve};
use serde_json::{Value, json};

use crate::harness::{Gateway, ISSUER, each, echo, token};
use crate::oauth::{FOR_ITSELF, part, text, verdict};

fn asset(tenant: &str) -> String {
    format!("GET /api/mgmt/v4alpha/participants/{tenant}/assets/7")
}

async fn edcv(database: &Database) -> (Gateway, String) {
    let (gateway, _) = Gateway::preset(
        "edcv",
        serve(echo).await,
        &format!("database: {}", database.url),
    )
    .await;
    let provisioner = gateway.token_of("provisioner", "secret").await;
    (gateway, provisioner)
}

/// Gives the tenant's first client.
async fn provision(gateway: &Gateway, provisioner: &str, id: &str) -> Value {
    assert_eq!(
        gateway
            .call(
                provisioner,
                "POST /_grantway/tenants",
                json!({ "id": id, "name": id })
            )
            .await
            .0,
        201
    );
    let (status, client) = gateway
        .call(
            provisioner,
            &format!("POST /_grantway/tenants/{id}/clients"),
            json!({}),
        )
        .await;
    assert_eq!(status, 201, "{client}");
    client
}

async fn each_participant_reaches_its_own_assets_and_the_provisioner_neither(database: Database) {
    let (gateway, provisioner) = edcv(&database).await;
    let acme = provision(&gateway, &provisioner, "acme").await;
    let tokens = [
        gateway.token_for(&acme).await,
        gateway
            .token_for(&provision(&gateway, &provisioner, "globex").await)
            .await,
        provisioner,
    ];
    let claims = part(&tokens[0], 1);
    assert_eq!(
        [
            &claims["role"],
            &claims["participant_context_id"],
            &claims["sub"]
        ],
        ["participant", "acme", &text(&acme, "client_id")]
    );
    let issuer_admin = format!("{FOR_ITSELF}&scope=issuer-admin-api");
    let asked = gateway
        .ask_token(
            &text(&acme, "client_id"),
            &text(&acme, "client_secret"),
            &issuer_admin,
        )
        .await;
    assert_eq!(verdict(asked), "400 invalid_scope");
    assert_eq!(
        verdict(
            gateway
                .ask_token("provisioner", "secret", &issuer_admin)
                .await
        ),
        "200"
    );
    let no = "403 forbidden";
    for (token, expected) in tokens.iter().zip([["200", no], [no, "200"], [no, no]]) {
        assert_eq!(
            [
                gateway.tries(token, &asset("acme")).await,
                gateway.tries(token, &asset("globex")).await
            ],
            expected
        );
    }
    assert_eq!(
        gateway.tries(&tokens[0], "GET /_grantway/tenants").await,
        no
    );

    // Nothing may lead the provisioner to a second secret for a tenant, nor to a stronger client.
    let (provisioner, own) = (
        &tokens[2],
        format!(
            "/_grantway/tenants/acme/clients/{}",
            text(&acme, "client_id")
        ),
    );
    let (_, listed) = gateway
        .call(
            provisioner,
            "GET /_grantway/tenants/acme/clients",
            Value::Null,
        )
        .await;
    assert_eq!(each(&listed, "client_secret"), ["-"]);
    assert_eq!(
        gateway
            .call(
                provisioner,
                "POST /_grantway/tenants/acme/clients",
                json!({ "roles": ["admin"] })
            )
            .await
            .0,
        400
    );
    for (request, expected) in [
        (&*format!("POST {own}/secret"), no),
        (
            &format!("DELETE {}", own.replace("acme", "globex")),
            "404 not_found",
        ),
        (&format!("DELETE {own}"), "204"),
        ("POST /_grantway/tenants/acme/clients", no),
        ("GET /_grantway/audit-log", no),
        ("POST /_grantway/user-roles", no),
        ("PUT /_grantway/tenants/acme/users/eve/roles", no),
    ] {
        assert_eq!(
            gateway.tries(provisioner, request).await,
            expected,
            "{request}"
        );
    }
    assert_eq!(
        gateway.tries(&tokens[0], &asset("acme")).await,
        "401 invalid_token"
    );
    gateway
        .folder
        .run(&["role", "add", "provisioner", "admin"])
        .expect(1, &["users"]);
}

async fn what_is_stopped_stops_at_once_and_its_id_stays_taken(database: Database) {
    let (gateway, provisioner) = edcv(&database).await;
    let client = provision(&gateway, &provisioner, "acme").await;
    let (id, secret, token) = (
        text(&client, "client_id"),
        text(&client, "client_secret"),
        gateway.token_for(&client).await,
    );
    let state = async || {
        [
            gateway.tries(&token, &asset("acme")).await,
            verdict(gateway.ask_token(&id, &secret, FOR_ITSELF).await),
        ]
    };
    let stopped = ["401 invalid_token", "401 invalid_client"];
    for (noun, id) in [("tenant", "acme"), ("client", &id)] {
        gateway
            .folder
            .run(&[noun, "deactivate", id])
            .expect(0, &["is inactive"]);
        assert_eq!(state().await, stopped);
        gateway
            .folder
            .run(&[noun, "activate", id])
            .expect(0, &["is active"]);
        assert_eq!(state().await, ["200", "200"]);
    }
    let renewed = gateway.folder.run(&["client", "secret", &id]).json();
    assert_eq!(state().await, ["200", "401 invalid_client"]);
    gateway.token_for(&renewed).await;
    assert_eq!(
        gateway
            .tries(&provisioner, "DELETE /_grantway/tenants/acme")
            .await,
        "204"
    );
    assert_eq!(state().await, stopped);
    assert_eq!(
        gateway
            .call(
                &provisioner,
                "POST /_grantway/tenants",
                json!({ "id": "acme", "name": "New" })
            )
            .await
            .0,
        409
    );
    assert_eq!(
        gateway
            .call(
                &provisioner,
                "PATCH /_grantway/tenants/acme",
                json!({ "active": true })
            )
            .await
            .0,
        404
    );
    gateway
        .folder
        .run(&["client", "activate", &id])
        .expect(1, &["there is no client"]);
    assert_eq!(
        gateway.folder.run(&["tenant", "list", "--json"]).json(),
        json!([])
    );

    let log = gateway.folder.run(&["audit-log", "--json"]).json();
    let deletion = log
        .as_array()
        .unwrap()
        .iter()
        .find(|entry| entry["kind"] == "tenant")
        .unwrap();
    assert_eq!(
        [
            &deletion["subject"],
            &deletion["before"]["status"],
            &deletion["after"]["status"]
        ],
        ["provisioner", "active", "deleted"]
    );
    assert!(!log.to_string().contains("hash") && !log.to_string().contains(&secret));
    gateway
        .folder
        .run(&["audit-log"])
        .expect(0, &[r#"status: "active" → "deleted""#]);
}

on_both_databases!(
    each_participant_reaches_its_own_assets_and_the_provisioner_neither,
    what_is_stopped_stops_at_once_and_its_id_stays_taken
);

#[tokio::test]
async fn an_admin_who_is_a_person_reaches_the_directory_too() {
    let trust =
        format!("trust: {{ issuer: '{ISSUER}', audience: api, keys: keys.json, prefix: '' }}");
    let (gateway, _) = Gateway::preset("edcv", serve(echo).await, &trust).await;
    for (role, client, expected) in [
        ("admin", "console", 200),
        ("admin", "alice", 403),
        ("participant", "console", 403),
    ] {
        let caller = token(json!({ "role": role, "client_id": client, "scope": "grantway:admin" }));
        assert_eq!(
            gateway
                .call(&caller, "GET /_grantway/audit-log", Value::Null)
                .await
                .0,
            expected,
            "{role} {client}"
        );
    }
}

#[tokio::test]
async fn memberships_give_an_outside_token_its_tenants() {
    let gateway = Gateway::start("apis: [directory]\nroutes: { /:farm: { tenant: farm } }").await;
    let (run, alice) = (
        |args: &[&str]| gateway.folder.run(args).expect(0, &[]).text,
        token(json!({})),
    );
    run(&["tenant", "add", "Hill Farm", "--id", "hill"]);
    let staff = run(&["user-role", "add", "Staff"]);
    run(&["user-role", "assign", "hill", "alice", staff.trim()]);
    assert_eq!(gateway.tries(&alice, "GET /hill").await, "403 forbidden");
    gateway.folder.edit("prefix: ''", "memberships: true");
    gateway.process.line_with("reloaded").await;
    assert_eq!(
        [
            gateway.tries(&alice, "GET /hill").await,
            gateway.tries(&alice, "GET /dale").await
        ],
        ["200", "403 forbidden"]
    );
    for (noun, id, expected) in [
        ("user-role", staff.trim(), "403 forbidden"),
        ("tenant", "hill", "403 forbidden"),
        ("user", "alice", "401 invalid_token"),
    ] {
        run(&[noun, "deactivate", id]);
        assert_eq!(gateway.tries(&alice, "GET /hill").await, expected, "{noun}");
        run(&[noun, "activate", id]);
        assert_eq!(gateway.tries(&alice, "GET /hill").await, "200", "{noun}");
    }
    run(&["user-role", "assign", "hill", "alice"]);
    assert_eq!(gateway.tries(&alice, "GET /hill").await, "403 forbidden");
}

#[tokio::test]
async fn a_provisioner_cannot_claim_a_tenant_that_exists_elsewhere() {
    for (prefix, statuses) in [("''", [403, 403, 201]), ("'kc:'", [201, 403, 201])] {
        let rules = format!(
            "apis: [directory]
trust: {{ issuer: 'https://login.example', audience: api, keys: keys.json, prefix: {prefix} }}
issuer: {{ audience: api, clients: {{ p: {{ secret: s, roles: mgr }}, own: {{ secret: s, tenant: home }} }} }}
roles: {{ mgr: {{ includes: 'system:tenants' }} }}"
        );
        let gateway = Gateway::start(&rules).await;
        let provisioner = gateway.token_of("p", "s").await;
        for (id, status) in [json!("acme"), json!("home"), Value::Null]
            .into_iter()
            .zip(statuses)
        {
            let answer = gateway
                .call(
                    &provisioner,
                    "POST /_grantway/tenants",
                    json!({ "id": id, "name": "x" }),
                )
                .await;
            assert_eq!(answer.0, status, "{prefix} {id}");
        }
        gateway
            .folder
            .run(&["user", "deactivate", "p"])
            .expect(1, &["no user `p`"]);
        gateway
            .folder
            .run(&["user", "deactivate", "zoe"])
            .expect(i32::from(prefix != "''"), &[]);
    }
}

#[tokio::test]
async fn a_404_to_a_second_delete_also_waits_out_a_node_that_is_behind() {
    let database = Database::sqlite();
    let (gateway, provisioner) = edcv(&database).await;
    let client = text(
        &provision(&gateway, &provisioner, "acme").await,
        "client_id",
    );
    for path in [format!("acme/clients/{client}"), "acme".into()] {
        let delete = format!("DELETE /_grantway/tenants/{path}");
        assert_eq!(gateway.tries(&provisioner, &delete).await, "204");
        database
            .run("INSERT INTO followers VALUES ('behind', 0)")
            .await;
        assert_eq!(gateway.tries(&provisioner, &delete).await, "404 not_found");
        assert_eq!(
            database
                .number("SELECT count(*) FROM followers WHERE id = 'behind'")
                .await,
            0
        );
    }
}
