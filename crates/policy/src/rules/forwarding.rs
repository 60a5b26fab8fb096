//! The settings that say how an allowed request is sent on.

use std::sync::Arc;
use std::time::Duration;

use grantway_config::{Diagnostic, List, PlainOr, Span, Spanned, Table};

use crate::compile::syntax::{self, Settings};
use crate::routing::pattern::{Pattern, Segment};
use crate::rules::header;

/// An `upstream` key: one URL, or several.
pub type UpstreamSetting = Spanned<List<Spanned<String>>>;

#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ForwardingSettings {
    pub strip_prefix: Option<StripPrefix>,
    pub headers: Vec<UpstreamHeader>,
    pub connect_timeout: Option<Duration>,
    pub idle_timeout: Option<Duration>,
}

#[derive(Debug, Clone)]
pub struct StripPrefix {
    /// As it is written, without a trailing slash.
    pub text: Box<str>,
    pub(crate) segments: usize,
    pub(crate) span: Span,
}

#[derive(Debug, Clone)]
pub struct UpstreamHeader {
    /// In lower case.
    pub name: Box<str>,
    pub value: HeaderSource,
    pub(crate) span: Span,
}

#[derive(Debug, Clone)]
pub enum HeaderSource {
    Text(Box<str>),
    Claim(Arc<str>),
}

impl ForwardingSettings {
    /// Changes nothing if the block has none of these keys, so that most routes carry no settings.
    pub(crate) fn apply(
        inherited: &mut Option<Arc<Self>>,
        written: &Settings,
        pattern: &Pattern,
    ) -> Result<(), Diagnostic> {
        if written.strip_prefix.is_none()
            && written.upstream_headers.is_none()
            && written.timeouts.is_none()
        {
            return Ok(());
        }
        let settings = Arc::make_mut(inherited.get_or_insert_default());

        if let Some(prefix) = &written.strip_prefix {
            settings.strip_prefix = StripPrefix::compile(prefix, pattern)?;
        }
        if let Some(headers) = &written.upstream_headers {
            settings.headers = compile_headers(headers)?;
        }

        if let Some(timeouts) = &written.timeouts {
            let (connect, idle) = (
                timeouts.connect.map(|time| time.0),
                timeouts.idle.map(|time| time.0),
            );
            if [connect, idle].contains(&Some(Duration::ZERO)) {
                return Err(
                    Diagnostic::error("a timeout must be longer than zero").at(timeouts.span)
                );
            }
            settings.connect_timeout = connect.or(settings.connect_timeout);
            settings.idle_timeout = idle.or(settings.idle_timeout);
        }
        Ok(())
    }
}

impl StripPrefix {
    /// `/` takes nothing off, and so drops an inherited prefix.
    fn compile(written: &Spanned<String>, route: &Pattern) -> Result<Option<Self>, Diagnostic> {
        let prefix = Pattern::default()
            .join(written)
            .map_err(|error| error.at(written.span))?;

        let is_same_literal =
            |pair| matches!(pair, (Segment::Literal(a), Segment::Literal(b)) if a == b);
        let mut pairs = prefix
            .segments
            .iter()
            .cloned()
            .zip(route.segments.iter().cloned());
        let starts_route =
            prefix.segments.len() <= route.segments.len() && pairs.all(is_same_literal);
        if !written.starts_with('/') || !starts_route {
            return Err(Diagnostic::error(format!("the route `{route}` does not start with this"))
                .at(written.span)
                .help("name its first segments, which must have no placeholders, as in `/billing`"));
        }

        Ok((!prefix.segments.is_empty()).then(|| Self {
            text: written.trim_end_matches('/').into(),
            segments: prefix.segments.len(),
            span: written.entry,
        }))
    }

    /// What follows the prefix in a path and query, however the request has spelt the prefix.
    pub fn strip<'t>(&self, target: &'t str) -> &'t str {
        let query_start = target.find('?').unwrap_or(target.len());
        let path = target.get(..query_start).unwrap_or_default();

        let rest_start = path
            .match_indices('/')
            .nth(self.segments)
            .map_or(query_start, |(slash, _)| slash);
        target.get(rest_start..).unwrap_or_default()
    }
}

fn compile_headers(
    written: &Table<Spanned<PlainOr<String, syntax::FromClaim>>>,
) -> Result<Vec<UpstreamHeader>, Diagnostic> {
    let mut headers: Vec<UpstreamHeader> = Vec::new();

    for (written_name, value) in &written.0 {
        let name = header::compile_name(written_name)?;
        if headers
            .iter()
            .any(|known| header::is_same_header(&known.name, &name))
        {
            return Err(Diagnostic::error("this header is set twice").at(written_name.span));
        }

        let value = match &value.value {
            PlainOr::Map(source) => HeaderSource::Claim(source.claim.0.as_str().into()),
            PlainOr::Plain(text) if text.trim().contains(char::is_control) => {
                return Err(
                    Diagnostic::error("this value has a control character").at(written_name.span)
                );
            }
            PlainOr::Plain(text) => HeaderSource::Text(text.trim().into()),
        };
        headers.push(UpstreamHeader {
            name,
            value,
            span: written_name.span,
        });
    }
    Ok(headers)
}
