//! `/audit-log`

use axum::Json;
use grantway_store::directory::AuditEntry;
use jiff::Timestamp;
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::AUDIT_ROLE;
use crate::call::ApiCall;
use crate::pagination::{List, Pagination, PaginationQuery};
use crate::problem::ApiResult;

pub(super) fn routes() -> OpenApiRouter {
    OpenApiRouter::new().routes(routes!(list))
}

#[derive(Serialize, ToSchema)]
#[schema(as = AuditEntry)]
struct AuditEntryResponse {
    #[schema(value_type = String, format = DateTime)]
    at: Timestamp,
    /// Who made the change. `subject` and `client` are both null if the change came from the
    /// command line, the rules file or the schedule.
    subject: Option<String>,
    client: Option<String>,
    /// `tenant`, `client`, `user`, `user_role`, `assignment`, `permission`, `roles` or
    /// `signing_key`.
    kind: String,
    id: String,
    before: Option<Value>,
    after: Option<Value>,
}

impl From<AuditEntry> for AuditEntryResponse {
    fn from(entry: AuditEntry) -> Self {
        Self {
            at: entry.at,
            subject: entry.subject,
            client: entry.client,
            kind: entry.kind,
            id: entry.id,
            before: entry.before,
            after: entry.after,
        }
    }
}

/// List every change to the directory. Needs `system:audit`.
#[utoipa::path(
    get,
    path = "/audit-log",
    tag = "directory",
    params(PaginationQuery),
    responses((status = 200, description = "A page", body = List<AuditEntryResponse>)),
)]
async fn list(call: ApiCall) -> ApiResult<Json<List<AuditEntryResponse>>> {
    call.principal().require_role(&[AUDIT_ROLE])?;
    let Pagination { before, limit } = Pagination::from_query(&call)?;

    let page = call.store()?.audit_log(before, limit).await?;
    Ok(Json(List::new(&call, page.map(AuditEntryResponse::from))))
}
