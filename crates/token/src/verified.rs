//! The proof that a caller is who they say.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use grantway_policy::{Identity, Tenant};
use http::HeaderValue;

use crate::BuiltInToken;
use crate::issuer::Window;
use crate::key::Key;

/// The identity of a token that passed every check, or one that a trusted service vouches for.
#[derive(Debug, Clone)]
pub struct Verified(pub(crate) Arc<Entry>);

#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub(crate) identity: Identity,
    /// `None` where someone vouches for the caller.
    pub(crate) proof: Option<Proof>,
    pub(crate) nested: Option<Proof>,
    pub(crate) own: Option<BuiltInToken>,
    pub(crate) memberships: bool,
    /// What the guard has made of the subject and the client, so that it does so once for each token.
    pub(crate) headers: OnceLock<[Option<HeaderValue>; 2]>,
}

/// What a verification rests on, and so how long it lasts.
#[derive(Debug, Clone)]
pub(crate) struct Proof {
    pub(crate) window: Window,
    pub(crate) key: Arc<Key>,
}

impl Deref for Verified {
    type Target = Identity;

    fn deref(&self) -> &Identity {
        &self.0.identity
    }
}

impl Verified {
    /// What else there is to check, if the built-in issuer made it.
    pub fn own(&self) -> Option<&BuiltInToken> {
        self.0.own.as_ref()
    }

    /// Whether its issuer's entry lets the directory's tenants count.
    pub fn has_memberships(&self) -> bool {
        self.0.memberships
    }

    /// The same caller, with the tenants that hold right now.
    #[must_use]
    pub fn with_tenants(mut self, tenants: Vec<Tenant>) -> Self {
        if tenants != self.tenants {
            Arc::make_mut(&mut self.0).identity.tenants = tenants;
        }
        self
    }

    /// The subject and the client as header values. `make` is asked the first time only.
    pub fn header_values(
        &self,
        make: impl Fn(&str) -> Option<HeaderValue>,
    ) -> &[Option<HeaderValue>; 2] {
        self.0.headers.get_or_init(|| {
            [self.subject.as_deref(), self.client.as_deref()].map(|name| make(name?))
        })
    }

    /// Its `exp`, in seconds since 1970.
    pub fn expires(&self) -> i64 {
        self.0
            .proof
            .as_ref()
            .map_or(0, |proof| proof.window.expires as i64)
    }

    pub(crate) fn holds_at(&self, now: f64) -> bool {
        let holds = |proof: &Proof| proof.window.contains(now) && proof.key.is_good();
        self.0.proof.as_ref().is_some_and(holds) && self.0.nested.as_ref().is_none_or(holds)
    }
}
