//! Who is signed in.

use std::time::Duration;

use axum::response::Response;
use grantway_api::Incoming;
use grantway_guard::Denial;
use grantway_pages::redirect;
use grantway_policy::{Account, Identity};
use grantway_store::Ticket;
use grantway_token::SignInProvider;
use http::StatusCode;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::cookie::Cookie;
use super::{Form, SignIn, form};

/// A person as their sign-in showed them. It is stored, so its fields only ever grow.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Person {
    pub(crate) subject: String,
    name: Option<String>,
    /// The outside issuer, if any, and the roles and tenants that it gave.
    provider: Option<String>,
    pub(crate) roles: Vec<String>,
    pub(crate) tenants: Vec<String>,
    pub(crate) signed_in_at: Timestamp,
}

impl Ticket for Person {
    const KIND: &str = "session";

    fn subject(&self) -> &str {
        &self.subject
    }
}

impl Person {
    pub(super) fn local(name: &str, now: Timestamp) -> Self {
        Self {
            subject: name.into(),
            name: None,
            provider: None,
            roles: Vec::new(),
            tenants: Vec::new(),
            signed_in_at: now,
        }
    }

    pub(super) fn outside(
        identity: &Identity,
        name: Option<String>,
        provider: &SignInProvider,
        now: Timestamp,
    ) -> Self {
        Self {
            name,
            provider: Some(provider.issuer().into()),
            roles: identity.roles.iter().map(ToString::to_string).collect(),
            tenants: identity.tenants.iter().map(ToString::to_string).collect(),
            ..Self::local(identity.subject.as_deref().unwrap_or_default(), now)
        }
    }

    pub(super) fn name(&self) -> String {
        self.name.clone().unwrap_or_else(|| self.subject.clone())
    }

    /// This person without the tenants that have been stopped, and their tenants in the directory.
    ///
    /// `None` if they were stopped, their provider is no longer used, or they would pass for a client or a local account.
    pub(crate) fn check_directory(
        &self,
        incoming: &Incoming,
    ) -> Result<Option<(Self, Vec<String>)>, Denial> {
        let (guard, subject) = (incoming.guard(), self.subject.as_str());
        let provider = guard
            .verifier()
            .sign_in_providers()
            .find(|known| Some(known.issuer()) == self.provider.as_deref());
        incoming.node()?.directory(|directory| {
            let is_local = directory
                .user(subject)
                .is_some_and(|user| user.password_hash.is_some());
            let is_known = if self.provider.is_some() {
                provider.is_some() && !is_local
            } else {
                is_local
            };
            let counts = is_known
                && !directory.is_user_disabled(subject)
                && directory.client(subject).is_none()
                && !guard.is_file_client(subject);
            let mut person = counts.then(|| self.clone())?;
            person
                .tenants
                .retain(|tenant| !directory.is_tenant_disabled(tenant));
            let memberships = directory.memberships(subject).filter(|_| {
                provider
                    .as_ref()
                    .is_none_or(SignInProvider::has_memberships)
            });
            Some((person, memberships.map(Into::into).collect()))
        })
    }
}

pub struct Session {
    pub(crate) person: Person,
    pub identity: Identity,
    /// What this session's forms must carry.
    pub csrf: String,
}

impl SignIn {
    pub async fn session(&self, incoming: &Incoming) -> Result<Option<Session>, Denial> {
        let Some(secret) = Cookie::Session.read(incoming) else {
            return Ok(None);
        };
        let Some((stored, false)) = incoming.store()?.ticket::<Person>(secret).await? else {
            return Ok(None);
        };
        Ok(stored
            .check_directory(incoming)?
            .map(|(person, memberships)| {
                let mut identity = Identity::default();
                (identity.account, identity.subject) =
                    (Account::User, Some(person.subject.as_str().into()));
                identity.roles = person
                    .roles
                    .iter()
                    .map(|role| role.as_str().into())
                    .collect();
                let more = memberships
                    .iter()
                    .filter(|tenant| !person.tenants.contains(tenant));
                identity.tenants = person
                    .tenants
                    .iter()
                    .chain(more)
                    .map(|tenant| tenant.as_str().into())
                    .collect();
                Session {
                    person,
                    identity,
                    csrf: form::csrf(secret),
                }
            }))
    }

    /// Always with a new secret, so that nobody can have planted or seen it.
    pub(super) async fn begin(
        &self,
        incoming: &Incoming,
        person: Person,
        next: &str,
    ) -> Result<Response, Denial> {
        if person.check_directory(incoming)?.is_none() {
            return Ok(self.notice(incoming, StatusCode::FORBIDDEN, "no-account"));
        }
        let store = incoming.store()?;
        if let Some(earlier) = Cookie::Session.read(incoming) {
            store.use_up(earlier).await?;
        }
        let secret = store
            .issue(
                &person,
                person
                    .signed_in_at
                    .checked_add(self.lifetime)
                    .unwrap_or(person.signed_in_at),
            )
            .await?;
        let mut response: Response = redirect(next).map(Into::into);
        Cookie::Session.set(&mut response, incoming, &secret, Some(self.lifetime));
        if Cookie::Left.read(incoming).is_some() {
            Cookie::Left.set(&mut response, incoming, "", Some(Duration::ZERO));
        }
        Ok(response)
    }

    pub(super) async fn end(&self, incoming: &Incoming) -> Result<Response, Denial> {
        if let Some(secret) = Cookie::Session.read(incoming) {
            if Form::of(incoming, &form::csrf(secret)).is_none() {
                return Ok(self.notice(incoming, StatusCode::FORBIDDEN, "stale-form"));
            }
            incoming.store()?.use_up(secret).await?;
        }
        let again = Some(("/_grantway/sign-in?fresh=true", "sign-in-again"));
        let mut response: Response = self
            .page(incoming, "", None)
            .notice(StatusCode::OK, "signed-out", again)
            .map(Into::into);
        // Only for a cookie that came: a form on another site is sent without it, and must not sign anyone out.
        if Cookie::Session.read(incoming).is_some() {
            Cookie::Session.set(&mut response, incoming, "", Some(Duration::ZERO));
            Cookie::Left.set(
                &mut response,
                incoming,
                "yes",
                Some(Duration::from_secs(30 * 86_400)),
            );
        }
        Ok(response)
    }
}
