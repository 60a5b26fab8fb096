//! The rules as they are written. The doc comments here are the JSON Schema's descriptions.

use std::borrow::Cow;
use std::num::NonZeroU32;

use grantway_config::{List, Name, PlainOr, Spanned, Table, Time};
use schemars::{JsonSchema, SchemaGenerator, json_schema};
use serde::Deserialize;

use crate::Action;

pub(crate) const METHODS: &[&str] = &[
    "GET",
    "HEAD",
    "POST",
    "PUT",
    "PATCH",
    "DELETE",
    "OPTIONS",
    "QUERY",
    "TRACE",
    "SEARCH",
    "REPORT",
    "PROPFIND",
    "PROPPATCH",
    "MKCOL",
    "COPY",
    "MOVE",
    "LOCK",
    "UNLOCK",
    "PURGE",
];

type Key<T> = Option<Spanned<T>>;

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Tables {
    /// What an owner can share, and the scopes that each kind of data needs.
    pub data_types: Table<DataType>,
    /// Scopes that also stand for other scopes.
    pub scopes: Table<List<Spanned<Name>>>,
    /// Who can hold a role, and what it also stands for.
    pub roles: Table<Role>,
    /// Subjects who hold the role `system`, which guards Grantway's own APIs.
    pub admins: List<Name>,
    pub owners: Owners,
    /// The catalogue of permissions that user roles are made of. A more general role never
    /// meets one.
    pub permissions: List<Spanned<Permission>>,
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Permission {
    /// What assignments store. It can never be used again for another permission.
    pub id: u32,
    /// Its name in tokens and `role` directives. It may be renamed.
    pub claim: Name,
    /// The day on which it was introduced, such as 2023-03-07.
    pub since: Name,
    /// The kinds of tenant that it applies to.
    pub kinds: List<Name>,
}

impl Permission {
    pub fn is_for(&self, kind: Option<&str>) -> bool {
        self.kinds.iter().any(|own| kind == Some(own))
    }
}

/// Who owns data, and what it takes to decide about it.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Owners {
    /// Whether owners are people or organizations. Default: subject.
    pub by: OwnersBy,
    /// The scope that a user's token needs to act as owner. Default: `owner.consent:manage`.
    pub scope: Option<Spanned<Name>>,
    /// A role that it needs too.
    pub role: Option<Name>,
    /// The only clients through which owners act.
    pub clients: Option<List<Name>>,
    /// The page where an owner decides on a request. `{id}` stands for the request's id.
    pub approval_url: Option<Name>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum OwnersBy {
    #[default]
    Subject,
    Tenant,
}

pub(crate) type Translated = PlainOr<String, Table<String>>;

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct DataType {
    /// What owners know this data as: a text, or one for each language, as in `{ en: Milk, fr: Lait }`.
    pub title: Key<Translated>,
    /// What the data holds, for an owner who decides on it. It may be by language too.
    pub description: Key<Translated>,
    /// The name that this type had before. Stored consents and requests are renamed.
    pub was: Option<Spanned<Name>>,
    /// The scope that a token needs for this data.
    pub scope: Key<Scope>,
    /// Other names that this type goes by in data.
    pub covers: List<Name>,
    /// The JSON Schema of this data, for catalogues: a file, or the schema itself.
    pub schema: Key<serde_json::Value>,
    pub resources: Option<Resources>,
}

/// Where the upstream lists the things that an owner can share one by one, such as meters.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Resources {
    /// What owners call them, in the plural. It may be by language.
    pub title: Spanned<Translated>,
    /// The path to GET, in which `{owner}` stands for the owner's id. It may have a query.
    pub list: Spanned<String>,
    /// A JSON Pointer to the list in the response. Default: the whole response.
    #[serde(default)]
    pub items: Key<String>,
    /// A JSON Pointer to each one's id, as the routes' `resource` finds it.
    pub id: Spanned<String>,
    /// A JSON Pointer to each one's name. Default: its id is shown.
    #[serde(default)]
    pub name: Key<String>,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Role {
    /// No other kind of account meets this role.
    #[serde(rename = "for")]
    pub only_for: Key<Accounts>,
    /// The role counts only in these clients' tokens.
    pub clients: Option<List<Name>>,
    /// Scopes that holders need not have in their token, or `all`.
    pub scopes: List<Spanned<Name>>,
    /// Roles that holders have too.
    pub includes: List<Spanned<Name>>,
    /// Roles that cannot be assigned together with this one.
    pub excludes: List<Spanned<Name>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Accounts {
    Users,
    Services,
}

/// Grants and the `scope` limit. On a route any one grant will do; in a `rule` all must hold.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Directives {
    /// Lets in every request, and does not look at its credentials. Nested routes do not inherit it.
    pub public: Key<bool>,
    /// Lets in requests that have no credentials at all.
    pub anonymous: Key<bool>,
    /// Lets in every valid token.
    pub anyone: Key<bool>,
    /// Lets in the caller whose subject equals this value.
    pub id: Key<Value>,
    /// Lets in callers of the tenant that equals this value.
    pub tenant: Key<Value>,
    /// Lets in tokens that were issued to one of these clients.
    pub client: Key<List<Name>>,
    /// Lets in holders of one of these roles, or of a more general one.
    pub role: Key<List<Spanned<Name>>>,
    /// Lets in tokens in which each claim equals or contains the value.
    pub claims: Key<Table<Spanned<serde_json::Value>>>,
    /// Lets in callers with whom this owner shares the route's `data`, for this action.
    pub consent: Key<Value>,
    /// Lets in callers for whom all the directives inside hold. Of a list, any rule will do.
    pub rule: Key<List<Spanned<Directives>>>,
    /// The token must have this scope, or one of a list. It never lets anyone in by itself.
    pub scope: Key<Scope>,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Settings {
    /// Drops the inherited grants and limits.
    pub isolated: bool,
    /// The data type behind this route. Of a list, any will do.
    pub data: Key<PlainOr<List<Spanned<Name>>, Lookup>>,
    /// The resource that a request or an item is about, for consents to only some resources.
    pub resource: Key<Value>,
    /// The time of the data, for consents to only a period.
    pub period: Key<Period>,
    /// What this method does to the data, where its name misleads.
    pub action: Key<Action>,
    /// Another backend for this route, or several addresses of one.
    pub upstream: Key<List<Spanned<String>>>,
    /// The start of the route, which is taken off the path that the upstream gets.
    pub strip_prefix: Key<String>,
    /// Headers to set for the upstream, each to a text or a claim. A client's own are removed.
    pub upstream_headers: Option<Table<Spanned<PlainOr<String, FromClaim>>>>,
    /// Other timeouts for this route's upstream.
    pub timeouts: Key<RouteTimeouts>,
    /// Where a token may come from beside `Authorization`.
    pub token_from: Option<List<Spanned<PlainOr<TokenProtocol, TokenPlace>>>>,
    /// How many requests each node lets through, as in `100/min`. `false` drops an inherited limit.
    #[schemars(schema_with = "rate_limit_schema")]
    pub rate_limit: Key<PlainOr<String, RateLimit>>,
    /// Characters that the backend takes for data in a segment: `/` (as `%2F`), `;`, and `.`
    /// before a suffix such as `.json`.
    pub allow_in_path: Option<List<Separator>>,
    /// The only query parameters that a caller may send, beside those that the rules read.
    pub allow_in_query: Key<List<Name>>,
    /// Decides for each item of the JSON response or request. `false` drops an inherited one.
    pub items: Key<PlainOr<bool, Items>>,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Period {
    /// A JSON Pointer to the time of each of the route's `items`.
    pub item: Key<String>,
    /// The start of the period that a request asks for.
    pub from: Key<Value>,
    /// Its end, which is taken as inclusive.
    pub until: Key<Value>,
    /// The one form of a time that the upstream reads rightly. Default: any, the same for both ends.
    pub format: Option<TimeFormat>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum TimeFormat {
    /// As in `2025-01-31`.
    Date,
    /// RFC 3339 with `T` and `Z`, as in `2025-01-31T12:00:00Z`.
    Utc,
    /// RFC 3339 with any offset.
    Rfc3339,
    /// Since 1970.
    Seconds,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct FromClaim {
    /// A claim's name or a JSON Pointer. If the token lacks it, the header is left out.
    pub claim: Name,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct RouteTimeouts {
    /// For a connection to the upstream.
    pub connect: Option<Time>,
    /// For the next byte of a request, a response or a WebSocket.
    pub idle: Option<Time>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum TokenProtocol {
    /// `Sec-WebSocket-Protocol: bearer, TOKEN`
    Subprotocol,
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct TokenPlace {
    /// A cookie's name. Except on a read, the request's `Origin` must then be a known one.
    pub cookie: Option<Name>,
    /// A query parameter's name. It is taken off the query.
    pub query: Option<Name>,
    /// A header's name.
    pub header: Option<Spanned<Name>>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct RateLimit {
    /// As in `10/s`, `100/min`, `1000/h` or `5000/day`.
    pub rate: String,
    /// Whose requests are counted together. Default: client.
    #[serde(default)]
    pub per: CountedPer,
    /// How many requests may come at once. Default: the number in `rate`.
    #[serde(default)]
    pub burst: Option<NonZeroU32>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum CountedPer {
    #[default]
    Client,
    Subject,
    Consent,
}

fn rate_limit_schema(generator: &mut SchemaGenerator) -> schemars::Schema {
    let long_form = generator.subschema_for::<RateLimit>();
    json_schema!({ "anyOf": [{ "type": "string" }, { "const": false }, long_form] })
}

#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Items {
    /// JSON Pointers to the response's lists or single items. Each that is present is decided.
    pub response: List<Spanned<String>>,
    /// JSON Pointers to the request's lists. Each that is present is decided.
    pub body: List<Spanned<String>>,
    /// A JSON Pointer to an item's id, which the access log records.
    pub id: Key<String>,
    /// An item with no owner takes that of a kept item which refers to its id.
    pub linked: Key<bool>,
    /// JSON Pointers to the members beside the items that are passed on. All others are dropped.
    pub keep: Key<List<Spanned<String>>>,
    /// The query parameter that tells the upstream whose rows to return, joined by commas.
    pub owners_query: Key<PlainOr<Name, OwnersQuery>>,
}

/// The query parameter that tells the upstream whose rows to return.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct OwnersQuery {
    pub name: Name,
    /// The value, with `{}` for the owners joined by commas, as in `in.({})`.
    #[serde(default)]
    pub format: Key<String>,
    /// Gives the parameter once for each owner.
    #[serde(default)]
    pub repeat: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
pub(crate) enum Separator {
    #[serde(rename = "/")]
    Slash,
    #[serde(rename = ";")]
    Semicolon,
    #[serde(rename = ".")]
    Dot,
}

pub(crate) type Scope = PlainOr<List<Spanned<Name>>, ScopeByAction>;

/// The scope for each action. An action that is left out is refused.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ScopeByAction {
    pub read: List<Spanned<Name>>,
    pub write: List<Spanned<Name>>,
    pub delete: List<Spanned<Name>>,
}

/// A path placeholder's name, or where else to look.
pub(crate) type Value = PlainOr<Name, Lookup>;

/// Where in the request a value stands.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Lookup {
    /// The name of a query parameter.
    pub query: Option<Name>,
    /// The name of a header, such as one of gRPC's metadata.
    pub header: Option<Spanned<Name>>,
    /// A JSON Pointer into the request's body.
    pub body: Key<String>,
    /// A JSON Pointer into each of the route's `items`.
    pub item: Key<String>,
    /// A regular expression that must match the whole value. Its first group is taken.
    #[serde(rename = "match")]
    pub pattern: Key<String>,
}

/// The JSON Schema of the rules' part of the file.
#[derive(JsonSchema)]
#[expect(dead_code, reason = "only describes the file")]
pub struct Schema {
    #[serde(flatten)]
    tables: Tables,
    /// Who may do what. Keys that start with `/` are routes.
    routes: Option<Route>,
    /// Another name for `routes`.
    exposition: Option<Route>,
    /// Other routes for certain hosts. A name may start with `*.`.
    hosts: Option<Table<Host>>,
}

#[derive(JsonSchema)]
#[serde(deny_unknown_fields)]
#[expect(dead_code, reason = "only describes the file")]
struct Host {
    /// The backend for this host's routes. Default: the top-level `upstream`.
    upstream: Option<List<String>>,
    routes: Route,
}

/// The keys of a host beside its `routes`.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct HostSettings {
    pub upstream: Key<List<Spanned<String>>>,
}

struct Route;

impl JsonSchema for Route {
    fn schema_name() -> Cow<'static, str> {
        "Route".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> schemars::Schema {
        let properties: serde_json::Map<_, _> = [
            Directives::json_schema(generator),
            Settings::json_schema(generator),
        ]
        .iter()
        .filter_map(|schema| schema.get("properties")?.as_object().cloned())
        .flatten()
        .collect();
        let nested_keys = format!("^(/.*|{})$", METHODS.join("|"));

        json_schema!({
            "type": ["object", "null"],
            "properties": properties,
            "patternProperties": { nested_keys: generator.subschema_for::<Self>() },
            "additionalProperties": false,
        })
    }
}
