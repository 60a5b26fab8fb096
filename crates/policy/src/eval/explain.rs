//! Says in words why each directive held or failed, using the evaluator that decides.

use std::sync::Arc;

use grantway_config::{Span, one_of};

use crate::eval::evaluator::{Evaluator, Resolved};
use crate::eval::failure::Failure;
use crate::items::ItemsError;
use crate::items::item::ItemKind;
use crate::items::layout::{BodyFormat, Layout};
use crate::json::Document;
use crate::rules::data_type::DataSetting;
use crate::rules::grant::{Condition, Grant, GrantKind, RoleTemplate};
use crate::rules::items::ItemSource;
use crate::rules::scope::ScopeLimit;
use crate::rules::value::{Location, RequestValue};
use crate::{DecisionInput, Identity, Principal, RoutedRequest};

/// One directive, evaluated for one request.
#[derive(Debug)]
#[non_exhaustive]
pub struct DirectiveResult {
    pub span: Span,
    /// As a file would have it, such as `role: admin`.
    pub directive: String,
    pub is_limit: bool,
    pub held: bool,
    pub reason: String,
    /// The directives inside a rule.
    pub inside: Vec<DirectiveResult>,
    is_consent: bool,
}

impl DirectiveResult {
    fn limit(span: Span, directive: String, held: bool, reason: String) -> Self {
        Self {
            span,
            directive,
            is_limit: true,
            held,
            reason,
            inside: Vec::new(),
            is_consent: false,
        }
    }
}

/// One item of a body or response, evaluated by itself.
#[derive(Debug)]
#[non_exhaustive]
pub struct ItemResult {
    pub id: Option<String>,
    /// Without regard to `linked`, which can still keep an item that fails here.
    pub passes: bool,
    pub reason: String,
}

impl RoutedRequest<'_> {
    /// Evaluates every limit and grant, also those that [`Self::decide`] would not need to, and
    /// then each item.
    pub fn explain(&self, input: DecisionInput) -> (Vec<DirectiveResult>, Vec<ItemResult>) {
        // What is wrong with the JSON is left to the decision to report.
        let principal = self.principal(input);
        let body_fields = self.body_fields(input).unwrap_or_default();
        let evaluator = Evaluator::new(self, principal.as_ref(), body_fields.as_deref());

        let mut items = Vec::new();
        let _ = evaluator.explain_items(input, &mut items);

        (evaluator.explain_directives(), items)
    }
}

impl<'a> Evaluator<'a> {
    fn explain_directives(self) -> Vec<DirectiveResult> {
        let rules = self.rules();
        let mut results = Vec::new();

        for limit in &rules.limits {
            results.push(self.explain_limit(limit));
        }
        if let Some(data) = rules.data_limit() {
            results.push(self.explain_data(data));
        }

        let evaluator = self.for_best_data_type();
        for grant in &rules.grants {
            results.push(evaluator.explain_grant(grant));
        }

        results
    }

    /// Of several types, the grants are shown for the first that gets furthest.
    fn for_best_data_type(self) -> Self {
        let types = self.data_types().unwrap_or_default();
        let best = types.iter().rev().max_by_key(|data_type| {
            let has_scope = self.data_scope(data_type).is_ok();
            let has_grant = self.for_data_type(data_type).any_grant().is_ok();
            (has_scope, has_grant)
        });

        match best {
            Some(data_type) => self.for_data_type(data_type),
            None => self,
        }
    }

    fn explain_items(
        self,
        input: DecisionInput,
        results: &mut Vec<ItemResult>,
    ) -> Result<(), ItemsError> {
        let Some(items) = self.rules().items() else {
            return Ok(());
        };
        let (json, format) = match items.source {
            ItemSource::RequestBody => (input.body, BodyFormat::Json),
            ItemSource::Response => (input.response, input.response_format),
        };

        let document = Document::new(json.unwrap_or_default(), input.max_depth)?;
        Layout::new(items, document, format)?.for_each_item(self, |item| {
            // An object around the items is worth a line only if it stops them.
            let result = self.for_item(item.fields).explain_item();
            if item.kind != ItemKind::Enclosing || !result.passes {
                results.push(result);
            }
            Ok(())
        })
    }

    fn explain_item(self) -> ItemResult {
        let passes = self.evaluate().is_ok();
        let results = self.explain_directives();
        let reason = most_relevant(&results, passes).map(|result| result.reason.clone());

        ItemResult {
            id: self.item_id().map(Into::into),
            passes,
            reason: reason.unwrap_or_default(),
        }
    }

    fn explain_limit(self, limit: &'a ScopeLimit) -> DirectiveResult {
        let held = self.limit(limit).is_ok();
        DirectiveResult::limit(
            limit.span,
            limit.describe(None),
            held,
            self.scope_reason(limit),
        )
    }

    fn explain_data(self, data: &'a DataSetting) -> DirectiveResult {
        let result =
            |held, reason| DirectiveResult::limit(data.span, format!("data: {data}"), held, reason);

        let types = self.data_types().unwrap_or_default();
        if types.is_empty()
            && let Some(value) = data.value()
        {
            let reason = format!("{}, which is no data type", self.describe_value(value));
            return result(false, reason);
        }

        let mut failures = Vec::new();
        for data_type in types {
            let reason = match &data_type.scope {
                Some(limit) => format!("for `{}`, {}", data_type.name, self.scope_reason(limit)),
                None => format!("`{}` needs no scope", data_type.name),
            };

            if self.data_scope(data_type).is_ok() {
                return result(true, reason);
            }
            failures.push(reason);
        }

        result(false, failures.join("; "))
    }

    fn scope_reason(self, limit: &ScopeLimit) -> String {
        let Some(principal) = self.principal else {
            return "there is no token".into();
        };

        let scopes = limit.scopes(self.action);
        if scopes.is_empty() {
            return format!("no scope is named for `{}`", self.action);
        }

        let Some(scope) = scopes.iter().find(|scope| principal.has_scope(scope)) else {
            let names = scopes.iter().map(|scope| &scope.name);
            return format!("the token lacks {}", one_of(names));
        };

        let name = &scope.name;
        let in_token = &principal.caller.scopes;
        match scope
            .met_by_scopes
            .iter()
            .find(|wider| in_token.contains(wider))
        {
            Some(held) if held == name => format!("the token has `{name}`"),
            Some(held) => format!("the token has `{held}`, which stands for `{name}`"),
            None => {
                let role = scope.met_by_roles.iter().find(|role| principal.meets(role));
                format!("the role {} stands for `{name}`", one_of(role))
            }
        }
    }

    fn explain_grant(self, grant: &'a Grant) -> DirectiveResult {
        let held = self.grant(grant).is_ok();

        let mut inside = Vec::new();
        if let Condition::Rule(rule) = &grant.condition {
            inside.extend(rule.grants().map(|grant| self.explain_grant(grant)));
            if let Some(limit) = &rule.scope {
                inside.push(self.explain_limit(limit));
            }
        }

        DirectiveResult {
            span: grant.span,
            directive: grant.to_string(),
            is_limit: false,
            held,
            reason: self.grant_reason(grant, held),
            inside,
            is_consent: grant.kind() == GrantKind::Consent,
        }
    }

    fn grant_reason(self, grant: &'a Grant, held: bool) -> String {
        match (&grant.condition, self.principal) {
            (Condition::Rule(_), _) if held => "every part of the rule holds".into(),
            (Condition::Rule(_), _) => "a part of the rule fails".into(),
            (Condition::Public, _) => "credentials are not looked at".into(),
            (Condition::Anonymous, None) => "the request has no credentials".into(),
            (_, None) => "there is no token".into(),
            (Condition::Anonymous, Some(_)) => {
                "the request has a token; `anyone: true` would admit it".into()
            }
            (Condition::Anyone, Some(_)) => "the token is valid".into(),
            (Condition::Id(value), Some(principal)) => {
                let subject = principal.caller.subject.as_deref();
                self.match_reason(value, held, "subject", subject)
            }
            (Condition::Tenant(value), Some(principal)) => {
                let tenants = principal.caller.tenants.iter().map(|tenant| &**tenant);
                self.match_reason(value, held, "tenant", tenants)
            }
            (Condition::Client(_), Some(principal)) => {
                describe_caller("client", principal.caller.client.as_deref())
            }
            (Condition::Role(roles), Some(principal)) => self.role_reason(roles, principal),
            (Condition::Claims(claims), Some(principal)) => claims_reason(claims, principal.caller),
            (Condition::Consent(owner), Some(principal)) => {
                self.consent_reason(grant, owner, principal)
            }
        }
    }

    /// For `id` and `tenant`, which compare a value with an attribute of the caller.
    fn match_reason<'c>(
        self,
        value: &RequestValue,
        held: bool,
        attribute: &str,
        callers_values: impl IntoIterator<Item = &'c str>,
    ) -> String {
        let described = self.describe_value(value);

        if !held {
            format!(
                "{described}, but {}",
                describe_caller(attribute, callers_values)
            )
        } else if matches!(self.owner(value), Resolved::Pending) {
            described
        } else {
            format!("{described}, the caller's {attribute}")
        }
    }

    fn role_reason(self, roles: &[RoleTemplate], principal: &Principal) -> String {
        let caller = principal.caller;
        let required: Vec<_> = roles
            .iter()
            .filter_map(|role| self.role_name(role))
            .collect();
        if required.is_empty() {
            return "a placeholder's value may not hold a colon or name a system role".into();
        }

        // A role that counts comes before one that is held and restricted.
        let met = required.iter().filter(|role| principal.meets(role));
        let covered = met
            .chain(&required)
            .find_map(|role| Some((role, principal.covering_role(role)?)));
        let Some((role, held)) = covered else {
            let held = describe_caller("role", caller.roles.iter().map(AsRef::as_ref));
            return format!("needs {}, but {held}", one_of(&required));
        };

        match self.request.policy.roles.restriction(role, caller) {
            Some(restriction) => format!("the caller has `{held}`, but `{role}` {restriction}"),
            None if held == role => format!("the caller has `{held}`"),
            None => format!("the caller has `{held}`, which covers `{role}`"),
        }
    }

    fn consent_reason(
        self,
        grant: &'a Grant,
        value: &RequestValue,
        principal: &Principal,
    ) -> String {
        let action = self.action;

        match self.grant(grant) {
            Ok(allowed) => {
                if let Some(record) = allowed.records.first()
                    && let Some((grantee, id)) = &record.consent
                {
                    let bounds = record
                        .bounds
                        .as_ref()
                        .map(|bounds| format!(" (only {bounds})"));
                    let bounds = bounds.unwrap_or_default();
                    return format!(
                        "`{}` lets `{grantee}` {action} `{}`{bounds}, by consent `{id}`",
                        record.owner, record.data
                    );
                }

                self.describe_value(value)
            }
            Err(Failure::MissingConsent {
                owner,
                data_type,
                breach: Some(breach),
            }) => {
                let values = self
                    .rules()
                    .part_settings()
                    .flat_map(|setting| &setting.values);
                let mut parts = vec![breach.to_string()];
                parts.extend(values.map(|value| self.describe_value(value)));

                format!(
                    "the consent of `{owner}` is for only a part of `{}`: {}",
                    data_type.name,
                    parts.join("; ")
                )
            }
            Err(Failure::MissingConsent {
                owner, data_type, ..
            }) => {
                let grantees = principal.grantees(Some(owner));
                let grantees = one_of(grantees.map(|grantee| grantee.to_string()));
                format!(
                    "`{owner}` has no active consent that lets {grantees} {action} `{}`",
                    data_type.name
                )
            }
            Err(Failure::NoGrant | Failure::UnknownAccount) => match self.owner(value) {
                Resolved::Missing => self.describe_value(value),
                _ => "the caller is neither a user nor a service with a client".into(),
            },
            Err(Failure::UnknownDataType) => "no data type is known".into(),
            Err(Failure::MissingScope(_) | Failure::ActionNotAllowed) => {
                "the token lacks the data type's scope".into()
            }
        }
    }

    fn describe_value(self, value: &RequestValue) -> String {
        let location = match &value.location {
            Location::Segment { name, .. } => format!("`:{name}`"),
            Location::Query(name) => format!("`?{name}`"),
            Location::Header(name) => format!("the header `{name}`"),
            Location::Body(pointer) => format!("the body's `{pointer}`"),
            Location::Item(pointer) => format!("the item's `{pointer}`"),
        };

        match self.value(value) {
            Resolved::Text(text) => format!("{location} is `{text}`"),
            Resolved::Pending => format!("so far, until {location} is known"),
            Resolved::Missing => format!("{location} gives no value"),
        }
    }
}

/// The directive that best says why an item passes or fails: a failed limit, else `consent`, else
/// the first grant with the item's result.
fn most_relevant(results: &[DirectiveResult], passes: bool) -> Option<&DirectiveResult> {
    let failed_limit = results
        .iter()
        .find(|result| result.is_limit && !result.held);
    let mut grants = results
        .iter()
        .filter(|result| !result.is_limit && result.held == passes);
    let consent = grants.clone().find(|result| result.is_consent);

    let result = failed_limit.or(consent).or(grants.next())?;
    let inside_rule = result.inside.iter().find(|inner| inner.held == passes);
    Some(inside_rule.unwrap_or(result))
}

fn claims_reason(claims: &[(Arc<str>, serde_json::Value)], caller: &Identity) -> String {
    let unmet = claims
        .iter()
        .find(|(name, literal)| !caller.has_claim(name, literal));
    let Some((name, _)) = unmet else {
        return "the token has each claim".into();
    };

    match caller.claim(name) {
        Some(claim) if claim.is_object() => {
            format!("the claim `{name}` is an object: name one of its members by a JSON Pointer")
        }
        Some(claim) => format!("the claim `{name}` is `{claim}`"),
        None => format!("the token has no claim `{name}`"),
    }
}

/// As in "the caller's roles are `a`, `b`".
fn describe_caller<'a>(attribute: &str, values: impl IntoIterator<Item = &'a str>) -> String {
    const MAX_SHOWN: usize = 5;

    let mut values: Vec<_> = values
        .into_iter()
        .map(|value| format!("`{value}`"))
        .collect();
    let hidden = values.len().saturating_sub(MAX_SHOWN);
    values.truncate(MAX_SHOWN);
    let shown = values.join(", ");

    match values.len() {
        0 => format!("the caller has no {attribute}"),
        1 => format!("the caller's {attribute} is {shown}"),
        _ if hidden == 0 => format!("the caller's {attribute}s are {shown}"),
        _ => format!("the caller's {attribute}s are {shown} and {hidden} more"),
    }
}
