//! Reports directives and settings that are each valid, and cannot work together.

use grantway_config::{Diagnostic, Diagnostics, Span};

use crate::compile::grants::anonymous_under_limit;
use crate::routing::table::RouteTable;
use crate::rules::data_type::DataTypes;
use crate::rules::endpoint::{ItemsSetting, Rules};
use crate::rules::grant::{Grant, GrantKind};
use crate::rules::value::Location;
use crate::{Endpoint, TokenSource, is_same_header};

pub(super) fn check(endpoint: &Endpoint, data_types: &DataTypes, diagnostics: &mut Diagnostics) {
    let rules = &endpoint.rules;
    diagnostics.ok(check_public(rules));
    diagnostics.ok(check_query_tokens(endpoint));

    if let Some(anonymous) = rules.find_grant(GrantKind::Anonymous)
        && rules.public().is_none()
        && let Some(limit) = first_limit(rules, data_types)
    {
        diagnostics.push(anonymous_under_limit(anonymous, limit));
    }

    if rules.data.is_none()
        && let Some(consent) = rules.find_grant(GrantKind::Consent)
    {
        diagnostics.push(
            Diagnostic::error("`consent` needs to know the data type")
                .at(consent.span)
                .context(endpoint.span, "this has no `data`")
                .help("add `data: TYPE`, with the type under `data_types`"),
        );
    }

    if matches!(rules.items, ItemsSetting::Unset)
        && let Some(value) = rules.values().find(|value| value.item_pointer().is_some())
    {
        diagnostics.push(
            Diagnostic::error("this value is in an item, but nothing says where the items are")
                .at(value.span)
                .context(endpoint.span, "this has no `items`")
                .help("add `items: {response: POINTER}` or `items: {body: POINTER}`"),
        );
    }
}

fn first_limit(rules: &Rules, data_types: &DataTypes) -> Option<Span> {
    if let Some(limit) = rules.limits.first() {
        return Some(limit.span);
    }

    let data = rules.data_limit()?;
    let types = data.possible_types(data_types);
    let has_scope = types.iter().any(|data_type| data_type.scope.is_some());
    has_scope.then_some(data.span)
}

/// Checks the grants that a block adds to those that it inherits.
pub(super) fn check_public_is_alone(added: &[Grant], rules: &Rules) -> Result<(), Diagnostic> {
    let (public, other) = match (added, rules.public()) {
        ([first, second, ..], _) if first.kind() == GrantKind::Public => (first, second),
        ([only], _) if only.kind() == GrantKind::Public => return Ok(()),
        ([first, ..], Some(public)) => (public, first),
        _ => return Ok(()),
    };

    Err(beside_public(public, other.span, "another grant").help("remove the one not meant"))
}

fn check_public(rules: &Rules) -> Result<(), Diagnostic> {
    const ISOLATE: &str = "`isolated: true` drops inherited limits and `data`";

    let Some(public) = rules.public() else {
        return Ok(());
    };

    if let Some(limit) = rules.limits.first() {
        return Err(beside_public(public, limit.span, "a limit").help(ISOLATE));
    }
    if let Some(data) = rules.data_limit() {
        return Err(beside_public(public, data.span, "`data`").help(ISOLATE));
    }
    if let Some(header) = rules.upstream_headers().first() {
        let help = "`upstream_headers: {}` drops inherited ones";
        return Err(beside_public(public, header.span, "`upstream_headers`").help(help));
    }
    Ok(())
}

fn beside_public(public: &Grant, other: Span, what: &str) -> Diagnostic {
    Diagnostic::error(format!("`public` cannot stand beside {what}"))
        .label(public.span, "this lets in every request")
        .context(other, "and this is for a known caller")
}

/// A value that is decided on must be the one that the upstream gets.
fn check_query_tokens(endpoint: &Endpoint) -> Result<(), Diagnostic> {
    for value in endpoint.rules.values() {
        if let Location::Query(name) = &value.location
            && endpoint
                .token_sources()
                .contains(&TokenSource::Query(name.clone()))
        {
            return Err(
                Diagnostic::error("`token_from` takes this parameter off the query").at(value.span),
            );
        }
    }
    Ok(())
}

/// No route may read a header that `upstream_headers` replaces or removes.
pub(super) fn check_headers(table: &RouteTable, diagnostics: &mut Diagnostics) {
    let mut set = Vec::from_iter(
        table
            .endpoints()
            .flat_map(|endpoint| endpoint.rules.upstream_headers()),
    );
    set.sort_by_key(|header| &header.name);
    set.dedup_by_key(|header| &header.name);

    for value in table
        .endpoints()
        .flat_map(|endpoint| endpoint.rules.values())
    {
        if let Location::Header(name) = &value.location
            && let Some(header) = set.iter().find(|header| is_same_header(&header.name, name))
        {
            diagnostics.push(
                Diagnostic::error("the upstream would not get the header that was decided on")
                    .at(value.span)
                    .context(header.span, "this replaces it"),
            );
        }
    }
}
