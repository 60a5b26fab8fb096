//! `apis: [consent]`: consent requests, invitations, consents, their events, and the access log.

mod access_log;
mod consents;
mod events;
mod invitations;
mod query;
mod receipt;
mod requests;
mod schemas;

use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub use self::access_log::LogEntryResponse;
pub use self::events::EventResponse;
pub use self::invitations::invitation_url;
pub use self::receipt::Receipt;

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
        .routes(routes!(receipt::show))
        .routes(routes!(invitations::list, invitations::create))
        .routes(routes!(invitations::show))
        .routes(routes!(invitations::retract))
        .routes(routes!(events::list))
        .routes(routes!(access_log::list));

    OpenApiRouter::new().nest("/_grantway", routes)
}
