//! The `items` setting: where the items of a request or a reply stand.

use grantway_config::{Diagnostic, PlainOr, Span, Spanned};

use crate::compile::syntax;
use crate::json::Pointers;
use crate::rules::value::json_pointer;

#[derive(Debug)]
pub(crate) struct Items {
    pub(crate) in_body: bool,
    /// Where the items may stand, as written and compiled. The first that is present is used.
    pub(crate) places: Vec<(Box<str>, Pointers)>,
    pub(crate) id: Option<Box<str>>,
    pub(crate) linked: bool,
}

impl Items {
    /// `None` for `items: false`.
    pub(crate) fn compile(
        written: &Spanned<PlainOr<bool, syntax::Items>>,
    ) -> Result<Option<Self>, Diagnostic> {
        let error = |span: Span, message: &str, help: &str| {
            Err(Diagnostic::error(message).at(span).help(help))
        };
        let how = "write `{response: POINTER}` or `{body: POINTER}`; the pointer `\"\"` is the whole document";
        let items = match &written.value {
            PlainOr::Plain(false) => return Ok(None),
            PlainOr::Map(items) if items.response.is_empty() != items.body.is_empty() => items,
            _ => {
                return error(
                    written.entry,
                    "`items` must name one of `response` and `body`",
                    how,
                );
            }
        };
        let linked = items.linked.as_ref().filter(|linked| linked.value);
        if let Some(linked) = linked.filter(|_| items.id.is_none() || items.response.is_empty()) {
            return error(
                linked.entry,
                "`linked` needs `response` and `id`",
                "`id` points at what other items refer to",
            );
        }
        let place =
            |written| json_pointer(written).map(|place| (place.clone(), Pointers::new([&*place])));
        Ok(Some(Self {
            in_body: items.response.is_empty(),
            places: items
                .response
                .iter()
                .chain(&*items.body)
                .map(place)
                .collect::<Result<_, _>>()?,
            id: items.id.as_ref().map(json_pointer).transpose()?,
            linked: linked.is_some(),
        }))
    }
}

impl std::fmt::Display for Items {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let places = crate::rules::yaml_list(
            self.places
                .iter()
                .map(|(written, _)| format!("{written:?}")),
        );
        write!(
            f,
            "{{{}: {places}",
            if self.in_body { "body" } else { "response" }
        )?;
        self.id.iter().try_for_each(|id| write!(f, ", id: {id}"))?;
        f.write_str(if self.linked { ", linked: true}" } else { "}" })
    }
}
