//! The decision.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::sync::Arc;

use grantway_config::one_of;

use crate::data::{DataType, Types};
use crate::grant::{Grant, RoleName, Rule, Test};
use crate::path::Path;
use crate::role::Held;
use crate::scope::{Limit, Scope};
use crate::value::{Place, Value};
use crate::{Action, Code, Denial, Endpoint, Identity, Policy, Tenant, is_system};

/// A request whose endpoint is known, and which waits for its caller.
#[derive(Debug)]
pub struct Routed<'a> {
    pub(crate) policy: &'a Policy,
    pub(crate) endpoint: &'a Endpoint,
    pub(crate) action: Action,
    pub(crate) path: Path<'a>,
    /// The values of the endpoint's query parameters, in its order.
    pub(crate) parameters: Vec<Option<Cow<'a, str>>>,
}

/// What an allowed request rests on.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Allowed {
    /// The tenant that a `tenant` directive matched.
    pub tenant: Option<Tenant>,
}

impl<'a> Routed<'a> {
    pub fn endpoint(&self) -> &'a Endpoint {
        self.endpoint
    }

    pub fn action(&self) -> Action {
        self.action
    }

    /// Decides for a verified caller, or for `None`: a request with no credentials at all.
    pub fn decide(&self, caller: Option<&Identity>) -> Result<Allowed, Denial> {
        Trial::new(self, caller).run().map_err(|miss| match miss {
            _ if caller.is_none() => Denial::new(Code::MissingToken, "this route needs a bearer token"),
            Miss::Scope(scopes) => {
                let accepted: Vec<String> = scopes.iter().map(|scope| scope.name.to_string()).collect();
                let detail = format!("the token needs the scope {}", one_of(&accepted));
                Denial { accepted, ..Denial::new(Code::InsufficientScope, detail) }
            }
            Miss::Action => {
                Denial::new(Code::Forbidden, format!("no scope allows the action `{}` here", self.action))
            }
            Miss::DataType => Denial::new(Code::Forbidden, "the request names no known data type"),
            Miss::Grant => Denial::new(Code::Forbidden, "no grant on this route lets this caller in"),
        })
    }
}

/// Why something did not hold.
#[derive(Debug)]
pub(crate) enum Miss<'a> {
    Grant,
    DataType,
    Action,
    /// One of these scopes would have helped.
    Scope(Vec<&'a Scope>),
}

impl Miss<'_> {
    /// Of two alternatives that failed, keeps the one that the caller can best do something about.
    fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::Scope(mut ours), Self::Scope(mut theirs)) => {
                theirs.retain(|scope| ours.iter().all(|known| known.name != scope.name));
                ours.append(&mut theirs);
                Self::Scope(ours)
            }
            (Self::Grant, other) | (_, other @ Self::Scope(_)) => other,
            (ours, _) => ours,
        }
    }
}

/// The first alternative that holds.
fn any<'a, T>(outcomes: impl Iterator<Item = Result<T, Miss<'a>>>) -> Result<T, Miss<'a>> {
    let mut best = Miss::Grant;
    for outcome in outcomes {
        match outcome {
            Ok(held) => return Ok(held),
            Err(miss) => best = best.or(miss),
        }
    }
    Err(best)
}

/// One request and one caller, held against directives.
pub(crate) struct Trial<'a> {
    pub(crate) request: &'a Routed<'a>,
    pub(crate) caller: Option<&'a Identity>,
    roles: OnceCell<Held<'a>>,
}

impl<'a> Trial<'a> {
    pub(crate) fn new(request: &'a Routed<'a>, caller: Option<&'a Identity>) -> Self {
        Self { request, caller, roles: OnceCell::new() }
    }

    fn run(&self) -> Result<Allowed, Miss<'a>> {
        let rules = &self.request.endpoint.rules;
        rules.limits.iter().try_for_each(|limit| self.limit(limit))?;
        if let Some(types) = self.data_types().filter(|_| rules.data_limits) {
            if types.is_empty() {
                return Err(Miss::DataType);
            }
            any(types.iter().map(|known| known.scope.as_ref().map_or(Ok(()), |limit| self.limit(limit))))?;
        }
        any(rules.grants.iter().map(|grant| self.grant(grant)))
    }

    /// The types of which any will do, if the route has `data`.
    pub(crate) fn data_types(&self) -> Option<&'a [Arc<DataType>]> {
        Some(match &self.request.endpoint.rules.data.as_ref()?.types {
            Types::Fixed(types) => types,
            Types::Named(value) => {
                self.value(value).map_or(&[], |name| self.request.policy.data_types.going_by(name))
            }
        })
    }

    pub(crate) fn limit(&self, limit: &'a Limit) -> Result<(), Miss<'a>> {
        match limit.on(self.request.action) {
            [] => Err(Miss::Action),
            scopes if scopes.iter().any(|scope| self.has_scope(scope)) => Ok(()),
            scopes => Err(Miss::Scope(scopes.iter().map(Arc::as_ref).collect())),
        }
    }

    pub(crate) fn has_scope(&self, scope: &Scope) -> bool {
        self.caller.is_some_and(|caller| caller.scopes.iter().any(|held| scope.met_by_scopes.contains(held)))
            || scope.met_by_roles.iter().any(|role| self.meets(role))
    }

    pub(crate) fn grant(&self, grant: &'a Grant) -> Result<Allowed, Miss<'a>> {
        let mut allowed = Allowed::default();
        let holds = match (&grant.test, self.caller) {
            (Test::Rule(rule), _) => return self.rule(rule),
            (Test::Anonymous, caller) => caller.is_none(),
            (_, None) => false,
            (Test::Anyone, Some(_)) => true,
            (Test::Id(value), Some(caller)) => {
                self.value(value).is_some_and(|id| caller.subject.as_deref() == Some(id))
            }
            (Test::Tenant(value), Some(caller)) => {
                let named = |id: &str| caller.tenants.iter().find(|tenant| ***tenant == *id).cloned();
                allowed.tenant = self.value(value).and_then(named);
                allowed.tenant.is_some()
            }
            (Test::Client(clients), Some(caller)) => {
                clients.iter().any(|name| caller.client.as_deref() == Some(name))
            }
            (Test::Role(roles), Some(_)) => {
                roles.iter().filter_map(|role| self.role(role)).any(|role| self.meets(&role))
            }
            (Test::Claims(claims), Some(caller)) => {
                claims.iter().all(|(name, literal)| has_claim(caller, name, literal))
            }
        };
        if holds { Ok(allowed) } else { Err(Miss::Grant) }
    }

    /// A missing scope is reported only where nothing else in the rule fails.
    fn rule(&self, rule: &'a Rule) -> Result<Allowed, Miss<'a>> {
        let mut allowed = Allowed::default();
        for part in &rule.parts {
            let held = any(part.iter().map(|grant| self.grant(grant)))?;
            allowed.tenant = allowed.tenant.or(held.tenant);
        }
        rule.scope.iter().try_for_each(|limit| self.limit(limit))?;
        Ok(allowed)
    }

    pub(crate) fn value(&self, value: &Value) -> Option<&'a str> {
        let Routed { endpoint, path, parameters, .. } = self.request;
        value.narrow(match &value.place {
            Place::Segment { position, .. } => path.segments.get(*position)?,
            Place::Query(name) => parameters.get(endpoint.parameters.binary_search(name).ok()?)?.as_ref()?,
        })
    }

    /// Fills in a role's placeholders. A value may not add a level to the role, nor make it a system one.
    pub(crate) fn role<'r>(&self, role: &'r RoleName) -> Option<Cow<'r, str>> {
        if role.parts.is_empty() {
            return Some(Cow::Borrowed(&role.written));
        }
        let mut name = String::new();
        for (text, placeholder) in &role.parts {
            name.push_str(text);
            if let Some(placeholder) = placeholder {
                name.push_str(self.value(placeholder).filter(|value| !value.contains(':'))?);
            }
        }
        (!is_system(&name)).then_some(name.into())
    }

    pub(crate) fn held_roles(&self) -> Option<&Held<'a>> {
        self.caller.map(|caller| self.roles.get_or_init(|| self.request.policy.roles.held_by(caller)))
    }

    pub(crate) fn meets(&self, role: &str) -> bool {
        self.held_roles().is_some_and(|held| held.meets(role))
    }
}

/// A bare number in the file also meets the same digits as text, since ids come both ways.
pub(crate) fn has_claim(caller: &Identity, name: &str, literal: &serde_json::Value) -> bool {
    let equals = |claim: &serde_json::Value| {
        claim == literal
            || (literal.is_number()
                && claim.as_str().is_some_and(|text| text == literal.to_string().as_str()))
    };
    caller
        .claim(name)
        .is_some_and(|claim| claim.as_array().map_or_else(|| equals(claim), |all| all.iter().any(equals)))
}
