//! What the portal must know to let an owner narrow a consent.

use grantway_config::escape_controls;

use crate::rules::grant::GrantKind;
use crate::rules::part::MethodKind;
use crate::{Action, Code, DataType, Denial, Endpoint, KnownHead, Policy};

/// How many of a data type's routes can check one kind of bound.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Coverage {
    pub is_checked_somewhere: bool,
    /// Whether a consent with this bound would lose a route.
    pub is_unchecked_somewhere: bool,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Narrowings {
    pub resources: Coverage,
    pub period: Coverage,
}

/// The request that lists an owner's resources.
pub struct ListRequest<'a> {
    /// The path and query.
    pub target: String,
    /// Its upstream and its `upstream_headers` apply.
    pub endpoint: &'a Endpoint,
}

impl Coverage {
    fn add(&mut self, is_checked: bool) {
        self.is_checked_somewhere |= is_checked;
        self.is_unchecked_somewhere |= !is_checked;
    }
}

impl Policy {
    pub fn has_resource_lists(&self) -> bool {
        self.data_types()
            .any(|data_type| data_type.resources.is_some())
    }

    pub fn has_period(&self) -> bool {
        self.endpoints()
            .any(|endpoint| endpoint.rules.period.is_some())
    }

    /// Which bounds the routes can check that a consent to these actions on the type opens.
    pub fn narrowings(&self, data_type: &str, actions: &[Action]) -> Narrowings {
        let mut narrowings = Narrowings::default();

        for endpoint in self.endpoints_opened_by(data_type) {
            for &action in actions {
                if endpoint.action().is_none_or(|own| own == action) {
                    let method = MethodKind::of(endpoint.method.unwrap_or(usual_method(action)));
                    narrowings
                        .resources
                        .add(endpoint.rules.resource_for(method).is_ok());
                    narrowings
                        .period
                        .add(endpoint.rules.period_for(method).is_ok());
                }
            }
        }
        narrowings
    }

    /// The list is asked for as its own route would ask, or else as the data type's first route.
    pub fn list_request<'a>(
        &'a self,
        data_type: &DataType,
        owner: &str,
        host: Option<String>,
    ) -> Result<ListRequest<'a>, Denial> {
        let no_route = || {
            let name = escape_controls(&data_type.name);
            Denial::new(
                Code::NoRoute,
                format!("no route says where the resources of `{name}` are"),
            )
        };

        let target = data_type
            .resources
            .as_ref()
            .ok_or_else(no_route)?
            .target_for(owner);
        let path = target.split('?').next().unwrap_or_default();
        let head = KnownHead {
            host,
            ..KnownHead::default()
        };

        let endpoint = match self.find_get_endpoint(path, &head)? {
            Some(endpoint) => endpoint,
            None => {
                let mut endpoints = self.endpoints_opened_by(&data_type.name);
                let fits = |endpoint: &&Endpoint| {
                    let prefix = endpoint.stripped_prefix();
                    prefix.is_none_or(|prefix| path.starts_with(&format!("{}/", prefix.text)))
                };
                endpoints.find(fits).ok_or_else(no_route)?
            }
        };
        Ok(ListRequest { target, endpoint })
    }

    /// Those that a consent to this data type can open.
    fn endpoints_opened_by<'a>(&'a self, data_type: &str) -> impl Iterator<Item = &'a Endpoint> {
        self.endpoints().filter(move |endpoint| {
            let rules = &endpoint.rules;
            let types = rules
                .data
                .as_ref()
                .map(|data| data.possible_types(&self.data_types));
            let serves_type = types
                .unwrap_or_default()
                .iter()
                .any(|each| *each.name == *data_type);

            serves_type && rules.find_grant(GrantKind::Consent).is_some()
        })
    }
}

fn usual_method(action: Action) -> &'static str {
    match action {
        Action::Read => "GET",
        Action::Write => "POST",
        Action::Delete => "DELETE",
    }
}
