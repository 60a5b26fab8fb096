//! The query parameters that filter a list of consents or requests.

use grantway_config::one_of;
use grantway_guard::Denial;
use grantway_policy::Grantee;
use grantway_store::ConsentFilter;
use jiff::Timestamp;
use serde::Deserialize;
use utoipa::IntoParams;

use crate::call::ApiCall;
use crate::consent_service::Side;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct ListQuery {
    owner: Option<String>,
    /// Only those whose grantee is this client.
    client: Option<String>,
    status: Option<String>,
    /// Only those created at this time or later.
    #[param(value_type = Option<String>, format = DateTime)]
    #[serde(default, deserialize_with = "grantway_store::time::optional")]
    since: Option<Timestamp>,
    /// Only those created before this time.
    #[param(value_type = Option<String>, format = DateTime)]
    #[serde(default, deserialize_with = "grantway_store::time::optional")]
    until: Option<Timestamp>,
}

impl ListQuery {
    /// A filter for the records that match the query and that the caller may see.
    pub(super) fn into_filter(
        self,
        call: &ApiCall,
        valid_statuses: &'static [&'static str],
    ) -> Result<ConsentFilter, Denial> {
        let statuses = match &self.status {
            Some(status) => vec![parse_status(status, valid_statuses)?],
            None => Vec::new(),
        };

        Ok(ConsentFilter {
            owner: self.owner,
            grantee: self.client.map(Grantee::Client),
            statuses,
            since: self.since,
            until: self.until,
            ..call.visible_from(Side::Either)?
        })
    }
}

fn parse_status(status: &str, valid: &'static [&'static str]) -> Result<&'static str, Denial> {
    valid
        .iter()
        .copied()
        .find(|name| *name == status)
        .ok_or_else(|| Denial::invalid("status", format_args!("must be {}", one_of(valid))))
}
