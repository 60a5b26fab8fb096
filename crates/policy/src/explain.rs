//! Puts into words why each directive held or failed. The verdicts are those of the decision itself.

use grantway_config::{Span, one_of};

use crate::data::{Data, Types};
use crate::decide::{Trial, has_claim};
use crate::grant::{Grant, RoleName, Test};
use crate::scope::Limit;
use crate::value::{Place, Value};
use crate::{Identity, Routed};

/// One directive, tried on one request.
#[derive(Debug)]
#[non_exhaustive]
pub struct Step {
    pub span: Span,
    /// As a file would have it, such as `role: admin`.
    pub directive: String,
    pub is_limit: bool,
    pub held: bool,
    pub reason: String,
    /// The directives inside a rule.
    pub inside: Vec<Step>,
}

impl Routed<'_> {
    /// Tries every limit and grant, also those that [`Self::decide`] would not need to.
    pub fn explain(&self, caller: Option<&Identity>) -> Vec<Step> {
        let trial = Trial::new(self, caller);
        let rules = &self.endpoint.rules;
        let limits = rules.limits.iter().map(|limit| trial.limit_step(limit));
        let data = rules.data.iter().filter(|_| rules.data_limits).map(|data| trial.data_step(data));
        limits.chain(data).chain(rules.grants.iter().map(|grant| trial.grant_step(grant))).collect()
    }
}

impl<'a> Trial<'a> {
    fn limit_step(&self, limit: &'a Limit) -> Step {
        let directive = format!("scope: {}", limit.describe(None));
        let (held, reason) = (self.limit(limit).is_ok(), self.scope_reason(limit));
        Step { span: limit.span, directive, is_limit: true, held, reason, inside: Vec::new() }
    }

    fn data_step(&self, data: &'a Data) -> Step {
        let types = self.data_types().unwrap_or_default();
        let each = types.iter().map(|known| match &known.scope {
            Some(limit) => {
                (self.limit(limit).is_ok(), format!("for `{}`, {}", known.name, self.scope_reason(limit)))
            }
            None => (true, format!("`{}` needs no scope", known.name)),
        });
        let (held, reason) = match (each.clone().find(|(held, _)| *held), &data.types) {
            (Some(held), _) => held,
            (None, Types::Named(value)) if types.is_empty() => {
                (false, format!("{}, which is no data type", self.value_is(value)))
            }
            (None, _) => (false, each.map(|(_, reason)| reason).collect::<Vec<_>>().join("; ")),
        };
        Step {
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
        let Some(caller) = self.caller else { return "there is no token".into() };
        let Some(scope) = scopes.iter().find(|scope| self.has_scope(scope)) else {
            return match scopes {
                [] => format!("no scope is named for `{action}`"),
                _ => format!("the token lacks {}", one_of(scopes.iter().map(|scope| &scope.name))),
            };
        };
        let name = &scope.name;
        match scope.met_by_scopes.iter().find(|wide| caller.scopes.contains(wide)) {
            Some(held) if held == name => format!("the token has `{name}`"),
            Some(held) => format!("the token has `{held}`, which stands for `{name}`"),
            None => {
                let role = one_of(scope.met_by_roles.iter().find(|role| self.meets(role)));
                format!("the role {role} stands for `{name}`")
            }
        }
    }

    fn grant_step(&self, grant: &'a Grant) -> Step {
        let held = self.grant(grant).is_ok();
        let mut inside = Vec::new();
        let reason = match (&grant.test, self.caller) {
            (Test::Rule(rule), _) => {
                inside.extend(rule.parts.iter().flatten().map(|grant| self.grant_step(grant)));
                inside.extend(rule.scope.iter().map(|limit| self.limit_step(limit)));
                if held { "every part of the rule holds" } else { "a part of the rule fails" }.into()
            }
            (Test::Anonymous, None) => "the request has no credentials".into(),
            (Test::Anonymous, Some(_)) => "the request has a token; `anyone: true` would admit it".into(),
            (_, None) => "there is no token".into(),
            (Test::Anyone, Some(_)) => "the token is valid".into(),
            (Test::Id(value), Some(_)) if held => format!("{}, the caller's subject", self.value_is(value)),
            (Test::Id(value), Some(caller)) => {
                format!("{}, but {}", self.value_is(value), caller_has("subject", caller.subject.as_deref()))
            }
            (Test::Tenant(value), Some(_)) if held => {
                format!("{}, the caller's tenant", self.value_is(value))
            }
            (Test::Tenant(value), Some(caller)) => {
                format!(
                    "{}, but {}",
                    self.value_is(value),
                    caller_has("tenant", caller.tenants.iter().map(|t| &**t))
                )
            }
            (Test::Client(_), Some(caller)) => caller_has("client", caller.client.as_deref()),
            (Test::Role(roles), Some(caller)) => self.role_reason(roles, caller),
            (Test::Claims(claims), Some(caller)) => {
                match claims.iter().find(|(name, literal)| !has_claim(caller, name, literal)) {
                    Some((name, _)) => match caller.claim(name) {
                        Some(claim) => format!("the claim `{name}` is `{claim}`"),
                        None => format!("the token has no claim `{name}`"),
                    },
                    None => "the token has each claim".into(),
                }
            }
        };
        Step { span: grant.span, directive: grant.to_string(), is_limit: false, held, reason, inside }
    }

    fn role_reason(&self, roles: &[RoleName], caller: &Identity) -> String {
        let wanted: Vec<_> = roles.iter().filter_map(|role| self.role(role)).collect();
        let covering = |role: &str| self.held_roles().and_then(|held| held.covering(role));
        let best = wanted
            .iter()
            .find(|role| self.meets(role))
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
        };
        match self.value(value) {
            Some(text) => format!("{place} is `{text}`"),
            None => format!("{place} gives no value"),
        }
    }
}

fn caller_has<'a>(what: &str, values: impl IntoIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 5;
    let values: Vec<_> = values.into_iter().map(|value| format!("`{value}`")).collect();
    match (values.as_slice(), values.split_at_checked(SHOWN)) {
        ([], _) => format!("the caller has no {what}"),
        ([one], _) => format!("the caller's {what} is {one}"),
        (_, Some((shown, rest @ [_, ..]))) => {
            format!("the caller's {what}s are {} and {} more", shown.join(", "), rest.len())
        }
        (all, _) => format!("the caller's {what}s are {}", all.join(", ")),
    }
}
