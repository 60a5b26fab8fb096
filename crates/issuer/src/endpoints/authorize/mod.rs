//! The authorization endpoint, where a user lets a client act for them, and an owner may give it
//! a consent in the same step.

mod consent;
mod request;
mod rights_page;

use std::ops::ControlFlow;
use std::time::Duration;

use axum::response::Response;
use grantway_api::BuiltInRequest;
use grantway_guard::{Code, log_reason};
use grantway_pages::{AccessForm, Form};
use grantway_policy::{Grantee, Principal};
use grantway_store::{AuthorizationRecord, Consent, Profile, new_secret};
use http::StatusCode;

use self::request::{AuthorizeRequest, RequestedGrant};
use crate::error::{ErrorCode, OAuthError};
use crate::grants::Authorization;
use crate::grants::authorization_code::AuthorizationCode;
use crate::sign_in::{AUTHORIZE_PATH, PORTAL_PATH};
use crate::{Issuer, Session, SignIn};

const CODE_LIFETIME: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// The client has sent the user here.
    Start,
    /// The user has submitted the form.
    FormSubmitted,
}

/// A valid request, from a user who is signed in as it demands.
struct Flow<'a> {
    issuer: &'a Issuer,
    incoming: &'a BuiltInRequest,
    request: &'a AuthorizeRequest,
    grant: RequestedGrant<'a>,
    session: Session,
}

pub(crate) async fn get(issuer: &Issuer, incoming: BuiltInRequest) -> Response {
    respond(issuer, &incoming, Stage::Start).await
}

/// Receives either a client's request, or the form, which posts to the same URL that showed it.
pub(crate) async fn post(issuer: &Issuer, incoming: BuiltInRequest) -> Response {
    let mut query = form_urlencoded::parse(incoming.uri.query().unwrap_or_default().as_bytes());
    if !query.any(|(name, _)| name == "client_id") {
        return super::repeat_as_get(&incoming, AUTHORIZE_PATH);
    }
    respond(issuer, &incoming, Stage::FormSubmitted).await
}

async fn respond(issuer: &Issuer, incoming: &BuiltInRequest, stage: Stage) -> Response {
    let sign_in = &issuer.sign_in;
    let request = match AuthorizeRequest::read(issuer, incoming) {
        Ok(request) => request,
        Err(error) if error.denial.code == Code::Unavailable => {
            return sign_in.unavailable_page(incoming, *error.denial);
        }
        Err(error) => {
            let mut response = sign_in.notice_page(incoming, StatusCode::BAD_REQUEST, "bad-client");
            response.extensions_mut().insert(*error.denial);
            return response;
        }
    };

    run(issuer, incoming, &request, stage)
        .await
        .unwrap_or_else(|error| {
            let code = error.code.as_str();
            let reason = log_reason(&error.denial, incoming.uri.query().unwrap_or_default());
            tracing::info!(
                client = request.client.id,
                error = code,
                reason,
                "authorization refused"
            );

            request.redirect_to_client(
                incoming,
                &[("error", code), ("error_description", &error.description())],
            )
        })
}

async fn run(
    issuer: &Issuer,
    incoming: &BuiltInRequest,
    request: &AuthorizeRequest,
    stage: Stage,
) -> Result<Response, OAuthError> {
    let grant = request.validate(issuer, incoming).await?;

    let session = issuer.sign_in.session(incoming).await?;
    let now = incoming.store()?.now();
    let mut demand = request.sign_in_demand()?;

    if let Some(session) = session {
        let hinted_user = grant.hinted_user.as_ref();
        if hinted_user.is_some_and(|subject| *subject != session.user.subject) {
            if request.follows_sign_in() {
                let description = "the user is not the one in `id_token_hint`";
                return Err(OAuthError::new(ErrorCode::LoginRequired, description));
            }
            demand.fresh = true;
        } else if stage == Stage::FormSubmitted || demand.is_met_by(&session, now) {
            let flow = Flow {
                issuer,
                incoming,
                request,
                grant,
                session,
            };
            return flow.run(stage).await;
        }
    }

    if request.has_prompt("none") {
        return Err(OAuthError::new(
            ErrorCode::LoginRequired,
            "the user must sign in",
        ));
    }
    let next = request.url_after_sign_in(incoming, &grant).await?;
    Ok(SignIn::redirect_to_sign_in(incoming, &next, demand))
}

impl Flow<'_> {
    async fn run(self, stage: Stage) -> Result<Response, OAuthError> {
        let incoming = self.incoming;
        self.check_is_owner()?;
        if self.is_blocked().await? {
            return self.blocked_page();
        }

        let consent = match stage {
            Stage::Start if self.must_ask() => return self.ask().await,
            Stage::Start => None,
            Stage::FormSubmitted => match self.read_answer().await? {
                ControlFlow::Continue(consent) => consent,
                ControlFlow::Break(page) => return Ok(page),
            },
        };

        let code = self.issue_code(consent).await?;
        Ok(self
            .request
            .redirect_to_client(incoming, &[("code", &code)]))
    }

    fn principal(&self) -> Principal<'_> {
        let guard = self.incoming.guard();
        Principal::new(guard.policy(), &self.session.identity, guard.policy_data())
    }

    fn owners(&self) -> Vec<String> {
        self.principal().owners().map(Into::into).collect()
    }

    fn has_scope(&self, name: &str) -> bool {
        self.grant.scopes.iter().any(|scope| scope == name)
    }

    /// Only an owner may give a consent, or authorize an owner's scope.
    fn check_is_owner(&self) -> Result<(), OAuthError> {
        let policy = self.incoming.guard().policy();
        let has_owner_scope = self
            .grant
            .scopes
            .iter()
            .any(|scope| policy.is_owner_scope(scope));
        if !has_owner_scope && self.grant.offer.is_none() {
            return Ok(());
        }

        self.principal()
            .require_owner_in_person()
            .map_err(|denial| match denial.code {
                Code::Unavailable => denial.into(),
                _ => OAuthError::new(ErrorCode::AccessDenied, "only owners can authorize this"),
            })
    }

    /// The user's token would stand for all their owners, so one owner's block is enough.
    async fn is_blocked(&self) -> Result<bool, OAuthError> {
        let client = Grantee::Client(self.request.client.id.clone());
        let store = self.incoming.store()?;
        Ok(store.is_blocked_by_any(&self.owners(), &client).await?)
    }

    fn blocked_page(&self) -> Result<Response, OAuthError> {
        if self.request.has_prompt("none") {
            return Err(consent_required());
        }

        let portal = self.incoming.public_path(PORTAL_PATH);
        let page = self
            .issuer
            .sign_in
            .page(self.incoming, "", Some(&self.session));
        let notice = page.render_notice(
            StatusCode::FORBIDDEN,
            "blocked-app",
            Some((&portal, "to-start")),
        );
        Ok(notice.map(Into::into))
    }

    /// A client in `owners.clients` skips the page, unless it asks for that page, for a consent or
    /// for the admin scope.
    fn must_ask(&self) -> bool {
        !self
            .incoming
            .guard()
            .policy()
            .is_owners_client(&self.request.client.id)
            || self.request.has_prompt("consent")
            || self.grant.offer.is_some()
            || self.has_scope("grantway:admin")
    }

    async fn ask(&self) -> Result<Response, OAuthError> {
        if self.request.has_prompt("none") {
            return Err(consent_required());
        }

        match &self.grant.offer {
            Some(offer) => self.ask_for_consent(offer).await,
            None => Ok(self.rights_page()),
        }
    }

    /// Goes on with any consent that the user has given, or breaks with a page to show them.
    async fn read_answer(&self) -> Result<ControlFlow<Response, Option<Consent>>, OAuthError> {
        let Some(form) = Form::verify(self.incoming, &self.session.csrf) else {
            let page =
                self.issuer
                    .sign_in
                    .notice_page(self.incoming, StatusCode::FORBIDDEN, "stale-form");
            return Ok(ControlFlow::Break(page));
        };

        let is_allowed = form.get("allow").is_some();
        match &self.grant.offer {
            Some(offer) if is_allowed || AccessForm::is_being_edited(&form) => {
                Ok(self.give_consent(offer, &form).await?.map_continue(Some))
            }
            None if is_allowed => Ok(ControlFlow::Continue(None)),
            _ => Err(OAuthError::new(
                ErrorCode::AccessDenied,
                "the user denied the request",
            )),
        }
    }

    async fn issue_code(&self, consent: Option<Consent>) -> Result<String, OAuthError> {
        let store = self.incoming.store()?;
        let now = store.now();
        let user = &self.session.user;
        let code_expires_at = now.checked_add(CODE_LIFETIME).unwrap_or(now);

        let mut scopes = self.grant.scopes.clone();
        let mut expires_at = now.checked_add(self.issuer.refresh_lifetime).unwrap_or(now);
        if let Some(Consent { terms, .. }) = &consent {
            scopes.retain(|scope| !self.is_withheld(scope, &terms.access));
            expires_at = expires_at.min(terms.expires_at.unwrap_or(expires_at));
        }

        let authorization = Authorization {
            family: new_secret()?,
            user: user.clone(),
            client_id: self.request.client.id.clone(),
            scopes,
            audiences: self.grant.audiences.clone(),
            expires_at,
            owner: consent.as_ref().map(|consent| consent.terms.owner.clone()),
        };

        // It is listed before it can be used, and lapses with its code unless that is redeemed.
        let record = AuthorizationRecord {
            family: authorization.family.clone(),
            subject: user.subject.clone(),
            client: authorization.client_id.clone(),
            scopes: authorization.scopes.clone(),
            profile: self.agreed_profile(),
            consent: consent.map(|consent| consent.id),
            created_at: Some(now),
            expires_at: code_expires_at,
        };
        store
            .record_authorization(&record, &user.tenants, &self.owners())
            .await?;

        let code = AuthorizationCode {
            authorization,
            redirect_uri: self.request.redirect_uri.clone(),
            challenge: self.grant.code_challenge.into(),
            nonce: self.grant.nonce.map(String::from),
        };
        Ok(store.issue_ticket(&code, code_expires_at).await?)
    }

    fn agreed_profile(&self) -> Profile {
        let mut profile = Profile::default();
        if self.has_scope("profile") {
            profile.name = Some(self.session.user.display_name().into());
        }
        if self.has_scope("email") {
            profile.email.clone_from(&self.session.email);
        }
        profile
    }
}

fn consent_required() -> OAuthError {
    OAuthError::new(
        ErrorCode::ConsentRequired,
        "the user must be asked for consent",
    )
}
