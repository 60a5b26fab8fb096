//! Memberships in the directory give an external issuer's tokens their tenants.

use serde_json::json;

use super::run_ok;
use crate::harness::{Gateway, token};
use crate::oauth::Caller;

/// A gateway where Alice has a user role at the tenant `hill`.
struct HillFarm {
    gateway: Gateway,
    alice: Caller,
    user_role: String,
}

impl HillFarm {
    async fn start() -> Self {
        let rules = "apis: [directory]\nroutes: { /:farm: { tenant: farm } }";
        let gateway = Gateway::start(rules).await;
        let run = |args: &[&str]| run_ok(&gateway.folder, args);

        run(&["tenant", "add", "Hill Farm", "--id", "hill"]);
        let user_role = run(&["user-role", "add", "Staff"]);
        run(&["user-role", "assign", "hill", "alice", &user_role]);

        Self {
            alice: Caller::new(&gateway, token(json!({ "sub": "alice" }))),
            gateway,
            user_role,
        }
    }

    async fn enable_memberships(&self) {
        self.gateway.folder.edit("prefix: ''", "memberships: true");
        self.gateway.process.line_with("reloaded").await;
    }
}

#[tokio::test]
async fn a_membership_counts_only_where_the_issuer_enables_memberships() {
    let farm = HillFarm::start().await;
    farm.alice.expect("GET /hill", "403 forbidden").await;

    farm.enable_memberships().await;

    farm.alice.expect("GET /hill", "200").await;
    farm.alice.expect("GET /dale", "403 forbidden").await;
}

#[tokio::test]
async fn a_membership_is_suspended_while_any_part_of_it_is_inactive() {
    let farm = HillFarm::start().await;
    let folder = &farm.gateway.folder;
    farm.enable_memberships().await;

    for (kind, id, while_inactive) in [
        ("user-role", farm.user_role.as_str(), "403 forbidden"),
        ("tenant", "hill", "403 forbidden"),
        ("user", "alice", "401 invalid_token"),
    ] {
        run_ok(folder, &[kind, "deactivate", id]);
        let outcome = farm.alice.outcome("GET /hill").await;
        assert_eq!(outcome, while_inactive, "inactive {kind}");

        run_ok(folder, &[kind, "activate", id]);
        let outcome = farm.alice.outcome("GET /hill").await;
        assert_eq!(outcome, "200", "reactivated {kind}");
    }
}

#[tokio::test]
async fn assigning_no_user_roles_ends_a_membership() {
    let farm = HillFarm::start().await;
    farm.enable_memberships().await;
    farm.alice.expect("GET /hill", "200").await;

    let assign_none = ["user-role", "assign", "hill", "alice"];
    run_ok(&farm.gateway.folder, &assign_none);

    farm.alice.expect("GET /hill", "403 forbidden").await;
}
