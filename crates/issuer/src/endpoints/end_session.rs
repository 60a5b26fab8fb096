//! Where a client sends a user to sign out (OpenID Connect RP-Initiated Logout).

use askama::Template;
use axum::response::Response;
use grantway_api::BuiltInRequest;
use grantway_guard::Code;
use grantway_pages::{Form, Language, redirect, with_query};
use http::StatusCode;

use super::id_token_hint::IdTokenHint;
use crate::error::OAuthError;
use crate::parameters::Parameters;
use crate::sign_in::END_SESSION_PATH;
use crate::{Issuer, Session, redirect_uri};

#[derive(Template)]
#[template(path = "sign_out.html")]
struct SignOutPage<'a> {
    language: Language,
    form_url: String,
    csrf: &'a str,
}

struct LogoutRequest {
    /// Whom the client means, if it has proven that it knows them.
    subject: Option<String>,
    /// A registered address, with the request's `state`.
    return_url: Option<String>,
}

pub(crate) async fn get(issuer: &Issuer, incoming: BuiltInRequest) -> Response {
    respond(issuer, &incoming).await
}

/// Receives either the client's request, or the form in which the user confirms it.
pub(crate) async fn post(issuer: &Issuer, incoming: BuiltInRequest) -> Response {
    let mut fields = form_urlencoded::parse(&incoming.body);
    if fields.any(|(name, _)| name == "csrf") {
        return respond(issuer, &incoming).await;
    }
    super::repeat_as_get(&incoming, END_SESSION_PATH)
}

async fn respond(issuer: &Issuer, incoming: &BuiltInRequest) -> Response {
    let sign_in = &issuer.sign_in;

    match end_session(issuer, incoming).await {
        Ok(response) => response,
        Err(error) if error.denial.code == Code::Unavailable => {
            sign_in.unavailable_page(incoming, *error.denial)
        }
        Err(error) => {
            let mut response = sign_in.notice_page(incoming, StatusCode::BAD_REQUEST, "bad-client");
            response.extensions_mut().insert(*error.denial);
            response
        }
    }
}

async fn end_session(issuer: &Issuer, incoming: &BuiltInRequest) -> Result<Response, OAuthError> {
    let sign_in = &issuer.sign_in;
    let request = LogoutRequest::read(issuer, incoming).await?;

    let mut response = match &request.return_url {
        Some(url) => redirect(url).map(Into::into),
        None => sign_in.signed_out_page(incoming),
    };
    let Some(session) = sign_in.session(incoming).await? else {
        return Ok(response);
    };

    // Without a hint for this very user, any site could have sent them here.
    let is_meant = request.subject.as_ref() == Some(&session.user.subject);
    if !is_meant && Form::verify(incoming, &session.csrf).is_none() {
        return Ok(confirmation_page(issuer, incoming, &session));
    }

    sign_in.end_session(incoming, &mut response).await?;
    Ok(response)
}

fn confirmation_page(issuer: &Issuer, incoming: &BuiltInRequest, session: &Session) -> Response {
    let language = Language::negotiate(&incoming.headers);
    let mut page = issuer
        .sign_in
        .page(incoming, language.text("sign-out"), Some(session));
    page.leads_to_app = true;

    let body = SignOutPage {
        language,
        form_url: incoming.public_path(&incoming.uri.to_string()),
        csrf: &session.csrf,
    };
    page.render(&body).map(Into::into)
}

impl LogoutRequest {
    async fn read(issuer: &Issuer, incoming: &BuiltInRequest) -> Result<Self, OAuthError> {
        let parameters = Parameters::parse(incoming.uri.query().unwrap_or_default().as_bytes())?;

        // A hint whose key has been retired counts as none.
        let hint = match parameters.get("id_token_hint") {
            Some(token) => IdTokenHint::verify(incoming, token).await,
            None => None,
        };
        let hinted_client = hint.as_ref().map(|hint| hint.client_id.as_str());
        let client_id = parameters.get("client_id").or(hinted_client);
        if hinted_client.is_some() && hinted_client != client_id {
            return Err(OAuthError::invalid_request(
                "`id_token_hint` is another client's",
            ));
        }

        let mut return_url = None;
        if let (Some(uri), Some(client_id)) =
            (parameters.get("post_logout_redirect_uri"), client_id)
        {
            let client = issuer.active_client(incoming, client_id)?;
            let registered = client
                .map(|client| client.post_logout_redirect_uris)
                .unwrap_or_default();
            if !redirect_uri::is_registered(uri, &registered) {
                return Err(OAuthError::invalid_request(
                    "the address is not among the client's `post_logout_redirect_uris`",
                ));
            }
            return_url = Some(with_query(
                uri,
                parameters.get("state").map(|state| ("state", state)),
            ));
        }

        Ok(Self {
            subject: hint.map(|hint| hint.subject),
            return_url,
        })
    }
}
