//! The portal's routes, and the session and CSRF checks in front of them.

use std::sync::Arc;

use axum::response::Response;
use axum::routing::{MethodRouter, get};
use grantway_api::{BuiltInRequest, RouteProvider};
use grantway_guard::{BoxFuture, Code, Denial, Guard};
use grantway_issuer::{SignIn, SignInDemand};
use grantway_pages::Form;
use http::StatusCode;

use crate::activity::download;
use crate::context::{PageContext, PageResult};
use crate::portal::HOME_PATH;
use crate::requests::review;
use crate::{Portal, activity, invitation, notices, receipt, requests, share, sharing};

const QR_CODE_PATH: &str = "/_grantway/portal/invitations/{id}/qr.svg";

/// What a `GET` request shows.
#[derive(Clone, Copy)]
enum View {
    NotFound,
    Home,
    Requests,
    Request,
    Invitation,
    Sharing,
    Share,
    Receipt,
    ReceiptJson,
    Activity,
    ActivityCsv,
    ActivityJson,
}

impl View {
    async fn show(self, context: &mut PageContext) -> PageResult {
        match self {
            Self::NotFound => Err(Denial::not_found()),
            Self::Home => requests::home(context).await,
            Self::Requests => requests::list(context).await,
            Self::Request => review::show(context).await,
            Self::Invitation => invitation::show(context).await,
            Self::Sharing => sharing::show(context).await,
            Self::Share => share::show(context).await,
            Self::Receipt => receipt::show(context).await,
            Self::ReceiptJson => receipt::json(context).await,
            Self::Activity => activity::show(context).await,
            Self::ActivityCsv => download::csv(context).await,
            Self::ActivityJson => download::json(context).await,
        }
    }
}

/// What a `POST` request does.
#[derive(Clone, Copy)]
enum FormAction {
    Decide,
    AnswerInvitation,
    Stop,
    Grant,
}

impl FormAction {
    async fn submit(self, context: &mut PageContext) -> PageResult {
        let Some(form) = Form::verify(&context.call, &context.session.csrf) else {
            return Ok(context.notice_with_way_home(StatusCode::FORBIDDEN, "stale-form"));
        };

        match self {
            Self::Decide => review::decide(context, &form).await,
            Self::AnswerInvitation => invitation::answer(context, &form).await,
            Self::Stop => sharing::submit(context, &form).await,
            Self::Grant => share::grant(context, &form).await,
        }
    }
}

#[derive(Clone, Copy)]
enum Handler {
    Get(View),
    Post(FormAction),
}

impl RouteProvider for Portal {
    fn routes(self: Arc<Self>) -> Vec<(&'static str, MethodRouter)> {
        let handler = |handler| {
            let portal = self.clone();
            move |incoming: BuiltInRequest| portal.handle(incoming, handler)
        };
        let page = |view| get(handler(Handler::Get(view)));
        let page_with_form = |view, action| page(view).post(handler(Handler::Post(action)));

        vec![
            (HOME_PATH, page(View::Home)),
            ("/_grantway/portal/requests", page(View::Requests)),
            (
                "/_grantway/portal/requests/{id}",
                page_with_form(View::Request, FormAction::Decide),
            ),
            (
                "/_grantway/portal/invitations/{id}",
                page_with_form(View::Invitation, FormAction::AnswerInvitation),
            ),
            (QR_CODE_PATH, get(invitation::qr_code)),
            (
                "/_grantway/portal/sharing",
                page_with_form(View::Sharing, FormAction::Stop),
            ),
            (
                "/_grantway/portal/share",
                page_with_form(View::Share, FormAction::Grant),
            ),
            ("/_grantway/portal/receipts/{id}", page(View::Receipt)),
            (
                "/_grantway/portal/receipts/{id}/receipt.json",
                page(View::ReceiptJson),
            ),
            ("/_grantway/portal/activity", page(View::Activity)),
            ("/_grantway/portal/activity.csv", page(View::ActivityCsv)),
            ("/_grantway/portal/activity.json", page(View::ActivityJson)),
            ("/_grantway/portal/{*rest}", page(View::NotFound)),
        ]
    }

    fn is_for_browsers(&self, path: &str) -> bool {
        path != QR_CODE_PATH
    }

    fn start(self: Arc<Self>, guard: Arc<Guard>) -> BoxFuture<()> {
        Box::pin(notices::start(self.sign_in.clone(), guard))
    }
}

impl Portal {
    /// Runs the handler, but only for a signed-in owner.
    ///
    /// A bearer token is ignored here, so no service can use the portal.
    async fn handle(self: Arc<Self>, incoming: BuiltInRequest, handler: Handler) -> Response {
        let session = match self.sign_in.session(&incoming).await {
            Ok(Some(session)) => session,
            Ok(None) => return self.ask_to_sign_in(&incoming, handler),
            Err(denial) => return self.sign_in.unavailable_page(&incoming, denial),
        };

        let mut context = PageContext::new(self, incoming, session);
        if let Err(denial) = context.select_owner() {
            return error_page(&context, denial);
        }

        let result = match handler {
            Handler::Get(view) => view.show(&mut context).await,
            Handler::Post(action) => action.submit(&mut context).await,
        };
        result.unwrap_or_else(|denial| error_page(&context, denial))
    }

    fn ask_to_sign_in(&self, incoming: &BuiltInRequest, handler: Handler) -> Response {
        let current_url = incoming
            .uri
            .path_and_query()
            .map_or(HOME_PATH, |target| target.as_str());

        match handler {
            Handler::Get(_) => {
                SignIn::redirect_to_sign_in(incoming, current_url, SignInDemand::default())
            }
            // Someone who pressed a button must learn that it did nothing, so this is no redirect.
            Handler::Post(_) => {
                let link = (&*incoming.public_path(current_url), "sign-in-again");
                let page = self.sign_in.page(incoming, "", None);
                page.render_notice(StatusCode::FORBIDDEN, "session-over", Some(link))
                    .map(Into::into)
            }
        }
    }
}

fn error_page(context: &PageContext, denial: Denial) -> Response {
    let mut response = match denial.code {
        Code::Unavailable => {
            return context
                .portal
                .sign_in
                .unavailable_page(&context.call, denial);
        }
        Code::Forbidden if context.owner.is_empty() => {
            context.notice(StatusCode::FORBIDDEN, "no-owner", None)
        }
        Code::Forbidden => context.notice_with_way_home(StatusCode::FORBIDDEN, "not-allowed"),
        Code::NotFound => context.notice_with_way_home(StatusCode::NOT_FOUND, "not-found"),
        _ => context.notice_with_way_home(StatusCode::BAD_REQUEST, "bad-link"),
    };

    // For the request log.
    response.extensions_mut().insert(denial);
    response
}
