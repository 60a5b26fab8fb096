//! `apis: [directory]`: tenants, their clients, permissions, user roles and the audit log.

mod audit_log;
mod clients;
mod permissions;
mod tenants;

use grantway_store::directory::Status;
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;

const TENANTS_ROLE: &str = "system:tenants";
/// Separate from [`TENANTS_ROLE`], because whoever gets a client's secret can act as its tenant.
const SECRETS_ROLE: &str = "system:secrets";
const PERMISSIONS_ROLE: &str = "system:permissions";
const AUDIT_ROLE: &str = "system:audit";

pub(crate) fn routes() -> OpenApiRouter {
    let routes = OpenApiRouter::new()
        .merge(tenants::routes())
        .merge(clients::routes())
        .merge(permissions::routes())
        .merge(audit_log::routes());

    OpenApiRouter::new().nest("/_grantway", routes)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Switch)]
struct StatusUpdate {
    active: bool,
}

impl StatusUpdate {
    fn status(&self) -> Status {
        if self.active {
            Status::Active
        } else {
            Status::Inactive
        }
    }
}
