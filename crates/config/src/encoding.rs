//! Decodes a text file, however an editor saved it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

const BYTE_ORDER_MARK: char = '\u{feff}';
/// Ctrl-Z, with which some Windows tools end a file.
const END_OF_FILE_MARK: char = '\u{1a}';

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("it is UTF-32 or not text")]
    UnsupportedEncoding,
    #[error("line {line} is not valid {encoding}")]
    Malformed { line: usize, encoding: &'static str },
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and makes every line end in `\n`.
///
/// A legacy code page is refused: a wrong guess would silently change a name in a rule.
pub fn decode_text(bytes: &[u8]) -> Result<String, DecodeError> {
    let text = decode_text_keeping_line_ends(bytes)?;
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// Like [`decode_text`], for a format in which a value may hold a line end.
pub fn decode_text_keeping_line_ends(bytes: &[u8]) -> Result<String, DecodeError> {
    let encoding = detect_encoding(bytes)?;

    let (text, is_malformed) = encoding.decode_with_bom_removal(bytes);
    if is_malformed {
        return Err(DecodeError::Malformed {
            line: first_malformed_line(&text),
            encoding: encoding.name(),
        });
    }

    let text = text
        .trim_start_matches(BYTE_ORDER_MARK)
        .trim_end_matches(END_OF_FILE_MARK);
    Ok(text.into())
}

fn detect_encoding(bytes: &[u8]) -> Result<&'static Encoding, DecodeError> {
    if matches!(bytes, [0xff, 0xfe, 0, 0, ..] | [0, 0, ..]) {
        return Err(DecodeError::UnsupportedEncoding);
    }
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return Ok(encoding);
    }

    // In UTF-16, one byte of an ASCII character is zero.
    Ok(match bytes {
        [_, 0, ..] => UTF_16LE,
        [0, _, ..] => UTF_16BE,
        _ => UTF_8,
    })
}

fn first_malformed_line(decoded: &str) -> usize {
    let valid_part = decoded
        .chars()
        .take_while(|&c| c != char::REPLACEMENT_CHARACTER);
    valid_part.filter(|&c| c == '\n').count() + 1
}
