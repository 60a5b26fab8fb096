//! `apis: [dfc]`: the platform documents of the Data Food Consortium (DFC).
//!
//! DFC's Data Sharing Module reads and writes them as the owner, whom DFC calls an enterprise.

mod platform;
mod scopes;

use axum::Json;
use grantway_guard::{Code, Denial};
use grantway_policy::{Access, Grantee, Only, Policy};
use grantway_store::{NewConsent, Terms};
use serde_json::{Value, json};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use self::platform::{PlatformState, find_platform, load_platforms};
use crate::call::ApiCall;
use crate::problem::ApiResult;

pub(crate) fn routes() -> OpenApiRouter {
    OpenApiRouter::new()
        .nest("/api/dfc/enterprises", enterprise_routes())
        .nest("/api/dfc/Enterprises", enterprise_routes())
}

fn enterprise_routes() -> OpenApiRouter {
    OpenApiRouter::new()
        .routes(routes!(list))
        .routes(routes!(show, replace))
}

/// List the platforms, also those with nothing granted.
#[utoipa::path(
    get,
    path = "/{enterprise}/platforms",
    tag = "dfc",
    params(("enterprise" = String, Path)),
    responses((
        status = 200,
        description = "`dfc-t:platforms`, an `rdf:List` of platforms",
        body = Object,
    )),
)]
async fn list(call: ApiCall) -> ApiResult<Json<Value>> {
    let platforms = load_platforms(&call).await?;
    let documents: Vec<_> = platforms
        .iter()
        .map(|platform| platform.to_document(call.guard().policy()))
        .collect();

    Ok(Json(json!({
        "@context": "https://www.datafoodconsortium.org",
        "@id": format!("{}{}", call.guard().public_url(), call.uri.path()),
        "dfc-t:platforms": { "@type": "rdf:List", "@list": documents },
    })))
}

/// Show what one platform has been granted, and what it asks for.
#[utoipa::path(
    get,
    path = "/{enterprise}/platforms/{platform}",
    tag = "dfc",
    params(
        ("enterprise" = String, Path),
        ("platform" = String, Path, description = "Its `localId`"),
    ),
    responses((status = 200, description = "A `dfc-t:Platform`", body = Object)),
)]
async fn show(call: ApiCall) -> ApiResult<Json<Value>> {
    let platform = find_platform(&call).await?;
    Ok(Json(platform.to_document(call.guard().policy())))
}

/// Replace all the scopes that a platform is granted. An empty list revokes.
#[utoipa::path(
    put,
    path = "/{enterprise}/platforms/{platform}",
    tag = "dfc",
    params(
        ("enterprise" = String, Path),
        ("platform" = String, Path, description = "Its `localId`"),
    ),
    request_body(
        content = Object,
        description = "With `dfc-t:hasAssignedScopes` or `dfc-t:assignedScope`",
    ),
    responses((status = 200, description = "A `dfc-t:Platform`", body = Object)),
)]
async fn replace(call: ApiCall) -> ApiResult<Json<Value>> {
    let policy = call.guard().policy();
    let owner = call.path_parameter("enterprise");
    let platform = find_platform(&call).await?;
    let scopes = scopes::parse_document(&call.json()?, policy)?;

    if scopes.is_empty() {
        let grantee = Grantee::Client(platform.client_id);
        call.store()?
            .revoke_between(owner, &grantee, &call.actor())
            .await?;
    } else if scopes != platform.assigned_scopes(policy) {
        refuse_to_widen(&platform, &scopes, policy)?;
        let consent = new_consent(owner, platform, scopes, policy);
        call.grant_consent(consent).await?;
    } else {
        // This may repeat a call that took scopes away, and is still waiting for the nodes.
        call.store()?.wait_for_all_nodes().await?;
    }

    let updated = find_platform(&call).await?;
    Ok(Json(updated.to_document(policy)))
}

fn refuse_to_widen(
    platform: &PlatformState,
    scopes: &[String],
    policy: &Policy,
) -> Result<(), Denial> {
    let granted = platform.active_consent.iter().map(|consent| &consent.terms);
    let requested = platform
        .pending_request
        .iter()
        .map(|request| &request.terms);

    for terms in granted.chain(requested) {
        if let Some(scope) = scopes
            .iter()
            .find(|scope| scopes::exceeds_bounds(policy, scope, terms))
        {
            let detail = format!(
                "`{scope}` is granted or asked for only in part: decide on it in the portal"
            );
            return Err(Denial::new(Code::Conflict, detail));
        }
    }
    Ok(())
}

/// The consent that grants these scopes to the platform.
///
/// DFC's documents have no purpose or expiry. Those carry over from the pending request, if this
/// consent settles it, and from the consent that this one replaces.
fn new_consent(
    owner: &str,
    platform: PlatformState,
    scopes: Vec<String>,
    policy: &Policy,
) -> NewConsent {
    let access_per_scope: Vec<_> = scopes
        .iter()
        .map(|scope| policy.access_of_scope(scope))
        .collect();
    let access: Access = access_per_scope.iter().flat_map(Access::pairs).collect();

    let mut previous = Vec::new();
    if let Some(request) = &platform.pending_request
        && access.covers(&request.terms.access)
    {
        previous.push(&request.terms);
    }
    if let Some(consent) = &platform.active_consent {
        previous.push(&consent.terms);
    }

    let terms = Terms {
        owner: owner.to_owned(),
        grantee: Grantee::Client(platform.client_id),
        access,
        only: Only::default(),
        purpose: previous.first().and_then(|terms| terms.purpose.clone()),
        statement: previous.first().and_then(|terms| terms.statement.clone()),
        expires_at: previous.iter().filter_map(|terms| terms.expires_at).min(),
    };
    NewConsent {
        scopes,
        ..terms.into()
    }
}
