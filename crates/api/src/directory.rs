//! `apis: [directory]`: tenants and their clients.

use axum::Json;
use grantway_guard::{Code, Denial};
use grantway_store::directory::{self, NewTenant, Status};
use http::StatusCode;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use crate::call::{Answer, Call};
use crate::paging::{List, Paging};
use crate::permissions;

const TENANTS: &[&str] = &["system:tenants"];
/// Whoever gets a secret can act as its tenant.
const SECRETS: &[&str] = &["system:secrets"];

pub(crate) fn routes() -> OpenApiRouter {
    let routes = OpenApiRouter::new()
        .routes(routes!(tenants, add_tenant))
        .routes(routes!(tenant, switch_tenant, delete_tenant))
        .routes(routes!(clients, add_client))
        .routes(routes!(switch_client, delete_client))
        .routes(routes!(renew_secret))
        .merge(permissions::routes());
    OpenApiRouter::new().nest("/_grantway", routes)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct TenantToAdd {
    /// A random one, if it is left out.
    id: Option<String>,
    name: String,
    /// The market role, by which permissions apply.
    kind: Option<String>,
    membership: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct Tenant {
    id: String,
    name: String,
    kind: Option<String>,
    membership: Option<String>,
    active: bool,
}

impl From<directory::Tenant> for Tenant {
    fn from(
        directory::Tenant {
            id,
            name,
            kind,
            membership,
            status,
            ..
        }: directory::Tenant,
    ) -> Self {
        Self {
            id,
            name,
            kind,
            membership,
            active: status == Status::Active,
        }
    }
}

#[derive(Serialize, ToSchema)]
struct Client {
    client_id: String,
    /// Shown once, when it is made.
    #[serde(skip_serializing_if = "Option::is_none")]
    client_secret: Option<String>,
    tenant: String,
    roles: Vec<String>,
    scopes: Vec<String>,
    active: bool,
    #[schema(value_type = String, format = DateTime)]
    secret_made_at: Timestamp,
}

fn shown(client: directory::Client, client_secret: Option<String>) -> Client {
    let directory::Client {
        id,
        tenant,
        roles,
        scopes,
        status,
        secret_made_at,
        ..
    } = client;
    Client {
        client_id: id,
        client_secret,
        tenant,
        roles,
        scopes,
        active: status == Status::Active,
        secret_made_at,
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Switch {
    active: bool,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Nothing {}

fn wanted_status(call: &Call) -> Result<Status, Denial> {
    Ok(if call.json::<Switch>()?.active {
        Status::Active
    } else {
        Status::Inactive
    })
}

/// Add a tenant. Needs `system:tenants`, and for an `id` that may be in use outside the directory, `system:secrets`.
#[utoipa::path(post, path = "/tenants", tag = "directory", request_body = TenantToAdd, responses((status = 201, description = "The tenant", body = Tenant)))]
async fn add_tenant(call: Call) -> Answer<(StatusCode, Json<Tenant>)> {
    call.principal().require_role(TENANTS)?;
    let TenantToAdd {
        id,
        name,
        kind,
        membership,
    } = call.json()?;
    if id
        .as_ref()
        .is_some_and(|id| call.guard().verifier().is_foreign(id))
    {
        return Err(Denial::invalid("id", "starts with another issuer's prefix").into());
    }
    // Its first client would act as whoever has that id already.
    if let Some((id, own)) = id.as_ref().zip(call.guard().built_in())
        && (own.tenants.contains(id) || call.guard().verifier().may_be_outside_tenant(id))
    {
        call.principal()
            .require_role(SECRETS)
            .map_err(|mut denial| {
                denial.detail = format!(
                    "this `id` may be in use outside the directory: leave it out, or else {}",
                    denial.detail
                )
                .into();
                denial
            })?;
    }
    Ok((
        StatusCode::CREATED,
        Json(
            call.store()?
                .add_tenant(
                    NewTenant {
                        id,
                        name,
                        kind,
                        membership,
                    },
                    &call.actor(),
                )
                .await?
                .into(),
        ),
    ))
}

/// List the tenants. Needs `system:tenants`.
#[utoipa::path(get, path = "/tenants", tag = "directory", params(Paging), responses((status = 200, description = "A page", body = List<Tenant>)))]
async fn tenants(call: Call) -> Answer<Json<List<Tenant>>> {
    call.principal().require_role(TENANTS)?;
    let (before, limit) = Paging::of(&call)?;
    Ok(Json(List::of(
        &call,
        call.store()?
            .records::<directory::Tenant>(None, before, limit)
            .await?,
        Into::into,
    )))
}

async fn named_tenant(call: &Call) -> Result<directory::Tenant, Denial> {
    call.principal().require_role(TENANTS)?;
    Ok(call.store()?.record(call.parameter("id")).await?)
}

/// Show a tenant. Needs `system:tenants`.
#[utoipa::path(get, path = "/tenants/{id}", tag = "directory", params(("id" = String, Path)), responses((status = 200, description = "The tenant", body = Tenant)))]
async fn tenant(call: Call) -> Answer<Json<Tenant>> {
    Ok(Json(named_tenant(&call).await?.into()))
}

/// Activate or deactivate a tenant. An inactive one's tokens stop at once. Needs `system:tenants`.
#[utoipa::path(patch, path = "/tenants/{id}", tag = "directory", params(("id" = String, Path)), request_body = Switch, responses(
    (status = 200, description = "The tenant", body = Tenant),
))]
async fn switch_tenant(call: Call) -> Answer<Json<Tenant>> {
    let id = named_tenant(&call).await?.id;
    Ok(Json(
        call.store()?
            .set_tenant_status(&id, wanted_status(&call)?, &call.actor())
            .await?
            .into(),
    ))
}

/// Whoever tries again after a lost answer takes a 404 for done, so that too waits until every node obeys.
async fn deleted<T>(call: &Call, outcome: Result<T, Denial>) -> Answer<StatusCode> {
    if outcome
        .as_ref()
        .is_err_and(|denial| denial.code == Code::NotFound)
    {
        call.store()?.settle().await?;
    }
    Ok(outcome.map(|_| StatusCode::NO_CONTENT)?)
}

/// Delete a tenant and its clients. Its id is never given out again. Needs `system:tenants`.
#[utoipa::path(delete, path = "/tenants/{id}", tag = "directory", params(("id" = String, Path)), responses((status = 204, description = "Deleted")))]
async fn delete_tenant(call: Call) -> Answer<StatusCode> {
    let delete = async {
        Ok(call
            .store()?
            .set_tenant_status(
                &named_tenant(&call).await?.id,
                Status::Deleted,
                &call.actor(),
            )
            .await?)
    };
    deleted(&call, delete.await).await
}

/// Add a client, with the roles and scopes of `issuer.new_clients`. Needs `system:tenants`, and after a tenant's first, `system:secrets`.
#[utoipa::path(post, path = "/tenants/{id}/clients", tag = "directory", params(("id" = String, Path)), request_body = Option<Nothing>, responses(
    (status = 201, description = "The client, with its secret", body = Client),
))]
async fn add_client(call: Call) -> Answer<(StatusCode, Json<Client>)> {
    let (tenant, Nothing {}) = (named_tenant(&call).await?, call.json()?);
    let own = call
        .guard()
        .built_in()
        .ok_or_else(|| Denial::new(Code::Unprocessable, "clients need the built-in issuer"))?;
    let may_add_more = call.principal().require_role(SECRETS);
    let (client, secret) = call
        .store()?
        .add_client(
            &tenant.id,
            own.new_clients.clone(),
            may_add_more,
            &call.actor(),
        )
        .await?;
    Ok((StatusCode::CREATED, Json(shown(client, Some(secret)))))
}

/// List a tenant's clients. Needs `system:tenants`.
#[utoipa::path(get, path = "/tenants/{id}/clients", tag = "directory", params(("id" = String, Path), Paging), responses(
    (status = 200, description = "A page", body = List<Client>),
))]
async fn clients(call: Call) -> Answer<Json<List<Client>>> {
    let (tenant, (before, limit)) = (named_tenant(&call).await?, Paging::of(&call)?);
    Ok(Json(List::of(
        &call,
        call.store()?
            .records(Some(&tenant.id), before, limit)
            .await?,
        |client| shown(client, None),
    )))
}

async fn named_client(call: &Call) -> Result<String, Denial> {
    let tenant = named_tenant(call).await?;
    let client: directory::Client = call.store()?.record(call.parameter("client")).await?;
    (client.tenant == tenant.id)
        .then_some(client.id)
        .ok_or_else(Denial::not_found)
}

/// Replace a client's secret. Needs `system:tenants` and `system:secrets`.
#[utoipa::path(post, path = "/tenants/{id}/clients/{client}/secret", tag = "directory", params(("id" = String, Path), ("client" = String, Path)),
    responses((status = 201, description = "The client, with its new secret", body = Client)),
)]
async fn renew_secret(call: Call) -> Answer<(StatusCode, Json<Client>)> {
    call.principal().require_role(SECRETS)?;
    let (client, secret) = call
        .store()?
        .renew_secret(&named_client(&call).await?, &call.actor())
        .await?;
    Ok((StatusCode::CREATED, Json(shown(client, Some(secret)))))
}

/// Activate or deactivate a client. An inactive one's tokens stop at once. Needs `system:tenants`.
#[utoipa::path(patch, path = "/tenants/{id}/clients/{client}", tag = "directory", params(("id" = String, Path), ("client" = String, Path)),
    request_body = Switch, responses((status = 200, description = "The client", body = Client)),
)]
async fn switch_client(call: Call) -> Answer<Json<Client>> {
    let id = named_client(&call).await?;
    Ok(Json(shown(
        call.store()?
            .set_client_status(&id, wanted_status(&call)?, &call.actor())
            .await?,
        None,
    )))
}

/// Delete a client. Its tokens stop at once. Needs `system:tenants`.
#[utoipa::path(delete, path = "/tenants/{id}/clients/{client}", tag = "directory", params(("id" = String, Path), ("client" = String, Path)),
    responses((status = 204, description = "Deleted")),
)]
async fn delete_client(call: Call) -> Answer<StatusCode> {
    let delete = async {
        Ok(call
            .store()?
            .set_client_status(&named_client(&call).await?, Status::Deleted, &call.actor())
            .await?)
    };
    deleted(&call, delete.await).await
}
