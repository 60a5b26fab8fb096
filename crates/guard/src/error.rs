//! Why the tower layer cannot use a rules file.

use std::fmt;

use crate::StartError;

/// Why a rules file cannot be used. It displays each mistake with its line.
pub struct Error(ErrorKind);

#[derive(Debug, thiserror::Error)]
pub(crate) enum ErrorKind {
    #[error("{}", mistakes.join("\n"))]
    InvalidFile { mistakes: Vec<String> },
    #[error(transparent)]
    Start(Box<StartError>),
    #[error(transparent)]
    Interrupted(tokio::task::JoinError),
}

impl Error {
    pub(crate) fn new(kind: ErrorKind) -> Self {
        Self(kind)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The same as `Display`, since this is what `main` prints.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}")
    }
}

impl std::error::Error for Error {}

// The causes are only ever displayed, so a panic cannot leave them half changed.
impl std::panic::UnwindSafe for Error {}
impl std::panic::RefUnwindSafe for Error {}
