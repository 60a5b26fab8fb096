//! Diagnostics for common mistakes in YAML.

use granit_parser::{ErrorKind, ScanError};

use crate::{Diagnostic, Span};

const NO_BREAK_SPACE: char = '\u{a0}';
const INVISIBLE_CHARACTERS: [char; 5] = [
    NO_BREAK_SPACE,
    '\u{200b}', // zero-width space
    '\u{202f}', // narrow no-break space
    '\u{3000}', // ideographic space
    '\u{feff}', // byte-order mark
];
const CURLY_QUOTES: [char; 5] = ['“', '”', '„', '‘', '’'];

/// Refuses characters that look like YAML syntax but would become part of a name.
///
/// They come with text that is pasted from a word processor or a web page.
pub(super) fn check_pasted_characters(text: &str, span: Span) -> Result<(), Diagnostic> {
    let first = text.chars().next();
    let last = text.chars().next_back();
    let after_colon = text
        .split_once(':')
        .and_then(|(_, rest)| rest.chars().next());

    for character in [first, last, after_colon].into_iter().flatten() {
        if INVISIBLE_CHARACTERS.contains(&character) {
            let code_point = u32::from(character);
            let message = format!("there is an invisible character (U+{code_point:04X}) here");
            return Err(Diagnostic::error(message)
                .at(span)
                .help("replace it with a plain space, or remove it"));
        }
    }

    if text.starts_with(CURLY_QUOTES) {
        return Err(Diagnostic::error("curly quotes do not quote in YAML")
            .at(span)
            .help("use straight ones: `\"`"));
    }

    Ok(())
}

pub(super) fn duplicate_key(key: &str, first: Span, second: Span) -> Diagnostic {
    Diagnostic::error(format!("the key `{key}` is given twice"))
        .label(second, "given again here")
        .context(first, "first given here")
        .help("join the two, or remove one")
}

pub(super) fn syntax_error(text: &str, error: &ScanError) -> Diagnostic {
    let start = error.marker().byte_offset().unwrap_or_default();
    let line_index = error.marker().line().saturating_sub(1);
    let line = text.lines().nth(line_index).unwrap_or_default();

    Diagnostic::error(format!("invalid YAML: {}", error.info()))
        .at(Span::new(start, start + 1))
        .help(syntax_help(line, error))
}

/// Guesses the cause, first from the line's text and then from the parser's error.
fn syntax_help(line: &str, error: &ScanError) -> &'static str {
    if line.contains('\t') {
        return "indent with spaces: YAML allows no tab here";
    }
    if line.contains(NO_BREAK_SPACE) {
        return "this line holds a no-break space (U+00A0): replace it with a plain one";
    }
    if line.contains("${") {
        return "inside `{…}` or `[…]`, put `${NAME}` in quotes";
    }

    match error.kind() {
        ErrorKind::UnknownAnchor | ErrorKind::MissingAnchorOrAliasName => {
            "put a value that starts with `*` or `&` in quotes"
        }
        ErrorKind::UnknownQuotedScalarEscape => "use single quotes around text with backslashes",
        _ => {
            "check the indentation and brackets here, \
             and put text that holds `: `, `{` or `#` in quotes"
        }
    }
}
