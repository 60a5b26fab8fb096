//! The JSON objects that several operations of the consent API share.

use std::collections::BTreeMap;

use grantway_guard::Denial;
use grantway_policy::{Access, Grantee};
use grantway_store::Terms;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// For each data type, the actions that are allowed on it.
#[derive(ToSchema)]
#[schema(as = Access)]
#[expect(dead_code, reason = "only describes the JSON")]
pub(super) struct AccessSchema(BTreeMap<String, Vec<ActionSchema>>);

#[derive(ToSchema)]
#[schema(as = Action, rename_all = "lowercase")]
#[expect(dead_code, reason = "only describes the JSON")]
pub(super) enum ActionSchema {
    Read,
    Write,
    Delete,
}

#[derive(ToSchema)]
#[schema(as = Grantee, rename_all = "lowercase")]
#[expect(dead_code, reason = "only describes the JSON")]
pub(super) enum GranteeSchema {
    Client(String),
    User(String),
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct NewTerms {
    owner: String,
    /// Required for a consent. For a request, the default is the caller's client.
    #[schema(value_type = Option<GranteeSchema>)]
    grantee: Option<Grantee>,
    #[schema(value_type = AccessSchema)]
    access: Access,
    /// Why the data is needed, in a few words.
    #[schema(max_length = 500)]
    purpose: Option<String>,
    /// What will be done with the data.
    #[schema(max_length = 10_000)]
    statement: Option<String>,
    #[schema(value_type = Option<String>, format = DateTime)]
    #[serde(default, deserialize_with = "grantway_store::time::optional")]
    expires_at: Option<Timestamp>,
}

impl NewTerms {
    pub(super) fn into_terms(
        self,
        default_grantee: impl FnOnce() -> Result<Grantee, Denial>,
    ) -> Result<Terms, Denial> {
        let grantee = match self.grantee {
            Some(grantee) => grantee,
            None => default_grantee()?,
        };

        Ok(Terms {
            owner: self.owner,
            grantee,
            access: self.access,
            purpose: self.purpose,
            statement: self.statement,
            expires_at: self.expires_at,
        })
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = Terms)]
pub(super) struct TermsResponse {
    owner: String,
    #[schema(value_type = GranteeSchema)]
    grantee: Grantee,
    #[schema(value_type = AccessSchema)]
    access: Access,
    purpose: Option<String>,
    statement: Option<String>,
    #[schema(value_type = Option<String>, format = DateTime)]
    expires_at: Option<Timestamp>,
}

impl From<Terms> for TermsResponse {
    fn from(terms: Terms) -> Self {
        Self {
            owner: terms.owner,
            grantee: terms.grantee,
            access: terms.access,
            purpose: terms.purpose,
            statement: terms.statement,
            expires_at: terms.expires_at,
        }
    }
}
