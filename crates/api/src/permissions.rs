//! `apis: [directory]`: permissions, user roles, their assignment, and the audit log.

use std::collections::BTreeSet;

use axum::Json;
use grantway_guard::{Code, Denial};
use grantway_store::Page;
use grantway_store::directory::{self, UserRoleEdit};
use http::StatusCode;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use crate::call::{Answer, Call};
use crate::paging::{List, Paging};

const PERMISSIONS: &[&str] = &["system:permissions"];

pub(crate) fn routes() -> OpenApiRouter {
    OpenApiRouter::new()
        .routes(routes!(catalogue))
        .routes(routes!(user_roles, add_user_role))
        .routes(routes!(user_role, edit_user_role))
        .routes(routes!(assigned, assign))
        .routes(routes!(audit_log))
}

#[derive(Serialize, ToSchema)]
struct Permission {
    id: u32,
    claim: String,
    #[schema(format = Date)]
    since: String,
    kinds: Vec<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct UserRoleToAdd {
    name: String,
    /// The market role. Each permission must be for it.
    kind: Option<String>,
    permissions: BTreeSet<u32>,
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct UserRoleChange {
    name: Option<String>,
    permissions: Option<BTreeSet<u32>>,
    active: Option<bool>,
}

#[derive(Serialize, ToSchema)]
struct UserRole {
    id: String,
    name: String,
    kind: Option<String>,
    permissions: BTreeSet<u32>,
    active: bool,
}

impl From<directory::UserRole> for UserRole {
    fn from(
        directory::UserRole {
            id,
            name,
            kind,
            permissions,
            active,
            ..
        }: directory::UserRole,
    ) -> Self {
        Self {
            id,
            name,
            kind,
            permissions,
            active,
        }
    }
}

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Assignment {
    /// The ids of user roles.
    roles: BTreeSet<String>,
}

#[derive(Serialize, ToSchema)]
struct AuditEntry {
    #[schema(value_type = String, format = DateTime)]
    at: jiff::Timestamp,
    /// Who made the change. Neither is set for the command line, the file, or the schedule.
    subject: Option<String>,
    client: Option<String>,
    /// `tenant`, `client`, `user`, `user_role`, `assignment`, `permission`, `roles` or `signing_key`.
    kind: String,
    id: String,
    before: Option<Value>,
    after: Option<Value>,
}

/// List the catalogue of permissions. Needs `system:permissions`.
#[utoipa::path(get, path = "/permissions", tag = "directory", responses((status = 200, description = "All, in one page", body = List<Permission>)))]
async fn catalogue(call: Call) -> Answer<Json<List<Permission>>> {
    call.principal().require_role(PERMISSIONS)?;
    let all = Page {
        items: call.guard().policy().permissions().collect(),
        next: None,
    };
    Ok(Json(List::of(&call, all, |own| Permission {
        id: own.id,
        claim: own.claim.to_string(),
        since: own.since.to_string(),
        kinds: own.kinds.iter().map(ToString::to_string).collect(),
    })))
}

/// A permission is a role in the tokens that it reaches, and so may include a `system` role.
fn check_handing_out(call: &Call, ids: &BTreeSet<u32>) -> Result<(), Denial> {
    let principal = call.principal();
    match call
        .guard()
        .policy()
        .permissions()
        .find(|own| ids.contains(&own.id) && !principal.may_hand_out(&own.claim))
    {
        Some(own) => Err(Denial::new(
            Code::Unprocessable,
            format!(
                "`{}` reaches a `system` role that the caller's own do not cover",
                own.claim
            ),
        )),
        None => Ok(()),
    }
}

/// Add a user role. Needs `system:permissions`.
#[utoipa::path(post, path = "/user-roles", tag = "directory", request_body = UserRoleToAdd, responses((status = 201, description = "The user role", body = UserRole)))]
async fn add_user_role(call: Call) -> Answer<(StatusCode, Json<UserRole>)> {
    call.principal().require_role(PERMISSIONS)?;
    let UserRoleToAdd {
        name,
        kind,
        permissions,
    } = call.json()?;
    check_handing_out(&call, &permissions)?;
    Ok((
        StatusCode::CREATED,
        Json(
            call.store()?
                .add_user_role(
                    name,
                    kind,
                    permissions,
                    call.guard().policy(),
                    &call.actor(),
                )
                .await?
                .into(),
        ),
    ))
}

/// List the user roles. Needs `system:permissions`.
#[utoipa::path(get, path = "/user-roles", tag = "directory", params(Paging), responses((status = 200, description = "A page", body = List<UserRole>)))]
async fn user_roles(call: Call) -> Answer<Json<List<UserRole>>> {
    call.principal().require_role(PERMISSIONS)?;
    let (before, limit) = Paging::of(&call)?;
    Ok(Json(List::of(
        &call,
        call.store()?
            .records::<directory::UserRole>(None, before, limit)
            .await?,
        Into::into,
    )))
}

async fn named_user_role(call: &Call) -> Result<directory::UserRole, Denial> {
    call.principal().require_role(PERMISSIONS)?;
    Ok(call.store()?.record(call.parameter("id")).await?)
}

/// Show a user role. Needs `system:permissions`.
#[utoipa::path(get, path = "/user-roles/{id}", tag = "directory", params(("id" = String, Path)), responses((status = 200, description = "The user role", body = UserRole)))]
async fn user_role(call: Call) -> Answer<Json<UserRole>> {
    Ok(Json(named_user_role(&call).await?.into()))
}

/// Edit a user role, or deactivate it. Needs `system:permissions`.
#[utoipa::path(patch, path = "/user-roles/{id}", tag = "directory", params(("id" = String, Path)), request_body = UserRoleChange, responses(
    (status = 200, description = "The user role", body = UserRole),
))]
async fn edit_user_role(call: Call) -> Answer<Json<UserRole>> {
    let (
        role,
        UserRoleChange {
            name,
            permissions,
            active,
        },
    ) = (named_user_role(&call).await?, call.json()?);
    if active != Some(false) || permissions.is_some() {
        check_handing_out(&call, permissions.as_ref().unwrap_or(&role.permissions))?;
    }
    let edit = UserRoleEdit {
        name,
        permissions,
        active,
    };
    Ok(Json(
        call.store()?
            .edit_user_role(&role.id, edit, call.guard().policy(), &call.actor())
            .await?
            .into(),
    ))
}

/// Show a user's user roles in a tenant. Needs `system:permissions`.
#[utoipa::path(get, path = "/tenants/{id}/users/{subject}/roles", tag = "directory", params(("id" = String, Path), ("subject" = String, Path)),
    responses((status = 200, description = "The assignment", body = Assignment)),
)]
async fn assigned(call: Call) -> Answer<Json<Assignment>> {
    call.principal().require_role(PERMISSIONS)?;
    Ok(Json(Assignment {
        roles: call
            .store()?
            .assigned(call.parameter("id"), call.parameter("subject"))
            .await?,
    }))
}

/// Replace a user's user roles in a tenant. With none, the user no longer belongs to it. Needs `system:permissions`.
#[utoipa::path(put, path = "/tenants/{id}/users/{subject}/roles", tag = "directory", params(("id" = String, Path), ("subject" = String, Path)),
    request_body = Assignment, responses((status = 200, description = "The assignment", body = Assignment)),
)]
async fn assign(call: Call) -> Answer<Json<Assignment>> {
    call.principal().require_role(PERMISSIONS)?;
    let (Assignment { roles }, subject, store) =
        (call.json()?, call.parameter("subject"), call.store()?);
    if call.guard().is_file_client(subject) {
        return Err(Denial::new(
            Code::Unprocessable,
            "user roles are for users, and this is a client",
        )
        .into());
    }
    for id in &roles {
        let role = store
            .record::<directory::UserRole>(id)
            .await
            .map_err(Denial::from);
        let unknown = |denial: Denial| {
            if denial.code == Code::NotFound {
                Denial::invalid("roles", "holds an id that no user role has")
            } else {
                denial
            }
        };
        check_handing_out(&call, &role.map_err(unknown)?.permissions)?;
    }
    store
        .assign(call.parameter("id"), subject, roles.clone(), &call.actor())
        .await?;
    Ok(Json(Assignment { roles }))
}

/// List every change to the directory. Needs `system:audit`.
#[utoipa::path(get, path = "/audit-log", tag = "directory", params(Paging), responses((status = 200, description = "A page", body = List<AuditEntry>)))]
async fn audit_log(call: Call) -> Answer<Json<List<AuditEntry>>> {
    call.principal().require_role(&["system:audit"])?;
    let (before, limit) = Paging::of(&call)?;
    let shown = |directory::AuditEntry {
                     at,
                     subject,
                     client,
                     kind,
                     id,
                     before,
                     after,
                     ..
                 }| AuditEntry {
        at,
        subject,
        client,
        kind,
        id,
        before,
        after,
    };
    Ok(Json(List::of(
        &call,
        call.store()?.audit_log(before, limit).await?,
        shown,
    )))
}
