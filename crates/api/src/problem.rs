//! A denial as an `application/problem+json` response.

use axum::response::{IntoResponse, Response};
use grantway_guard::{Code, Denial, problem};

/// The error of every API handler.
pub struct Problem(pub Denial);

pub(crate) type ApiResult<T> = Result<T, Problem>;

impl<E: Into<Denial>> From<E> for Problem {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let Self(denial) = self;
        let mut response = problem(&denial).map(Into::into);

        // For the request log, and for KST, which rewrites the body.
        response.extensions_mut().insert(denial);
        response
    }
}

pub(crate) async fn method_not_allowed() -> Problem {
    Problem(Denial::new(
        Code::MethodNotAllowed,
        "this route does not serve this method",
    ))
}
