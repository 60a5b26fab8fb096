//! `apis: [kst]`: the consent, audit and catalogue calls of the KickStartTrustee.

mod audit;
mod catalog;
mod consents;
mod list;
mod shapes;

use std::sync::Arc;

use axum::middleware::map_response;
use axum::response::Response;
use grantway_guard::{BoxFuture, Denial, Guard};
use http::{Method, header};
use percent_encoding::percent_decode_str;
use serde_json::json;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use crate::call::wrong_method;

pub(crate) fn routes() -> OpenApiRouter {
    let shared = || {
        OpenApiRouter::new()
            .routes(routes!(consents::requests))
            .routes(routes!(consents::request, consents::decide))
            .routes(routes!(consents::consents))
            .routes(routes!(consents::consent))
    };
    let owner = shared()
        .routes(routes!(consents::revoke))
        .routes(routes!(audit::list))
        .routes(routes!(audit::show))
        .routes(routes!(audit::event_types));
    let all = OpenApiRouter::new()
        .nest("/owner", owner)
        .routes(routes!(catalog::types))
        .routes(routes!(catalog::schema));
    let all = ["/consumer", "/provider", "/prosumer"]
        .into_iter()
        .fold(all, |all, kind| {
            all.nest(kind, shared().routes(routes!(consents::ask)))
        });
    let (router, document) = all.split_for_parts();
    let router = router
        .method_not_allowed_fallback(wrong_method)
        .layer(map_response(as_kst_error));
    OpenApiRouter::with_openapi(document).merge(router.into())
}

/// Adds the members that KST's clients read to a refusal.
async fn as_kst_error(response: Response) -> Response {
    let Some(denial) = response.extensions().get::<Denial>().cloned() else {
        return response;
    };
    let (mut head, _) = response.into_parts();
    let reason = head.status.canonical_reason();
    let body = json!({
        "timestamp": jiff::Timestamp::now(), "reason": reason, "message": denial.detail,
        "title": reason, "status": denial.status, "code": denial.code.as_str(), "detail": denial.detail, "field": denial.field,
    });
    head.headers.remove(header::CONTENT_LENGTH);
    Response::from_parts(head, body.to_string().into())
}

/// Once the upstream has deleted an account, its owner's consents and log go too.
pub(crate) fn erasure(
    guard: &Arc<Guard>,
    method: &Method,
    path: &str,
) -> Option<BoxFuture<Result<(), Denial>>> {
    if method != Method::DELETE {
        return None;
    }
    let segments: Vec<_> = path
        .split('/')
        .map(|segment| percent_decode_str(segment).decode_utf8().ok())
        .collect::<Option<_>>()?;
    let ["", "owner", "account", owner] =
        segments.iter().map(AsRef::as_ref).collect::<Vec<&str>>()[..]
    else {
        return None;
    };
    let (guard, owner) = (guard.clone(), owner.to_owned());
    Some(Box::pin(async move {
        let node = guard.node().ok_or_else(Denial::store_unavailable)?;
        node.flush().await?;
        Ok(node.store().erase(&owner).await.map(drop)?)
    }))
}
