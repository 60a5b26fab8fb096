//! The authorization endpoint, where a user lets a client act for them.

mod consent_page;
mod request;

use std::time::Duration;

use axum::response::Response;
use grantway_api::BuiltInRequest;
use grantway_guard::{Code, Guard};
use grantway_policy::{Policy, Principal};
use grantway_store::new_secret;
use http::StatusCode;
use jiff::Timestamp;

use self::request::{AuthorizeRequest, RequestedGrant};
use crate::error::{ErrorCode, OAuthError};
use crate::grants::Authorization;
use crate::grants::authorization_code::AuthorizationCode;
use crate::{Form, Issuer, Session, SignIn};

const CODE_LIFETIME: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// The client has sent the user here.
    Start,
    /// The user has submitted the consent form.
    ConsentSubmitted,
}

/// One pass through the endpoint, for a request that may be answered with a redirect.
struct Flow<'a> {
    issuer: &'a Issuer,
    incoming: &'a BuiltInRequest,
    request: &'a AuthorizeRequest,
}

pub(crate) async fn get(issuer: &Issuer, incoming: BuiltInRequest) -> Response {
    respond(issuer, &incoming, Stage::Start).await
}

/// Receives the consent form, which posts to the same URL that showed it.
pub(crate) async fn post(issuer: &Issuer, incoming: BuiltInRequest) -> Response {
    respond(issuer, &incoming, Stage::ConsentSubmitted).await
}

async fn respond(issuer: &Issuer, incoming: &BuiltInRequest, stage: Stage) -> Response {
    let sign_in = &issuer.sign_in;
    let request = match AuthorizeRequest::read(issuer, incoming) {
        Ok(request) => request,
        Err(error) if error.denial.code == Code::Unavailable => {
            return sign_in.unavailable_page(incoming, *error.denial);
        }
        Err(_) => return sign_in.notice_page(incoming, StatusCode::BAD_REQUEST, "bad-client"),
    };

    let flow = Flow {
        issuer,
        incoming,
        request: &request,
    };

    match flow.run(stage).await {
        Ok(response) => response,
        Err(error) => {
            let pairs = [
                ("error", error.code.as_str()),
                ("error_description", &error.description()),
            ];
            request.redirect_to_client(incoming, &pairs)
        }
    }
}

impl Flow<'_> {
    async fn run(&self, stage: Stage) -> Result<Response, OAuthError> {
        let incoming = self.incoming;
        let sign_in = &self.issuer.sign_in;
        let grant = self.request.validate(self.issuer, incoming)?;

        let session = sign_in.session(incoming).await?;
        let now = incoming.store()?.now();
        let Some(session) = session else {
            return self.redirect_to_sign_in(self.request.has_prompt("login"));
        };
        if stage == Stage::Start && self.request.requires_new_sign_in(&session, now) {
            return self.redirect_to_sign_in(true);
        }

        check_owner_scopes(incoming.guard(), &session, &grant.scopes)?;

        match stage {
            Stage::Start => {
                if self.needs_consent(&grant.scopes, incoming.guard().policy()) {
                    return self.ask_for_consent(&session, &grant.scopes);
                }
            }
            Stage::ConsentSubmitted => {
                let Some(form) = Form::verify(incoming, &session.csrf) else {
                    return Ok(sign_in.notice_page(incoming, StatusCode::FORBIDDEN, "stale-form"));
                };
                if form.get("allow").is_none() {
                    let description = "the user denied the request";
                    return Err(OAuthError::new(ErrorCode::AccessDenied, description));
                }
            }
        }

        let code = self.issue_code(grant, session, now).await?;
        let pairs = [("code", code.as_str())];
        Ok(self.request.redirect_to_client(incoming, &pairs))
    }

    /// With `reauthenticate`, an external provider is told not to reuse its own session.
    fn redirect_to_sign_in(&self, reauthenticate: bool) -> Result<Response, OAuthError> {
        if self.request.has_prompt("none") {
            return Err(OAuthError::new(
                ErrorCode::LoginRequired,
                "the user must sign in",
            ));
        }

        let next = self.request.url_after_sign_in();
        Ok(SignIn::redirect_to_sign_in(&next, reauthenticate))
    }

    /// A client in `owners.clients` skips the consent page, unless it asks for that page or for
    /// the admin scope.
    fn needs_consent(&self, scopes: &[String], policy: &Policy) -> bool {
        !policy.is_owners_client(&self.request.client.id)
            || self.request.has_prompt("consent")
            || scopes.iter().any(|scope| scope == "grantway:admin")
    }

    fn ask_for_consent(
        &self,
        session: &Session,
        scopes: &[String],
    ) -> Result<Response, OAuthError> {
        if self.request.has_prompt("none") {
            return Err(OAuthError::new(
                ErrorCode::ConsentRequired,
                "the user must be asked for consent",
            ));
        }

        let sign_in = &self.issuer.sign_in;
        let page = consent_page::render(sign_in, self.incoming, self.request, session, scopes);
        Ok(page)
    }

    async fn issue_code(
        &self,
        grant: RequestedGrant<'_>,
        session: Session,
        now: Timestamp,
    ) -> Result<String, OAuthError> {
        let authorization = Authorization {
            family: new_secret()?,
            user: session.user,
            client_id: self.request.client.id.clone(),
            scopes: grant.scopes,
            audiences: grant.audiences,
            expires_at: now.checked_add(self.issuer.refresh_lifetime).unwrap_or(now),
        };
        let code = AuthorizationCode {
            authorization,
            redirect_uri: self.request.redirect_uri.clone(),
            challenge: grant.code_challenge.into(),
            nonce: grant.nonce.map(String::from),
        };

        let expires_at = now.checked_add(CODE_LIFETIME).unwrap_or(now);
        Ok(self
            .incoming
            .store()?
            .issue_ticket(&code, expires_at)
            .await?)
    }
}

/// Only an owner may authorize an owner's scope.
fn check_owner_scopes(
    guard: &Guard,
    session: &Session,
    scopes: &[String],
) -> Result<(), OAuthError> {
    let policy = guard.policy();
    if !scopes.iter().any(|scope| policy.is_owner_scope(scope)) {
        return Ok(());
    }

    let principal = Principal::new(policy, &session.identity, guard.policy_data());
    if principal.require_owner_in_person().is_err() {
        return Err(OAuthError::new(
            ErrorCode::AccessDenied,
            "only owners can authorize these scopes",
        ));
    }

    Ok(())
}
