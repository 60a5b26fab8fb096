//! What the provisioner and the participants of EDC-V may do.

use grantway_testkit::{Database, on_both_databases, serve};
use serde_json::json;

use super::{Edcv, read_asset_of};
use crate::consent::NO_BODY;
use crate::harness::{Gateway, ISSUER, each, echo, token};
use crate::oauth::{Caller, jwt_claims};

const FORBIDDEN: &str = "403 forbidden";

on_both_databases!(
    a_participant_gets_a_token_for_its_tenant_without_admin_rights,
    each_participant_reaches_only_its_own_assets,
    the_provisioner_gets_no_second_secret_and_no_stronger_client,
);

async fn a_participant_gets_a_token_for_its_tenant_without_admin_rights(database: Database) {
    let edcv = Edcv::start(&database).await;

    let acme = edcv.provision("acme").await;

    let claims = jwt_claims(&acme.caller.token);
    assert_eq!(claims["role"], "participant");
    assert_eq!(claims["participant_context_id"], "acme");
    assert_eq!(claims["sub"], acme.client_id);

    let list_tenants = "GET /_grantway/tenants";
    acme.caller.expect(list_tenants, FORBIDDEN).await;
    let admin_scope = "&scope=issuer-admin-api";
    for (client, secret, expected) in [
        (&*acme.client_id, &*acme.secret, "400 invalid_scope"),
        ("provisioner", "secret", "200"),
    ] {
        let outcome = edcv.token_outcome(client, secret, admin_scope).await;
        assert_eq!(outcome, expected, "{client}");
    }
}

async fn each_participant_reaches_only_its_own_assets(database: Database) {
    let edcv = Edcv::start(&database).await;
    let acme = edcv.provision("acme").await.caller;
    let globex = edcv.provision("globex").await.caller;

    for (caller, tenant, expected) in [
        (&acme, "acme", "200"),
        (&acme, "globex", FORBIDDEN),
        (&globex, "acme", FORBIDDEN),
        (&globex, "globex", "200"),
        (&edcv.provisioner, "acme", FORBIDDEN),
        (&edcv.provisioner, "globex", FORBIDDEN),
    ] {
        caller.expect(&read_asset_of(tenant), expected).await;
    }
}

async fn the_provisioner_gets_no_second_secret_and_no_stronger_client(database: Database) {
    let edcv = Edcv::start(&database).await;
    let provisioner = &edcv.provisioner;
    let acme = edcv.provision("acme").await;
    edcv.provision("globex").await;
    let clients = "/_grantway/tenants/acme/clients";
    let client = format!("{clients}/{}", acme.client_id);
    let under_other_tenant = client.replace("acme", "globex");
    let create_client = format!("POST {clients}");

    let listed = provisioner.get(clients).await;
    assert_eq!(each(&listed, "client_secret"), ["-"], "a secret is listed");

    let as_admin = json!({ "roles": ["admin"] });
    provisioner.send(&create_client, as_admin, 400).await;

    for (request, expected) in [
        (&*format!("POST {client}/secret"), FORBIDDEN),
        (&format!("DELETE {under_other_tenant}"), "404 not_found"),
        (&format!("DELETE {client}"), "204"),
        (&create_client, FORBIDDEN),
        ("GET /_grantway/audit-log", FORBIDDEN),
        ("POST /_grantway/user-roles", FORBIDDEN),
        ("PUT /_grantway/tenants/acme/users/eve/roles", FORBIDDEN),
    ] {
        provisioner.expect(request, expected).await;
    }

    let read = read_asset_of("acme");
    acme.caller.expect(&read, "401 invalid_token").await;

    let promote = ["role", "add", "provisioner", "admin"];
    edcv.gateway.folder.run(&promote).expect(1, &["users"]);
}

#[tokio::test]
async fn a_user_with_the_admin_role_reaches_the_directory() {
    let trust =
        format!("trust: {{ issuer: '{ISSUER}', audience: api, keys: keys.json, prefix: '' }}");
    let (gateway, _) = Gateway::preset("edcv", serve(echo).await, &trust).await;

    for (role, client, status) in [
        ("admin", "console", 200),
        // The subject is `alice`, so this token is a service's.
        ("admin", "alice", 403),
        ("participant", "console", 403),
    ] {
        let claims = json!({ "role": role, "client_id": client, "scope": "grantway:admin" });
        let caller = Caller::new(&gateway, token(claims));

        let request = "GET /_grantway/audit-log";
        caller.send(request, NO_BODY, status).await;
    }
}

/// A gateway that trusts an external issuer under `prefix`, with the provisioner `p`.
async fn start_with_external_issuer(prefix: &str) -> Gateway {
    let rules = format!(
        "apis: [directory]
trust: {{ issuer: '{ISSUER}', audience: api, keys: keys.json, prefix: '{prefix}' }}
issuer:
  audience: api
  clients: {{ p: {{ secret: s, roles: mgr }}, own: {{ secret: s, tenant: home }} }}
roles: {{ mgr: {{ includes: 'system:tenants' }} }}"
    );
    Gateway::start(&rules).await
}

#[tokio::test]
async fn a_provisioner_cannot_claim_a_tenant_that_may_exist_elsewhere() {
    // Without a prefix, any chosen id may be one of the external issuer's tenants.
    for (prefix, status_of_chosen_id) in [("", 403), ("kc:", 201)] {
        let gateway = start_with_external_issuer(prefix).await;
        let provisioner = Caller::new(&gateway, gateway.token_of("p", "s").await);

        for (id, status) in [
            (json!("acme"), status_of_chosen_id),
            (json!("home"), 403),
            (json!(null), 201),
        ] {
            let tenant = json!({ "id": id, "name": format!("with the prefix `{prefix}`") });
            let create = "POST /_grantway/tenants";
            provisioner.send(create, tenant, status).await;
        }
    }
}

#[tokio::test]
async fn only_an_id_that_can_be_a_user_can_be_deactivated_as_one() {
    // Without a prefix, any unknown id may be one of the external issuer's users.
    for (prefix, exit_code_for_unknown_id) in [("", 0), ("kc:", 1)] {
        let gateway = start_with_external_issuer(prefix).await;
        let deactivate = |id| gateway.folder.run(&["user", "deactivate", id]);

        deactivate("p").expect(1, &["no user `p`"]);
        deactivate("zoe").expect(exit_code_for_unknown_id, &[]);
    }
}
