//! A file's path and text.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::{Diagnostic, Node, Size, Span, decode_text, yaml};

/// The text of one file, with the path that diagnostics show for it.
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
        let bytes = read_file(path, limit).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => cannot_read(path, "no such file")
                .help("`grantway init` writes one to start from, and `-c FILE` names another"),
            io::ErrorKind::FileTooLarge => {
                cannot_read(path, error).help("`--config-limit` raises the limit")
            }
            _ => cannot_read(path, error),
        })?;

        let text = decode_text(&bytes)
            .map_err(|error| cannot_read(path, error).help("save the file as UTF-8"))?;

        Ok(Self::new(path, text))
    }

    /// Parses the text as YAML or JSON, and expands `${NAME}` from `env`.
    pub fn parse(&self, env: &dyn Fn(&str) -> Option<String>) -> Result<Node, Diagnostic> {
        yaml::parse(&self.text, Some(env))
    }

    /// Parses the text, and expands `${NAME}` from this process's environment.
    pub fn parse_with_process_env(&self) -> Result<Node, Diagnostic> {
        self.parse(&|name| std::env::var(name).ok())
    }

    /// Parses a rules file, with this process's environment.
    ///
    /// An empty file is an error. A file looks empty while it is being written, and must not
    /// replace working rules then.
    pub fn parse_rules(&self) -> Result<Node, Diagnostic> {
        let root = self.parse_with_process_env()?;

        if root.entries()?.is_empty() {
            let error = Diagnostic::error(format!("`{}` is empty", self.path.display()))
                .help("remove it, and `grantway init` writes one to start from");
            return Err(error);
        }

        Ok(root)
    }

    /// Parses without expanding `${NAME}`, for a file in another tool's format.
    pub fn parse_verbatim(&self) -> Result<Node, Diagnostic> {
        yaml::parse(&self.text, None)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The folder that relative paths in this file are resolved against.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    /// The number of the line on which the span starts, counted from 1.
    pub fn line(&self, span: Span) -> usize {
        let before = self.text.bytes().take(span.start);
        before.filter(|&byte| byte == b'\n').count() + 1
    }

    /// `file:line`, which editors and terminals turn into a link.
    pub fn locate(&self, span: Span) -> String {
        format!("{}:{}", self.path.display(), self.line(span))
    }
}

fn cannot_read(path: &Path, reason: impl Display) -> Diagnostic {
    Diagnostic::error(format!("cannot read `{}`: {reason}", path.display()))
}

/// Reads a whole file, unless it is larger than `limit`.
pub fn read_file(path: &Path, limit: Size) -> io::Result<Vec<u8>> {
    // One byte past the limit is enough to tell that the file is too large.
    let max_read = (limit.0 as u64).saturating_add(1);
    let mut bytes = Vec::new();
    File::open(path)?.take(max_read).read_to_end(&mut bytes)?;

    if bytes.len() > limit.0 {
        return Err(io::Error::new(
            io::ErrorKind::FileTooLarge,
            format!("it is larger than {limit}"),
        ));
    }

    Ok(bytes)
}
