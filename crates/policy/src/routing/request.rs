//! Finds the endpoint that a request asks for.

use std::borrow::Cow;

use crate::routing::hosts::OTHER_HOSTS;
use crate::routing::path::{Path, PathError, Separators, without_suffix};
use crate::routing::pattern::RESERVED;
use crate::routing::query;
use crate::routing::table::Route;
use crate::rules::part::MethodKind;
use crate::{Action, Code, Denial, Endpoint, KnownHead, Policy, RateLimit, RequestHead};

/// A request whose endpoint is known, and which has not been decided yet.
#[derive(Debug)]
pub struct RoutedRequest<'a> {
    pub(crate) policy: &'a Policy,
    pub(crate) endpoint: &'a Endpoint,
    pub(crate) action: Action,
    pub(crate) method: MethodKind,
    pub(crate) path: Path<'a>,
    /// As it came, without any token.
    pub(crate) query: Cow<'a, str>,
    query_tokens: Vec<Cow<'a, str>>,
    /// The host and the headers, as far as the rules use them.
    pub(crate) head: KnownHead,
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
        head: &dyn RequestHead,
    ) -> Result<Self, Denial> {
        let (rest_of_query, query_tokens) = query::take_tokens(query, endpoint)?;
        query::check_allowed(&rest_of_query, endpoint)?;

        let mut known_head = KnownHead::default();
        for name in &endpoint.headers {
            let value = head.header(name)?;
            known_head
                .headers
                .extend(value.map(|value| (name.to_string(), value)));
        }

        let mut parameters = Vec::new();
        for name in &endpoint.parameters {
            parameters.push(query::single_value(query, name)?);
        }

        Ok(Self {
            policy,
            endpoint,
            action: endpoint.action_of(method),
            method: MethodKind::of(method),
            path,
            query: rest_of_query,
            query_tokens,
            head: known_head,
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

    /// Whether its action is `read`, also without its suffix.
    pub fn only_reads(&self) -> bool {
        let mut readings = [self].into_iter().chain(&self.without_suffix);
        readings.all(|reading| reading.action == Action::Read)
    }

    /// The query as it came, without any token.
    pub fn query(&self) -> &str {
        &self.query
    }

    /// The values of the query parameters that `token_from` names.
    pub fn query_tokens(&self) -> &[Cow<'a, str>] {
        &self.query_tokens
    }

    /// The host that chose the routes. `None` unless the file has `hosts`.
    pub fn host(&self) -> Option<&str> {
        self.head.host.as_deref()
    }

    /// All that routing has read of the request's head, to route it again with.
    pub fn head(&self) -> KnownHead {
        let mut head = self.head.clone();
        for reading in &self.without_suffix {
            head.headers.extend_from_slice(&reading.head.headers);
        }
        head
    }

    /// The limits of its route, and of those that it reaches without its suffix.
    pub fn rate_limits(&self) -> Vec<&'a RateLimit> {
        let mut limits: Vec<&RateLimit> = Vec::new();

        for request in [self].into_iter().chain(&self.without_suffix) {
            if let Some(limit) = request.endpoint.rules.rate_limit.as_deref()
                && !limits.iter().any(|known| std::ptr::eq(*known, limit))
            {
                limits.push(limit);
            }
        }
        limits
    }

    /// The value of a query parameter that one of the endpoint's directives reads.
    pub(crate) fn parameter(&self, name: &str) -> Option<&str> {
        let names = &self.endpoint.parameters;
        let index = names.iter().position(|known| **known == *name)?;
        self.parameters.get(index)?.as_deref()
    }

    /// Rails and Django REST Framework serve `/users.json` by the action of `/users`. So a suffix
    /// must not take a request past a specific route to a wildcard.
    fn add_readings_without_suffix(
        &mut self,
        route: &Route,
        method: &str,
        head: &dyn RequestHead,
        query: &'a str,
    ) -> Result<(), Denial> {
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
            let router = self.endpoint.site.router;
            let other = table
                .find(router, &path.segments)
                .or_else(|_| table.find(router, &path.with_last_normalized()));
            let Some(other) = other.map_err(|_| PathError::Suffix)? else {
                continue;
            };
            if !route.pattern.yields_to(&other.pattern) || route.has_same_rules(other, method) {
                continue;
            }

            let endpoint = other.endpoint(method).ok_or(PathError::Suffix)?;
            if !self
                .endpoint
                .rules
                .handles_credentials_like(&endpoint.rules)
            {
                return Err(PathError::Suffix.into());
            }

            let reading = Self::new(self.policy, endpoint, method, path, query, head);
            self.without_suffix
                .push(reading.map_err(|_| PathError::Suffix)?);
        }

        Ok(())
    }
}

impl Policy {
    /// Routes a request that has no host and no headers.
    pub fn route<'a>(&'a self, method: &str, target: &'a str) -> Result<RoutedRequest<'a>, Denial> {
        self.route_with(method, target, &KnownHead::default())
    }

    /// `target` is the request's path and query, as they came.
    pub fn route_with<'a>(
        &'a self,
        method: &str,
        target: &'a str,
        head: &dyn RequestHead,
    ) -> Result<RoutedRequest<'a>, Denial> {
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
        let (host, router) = self.find_host(head)?;
        let (route, endpoint) = self.find_endpoint(router, method, &path)?;

        if method == "POST" && query::count_spellings(query, "_method") > 0 {
            return Err(query::invalid_parameter(
                "_method",
                "could change the method after the decision",
            ));
        }

        if method == "TRACE" && !endpoint.rules.upstream_headers().is_empty() {
            return Err(Denial::new(
                Code::Forbidden,
                "TRACE would show the caller this route's `upstream_headers`",
            ));
        }

        let mut request = RoutedRequest::new(self, endpoint, method, path, query, head)?;
        request.head.host = host;
        if raw_path.contains('.') || raw_path.contains('%') {
            request.add_readings_without_suffix(route, method, head, query)?;
        }

        Ok(request)
    }

    /// `None` if no route serves a GET of this path. A path that no caller may send is refused.
    pub(crate) fn find_get_endpoint(
        &self,
        path: &str,
        head: &dyn RequestHead,
    ) -> Result<Option<&Endpoint>, Denial> {
        let path = Path::parse(path.strip_prefix('/').unwrap_or(path))?;
        let (_, router) = self.find_host(head)?;

        match self.find_endpoint(router, "GET", &path) {
            Ok((_, endpoint)) => Ok(Some(endpoint)),
            Err(denial) if matches!(denial.code, Code::NoRoute | Code::MethodNotAllowed) => {
                Ok(None)
            }
            Err(denial) => Err(denial),
        }
    }

    /// The request's host, if the rules depend on it, and the index of its router.
    fn find_host(&self, head: &dyn RequestHead) -> Result<(Option<String>, usize), Denial> {
        if self.table.hosts.is_empty() {
            return Ok((None, OTHER_HOSTS));
        }

        let Some(host) = head.host()? else {
            let detail =
                "the rules depend on the host (`hosts`), and the request names no valid one";
            return Err(Denial::new(Code::InvalidRequest, detail));
        };
        let router = self.table.hosts.router_of(&host);
        Ok((Some(host), router))
    }

    fn find_endpoint(
        &self,
        router: usize,
        method: &str,
        path: &Path,
    ) -> Result<(&Route, &Endpoint), Denial> {
        let route = self.find_route(router, method, path)?;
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

    fn find_route(
        &self,
        router: usize,
        method: &str,
        path: &Path,
    ) -> Result<Option<&Route>, PathError> {
        if path.segments.first().is_some_and(|first| first == RESERVED) {
            return Ok(None);
        }

        let Some(route) = self.table.find(router, &path.segments)? else {
            return Ok(None);
        };

        for reading in path.other_readings() {
            if let Some(other) = self.table.find(router, &reading)?
                && route.pattern.yields_to(&other.pattern)
                && !route.has_same_rules(other, method)
            {
                return Err(PathError::Spelling);
            }
        }

        Ok(Some(route))
    }
}
