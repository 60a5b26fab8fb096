//! Finds the endpoint that a request asks for.

use std::borrow::Cow;

use crate::routing::path::{Path, PathError, Separators, without_suffix};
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
    /// As it came.
    pub(crate) query: &'a str,
    /// The values of the endpoint's query parameters, in the endpoint's order.
    parameters: Vec<Option<Cow<'a, str>>>,
    /// The request as a backend may read it that takes the path's suffix for a format. These must
    /// be allowed too.
    pub(crate) without_suffix: Vec<RoutedRequest<'a>>,
}

impl<'a> RoutedRequest<'a> {
    fn new(
        policy: &'a Policy,
        endpoint: &'a Endpoint,
        method: &str,
        path: Path<'a>,
        query: &'a str,
    ) -> Result<Self, Denial> {
        query::check_allowed(query, endpoint)?;

        let mut parameters = Vec::new();
        for name in &endpoint.parameters {
            parameters.push(query::single_value(query, name)?);
        }

        Ok(Self {
            policy,
            endpoint,
            action: endpoint.action_of(method),
            path,
            query,
            parameters,
            without_suffix: Vec::new(),
        })
    }

    pub fn endpoint(&self) -> &'a Endpoint {
        self.endpoint
    }

    pub fn action(&self) -> Action {
        self.action
    }

    /// The query, as it came.
    pub fn query(&self) -> &'a str {
        self.query
    }

    /// The value of a query parameter that one of the endpoint's directives reads.
    pub(crate) fn parameter(&self, name: &str) -> Option<&str> {
        let names = &self.endpoint.parameters;
        let index = names.iter().position(|known| **known == *name)?;
        self.parameters.get(index)?.as_deref()
    }

    /// Rails and Django REST Framework serve `/users.json` by the action of `/users`. So a suffix
    /// must not take a request past a specific route to a wildcard.
    fn add_readings_without_suffix(&mut self, route: &Route, method: &str) -> Result<(), Denial> {
        // A route that spells the suffix out is meant for it.
        if self.endpoint.rules.allow_suffix || route.pattern.ends_in_literal() {
            return Ok(());
        }

        let mut paths = without_suffix(&self.path.segments);
        for reading in self.path.other_readings() {
            paths.extend(without_suffix(&reading));
        }

        for path in paths {
            // A stem such as `Me` may only be someone's name, so it is decided and not refused.
            let table = &self.policy.table;
            let other = table
                .find(&path.segments)
                .or_else(|_| table.find(&path.with_last_normalized()));
            let Some(other) = other.map_err(|_| PathError::Suffix)? else {
                continue;
            };
            if !route.pattern.yields_to(&other.pattern) || route.has_same_rules(other, method) {
                continue;
            }

            let endpoint = other.endpoint(method).ok_or(PathError::Suffix)?;
            let reading = Self::new(self.policy, endpoint, method, path, self.query);
            self.without_suffix
                .push(reading.map_err(|_| PathError::Suffix)?);
        }

        Ok(())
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

        let (raw_path, query) = target.split_once('?').unwrap_or((target, ""));
        let Some(raw_path) = raw_path.strip_prefix('/') else {
            return Err(Denial::new(
                Code::InvalidRequest,
                "the path does not start with `/`",
            ));
        };

        let path = Path::parse(raw_path)?;
        let (route, endpoint) = self.find_endpoint(method, &path)?;

        if method == "POST" && query::count_spellings(query, "_method") > 0 {
            return Err(query::invalid_parameter(
                "_method",
                "could change the method after the decision",
            ));
        }

        let mut request = RoutedRequest::new(self, endpoint, method, path, query)?;
        if raw_path.contains(['.', '%']) {
            request.add_readings_without_suffix(route, method)?;
        }

        Ok(request)
    }

    fn find_endpoint(&self, method: &str, path: &Path) -> Result<(&Route, &Endpoint), Denial> {
        let route = self.find_route(method, path)?;
        let endpoint = route.and_then(|route| route.endpoint(method));

        path.check_separators(match endpoint {
            Some(endpoint) => endpoint.rules.allow_in_path,
            None => Separators::default(),
        })?;

        match (route, endpoint) {
            (Some(route), Some(endpoint)) => Ok((route, endpoint)),
            (Some(route), None) => Err(Denial::method_not_allowed(route.methods())),
            (None, _) => Err(Denial::new(Code::NoRoute, "no route matches this path")),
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
