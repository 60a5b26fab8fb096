//! The proof that a caller is who they claim to be.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use grantway_policy::{Identity, Tenant};
use http::HeaderValue;

use crate::BuiltInToken;
use crate::keys::Key;
use crate::validity::Validity;

/// The identity of a token that passed every check, or one that a trusted service vouches for.
#[derive(Debug, Clone)]
pub struct Verified(pub(crate) Arc<VerifiedInner>);

#[derive(Debug, Clone)]
pub(crate) struct VerifiedInner {
    pub(crate) identity: Identity,
    /// `None` if a service vouches for the caller.
    pub(crate) proof: Option<Proof>,
    /// For the token in the `token` claim, if the issuer requires one.
    pub(crate) nested_proof: Option<Proof>,
    pub(crate) built_in_token: Option<BuiltInToken>,
    pub(crate) has_memberships: bool,
    /// The subject and the client as header values, so that they are encoded once for each token.
    pub(crate) header_values: OnceLock<[Option<HeaderValue>; 2]>,
}

/// What a token's verification depends on. It lasts as long as both parts do.
#[derive(Debug, Clone)]
pub(crate) struct Proof {
    pub(crate) validity: Validity,
    /// `None` if the issuer was asked about the token.
    pub(crate) key: Option<Arc<Key>>,
}

impl Proof {
    fn is_valid_at(&self, now: f64) -> bool {
        self.validity.contains(now) && self.key.as_deref().is_none_or(Key::is_trusted)
    }
}

impl Deref for Verified {
    type Target = Identity;

    fn deref(&self) -> &Identity {
        &self.0.identity
    }
}

impl Verified {
    /// What remains to be checked against the store, if the built-in issuer made the token.
    pub fn built_in_token(&self) -> Option<&BuiltInToken> {
        self.0.built_in_token.as_ref()
    }

    /// Whether the caller's tenants in the directory count, by its issuer's `memberships`.
    pub fn has_memberships(&self) -> bool {
        self.0.has_memberships
    }

    /// The same caller, with the tenants that apply right now.
    #[must_use]
    pub fn with_tenants(mut self, tenants: Vec<Tenant>) -> Self {
        if tenants != self.tenants {
            Arc::make_mut(&mut self.0).identity.tenants = tenants;
        }

        self
    }

    /// The subject and the client as header values. `encode` is used only on the first call.
    pub fn header_values(
        &self,
        encode: impl Fn(&str) -> Option<HeaderValue>,
    ) -> &[Option<HeaderValue>; 2] {
        self.0.header_values.get_or_init(|| {
            let subject = self.subject.as_deref().and_then(&encode);
            let client = self.client.as_deref().and_then(&encode);
            [subject, client]
        })
    }

    /// The token's `exp`, in seconds since 1970. Zero if there is no token.
    pub fn expires(&self) -> i64 {
        match &self.0.proof {
            Some(proof) => proof.validity.expires as i64,
            None => 0,
        }
    }

    /// Whether a cached verification may still be used.
    pub(crate) fn is_valid_at(&self, now: f64) -> bool {
        let is_valid = |proof: &Proof| proof.is_valid_at(now);

        self.0.proof.as_ref().is_some_and(is_valid)
            && self.0.nested_proof.as_ref().is_none_or(is_valid)
    }
}
