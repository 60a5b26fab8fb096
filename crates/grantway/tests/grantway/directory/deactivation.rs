//! Deactivating and deleting tenants and clients, and replacing a client's secret.

use grantway_testkit::{Database, on_both_databases};
use serde_json::json;

use super::{Edcv, Participant, read_asset_of};
use crate::operations::assert_waits;

const DELETE_ACME: &str = "DELETE /_grantway/tenants/acme";

on_both_databases!(
    deactivation_and_reactivation_take_effect_at_once,
    a_new_secret_replaces_the_previous_one_and_leaves_tokens_valid,
    a_deleted_tenant_loses_access_and_its_id_stays_taken,
    the_audit_log_records_a_deletion_and_no_secret,
);

/// What becomes of the token and the secret that a participant was first given.
#[derive(Debug, PartialEq)]
struct Access<T> {
    token: T,
    secret: T,
}

const WORKING: Access<&str> = Access {
    token: "200",
    secret: "200",
};
const REJECTED: Access<&str> = Access {
    token: "401 invalid_token",
    secret: "401 invalid_client",
};

async fn assert_access(edcv: &Edcv, acme: &Participant, expected: Access<&str>, when: &str) {
    let token = acme.caller.outcome(&read_asset_of("acme")).await;
    let secret = edcv.token_outcome(&acme.client_id, &acme.secret, "").await;

    let actual = Access {
        token: token.as_str(),
        secret: secret.as_str(),
    };
    assert_eq!(actual, expected, "{when}");
}

async fn deactivation_and_reactivation_take_effect_at_once(database: Database) {
    let edcv = Edcv::start(&database).await;
    let acme = edcv.provision("acme").await;
    let run = |args: &[&str]| edcv.gateway.folder.run(args);

    for (kind, id) in [("tenant", "acme"), ("client", &acme.client_id)] {
        run(&[kind, "deactivate", id]).expect(0, &["is inactive"]);
        assert_access(&edcv, &acme, REJECTED, &format!("inactive {kind}")).await;

        run(&[kind, "activate", id]).expect(0, &["is active"]);
        assert_access(&edcv, &acme, WORKING, &format!("reactivated {kind}")).await;
    }
}

async fn a_new_secret_replaces_the_previous_one_and_leaves_tokens_valid(database: Database) {
    let edcv = Edcv::start(&database).await;
    let acme = edcv.provision("acme").await;

    let renew = ["client", "secret", &acme.client_id];
    let new_credentials = edcv.gateway.folder.run(&renew).json();

    let expected = Access {
        token: "200",
        secret: "401 invalid_client",
    };
    assert_access(&edcv, &acme, expected, "after a new secret").await;
    edcv.gateway.token_for(&new_credentials).await;
}

async fn a_deleted_tenant_loses_access_and_its_id_stays_taken(database: Database) {
    let edcv = Edcv::start(&database).await;
    let provisioner = &edcv.provisioner;
    let run = |args: &[&str]| edcv.gateway.folder.run(args);
    let acme = edcv.provision("acme").await;
    assert_access(&edcv, &acme, WORKING, "before the deletion").await;

    provisioner.expect(DELETE_ACME, "204").await;

    assert_access(&edcv, &acme, REJECTED, "after the deletion").await;

    let create = "POST /_grantway/tenants";
    let same_id = json!({ "id": "acme", "name": "New" });
    provisioner.send(create, same_id, 409).await;

    let patch = "PATCH /_grantway/tenants/acme";
    let active = json!({ "active": true });
    provisioner.send(patch, active, 404).await;

    run(&["client", "activate", &acme.client_id]).expect(1, &["there is no client"]);
    assert_eq!(run(&["tenant", "list", "--json"]).json(), json!([]));
}

async fn the_audit_log_records_a_deletion_and_no_secret(database: Database) {
    let edcv = Edcv::start(&database).await;
    let run = |args: &[&str]| edcv.gateway.folder.run(args);
    let acme = edcv.provision("acme").await;
    for action in ["deactivate", "activate", "secret"] {
        run(&["client", action, &acme.client_id]).expect(0, &[]);
    }

    edcv.provisioner.expect(DELETE_ACME, "204").await;

    let log = run(&["audit-log", "--json"]).json();
    let mut entries = log.as_array().unwrap().iter();
    let deletion = entries.find(|entry| entry["kind"] == "tenant").unwrap();
    assert_eq!(deletion["subject"], "provisioner", "{deletion}");
    assert_eq!(deletion["before"]["status"], "active", "{deletion}");
    assert_eq!(deletion["after"]["status"], "deleted", "{deletion}");
    run(&["audit-log"]).expect(0, &[r#"status: "active" → "deleted""#]);

    for secret in ["hash", &acme.secret] {
        assert!(!log.to_string().contains(secret), "`{secret}` is in {log}");
    }
}

#[tokio::test]
async fn the_404_to_a_repeated_delete_also_waits_for_a_lagging_node() {
    let database = Database::sqlite();
    let edcv = Edcv::start(&database).await;
    let acme = edcv.provision("acme").await;
    let delete_client = format!("{DELETE_ACME}/clients/{}", acme.client_id);

    for delete in [&delete_client, DELETE_ACME] {
        edcv.provisioner.expect(delete, "204").await;

        assert_waits(&database, edcv.provisioner.expect(delete, "404 not_found")).await;
    }
}
