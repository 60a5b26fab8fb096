//! DataHub's exchange, and the permissions that it puts into tokens.

use grantway_testkit::{Signer, merge, now, serve};
use serde_json::{Value, json};

use crate::harness::{Folder, Gateway, ISSUER, echo, file, send, token};
use crate::oauth::{part, text, verdict};

struct Hub {
    gateway: Gateway,
    operator: String,
    outside: String,
    /// The user role that Ulla has at both actors.
    role: String,
}

fn outside(changes: Value) -> String {
    token(merge(
        json!({ "iss": "https://login.example/datahub", "aud": "datahub-frontend", "sub": "ulla" }),
        changes,
    ))
}

impl Hub {
    async fn start() -> Self {
        let (gateway, _) = Gateway::preset("datahub", serve(echo).await, "").await;
        let operator = gateway.token_of("operator", "secret").await;
        let role =
            json!({ "name": "Admin", "kind": "DataHubAdministrator", "permissions": [1, 2] });
        let role = text(
            &gateway
                .call(&operator, "POST /_grantway/user-roles", role)
                .await
                .1,
            "id",
        );
        for actor in [
            json!({ "id": "energinet", "name": "Energinet", "kind": "DataHubAdministrator", "membership": "fas" }),
            json!({ "id": "sunpower", "name": "Sunpower", "kind": "EnergySupplier" }),
        ] {
            let assign = format!(
                "PUT /_grantway/tenants/{}/users/ulla/roles",
                text(&actor, "id")
            );
            assert_eq!(
                gateway
                    .call(&operator, "POST /_grantway/tenants", actor)
                    .await
                    .0,
                201
            );
            assert_eq!(
                gateway
                    .call(&operator, &assign, json!({ "roles": [role] }))
                    .await
                    .0,
                200
            );
        }
        Self {
            gateway,
            operator,
            outside: outside(json!({ "exp": now() + 300 })),
            role,
        }
    }

    async fn trade(&self, actor: &str, token: &str) -> (u16, Value) {
        send(
            self.gateway
                .request("POST /_grantway/token")
                .json(&json!({ "actorId": actor, "externalToken": token })),
        )
        .await
    }

    async fn token(&self, actor: &str) -> String {
        text(&self.trade(actor, &self.outside).await.1, "token")
    }

    async fn roles(&self, actor: &str) -> Value {
        part(&self.token(actor).await, 1)["roles"].clone()
    }
}

#[tokio::test]
async fn a_traded_token_has_the_permissions_of_the_actors_market_role() {
    let hub = Hub::start().await;
    let token = hub.token("energinet").await;
    let claims = part(&token, 1);
    assert_eq!(
        [
            &claims["sub"],
            &claims["azp"],
            &claims["token"],
            &claims["membership"]
        ],
        ["ulla", "energinet", &hub.outside, "fas"]
    );
    assert_eq!(claims["exp"], part(&hub.outside, 1)["exp"]);
    assert_eq!(
        claims["roles"],
        json!(["organizations:view", "organizations:manage"])
    );
    assert_eq!(
        hub.gateway.tries(&token, "POST /organizations").await,
        "200"
    );
    assert_eq!(
        hub.gateway.tries(&hub.outside, "GET /organizations").await,
        "401 invalid_token"
    );
    assert_eq!(hub.roles("sunpower").await, json!(["organizations:view"]));
    assert_eq!(
        part(&hub.token("sunpower").await, 1).get("membership"),
        None
    );

    let beyond = json!({ "name": "Supplier", "kind": "EnergySupplier", "permissions": [2] });
    assert_eq!(
        hub.gateway
            .call(&hub.operator, "POST /_grantway/user-roles", beyond)
            .await
            .0,
        400
    );
    let deactivate = format!("PATCH /_grantway/user-roles/{}", hub.role);
    assert_eq!(
        hub.gateway
            .call(&hub.operator, &deactivate, json!({ "active": false }))
            .await
            .0,
        200
    );
    assert_eq!(hub.trade("energinet", &hub.outside).await.0, 401);
    assert_eq!(
        hub.gateway.tries(&token, "POST /organizations").await,
        "401 invalid_token"
    );
}

#[tokio::test]
async fn a_permission_must_fit_the_user_roles_market_role_too_and_keeps_its_date() {
    let hub = Hub::start().await;
    let role = json!({ "name": "Supplier", "kind": "EnergySupplier", "permissions": [1] });
    let role = text(
        &hub.gateway
            .call(&hub.operator, "POST /_grantway/user-roles", role)
            .await
            .1,
        "id",
    );
    hub.gateway
        .folder
        .run(&["user-role", "assign", "energinet", "ulla", &role])
        .expect(0, &[]);
    assert_eq!(hub.roles("energinet").await, json!(["organizations:view"]));
    hub.gateway.folder.edit("&all [EnergySupplier, ", "&all [");
    hub.gateway.process.line_with("reloaded").await;
    assert_eq!(hub.roles("energinet").await, json!([]));

    let listed = hub
        .gateway
        .all_pages(&hub.operator, "/_grantway/permissions")
        .await;
    let log = hub
        .gateway
        .all_pages(&hub.operator, "/_grantway/audit-log")
        .await;
    let logged = log
        .as_array()
        .unwrap()
        .iter()
        .find(|entry| entry["kind"] == "permission")
        .unwrap();
    assert_eq!(
        [&listed[0]["since"], &logged["after"]["since"]],
        ["2023-03-07"; 2]
    );
}

#[tokio::test]
async fn nothing_is_traded_without_a_good_token_and_an_assignment_at_an_active_actor() {
    let hub = Hub::start().await;
    let own = hub.token("sunpower").await;
    for (actor, token, expected) in [
        (" ", &hub.outside, 400),
        ("sunpower", &String::new(), 400),
        ("unknown", &hub.outside, 401),
        ("sunpower", &outside(json!({ "sub": "uwe" })), 401),
        ("sunpower", &outside(json!({ "aud": "other" })), 401),
        ("sunpower", &outside(json!({ "exp": now() - 2 })), 401),
        ("sunpower", &outside(json!({ "client_id": "ulla" })), 401),
        (
            "sunpower",
            &Signer::new("RS256", "k1").sign(&part(&hub.outside, 1)),
            401,
        ),
        ("energinet", &own, 401),
    ] {
        assert_eq!(hub.trade(actor, token).await.0, expected, "{actor} {token}");
    }
    let exchange = "grant_type=urn:ietf:params:oauth:grant-type:token-exchange&subject_token_type=urn:ietf:params:oauth:token-type:jwt";
    for (more, expected) in [
        ("&tenant=sunpower", "200"),
        ("", "400 invalid_request"),
        ("&tenant=sunpower&audience=x", "400 invalid_target"),
    ] {
        assert_eq!(
            verdict(
                send(hub.gateway.form(
                    "token",
                    &format!("{exchange}&subject_token={}{more}", hub.outside)
                ))
                .await
            ),
            expected
        );
    }
    for (stop, actor) in [
        (&["tenant", "deactivate", "sunpower"][..], "sunpower"),
        (&["user-role", "assign", "energinet", "ulla"], "energinet"),
    ] {
        let earlier = hub.token(actor).await;
        hub.gateway.folder.run(stop).expect(0, &[]);
        assert_eq!(hub.trade(actor, &hub.outside).await.0, 401);
        assert_eq!(
            hub.gateway.tries(&earlier, "GET /organizations").await,
            "401 invalid_token"
        );
    }
}

#[tokio::test]
async fn a_claim_may_be_renamed_and_an_id_never_reused() {
    let hub = Hub::start().await;
    let (folder, process) = (&hub.gateway.folder, &hub.gateway.process);
    folder.edit("organizations:view", "companies:view");
    process.line_with("reloaded").await;
    assert_eq!(hub.roles("sunpower").await, json!(["companies:view"]));

    // What really became of DataHub's first id.
    let (old, new) = (
        r#"1, claim: "companies:view", since: 2023-03-07"#,
        r#"1, claim: "dh2-bridge:import", since: 2024-12-23"#,
    );
    folder.edit(old, new);
    process
        .line_with(
            "id 1 is `dh2-bridge:import` of 2024-12-23, but was `companies:view` of 2023-03-07",
        )
        .await;
    assert_eq!(hub.roles("sunpower").await, json!(["companies:view"]));
    folder.edit(new, &old.replacen('1', "9", 1));
    process.lines_with("reloaded", 2).await;
    assert_eq!(hub.roles("sunpower").await, json!([]));

    folder.edit(r#"9, claim: "companies"#, r#"1, claim: "other"#);
    process.line_with("of 2023-03-07, and was removed").await;
    folder.edit("other:view", "companies:view");
    process.lines_with("reloaded", 3).await;
    assert_eq!(
        hub.roles("sunpower").await,
        json!(["companies:view"]),
        "the very same permission may come back"
    );

    let folder = hub.gateway.stop().await;
    for (from, to) in [
        ("id: 1,", "id: 0,"),
        ("id: 2,", "id: 1,"),
        ("id: 0,", "id: 2,"),
    ] {
        folder.edit(from, to);
    }
    folder
        .run(&["serve"])
        .expect(1, &["id 1 is `organizations:manage`"]);
}

#[tokio::test]
async fn of_datahubs_real_lists_the_later_starts_only_with_its_two_reused_ids_changed() {
    let rules = |month: &str| {
        let entry = |line: &str| match line.split(' ').collect::<Vec<_>>()[..] {
            [of, id, claim, since] if of == month => {
                format!("\n  - {{ id: {id}, claim: '{claim}', since: {since}, kinds: Actor }}")
            }
            _ => String::new(),
        };
        let entries: String = include_str!("datahub-permissions.txt")
            .lines()
            .map(entry)
            .collect();
        format!("apis: [directory]\nroutes: {{ /: {{ role: staff }} }}\npermissions:{entries}")
    };
    let folder = Gateway::start(&rules("2023-03")).await.stop().await;
    folder.write(
        "grantway.yaml",
        file("http://127.0.0.1:9", &rules("2025-06")),
    );
    for (id, was, free) in [(1, "organizations:view", 30), (8, "permissions:manage", 31)] {
        folder
            .run(&["serve"])
            .expect(1, &[&format!("id {id} is"), &format!("but was `{was}`")]);
        folder.edit(&format!("id: {id},"), &format!("id: {free},"));
    }
    assert_eq!(
        Gateway::in_folder(folder).await.internal("/readyz").await.0,
        200
    );
}

#[tokio::test]
async fn another_gateway_checks_the_inner_token_too() {
    let hub = Hub::start().await;
    let rules = format!(
        "trust:
  - {{ issuer: 'http://{}/_grantway', audience: datahub, provider: datahub, prefix: '', nested: '{ISSUER}/datahub' }}
  - {{ issuer: '{ISSUER}/datahub', audience: datahub-frontend, keys: keys.json, use: [exchange], prefix: '' }}
routes: {{ /:actor: {{ rule: {{ tenant: actor, role: 'organizations:view' }} }} }}",
        hub.gateway.address
    );
    let (service, token) = (Gateway::start(&rules).await, hub.token("sunpower").await);
    assert_eq!(
        [
            service.tries(&token, "GET /sunpower").await,
            service.tries(&token, "GET /energinet").await
        ],
        ["200", "403 forbidden"]
    );
    let folder: Folder = service.stop().await;
    folder.write("keys.json", Signer::new("RS256", "k1").key_set());
    assert_eq!(
        Gateway::in_folder(folder)
            .await
            .tries(&token, "GET /sunpower")
            .await,
        "401 invalid_token"
    );
}
