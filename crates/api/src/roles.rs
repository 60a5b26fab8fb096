//! `apis: [roles]`: the roles that are stored for an identity, in Toa's calls.

use std::collections::BTreeSet;

use axum::Json;
use grantway_config::Source;
use grantway_guard::{Code, Denial};
use grantway_policy::Account;
use grantway_store::check_role_name;
use http::{StatusCode, header};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use crate::call::{Answer, Call};

const MANAGER: &str = "system:identity:roles";
/// [`MANAGER`] covers it.
const DELEGATE: &str = "system:identity:roles:delegation";

pub(crate) fn routes() -> OpenApiRouter {
    OpenApiRouter::new()
        .routes(routes!(list, attach, replace))
        .routes(routes!(detach))
}

/// The kind of account that the identity is, so that a role's `for` can be held against it.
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
#[utoipa::path(get, path = "/.identity/roles/{id}", tag = "roles", params(("id" = String, Path)), responses(
    (status = 200, description = "The roles", body = Vec<String>),
))]
async fn list(call: Call) -> Answer<Json<Vec<String>>> {
    let id = call.parameter("id");
    if call.caller.subject.as_deref() != Some(id) {
        call.principal().require_role(&[MANAGER, DELEGATE])?;
    }
    Ok(Json(
        call.store()?
            .roles(Some(id))
            .await?
            .into_iter()
            .map(|(_, role)| role)
            .collect(),
    ))
}

/// Attach a role.
#[utoipa::path(post, path = "/.identity/roles/{id}", tag = "roles", params(("id" = String, Path)),
    request_body(content((OneRole = "application/json"), (OneRole = "application/yaml"))),
    responses((status = 201, description = "All the identity's roles", body = Vec<String>)),
)]
async fn attach(call: Call) -> Answer<(StatusCode, Json<Vec<String>>)> {
    let OneRole { role, account } = body(&call)?;
    check_role_name("role", &role)?;
    Ok((
        StatusCode::CREATED,
        Json(
            change(&call, account, Some(&role), |roles| {
                _ = roles.insert(role.clone())
            })
            .await?,
        ),
    ))
}

/// Replace all roles.
#[utoipa::path(put, path = "/.identity/roles/{id}", tag = "roles", params(("id" = String, Path)),
    request_body(content((AllRoles = "application/json"), (AllRoles = "application/yaml"))),
    responses((status = 200, description = "All the identity's roles", body = Vec<String>)),
)]
async fn replace(call: Call) -> Answer<Json<Vec<String>>> {
    let AllRoles {
        roles: new,
        account,
    } = body(&call)?;
    new.iter()
        .try_for_each(|role| check_role_name("roles", role))?;
    Ok(Json(
        change(&call, account, None, |roles| {
            *roles = new.into_iter().collect()
        })
        .await?,
    ))
}

/// Detach a role.
#[utoipa::path(delete, path = "/.identity/roles/{id}/{role}", tag = "roles", params(("id" = String, Path), ("role" = String, Path)),
    responses((status = 204, description = "The identity does not have it")),
)]
async fn detach(call: Call) -> Answer<StatusCode> {
    let role = call.parameter("role");
    check_role_name("role", role)?;
    change(&call, None, Some(role), |roles| _ = roles.remove(role)).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// `named` is checked even if attaching or detaching it changes nothing.
async fn change(
    call: &Call,
    account: Option<AccountKind>,
    named: Option<&str>,
    edit: impl FnOnce(&mut BTreeSet<String>),
) -> Result<Vec<String>, Denial> {
    call.principal().require_role(&[MANAGER, DELEGATE])?;
    let checked = |roles: &mut BTreeSet<String>| {
        let (before, principal) = (roles.clone(), call.principal());
        edit(roles);
        let refuse = |role, why| Err(Denial::new(Code::Unprocessable, format!("`{role}` {why}")));
        let mut touched = roles
            .symmetric_difference(&before)
            .map(String::as_str)
            .chain(named);
        if let Some(role) = touched.find(|role| !principal.meets(MANAGER) && !principal.meets(role))
        {
            return refuse(role, "is not covered by the caller's own roles");
        }
        let stronger = roles
            .difference(&before)
            .find(|role| !principal.may_hand_out(role));
        stronger.map_or(Ok(()), |role| {
            refuse(
                role,
                "reaches a `system` role that the caller's own do not cover",
            )
        })
    };
    let id = call.parameter("id");
    let account = match account {
        _ if call.caller.subject.as_deref() == Some(id) => call.caller.account,
        _ if call.guard().is_file_client(id) => Account::Service,
        Some(AccountKind::User) => Account::User,
        Some(AccountKind::Service) => Account::Service,
        None => Account::Unknown,
    };
    Ok(call
        .store()?
        .change_roles(id, account, call.guard().policy(), &call.actor(), checked)
        .await?)
}

fn body<T: DeserializeOwned>(call: &Call) -> Result<T, Denial> {
    call.principal().require_role(&[MANAGER, DELEGATE])?;
    if !call
        .headers
        .get(header::CONTENT_TYPE)
        .is_some_and(|kind| kind.to_str().is_ok_and(|kind| kind.contains("yaml")))
    {
        return call.json();
    }
    let text = grantway_config::decode(&call.body)
        .map_err(|why| Denial::invalid("body", format_args!("cannot be read: {why}")))?;
    // A body has no environment.
    let read = Source::new("", text)
        .parse(&|_| None)
        .and_then(|root| root.read());
    read.map_err(|error| Denial::invalid("body", format_args!("is not valid: {error}")))
}
