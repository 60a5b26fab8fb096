//! The portal's routes, and the door in front of all of them.

use std::sync::Arc;

use axum::response::Response;
use axum::routing::{MethodRouter, get};
use grantway_api::{Call, Incoming, RouteProvider};
use grantway_guard::{Code, Denial};
use grantway_issuer::{Form, SignIn};
use grantway_pages::Language;
use http::StatusCode;

use crate::portal::HOME;
use crate::visit::Visit;
use crate::{Portal, activity, download, requests, share, sharing};

impl Portal {
    /// Lets in only a signed-in owner. A bearer token counts for nothing here, so no service gets in.
    async fn admit(
        self: Arc<Self>,
        incoming: Incoming,
        is_form: bool,
    ) -> Result<Visit, Box<Response>> {
        let here = incoming
            .uri
            .path_and_query()
            .map_or(HOME, |target| target.as_str());
        let session = match self.sign_in.session(&incoming).await {
            Ok(Some(session)) => session,
            // Whoever pressed a button must learn that it did nothing.
            Ok(None) if is_form => {
                let page = self.sign_in.page(&incoming, "", None);
                let notice = page.notice(
                    StatusCode::FORBIDDEN,
                    "session-over",
                    Some((here, "sign-in-again")),
                );
                return Err(Box::new(notice.map(Into::into)));
            }
            Ok(None) => return Err(SignIn::first(here, false).into()),
            Err(denial) => return Err(self.sign_in.trouble(&incoming, denial).into()),
        };
        let t = Language::of(&incoming.headers);
        let call = Call::in_person(incoming, session.identity.clone());
        let mut visit = Visit {
            portal: self,
            call,
            session,
            t,
            owner: String::new(),
        };
        match visit.choose_owner() {
            Ok(()) => Ok(visit),
            Err(denial) => Err(refuse(&visit, denial).into()),
        }
    }
}

fn refuse(visit: &Visit, denial: Denial) -> Response {
    let home = Some((HOME, "to-start"));
    let (status, key, next) = match denial.code {
        Code::Unavailable => return visit.portal.sign_in.trouble(&visit.call, denial),
        Code::Forbidden if visit.owner.is_empty() => (StatusCode::FORBIDDEN, "no-owner", None),
        Code::Forbidden => (StatusCode::FORBIDDEN, "not-allowed", home),
        Code::NotFound => (StatusCode::NOT_FOUND, "not-found", home),
        _ => (StatusCode::BAD_REQUEST, "bad-link", home),
    };
    let mut response = visit.notice(status, key, next);
    response.extensions_mut().insert(denial);
    response
}

async fn nothing(_: &Visit) -> Result<Response, Denial> {
    Err(Denial::not_found())
}

fn stale_form(visit: &Visit) -> Response {
    visit.notice(
        StatusCode::FORBIDDEN,
        "stale-form",
        Some((HOME, "to-start")),
    )
}

impl RouteProvider for Portal {
    fn routes(self: Arc<Self>) -> Vec<(&'static str, MethodRouter)> {
        macro_rules! behind_the_door {
            ($is_form:literal, |$visit:ident| $answer:expr) => {{
                let this = self.clone();
                async move |incoming: Incoming| match this.admit(incoming, $is_form).await {
                    Ok(mut $visit) => {
                        let $visit = &mut $visit;
                        $answer.unwrap_or_else(|denial| refuse($visit, denial))
                    }
                    Err(refusal) => *refusal,
                }
            }};
        }
        macro_rules! page {
            ($show:path) => {
                get(behind_the_door!(false, |visit| $show(visit).await))
            };
            ($show:path, $submit:path) => {
                page!($show).post(behind_the_door!(true, |visit| {
                    match Form::of(&visit.call, &visit.session.csrf) {
                        Some(form) => $submit(visit, &form).await,
                        None => Ok(stale_form(visit)),
                    }
                }))
            };
        }
        vec![
            ("/_grantway/portal/{*rest}", page!(nothing)),
            (HOME, page!(requests::home)),
            ("/_grantway/portal/requests", page!(requests::list)),
            (
                "/_grantway/portal/requests/{id}",
                page!(requests::show, requests::decide),
            ),
            (
                "/_grantway/portal/sharing",
                page!(sharing::show, sharing::stop),
            ),
            ("/_grantway/portal/share", page!(share::show, share::give)),
            ("/_grantway/portal/activity", page!(activity::show)),
            ("/_grantway/portal/activity.csv", page!(download::csv)),
            ("/_grantway/portal/activity.json", page!(download::json)),
        ]
    }
}
