//! Warnings about rules that are valid, but likely not what was meant.

use std::collections::BTreeSet;
use std::sync::Arc;

use grantway_config::{Diagnostic, Diagnostics, Span, Table, nearest};

use crate::compile::syntax::{Directives, METHODS, Role};
use crate::covers;
use crate::routing::pattern::{Pattern, Segment};
use crate::routing::table::RouteTable;
use crate::rules::endpoint::Endpoint;
use crate::rules::grant::{Condition, Grant, GrantKind, Rule};

const ISOLATE: &str = "grants add up; `isolated: true` drops the inherited ones";

/// Checks the grants that one route or method adds to those that it inherits.
pub(crate) fn block(
    written: &Directives,
    added: &[Grant],
    inherited: &[Arc<Grant>],
    diagnostics: &mut Diagnostics,
) {
    let switches = [
        (GrantKind::Anonymous, &written.anonymous),
        (GrantKind::Anyone, &written.anyone),
    ];
    for (kind, switch) in switches {
        if let Some(switch) = switch
            && !switch.value
            && let Some(open) = inherited.iter().find(|grant| grant.kind() == kind)
        {
            diagnostics.push(
                Diagnostic::warning(format!("`{kind}: false` closes nothing"))
                    .at(switch.entry)
                    .context(open.span, "this still holds")
                    .help(ISOLATE),
            );
        }
    }

    let mut restrictive = added.iter().filter(|grant| !grant.is_open());
    let Some(first) = restrictive.next() else {
        return;
    };

    if let Some(open) = added.iter().find(|grant| grant.is_open()) {
        let help = "any one grant is enough: remove the one not meant";
        diagnostics.push(keeps_nobody_out(first, open).help(help));
    } else if let Some(open) = inherited.iter().find(|grant| grant.is_open()) {
        diagnostics.push(keeps_nobody_out(first, open).help(ISOLATE));
    } else if let Some(second) = restrictive.next()
        && !matches!(second.kind(), GrantKind::Consent | GrantKind::Rule)
    {
        diagnostics.push(each_is_enough(first, second));
    }
}

fn keeps_nobody_out(grant: &Grant, open: &Grant) -> Diagnostic {
    let who = match open.kind() {
        GrantKind::Anyone => "every valid token",
        _ => "callers without a token",
    };

    Diagnostic::warning(format!("`{}` keeps nobody out", grant.kind()))
        .at(grant.span)
        .context(open.span, format!("this already lets in {who}"))
}

fn each_is_enough(first: &Grant, second: &Grant) -> Diagnostic {
    let message = format!(
        "`{}` and `{}` each let a caller in alone",
        first.kind(),
        second.kind()
    );

    Diagnostic::warning(message)
        .label(first.span, "enough by itself")
        .label(second.span, "enough by itself")
        .help(format!(
            "to need both, write `rule: {{{first}, {second}}}`\n\
             if either will do, say so: `rule: [{{{first}}}, {{{second}}}]`"
        ))
}

pub(crate) fn endpoint(endpoint: &Endpoint, diagnostics: &mut Diagnostics) {
    let rules = &endpoint.rules;

    if let Some(consent) = rules.find_grant(GrantKind::Consent) {
        for grant in rules
            .grants
            .iter()
            .filter_map(|grant| owner_in_any_app(grant))
        {
            diagnostics.push(
                Diagnostic::warning("any app that holds the owner's token skips consent")
                    .label(grant.span, "this lets the owner in through every client")
                    .context(consent.span, "so their apps never need this")
                    .help(format!(
                        "name the owner's own app: `rule: {{{grant}, client: NAME}}`"
                    )),
            );
        }
    }

    if rules.grants.is_empty()
        && let Some(limit) = rules.limits.last()
    {
        diagnostics.push(
            Diagnostic::warning("this route lets nobody in")
                .at(endpoint.span)
                .context(limit.span, "a scope only limits")
                .help("add a grant: `anyone: true` admits every token that has the scope"),
        );
    }

    if let Some(grant) = rules.grants.first()
        && matches!(grant.kind(), GrantKind::Public | GrantKind::Anonymous)
        && endpoint.method.is_none()
        && endpoint.route.ends_with("**")
    {
        let message = "callers without a token may write and delete anything under this route";
        diagnostics.push(
            Diagnostic::warning(message)
                .at(endpoint.span)
                .context(grant.span, "this holds for every method")
                .help("name the methods that are open, as in `GET: {}`"),
        );
    }
}

/// An `id` or `tenant` that can let a caller in with neither `client` nor `consent` beside it.
fn owner_in_any_app(grant: &Grant) -> Option<&Grant> {
    match &grant.condition {
        Condition::Id(_) | Condition::Tenant(_) => Some(grant),
        Condition::Rule(rule) if !rule_restricts_app(rule) => {
            rule.grants().find_map(owner_in_any_app)
        }
        _ => None,
    }
}

fn rule_restricts_app(rule: &Rule) -> bool {
    let restricts_app = |grant: &Grant| match &grant.condition {
        Condition::Client(_) | Condition::Consent(_) => true,
        Condition::Rule(rule) => rule_restricts_app(rule),
        _ => false,
    };

    rule.parts
        .iter()
        .any(|alternatives| alternatives.iter().all(restricts_app))
}

/// A route that has nested routes, and no grant for everybody.
pub(crate) struct GuardedGroup {
    pub(crate) span: Span,
    pub(crate) router: usize,
    pub(crate) pattern: Pattern,
}

/// A group's directives guard only the routes that it lists. Its other paths may fall to an open
/// wildcard.
pub(crate) fn group(group: &GuardedGroup, table: &RouteTable, diagnostics: &mut Diagnostics) {
    /// A segment that equals no literal.
    const UNLISTED: &str = "\0";

    let pattern = &group.pattern;
    let mut probe = Vec::new();
    for segment in &pattern.segments {
        probe.push(match segment {
            Segment::Literal(literal) => literal.to_string(),
            Segment::Partial(template) => template.texts.filled_with(UNLISTED),
            Segment::Placeholder(_) | Segment::Rest => UNLISTED.into(),
        });
    }
    probe.push(UNLISTED.into());

    let Ok(Some(fallback)) = table.find(group.router, &probe) else {
        return;
    };
    let is_inside_group = fallback.pattern.segments.len() > pattern.segments.len();
    if is_inside_group {
        return;
    }

    let mut grants = fallback
        .endpoints
        .iter()
        .flat_map(|endpoint| &endpoint.rules.grants);
    if let Some(open) = grants.find(|grant| grant.is_open()) {
        let message = format!(
            "paths that `{pattern}` does not list fall to `{}`",
            fallback.pattern
        );
        diagnostics.push(
            Diagnostic::warning(message)
                .label(group.span, "this guards only its own routes")
                .context(open.span, "so this holds for the others")
                .help(format!("add `/**: {{}}` under `{pattern}`")),
        );
    }
}

/// A misspelt name in the `roles` table silently drops what the entry restricts.
pub(crate) fn role_table(roles: &Table<Role>, table: &RouteTable, diagnostics: &mut Diagnostics) {
    let required = required_roles(table);
    let is_listed = |role: &str| roles.0.iter().any(|(name, _)| name.0 == role);

    for (name, entry) in &roles.0 {
        let restricts = entry.only_for.is_some() || entry.clients.is_some();
        if !restricts || required.iter().any(|role| covers(name, role)) {
            continue;
        }

        let unlisted = required.iter().copied().filter(|role| !is_listed(role));
        if let Some(similar) = nearest(name, unlisted) {
            diagnostics.push(
                Diagnostic::warning(format!("no route asks for the role `{}`", name.value))
                    .at(name.span)
                    .help(format!(
                        "did you mean `{similar}`? As it is, that role has none of these \
                         restrictions"
                    )),
            );
        }
    }
}

/// The names in all `role` directives.
fn required_roles(table: &RouteTable) -> BTreeSet<&str> {
    let mut required = BTreeSet::new();

    for grant in table
        .endpoints()
        .flat_map(|endpoint| endpoint.rules.all_grants())
    {
        if let Condition::Role(roles) = &grant.condition {
            required.extend(roles.iter().map(|role| &*role.written));
        }
    }

    required
}

/// Help for an unknown key in a route that is not a misspelt directive.
pub(crate) fn misplaced_key(key: &str) -> Option<String> {
    let words: Vec<&str> = key
        .split([' ', ',', '|'])
        .filter(|word| !word.is_empty())
        .collect();

    match words.as_slice() {
        [method, path] if METHODS.contains(method) && path.starts_with('/') => Some(format!(
            "the method goes under its route: `{path}: {{ {method}: … }}`"
        )),
        [method, _, ..] if METHODS.contains(method) => {
            Some("each method takes a key of its own".into())
        }
        _ if key.contains('/') || key.starts_with(['*', ':']) => {
            Some(format!("a route starts with a slash: `/{key}`"))
        }
        _ => None,
    }
}
