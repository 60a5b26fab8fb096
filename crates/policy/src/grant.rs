//! The directives that let a caller in.

use std::fmt;
use std::sync::Arc;

use grantway_config::{Diagnostic, Name, Span, Spanned, Table};

use crate::pattern::Pattern;
use crate::scope::{Limit, Listed, Scopes};
use crate::syntax::Directives;
use crate::value::Value;

#[derive(Debug)]
pub(crate) struct Grant {
    pub(crate) span: Span,
    pub(crate) test: Test,
}

#[derive(Debug)]
pub(crate) enum Test {
    Anonymous,
    Anyone,
    Id(Arc<Value>),
    Tenant(Arc<Value>),
    Client(Vec<Name>),
    Role(Vec<RoleName>),
    Claims(Vec<(Arc<str>, serde_json::Value)>),
    Consent(Arc<Value>),
    /// All must hold. A list of rules becomes one grant each.
    Rule(Rule),
}

#[derive(Debug)]
pub(crate) struct Rule {
    /// Each inner list is one directive, of whose grants any will do: only nested rules have several.
    pub(crate) parts: Vec<Vec<Grant>>,
    pub(crate) scope: Option<Limit>,
}

/// A role that may have path placeholders in it.
#[derive(Debug)]
pub(crate) struct RoleName {
    pub(crate) written: Box<str>,
    /// Text and the placeholder after it; empty for a plain name.
    pub(crate) parts: Vec<(Box<str>, Option<Value>)>,
}

impl Grant {
    /// The keys of the grants, in the order in which they are tried.
    const ORDER: [&str; 9] = [
        "anonymous",
        "anyone",
        "id",
        "tenant",
        "client",
        "role",
        "claims",
        "consent",
        "rule",
    ];

    pub(crate) fn rank(&self) -> usize {
        Self::ORDER
            .iter()
            .take_while(|key| **key != self.key())
            .count()
    }

    pub(crate) fn key(&self) -> &'static str {
        match self.test {
            Test::Anonymous => "anonymous",
            Test::Anyone => "anyone",
            Test::Id(_) => "id",
            Test::Tenant(_) => "tenant",
            Test::Client(_) => "client",
            Test::Role(_) => "role",
            Test::Claims(_) => "claims",
            Test::Consent(_) => "consent",
            Test::Rule(_) => "rule",
        }
    }

    /// Whether it asks nothing of a caller.
    pub(crate) fn is_open(&self) -> bool {
        matches!(self.test, Test::Anonymous | Test::Anyone)
    }

    /// This grant and all that stand inside it.
    pub(crate) fn flatten(&self) -> Vec<&Self> {
        let mut all = vec![self];
        if let Test::Rule(rule) = &self.test {
            all.extend(rule.parts.iter().flatten().flat_map(Self::flatten));
        }
        all
    }

    pub(crate) fn value(&self) -> Option<&Arc<Value>> {
        match &self.test {
            Test::Id(value) | Test::Tenant(value) | Test::Consent(value) => Some(value),
            _ => None,
        }
    }

    pub(crate) fn find_anonymous(&self) -> Option<&Self> {
        self.flatten()
            .into_iter()
            .find(|grant| matches!(grant.test, Test::Anonymous))
    }
}

/// Compiles the grants of one block, in their fixed order.
pub(crate) fn compile(
    block: &Directives,
    route: &Pattern,
    scopes: &mut Scopes,
) -> Result<Vec<Grant>, Diagnostic> {
    let mut grants = Vec::new();
    let mut add = |span, test| grants.push(Grant { span, test });
    for (switch, test) in [
        (&block.anonymous, Test::Anonymous),
        (&block.anyone, Test::Anyone),
    ] {
        if let Some(on) = switch.as_ref().filter(|switch| switch.value) {
            add(on.entry, test);
        }
    }
    if let Some(id) = &block.id {
        add(id.entry, Test::Id(Value::compile(id, route)?.into()));
    }
    if let Some(tenant) = &block.tenant {
        add(
            tenant.entry,
            Test::Tenant(Value::compile(tenant, route)?.into()),
        );
    }
    if let Some(clients) = &block.client {
        add(
            clients.entry,
            Test::Client(filled("client", clients.entry, clients)?.to_vec()),
        );
    }
    if let Some(roles) = &block.role {
        let names = filled("role", roles.entry, roles)?
            .iter()
            .map(|role| role_name(role, route));
        add(roles.entry, Test::Role(names.collect::<Result<_, _>>()?));
    }
    if let Some(claims) = &block.claims {
        add(claims.entry, Test::Claims(literals(claims)?));
    }
    if let Some(owner) = &block.consent {
        add(
            owner.entry,
            Test::Consent(Value::compile(owner, route)?.into()),
        );
    }
    if let Some(rules) = &block.rule {
        for written in filled("rule", rules.entry, rules)? {
            add(written.entry, Test::Rule(rule(written, route, scopes)?));
        }
    }
    Ok(grants)
}

fn filled<'a, T>(key: &str, span: Span, list: &'a [T]) -> Result<&'a [T], Diagnostic> {
    if list.is_empty() {
        return Err(Diagnostic::error(format!("`{key}` is empty"))
            .at(span)
            .help("fill it in, or remove the key"));
    }
    Ok(list)
}

fn rule(
    written: &Spanned<Directives>,
    route: &Pattern,
    scopes: &mut Scopes,
) -> Result<Rule, Diagnostic> {
    let grants = compile(written, route, scopes)?;
    if grants.is_empty() {
        return Err(Diagnostic::error("this rule has no grant in it").at(written.entry).help(
            "`scope` only limits; add a grant such as `role`, or `anyone: true` for every valid token",
        ));
    }
    let scope = written
        .scope
        .as_ref()
        .map(|scope| scopes.limit(scope))
        .transpose()?;
    if let (Some(limit), Some(anonymous)) = (&scope, grants.iter().find_map(Grant::find_anonymous))
    {
        return Err(anonymous_under_limit(anonymous, limit.span));
    }
    let (nested, plain): (Vec<_>, Vec<_>) =
        grants.into_iter().partition(|grant| grant.key() == "rule");
    let parts = plain
        .into_iter()
        .map(|grant| vec![grant])
        .chain((!nested.is_empty()).then_some(nested));
    Ok(Rule {
        parts: parts.collect(),
        scope,
    })
}

pub(crate) fn anonymous_under_limit(anonymous: &Grant, limit: Span) -> Diagnostic {
    Diagnostic::error("`anonymous` stands under a limit")
        .label(anonymous.span, "a caller without a token")
        .context(limit, "can never have this scope")
        .help(
            "`isolated: true` on the open route drops inherited limits; a `rule` keeps a scope to one grant",
        )
}

fn role_name(name: &Spanned<Name>, route: &Pattern) -> Result<RoleName, Diagnostic> {
    crate::role::check_name(name)?;
    if crate::is_system(name) {
        return Err(Diagnostic::error("`system` roles cannot guard a route")
            .at(name.span)
            .help("they are kept for Grantway's own APIs: use a role of your own"));
    }
    let mut parts = Vec::new();
    let mut rest: &str = name;
    while let Some((before, after)) = rest.split_once('{') {
        let (placeholder, after) = after.split_once('}').ok_or_else(|| {
            Diagnostic::error("this `{` is never closed")
                .at(name.span)
                .help("write `org:{org}:admin`")
        })?;
        parts.push((
            before.into(),
            Some(Value::placeholder(placeholder, route, name.span)?),
        ));
        rest = after;
    }
    if !parts.is_empty() {
        parts.push((rest.into(), None));
    }
    Ok(RoleName {
        written: name.0.as_str().into(),
        parts,
    })
}

fn literals(
    claims: &Spanned<Table<Spanned<serde_json::Value>>>,
) -> Result<Vec<(Arc<str>, serde_json::Value)>, Diagnostic> {
    let literal = |(name, value): &(Spanned<Name>, Spanned<serde_json::Value>)| {
        if value.is_null() || value.is_array() || value.is_object() {
            return Err(Diagnostic::error("a claim is compared with one text, number or boolean")
                .at(value.span)
                .help("reach a nested claim by JSON Pointer (`/address/country`); offer a choice with a list of rules"));
        }
        Ok((name.0.as_str().into(), value.value.clone()))
    };
    filled("claims", claims.entry, &claims.0)?
        .iter()
        .map(literal)
        .collect()
}

impl fmt::Display for Grant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.key())?;
        match &self.test {
            Test::Anonymous | Test::Anyone => f.write_str("true"),
            Test::Id(value) | Test::Tenant(value) | Test::Consent(value) => value.fmt(f),
            Test::Client(clients) => Listed(clients.iter().collect()).fmt(f),
            Test::Role(roles) => Listed(roles.iter().map(|role| &role.written).collect()).fmt(f),
            Test::Claims(claims) => {
                let pairs: Vec<_> = claims
                    .iter()
                    .map(|(name, value)| format!("{name}: {value}"))
                    .collect();
                write!(f, "{{{}}}", pairs.join(", "))
            }
            Test::Rule(rule) => rule.fmt(f),
        }
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let inner = |grant: &Grant| grant.to_string().replacen("rule: ", "", 1);
        let part = |any: &Vec<Grant>| match any.as_slice() {
            [one] => one.to_string(),
            rules => format!("rule: {}", Listed(rules.iter().map(inner).collect())),
        };
        let scope = self
            .scope
            .iter()
            .map(|limit| format!("scope: {}", limit.describe(None)));
        write!(
            f,
            "{{{}}}",
            self.parts
                .iter()
                .map(part)
                .chain(scope)
                .collect::<Vec<_>>()
                .join(", ")
        )
    }
}
