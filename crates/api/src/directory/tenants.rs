//! `/tenants`

use axum::Json;
use grantway_guard::Denial;
use grantway_store::directory::{NewTenant, Status, Tenant};
use http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{SECRETS_ROLE, StatusUpdate, TENANTS_ROLE};
use crate::call::ApiCall;
use crate::pagination::{List, Pagination, PaginationQuery};
use crate::problem::ApiResult;

pub(super) fn routes() -> OpenApiRouter {
    OpenApiRouter::new()
        .routes(routes!(list, create))
        .routes(routes!(show, set_status, delete))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = TenantToAdd)]
struct NewTenantBody {
    /// Default: a random id.
    id: Option<String>,
    name: String,
    /// The market role, which determines the permissions that apply.
    kind: Option<String>,
    membership: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Tenant)]
struct TenantResponse {
    id: String,
    name: String,
    kind: Option<String>,
    membership: Option<String>,
    active: bool,
}

impl From<Tenant> for TenantResponse {
    fn from(tenant: Tenant) -> Self {
        Self {
            id: tenant.id,
            name: tenant.name,
            kind: tenant.kind,
            membership: tenant.membership,
            active: tenant.status == Status::Active,
        }
    }
}

/// Requires `system:tenants`, and finds the tenant whose id is in the path.
pub(super) async fn find_tenant(call: &ApiCall) -> Result<Tenant, Denial> {
    call.principal().require_role(&[TENANTS_ROLE])?;

    Ok(call.store()?.record(call.path_parameter("id")).await?)
}

/// Add a tenant. Needs `system:tenants`.
///
/// An `id` that may be in use outside the directory also needs `system:secrets`.
#[utoipa::path(
    post,
    path = "/tenants",
    tag = "directory",
    request_body = NewTenantBody,
    responses((status = 201, description = "The tenant", body = TenantResponse)),
)]
async fn create(call: ApiCall) -> ApiResult<(StatusCode, Json<TenantResponse>)> {
    call.principal().require_role(&[TENANTS_ROLE])?;

    let body: NewTenantBody = call.json()?;
    if let Some(id) = &body.id {
        check_chosen_id(&call, id)?;
    }

    let new_tenant = NewTenant {
        id: body.id,
        name: body.name,
        kind: body.kind,
        membership: body.membership,
    };
    let tenant = call.store()?.add_tenant(new_tenant, &call.actor()).await?;
    Ok((StatusCode::CREATED, Json(tenant.into())))
}

/// Checks that the caller may give a new tenant this id.
fn check_chosen_id(call: &ApiCall, id: &String) -> Result<(), Denial> {
    let verifier = call.guard().verifier();
    if verifier.has_external_prefix(id) {
        return Err(Denial::invalid("id", "starts with another issuer's prefix"));
    }

    let Some(issuer) = call.guard().built_in() else {
        return Ok(());
    };

    // The tenant's first client would act as whoever already has that id.
    let may_be_in_use = issuer.tenants.contains(id) || verifier.may_be_external_tenant(id);
    if may_be_in_use && let Err(mut denial) = call.principal().require_role(&[SECRETS_ROLE]) {
        let detail = format!(
            "this `id` may be in use outside the directory: leave it out, or else {}",
            denial.detail
        );
        denial.detail = detail.into();
        return Err(denial);
    }

    Ok(())
}

/// List the tenants. Needs `system:tenants`.
#[utoipa::path(
    get,
    path = "/tenants",
    tag = "directory",
    params(PaginationQuery),
    responses((status = 200, description = "A page", body = List<TenantResponse>)),
)]
async fn list(call: ApiCall) -> ApiResult<Json<List<TenantResponse>>> {
    call.principal().require_role(&[TENANTS_ROLE])?;
    let Pagination { before, limit } = Pagination::from_query(&call)?;

    let page = call.store()?.records::<Tenant>(None, before, limit).await?;
    Ok(Json(List::new(&call, page.map(TenantResponse::from))))
}

/// Show a tenant. Needs `system:tenants`.
#[utoipa::path(
    get,
    path = "/tenants/{id}",
    tag = "directory",
    params(("id" = String, Path)),
    responses((status = 200, description = "The tenant", body = TenantResponse)),
)]
async fn show(call: ApiCall) -> ApiResult<Json<TenantResponse>> {
    let tenant = find_tenant(&call).await?;
    Ok(Json(tenant.into()))
}

/// Activate or deactivate a tenant. Needs `system:tenants`.
///
/// A deactivated tenant's tokens are rejected at once.
#[utoipa::path(
    patch,
    path = "/tenants/{id}",
    tag = "directory",
    params(("id" = String, Path)),
    request_body = StatusUpdate,
    responses((status = 200, description = "The tenant", body = TenantResponse)),
)]
async fn set_status(call: ApiCall) -> ApiResult<Json<TenantResponse>> {
    let id = find_tenant(&call).await?.id;
    let update: StatusUpdate = call.json()?;

    let tenant = call
        .store()?
        .set_tenant_status(&id, update.status(), &call.actor())
        .await?;
    Ok(Json(tenant.into()))
}

/// Delete a tenant and its clients. Needs `system:tenants`.
///
/// Their consents end, and the id is never given out again.
#[utoipa::path(
    delete,
    path = "/tenants/{id}",
    tag = "directory",
    params(("id" = String, Path)),
    responses((status = 204, description = "Deleted")),
)]
async fn delete(call: ApiCall) -> ApiResult<StatusCode> {
    let tenant = find_tenant(&call).await?;

    call.store()?
        .delete_tenant(&tenant.id, &call.actor())
        .await?;
    Ok(StatusCode::NO_CONTENT)
}
