//! Warnings about rules that are valid, but likely not what was meant.

use std::sync::Arc;

use grantway_config::{Diagnostic, Diagnostics};

use crate::endpoint::Endpoint;
use crate::grant::{Grant, Test};
use crate::syntax::{Directives, METHODS};

/// Looks at the grants that one route or method adds to those that it inherits.
pub(crate) fn block(written: &Directives, own: &[Grant], inherited: &[Arc<Grant>], found: &mut Diagnostics) {
    let inherited_as = |key| inherited.iter().map(Arc::as_ref).find(|grant| grant.key() == key);
    let isolate = "grants add up; `isolated: true` drops the inherited ones";
    for (key, switch) in [("anonymous", &written.anonymous), ("anyone", &written.anyone)] {
        if let (Some(off), Some(on)) = (switch.as_ref().filter(|switch| !switch.value), inherited_as(key)) {
            found.push(
                Diagnostic::warning(format!("`{key}: false` closes nothing"))
                    .at(off.entry)
                    .context(on.span, "this still holds")
                    .help(isolate),
            );
        }
    }
    let mut narrow = own.iter().filter(|grant| !matches!(grant.test, Test::Anonymous | Test::Anyone));
    let Some(first) = narrow.next() else { return };
    let is_open = |grant: &&Grant| matches!(grant.test, Test::Anonymous | Test::Anyone);
    let beside =
        own.iter().find(is_open).map(|open| (open, "any one grant is enough: remove the one not meant"));
    if let Some((open, help)) =
        beside.or(inherited.iter().map(Arc::as_ref).find(is_open).map(|open| (open, isolate)))
    {
        let who = if open.key() == "anyone" { "every valid token" } else { "callers without a token" };
        found.push(
            Diagnostic::warning(format!("`{}` keeps nobody out", first.key()))
                .at(first.span)
                .context(open.span, format!("this already lets in {who}"))
                .help(help),
        );
    } else if let Some(second) = narrow.next().filter(|second| second.key() != "rule") {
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
    match (endpoint.rules.grants.first(), endpoint.rules.limits.last()) {
        (None, Some(limit)) => found.push(
            Diagnostic::warning("this route lets nobody in")
                .at(endpoint.span)
                .context(limit.span, "a scope only limits")
                .help("add a grant: `anyone: true` admits every token that has the scope"),
        ),
        (Some(grant), _)
            if grant.key() == "anonymous" && endpoint.method.is_none() && endpoint.route.ends_with("**") =>
        {
            found.push(
                Diagnostic::warning("callers without a token may write and delete anything under this route")
                    .at(endpoint.span)
                    .context(grant.span, "this holds for every method")
                    .help("name the methods that are open, as in `GET: {}`"),
            );
        }
        _ => {}
    }
}

/// Help for an unknown key in a route that is no misspelt directive.
pub(crate) fn misplaced_key(key: &str) -> Option<String> {
    let words: Vec<&str> = key.split([' ', ',', '|']).filter(|word| !word.is_empty()).collect();
    match words.as_slice() {
        [method, path] if METHODS.contains(method) && path.starts_with('/') => {
            Some(format!("the method goes under its route: `{path}: {{ {method}: … }}`"))
        }
        [method, _, ..] if METHODS.contains(method) => Some("each method takes a key of its own".into()),
        _ if key.contains('/') || key.starts_with(['*', ':']) => {
            Some(format!("a route starts with a slash: `/{key}`"))
        }
        _ => None,
    }
}
