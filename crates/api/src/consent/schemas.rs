//! The JSON objects that several operations of the consent API share.

use std::collections::BTreeMap;

use grantway_guard::Denial;
use grantway_policy::{Access, Grantee, Only};
use grantway_store::Terms;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// For each data type, the actions that are allowed on it.
#[derive(ToSchema)]
#[schema(as = Access)]
#[expect(dead_code, reason = "only describes the JSON")]
pub(super) struct AccessSchema(BTreeMap<String, Vec<ActionSchema>>);

/// The bounds of each data type in `access` that is shared only in part.
#[derive(ToSchema)]
#[schema(as = Only)]
#[expect(dead_code, reason = "only describes the JSON")]
pub(super) struct OnlySchema(BTreeMap<String, BoundsSchema>);

/// At least one of them. The times are those of the data.
#[derive(ToSchema)]
#[schema(as = Bounds)]
#[expect(dead_code, reason = "only describes the JSON")]
pub(super) struct BoundsSchema {
    #[schema(min_items = 1, max_items = 1000)]
    resources: Option<Vec<String>>,
    #[schema(format = DateTime)]
    from: Option<String>,
    /// Exclusive.
    #[schema(format = DateTime)]
    until: Option<String>,
}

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
    #[schema(value_type = Option<OnlySchema>)]
    only: Option<Only>,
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
            only: self.only.unwrap_or_default(),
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
    /// Left out if every data type is whole.
    #[serde(skip_serializing_if = "Only::is_empty")]
    #[schema(value_type = Option<OnlySchema>)]
    only: Only,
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
            only: terms.only,
            purpose: terms.purpose,
            statement: terms.statement,
            expires_at: terms.expires_at,
        }
    }
}
