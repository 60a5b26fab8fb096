//! How a command fails.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use grantway_config::{Diagnostic, Source};
use grantway_policy::Denial;

use crate::terminal::eprintln;
pub type CommandResult<T = ()> = Result<T, CommandError>;

/// Why a command exits with status 1.
#[derive(Debug, thiserror::Error)]
pub enum CommandError {
    /// The command has printed its diagnostics or the denial, and there is nothing to add.
    #[error("the command failed")]
    AlreadyReported,
    #[error("cannot write `{}`: {source}", path.display())]
    Write { path: PathBuf, source: io::Error },
    #[error("cannot write the output: {0}")]
    Output(#[source] io::Error),
    #[error(transparent)]
    Diagnostic(#[from] Diagnostic),
    #[error(transparent)]
    Denial(#[from] Denial),
    #[error(transparent)]
    Store(#[from] grantway_store::Error),
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl CommandError {
    /// A diagnostic with only a message.
    pub fn message(message: impl Display) -> Self {
        Self::Diagnostic(Diagnostic::error(message.to_string()))
    }

    /// A diagnostic with a message and a help line.
    pub fn with_help(message: impl Display, help: impl Into<String>) -> Self {
        Self::Diagnostic(Diagnostic::error(message.to_string()).help(help))
    }

    pub fn write(path: &Path, source: io::Error) -> Self {
        Self::Write {
            path: path.to_owned(),
            source,
        }
    }

    /// Prints the diagnostic now, while the file that it points into is at hand.
    pub fn report(diagnostic: Diagnostic, source: &Source) -> Self {
        crate::output::print_diagnostics(&[diagnostic], source);
        Self::AlreadyReported
    }

    pub fn print(self) {
        let diagnostic = match self {
            Self::AlreadyReported => return,
            Self::Diagnostic(diagnostic) => diagnostic,
            other => Diagnostic::error(other.to_string()),
        };

        eprintln!("{}", diagnostic.render(&Source::new("", "")));
    }
}
