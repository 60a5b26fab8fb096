//! Formats a diagnostic for a terminal or a log.

use std::ops::Range;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};

use crate::diagnostic::{Label, Severity};
use crate::{Diagnostic, Source, Span};

/// The rest of a line is a secret if it follows one of these.
const SECRET_KEYS: [&str; 5] = [
    "secret:",
    "secret\":",
    "secrets:",
    " password:",
    "password=",
];

/// A webhook's secret is known by this, under whatever key it stands.
const WEBHOOK_SECRET_PREFIX: &str = "whsec_";

impl Diagnostic {
    /// One line for a log. It quotes none of the file, which may hold secrets.
    pub fn summary(&self, source: &Source) -> String {
        let mut line = match self.span() {
            Some(span) => format!("{}: {}", source.locate(span), self.message),
            None => self.message.clone(),
        };

        if let Some(help) = &self.help {
            line += &format!(" ({help})");
        }

        line
    }

    /// The diagnostic with the lines that it is about, in terminal colours.
    pub fn render(&self, source: &Source) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Advice => Level::INFO.with_name("advice"),
            Severity::Note => Level::NOTE,
        };
        let mut group = Group::with_title(level.primary_title(&self.message));

        let text = source.text();
        if !self.labels.is_empty() && !text.is_empty() {
            let annotations = self.labels.iter().map(|label| annotation(label, text));
            let snippet = Snippet::source(redact_secrets(text))
                .path(source.path().display().to_string())
                .annotations(annotations);
            group = group.element(snippet);
        }

        if let Some(help) = &self.help {
            group = group.element(Level::HELP.message(help));
        }

        Renderer::styled().render(&[group])
    }
}

fn annotation<'a>(label: &'a Label, text: &str) -> Annotation<'a> {
    let kind = if label.is_primary {
        AnnotationKind::Primary
    } else {
        AnnotationKind::Context
    };
    let annotation = kind.span(first_line(text, label.span));

    if label.text.is_empty() {
        return annotation;
    }
    annotation.label(label.text.as_str())
}

/// Cuts a span down to its first line: underlining a whole block hides more than it shows.
fn first_line(text: &str, span: Span) -> Range<usize> {
    let start = text.floor_char_boundary(span.start.min(text.trim_end().len()));
    let end = text.floor_char_boundary(span.end);

    let covered = text.get(start..end).unwrap_or_default();
    let line = covered.lines().next().unwrap_or_default();

    start..start + line.trim_end().len()
}

/// Replaces passwords in URLs and the values of `secret` keys, since diagnostics end up in logs.
///
/// Each byte becomes one `*`, so that spans stay valid.
fn redact_secrets(text: &str) -> String {
    text.split_inclusive('\n').map(redact_line).collect()
}

fn redact_line(line: &str) -> String {
    let candidates = [
        find_url_password(line),
        find_secret_value(line),
        find_webhook_secret(line),
    ];
    let mut redacted = line.to_owned();

    for range in candidates.into_iter().flatten() {
        if let Some(secret) = redacted.get(range.clone())
            && !is_variable_reference(secret)
        {
            let stars = "*".repeat(range.len());
            redacted.replace_range(range, &stars);
        }
    }

    redacted
}

/// The position of `password` in `scheme://user:password@host`.
fn find_url_password(line: &str) -> Option<Range<usize>> {
    let authority_start = line.find("://")? + "://".len();
    let rest_of_url = line.get(authority_start..)?.split(' ').next()?;

    let start = authority_start + rest_of_url.find(':')? + 1;
    let end = authority_start + rest_of_url.rfind('@')?;
    Some(start..end)
}

fn find_secret_value(line: &str) -> Option<Range<usize>> {
    SECRET_KEYS.iter().find_map(|key| {
        let start = line.find(key)? + key.len();
        Some(start..line.trim_end().len())
    })
}

fn find_webhook_secret(line: &str) -> Option<Range<usize>> {
    let start = line.find(WEBHOOK_SECRET_PREFIX)? + WEBHOOK_SECRET_PREFIX.len();
    Some(start..line.trim_end().len())
}

fn is_variable_reference(value: &str) -> bool {
    value.trim_start_matches([' ', '"', '\'']).starts_with("${")
}
