//! A finding as people read it, beside the text that it is about.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::diagnostic::Severity;
use crate::{Diagnostic, Source, Span};

impl Diagnostic {
    /// One line for a log. It quotes none of the file, which may hold secrets.
    pub fn summary(&self, source: &Source) -> String {
        let place = self
            .span()
            .map(|span| source.locate(span) + ": ")
            .unwrap_or_default();
        let help = self
            .help
            .as_ref()
            .map(|help| format!(" ({help})"))
            .unwrap_or_default();
        format!("{place}{}{help}", self.message)
    }

    /// The finding with the lines that it is about, in terminal colours.
    pub fn render(&self, source: &Source) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let mut group = Group::with_title(level.primary_title(&self.message));
        let text = source.text();
        if !self.labels.is_empty() && !text.is_empty() {
            let annotations = self.labels.iter().map(|(span, label, primary)| {
                let kind = if *primary {
                    AnnotationKind::Primary
                } else {
                    AnnotationKind::Context
                };
                kind.span(first_line(text, *span))
                    .label((!label.is_empty()).then_some(label.as_str()))
            });
            let path = source.path().display().to_string();
            group = group.element(
                Snippet::source(without_secrets(text))
                    .path(path)
                    .annotations(annotations),
            );
        }
        if let Some(help) = &self.help {
            group = group.element(Level::HELP.message(help));
        }
        Renderer::styled().render(&[group])
    }
}

/// Stars out passwords in URLs and the values of `secret` keys, byte for byte, since findings end up in logs.
fn without_secrets(text: &str) -> String {
    let hide = |line: &str| {
        let in_url = line.find("://").and_then(|scheme| {
            let rest = line.get(scheme + 3..)?.split(' ').next()?;
            Some(scheme + 4 + rest.find(':')?..scheme + 3 + rest.rfind('@')?)
        });
        let after_key = ["secret:", "secret\":", "password="]
            .iter()
            .find_map(|key| Some(line.find(key)? + key.len()..line.trim_end().len()));
        let mut line = line.to_owned();
        for hidden in in_url.into_iter().chain(after_key) {
            if line.get(hidden.clone()).is_some_and(|secret| {
                !secret
                    .trim_start_matches([' ', '"', '\''])
                    .starts_with("${")
            }) {
                line.replace_range(hidden.clone(), &"*".repeat(hidden.len()));
            }
        }
        line
    };
    text.split_inclusive('\n').map(hide).collect()
}

/// Cuts a span to its first line: underlining a whole block hides more than it shows.
fn first_line(text: &str, span: Span) -> std::ops::Range<usize> {
    let start = text.floor_char_boundary(span.start.min(text.trim_end().len()));
    let covered = text
        .get(start..text.floor_char_boundary(span.end))
        .unwrap_or_default();
    start..start + covered.lines().next().unwrap_or_default().trim_end().len()
}
