//! `/tenants/{id}/clients`

use axum::Json;
use grantway_guard::{Code, Denial};
use grantway_store::directory::{Client, Status};
use http::StatusCode;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::tenants::find_tenant;
use super::{SECRETS_ROLE, StatusUpdate};
use crate::call::ApiCall;
use crate::pagination::{List, Pagination, PaginationQuery};
use crate::problem::ApiResult;

pub(super) fn routes() -> OpenApiRouter {
    OpenApiRouter::new()
        .routes(routes!(list, create))
        .routes(routes!(set_status, delete))
        .routes(routes!(renew_secret))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Nothing)]
struct EmptyBody {}

#[derive(Serialize, ToSchema)]
#[schema(as = Client)]
struct ClientResponse {
    client_id: String,
    /// Returned only once, when the secret is created.
    #[serde(skip_serializing_if = "Option::is_none")]
    client_secret: Option<String>,
    tenant: String,
    roles: Vec<String>,
    scopes: Vec<String>,
    active: bool,
    #[schema(value_type = String, format = DateTime)]
    secret_made_at: Timestamp,
}

impl From<Client> for ClientResponse {
    fn from(client: Client) -> Self {
        Self {
            client_id: client.id,
            client_secret: None,
            tenant: client.tenant,
            roles: client.roles,
            scopes: client.scopes,
            active: client.status == Status::Active,
            secret_made_at: client.secret_made_at,
        }
    }
}

impl ClientResponse {
    fn with_secret(client: Client, secret: String) -> Self {
        Self {
            client_secret: Some(secret),
            ..client.into()
        }
    }
}

/// Requires `system:tenants`, and finds the client in the path among its tenant's clients.
async fn find_client(call: &ApiCall) -> Result<Client, Denial> {
    let tenant = find_tenant(call).await?;

    let client: Client = call.store()?.record(call.path_parameter("client")).await?;
    if client.tenant != tenant.id {
        return Err(Denial::not_found());
    }

    Ok(client)
}

/// Add a client, with the roles and scopes of `issuer.new_clients`. Needs `system:tenants`.
///
/// Every client after a tenant's first also needs `system:secrets`.
#[utoipa::path(
    post,
    path = "/tenants/{id}/clients",
    tag = "directory",
    params(("id" = String, Path)),
    request_body = Option<EmptyBody>,
    responses((status = 201, description = "The client, with its secret", body = ClientResponse)),
)]
async fn create(call: ApiCall) -> ApiResult<(StatusCode, Json<ClientResponse>)> {
    let tenant = find_tenant(&call).await?;
    call.json::<EmptyBody>()?;

    let Some(issuer) = call.guard().built_in() else {
        let denial = Denial::new(Code::Unprocessable, "clients need the built-in issuer");
        return Err(denial.into());
    };
    let roles_and_scopes = issuer.new_clients.clone();
    let may_add_more = call.principal().require_role(&[SECRETS_ROLE]);

    let (client, secret) = call
        .store()?
        .add_client(&tenant.id, roles_and_scopes, may_add_more, &call.actor())
        .await?;
    let response = ClientResponse::with_secret(client, secret);
    Ok((StatusCode::CREATED, Json(response)))
}

/// List a tenant's clients. Needs `system:tenants`.
#[utoipa::path(
    get,
    path = "/tenants/{id}/clients",
    tag = "directory",
    params(("id" = String, Path), PaginationQuery),
    responses((status = 200, description = "A page", body = List<ClientResponse>)),
)]
async fn list(call: ApiCall) -> ApiResult<Json<List<ClientResponse>>> {
    let tenant = find_tenant(&call).await?;
    let Pagination { before, limit } = Pagination::from_query(&call)?;

    let page = call
        .store()?
        .records::<Client>(Some(&tenant.id), before, limit)
        .await?;
    Ok(Json(List::new(&call, page.map(ClientResponse::from))))
}

/// Replace a client's secret. Needs `system:tenants` and `system:secrets`.
#[utoipa::path(
    post,
    path = "/tenants/{id}/clients/{client}/secret",
    tag = "directory",
    params(("id" = String, Path), ("client" = String, Path)),
    responses(
        (status = 201, description = "The client, with its new secret", body = ClientResponse),
    ),
)]
async fn renew_secret(call: ApiCall) -> ApiResult<(StatusCode, Json<ClientResponse>)> {
    call.principal().require_role(&[SECRETS_ROLE])?;
    let store = call.store()?;
    let id = find_client(&call).await?.id;

    let (client, secret) = store.renew_secret(&id, &call.actor()).await?;
    let response = ClientResponse::with_secret(client, secret);
    Ok((StatusCode::CREATED, Json(response)))
}

/// Activate or deactivate a client. Needs `system:tenants`.
///
/// A deactivated client's tokens are rejected at once.
#[utoipa::path(
    patch,
    path = "/tenants/{id}/clients/{client}",
    tag = "directory",
    params(("id" = String, Path), ("client" = String, Path)),
    request_body = StatusUpdate,
    responses((status = 200, description = "The client", body = ClientResponse)),
)]
async fn set_status(call: ApiCall) -> ApiResult<Json<ClientResponse>> {
    let id = find_client(&call).await?.id;
    let update: StatusUpdate = call.json()?;

    let client = call
        .store()?
        .set_client_status(&id, update.status(), &call.actor())
        .await?;
    Ok(Json(client.into()))
}

/// Delete a client. Needs `system:tenants`.
///
/// Its tokens are rejected at once.
#[utoipa::path(
    delete,
    path = "/tenants/{id}/clients/{client}",
    tag = "directory",
    params(("id" = String, Path), ("client" = String, Path)),
    responses((status = 204, description = "Deleted")),
)]
async fn delete(call: ApiCall) -> ApiResult<StatusCode> {
    let client = find_client(&call).await?;

    call.store()?
        .delete_client(&client.id, &call.actor())
        .await?;
    Ok(StatusCode::NO_CONTENT)
}
