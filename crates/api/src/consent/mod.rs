//! `apis: [consent]`

mod consents;
mod log;
mod requests;
mod shapes;

use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub use self::log::Record as LogRecord;

pub(crate) fn routes() -> OpenApiRouter {
    let routes = OpenApiRouter::new()
        .routes(routes!(requests::list, requests::ask))
        .routes(routes!(requests::show))
        .routes(routes!(requests::accept))
        .routes(routes!(requests::decline))
        .routes(routes!(requests::retract))
        .routes(routes!(consents::list, consents::give))
        .routes(routes!(consents::show))
        .routes(routes!(consents::revoke))
        .routes(routes!(log::list));
    OpenApiRouter::new().nest("/_grantway", routes)
}
