//! `apis: [directory]`: tenants, their clients, permissions, user roles and the audit log.

mod audit_log;
mod clients;
mod permissions;
mod tenants;

use grantway_guard::{Code, Denial};
use grantway_store::directory::Status;
use http::StatusCode;
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;

use crate::call::ApiCall;
use crate::problem::ApiResult;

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

/// The response to a `DELETE`.
///
/// A caller that retries after a lost response takes a 404 to mean that the deletion is done. So a
/// 404, like a 204, waits until every node has applied all changes.
async fn deletion_response(call: &ApiCall, result: Result<(), Denial>) -> ApiResult<StatusCode> {
    let Err(denial) = result else {
        return Ok(StatusCode::NO_CONTENT);
    };

    if denial.code == Code::NotFound {
        call.store()?.wait_for_all_nodes().await?;
    }

    Err(denial.into())
}
