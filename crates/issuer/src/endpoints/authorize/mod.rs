//! `/authorize`: a person lets a client act for them.

use std::time::Duration;

use askama::Template;
use axum::response::Response;
use grantway_api::Incoming;
use grantway_guard::Code as DenialCode;
use grantway_pages::{Language, redirect};
use grantway_policy::Principal;
use grantway_store::new_secret;
use http::StatusCode;

use super::for_people::{Authorization, Code};
use crate::clients::Client;
use crate::error::Error;
use crate::parameters::Parameters;
use crate::{Form, Issuer, Session, SignIn};

const CODE_LIFETIME: Duration = Duration::from_secs(60);

#[derive(Template)]
#[template(path = "authorize.html")]
struct Question<'a> {
    t: Language,
    name: &'a str,
    client: &'a str,
    /// Each in words, with the scope's name where there are none.
    rights: Vec<String>,
    query: &'a str,
    csrf: &'a str,
}

/// A request whose client and redirect URI are known to belong together. Only then may an error be sent back there.
struct Request {
    parameters: Parameters,
    client: Client,
    redirect_uri: String,
}

pub(crate) async fn ask(issuer: &Issuer, incoming: Incoming) -> Response {
    respond(issuer, &incoming, false).await
}

/// The form posts to the same query that showed it.
pub(crate) async fn decide(issuer: &Issuer, incoming: Incoming) -> Response {
    respond(issuer, &incoming, true).await
}

async fn respond(issuer: &Issuer, incoming: &Incoming, is_answer: bool) -> Response {
    let request = match Request::read(issuer, incoming) {
        Ok(request) => request,
        Err(Error(_, denial)) if denial.code == DenialCode::Unavailable => {
            return issuer.sign_in.trouble(incoming, *denial);
        }
        Err(_) => {
            return issuer
                .sign_in
                .notice(incoming, StatusCode::BAD_REQUEST, "bad-client");
        }
    };
    match request.proceed(issuer, incoming, is_answer).await {
        Ok(response) => response,
        Err(error) => request.send_back(
            incoming,
            &[
                ("error", error.0),
                ("error_description", &error.description()),
            ],
        ),
    }
}

impl Request {
    fn read(issuer: &Issuer, incoming: &Incoming) -> Result<Self, Error> {
        let parameters = Parameters::parse(incoming.uri.query().unwrap_or_default().as_bytes())?;
        let (client, redirect_uri) = (
            issuer.client(incoming, parameters.required("client_id")?)?,
            parameters.required("redirect_uri")?.to_owned(),
        );
        let client = client
            .filter(|client| client.redirect_uris.contains(&redirect_uri))
            .ok_or_else(Error::invalid_client)?;
        Ok(Self {
            parameters,
            client,
            redirect_uri,
        })
    }

    fn send_back(&self, incoming: &Incoming, pairs: &[(&str, &str)]) -> Response {
        let mut query = form_urlencoded::Serializer::new(String::new());
        query
            .extend_pairs(pairs)
            .extend_pairs(self.parameters.get("state").map(|state| ("state", state)));
        let query = query
            .append_pair("iss", &Issuer::name(incoming.guard()))
            .finish();
        redirect(&format!(
            "{}{}{query}",
            self.redirect_uri,
            if self.redirect_uri.contains('?') {
                '&'
            } else {
                '?'
            }
        ))
        .map(Into::into)
    }

    fn prompts(&self, word: &str) -> bool {
        self.parameters
            .get("prompt")
            .is_some_and(|prompt| prompt.split(' ').any(|own| own == word))
    }

    async fn proceed(
        &self,
        issuer: &Issuer,
        incoming: &Incoming,
        is_answer: bool,
    ) -> Result<Response, Error> {
        let (challenge, policy) = (self.challenge()?, incoming.guard().policy());
        let (scopes, audiences) = (
            self.client
                .scopes(self.parameters.get("scope"), true, policy)?,
            issuer.audiences(&self.parameters)?,
        );
        let (session, now) = (
            issuer.sign_in.session(incoming).await?,
            incoming.store()?.now(),
        );
        let max_age = self
            .parameters
            .get("max_age")
            .and_then(|seconds| seconds.parse::<i64>().ok());
        let is_stale = |session: &Session| {
            self.prompts("login")
                || max_age.is_some_and(|most| {
                    now.as_second() - session.person.signed_in_at.as_second() > most
                })
        };
        let session = match session {
            Some(session) if is_answer || !is_stale(&session) => session,
            _ if self.prompts("none") => {
                return Err(Error::new("login_required", "nobody is signed in"));
            }
            stale => {
                return Ok(SignIn::first(
                    &self.once_signed_in(),
                    stale.is_some() || self.prompts("login"),
                ));
            }
        };
        let principal = || {
            Principal::new(policy, &session.identity, incoming.guard().policy_data())
                .require_owner_in_person()
        };
        if scopes.iter().any(|scope| policy.is_owner_scope(scope)) && principal().is_err() {
            return Err(Error::new("access_denied", "only owners can enter"));
        }
        if is_answer {
            let Some(form) = Form::of(incoming, &session.csrf) else {
                return Ok(issuer
                    .sign_in
                    .notice(incoming, StatusCode::FORBIDDEN, "stale-form"));
            };
            form.get("allow")
                .ok_or_else(|| Error::new("access_denied", "the person said no"))?;
        } else if !policy.is_owners_client(&self.client.id)
            || self.prompts("consent")
            || scopes.iter().any(|scope| scope == "grantway:admin")
        {
            return if self.prompts("none") {
                Err(Error::new("consent_required", "the person must be asked"))
            } else {
                Ok(self.question(issuer, incoming, &session, &scopes))
            };
        }
        let later = |wait| now.checked_add(wait).unwrap_or(now);
        let authorization = Authorization {
            family: new_secret()?,
            person: session.person,
            client: self.client.id.clone(),
            scopes,
            audiences,
            until: later(issuer.refresh_lifetime),
        };
        let code = Code {
            authorization,
            redirect_uri: self.redirect_uri.clone(),
            challenge: challenge.into(),
            nonce: self.parameters.get("nonce").map(Into::into),
        };
        Ok(self.send_back(
            incoming,
            &[(
                "code",
                &incoming.store()?.issue(&code, later(CODE_LIFETIME)).await?,
            )],
        ))
    }

    fn challenge(&self) -> Result<&str, Error> {
        let get = |name| self.parameters.get(name);
        if self.parameters.required("response_type")? != "code" {
            return Err(Error::new(
                "unsupported_response_type",
                "only `code` is served",
            ));
        }
        if get("request").or(get("request_uri")).is_some()
            || get("response_mode").is_some_and(|mode| mode != "query")
        {
            return Err(Error::new(
                "invalid_request",
                "request objects and other response modes are not served",
            ));
        }
        let is_digest = |text: &&str| {
            text.len() == 43
                && text
                    .bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        };
        let challenge = get("code_challenge")
            .filter(is_digest)
            .filter(|_| get("code_challenge_method") == Some("S256"));
        challenge
            .ok_or_else(|| Error::new("invalid_request", "PKCE with the method S256 is required"))
    }

    /// This request without its demand for a new sign-in, which would otherwise never be met.
    fn once_signed_in(&self) -> String {
        let kept = self
            .parameters
            .0
            .iter()
            .filter(|(name, _)| name != "max_age" && name != "prompt");
        let mut query = form_urlencoded::Serializer::new(String::new());
        format!(
            "/_grantway/authorize?{}",
            query
                .extend_pairs(kept)
                .extend_pairs(self.prompts("consent").then_some(("prompt", "consent")))
                .finish()
        )
    }

    fn question(
        &self,
        issuer: &Issuer,
        incoming: &Incoming,
        session: &Session,
        scopes: &[String],
    ) -> Response {
        let (t, policy) = (Language::of(&incoming.headers), incoming.guard().policy());
        let title = |name: &str| {
            policy
                .data_types()
                .find(|data| *data.name == *name)
                .map_or(name.into(), |data| data.title.clone())
        };
        let mut rights = Vec::new();
        for scope in scopes.iter().filter(|scope| *scope != "offline_access") {
            let words: Vec<_> = match (
                t.say(&format!("scope.{scope}")),
                policy.access_of_scope(scope),
            ) {
                ("", access) if access.is_empty() => vec![t.with("other-scope", scope)],
                ("", access) => access
                    .pairs()
                    .map(|(data, action)| t.with(&format!("scope-to.{action}"), title(data)))
                    .collect(),
                (known, _) => vec![known.into()],
            };
            rights.extend(
                words
                    .into_iter()
                    .filter(|right| !rights.contains(right))
                    .collect::<Vec<_>>(),
            );
        }
        let name = self.client.name.as_deref().unwrap_or(&self.client.id);
        let mut page =
            issuer
                .sign_in
                .page(incoming, t.with("authorize.title", name), Some(session));
        page.form_targets.extend(SignIn::origin(&self.redirect_uri));
        page.show(&Question {
            t,
            name,
            client: &self.client.id,
            rights,
            query: incoming.uri.query().unwrap_or_default(),
            csrf: &session.csrf,
        })
        .map(Into::into)
    }
}
