//! The way from a request to its endpoint.

use std::borrow::Cow;

use crate::compiled::Compiled;
use crate::endpoint::Route;
use crate::path::{Path, Separators};
use crate::pattern::RESERVED;
use crate::router::NearLiteral;
use crate::value::{query_value, spellings};
use crate::{Action, Code, Denial, Endpoint, Policy};

/// A request whose endpoint is known, and which waits for its caller.
#[derive(Debug)]
pub struct RoutedRequest<'a> {
    pub(crate) policy: &'a Policy,
    pub(crate) endpoint: &'a Endpoint,
    pub(crate) action: Action,
    pub(crate) path: Path<'a>,
    /// The values of the endpoint's query parameters, in its order.
    pub(crate) parameters: Vec<Option<Cow<'a, str>>>,
}

impl<'a> RoutedRequest<'a> {
    pub fn endpoint(&self) -> &'a Endpoint {
        self.endpoint
    }

    pub fn action(&self) -> Action {
        self.action
    }
}

impl Policy {
    /// Finds the endpoint that a request asks for. `target` is its path and query, as they came.
    pub fn route<'a>(&'a self, method: &str, target: &'a str) -> Result<RoutedRequest<'a>, Denial> {
        let invalid = |why| Denial::new(Code::InvalidRequest, why);
        let ambiguous = |why| Denial::new(Code::AmbiguousPath, why);
        // A backend that ignores case would run `delete` as DELETE after it was decided as a write.
        if method.is_empty() || method.bytes().any(|byte| byte.is_ascii_lowercase()) {
            return Err(invalid("the method is not in upper case"));
        }
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let path = path
            .strip_prefix('/')
            .ok_or_else(|| invalid("the path does not start with `/`"))?;
        let path = Path::parse(path).map_err(ambiguous)?;
        let route = self.find(method, &path).map_err(|NearLiteral| {
            ambiguous(
                "a segment of the path differs from a route's only in its spelling, such as letter case",
            )
        })?;
        let endpoint = route.and_then(|route| route.endpoint(method));
        let allowed = endpoint.map_or(Separators::default(), |endpoint| {
            endpoint.rules.allow_in_path
        });
        if let Some(why) = path.separators.beyond(allowed) {
            return Err(ambiguous(why));
        }
        let route =
            route.ok_or_else(|| Denial::new(Code::NoRoute, "no route matches this path"))?;
        let endpoint = endpoint.ok_or_else(|| Denial::method_not_allowed(route.methods()))?;
        if method == "POST" && spellings(query, "_method") > 0 {
            return Err(invalid(
                "the query parameter `_method` could change the method after the decision",
            ));
        }
        let parameters = endpoint
            .parameters
            .iter()
            .map(|name| query_value(query, name))
            .collect::<Result<_, _>>()?;
        let action = endpoint
            .rules
            .action
            .unwrap_or_else(|| Action::of_method(method));
        Ok(RoutedRequest {
            policy: self,
            endpoint,
            action,
            path,
            parameters,
        })
    }

    fn find(&self, method: &str, path: &Path) -> Result<Option<&Route>, NearLiteral> {
        if path.segments.first().is_some_and(|first| first == RESERVED) {
            return Ok(None);
        }
        let Compiled { router, routes, .. } = &self.compiled;
        let Some(route) = router
            .find(&path.segments)?
            .and_then(|found| routes.get(found))
        else {
            return Ok(None);
        };
        for reading in path.other_readings() {
            let other = router.find(&reading)?.and_then(|found| routes.get(found));
            let decides_alike = |other: &Route| {
                route
                    .endpoint(method)
                    .zip(other.endpoint(method))
                    .is_some_and(|(a, b)| a.rules.are_those_of(&b.rules))
            };
            if other.is_some_and(|other| {
                route.pattern.yields_to(&other.pattern) && !decides_alike(other)
            }) {
                return Err(NearLiteral);
            }
        }
        Ok(Some(route))
    }
}
