//! One method of one route, with all that it inherits.

use std::sync::Arc;

use grantway_config::Span;

use crate::Action;
use crate::data::{Data, Types};
use crate::grant::Grant;
use crate::items::Items;
use crate::json::Pointers;
use crate::path::Separators;
use crate::pattern::Pattern;
use crate::scope::Limit;
use crate::value::{Place, Value};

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
    /// The inner `None` is `items: false`.
    pub(crate) items: Option<Option<Arc<Items>>>,
}

impl Rules {
    pub(crate) fn items(&self) -> Option<&Items> {
        self.items.as_ref()?.as_deref()
    }

    /// Whether both inherit all their directives from the same keys.
    pub(crate) fn are_those_of(&self, other: &Self) -> bool {
        let spans = |rules: &Self| {
            let (grants, limits) = (
                rules.grants.iter().map(|grant| grant.span),
                rules.limits.iter().map(|limit| limit.span),
            );
            grants
                .chain(limits)
                .chain(rules.data.iter().map(|data| data.span))
                .collect::<Vec<_>>()
        };
        let settings = |rules: &Self| {
            (
                rules.action,
                rules.upstream,
                rules.data_limits,
                rules.items().map(std::ptr::from_ref),
            )
        };
        spans(self) == spans(other) && settings(self) == settings(other)
    }

    /// Every grant, those inside rules too.
    pub(crate) fn all_grants(&self) -> impl Iterator<Item = &Grant> {
        self.grants.iter().flat_map(|grant| grant.flatten())
    }

    /// Every value that these directives take from a request.
    pub(crate) fn values(&self) -> impl Iterator<Item = &Value> {
        let named_type = self.data.as_ref().and_then(|data| match &data.types {
            Types::Named(value) => Some(value),
            Types::Fixed(_) => None,
        });
        self.all_grants()
            .filter_map(Grant::value)
            .map(Arc::as_ref)
            .chain(named_type)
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
        let serving = |method| {
            self.endpoints
                .iter()
                .find(|endpoint| endpoint.method.is_none_or(|own| own == method))
        };
        serving(method).or_else(|| serving("GET").filter(|_| method == "HEAD"))
    }

    pub(crate) fn methods(&self) -> Vec<String> {
        let own = self
            .endpoints
            .iter()
            .filter_map(|endpoint| endpoint.method)
            .filter(|method| *method != "HEAD");
        own.chain(self.endpoint("HEAD").map(|_| "HEAD"))
            .map(String::from)
            .collect()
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
    pub(crate) body_pointers: Pointers,
    pub(crate) item_pointers: Pointers,
    /// The values of its `id`, `tenant` and `consent` directives, which say whose data this is.
    pub(crate) owner_values: Vec<Arc<Value>>,
}

impl Endpoint {
    pub(crate) fn new(
        span: Span,
        route: Arc<str>,
        method: Option<&'static str>,
        rules: Rules,
    ) -> Self {
        let (mut parameters, mut in_body, mut in_item) = (Vec::new(), Vec::new(), Vec::new());
        for value in rules.values() {
            match &value.place {
                Place::Query(name) => parameters.push(name.clone()),
                Place::Body(pointer) => in_body.push(&**pointer),
                Place::Item(pointer) => in_item.push(&**pointer),
                Place::Segment { .. } => {}
            }
        }
        parameters.sort();
        parameters.dedup();
        in_item.extend(rules.items().and_then(|items| items.id.as_deref()));
        let (body_pointers, item_pointers) = (Pointers::new(in_body), Pointers::new(in_item));
        let owner_values = rules
            .all_grants()
            .filter_map(Grant::value)
            .cloned()
            .collect();
        Self {
            span,
            route,
            method,
            rules,
            parameters,
            body_pointers,
            item_pointers,
            owner_values,
        }
    }

    pub(crate) fn item_owners(&self) -> impl Iterator<Item = &Value> {
        self.owner_values
            .iter()
            .map(Arc::as_ref)
            .filter(|value| matches!(value.place, Place::Item(_)))
    }

    pub fn items(&self) -> Option<String> {
        self.rules.items().map(ToString::to_string)
    }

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
            && self
                .rules
                .grants
                .iter()
                .all(|grant| grant.find_anonymous().is_none())
    }

    /// The grants, of which any lets a caller in.
    pub fn grants(&self) -> Vec<String> {
        self.rules.grants.iter().map(ToString::to_string).collect()
    }

    /// The limits, which must all hold.
    pub fn limits(&self) -> Vec<String> {
        let describe = |limit: &Limit| format!("scope: {}", limit.describe(self.action()));
        let mut limits: Vec<_> = self
            .rules
            .limits
            .iter()
            .map(|limit| describe(limit))
            .collect();
        match self
            .rules
            .data
            .as_ref()
            .filter(|_| self.rules.data_limits)
            .map(|data| &data.types)
        {
            Some(Types::Named(_)) => limits.push("the scope of the data's type".into()),
            Some(Types::Fixed(types)) => {
                let each: Option<Vec<_>> = types
                    .iter()
                    .map(|known| known.scope.as_ref().map(describe))
                    .collect();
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
