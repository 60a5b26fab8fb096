//! `/permissions`, `/user-roles`, and the assignment of user roles to users.

use std::collections::BTreeSet;

use axum::Json;
use grantway_guard::{Code, Denial};
use grantway_store::directory::{UserRole, UserRoleEdit};
use grantway_store::{Page, Store};
use http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::PERMISSIONS_ROLE;
use crate::call::ApiCall;
use crate::pagination::{List, Pagination, PaginationQuery};
use crate::problem::ApiResult;
use crate::roles::check_may_hand_out;

pub(super) fn routes() -> OpenApiRouter {
    OpenApiRouter::new()
        .routes(routes!(list_permissions))
        .routes(routes!(list_user_roles, create_user_role))
        .routes(routes!(show_user_role, update_user_role))
        .routes(routes!(show_assignment, replace_assignment))
}

#[derive(Serialize, ToSchema)]
#[schema(as = Permission)]
struct PermissionResponse {
    id: u32,
    claim: String,
    #[schema(format = Date)]
    since: String,
    kinds: Vec<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = UserRoleToAdd)]
struct NewUserRoleBody {
    name: String,
    /// The market role. Each permission must apply to it.
    kind: Option<String>,
    permissions: BTreeSet<u32>,
}

/// A field that is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = UserRoleChange)]
struct UserRoleUpdate {
    name: Option<String>,
    permissions: Option<BTreeSet<u32>>,
    active: Option<bool>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = UserRole)]
struct UserRoleResponse {
    id: String,
    name: String,
    kind: Option<String>,
    permissions: BTreeSet<u32>,
    active: bool,
}

impl From<UserRole> for UserRoleResponse {
    fn from(role: UserRole) -> Self {
        Self {
            id: role.id,
            name: role.name,
            kind: role.kind,
            permissions: role.permissions,
            active: role.active,
        }
    }
}

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Assignment {
    /// The ids of user roles.
    roles: BTreeSet<String>,
}

/// List the catalogue of permissions. Needs `system:permissions`.
#[utoipa::path(
    get,
    path = "/permissions",
    tag = "directory",
    responses((status = 200, description = "All, in one page", body = List<PermissionResponse>)),
)]
async fn list_permissions(call: ApiCall) -> ApiResult<Json<List<PermissionResponse>>> {
    call.principal().require_role(&[PERMISSIONS_ROLE])?;

    let permissions = call.guard().policy().permissions();
    let items = permissions
        .map(|permission| PermissionResponse {
            id: permission.id,
            claim: permission.claim.to_string(),
            since: permission.since.to_string(),
            kinds: permission.kinds.iter().map(ToString::to_string).collect(),
        })
        .collect();

    Ok(Json(List::new(&call, Page { items, next: None })))
}

/// Checks that the caller may hand out these permissions.
///
/// A permission counts as a role in the tokens that carry it, so it may include a `system` role.
fn check_permissions(call: &ApiCall, ids: &BTreeSet<u32>) -> Result<(), Denial> {
    let principal = call.principal();

    for permission in call.guard().policy().permissions() {
        if ids.contains(&permission.id) {
            check_may_hand_out(&principal, &permission.claim)?;
        }
    }

    Ok(())
}

/// Add a user role. Needs `system:permissions`.
#[utoipa::path(
    post,
    path = "/user-roles",
    tag = "directory",
    request_body = NewUserRoleBody,
    responses((status = 201, description = "The user role", body = UserRoleResponse)),
)]
async fn create_user_role(call: ApiCall) -> ApiResult<(StatusCode, Json<UserRoleResponse>)> {
    call.principal().require_role(&[PERMISSIONS_ROLE])?;

    let body: NewUserRoleBody = call.json()?;
    check_permissions(&call, &body.permissions)?;

    let policy = call.guard().policy();
    let actor = call.actor();
    let role = call
        .store()?
        .add_user_role(body.name, body.kind, body.permissions, policy, &actor)
        .await?;
    Ok((StatusCode::CREATED, Json(role.into())))
}

/// List the user roles. Needs `system:permissions`.
#[utoipa::path(
    get,
    path = "/user-roles",
    tag = "directory",
    params(PaginationQuery),
    responses((status = 200, description = "A page", body = List<UserRoleResponse>)),
)]
async fn list_user_roles(call: ApiCall) -> ApiResult<Json<List<UserRoleResponse>>> {
    call.principal().require_role(&[PERMISSIONS_ROLE])?;
    let Pagination { before, limit } = Pagination::from_query(&call)?;

    let store = call.store()?;
    let page = store.records::<UserRole>(None, before, limit).await?;
    Ok(Json(List::new(&call, page.map(UserRoleResponse::from))))
}

/// Requires `system:permissions`, and finds the user role whose id is in the path.
async fn find_user_role(call: &ApiCall) -> Result<UserRole, Denial> {
    call.principal().require_role(&[PERMISSIONS_ROLE])?;

    Ok(call.store()?.record(call.path_parameter("id")).await?)
}

/// Show a user role. Needs `system:permissions`.
#[utoipa::path(
    get,
    path = "/user-roles/{id}",
    tag = "directory",
    params(("id" = String, Path)),
    responses((status = 200, description = "The user role", body = UserRoleResponse)),
)]
async fn show_user_role(call: ApiCall) -> ApiResult<Json<UserRoleResponse>> {
    let role = find_user_role(&call).await?;
    Ok(Json(role.into()))
}

/// Edit a user role, or deactivate it. Needs `system:permissions`.
#[utoipa::path(
    patch,
    path = "/user-roles/{id}",
    tag = "directory",
    params(("id" = String, Path)),
    request_body = UserRoleUpdate,
    responses((status = 200, description = "The user role", body = UserRoleResponse)),
)]
async fn update_user_role(call: ApiCall) -> ApiResult<Json<UserRoleResponse>> {
    let role = find_user_role(&call).await?;
    let update: UserRoleUpdate = call.json()?;

    // Deactivating a user role hands out none of its permissions.
    let deactivates = update.active == Some(false);
    if let Some(permissions) = &update.permissions {
        check_permissions(&call, permissions)?;
    } else if !deactivates {
        check_permissions(&call, &role.permissions)?;
    }

    let edit = UserRoleEdit {
        name: update.name,
        permissions: update.permissions,
        active: update.active,
    };
    let updated = call
        .store()?
        .edit_user_role(&role.id, edit, call.guard().policy(), &call.actor())
        .await?;
    Ok(Json(updated.into()))
}

/// Show a user's user roles in a tenant. Needs `system:permissions`.
#[utoipa::path(
    get,
    path = "/tenants/{id}/users/{subject}/roles",
    tag = "directory",
    params(("id" = String, Path), ("subject" = String, Path)),
    responses((status = 200, description = "The assignment", body = Assignment)),
)]
async fn show_assignment(call: ApiCall) -> ApiResult<Json<Assignment>> {
    call.principal().require_role(&[PERMISSIONS_ROLE])?;
    let tenant = call.path_parameter("id");
    let subject = call.path_parameter("subject");

    let roles = call.store()?.assigned_user_roles(tenant, subject).await?;
    Ok(Json(Assignment { roles }))
}

/// Replace a user's user roles in a tenant. Needs `system:permissions`.
///
/// With an empty list, the user no longer belongs to the tenant.
#[utoipa::path(
    put,
    path = "/tenants/{id}/users/{subject}/roles",
    tag = "directory",
    params(("id" = String, Path), ("subject" = String, Path)),
    request_body = Assignment,
    responses((status = 200, description = "The assignment", body = Assignment)),
)]
async fn replace_assignment(call: ApiCall) -> ApiResult<Json<Assignment>> {
    call.principal().require_role(&[PERMISSIONS_ROLE])?;
    let tenant = call.path_parameter("id");
    let subject = call.path_parameter("subject");
    let Assignment { roles } = call.json()?;
    let store = call.store()?;

    if call.guard().is_file_client(subject) {
        let detail = "user roles are for users, and this is a client";
        return Err(Denial::new(Code::Unprocessable, detail).into());
    }
    for id in &roles {
        let role = user_role_to_assign(store, id).await?;
        check_permissions(&call, &role.permissions)?;
    }

    store
        .assign_user_roles(tenant, subject, roles.clone(), &call.actor())
        .await?;
    Ok(Json(Assignment { roles }))
}

/// An unknown id is a 400 and not a 404 here, since it comes from the body.
async fn user_role_to_assign(store: &Store, id: &str) -> Result<UserRole, Denial> {
    match store.record(id).await.map_err(Denial::from) {
        Err(denial) if denial.code == Code::NotFound => Err(Denial::invalid(
            "roles",
            "holds an id that no user role has",
        )),
        result => result,
    }
}
