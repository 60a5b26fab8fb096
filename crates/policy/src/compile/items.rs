//! Compiles the `items` setting, and checks it against the rest of an endpoint's rules.

use grantway_config::{Diagnostic, Diagnostics, List, Name, PlainOr, Spanned};

use crate::compile::syntax;
use crate::json::{Pointers, is_inside};
use crate::routing::query;
use crate::rules::items::{ItemSource, Items};
use crate::rules::owners_query::{OwnersQuery, Style};
use crate::rules::value::json_pointer;
use crate::{Action, Endpoint};

/// `None` for `items: false`.
pub(crate) fn compile(
    setting: &Spanned<PlainOr<bool, syntax::Items>>,
) -> Result<Option<Items>, Diagnostic> {
    let written = match &setting.value {
        PlainOr::Plain(false) => return Ok(None),
        PlainOr::Map(items) if items.response.is_empty() != items.body.is_empty() => items,
        _ => {
            return Err(Diagnostic::error("`items` must name one of `response` and `body`")
                .at(setting.entry)
                .help(
                    "write `{response: POINTER}` or `{body: POINTER}`; the pointer `\"\"` is the \
                     whole document",
                ));
        }
    };

    let source = if written.response.is_empty() {
        check_body_keys(written)?;
        ItemSource::RequestBody
    } else {
        ItemSource::Response
    };

    let mut pointers = Pointers::default();
    let mut places = Vec::new();
    for place in written.response.iter().chain(written.body.iter()) {
        let place = json_pointer(place)?;
        if pointers.add(&place) == places.len() {
            places.push(place);
        }
    }

    let keep = match &written.keep {
        Some(keep) => Some(compile_keep(keep, &places, &mut pointers)?),
        None => None,
    };

    Ok(Some(Items {
        span: setting.entry,
        source,
        places,
        keep,
        pointers,
        id: written.id.as_ref().map(json_pointer).transpose()?,
        linked: compile_linked(written)?,
        owners_query: written
            .owners_query
            .as_ref()
            .map(compile_owners_query)
            .transpose()?,
    }))
}

fn check_body_keys(written: &syntax::Items) -> Result<(), Diagnostic> {
    let response_keys = [
        ("keep", written.keep.as_ref().map(|keep| keep.entry)),
        (
            "owners_query",
            written.owners_query.as_ref().map(|query| query.entry),
        ),
    ];

    for (key, span) in response_keys {
        if let Some(span) = span {
            return Err(Diagnostic::error(format!("`{key}` needs `response`"))
                .at(span)
                .help("a request's body is forwarded whole or not at all"));
        }
    }

    Ok(())
}

fn compile_linked(written: &syntax::Items) -> Result<bool, Diagnostic> {
    let Some(linked) = &written.linked else {
        return Ok(false);
    };

    if linked.value && (written.id.is_none() || written.response.is_empty()) {
        return Err(Diagnostic::error("`linked` needs `response` and `id`")
            .at(linked.entry)
            .help("`id` points at what other items refer to"));
    }

    Ok(linked.value)
}

fn compile_keep(
    written: &Spanned<List<Spanned<String>>>,
    places: &[Box<str>],
    pointers: &mut Pointers,
) -> Result<Spanned<Vec<Box<str>>>, Diagnostic> {
    // A place with another place inside it may turn out to be an envelope, and not an item.
    let is_always_items = |place: &str| !places.iter().any(|other| is_inside(other, place));

    let mut keep = Vec::new();
    for member in written.iter() {
        let pointer = json_pointer(member)?;

        if places
            .iter()
            .any(|place| is_inside(&pointer, place) && is_always_items(place))
        {
            return Err(Diagnostic::error("this points inside the items")
                .at(member.span)
                .help(
                    "`keep` lists the members beside the items, such as `/count`; an item that \
                     passes is passed on whole",
                ));
        }

        pointers.add(&pointer);
        keep.push(pointer);
    }

    Ok(Spanned {
        value: keep,
        span: written.span,
        entry: written.entry,
    })
}

fn compile_owners_query(
    written: &Spanned<PlainOr<Name, syntax::OwnersQuery>>,
) -> Result<OwnersQuery, Diagnostic> {
    let (name, style) = match &written.value {
        PlainOr::Plain(name) => (name, Style::Commas),
        PlainOr::Map(long_form) => (&long_form.name, compile_style(long_form)?),
    };

    Ok(OwnersQuery {
        span: written.entry,
        name: name.0.as_str().into(),
        style,
    })
}

fn compile_style(written: &syntax::OwnersQuery) -> Result<Style, Diagnostic> {
    let Some(format) = &written.format else {
        return Ok(if written.repeat {
            Style::Repeat
        } else {
            Style::Commas
        });
    };

    if written.repeat {
        return Err(
            Diagnostic::error("`format` and `repeat` exclude each other")
                .at(format.entry)
                .help("`format` wraps one list of owners; `repeat` gives the parameter for each"),
        );
    }

    match format.split_once("{}") {
        Some((prefix, suffix)) if !suffix.contains("{}") => Ok(Style::Format {
            prefix: prefix.into(),
            suffix: suffix.into(),
        }),
        _ => Err(Diagnostic::error("`format` must hold `{}` once")
            .at(format.span)
            .help("`{}` stands for the owners, joined by commas, as in `\"in.({})\"`")),
    }
}

/// Reports errors and advice about an endpoint that filters what it reads.
pub(crate) fn check_endpoint(endpoint: &Endpoint, diagnostics: &mut Diagnostics) {
    let Some(items) = endpoint.rules.items() else {
        return;
    };
    let may_read = endpoint
        .action()
        .is_none_or(|action| action == Action::Read);
    if items.source != ItemSource::Response || !may_read {
        return;
    }

    if let Some(owners_query) = &items.owners_query {
        diagnostics.ok(check_owners_query(owners_query, endpoint));
    }

    // Where no directive reads the items, either all of them pass or none does.
    if endpoint
        .rules
        .values()
        .any(|value| value.item_pointer().is_some())
    {
        advise(items, endpoint, diagnostics);
    }
}

fn check_owners_query(owners_query: &OwnersQuery, endpoint: &Endpoint) -> Result<(), Diagnostic> {
    let error = |message: &str| Diagnostic::error(message).at(owners_query.span);
    let rules = &endpoint.rules;

    if rules.allow_in_query.is_none() {
        return Err(error("`owners_query` needs `allow_in_query`").help(
            "another parameter could undo the filter: list those that callers may send, as in \
             `allow_in_query: [page, page_size]`",
        ));
    }

    if let Some(data) = &rules.data
        && data
            .value()
            .is_some_and(|value| value.item_pointer().is_some())
    {
        return Err(
            error("`owners_query` needs one data type for the whole list")
                .context(data.span, "this takes it from each item")
                .help(
                    "a total would count an owner's items of the types that they have not shared",
                ),
        );
    }

    let Some(first) = endpoint.item_owners().next() else {
        return Err(
            error("`owners_query` needs a grant that takes the owner from the item")
                .help("add `consent: {item: POINTER}`"),
        );
    };

    for value in endpoint.item_owners() {
        if value.has_match() {
            return Err(error("`owners_query` cannot be used with `match`").context(
                value.span,
                "the upstream does not know the owner by this name",
            ));
        }
        if value.item_pointer() != first.item_pointer() {
            return Err(
                error("`owners_query` needs all grants to read the owner at one pointer")
                    .context(first.span, "this reads one")
                    .context(value.span, "and this another"),
            );
        }
    }

    let is_same_parameter = |name: &str| query::is_spelling_of(name, &owners_query.name);
    if endpoint
        .parameters
        .iter()
        .any(|name| is_same_parameter(name))
    {
        return Err(
            error("a directive reads the parameter that `owners_query` replaces")
                .help("remove that directive's `{query: …}`: callers may name owners without it"),
        );
    }

    Ok(())
}

fn advise(items: &Items, endpoint: &Endpoint, diagnostics: &mut Diagnostics) {
    let has_envelope = items.places.iter().any(|place| !place.is_empty());

    match &items.keep {
        None if has_envelope => diagnostics.push(
            Diagnostic::advice("everything beside the items is passed on, with no consent")
                .at(items.span)
                .help("list what may be passed on, as in `keep: [/next]`; `keep: []` drops it all"),
        ),
        Some(keep) if !keep.is_empty() && items.owners_query.is_none() => diagnostics.push(
            Diagnostic::advice("these members may describe rows that were not shared")
                .at(keep.entry)
                .help("with `owners_query`, the upstream counts and pages only the shared rows"),
        ),
        _ => {}
    }

    if endpoint.rules.allow_in_query.is_none() {
        diagnostics.push(
            Diagnostic::advice("callers may send any query parameter to this list")
                .at(items.span)
                .help(
                    "a search or an expansion can tell of other owners' rows: list the parameters \
                     that are safe, as in `allow_in_query: [page]`",
                ),
        );
    }
}
