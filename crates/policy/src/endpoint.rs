//! One method of one route, with all that it inherits.

use std::sync::Arc;

use grantway_config::Span;

use crate::Action;
use crate::data::{Data, Types};
use crate::grant::Grant;
use crate::path::Separators;
use crate::pattern::Pattern;
use crate::scope::Limit;
use crate::value::Value;

/// The directives in force at some point of the file.
#[derive(Debug, Clone, Default)]
pub(crate) struct Rules {
    /// In the order in which they are tried.
    pub(crate) grants: Vec<Arc<Grant>>,
    pub(crate) limits: Vec<Arc<Limit>>,
    pub(crate) data: Option<Arc<Data>>,
    /// Whether the scope of `data` is a limit. `isolated` drops that, and keeps the type.
    pub(crate) data_limits: bool,
    pub(crate) action: Option<Action>,
    pub(crate) upstream: Option<usize>,
    pub(crate) allow_in_path: Separators,
}

impl Rules {
    /// Every value that these directives take from a request.
    pub(crate) fn values(&self) -> impl Iterator<Item = &Value> {
        let named_type = self.data.as_ref().and_then(|data| match &data.types {
            Types::Named(value) => Some(value),
            Types::Fixed(_) => None,
        });
        self.grants.iter().flat_map(|grant| grant.flatten()).filter_map(Grant::value).chain(named_type)
    }
}

#[derive(Debug)]
pub(crate) struct Route {
    pub(crate) span: Span,
    pub(crate) pattern: Pattern,
    pub(crate) endpoints: Vec<Endpoint>,
}

impl Route {
    pub(crate) fn endpoint(&self, method: &str) -> Option<&Endpoint> {
        let serving =
            |method| self.endpoints.iter().find(|endpoint| endpoint.method.is_none_or(|own| own == method));
        serving(method).or_else(|| serving("GET").filter(|_| method == "HEAD"))
    }

    pub(crate) fn methods(&self) -> Vec<String> {
        let own =
            self.endpoints.iter().filter_map(|endpoint| endpoint.method).filter(|method| *method != "HEAD");
        own.chain(self.endpoint("HEAD").map(|_| "HEAD")).map(String::from).collect()
    }
}

/// What a request is decided by.
#[derive(Debug)]
pub struct Endpoint {
    pub(crate) span: Span,
    pub(crate) route: Arc<str>,
    pub(crate) method: Option<&'static str>,
    pub(crate) rules: Rules,
    /// The query parameters that the directives read.
    pub(crate) parameters: Vec<Box<str>>,
}

impl Endpoint {
    /// Where its route or method key stands.
    pub fn span(&self) -> Span {
        self.span
    }

    /// The whole pattern, such as `/users/:user`.
    pub fn route(&self) -> &Arc<str> {
        &self.route
    }

    /// `None` where the route serves every method.
    pub fn method(&self) -> Option<&'static str> {
        self.method
    }

    /// `None` where it depends on the request's method.
    pub fn action(&self) -> Option<Action> {
        self.rules.action.or(self.method.map(Action::of_method))
    }

    /// A position in [`crate::Policy::upstreams`], if the route names its own.
    pub fn upstream(&self) -> Option<usize> {
        self.rules.upstream
    }

    /// Whether only a caller with a token can get in.
    pub fn needs_token(&self) -> bool {
        !self.rules.grants.is_empty()
            && self.rules.grants.iter().all(|grant| grant.find_anonymous().is_none())
    }

    /// The grants, of which any lets a caller in.
    pub fn grants(&self) -> Vec<String> {
        self.rules.grants.iter().map(ToString::to_string).collect()
    }

    /// The limits, which must all hold.
    pub fn limits(&self) -> Vec<String> {
        let describe = |limit: &Limit| format!("scope: {}", limit.describe(self.action()));
        let mut limits: Vec<_> = self.rules.limits.iter().map(|limit| describe(limit)).collect();
        match self.rules.data.as_ref().filter(|_| self.rules.data_limits).map(|data| &data.types) {
            Some(Types::Named(_)) => limits.push("the scope of the data's type".into()),
            Some(Types::Fixed(types)) => {
                let each: Option<Vec<_>> =
                    types.iter().map(|known| known.scope.as_ref().map(describe)).collect();
                limits.extend(each.map(|each| each.join(" or ")));
            }
            None => {}
        }
        limits
    }

    pub fn data(&self) -> Option<String> {
        self.rules.data.as_ref().map(ToString::to_string)
    }
}
