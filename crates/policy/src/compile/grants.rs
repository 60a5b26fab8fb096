//! Compiles the grants of one route, method or rule.

use std::sync::Arc;

use grantway_config::{Diagnostic, Name, Span, Spanned, Table};

use crate::compile::syntax::Directives;
use crate::is_system;
use crate::routing::pattern::Pattern;
use crate::rules::grant::{Condition, Grant, GrantKind, RolePart, RoleTemplate, Rule};
use crate::rules::role;
use crate::rules::scope::ScopeTable;
use crate::rules::value::RequestValue;

/// Returns the grants in the order in which they are tried.
pub(crate) fn compile(
    written: &Directives,
    route: &Pattern,
    scopes: &mut ScopeTable,
) -> Result<Vec<Grant>, Diagnostic> {
    let mut grants = Vec::new();
    let mut add = |span, condition| grants.push(Grant { span, condition });
    let value = |value| RequestValue::compile(value, route).map(Arc::new);

    if let Some(public) = &written.public
        && public.value
    {
        add(public.entry, Condition::Public);
    }
    if let Some(anonymous) = &written.anonymous
        && anonymous.value
    {
        add(anonymous.entry, Condition::Anonymous);
    }
    if let Some(anyone) = &written.anyone
        && anyone.value
    {
        add(anyone.entry, Condition::Anyone);
    }

    if let Some(id) = &written.id {
        add(id.entry, Condition::Id(value(id)?));
    }
    if let Some(tenant) = &written.tenant {
        add(tenant.entry, Condition::Tenant(value(tenant)?));
    }

    if let Some(clients) = &written.client {
        require_entries("client", clients.entry, clients)?;
        add(clients.entry, Condition::Client(clients.to_vec()));
    }
    if let Some(roles) = &written.role {
        require_entries("role", roles.entry, roles)?;
        let templates = roles.iter().map(|role| compile_role(role, route));
        add(
            roles.entry,
            Condition::Role(templates.collect::<Result<_, _>>()?),
        );
    }
    if let Some(claims) = &written.claims {
        add(claims.entry, compile_claims(claims)?);
    }

    if let Some(owner) = &written.consent {
        add(owner.entry, Condition::Consent(value(owner)?));
    }

    if let Some(rules) = &written.rule {
        require_entries("rule", rules.entry, rules)?;
        for rule in rules.iter() {
            add(
                rule.entry,
                Condition::Rule(compile_rule(rule, route, scopes)?),
            );
        }
    }

    Ok(grants)
}

fn require_entries<T>(key: &str, span: Span, list: &[T]) -> Result<(), Diagnostic> {
    if list.is_empty() {
        return Err(Diagnostic::error(format!("`{key}` is empty"))
            .at(span)
            .help("fill it in, or remove the key"));
    }

    Ok(())
}

fn compile_rule(
    written: &Spanned<Directives>,
    route: &Pattern,
    scopes: &mut ScopeTable,
) -> Result<Rule, Diagnostic> {
    if let Some(public) = &written.public {
        return Err(Diagnostic::error("`public` cannot stand in a rule")
            .at(public.entry)
            .help("it looks at no credentials, so nothing else can be required with it"));
    }

    let grants = compile(written, route, scopes)?;
    if grants.is_empty() {
        return Err(Diagnostic::error("this rule has no grant in it")
            .at(written.entry)
            .help(
                "`scope` only limits; add a grant such as `role`, or `anyone: true` for every \
                 valid token",
            ));
    }

    let scope = match &written.scope {
        Some(scope) => Some(scopes.compile_limit(scope)?),
        None => None,
    };
    if let Some(limit) = &scope
        && let Some(anonymous) = grants.iter().find_map(Grant::find_anonymous)
    {
        return Err(anonymous_under_limit(anonymous, limit.span));
    }

    let (nested_rules, others): (Vec<_>, Vec<_>) = grants
        .into_iter()
        .partition(|grant| grant.kind() == GrantKind::Rule);

    let mut parts: Vec<_> = others.into_iter().map(|grant| vec![grant]).collect();
    if !nested_rules.is_empty() {
        parts.push(nested_rules);
    }

    Ok(Rule { parts, scope })
}

pub(crate) fn anonymous_under_limit(anonymous: &Grant, limit: Span) -> Diagnostic {
    Diagnostic::error("`anonymous` stands under a limit")
        .label(anonymous.span, "a caller without a token")
        .context(limit, "can never have this scope")
        .help(
            "`isolated: true` on the open route drops inherited limits; a `rule` keeps a scope \
             to one grant",
        )
}

fn compile_role(name: &Spanned<Name>, route: &Pattern) -> Result<RoleTemplate, Diagnostic> {
    role::check_name(name)?;
    if is_system(name) {
        return Err(Diagnostic::error("`system` roles cannot guard a route")
            .at(name.span)
            .help("they are kept for Grantway's own APIs: use a role of your own"));
    }

    let mut parts = Vec::new();
    let mut rest: &str = name;

    while let Some((text, after_brace)) = rest.split_once('{') {
        let Some((placeholder, after)) = after_brace.split_once('}') else {
            return Err(Diagnostic::error("this `{` is never closed")
                .at(name.span)
                .help("write `org:{org}:admin`"));
        };

        let value = RequestValue::placeholder(placeholder, route, name.span)?;
        parts.push(RolePart::Text(text.into()));
        parts.push(RolePart::Placeholder(value));
        rest = after;
    }

    if !parts.is_empty() {
        parts.push(RolePart::Text(rest.into()));
    }

    Ok(RoleTemplate {
        written: name.0.as_str().into(),
        parts,
    })
}

fn compile_claims(
    written: &Spanned<Table<Spanned<serde_json::Value>>>,
) -> Result<Condition, Diagnostic> {
    require_entries("claims", written.entry, &written.0)?;

    let mut claims = Vec::new();
    for (name, literal) in &written.0 {
        if literal.is_null() || literal.is_array() || literal.is_object() {
            let error = Diagnostic::error("a claim is compared with one text, number or boolean");
            return Err(error.at(literal.span).help(
                "reach a nested claim by JSON Pointer (`/address/country`); offer a choice with \
                 a list of rules",
            ));
        }

        claims.push((name.0.as_str().into(), literal.value.clone()));
    }

    Ok(Condition::Claims(claims))
}
