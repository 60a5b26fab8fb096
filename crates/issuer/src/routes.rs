//! The built-in issuer's routes.

use std::sync::Arc;

use axum::body::Bytes;
use axum::routing::{MethodRouter, get, post};
use grantway_api::{BuiltInRequest, RouteProvider};
use grantway_guard::{BoxError, BoxFuture, Guard, SigningHealth};
use http::Request;

use crate::endpoints::{authorize, end_session, introspect, metadata, revoke, token, user_info};
use crate::sign_in::{AUTHORIZE_PATH, END_SESSION_PATH};
use crate::{Issuer, lifecycle};

const TOKEN_PATH: &str = "/_grantway/token";

impl RouteProvider for Issuer {
    fn routes(self: Arc<Self>) -> Vec<(&'static str, MethodRouter)> {
        // Turns an `async fn(&Issuer, Incoming)` into an axum handler.
        macro_rules! handler {
            ($function:path) => {{
                let issuer = self.clone();
                async move |incoming: BuiltInRequest| $function(&issuer, incoming).await
            }};
        }

        vec![
            (
                "/_grantway/.well-known/openid-configuration",
                get(handler!(metadata::discovery)),
            ),
            (
                "/.well-known/oauth-authorization-server/_grantway",
                get(handler!(metadata::discovery)),
            ),
            ("/_grantway/token/keys", get(metadata::jwks)),
            (TOKEN_PATH, post(handler!(token::post))),
            ("/_grantway/revoke", post(handler!(revoke::post))),
            (
                AUTHORIZE_PATH,
                get(handler!(authorize::get)).post(handler!(authorize::post)),
            ),
            ("/_grantway/introspect", post(handler!(introspect::post))),
            (
                "/_grantway/userinfo",
                get(user_info::respond).post(user_info::respond),
            ),
            (
                END_SESSION_PATH,
                get(handler!(end_session::get)).post(handler!(end_session::post)),
            ),
        ]
    }

    fn is_for_browsers(&self, path: &str) -> bool {
        path == AUTHORIZE_PATH || path == END_SESSION_PATH
    }

    fn needs_no_io(&self, request: &Request<Bytes>) -> bool {
        request.uri().path() == TOKEN_PATH
            && self.keys.are_local()
            && token::is_client_credentials(request)
    }

    fn prepare(self: Arc<Self>, guard: Arc<Guard>) -> BoxFuture<Result<(), BoxError>> {
        Box::pin(async move { Ok(lifecycle::prepare(&self, &guard).await?) })
    }

    fn start(self: Arc<Self>, guard: Arc<Guard>) -> BoxFuture<()> {
        Box::pin(async move { lifecycle::start(&self, &guard).await })
    }

    fn signing_health(&self, guard: &Guard) -> Option<SigningHealth> {
        Some(lifecycle::signing_health(self, guard.node()?))
    }
}
