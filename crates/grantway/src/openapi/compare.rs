//! `grantway check --openapi`: finds where the rules and the document have drifted apart.

use grantway_config::Diagnostic;
use grantway_gateway::Config;
use grantway_policy::{Endpoint, Policy};

use super::Document;
use super::path::{Segment, sample_path, segments};

/// One warning for each difference.
pub fn compare(document: &Document, config: &Config) -> Vec<Diagnostic> {
    let policy = config.guard().policy();
    let operations = operations_as_routed(document, config);
    let mut differences = Vec::new();

    for path in &document.unresolved_paths {
        let message = format!("the operations of `{path}` are not in the document itself");
        differences.push(Diagnostic::warning(message));
    }

    for operation in &operations {
        if !operation.has_route(config) {
            differences.push(Diagnostic::warning(format!(
                "the operation `{} {}` has no route",
                operation.method,
                operation.path.escape_debug()
            )));
        }
    }

    for endpoint in policy.endpoints() {
        if !operations.iter().any(|each| each.reaches(endpoint, policy)) {
            differences.push(route_without_operation(endpoint));
        }
    }

    differences
}

/// An operation, with the path template under which the gateway sees it.
struct GatewayOperation<'a> {
    method: &'a str,
    path: String,
}

/// The rules may include the servers' base path, or leave it to `upstream`.
///
/// This picks the reading under which more operations have a route.
fn operations_as_routed<'a>(document: &'a Document, config: &Config) -> Vec<GatewayOperation<'a>> {
    let mut with_base_path = Vec::new();
    let mut without_base_path = Vec::new();

    for operation in &document.operations {
        with_base_path.push(GatewayOperation {
            method: &operation.method,
            path: operation.full_path(),
        });
        without_base_path.push(GatewayOperation {
            method: &operation.method,
            path: operation.path.clone(),
        });
    }

    let count_routed = |operations: &[GatewayOperation]| {
        let routed = operations.iter().filter(|each| each.has_route(config));
        routed.count()
    };

    if count_routed(&with_base_path) >= count_routed(&without_base_path) {
        with_base_path
    } else {
        without_base_path
    }
}

impl GatewayOperation<'_> {
    fn has_route(&self, config: &Config) -> bool {
        let sample = sample_path(&self.path);
        let policy = config.guard().policy();

        config.is_built_in_route(&sample) || policy.route(self.method, &sample).is_ok()
    }

    /// Whether the endpoint handles any of this operation's requests.
    fn reaches(&self, endpoint: &Endpoint, policy: &Policy) -> bool {
        let sample = sample_path(&self.path);

        if let Ok(routed) = policy.route(self.method, &sample)
            && std::ptr::eq(routed.endpoint(), endpoint)
        {
            return true;
        }

        self.has_special_case(endpoint)
    }

    /// Whether the endpoint singles out some requests, as `/users/me` does for `/users/{id}`.
    fn has_special_case(&self, endpoint: &Endpoint) -> bool {
        if let Some(method) = endpoint.method()
            && method != self.method
        {
            return false;
        }

        let route = segments(endpoint.route());
        let template = segments(&self.path);
        if route.len() != template.len() || route.contains(&Segment::Literal("**")) {
            return false;
        }

        template.iter().zip(&route).all(|(in_template, in_route)| {
            *in_template == Segment::Parameter || in_template == in_route
        })
    }
}

fn route_without_operation(endpoint: &Endpoint) -> Diagnostic {
    let route = match endpoint.method() {
        Some(method) => format!("{method} {}", endpoint.route()),
        None => endpoint.route().to_string(),
    };

    Diagnostic::warning(format!("the route `{route}` has no operation")).at(endpoint.span())
}
