//! Evaluates directives for one request, one caller, and as much of the JSON as has been read.
//!
//! A value that has not been read yet counts as a match. No directive negates another, so an
//! evaluation that fails without the value would fail with any value, and the request can be
//! refused before the upstream is asked.

use std::borrow::Cow;
use std::sync::Arc;

use crate::eval::bounds::Within;
use crate::eval::failure::Failure;
use crate::json::Field;
use crate::rules::endpoint::Rules;
use crate::rules::grant::{Condition, Grant, RolePart, RoleTemplate, Rule};
use crate::rules::scope::ScopeLimit;
use crate::rules::value::{Location, RequestValue};
use crate::{
    AccessRecord, Account, Action, Allowed, Code, DataType, Denial, Principal, RoutedRequest,
    is_system,
};

pub(crate) type Evaluation<'a> = Result<Allowed, Failure<'a>>;

/// A [`RequestValue`], looked up for one request.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Resolved<'a> {
    /// It is in JSON that has not been read yet.
    Pending,
    Missing,
    Text(&'a str),
}

impl<'a> Resolved<'a> {
    pub(crate) fn text(self) -> Option<&'a str> {
        match self {
            Self::Text(text) => Some(text),
            Self::Pending | Self::Missing => None,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Evaluator<'a> {
    pub(crate) request: &'a RoutedRequest<'a>,
    /// `None` for a request without credentials.
    pub(crate) principal: Option<&'a Principal<'a>>,
    pub(crate) action: Action,
    /// The values at the endpoint's body pointers, once the body has been read.
    pub(crate) body: Option<&'a [Field<'a>]>,
    /// The values at the endpoint's item pointers, once there is an item to decide on.
    pub(crate) item: Option<&'a [Field<'a>]>,
    /// Takes the place of the item's own owner.
    pub(crate) assumed_owner: Option<&'a str>,
    /// Whether a bound that is read from items is left for later, when there is an item.
    pub(crate) defers_item_bounds: bool,
    /// The type that the grants are being evaluated for.
    pub(crate) data_type: Option<&'a DataType>,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn new(
        request: &'a RoutedRequest<'a>,
        principal: Option<&'a Principal<'a>>,
        body: Option<&'a [Field<'a>]>,
    ) -> Self {
        // Under `items: false` no item will ever come, so its values are missing, not pending.
        let item = match request.endpoint.rules.items() {
            Some(_) => None,
            None => Some([].as_slice()),
        };

        Self {
            request,
            principal,
            action: request.action,
            body,
            item,
            assumed_owner: None,
            defers_item_bounds: false,
            data_type: None,
        }
    }

    pub(crate) fn rules(self) -> &'a Rules {
        &self.request.endpoint.rules
    }

    pub(crate) fn for_data_type(self, data_type: &'a DataType) -> Self {
        Self {
            data_type: Some(data_type),
            ..self
        }
    }

    /// Evaluates as if the item were this owner's.
    pub(crate) fn for_owner(self, owner: &'a str) -> Self {
        Self {
            assumed_owner: Some(owner),
            ..self
        }
    }

    /// Evaluates whether any item of this owner's could pass.
    pub(crate) fn for_any_item_of(self, owner: &'a str) -> Self {
        Self {
            defers_item_bounds: true,
            ..self.for_owner(owner)
        }
    }

    /// Whether stored data was needed and unavailable, so that a failure may be wrong.
    pub(crate) fn lacked_data(self) -> bool {
        self.principal.is_some_and(Principal::lacked_data)
    }

    /// What the caller is told of a failure.
    pub(crate) fn denial(self, failure: Failure) -> Denial {
        match self.principal {
            Some(principal) => principal.deny(failure.into_denial(self.action)),
            None => Denial::new(Code::MissingToken, "this route needs a bearer token"),
        }
    }

    /// All limits must hold, and any one grant.
    pub(crate) fn evaluate(self) -> Evaluation<'a> {
        for limit in &self.rules().limits {
            self.limit(limit)?;
        }

        let mut allowed = match self.data_types() {
            Some([]) if self.rules().requires_data_scope => return Err(Failure::UnknownDataType),
            Some([]) | None => self.any_grant()?,
            Some(types) => self.any_data_type(types)?,
        };

        if matches!(self.type_name(), Some(Resolved::Pending)) {
            allowed.is_pending = true;
        }

        Ok(allowed)
    }

    /// One type must have both its scope and a grant.
    fn any_data_type(self, types: &'a [Arc<DataType>]) -> Evaluation<'a> {
        let mut scope_failure = Failure::NoGrant;
        let mut grant_failure = None;

        for data_type in types {
            if self.rules().requires_data_scope
                && let Err(failure) = self.data_scope(data_type)
            {
                scope_failure = scope_failure.or(failure);
                continue;
            }

            match self.for_data_type(data_type).any_grant() {
                Ok(allowed) => return Ok(self.with_own_write(allowed, data_type)),
                Err(failure) => {
                    let so_far = grant_failure.unwrap_or(Failure::NoGrant);
                    grant_failure = Some(so_far.or(failure));
                }
            }
        }

        // A missing scope is reported only if the token has the scope of none of the types.
        Err(grant_failure.unwrap_or(scope_failure))
    }

    /// An owner's log also holds what they changed themselves.
    fn with_own_write(self, mut allowed: Allowed, data_type: &DataType) -> Allowed {
        if self.action == Action::Read || !allowed.records.is_empty() {
            return allowed;
        }
        let Some(principal) = self.principal else {
            return allowed;
        };

        let values = self.request.endpoint.owner_values.iter();
        let mut owners = values.filter_map(|value| self.owner(value).text());
        if let Some(owner) = owners.find(|owner| principal.is_owner(owner)) {
            let mut record = AccessRecord::new(owner, &data_type.name);
            record.resource = self.resource();
            allowed.records.push(record);
        }

        allowed
    }

    /// The type's name, where the request or the item gives it.
    fn type_name(self) -> Option<Resolved<'a>> {
        let value = self.rules().data.as_ref()?.value()?;
        Some(self.value(value))
    }

    /// The types of which any will do. `None` if the route has no `data`.
    pub(crate) fn data_types(self) -> Option<&'a [Arc<DataType>]> {
        let setting = self.rules().data.as_ref()?;
        let declared = &self.request.policy.data_types;

        Some(match self.type_name() {
            Some(Resolved::Text(name)) => declared.named(name),
            Some(Resolved::Missing) => &[],
            Some(Resolved::Pending) | None => setting.possible_types(declared),
        })
    }

    pub(crate) fn data_scope(self, data_type: &'a DataType) -> Result<(), Failure<'a>> {
        match &data_type.scope {
            Some(limit) => self.limit(limit),
            None => Ok(()),
        }
    }

    pub(crate) fn limit(self, limit: &'a ScopeLimit) -> Result<(), Failure<'a>> {
        let scopes = limit.scopes(self.action);
        if scopes.is_empty() {
            return Err(Failure::ActionNotAllowed);
        }

        if let Some(principal) = self.principal
            && scopes.iter().any(|scope| principal.has_scope(scope))
        {
            return Ok(());
        }

        Err(Failure::MissingScope(
            scopes.iter().map(Arc::as_ref).collect(),
        ))
    }

    pub(crate) fn any_grant(self) -> Evaluation<'a> {
        self.first_that_holds(self.rules().grants.iter().map(Arc::as_ref))
    }

    fn first_that_holds(self, grants: impl IntoIterator<Item = &'a Grant>) -> Evaluation<'a> {
        let mut most_useful = Failure::NoGrant;

        for grant in grants {
            match self.grant(grant) {
                Ok(allowed) => return Ok(allowed),
                Err(failure) => most_useful = most_useful.or(failure),
            }
        }

        Err(most_useful)
    }

    /// Evaluates one directive that can let a caller in.
    pub(crate) fn grant(self, grant: &'a Grant) -> Evaluation<'a> {
        let Some(principal) = self.principal else {
            return match &grant.condition {
                Condition::Rule(rule) => self.rule(rule),
                Condition::Public | Condition::Anonymous => Ok(Allowed::default()),
                _ => Err(Failure::NoGrant),
            };
        };
        let caller = principal.caller;

        match &grant.condition {
            Condition::Anonymous => Err(Failure::NoGrant),
            Condition::Public | Condition::Anyone => Ok(Allowed::default()),
            Condition::Id(value) => self.id(principal, value),
            Condition::Tenant(value) => self.tenant(principal, value),
            Condition::Client(clients) => allow_if(caller.has_client_among(clients)),
            Condition::Role(roles) => {
                let mut names = roles.iter().filter_map(|role| self.role_name(role));
                allow_if(names.any(|name| principal.meets(&name)))
            }
            Condition::Claims(claims) => allow_if(
                claims
                    .iter()
                    .all(|(name, literal)| caller.has_claim(name, literal)),
            ),
            Condition::Consent(owner) => self.consent(principal, owner),
            Condition::Rule(rule) => self.rule(rule),
        }
    }

    fn id(self, principal: &Principal, value: &RequestValue) -> Evaluation<'a> {
        let Some(subject) = principal.caller.subject.as_deref() else {
            return Err(Failure::NoGrant);
        };

        match self.owner(value) {
            Resolved::Text(owner) => allow_if(owner == subject),
            Resolved::Pending => Ok(Allowed::pending()),
            Resolved::Missing => Err(Failure::NoGrant),
        }
    }

    fn tenant(self, principal: &Principal, value: &RequestValue) -> Evaluation<'a> {
        let tenants = &principal.caller.tenants;

        match self.owner(value) {
            Resolved::Text(owner) => {
                let tenant = tenants.iter().find(|tenant| ***tenant == *owner);
                Ok(Allowed {
                    tenant: Some(tenant.ok_or(Failure::NoGrant)?.clone()),
                    ..Allowed::default()
                })
            }
            Resolved::Pending if !tenants.is_empty() => Ok(Allowed::pending()),
            Resolved::Pending | Resolved::Missing => Err(Failure::NoGrant),
        }
    }

    fn consent(self, principal: &Principal, value: &RequestValue) -> Evaluation<'a> {
        let data_type = self.data_type.ok_or(Failure::UnknownDataType)?;
        let owner = match self.owner(value) {
            Resolved::Text(owner) => Some(owner),
            Resolved::Pending => None,
            Resolved::Missing => return Err(Failure::NoGrant),
        };

        let mut grantees = principal.grantees(owner).peekable();
        if grantees.peek().is_none() {
            return Err(match principal.caller.account {
                Account::Unknown => Failure::UnknownAccount,
                _ => Failure::NoGrant,
            });
        }

        // A consent never replaces its type's scope, even where `isolated` has dropped that limit.
        if !self.rules().requires_data_scope {
            self.data_scope(data_type)?;
        }

        let Some(owner) = owner else {
            return Ok(Allowed::pending());
        };

        let mut breach = None;
        for grantee in grantees {
            let consent = principal
                .look_up(|data| data.consent(owner, grantee, &data_type.name, self.action));
            let Some(consent) = consent else {
                continue;
            };

            let within = match consent
                .bounds
                .as_deref()
                .map(|bounds| self.check_bounds(bounds))
            {
                None => Within::Yes,
                Some(Ok(within)) => within,
                Some(Err(broken)) => {
                    breach = Some(broken);
                    continue;
                }
            };

            let mut record = AccessRecord::new(owner, &data_type.name);
            record.consent = Some((grantee.to(), consent.id));
            record.bounds = consent.bounds;
            record.resource = self.resource();
            return Ok(Allowed {
                records: vec![record],
                is_pending: within == Within::SoFar,
                ..Allowed::default()
            });
        }

        Err(Failure::MissingConsent {
            owner,
            data_type,
            breach,
        })
    }

    /// A missing scope or consent is reported only where nothing else in the rule fails.
    fn rule(self, rule: &'a Rule) -> Evaluation<'a> {
        let mut allowed = Allowed::default();
        let mut missing = None;

        for alternatives in &rule.parts {
            match self.first_that_holds(alternatives) {
                Ok(part) => allowed.merge(part),
                Err(failure) if failure.is_actionable() => missing = missing.or(Some(failure)),
                Err(failure) => return Err(failure),
            }
        }

        if let Some(limit) = &rule.scope {
            self.limit(limit)?;
        }

        match missing {
            Some(failure) => Err(failure),
            None => Ok(allowed),
        }
    }

    /// The value of an `id`, `tenant` or `consent` directive.
    pub(crate) fn owner(self, value: &RequestValue) -> Resolved<'a> {
        match (&value.location, self.assumed_owner) {
            (Location::Item(_), Some(owner)) => Resolved::Text(owner),
            _ => self.value(value),
        }
    }

    pub(crate) fn value(self, value: &RequestValue) -> Resolved<'a> {
        let endpoint = self.request.endpoint;

        let text = match &value.location {
            Location::Segment { placeholder, .. } => placeholder.value(&self.request.path.segments),
            Location::Header(name) => self.request.head.value(name),
            Location::Query(name) => self.request.parameter(name),
            Location::Body(pointer) => match self.body {
                Some(fields) => endpoint.body_pointers.field(pointer, fields).text(),
                None => return Resolved::Pending,
            },
            Location::Item(pointer) => match self.item {
                Some(fields) => endpoint.item_pointers.field(pointer, fields).text(),
                None => return Resolved::Pending,
            },
        };

        match text.and_then(|text| value.extract(text)) {
            Some(text) => Resolved::Text(text),
            None => Resolved::Missing,
        }
    }

    /// Fills in a role's placeholders. A value may not add a level to the role, nor make it a
    /// `system` role.
    pub(crate) fn role_name<'r>(self, role: &'r RoleTemplate) -> Option<Cow<'r, str>> {
        if role.parts.is_empty() {
            return Some(Cow::Borrowed(&role.written));
        }

        let mut name = String::new();
        for part in &role.parts {
            match part {
                RolePart::Text(text) => name.push_str(text),
                RolePart::Placeholder(value) => {
                    let text = self.value(value).text()?;
                    if text.contains(':') {
                        return None;
                    }
                    name.push_str(text);
                }
            }
        }

        if is_system(&name) {
            return None;
        }

        Some(name.into())
    }
}

fn allow_if<'a>(holds: bool) -> Evaluation<'a> {
    if holds {
        Ok(Allowed::default())
    } else {
        Err(Failure::NoGrant)
    }
}
