//! Finds the endpoint that a request asks for.

use std::borrow::Cow;

use crate::routing::path::{Path, PathError, Separators};
use crate::routing::pattern::RESERVED;
use crate::routing::query;
use crate::routing::table::Route;
use crate::{Action, Code, Denial, Endpoint, Policy};

/// A request whose endpoint is known, and which has not been decided yet.
#[derive(Debug)]
pub struct RoutedRequest<'a> {
    pub(crate) policy: &'a Policy,
    pub(crate) endpoint: &'a Endpoint,
    pub(crate) action: Action,
    pub(crate) path: Path<'a>,
    /// The values of the endpoint's query parameters, in the endpoint's order.
    parameters: Vec<Option<Cow<'a, str>>>,
}

impl<'a> RoutedRequest<'a> {
    pub fn endpoint(&self) -> &'a Endpoint {
        self.endpoint
    }

    pub fn action(&self) -> Action {
        self.action
    }

    /// The value of a query parameter that one of the endpoint's directives reads.
    pub(crate) fn parameter(&self, name: &str) -> Option<&str> {
        let names = &self.endpoint.parameters;
        let index = names.iter().position(|known| **known == *name)?;
        self.parameters.get(index)?.as_deref()
    }
}

impl Policy {
    /// `target` is the request's path and query, as they came.
    pub fn route<'a>(&'a self, method: &str, target: &'a str) -> Result<RoutedRequest<'a>, Denial> {
        // A backend that ignores case would run `delete` as DELETE after it was decided as a write.
        if method.is_empty() || method.bytes().any(|byte| byte.is_ascii_lowercase()) {
            return Err(Denial::new(
                Code::InvalidRequest,
                "the method is not in upper case",
            ));
        }

        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let Some(path) = path.strip_prefix('/') else {
            return Err(Denial::new(
                Code::InvalidRequest,
                "the path does not start with `/`",
            ));
        };

        let path = Path::parse(path)?;
        let endpoint = self.find_endpoint(method, &path)?;

        if method == "POST" && query::count_spellings(query, "_method") > 0 {
            return Err(query::invalid_parameter(
                "_method",
                "could change the method after the decision",
            ));
        }

        let mut parameters = Vec::new();
        for name in &endpoint.parameters {
            parameters.push(query::single_value(query, name)?);
        }

        Ok(RoutedRequest {
            policy: self,
            endpoint,
            action: endpoint.action_of(method),
            path,
            parameters,
        })
    }

    fn find_endpoint(&self, method: &str, path: &Path) -> Result<&Endpoint, Denial> {
        let route = self.find_route(method, path)?;
        let endpoint = route.and_then(|route| route.endpoint(method));

        path.check_separators(match endpoint {
            Some(endpoint) => endpoint.rules.allow_in_path,
            None => Separators::default(),
        })?;

        match (route, endpoint) {
            (_, Some(endpoint)) => Ok(endpoint),
            (Some(route), None) => Err(Denial::method_not_allowed(route.methods())),
            (None, None) => Err(Denial::new(Code::NoRoute, "no route matches this path")),
        }
    }

    fn find_route(&self, method: &str, path: &Path) -> Result<Option<&Route>, PathError> {
        if path.segments.first().is_some_and(|first| first == RESERVED) {
            return Ok(None);
        }

        let Some(route) = self.table.find(&path.segments)? else {
            return Ok(None);
        };

        for reading in path.other_readings() {
            if let Some(other) = self.table.find(&reading)?
                && route.pattern.yields_to(&other.pattern)
                && !route.has_same_rules(other, method)
            {
                return Err(PathError::Spelling);
            }
        }

        Ok(Some(route))
    }
}
