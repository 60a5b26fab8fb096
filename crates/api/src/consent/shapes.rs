//! The JSON that the consent API's calls share.

use std::collections::BTreeMap;

use grantway_guard::Denial;
use grantway_policy::{Access, Grantee};
use grantway_store::{Filter, Terms};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::call::Call;
use crate::service::Side;

/// For each data type, what may be done with it.
#[derive(ToSchema)]
#[schema(as = Access)]
#[expect(dead_code, reason = "only describes the JSON")]
pub(crate) struct AccessShape(BTreeMap<String, Vec<ActionShape>>);

#[derive(ToSchema)]
#[schema(as = Action, rename_all = "lowercase")]
#[expect(dead_code, reason = "only describes the JSON")]
pub(crate) enum ActionShape {
    Read,
    Write,
    Delete,
}

#[derive(ToSchema)]
#[schema(as = Grantee, rename_all = "lowercase")]
#[expect(dead_code, reason = "only describes the JSON")]
pub(crate) enum GranteeShape {
    Client(String),
    User(String),
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct NewTerms {
    owner: String,
    /// In a request it may be left out, for the caller's own client.
    #[schema(value_type = Option<GranteeShape>)]
    grantee: Option<Grantee>,
    #[schema(value_type = AccessShape)]
    access: Access,
    /// Why, in a few words.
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
    pub(crate) fn or_for(
        self,
        usual: impl FnOnce() -> Result<Grantee, Denial>,
    ) -> Result<Terms, Denial> {
        let Self {
            owner,
            grantee,
            access,
            purpose,
            statement,
            expires_at,
        } = self;
        Ok(Terms {
            owner,
            grantee: grantee.map_or_else(usual, Ok)?,
            access,
            purpose,
            statement,
            expires_at,
        })
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = Terms)]
pub(crate) struct ShownTerms {
    owner: String,
    #[schema(value_type = GranteeShape)]
    grantee: Grantee,
    #[schema(value_type = AccessShape)]
    access: Access,
    purpose: Option<String>,
    statement: Option<String>,
    #[schema(value_type = Option<String>, format = DateTime)]
    expires_at: Option<Timestamp>,
}

impl From<Terms> for ShownTerms {
    fn from(
        Terms {
            owner,
            grantee,
            access,
            purpose,
            statement,
            expires_at,
        }: Terms,
    ) -> Self {
        Self {
            owner,
            grantee,
            access,
            purpose,
            statement,
            expires_at,
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct Narrowing {
    owner: Option<String>,
    /// Only those for this client.
    client: Option<String>,
    status: Option<String>,
}

impl Narrowing {
    /// The caller's own, as far as the query narrows them.
    pub(crate) fn of(call: &Call, statuses: &'static [&'static str]) -> Result<Filter, Denial> {
        let Self {
            owner,
            client,
            status,
        } = call.query()?;
        let known = |status: String| {
            let known = statuses.iter().copied().find(|known| *known == status);
            known.ok_or_else(|| {
                Denial::invalid(
                    "status",
                    format_args!("must be {}", grantway_config::one_of(statuses)),
                )
            })
        };
        let statuses = Vec::from_iter(status.map(known).transpose()?);
        Ok(Filter {
            owner,
            grantee: client.map(Grantee::Client),
            statuses,
            ..call.own(Side::Either)?
        })
    }
}
