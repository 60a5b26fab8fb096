//! Which permissions a token carries, and how the list of permissions may change over time.

use serde_json::json;

use super::{CREATE_USER_ROLE, DataHub};
use crate::directory::run_ok;
use crate::harness::{Gateway, file};
use crate::oauth::string_at;

#[tokio::test]
async fn a_token_has_only_the_permissions_of_the_actors_market_role() {
    let hub = DataHub::start().await;

    let of_administrator = hub.permissions_at("energinet").await;
    let of_supplier = hub.permissions_at("sunpower").await;

    let both = json!(["organizations:view", "organizations:manage"]);
    assert_eq!(of_administrator, both);
    assert_eq!(of_supplier, json!(["organizations:view"]));
}

#[tokio::test]
async fn a_permission_must_also_fit_the_market_role_of_the_user_role() {
    let hub = DataHub::start().await;
    let folder = &hub.gateway.folder;
    let supplier_with = |permission: u32| {
        json!({
            "name": "Supplier",
            "kind": "EnergySupplier",
            "permissions": [permission],
        })
    };

    let operator = &hub.operator;
    operator.send(CREATE_USER_ROLE, supplier_with(2), 400).await;
    let role = operator.send(CREATE_USER_ROLE, supplier_with(1), 201).await;

    let role = string_at(&role, "id");
    run_ok(folder, &["user-role", "assign", "energinet", "ulla", &role]);
    let permissions = hub.permissions_at("energinet").await;
    assert_eq!(permissions, json!(["organizations:view"]));

    folder.edit("&all [EnergySupplier, ", "&all [");
    hub.gateway.process.line_with("reloaded").await;
    assert_eq!(hub.permissions_at("energinet").await, json!([]));
}

#[tokio::test]
async fn a_changed_permission_keeps_its_date() {
    let DataHub {
        gateway, operator, ..
    } = &DataHub::start().await;
    let list = async |path| gateway.all_pages(&operator.token, path).await;

    gateway.folder.edit("&all [EnergySupplier, ", "&all [");
    gateway.process.line_with("reloaded").await;

    let permissions = list("/_grantway/permissions").await;
    assert_eq!(permissions[0]["since"], "2023-03-07", "{permissions}");

    let log = list("/_grantway/audit-log").await;
    let mut entries = log.as_array().unwrap().iter();
    let change = entries.find(|entry| entry["kind"] == "permission").unwrap();
    assert_eq!(change["after"]["since"], "2023-03-07", "{change}");
}

#[tokio::test]
async fn a_reload_may_rename_a_claim_but_never_reuse_an_id() {
    let hub = DataHub::start().await;
    let folder = &hub.gateway.folder;
    let process = &hub.gateway.process;
    let renamed = json!(["companies:view"]);

    folder.edit("organizations:view", "companies:view");
    process.line_with("reloaded").await;
    assert_eq!(hub.permissions_at("sunpower").await, renamed);

    // DataHub really did reuse its first id in this way.
    let original = r#"1, claim: "companies:view", since: 2023-03-07"#;
    let reused = r#"1, claim: "dh2-bridge:import", since: 2024-12-23"#;
    folder.edit(original, reused);
    let error = "id 1 is `dh2-bridge:import` of 2024-12-23, but was `companies:view` of 2023-03-07";
    process.line_with(error).await;
    assert_eq!(hub.permissions_at("sunpower").await, renamed);

    // Moving the claim to id 9 removes id 1.
    folder.edit(reused, r#"9, claim: "companies:view", since: 2023-03-07"#);
    process.lines_with("reloaded", 2).await;
    assert_eq!(hub.permissions_at("sunpower").await, json!([]));

    // A removed id stays taken, although the very same permission may come back.
    folder.edit(r#"9, claim: "companies"#, r#"1, claim: "other"#);
    process.line_with("of 2023-03-07, and was removed").await;
    folder.edit("other:view", "companies:view");
    process.lines_with("reloaded", 3).await;
    assert_eq!(hub.permissions_at("sunpower").await, renamed);
}

#[tokio::test]
async fn swapped_permission_ids_prevent_startup() {
    let folder = DataHub::start().await.gateway.stop().await;

    folder.edit("id: 1,", "id: 0,");
    folder.edit("id: 2,", "id: 1,");
    folder.edit("id: 0,", "id: 2,");

    let served = folder.run(&["serve"]);
    served.expect(1, &["id 1 is `organizations:manage`"]);
}

/// Rules with the permissions that DataHub really had in a month.
fn rules_as_of(month: &str) -> String {
    let mut rules = String::from("apis: [directory]\nroutes: { /: { role: staff } }\npermissions:");

    for line in include_str!("../datahub-permissions.txt").lines() {
        let columns: Vec<_> = line.split(' ').collect();
        if let [listed_in, id, claim, since] = columns[..]
            && listed_in == month
        {
            let entry = format!("id: {id}, claim: '{claim}', since: {since}, kinds: Actor");
            rules += &format!("\n  - {{ {entry} }}");
        }
    }
    rules
}

#[tokio::test]
async fn the_real_list_of_2025_starts_only_once_its_two_reused_ids_are_changed() {
    let folder = Gateway::start(&rules_as_of("2023-03")).await.stop().await;
    let later_config = file("http://127.0.0.1:9", &rules_as_of("2025-06"));
    folder.write("grantway.yaml", later_config);

    for (reused_id, previous_claim, free_id) in
        [(1, "organizations:view", 30), (8, "permissions:manage", 31)]
    {
        let names_the_id = format!("id {reused_id} is");
        let names_the_claim = format!("but was `{previous_claim}`");
        let served = folder.run(&["serve"]);
        served.expect(1, &[&names_the_id, &names_the_claim]);

        folder.edit(&format!("id: {reused_id},"), &format!("id: {free_id},"));
    }

    let gateway = Gateway::in_folder(folder).await;
    let (status, body) = gateway.internal("/readyz").await;
    assert_eq!(status, 200, "{body}");
}
