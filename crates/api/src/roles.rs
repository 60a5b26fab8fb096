//! `apis: [roles]`: the roles that are stored for an identity. The routes are those of Toa's API.

use std::collections::BTreeSet;

use axum::Json;
use grantway_config::Source;
use grantway_guard::{Code, Denial};
use grantway_policy::{Account, Principal};
use grantway_store::check_role_name;
use http::{StatusCode, header};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use crate::call::ApiCall;
use crate::problem::ApiResult;

/// May attach and detach roles that it does not have itself.
const MANAGER_ROLE: &str = "system:identity:roles";

/// May attach and detach only the roles that its own cover. [`MANAGER_ROLE`] covers this role.
const DELEGATE_ROLE: &str = "system:identity:roles:delegation";

pub(crate) fn routes() -> OpenApiRouter {
    OpenApiRouter::new()
        .routes(routes!(list, attach, replace))
        .routes(routes!(detach))
}

/// The identity's kind of account, which is checked against each role's `for`.
#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum AccountKind {
    User,
    Service,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct OneRole {
    role: String,
    account: Option<AccountKind>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct AllRoles {
    roles: Vec<String>,
    account: Option<AccountKind>,
}

/// List an identity's stored roles: one's own, or anyone's for those who may change them.
#[utoipa::path(
    get,
    path = "/.identity/roles/{id}",
    tag = "roles",
    params(("id" = String, Path)),
    responses((status = 200, description = "The roles", body = Vec<String>)),
)]
async fn list(call: ApiCall) -> ApiResult<Json<Vec<String>>> {
    let id = call.path_parameter("id");
    if call.caller.subject.as_deref() != Some(id) {
        require_may_change_roles(&call)?;
    }

    let stored = call.store()?.roles(Some(id)).await?;
    let roles = stored.into_iter().map(|(_subject, role)| role).collect();
    Ok(Json(roles))
}

/// Attach a role.
#[utoipa::path(
    post,
    path = "/.identity/roles/{id}",
    tag = "roles",
    params(("id" = String, Path)),
    request_body(content((OneRole = "application/json"), (OneRole = "application/yaml"))),
    responses((status = 201, description = "All the identity's roles", body = Vec<String>)),
)]
async fn attach(call: ApiCall) -> ApiResult<(StatusCode, Json<Vec<String>>)> {
    require_may_change_roles(&call)?;

    let OneRole { role, account } = json_or_yaml(&call)?;
    check_role_name("role", &role)?;

    let roles = change_roles(&call, account, RoleChange::Attach(&role)).await?;
    Ok((StatusCode::CREATED, Json(roles)))
}

/// Replace all roles.
#[utoipa::path(
    put,
    path = "/.identity/roles/{id}",
    tag = "roles",
    params(("id" = String, Path)),
    request_body(content((AllRoles = "application/json"), (AllRoles = "application/yaml"))),
    responses((status = 200, description = "All the identity's roles", body = Vec<String>)),
)]
async fn replace(call: ApiCall) -> ApiResult<Json<Vec<String>>> {
    require_may_change_roles(&call)?;

    let AllRoles { roles, account } = json_or_yaml(&call)?;
    for role in &roles {
        check_role_name("roles", role)?;
    }

    let roles = change_roles(&call, account, RoleChange::Replace(&roles)).await?;
    Ok(Json(roles))
}

/// Detach a role.
#[utoipa::path(
    delete,
    path = "/.identity/roles/{id}/{role}",
    tag = "roles",
    params(("id" = String, Path), ("role" = String, Path)),
    responses((status = 204, description = "The identity does not have the role")),
)]
async fn detach(call: ApiCall) -> ApiResult<StatusCode> {
    let role = call.path_parameter("role");
    check_role_name("role", role)?;

    change_roles(&call, None, RoleChange::Detach(role)).await?;
    Ok(StatusCode::NO_CONTENT)
}

fn require_may_change_roles(call: &ApiCall) -> Result<(), Denial> {
    call.principal()
        .require_role(&[MANAGER_ROLE, DELEGATE_ROLE])
}

#[derive(Clone, Copy)]
enum RoleChange<'a> {
    Attach(&'a str),
    Detach(&'a str),
    Replace(&'a [String]),
}

impl RoleChange<'_> {
    fn apply(self, roles: &mut BTreeSet<String>) {
        match self {
            Self::Attach(role) => {
                roles.insert(role.to_owned());
            }
            Self::Detach(role) => {
                roles.remove(role);
            }
            Self::Replace(new_roles) => *roles = new_roles.iter().cloned().collect(),
        }
    }

    /// Refuses a change that would let the caller exceed its own roles.
    fn authorize(
        self,
        principal: &Principal<'_>,
        before: &BTreeSet<String>,
        after: &BTreeSet<String>,
    ) -> Result<(), Denial> {
        // A role that the call names is checked even if attaching or detaching it changes nothing.
        let affected: Vec<&str> = match self {
            Self::Attach(role) | Self::Detach(role) => vec![role],
            Self::Replace(_) => after
                .symmetric_difference(before)
                .map(String::as_str)
                .collect(),
        };
        for role in affected {
            if !principal.meets(MANAGER_ROLE) && !principal.meets(role) {
                let detail = format!("`{role}` is not covered by the caller's own roles");
                return Err(Denial::new(Code::Unprocessable, detail));
            }
        }

        for added in after.difference(before) {
            check_may_hand_out(principal, added)?;
        }

        Ok(())
    }
}

/// Refuses a role that is, or includes, a `system` role that the caller does not have.
pub(crate) fn check_may_hand_out(principal: &Principal<'_>, role: &str) -> Result<(), Denial> {
    if principal.may_assign(role) {
        return Ok(());
    }

    let detail = format!("`{role}` reaches a `system` role that the caller's own do not cover");
    Err(Denial::new(Code::Unprocessable, detail))
}

/// Changes the roles of the identity in the path, and returns all that it has afterwards.
async fn change_roles(
    call: &ApiCall,
    stated_account: Option<AccountKind>,
    change: RoleChange<'_>,
) -> Result<Vec<String>, Denial> {
    require_may_change_roles(call)?;

    let id = call.path_parameter("id");
    let account = account_of(call, id, stated_account);
    let edit = |roles: &mut BTreeSet<String>| {
        let before = roles.clone();
        change.apply(roles);
        change.authorize(&call.principal(), &before, roles)
    };

    let roles = call
        .store()?
        .change_roles(id, account, call.guard().policy(), &call.actor(), edit)
        .await?;
    Ok(roles)
}

/// The identity's kind of account. What the caller states counts only if it is not known already.
fn account_of(call: &ApiCall, id: &str, stated: Option<AccountKind>) -> Account {
    if call.caller.subject.as_deref() == Some(id) {
        return call.caller.account;
    }
    if call.guard().is_file_client(id) {
        return Account::Service;
    }

    match stated {
        Some(AccountKind::User) => Account::User,
        Some(AccountKind::Service) => Account::Service,
        None => Account::Unknown,
    }
}

fn json_or_yaml<T: DeserializeOwned>(call: &ApiCall) -> Result<T, Denial> {
    let content_type = call
        .headers
        .get(header::CONTENT_TYPE)
        .and_then(|value| value.to_str().ok())
        .unwrap_or_default();
    if !content_type.contains("yaml") {
        return call.json();
    }

    let text = grantway_config::decode_text(&call.body)
        .map_err(|error| Denial::invalid("body", format_args!("cannot be read: {error}")))?;

    // A request body must not be able to read environment variables.
    Source::new("", text)
        .parse(&|_variable| None)
        .and_then(|root| root.read())
        .map_err(|error| Denial::invalid("body", format_args!("is not valid: {error}")))
}
