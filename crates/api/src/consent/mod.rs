//! `apis: [consent]`: consent requests, consents and the access log.

mod access_log;
mod consents;
mod query;
mod requests;
mod schemas;

use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub use self::access_log::LogEntryResponse;

pub(crate) fn routes() -> OpenApiRouter {
    let routes = OpenApiRouter::new()
        .routes(routes!(requests::list, requests::create))
        .routes(routes!(requests::show))
        .routes(routes!(requests::accept))
        .routes(routes!(requests::decline))
        .routes(routes!(requests::retract))
        .routes(routes!(consents::list, consents::grant))
        .routes(routes!(consents::show))
        .routes(routes!(consents::revoke))
        .routes(routes!(access_log::list));

    OpenApiRouter::new().nest("/_grantway", routes)
}
