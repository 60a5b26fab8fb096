//! `apis: [kst]`: the consent, audit and catalogue API of the KickStartTrustee (KST).

mod audit;
mod catalog;
mod consents;
mod erasure;
mod list;
mod participant;
mod requests;
mod schemas;

use axum::middleware::map_response;
use axum::response::Response;
use grantway_guard::Denial;
use http::header;
use jiff::Timestamp;
use serde_json::json;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub(crate) use self::erasure::erase_deleted_account;
use crate::problem::method_not_allowed;

pub(crate) fn routes() -> OpenApiRouter {
    let (router, document) = OpenApiRouter::new()
        .nest("/owner", owner_routes())
        .nest("/consumer", grantee_routes())
        .nest("/provider", grantee_routes())
        .nest("/prosumer", grantee_routes())
        .routes(routes!(catalog::list_data_types))
        .routes(routes!(catalog::show_schema))
        .split_for_parts();

    // The fallback comes before the layer, so that a 405 has KST's format too.
    let router = router
        .method_not_allowed_fallback(method_not_allowed)
        .layer(map_response(to_kst_error));

    OpenApiRouter::with_openapi(document).merge(router.into())
}

fn common_routes() -> OpenApiRouter {
    OpenApiRouter::new()
        .routes(routes!(requests::list))
        .routes(routes!(requests::show, requests::resolve))
        .routes(routes!(consents::list))
        .routes(routes!(consents::show))
}

fn owner_routes() -> OpenApiRouter {
    common_routes()
        .routes(routes!(consents::revoke))
        .routes(routes!(audit::list))
        .routes(routes!(audit::show))
        .routes(routes!(audit::list_event_types))
}

fn grantee_routes() -> OpenApiRouter {
    common_routes().routes(routes!(requests::create))
}

/// Adds the members that KST's clients read to an error response.
async fn to_kst_error(response: Response) -> Response {
    let Some(denial) = response.extensions().get::<Denial>() else {
        return response;
    };

    let reason = response.status().canonical_reason();
    let body = json!({
        "timestamp": Timestamp::now(),
        "reason": reason,
        "message": denial.detail,
        "title": reason,
        "status": denial.status,
        "code": denial.code.as_str(),
        "detail": denial.detail,
        "field": denial.field,
    });

    let (mut head, _) = response.into_parts();
    head.headers.remove(header::CONTENT_LENGTH);
    Response::from_parts(head, body.to_string().into())
}
