//! The `resource` and `period` settings, which say what part of a data type a request is about.

use std::fmt;
use std::sync::Arc;

use grantway_config::{Diagnostic, Span, Spanned};

use crate::compile::syntax::{self, TimeFormat};
use crate::routing::pattern::Pattern;
use crate::rules::endpoint::Rules;
use crate::rules::items::ItemSource;
use crate::rules::value::{Location, RequestValue};

/// Either of the two settings.
#[derive(Debug)]
pub(crate) struct PartSetting {
    pub(crate) span: Span,
    /// The resource, or the time, or the two ends of a period.
    pub(crate) values: Vec<RequestValue>,
    is_under_method: bool,
    /// The one form in which a period's times may be written.
    pub(crate) format: Option<TimeFormat>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum MethodKind {
    /// Or HEAD.
    Get,
    Post,
    Other,
}

impl MethodKind {
    pub(crate) fn of(method: &str) -> Self {
        match method {
            "GET" | "HEAD" => Self::Get,
            "POST" => Self::Post,
            _ => Self::Other,
        }
    }
}

/// Why a route cannot check a bound.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Uncheckable {
    NoSetting,
    /// It reads the items, and more than the items is passed on.
    NeedsEmptyKeep,
}

impl PartSetting {
    pub(crate) fn resource(
        written: &Spanned<syntax::Value>,
        route: &Pattern,
        is_under_method: bool,
    ) -> Result<Arc<Self>, Diagnostic> {
        Ok(Arc::new(Self {
            span: written.entry,
            values: vec![RequestValue::compile(written, route)?],
            is_under_method,
            format: None,
        }))
    }

    pub(crate) fn period(
        written: &Spanned<syntax::Period>,
        route: &Pattern,
        is_under_method: bool,
    ) -> Result<Arc<Self>, Diagnostic> {
        let values = match (&written.item, &written.from, &written.until) {
            (Some(pointer), None, None) => {
                let lookup = syntax::Lookup {
                    item: Some(pointer.clone()),
                    ..syntax::Lookup::default()
                };
                vec![RequestValue::lookup(&lookup, written.span)?]
            }
            (None, Some(from), Some(until)) => vec![
                RequestValue::compile(from, route)?,
                RequestValue::compile(until, route)?,
            ],
            _ => {
                return Err(Diagnostic::error(
                    "`period` needs either `item`, or both `from` and `until`",
                )
                .at(written.entry)
                .help("write `{item: /at}`, or `{from: {query: from}, until: {query: to}}`"));
            }
        };

        Ok(Arc::new(Self {
            span: written.entry,
            values,
            is_under_method,
            format: written.format,
        }))
    }

    /// A parameter that one route obeys, a nested route may ignore, and then serve everything.
    fn holds_for_longer_paths(&self) -> bool {
        let mut locations = self.values.iter().map(|value| &value.location);
        locations.all(|location| matches!(location, Location::Segment { .. } | Location::Item(_)))
    }

    /// Likewise, only a GET is sure to go by its query, and a POST by its body: a PATCH's body says
    /// nothing of the row that it changes. Under a method's key, the file vouches for that method.
    fn holds_for(&self, method: MethodKind) -> bool {
        let is_obeyed = |value: &RequestValue| match value.location {
            Location::Segment { .. } | Location::Item(_) => true,
            Location::Query(_) | Location::Header(_) => method == MethodKind::Get,
            Location::Body(_) => method == MethodKind::Post,
        };
        self.is_under_method || self.values.iter().all(is_obeyed)
    }

    pub(crate) fn reads_items(&self) -> bool {
        self.values
            .iter()
            .any(|value| value.item_pointer().is_some())
    }

    pub(crate) fn reads_query(&self) -> bool {
        self.values
            .iter()
            .any(|value| matches!(value.location, Location::Query(_)))
    }
}

impl Rules {
    /// What the routes that are nested under these rules inherit of the two settings.
    pub(crate) fn for_longer_paths(mut self) -> Self {
        self.resource
            .take_if(|setting| !setting.holds_for_longer_paths());
        self.period
            .take_if(|setting| !setting.holds_for_longer_paths());
        self
    }

    pub(crate) fn resource_for(&self, method: MethodKind) -> Result<&PartSetting, Uncheckable> {
        self.checkable(self.resource.as_deref(), method)
    }

    pub(crate) fn period_for(&self, method: MethodKind) -> Result<&PartSetting, Uncheckable> {
        self.checkable(self.period.as_deref(), method)
    }

    fn checkable<'a>(
        &self,
        setting: Option<&'a PartSetting>,
        method: MethodKind,
    ) -> Result<&'a PartSetting, Uncheckable> {
        let Some(setting) = setting.filter(|setting| setting.holds_for(method)) else {
            return Err(Uncheckable::NoSetting);
        };
        if !setting.reads_items() {
            return Ok(setting);
        }

        let Some(items) = self.items() else {
            return Err(Uncheckable::NoSetting);
        };
        let may_ignore_body = method == MethodKind::Get && !setting.is_under_method;

        match items.source {
            ItemSource::RequestBody if may_ignore_body => Err(Uncheckable::NoSetting),
            ItemSource::Response if !items.keeps_nothing() => Err(Uncheckable::NeedsEmptyKeep),
            ItemSource::RequestBody | ItemSource::Response => Ok(setting),
        }
    }

    pub(crate) fn part_settings(&self) -> impl Iterator<Item = &PartSetting> {
        self.resource.iter().chain(&self.period).map(Arc::as_ref)
    }
}

impl fmt::Display for PartSetting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.values.as_slice() {
            [from, until] => write!(f, "{{from: {from}, until: {until}}}"),
            values => values.iter().try_for_each(|value| value.fmt(f)),
        }
    }
}
