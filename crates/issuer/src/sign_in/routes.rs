//! The routes for signing in and out, and for the assets of all pages.

use std::sync::Arc;

use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get, post};
use grantway_api::{BuiltInRequest, Problem, RouteProvider};
use grantway_guard::Denial;

use super::external::CALLBACK_PATH;
use super::reset::RESET_PATH;
use super::{ACCOUNT_PATH, SIGN_IN_PATH, SignIn};

impl RouteProvider for SignIn {
    fn routes(self: Arc<Self>) -> Vec<(&'static str, MethodRouter)> {
        // Turns a method into an axum handler that shows an error page if the method fails.
        macro_rules! handler {
            ($method:ident) => {{
                let sign_in = self.clone();
                async move |incoming: BuiltInRequest| match sign_in.$method(&incoming).await {
                    Ok(response) => response,
                    Err(denial) => sign_in.unavailable_page(&incoming, denial),
                }
            }};
        }

        let sign_in = self.clone();
        let serve_asset = async move |incoming: BuiltInRequest| sign_in.serve_asset(&incoming);

        vec![
            (
                SIGN_IN_PATH,
                get(handler!(show_form)).post(handler!(submit_form)),
            ),
            (CALLBACK_PATH, get(handler!(finish_external))),
            ("/_grantway/sign-out", post(handler!(sign_out))),
            (
                ACCOUNT_PATH,
                get(handler!(show_account)).post(handler!(change_account)),
            ),
            (
                RESET_PATH,
                get(handler!(show_reset)).post(handler!(submit_reset)),
            ),
            (grantway_pages::ASSETS_ROUTE, get(serve_asset)),
        ]
    }

    fn is_for_browsers(&self, path: &str) -> bool {
        path != grantway_pages::ASSETS_ROUTE
    }
}

impl SignIn {
    fn serve_asset(&self, incoming: &BuiltInRequest) -> Response {
        match self.branding.asset(incoming.path_parameter("name")) {
            Some(asset) => asset.map(Into::into),
            None => Problem(Denial::not_found()).into_response(),
        }
    }
}
