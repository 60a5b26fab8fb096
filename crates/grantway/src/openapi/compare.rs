//! `grantway check --openapi`: where the rules and the document have drifted apart.

use grantway_config::Diagnostic;
use grantway_gateway::Config;
use grantway_policy::Endpoint;

use super::{Document, Operation, sample, segments};

pub fn compare(document: &Document, config: &Config) -> Vec<Diagnostic> {
    let policy = config.guard().policy();
    let has_route = |operation: &Operation, path: &str| {
        config.is_builtin_route(&sample(path))
            || policy.route(&operation.method, &sample(path)).is_ok()
    };
    // The rules may be written under the servers' base path, or leave that to `upstream`.
    let paths = |with_base: bool| -> Vec<_> {
        let path =
            |own: &Operation| format!("{}{}", if with_base { &own.base } else { "" }, own.path);
        document
            .operations
            .iter()
            .map(|operation| (operation, path(operation)))
            .collect()
    };
    let routed = |all: &Vec<(&Operation, String)>| {
        all.iter()
            .filter(|(operation, path)| has_route(operation, path))
            .count()
    };
    let operations = std::cmp::max_by_key(paths(false), paths(true), routed);
    let unread = document.unread.iter().map(|path| {
        Diagnostic::warning(format!(
            "the operations of `{path}` are not in the document itself"
        ))
    });
    let unrouted = operations
        .iter()
        .filter(|(operation, path)| !has_route(operation, path))
        .map(|(operation, path)| {
            Diagnostic::warning(format!(
                "the operation `{} {}` has no route",
                operation.method,
                path.escape_debug()
            ))
        });
    let is_reached = |endpoint: &Endpoint, (operation, path): &(&Operation, String)| {
        let target = sample(path);
        let taken = policy.route(&operation.method, &target);
        taken.is_ok_and(|routed| std::ptr::eq(routed.endpoint(), endpoint))
            || is_case_of(endpoint, &operation.method, path)
    };
    let unknown = policy
        .endpoints()
        .filter(|endpoint| !operations.iter().any(|each| is_reached(endpoint, each)))
        .map(|endpoint| {
            let method = endpoint
                .method()
                .map(|method| format!("{method} "))
                .unwrap_or_default();
            Diagnostic::warning(format!(
                "the route `{method}{}` has no operation",
                endpoint.route()
            ))
            .at(endpoint.span())
        });
    unread.chain(unrouted).chain(unknown).collect()
}

/// Whether the route singles out some of the operation's requests, as `/users/me` does of `/users/{id}`.
fn is_case_of(endpoint: &Endpoint, method: &str, path: &str) -> bool {
    let (own, wanted) = (segments(endpoint.route()), segments(path));
    let fits = |(own, wanted): (&Option<&str>, &Option<&str>)| {
        *own != Some("**") && (wanted.is_none() || own == wanted)
    };
    endpoint.method().is_none_or(|own| own == method)
        && own.len() == wanted.len()
        && own.iter().zip(&wanted).all(fits)
}
