//! What is kept of a request: its count, its span and its log line. They hold no header and no query, since those carry secrets.

use std::time::{Duration, Instant};

use grantway_guard::{Denial, Verified};
use http::HeaderMap;

use crate::config::Config;
use crate::context::Connection;
use crate::line::{Line, redact};
use crate::syntax::Logged;
use crate::trace::Span;

/// What has been learnt about a request so far.
pub(crate) struct Learnt {
    pub(crate) route: Option<std::sync::Arc<str>>,
    pub(crate) caller: Option<Verified>,
    pub(crate) denial: Option<Denial>,
    pub(crate) span: Option<Span>,
    started: Instant,
}

impl Learnt {
    pub(crate) fn start(connection: &Connection, headers: &HeaderMap) -> Self {
        let span = connection
            .worker
            .shared
            .tracer
            .as_ref()
            .map(|tracer| tracer.span(headers));
        Self {
            route: None,
            caller: None,
            denial: None,
            span,
            started: Instant::now(),
        }
    }

    pub(crate) fn finish(mut self, line: &Line, config: &Config, connection: &Connection) {
        let elapsed = self.started.elapsed();
        connection.worker.shared.metrics.request(
            self.denial.as_ref().map(|denial| denial.code),
            line.status,
            elapsed,
        );
        if let Some(span) = self.span.take() {
            span.end(
                line,
                self.route.clone(),
                self.denial.as_ref().map(|denial| denial.code.as_str()),
            );
        }
        if config.logged == Logged::All
            || (config.logged == Logged::Denials && self.denial.is_some())
        {
            line.write(&self, connection, elapsed);
        }
    }
}

impl Line<'_> {
    fn write(&self, learnt: &Learnt, connection: &Connection, elapsed: Duration) {
        let (route, caller, denial) = (
            learnt.route.as_deref(),
            learnt.caller.as_ref(),
            learnt.denial.as_ref(),
        );
        macro_rules! line {
            ($level:ident, $message:literal) => {
                tracing::$level!(
                    method = self.short_method(),
                    path = redact(self.path),
                    status = self.status.as_u16(),
                    code = denial.map(|denial| denial.code.as_str()),
                    reason = denial.map(|denial| denial.why()),
                    route,
                    subject = caller.and_then(|caller| caller.subject.as_deref()),
                    client = caller.and_then(|caller| caller.client.as_deref()),
                    peer = %connection.peer.address,
                    ms = elapsed.as_micros() as f64 / 1000.0,
                    $message
                )
            };
        }
        match denial {
            Some(_) if self.status.is_server_error() => line!(warn, "failed"),
            Some(_) => line!(info, "denied"),
            None => line!(info, "served"),
        }
    }
}
