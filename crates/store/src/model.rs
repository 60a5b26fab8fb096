//! Consents and requests, and what makes one valid.

use grantway_policy::{Access, Denial, Grantee, Identity};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// What an owner shares, with whom, why and for how long.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Terms {
    pub owner: String,
    pub grantee: Grantee,
    pub access: Access,
    pub purpose: Option<String>,
    pub statement: Option<String>,
    pub expires_at: Option<Timestamp>,
}

/// It never changes, but for its end.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Consent {
    pub id: String,
    pub terms: Terms,
    pub status: ConsentStatus,
    pub created_at: Timestamp,
    pub ended_at: Option<Timestamp>,
    /// The request that it answers.
    pub request: Option<String>,
    /// The scopes by which the owner named the access, where they did.
    pub scopes: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    pub id: String,
    pub terms: Terms,
    pub status: RequestStatus,
    pub created_at: Timestamp,
    pub decided_at: Option<Timestamp>,
    /// The consent that accepting it made.
    pub consent: Option<String>,
    pub asker: Actor,
}

/// Who did something. On the command line, nobody in particular.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Actor {
    pub subject: Option<String>,
    pub client: Option<String>,
}

impl From<&Identity> for Actor {
    fn from(caller: &Identity) -> Self {
        Self {
            subject: caller.subject.as_deref().map(Into::into),
            client: caller.client.as_deref().map(Into::into),
        }
    }
}

/// An enum that is stored, and shown, by these names.
macro_rules! named {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub enum $name {
            $(#[serde(rename = $text)] $variant,)*
        }

        impl $name {
            pub const NAMES: &[&str] = &[$($text,)*];

            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }
        }
    };
}
pub(crate) use named;

named!(
    /// A consent that a newer one replaced is revoked too.
    ConsentStatus { Active = "active", Revoked = "revoked", Expired = "expired", }
);
named!(RequestStatus { Pending = "pending", Accepted = "accepted", Declined = "declined", Retracted = "retracted", Expired = "expired", });

/// An owner's, grantee's or subject's id: what a token could carry, and what is safe between the view's separators.
pub fn check_name(field: &str, name: &str) -> std::result::Result<(), Denial> {
    match name.len() {
        1..=384 if !name.contains(char::is_control) => Ok(()),
        _ => Err(Denial::invalid(
            field,
            "must be 1 to 384 bytes long, without control characters",
        )),
    }
}

impl Terms {
    /// All but the expiry, and whether the data types exist.
    pub fn check(&self) -> std::result::Result<(), Denial> {
        check_name("owner", &self.owner)?;
        check_name("grantee", self.grantee.id())?;
        if self.access.0.is_empty() || self.access.0.values().any(|actions| actions.is_empty()) {
            return Err(Denial::invalid(
                "access",
                "must name at least one data type, and an action for each",
            ));
        }
        for (field, text, limit) in [
            ("purpose", &self.purpose, 500),
            ("statement", &self.statement, 10_000),
        ] {
            let is_odd = |c: char| c.is_control() && !matches!(c, '\n' | '\r' | '\t');
            if text
                .as_ref()
                .is_some_and(|text| text.chars().count() > limit || text.contains(is_odd))
            {
                return Err(Denial::invalid(
                    field,
                    format_args!("must be at most {limit} characters, without control characters"),
                ));
            }
        }
        Ok(())
    }

    pub(crate) fn check_at(&self, now: Timestamp) -> std::result::Result<(), Denial> {
        self.check()?;
        if self.has_expired(now) {
            Err(Denial::invalid("expires_at", "is in the past"))
        } else {
            Ok(())
        }
    }

    pub(crate) fn has_expired(&self, now: Timestamp) -> bool {
        self.expires_at
            .is_some_and(|end| end.as_millisecond() <= now.as_millisecond())
    }
}

impl Consent {
    /// Expiry counts from its instant, not from when the row is marked.
    pub(crate) fn seen_at(mut self, now: Timestamp) -> Self {
        if self.status == ConsentStatus::Active && self.terms.has_expired(now) {
            (self.status, self.ended_at) = (ConsentStatus::Expired, self.terms.expires_at);
        }
        self
    }
}

impl Request {
    pub(crate) fn seen_at(mut self, now: Timestamp) -> Self {
        if self.status == RequestStatus::Pending && self.terms.has_expired(now) {
            self.status = RequestStatus::Expired;
        }
        self
    }
}

pub(crate) fn new_id() -> String {
    uuid::Uuid::now_v7().to_string()
}
