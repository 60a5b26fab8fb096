//! Reports what goes wrong outside a request's own log line: before its head is read, or after its
//! response has begun.

use std::time::Duration;

use grantway_guard::Code;
use http::StatusCode;

use crate::config::syntax::LoggedRequests;
use crate::server::Connection;

/// Why a response's body did not reach its end.
#[derive(Clone, Copy)]
pub(crate) enum CutCause {
    Idle,
    Upstream,
    Consent,
}

impl CutCause {
    pub(super) const ALL: [Self; 3] = [Self::Idle, Self::Upstream, Self::Consent];

    pub(super) fn label(self) -> &'static str {
        match self {
            Self::Idle => "idle",
            Self::Upstream => "upstream",
            Self::Consent => "consent",
        }
    }

    fn reason(self) -> &'static str {
        match self {
            Self::Idle => "the upstream sent nothing for `timeouts.idle`",
            Self::Upstream => "the upstream broke it off",
            Self::Consent => "its consent has ended, or cannot be confirmed",
        }
    }
}

pub(crate) fn report_cut(connection: &Connection, route: &str, cause: CutCause) {
    connection.server().metrics.record_cut(cause);

    if logs_failures(connection) {
        let peer = connection.peer.address;
        tracing::warn!(route, reason = cause.reason(), %peer, "a response was cut short");
    }
}

/// hyper has answered it. The error says what is wrong, and quotes nothing of the request.
pub(crate) fn report_invalid_http(connection: &Connection, error: &hyper::Error) {
    let code = if error.is_parse_too_large() {
        Code::HeadersTooLarge
    } else {
        Code::InvalidRequest
    };
    let status = StatusCode::from_u16(code.status()).unwrap_or_default();
    connection
        .server()
        .metrics
        .record_request(Some(code), status, Duration::ZERO);

    if logs_failures(connection) {
        tracing::info!(
            status = code.status(),
            code = code.as_str(),
            reason = format!("the request is not valid HTTP: {error}"),
            peer = %connection.peer.address,
            "denied"
        );
    }
}

fn logs_failures(connection: &Connection) -> bool {
    connection.server().config.load().logged_requests != LoggedRequests::None
}
