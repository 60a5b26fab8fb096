//! All the routes of a file, and the router that finds them.

use grantway_config::Span;

use crate::UpstreamSetting;
use crate::routing::hosts::Hosts;
use crate::routing::pattern::Pattern;
use crate::routing::router::{AmbiguousSpelling, Router};
use crate::rules::endpoint::Endpoint;

#[derive(Debug, Default)]
pub(crate) struct RouteTable {
    /// One for the top-level `routes`, and then one for each host.
    pub(crate) routers: Vec<Router>,
    pub(crate) hosts: Hosts,
    pub(crate) routes: Vec<Route>,
    pub(crate) upstreams: Vec<UpstreamSetting>,
}

impl RouteTable {
    /// The most specific route for these path segments.
    pub(crate) fn find(
        &self,
        router: usize,
        segments: &[impl AsRef<str>],
    ) -> Result<Option<&Route>, AmbiguousSpelling> {
        let Some(router) = self.routers.get(router) else {
            return Ok(None);
        };

        let index = router.find(segments)?;
        Ok(index.and_then(|index| self.routes.get(index)))
    }

    /// Every endpoint, in the order of the file.
    pub(crate) fn endpoints(&self) -> impl Iterator<Item = &Endpoint> {
        self.routes.iter().flat_map(|route| &route.endpoints)
    }
}

#[derive(Debug)]
pub(crate) struct Route {
    pub(crate) span: Span,
    pub(crate) pattern: Pattern,
    pub(crate) endpoints: Vec<Endpoint>,
}

impl Route {
    /// HEAD follows GET, unless it has a key of its own.
    pub(crate) fn endpoint(&self, method: &str) -> Option<&Endpoint> {
        let serves_method =
            |endpoint: &&Endpoint| endpoint.method.is_none_or(|served| served == method);

        match self.endpoints.iter().find(serves_method) {
            None if method == "HEAD" => self.endpoint("GET"),
            endpoint => endpoint,
        }
    }

    /// The methods for an `Allow` header.
    pub(crate) fn methods(&self) -> Vec<String> {
        let mut methods: Vec<String> = self
            .endpoints
            .iter()
            .filter_map(|endpoint| endpoint.method)
            .filter(|method| *method != "HEAD")
            .map(String::from)
            .collect();

        if self.endpoint("HEAD").is_some() {
            methods.push("HEAD".into());
        }

        methods
    }

    /// Whether both routes decide this method by the very same directives.
    pub(crate) fn has_same_rules(&self, other: &Self, method: &str) -> bool {
        match (self.endpoint(method), other.endpoint(method)) {
            (Some(ours), Some(theirs)) => ours.rules.has_same_source(&theirs.rules),
            _ => false,
        }
    }
}
