//! Who is calling.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use grantway_config::Name;
use serde::{Deserialize, Serialize};

macro_rules! name_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(Arc<str>);

        impl From<&str> for $name {
            fn from(name: &str) -> Self {
                Self(name.into())
            }
        }

        impl Deref for $name {
            type Target = str;

            fn deref(&self) -> &str {
                &self.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

name_type!(
    /// The user or service that a token stands for.
    Subject
);
name_type!(
    /// The application that a token was issued to.
    Client
);
name_type!(
    /// An organization that a caller acts for.
    Tenant
);

/// Whether a person or a program is calling.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Account {
    User,
    Service,
    #[default]
    Unknown,
}

impl Account {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::User => "user",
            Self::Service => "service",
            Self::Unknown => "unknown",
        }
    }
}

/// What is known of a caller. An absent value matches nothing.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Identity {
    pub subject: Option<Subject>,
    pub client: Option<Client>,
    pub account: Account,
    pub tenants: Vec<Tenant>,
    pub roles: Vec<Box<str>>,
    pub scopes: Vec<Box<str>>,
    /// The claims that `claims` directives name, under the name or pointer that they use.
    #[serde(skip)]
    pub claims: Vec<(Arc<str>, serde_json::Value)>,
}

impl Identity {
    pub fn claim(&self, name: &str) -> Option<&serde_json::Value> {
        let (_, value) = self.claims.iter().find(|(known, _)| **known == *name)?;
        Some(value)
    }

    /// Whether the token was issued to one of these clients.
    pub(crate) fn has_client_among(&self, clients: &[Name]) -> bool {
        let client = self.client.as_deref();
        clients.iter().any(|listed| client == Some(listed))
    }

    /// Whether the claim equals the literal, or is a list that contains it.
    pub(crate) fn has_claim(&self, name: &str, literal: &serde_json::Value) -> bool {
        match self.claim(name) {
            Some(serde_json::Value::Array(all)) => all.iter().any(|one| equals(one, literal)),
            Some(claim) => equals(claim, literal),
            None => false,
        }
    }
}

/// A bare number in the file also matches the same digits as text, since ids come both ways.
fn equals(claim: &serde_json::Value, literal: &serde_json::Value) -> bool {
    match (claim, literal) {
        (serde_json::Value::String(text), serde_json::Value::Number(number)) => {
            *text == number.to_string()
        }
        _ => claim == literal,
    }
}

/// Starts each secret that Grantway hands to a client, so that none is taken for a provider's token.
pub const SECRET_PREFIX: &str = "grantway_";
