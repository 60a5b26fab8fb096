//! Collects what is learned about a request, and reports it to the metrics, the trace and the log.

use std::sync::Arc;
use std::time::{Duration, Instant};

use grantway_guard::{Denial, Verified, log_reason};
use http::HeaderMap;

use super::RequestSummary;
use super::trace::Span;
use crate::config::Config;
use crate::config::syntax::LoggedRequests;
use crate::server::Connection;

/// What is known about a request so far. Each step fills in its part.
pub(crate) struct RequestLog {
    pub(crate) route: Option<Arc<str>>,
    pub(crate) caller: Option<Verified>,
    pub(crate) denial: Option<Denial>,
    pub(crate) span: Option<Span>,
    started: Instant,
}

impl RequestLog {
    pub(crate) fn start(connection: &Connection, headers: &HeaderMap) -> Self {
        let tracer = connection.server().tracer.as_ref();

        Self {
            route: None,
            caller: None,
            denial: None,
            span: tracer.map(|tracer| tracer.start_span(headers)),
            started: Instant::now(),
        }
    }

    pub(crate) fn finish(
        mut self,
        request: &RequestSummary,
        config: &Config,
        connection: &Connection,
    ) {
        let elapsed = self.started.elapsed();
        let code = self.denial.as_ref().map(|denial| denial.code);

        let metrics = &connection.server().metrics;
        metrics.record_request(code, request.status, elapsed);

        if let Some(span) = self.span.take() {
            span.end(request, self.route.clone(), code);
        }

        let is_logged = match config.logged_requests {
            LoggedRequests::None => false,
            LoggedRequests::Denials => self.denial.is_some(),
            LoggedRequests::All => true,
        };
        if is_logged {
            self.write_line(request, connection, elapsed);
        }
    }

    fn write_line(&self, request: &RequestSummary, connection: &Connection, elapsed: Duration) {
        let caller = self.caller.as_ref();
        let denial = self.denial.as_ref();

        // A macro, because `tracing` needs an event's level at compile time.
        macro_rules! log {
            ($level:ident, $message:literal) => {
                tracing::$level!(
                    method = request.truncated_method(),
                    path = request.redacted_path(),
                    status = request.status.as_u16(),
                    code = denial.map(|denial| denial.code.as_str()),
                    reason = denial.map(|denial| log_reason(denial, request.query)),
                    route = self.route.as_deref(),
                    subject = caller.and_then(|caller| caller.subject.as_deref()),
                    client = caller.and_then(|caller| caller.client.as_deref()),
                    peer = %connection.peer.address,
                    ms = elapsed.as_micros() as f64 / 1000.0,
                    $message
                )
            };
        }

        match denial {
            Some(_) if request.status.is_server_error() => log!(warn, "failed"),
            Some(_) => log!(info, "denied"),
            None => log!(info, "served"),
        }
    }
}
