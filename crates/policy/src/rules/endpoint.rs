//! One method of one route, with all that it inherits.

use std::sync::Arc;

use grantway_config::{List, Name, Span, Spanned};

use crate::json::Pointers;
use crate::routing::path::Separators;
use crate::rules::data_type::{DataSetting, TypeSource};
use crate::rules::grant::{Grant, GrantKind};
use crate::rules::items::Items;
use crate::rules::owners_query::OwnersQuery;
use crate::rules::part::PartSetting;
use crate::rules::scope::ScopeLimit;
use crate::rules::value::{Location, RequestValue};
use crate::rules::yaml_list;
use crate::{Action, ForwardingSettings, RateLimit, StripPrefix, TokenSource, UpstreamHeader};

/// The directives in force at some point of the file.
#[derive(Debug, Clone, Default)]
pub(crate) struct Rules {
    /// In the order in which they are tried.
    pub(crate) grants: Vec<Arc<Grant>>,
    pub(crate) limits: Vec<Arc<ScopeLimit>>,
    pub(crate) data: Option<Arc<DataSetting>>,
    /// Whether the data type's scope is a limit. `isolated` drops that limit, and keeps the type.
    pub(crate) requires_data_scope: bool,
    pub(crate) resource: Option<Arc<PartSetting>>,
    pub(crate) period: Option<Arc<PartSetting>>,
    pub(crate) action: Option<Action>,
    pub(crate) upstream: Option<usize>,
    pub(crate) allow_in_path: Separators,
    /// Whether the backend takes a suffix such as `.json` for data, and not for a format.
    pub(crate) allow_suffix: bool,
    pub(crate) allow_in_query: Option<Arc<Spanned<List<Name>>>>,
    pub(crate) items: ItemsSetting,
    pub(crate) token_from: Option<Arc<[TokenSource]>>,
    pub(crate) rate_limit: Option<Arc<RateLimit>>,
    pub(crate) forwarding: Option<Arc<ForwardingSettings>>,
}

#[derive(Debug, Clone, Default)]
pub(crate) enum ItemsSetting {
    #[default]
    Unset,
    /// `items: false`
    Off,
    On(Arc<Items>),
}

impl Rules {
    pub(crate) fn items(&self) -> Option<&Items> {
        match &self.items {
            ItemsSetting::On(items) => Some(items),
            ItemsSetting::Unset | ItemsSetting::Off => None,
        }
    }

    pub(crate) fn owners_query(&self) -> Option<&OwnersQuery> {
        self.items()?.owners_query.as_ref()
    }

    /// The `data` setting, if its type's scope is a limit.
    pub(crate) fn data_limit(&self) -> Option<&DataSetting> {
        if self.requires_data_scope {
            self.data.as_deref()
        } else {
            None
        }
    }

    /// Whether both inherit all their directives from the same keys of the file.
    pub(crate) fn has_same_source(&self, other: &Self) -> bool {
        self.directive_spans().eq(other.directive_spans())
            && self.action == other.action
            && self.upstream == other.upstream
            && self.requires_data_scope == other.requires_data_scope
            && self.items().map(std::ptr::from_ref) == other.items().map(std::ptr::from_ref)
            && self.rate_limit.as_ref().map(Arc::as_ptr)
                == other.rate_limit.as_ref().map(Arc::as_ptr)
            && self.handles_credentials_like(other)
    }

    /// Whether both take a token from the same places, and set the same headers for the upstream.
    pub(crate) fn handles_credentials_like(&self, other: &Self) -> bool {
        let header_spans = |rules: &Self| {
            Vec::from_iter(rules.upstream_headers().iter().map(|header| header.span))
        };

        self.token_from.as_deref().unwrap_or_default()
            == other.token_from.as_deref().unwrap_or_default()
            && header_spans(self) == header_spans(other)
    }

    fn directive_spans(&self) -> impl Iterator<Item = Span> {
        let grants = self.grants.iter().map(|grant| grant.span);
        let limits = self.limits.iter().map(|limit| limit.span);
        let data = self.data.iter().map(|data| data.span);
        let query = self.allow_in_query.iter().map(|allowed| allowed.span);
        let parts = self.part_settings().map(|setting| setting.span);
        grants.chain(limits).chain(data).chain(query).chain(parts)
    }

    /// The `public` grant, which is then the only one.
    pub(crate) fn public(&self) -> Option<&Grant> {
        let first = self.grants.first()?;
        (first.kind() == GrantKind::Public).then_some(first)
    }

    pub(crate) fn upstream_headers(&self) -> &[UpstreamHeader] {
        self.forwarding
            .as_ref()
            .map_or(&[], |settings| &settings.headers)
    }

    /// Every grant, including those inside rules.
    pub(crate) fn all_grants(&self) -> impl Iterator<Item = &Grant> {
        self.grants.iter().flat_map(|grant| grant.flatten())
    }

    /// The first grant of this kind, also inside a rule.
    pub(crate) fn find_grant(&self, kind: GrantKind) -> Option<&Grant> {
        self.all_grants().find(|grant| grant.kind() == kind)
    }

    /// Every value that these directives take from a request.
    pub(crate) fn values(&self) -> impl Iterator<Item = &RequestValue> {
        let owners = self.all_grants().filter_map(Grant::owner_value);
        let data_type = self.data.as_deref().and_then(DataSetting::value);
        let parts = self.part_settings().flat_map(|setting| &setting.values);
        owners.map(Arc::as_ref).chain(data_type).chain(parts)
    }
}

/// The top-level `routes`, or those of one entry of `hosts`.
#[derive(Debug, Clone, Default)]
pub(crate) struct Site {
    pub(crate) host: Option<Arc<str>>,
    /// An index into the table's routers.
    pub(crate) router: usize,
}

/// What a request is decided by.
#[derive(Debug)]
pub struct Endpoint {
    pub(crate) span: Span,
    pub(crate) site: Site,
    pub(crate) route: Arc<str>,
    pub(crate) method: Option<&'static str>,
    pub(crate) rules: Rules,
    /// The query parameters that the directives read.
    pub(crate) parameters: Vec<Box<str>>,
    /// The headers that the directives read.
    pub(crate) headers: Vec<Box<str>>,
    pub(crate) body_pointers: Pointers,
    pub(crate) item_pointers: Pointers,
    /// The values of its `id`, `tenant` and `consent` directives, which say whose data this is.
    pub(crate) owner_values: Vec<Arc<RequestValue>>,
}

impl Endpoint {
    pub(crate) fn new(
        span: Span,
        site: Site,
        route: Arc<str>,
        method: Option<&'static str>,
        rules: Rules,
    ) -> Self {
        let mut parameters = Vec::new();
        let mut headers = Vec::new();
        let mut body_pointers = Pointers::default();
        let mut item_pointers = Pointers::default();

        for value in rules.values() {
            match &value.location {
                Location::Query(name) => parameters.push(name.clone()),
                Location::Header(name) => headers.push(name.clone()),
                Location::Body(pointer) => _ = body_pointers.add(pointer),
                Location::Item(pointer) => _ = item_pointers.add(pointer),
                Location::Segment { .. } => {}
            }
        }
        parameters.sort();
        parameters.dedup();
        headers.sort();
        headers.dedup();

        if let Some(items) = rules.items()
            && let Some(id) = &items.id
        {
            item_pointers.add(id);
        }

        let owner_values = rules
            .all_grants()
            .filter_map(Grant::owner_value)
            .cloned()
            .collect();

        Self {
            span,
            site,
            route,
            method,
            rules,
            parameters,
            headers,
            body_pointers,
            item_pointers,
            owner_values,
        }
    }

    /// The owner values that are read from each item.
    pub(crate) fn item_owners(&self) -> impl Iterator<Item = &RequestValue> {
        self.owner_values
            .iter()
            .map(Arc::as_ref)
            .filter(|value| value.item_pointer().is_some())
    }

    pub(crate) fn action_of(&self, method: &str) -> Action {
        self.rules
            .action
            .unwrap_or_else(|| Action::of_method(method))
    }

    /// Where its route or method key is in the file.
    pub fn span(&self) -> Span {
        self.span
    }

    /// The whole pattern, such as `/users/:user`.
    pub fn route(&self) -> &Arc<str> {
        &self.route
    }

    /// The name under `hosts` that it stands under, if any.
    pub fn host(&self) -> Option<&str> {
        self.site.host.as_deref()
    }

    /// Whether credentials are not looked at.
    pub fn is_public(&self) -> bool {
        self.rules.public().is_some()
    }

    /// Where a token may come from beside `Authorization`.
    pub fn token_sources(&self) -> &[TokenSource] {
        match &self.rules.token_from {
            Some(sources) if !self.is_public() => sources,
            _ => &[],
        }
    }

    /// `None` if it has none but the defaults.
    pub fn forwarding(&self) -> Option<&Arc<ForwardingSettings>> {
        self.rules.forwarding.as_ref()
    }

    pub fn stripped_prefix(&self) -> Option<&StripPrefix> {
        self.forwarding()?.strip_prefix.as_ref()
    }

    pub fn rate_limit(&self) -> Option<&RateLimit> {
        self.rules.rate_limit.as_deref()
    }

    /// `None` where the route serves every method.
    pub fn method(&self) -> Option<&'static str> {
        self.method
    }

    /// `None` where it depends on the request's method.
    pub fn action(&self) -> Option<Action> {
        self.rules.action.or(self.method.map(Action::of_method))
    }

    /// An index into [`crate::Policy::upstreams`], if the route names its own.
    pub fn upstream(&self) -> Option<usize> {
        self.rules.upstream
    }

    /// Whether only a caller with a token can get in.
    pub fn needs_token(&self) -> bool {
        let is_open = self.is_public() || self.rules.find_grant(GrantKind::Anonymous).is_some();
        !self.rules.grants.is_empty() && !is_open
    }

    /// Describes the grants, of which any lets a caller in.
    pub fn grants(&self) -> Vec<String> {
        self.rules.grants.iter().map(ToString::to_string).collect()
    }

    /// Describes the limits, which must all hold.
    pub fn limits(&self) -> Vec<String> {
        let mut limits = Vec::new();

        for limit in &self.rules.limits {
            limits.push(limit.describe(self.action()));
        }
        if let Some(limit) = self.describe_data_limit() {
            limits.push(limit);
        }

        limits
    }

    /// `None` also where one of the types needs no scope, since that type will do.
    fn describe_data_limit(&self) -> Option<String> {
        let TypeSource::Fixed(types) = &self.rules.data_limit()?.source else {
            return Some("the scope of the data's type".into());
        };

        let mut alternatives = Vec::new();
        for data_type in types {
            alternatives.push(data_type.scope.as_ref()?.describe(self.action()));
        }

        Some(alternatives.join(" or "))
    }

    /// Describes the `data` setting.
    pub fn data(&self) -> Option<String> {
        self.rules.data.as_ref().map(ToString::to_string)
    }

    /// Describes the `resource` setting.
    pub fn resource(&self) -> Option<String> {
        self.rules.resource.as_ref().map(ToString::to_string)
    }

    /// Describes the `period` setting.
    pub fn period(&self) -> Option<String> {
        self.rules.period.as_ref().map(ToString::to_string)
    }

    /// Whether `allow_in_query` says which parameters a caller may send.
    pub fn restricts_query(&self) -> bool {
        self.rules.allow_in_query.is_some()
    }

    /// Describes the `allow_in_query` setting.
    pub fn allow_in_query(&self) -> Option<String> {
        let allowed = self.rules.allow_in_query.as_ref()?;
        Some(yaml_list(allowed.iter()))
    }

    /// Describes the `items` setting.
    pub fn items(&self) -> Option<String> {
        self.rules.items().map(ToString::to_string)
    }
}
