//! A file's text, whichever way an editor saved it.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::{Diagnostic, Node, Size, Span};

/// The text of one file, with the name under which messages show it.
#[derive(Debug, Clone)]
pub struct Source {
    path: PathBuf,
    text: String,
}

impl Source {
    pub fn new(path: impl Into<PathBuf>, text: impl Into<String>) -> Self {
        Self {
            path: path.into(),
            text: text.into(),
        }
    }

    pub fn read(path: &Path, limit: Size) -> Result<Self, Diagnostic> {
        let fail =
            |why: String| Diagnostic::error(format!("cannot read `{}`: {why}", path.display()));
        let bytes = read_file(path, limit).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => fail("no such file".into())
                .help("`grantway init` writes one to start from, and `-c FILE` names another"),
            io::ErrorKind::FileTooLarge => {
                fail(error.to_string()).help("`--config-limit` raises the limit")
            }
            _ => fail(error.to_string()),
        })?;
        let text = decode(&bytes).map_err(|why| fail(why).help("save the file as UTF-8"))?;
        Ok(Self::new(path, text))
    }

    /// Parses the text as YAML or JSON, and fills in `${NAME}` from `env`.
    pub fn parse(&self, env: &dyn Fn(&str) -> Option<String>) -> Result<Node, Diagnostic> {
        crate::yaml::parse(&self.text, Some(env))
    }

    /// With this process's environment. A file that is being written looks empty, and must not replace working rules.
    pub fn parse_rules(&self) -> Result<Node, Diagnostic> {
        let root = self.parse(&|name| std::env::var(name).ok())?;
        if root.entries()?.is_empty() {
            let empty = Diagnostic::error(format!("`{}` is empty", self.path.display()));
            return Err(empty.help("remove it, and `grantway init` writes one to start from"));
        }
        Ok(root)
    }

    /// For a file that is not Grantway's own, where `${NAME}` means nothing.
    pub fn parse_verbatim(&self) -> Result<Node, Diagnostic> {
        crate::yaml::parse(&self.text, None)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The folder at which relative paths in this file start.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    pub fn line(&self, span: Span) -> usize {
        self.text
            .bytes()
            .take(span.start)
            .filter(|&byte| byte == b'\n')
            .count()
            + 1
    }

    /// `file:line`, as editors follow it.
    pub fn locate(&self, span: Span) -> String {
        format!("{}:{}", self.path.display(), self.line(span))
    }
}

/// Reads a whole file, unless it is larger than `limit`.
pub fn read_file(path: &Path, limit: Size) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?
        .take((limit.0 as u64).saturating_add(1))
        .read_to_end(&mut bytes)?;
    if bytes.len() > limit.0 {
        return Err(io::Error::new(
            io::ErrorKind::FileTooLarge,
            format!("it is larger than {limit}"),
        ));
    }
    Ok(bytes)
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and makes every line end in `\n`.
///
/// A legacy code page is refused: a wrong guess would silently change a name in a rule.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    if matches!(bytes, [0xff, 0xfe, 0, 0, ..] | [0, 0, ..]) {
        return Err("it is UTF-32 or not text".into());
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [_, 0, ..] => (UTF_16LE, 0),
        [0, _, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let (text, malformed) =
        encoding.decode_without_bom_handling(bytes.get(mark..).unwrap_or_default());
    if malformed {
        let before = text
            .chars()
            .take_while(|&c| c != char::REPLACEMENT_CHARACTER);
        let line = before.filter(|&c| c == '\n').count() + 1;
        return Err(format!("line {line} is not valid {}", encoding.name()));
    }
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}');
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}
