//! Warnings about rules that are valid, but likely not what was meant.

use std::sync::Arc;

use grantway_config::{Diagnostic, Diagnostics, Table, nearest};

use crate::compiled::Compiled;
use crate::covers;
use crate::endpoint::Endpoint;
use crate::grant::{Grant, Test};
use crate::pattern::Segment;
use crate::syntax::{Directives, METHODS, Role};

/// Looks at the grants that one route or method adds to those that it inherits.
pub(crate) fn block(
    written: &Directives,
    own: &[Grant],
    inherited: &[Arc<Grant>],
    found: &mut Diagnostics,
) {
    let inherited_as = |key| {
        inherited
            .iter()
            .map(Arc::as_ref)
            .find(|grant| grant.key() == key)
    };
    let isolate = "grants add up; `isolated: true` drops the inherited ones";
    for (key, switch) in [
        ("anonymous", &written.anonymous),
        ("anyone", &written.anyone),
    ] {
        if let (Some(off), Some(on)) = (
            switch.as_ref().filter(|switch| !switch.value),
            inherited_as(key),
        ) {
            found.push(
                Diagnostic::warning(format!("`{key}: false` closes nothing"))
                    .at(off.entry)
                    .context(on.span, "this still holds")
                    .help(isolate),
            );
        }
    }
    let mut narrow = own.iter().filter(|grant| !grant.is_open());
    let Some(first) = narrow.next() else { return };
    let is_open = |grant: &&Grant| grant.is_open();
    let beside = own
        .iter()
        .find(is_open)
        .map(|open| (open, "any one grant is enough: remove the one not meant"));
    if let Some((open, help)) = beside.or(inherited
        .iter()
        .map(Arc::as_ref)
        .find(is_open)
        .map(|open| (open, isolate)))
    {
        let who = if open.key() == "anyone" {
            "every valid token"
        } else {
            "callers without a token"
        };
        found.push(
            Diagnostic::warning(format!("`{}` keeps nobody out", first.key()))
                .at(first.span)
                .context(open.span, format!("this already lets in {who}"))
                .help(help),
        );
    } else if let Some(second) = narrow
        .next()
        .filter(|second| !matches!(second.key(), "consent" | "rule"))
    {
        found.push(
            Diagnostic::warning(format!(
                "`{}` and `{}` each let a caller in alone",
                first.key(),
                second.key()
            ))
            .label(first.span, "enough by itself")
            .label(second.span, "enough by itself")
            .help(format!(
                "to need both, write `rule: {{{first}, {second}}}`\n\
                     if either will do, say so: `rule: [{{{first}}}, {{{second}}}]`"
            )),
        );
    }
}

pub(crate) fn endpoint(endpoint: &Endpoint, found: &mut Diagnostics) {
    if let Some(consent) = endpoint
        .rules
        .all_grants()
        .find(|grant| grant.key() == "consent")
    {
        for grant in endpoint
            .rules
            .grants
            .iter()
            .filter_map(|grant| owner_in_any_app(grant))
        {
            found.push(
                Diagnostic::warning("any app that holds the owner's token skips consent")
                    .label(grant.span, "this lets the owner in through every client")
                    .context(consent.span, "so their apps never need this")
                    .help(format!(
                        "name the owner's own app: `rule: {{{grant}, client: NAME}}`"
                    )),
            );
        }
    }
    match (endpoint.rules.grants.first(), endpoint.rules.limits.last()) {
        (None, Some(limit)) => found.push(
            Diagnostic::warning("this route lets nobody in")
                .at(endpoint.span)
                .context(limit.span, "a scope only limits")
                .help("add a grant: `anyone: true` admits every token that has the scope"),
        ),
        (Some(grant), _)
            if grant.key() == "anonymous"
                && endpoint.method.is_none()
                && endpoint.route.ends_with("**") =>
        {
            found.push(
                Diagnostic::warning(
                    "callers without a token may write and delete anything under this route",
                )
                .at(endpoint.span)
                .context(grant.span, "this holds for every method")
                .help("name the methods that are open, as in `GET: {}`"),
            );
        }
        _ => {}
    }
}

/// A group's directives guard only the routes that it lists. The rest of its paths may fall to an open wildcard.
pub(crate) fn groups(compiled: &Compiled, found: &mut Diagnostics) {
    for (span, pattern) in &compiled.guarded_groups {
        let unlisted = pattern.0.iter().map(|segment| {
            if let Segment::Literal(literal) = segment {
                literal
            } else {
                "\0"
            }
        });
        let reached = compiled
            .router
            .find(&unlisted.chain(["\0"]).collect::<Vec<_>>())
            .ok()
            .flatten();
        let outside = reached
            .and_then(|route| compiled.routes.get(route))
            .filter(|route| route.pattern.0.len() <= pattern.0.len());
        let grants = outside
            .into_iter()
            .flat_map(|route| &route.endpoints)
            .flat_map(|endpoint| &endpoint.rules.grants);
        if let Some((route, open)) = outside.zip(grants.into_iter().find(|grant| grant.is_open())) {
            found.push(
                Diagnostic::warning(format!(
                    "paths that `{pattern}` does not list fall to `{}`",
                    route.pattern
                ))
                .label(*span, "this guards only its own routes")
                .context(open.span, "so this holds for the others")
                .help(format!("add `/**: {{}}` under `{pattern}`")),
            );
        }
    }
}

/// A misspelt name in the `roles` table silently drops what the entry restricts.
pub(crate) fn role_table(table: &Table<Role>, compiled: &Compiled, found: &mut Diagnostics) {
    let endpoints = compiled.routes.iter().flat_map(|route| &route.endpoints);
    let roles = endpoints
        .flat_map(|endpoint| endpoint.rules.all_grants())
        .flat_map(|grant| match &grant.test {
            Test::Role(roles) => roles.as_slice(),
            _ => &[],
        });
    let used: std::collections::BTreeSet<&str> = roles.map(|role| &*role.written).collect();
    let unlisted = || {
        used.iter()
            .copied()
            .filter(|role| table.0.iter().all(|(name, _)| name.0 != *role))
    };
    for (name, _) in table
        .0
        .iter()
        .filter(|(_, role)| role.only_for.is_some() || role.clients.is_some())
    {
        if !used.iter().any(|role| covers(name, role))
            && let Some(near) = nearest(name, unlisted())
        {
            let unused =
                Diagnostic::warning(format!("no route asks for the role `{}`", name.value))
                    .at(name.span);
            found.push(unused.help(format!(
                "did you mean `{near}`? As it is, that role has none of these restrictions"
            )));
        }
    }
}

/// An `id` or `tenant` that can let a caller in with neither `client` nor `consent` beside it.
fn owner_in_any_app(grant: &Grant) -> Option<&Grant> {
    match &grant.test {
        Test::Id(_) | Test::Tenant(_) => Some(grant),
        Test::Rule(rule) if !rule.parts.iter().any(|any| any.iter().all(binds_the_app)) => {
            rule.parts.iter().flatten().find_map(owner_in_any_app)
        }
        _ => None,
    }
}

fn binds_the_app(grant: &Grant) -> bool {
    match &grant.test {
        Test::Rule(rule) => rule.parts.iter().any(|any| any.iter().all(binds_the_app)),
        other => matches!(other, Test::Client(_) | Test::Consent(_)),
    }
}

/// Help for an unknown key in a route that is no misspelt directive.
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
