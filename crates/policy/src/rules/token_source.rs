//! `token_from`: where a token may come from beside `Authorization`.

use std::fmt;

use grantway_config::{Diagnostic, PlainOr, Spanned};

use crate::SECRET_PREFIX;
use crate::compile::syntax::{TokenPlace, TokenProtocol};
use crate::rules::header;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum TokenSource {
    Cookie(Box<str>),
    Query(Box<str>),
    /// In lower case.
    Header(Box<str>),
    /// `Sec-WebSocket-Protocol: bearer, TOKEN`
    Subprotocol,
}

impl TokenSource {
    pub(crate) fn compile(
        written: &Spanned<PlainOr<TokenProtocol, TokenPlace>>,
    ) -> Result<Self, Diagnostic> {
        let PlainOr::Map(place) = &written.value else {
            return Ok(Self::Subprotocol);
        };
        let error = |message| Err(Diagnostic::error(message).at(written.span));

        match (&place.cookie, &place.query, &place.header) {
            (Some(name), None, None) if name.contains(SECRET_PREFIX) => {
                error("cookies named `grantway_*` are Grantway's own")
            }
            (Some(name), None, None) => Ok(Self::Cookie(name.0.as_str().into())),
            (None, Some(name), None) => Ok(Self::Query(name.0.as_str().into())),
            (None, None, Some(name)) => match header::compile_name(name)? {
                name if matches!(&*name, "authorization" | "cookie") => {
                    error("`Authorization` is always read, and a cookie is named with `cookie`")
                }
                name => Ok(Self::Header(name)),
            },
            _ => error("this must name one of `cookie`, `query` and `header`"),
        }
    }
}

impl fmt::Display for TokenSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cookie(name) => write!(f, "{{cookie: {name}}}"),
            Self::Query(name) => write!(f, "{{query: {name}}}"),
            Self::Header(name) => write!(f, "{{header: {name}}}"),
            Self::Subprotocol => f.write_str("subprotocol"),
        }
    }
}
