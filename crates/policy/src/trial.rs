//! Holds directives against one request, one caller, and as much of the JSON as has been seen.
//!
//! A value that has not been seen yet counts as a match. No directive negates another, so a trial
//! that fails then would fail with any value, and can be refused before the upstream is asked.

use std::borrow::Cow;
use std::sync::Arc;

use crate::data::{DataType, Types};
use crate::grant::{Grant, RoleName, Rule, Test};
use crate::json::Found;
use crate::miss::Miss;
use crate::scope::Limit;
use crate::value::{Place, Value};
use crate::{
    AccessRecord, Action, Allowed, Denial, Identity, Principal, RoutedRequest, Unavailable,
    is_system,
};

pub(crate) type Outcome<'a> = Result<Allowed, Miss<'a>>;

/// The first alternative that holds.
fn any<'a>(outcomes: impl Iterator<Item = Outcome<'a>>) -> Outcome<'a> {
    let mut best = Miss::Grant;
    for outcome in outcomes {
        match outcome {
            Ok(held) => return Ok(held),
            Err(miss) => best = best.or(miss),
        }
    }
    Err(best)
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Seen<'a> {
    NotYet,
    Nothing,
    Text(&'a str),
}

#[derive(Clone, Copy)]
pub(crate) struct Trial<'a> {
    pub(crate) request: &'a RoutedRequest<'a>,
    /// `None` for a request without credentials.
    pub(crate) principal: Option<&'a Principal<'a>>,
    pub(crate) body: Option<&'a [Found<'a>]>,
    pub(crate) item: Option<&'a [Found<'a>]>,
    /// The owner that an item without one takes from another that refers to it.
    pub(crate) linked_owner: Option<&'a str>,
    /// The type that the grants are being tried for.
    pub(crate) data: Option<&'a DataType>,
}

impl<'a> Trial<'a> {
    pub(crate) fn new(
        request: &'a RoutedRequest<'a>,
        principal: Option<&'a Principal<'a>>,
    ) -> Self {
        let item = request.endpoint.rules.items().is_none().then_some(&[][..]);
        Self {
            request,
            principal,
            body: None,
            item,
            linked_owner: None,
            data: None,
        }
    }

    pub(crate) fn denial(self, miss: Miss) -> Denial {
        miss.denial(self.principal, self.request.action)
    }

    pub(crate) fn run(self) -> Outcome<'a> {
        let rules = &self.request.endpoint.rules;
        rules
            .limits
            .iter()
            .try_for_each(|limit| self.limit(limit))?;
        let grants = |trial: Self| any(rules.grants.iter().map(|grant| trial.grant(grant)));
        let scope_of = |data: &'a DataType| {
            data.scope
                .iter()
                .filter(|_| rules.data_limits)
                .try_for_each(|limit| self.limit(limit))
        };
        let for_type = |data: &'a Arc<DataType>| {
            grants(Self {
                data: Some(data),
                ..self
            })
            .map(|allowed| self.with_own_write(allowed, data))
        };
        let mut allowed = match self.data_types() {
            Some([]) if rules.data_limits => return Err(Miss::DataType),
            None | Some([]) => grants(self),
            Some(types) => {
                let mut in_scope = types
                    .iter()
                    .filter(|data| scope_of(data).is_ok())
                    .peekable();
                match in_scope.peek() {
                    Some(_) => any(in_scope.map(for_type)),
                    None => Err(types
                        .iter()
                        .filter_map(|data| scope_of(data).err())
                        .fold(Miss::Grant, Miss::or)),
                }
            }
        }?;
        allowed.is_pending |= matches!(self.named_type(), Some(Seen::NotYet));
        Ok(allowed)
    }

    /// An owner's log also holds what they changed themselves.
    fn with_own_write(self, mut allowed: Allowed, data: &DataType) -> Allowed {
        if self.request.action != Action::Read && allowed.records.is_empty() {
            let is_own = |owner: &&str| {
                self.principal
                    .is_some_and(|principal| principal.is_owner(owner))
            };
            let own = self
                .request
                .endpoint
                .owner_values
                .iter()
                .filter_map(|value| self.owner(value).text())
                .find(is_own);
            allowed.records.extend(own.map(|owner| AccessRecord {
                owner: owner.into(),
                data: data.name.clone(),
                consent: None,
                item: None,
            }));
        }
        allowed
    }

    fn named_type(self) -> Option<Seen<'a>> {
        match &self.request.endpoint.rules.data.as_ref()?.types {
            Types::Fixed(_) => None,
            Types::Named(value) => Some(self.value(value)),
        }
    }

    /// The types of which any will do, if the route has `data`.
    pub(crate) fn data_types(self) -> Option<&'a [Arc<DataType>]> {
        let known = &self.request.policy.data_types;
        Some(match self.named_type() {
            Some(Seen::Text(name)) => known.going_by(name),
            Some(Seen::Nothing) => &[],
            Some(Seen::NotYet) | None => self.request.endpoint.rules.data.as_ref()?.possible(known),
        })
    }

    pub(crate) fn limit(self, limit: &'a Limit) -> Result<(), Miss<'a>> {
        match limit.on(self.request.action) {
            [] => Err(Miss::Action),
            scopes
                if self
                    .principal
                    .is_some_and(|principal| scopes.iter().any(|scope| principal.has(scope))) =>
            {
                Ok(())
            }
            scopes => Err(Miss::Scope(scopes.iter().map(Arc::as_ref).collect())),
        }
    }

    pub(crate) fn grant(self, grant: &'a Grant) -> Outcome<'a> {
        let mut allowed = Allowed::default();
        let Some(principal) = self.principal else {
            return match &grant.test {
                Test::Rule(rule) => self.rule(rule),
                Test::Anonymous => Ok(allowed),
                _ => Err(Miss::Grant),
            };
        };
        let caller = principal.caller;
        let mut is_named = |value, name: &str| match self.owner(value) {
            Seen::Text(named) => named == name,
            Seen::Nothing => false,
            Seen::NotYet => {
                allowed.is_pending = true;
                true
            }
        };
        let holds = match &grant.test {
            Test::Rule(rule) => return self.rule(rule),
            Test::Consent(owner) => return self.consent(principal, owner),
            Test::Anonymous => false,
            Test::Anyone => true,
            Test::Id(value) => caller
                .subject
                .as_deref()
                .is_some_and(|subject| is_named(value, subject)),
            Test::Tenant(value) => {
                let tenant = caller.tenants.iter().find(|tenant| is_named(value, tenant));
                allowed.tenant = tenant.filter(|_| !allowed.is_pending).cloned();
                tenant.is_some()
            }
            Test::Client(clients) => clients
                .iter()
                .any(|name| caller.client.as_deref() == Some(name)),
            Test::Role(roles) => roles
                .iter()
                .filter_map(|role| self.role(role))
                .any(|role| principal.meets(&role)),
            Test::Claims(claims) => claims
                .iter()
                .all(|(name, literal)| has_claim(caller, name, literal)),
        };
        if holds { Ok(allowed) } else { Err(Miss::Grant) }
    }

    fn consent(self, principal: &Principal, owner: &Value) -> Outcome<'a> {
        let data = self.data.ok_or(Miss::DataType)?;
        let owner = match self.owner(owner) {
            Seen::Nothing => return Err(Miss::Grant),
            seen => seen.text(),
        };
        let mut grantees = principal.grantees(owner).peekable();
        grantees.peek().ok_or(Miss::Grant)?;
        // A consent never stands in for its type's scope, even where `isolated` has dropped that limit.
        data.scope
            .iter()
            .filter(|_| !self.request.endpoint.rules.data_limits)
            .try_for_each(|limit| self.limit(limit))?;
        let Some(owner) = owner else {
            return Ok(Allowed {
                is_pending: true,
                ..Allowed::default()
            });
        };
        for grantee in grantees {
            match principal
                .facts
                .consent(owner, grantee, &data.name, self.request.action)
            {
                Ok(Some(id)) => {
                    let used = AccessRecord {
                        owner: owner.into(),
                        data: data.name.clone(),
                        consent: Some((grantee.to(), id)),
                        item: None,
                    };
                    return Ok(Allowed {
                        records: vec![used],
                        ..Allowed::default()
                    });
                }
                Ok(None) => {}
                Err(Unavailable) => principal.missed_facts.set(true),
            }
        }
        Err(Miss::Consent(owner, data))
    }

    /// A missing scope or consent is reported only where nothing else in the rule fails.
    fn rule(self, rule: &'a Rule) -> Outcome<'a> {
        let (mut allowed, mut lacking) = (Allowed::default(), None);
        for part in &rule.parts {
            match any(part.iter().map(|grant| self.grant(grant))) {
                Ok(held) => allowed.absorb(held),
                Err(miss @ (Miss::Scope(_) | Miss::Consent(..))) => {
                    lacking = lacking.or(Some(miss))
                }
                Err(miss) => return Err(miss),
            }
        }
        rule.scope.iter().try_for_each(|limit| self.limit(limit))?;
        lacking.map_or(Ok(allowed), Err)
    }

    /// The value of an `id`, `tenant` or `consent` directive.
    pub(crate) fn owner(self, value: &Value) -> Seen<'a> {
        match (&value.place, self.linked_owner) {
            (Place::Item(_), Some(owner)) => Seen::Text(owner),
            _ => self.value(value),
        }
    }

    pub(crate) fn value(self, value: &Value) -> Seen<'a> {
        let RoutedRequest {
            endpoint,
            path,
            parameters,
            ..
        } = self.request;
        let in_json = |values: &'a [Found], slot: Option<usize>| values.get(slot?)?.text();
        let text = match (&value.place, self.body, self.item) {
            (Place::Segment { position, .. }, ..) => {
                path.segments.get(*position).map(AsRef::as_ref)
            }
            (Place::Query(name), ..) => endpoint
                .parameters
                .binary_search(name)
                .ok()
                .and_then(|slot| parameters.get(slot)?.as_deref()),
            (Place::Body(pointer), Some(body), _) => {
                in_json(body, endpoint.body_pointers.slot(pointer))
            }
            (Place::Item(pointer), _, Some(item)) => {
                in_json(item, endpoint.item_pointers.slot(pointer))
            }
            (Place::Body(_) | Place::Item(_), ..) => return Seen::NotYet,
        };
        text.and_then(|text| value.narrow(text))
            .map_or(Seen::Nothing, Seen::Text)
    }

    /// Fills in a role's placeholders. A value may not add a level to the role, nor make it a system one.
    pub(crate) fn role<'r>(self, role: &'r RoleName) -> Option<Cow<'r, str>> {
        if role.parts.is_empty() {
            return Some(Cow::Borrowed(&role.written));
        }
        let mut name = String::new();
        for (text, placeholder) in &role.parts {
            name.push_str(text);
            if let Some(placeholder) = placeholder {
                name.push_str(
                    self.value(placeholder)
                        .text()
                        .filter(|value| !value.contains(':'))?,
                );
            }
        }
        (!is_system(&name)).then_some(name.into())
    }
}

impl<'a> Seen<'a> {
    pub(crate) fn text(self) -> Option<&'a str> {
        if let Self::Text(text) = self {
            Some(text)
        } else {
            None
        }
    }
}

/// A bare number in the file also meets the same digits as text, since ids come both ways.
pub(crate) fn has_claim(caller: &Identity, name: &str, literal: &serde_json::Value) -> bool {
    let equals = |claim: &serde_json::Value| {
        claim == literal
            || (literal.is_number()
                && claim
                    .as_str()
                    .is_some_and(|text| text == literal.to_string().as_str()))
    };
    caller.claim(name).is_some_and(|claim| {
        claim
            .as_array()
            .map_or_else(|| equals(claim), |all| all.iter().any(equals))
    })
}
