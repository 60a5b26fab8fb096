//! The proof that a request was allowed.

use std::future::{pending, poll_fn};

use axum::extract::FromRequestParts;
use grantway_policy::{Account, Filtered, is_system};
use http::StatusCode;
use http::request::Parts;

use crate::Forwarding;

/// The proof that a request was allowed, with who made it. Only a decision makes one.
///
/// An axum handler takes it as an argument; any other service finds it among the request's
/// extensions. For a request without credentials, every part of it is `None` or empty.
///
/// ```
/// use grantway_guard::{Account, Permit};
///
/// async fn readings(permit: Permit) -> String {
///     match (permit.account(), permit.tenant()) {
///         (Account::Service, _) => format!("shared under {:?}", permit.consents()),
///         (_, Some(actor)) => format!("the readings of {actor}"),
///         _ => "nothing".into(),
///     }
/// }
/// let _: axum::Router = axum::Router::new().route("/readings", axum::routing::get(readings));
/// ```
#[derive(Debug, Clone)]
pub struct Permit(pub(crate) Forwarding);

impl Permit {
    /// The user or service that the token stands for.
    pub fn subject(&self) -> Option<&str> {
        self.0.caller()?.subject.as_deref()
    }

    /// The application that the token was issued to.
    pub fn client(&self) -> Option<&str> {
        self.0.caller()?.client.as_deref()
    }

    /// Whether the subject is a user or a service.
    pub fn account(&self) -> Account {
        match self.0.caller() {
            Some(caller) => caller.account,
            None => Account::Unknown,
        }
    }

    /// The tenant that a `tenant` directive matched, or else the caller's only one.
    pub fn tenant(&self) -> Option<&str> {
        if let Some(matched) = &self.0.allowed.tenant {
            return Some(matched);
        }

        match self.0.caller()?.tenants.as_slice() {
            [only] => Some(only),
            _ => None,
        }
    }

    /// All the tenants that the caller acts for.
    pub fn tenants(&self) -> impl Iterator<Item = &str> {
        let caller = self.0.caller().into_iter();
        caller
            .flat_map(|caller| &caller.tenants)
            .map(|tenant| &**tenant)
    }

    /// The token's scopes, without those that they imply.
    pub fn scopes(&self) -> impl Iterator<Item = &str> {
        let caller = self.0.caller().into_iter();
        caller.flat_map(|caller| &caller.scopes).map(AsRef::as_ref)
    }

    /// The token's roles and permissions, without stored and included ones.
    ///
    /// To require a role, write it in the rules.
    pub fn roles(&self) -> impl Iterator<Item = &str> {
        let caller = self.0.caller().into_iter();
        caller
            .flat_map(|caller| &caller.roles)
            .map(AsRef::as_ref)
            .filter(|role| !is_system(role))
    }

    /// The ids of the consents that the request relies on.
    pub fn consents(&self) -> Vec<&str> {
        self.0.allowed.consent_ids()
    }

    /// Completes once one of those consents has ended or can no longer be confirmed. The same goes
    /// for the authorization of a user's token from the built-in issuer. With neither, it never
    /// completes.
    ///
    /// A handler that streams should stop then, as the gateway does.
    pub async fn revoked(&self) {
        match self.0.watch().cloned() {
            Some(mut watch) => poll_fn(|cx| watch.poll_ended(cx)).await,
            None => pending().await,
        }
    }

    #[doc(hidden)]
    pub fn forwarding(&self) -> &Forwarding {
        &self.0
    }

    /// What to serve in place of the upstream's response.
    #[doc(hidden)]
    pub fn take_filtered(&mut self) -> Option<Filtered> {
        self.0.allowed.filtered.take()
    }
}

/// A handler that is not behind a [`GuardLayer`](crate::GuardLayer) answers 500, and never runs.
impl<S: Sync> FromRequestParts<S> for Permit {
    type Rejection = (StatusCode, &'static str);

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Self::Rejection> {
        parts.extensions.get().cloned().ok_or((
            StatusCode::INTERNAL_SERVER_ERROR,
            "this route needs a permit, and has no `GuardLayer`",
        ))
    }
}
