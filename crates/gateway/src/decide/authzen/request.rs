//! The JSON of an AuthZEN request. Unknown members are ignored, as the standard demands.

use grantway_guard::{Account, Claims, Denial, Verified};
use grantway_policy::Identity;
use grantway_store::check_name;
use serde::Deserialize;

use crate::config::Config;

/// One evaluation. At the top level of a batch, it holds the defaults for all of them.
#[derive(Deserialize)]
pub(super) struct Evaluation {
    pub(super) subject: Option<Subject>,
    pub(super) action: Option<Action>,
    pub(super) resource: Option<Resource>,
}

#[derive(Default, Deserialize)]
pub(super) struct Batch {
    evaluations: Option<Vec<Evaluation>>,
    options: Option<Options>,
}

impl Batch {
    pub(super) fn evaluations(&self) -> &[Evaluation] {
        self.evaluations.as_deref().unwrap_or_default()
    }

    /// Whether the evaluations that follow this decision are skipped.
    pub(super) fn stops_after(&self, is_allowed: bool) -> bool {
        let options = self.options.as_ref();

        match options.and_then(|options| options.evaluations_semantic) {
            Some(Semantic::DenyOnFirstDeny) => !is_allowed,
            Some(Semantic::PermitOnFirstPermit) => is_allowed,
            Some(Semantic::ExecuteAll) | None => false,
        }
    }
}

#[derive(Deserialize)]
struct Options {
    evaluations_semantic: Option<Semantic>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Semantic {
    ExecuteAll,
    DenyOnFirstDeny,
    PermitOnFirstPermit,
}

#[derive(Deserialize)]
pub(super) struct Action {
    /// The HTTP method.
    pub(super) name: String,
}

#[derive(Deserialize)]
pub(super) struct Resource {
    /// The standard requires it, but no decision depends on it.
    #[serde(rename = "type")]
    _type: String,
    /// The path and query, or a whole URL.
    pub(super) id: String,
}

#[derive(Deserialize)]
pub(super) struct Subject {
    r#type: String,
    id: String,
    properties: Option<Properties>,
}

#[derive(Default, Deserialize)]
struct Properties {
    client: Option<String>,
    account: Option<Account>,
    tenant: Option<Names>,
    roles: Option<Names>,
    scopes: Option<Names>,
    claims: Option<Claims>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a string, or a list of strings")]
enum Names {
    One(String),
    Many(Vec<String>),
}

impl Subject {
    /// The caller that the subject describes, or `None` if it is anonymous.
    pub(super) fn to_caller(&self, config: &Config) -> Result<Option<Verified>, Denial> {
        if self.r#type.eq_ignore_ascii_case("anonymous") {
            return Ok(None);
        }

        let no_properties = Properties::default();
        let properties = self.properties.as_ref().unwrap_or(&no_properties);

        check_name("subject.id", &self.id)?;
        if let Some(client) = &properties.client {
            check_name("subject.properties.client", client)?;
        }

        let mut identity = Identity::default();
        identity.subject = Some(self.id.as_str().into());
        identity.client = properties.client.as_deref().map(Into::into);
        identity.account = properties.account.unwrap_or_default();
        identity.tenants = non_empty(&properties.tenant).map(Into::into).collect();
        identity.roles = non_empty(&properties.roles).map(Into::into).collect();
        identity.scopes = non_empty(&properties.scopes)
            .flat_map(str::split_ascii_whitespace)
            .map(Into::into)
            .collect();

        let no_claims = Claims::default();
        let claims = properties.claims.as_ref().unwrap_or(&no_claims);
        let caller = config.guard.verifier().assume_verified(identity, claims);
        Ok(Some(caller))
    }
}

fn non_empty(names: &Option<Names>) -> impl Iterator<Item = &str> {
    let names = match names {
        Some(Names::One(name)) => std::slice::from_ref(name),
        Some(Names::Many(names)) => names,
        None => &[],
    };

    names
        .iter()
        .map(String::as_str)
        .filter(|name| !name.is_empty())
}
