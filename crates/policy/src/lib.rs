//! Grantway's rules language and its one decision function.
//!
//! [`Policy::load`] compiles the rules. [`Policy::route`] finds the endpoint that a request asks
//! for, and [`RoutedRequest::decide`] says whether a caller may have it. Nothing here does I/O or
//! reads a clock.
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod compile;
mod eval;
mod items;
mod json;
mod model;
mod narrowing;
mod policy;
mod routing;
mod rules;

pub use compile::exposure::Destination;
pub use compile::syntax::{CountedPer, Permission, Schema};
pub use eval::allowed::{Allowed, Filtered, Totals};
pub use eval::decision::{Decision, DecisionInput, Fetch};
pub use eval::explain::{DirectiveResult, ItemResult};
pub use eval::principal::Principal;
pub use items::layout::BodyFormat;
pub use items::owners::OwnersFilter;
pub use json::{JsonError, check_json};
pub use model::access_record::{AccessRecord, ItemIds};
pub use model::action::Action;
pub use model::bounds::{Bounds, MAX_RESOURCES, Only, is_resource_id};
pub use model::consent::{Access, FoundConsent, Grantee, PolicyData, Unavailable};
pub use model::denial::{Code, Denial};
pub use model::identity::{Account, Client, Identity, SECRET_PREFIX, Subject, Tenant};
pub use model::resource_ids::ResourceIds;
pub use narrowing::{Coverage, ListRequest, Narrowings};
pub use policy::Policy;
pub use routing::head::{KnownHead, RequestHead};
pub use routing::hosts::canonical_host;
pub use routing::request::RoutedRequest;
pub use rules::data_type::DataType;
pub use rules::endpoint::Endpoint;
pub use rules::forwarding::{
    ForwardingSettings, HeaderSource, StripPrefix, UpstreamHeader, UpstreamSetting,
};
pub use rules::header::is_same_header;
pub use rules::rate_limit::RateLimit;
pub use rules::resource_list::{Resource, ResourceList};
pub use rules::role::{covers, is_system};
pub use rules::token_source::TokenSource;
