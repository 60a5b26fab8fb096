//! Puts into words why each directive held or failed. The verdicts are those of the decision itself.

use grantway_config::{Span, one_of};

use crate::data::{Data, Types};
use crate::grant::{Grant, RoleName, Test};
use crate::json::Document;
use crate::miss::Miss;
use crate::scope::Limit;
use crate::trial::{Seen, Trial, has_claim};
use crate::value::{Place, Value};
use crate::{DecisionInput, Principal, RoutedRequest};

/// One directive, tried on one request.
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
}

/// One item of a body or reply, tried by itself.
#[derive(Debug)]
#[non_exhaustive]
pub struct ItemResult {
    pub id: Option<String>,
    /// Without regard to `linked`, which can still keep an item that fails here.
    pub passes: bool,
    pub reason: String,
}

impl RoutedRequest<'_> {
    /// Tries every limit and grant, also those that [`Self::decide`] would not need to, and then each item.
    pub fn explain(&self, question: DecisionInput) -> (Vec<DirectiveResult>, Vec<ItemResult>) {
        let principal = question
            .caller
            .map(|caller| Principal::new(self.policy, caller, question.facts));
        let values = self.body_values(question).ok().flatten();
        let trial = Trial {
            body: values.as_deref(),
            ..Trial::new(self, principal.as_ref())
        };
        let mut tried = Vec::new();
        if let Some(items) = self.endpoint.rules.items()
            && let Some(json) = if items.in_body {
                question.body
            } else {
                question.response
            }
            && let Ok(document) = Document::new(json, question.max_depth)
        {
            // What is wrong with the JSON is in the decision.
            let _ = items.each(trial, document, |_, values| {
                let trial = Trial {
                    item: Some(values),
                    ..trial
                };
                tried.push(trial.item_step(items.id_of(trial, values)));
            });
        }
        (trial.steps(), tried)
    }
}

impl<'a> Trial<'a> {
    fn steps(self) -> Vec<DirectiveResult> {
        let rules = &self.request.endpoint.rules;
        let limits = rules.limits.iter().map(|limit| self.limit_step(limit));
        let data = rules
            .data
            .iter()
            .filter(|_| rules.data_limits)
            .map(|data| self.data_step(data));
        // Of several types, the grants are shown for the one that gets furthest.
        let with_scope = |trial: &Self| {
            trial
                .data
                .and_then(|data| data.scope.as_ref())
                .is_none_or(|limit| self.limit(limit).is_ok())
        };
        let by_type = self
            .data_types()
            .unwrap_or_default()
            .iter()
            .map(|data| Self {
                data: Some(data),
                ..self
            });
        let progress = |trial: &Self| {
            (
                with_scope(trial),
                rules.grants.iter().any(|grant| trial.grant(grant).is_ok()),
            )
        };
        let best = by_type.rev().max_by_key(progress).unwrap_or(self);
        limits
            .chain(data)
            .chain(rules.grants.iter().map(|grant| best.grant_step(grant)))
            .collect()
    }

    fn item_step(self, id: Option<&str>) -> ItemResult {
        let (passes, steps) = (self.run().is_ok(), self.steps());
        let failed_limit = steps.iter().find(|step| step.is_limit && !step.held);
        let mut grants = steps
            .iter()
            .filter(|step| !step.is_limit && step.held == passes);
        let telling = failed_limit.or_else(|| {
            grants
                .clone()
                .find(|step| step.directive.starts_with("consent"))
                .or(grants.next())
        });
        let inner = telling.map(|step| {
            step.inside
                .iter()
                .find(|inner| inner.held == passes)
                .unwrap_or(step)
        });
        ItemResult {
            id: id.map(Into::into),
            passes,
            reason: inner.map(|step| step.reason.clone()).unwrap_or_default(),
        }
    }

    fn consent_reason(&self, grant: &'a Grant, owner: &Value, principal: &Principal) -> String {
        let action = self.request.action;
        match self.grant(grant) {
            Ok(allowed) => match allowed
                .records
                .first()
                .and_then(|used| Some((used, used.consent.as_ref()?)))
            {
                Some((used, (grantee, id))) => {
                    format!(
                        "`{}` lets `{grantee}` {action} `{}`, by consent `{id}`",
                        used.owner, used.data
                    )
                }
                None => self.value_is(owner),
            },
            Err(Miss::Consent(owner, data)) => {
                let grantees = one_of(
                    principal
                        .grantees(Some(owner))
                        .map(|grantee| grantee.to_string()),
                );
                format!(
                    "`{owner}` has no active consent that lets {grantees} {action} `{}`",
                    data.name
                )
            }
            Err(Miss::Grant) if matches!(self.owner(owner), Seen::Nothing) => self.value_is(owner),
            Err(Miss::Grant) => "the caller is neither a user nor a service with a client".into(),
            Err(Miss::DataType) => "no data type is known".into(),
            Err(Miss::Scope(_) | Miss::Action) => "the token lacks the data type's scope".into(),
        }
    }

    fn limit_step(&self, limit: &'a Limit) -> DirectiveResult {
        let directive = format!("scope: {}", limit.describe(None));
        let (held, reason) = (self.limit(limit).is_ok(), self.scope_reason(limit));
        DirectiveResult {
            span: limit.span,
            directive,
            is_limit: true,
            held,
            reason,
            inside: Vec::new(),
        }
    }

    fn data_step(&self, data: &'a Data) -> DirectiveResult {
        let types = self.data_types().unwrap_or_default();
        let each = types.iter().map(|known| match &known.scope {
            Some(limit) => (
                self.limit(limit).is_ok(),
                format!("for `{}`, {}", known.name, self.scope_reason(limit)),
            ),
            None => (true, format!("`{}` needs no scope", known.name)),
        });
        let (held, reason) = match (each.clone().find(|(held, _)| *held), &data.types) {
            (Some(held), _) => held,
            (None, Types::Named(value)) if types.is_empty() => (
                false,
                format!("{}, which is no data type", self.value_is(value)),
            ),
            (None, _) => (
                false,
                each.map(|(_, reason)| reason)
                    .collect::<Vec<_>>()
                    .join("; "),
            ),
        };
        DirectiveResult {
            span: data.span,
            directive: format!("data: {data}"),
            is_limit: true,
            held,
            reason,
            inside: Vec::new(),
        }
    }

    fn scope_reason(&self, limit: &Limit) -> String {
        let (action, scopes) = (self.request.action, limit.on(self.request.action));
        let Some(principal) = self.principal else {
            return "there is no token".into();
        };
        let Some(scope) = scopes.iter().find(|scope| principal.has(scope)) else {
            return match scopes {
                [] => format!("no scope is named for `{action}`"),
                _ => format!(
                    "the token lacks {}",
                    one_of(scopes.iter().map(|scope| &scope.name))
                ),
            };
        };
        let name = &scope.name;
        match scope
            .met_by_scopes
            .iter()
            .find(|wide| principal.caller.scopes.contains(wide))
        {
            Some(held) if held == name => format!("the token has `{name}`"),
            Some(held) => format!("the token has `{held}`, which stands for `{name}`"),
            None => {
                let role = one_of(scope.met_by_roles.iter().find(|role| principal.meets(role)));
                format!("the role {role} stands for `{name}`")
            }
        }
    }

    fn grant_step(&self, grant: &'a Grant) -> DirectiveResult {
        let held = self.grant(grant).is_ok();
        let mut inside = Vec::new();
        let reason = match (&grant.test, self.principal) {
            (Test::Rule(rule), _) => {
                inside.extend(
                    rule.parts
                        .iter()
                        .flatten()
                        .map(|grant| self.grant_step(grant)),
                );
                inside.extend(rule.scope.iter().map(|limit| self.limit_step(limit)));
                if held {
                    "every part of the rule holds"
                } else {
                    "a part of the rule fails"
                }
                .into()
            }
            (Test::Anonymous, None) => "the request has no credentials".into(),
            (Test::Anonymous, Some(_)) => {
                "the request has a token; `anyone: true` would admit it".into()
            }
            (_, None) => "there is no token".into(),
            (Test::Anyone, Some(_)) => "the token is valid".into(),
            (Test::Consent(owner), Some(principal)) => self.consent_reason(grant, owner, principal),
            (Test::Id(value) | Test::Tenant(value), Some(_))
                if held && matches!(self.owner(value), Seen::NotYet) =>
            {
                self.value_is(value)
            }
            (Test::Id(value), Some(_)) if held => {
                format!("{}, the caller's subject", self.value_is(value))
            }
            (Test::Id(value), Some(Principal { caller, .. })) => {
                format!(
                    "{}, but {}",
                    self.value_is(value),
                    caller_has("subject", caller.subject.as_deref())
                )
            }
            (Test::Tenant(value), Some(_)) if held => {
                format!("{}, the caller's tenant", self.value_is(value))
            }
            (Test::Tenant(value), Some(Principal { caller, .. })) => {
                format!(
                    "{}, but {}",
                    self.value_is(value),
                    caller_has("tenant", caller.tenants.iter().map(|t| &**t))
                )
            }
            (Test::Client(_), Some(Principal { caller, .. })) => {
                caller_has("client", caller.client.as_deref())
            }
            (Test::Role(roles), Some(principal)) => self.role_reason(roles, principal),
            (Test::Claims(claims), Some(Principal { caller, .. })) => {
                match claims
                    .iter()
                    .find(|(name, literal)| !has_claim(caller, name, literal))
                {
                    Some((name, _)) => match caller.claim(name) {
                        Some(claim) => format!("the claim `{name}` is `{claim}`"),
                        None => format!("the token has no claim `{name}`"),
                    },
                    None => "the token has each claim".into(),
                }
            }
        };
        DirectiveResult {
            span: grant.span,
            directive: grant.to_string(),
            is_limit: false,
            held,
            reason,
            inside,
        }
    }

    fn role_reason(&self, roles: &[RoleName], principal: &Principal) -> String {
        let caller = principal.caller;
        let wanted: Vec<_> = roles.iter().filter_map(|role| self.role(role)).collect();
        let covering = |role: &str| principal.covering(role);
        let best = wanted
            .iter()
            .find(|role| principal.meets(role))
            .or(wanted.iter().find(|role| covering(role).is_some()));
        let Some((role, held)) = best.and_then(|role| Some((role, covering(role)?))) else {
            return match wanted.as_slice() {
                [] => "a placeholder's value may not hold a colon or name a system role".into(),
                _ => format!(
                    "needs {}, but {}",
                    one_of(&wanted),
                    caller_has("role", caller.roles.iter().map(|r| &**r))
                ),
            };
        };
        match self.request.policy.roles.bars(role, caller) {
            Some(why) => format!("the caller has `{held}`, but `{role}` {why}"),
            None if held == role => format!("the caller has `{held}`"),
            None => format!("the caller has `{held}`, which covers `{role}`"),
        }
    }

    fn value_is(&self, value: &Value) -> String {
        let place = match &value.place {
            Place::Segment { name, .. } => format!("`:{name}`"),
            Place::Query(name) => format!("`?{name}`"),
            Place::Body(pointer) => format!("the body's `{pointer}`"),
            Place::Item(pointer) => format!("the item's `{pointer}`"),
        };
        match self.value(value) {
            Seen::Text(text) => format!("{place} is `{text}`"),
            Seen::NotYet => format!("so far, until {place} is known"),
            Seen::Nothing => format!("{place} gives no value"),
        }
    }
}

fn caller_has<'a>(what: &str, values: impl IntoIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 5;
    let values: Vec<_> = values
        .into_iter()
        .map(|value| format!("`{value}`"))
        .collect();
    match (values.as_slice(), values.split_at_checked(SHOWN)) {
        ([], _) => format!("the caller has no {what}"),
        ([one], _) => format!("the caller's {what} is {one}"),
        (_, Some((shown, rest @ [_, ..]))) => {
            format!(
                "the caller's {what}s are {} and {} more",
                shown.join(", "),
                rest.len()
            )
        }
        (all, _) => format!("the caller's {what}s are {}", all.join(", ")),
    }
}
