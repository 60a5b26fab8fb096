//! What `/metrics` reports.

use std::time::Duration;

use grantway_guard::Code;
use http::StatusCode;
use prometheus_client::encoding::{prometheus_text, text};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::{Metric, Registry, Unit};

use super::CutCause;
use crate::config::Config;
use crate::server::Health;

/// In seconds.
const DURATION_BUCKETS: [f64; 13] = [
    0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0,
];

/// One label's name and value.
type Label = [(&'static str, String); 1];

/// Every label's values are fixed here or in the rules file, so no caller can make the page grow.
#[derive(Debug)]
pub(crate) struct Metrics {
    /// One counter for each status class, from 1xx to 5xx.
    served: Vec<Counter>,
    /// One counter for each code, in the order of [`Code::ALL`].
    refused: Vec<Counter>,
    duration: Histogram,
    cut: Family<Label, Counter>,
    issuer_has_keys: Family<Label, Gauge>,
    store_is_current: Gauge,
    log_is_writable: Gauge,
    has_signing_key: Gauge,
    can_sign: Gauge,
    chore_is_failing: Family<Label, Gauge>,
    events_waiting: Family<Label, Gauge>,
    events_failed: Family<Label, Gauge>,
    pub(crate) reload_is_refused: Gauge,
    pub(crate) connections: Gauge,
    pub(crate) reloads: Counter,
    pub(crate) failed_reloads: Counter,
    registry: Registry,
}

impl Metrics {
    pub(crate) fn new() -> Self {
        let mut registry = Registry::with_prefix("grantway");

        Self {
            served: register_served(&mut registry),
            refused: register_refused(&mut registry),
            duration: register_duration(&mut registry),
            issuer_has_keys: register(
                &mut registry,
                "issuer_has_keys",
                "Whether an issuer's tokens can be verified",
            ),
            store_is_current: register(
                &mut registry,
                "store_is_current",
                "Whether decisions can rely on the store, or need none",
            ),
            cut: register_cut(&mut registry),
            log_is_writable: register(
                &mut registry,
                "access_log_is_writable",
                "Whether the last write to the access log succeeded",
            ),
            has_signing_key: register(
                &mut registry,
                "has_signing_key",
                "Whether the built-in issuer has a key to sign with, or there is no such issuer",
            ),
            can_sign: register(
                &mut registry,
                "can_sign",
                "Whether the built-in issuer's last signature succeeded",
            ),
            chore_is_failing: register(
                &mut registry,
                "chore_is_failing",
                "Whether a background chore keeps failing",
            ),
            events_waiting: register(
                &mut registry,
                "events_waiting",
                "Events that a webhook, or mail, has yet to get",
            ),
            events_failed: register(
                &mut registry,
                "events_failed",
                "Events that are no longer tried, until `grantway webhook retry`",
            ),
            reload_is_refused: register(
                &mut registry,
                "reload_is_refused",
                "Whether the last reload was refused, so that the next start would be too",
            ),
            connections: register(&mut registry, "connections", "Open client connections"),
            reloads: register(
                &mut registry,
                "reloads",
                "Configurations that were applied since the start",
            ),
            failed_reloads: register(
                &mut registry,
                "failed_reloads",
                "Configurations that were refused",
            ),
            registry,
        }
    }

    /// `code` is that of the denial, if there was one.
    pub(super) fn record_request(&self, code: Option<Code>, status: StatusCode, elapsed: Duration) {
        let counter = match code {
            Some(code) => self.refused_counter(code),
            None => self.served_counter(status),
        };
        if let Some(counter) = counter {
            counter.inc();
        }

        self.duration.observe(elapsed.as_secs_f64());
    }

    pub(super) fn record_cut(&self, cause: CutCause) {
        self.cut
            .get_or_create(&[("cause", cause.label().into())])
            .inc();
    }

    /// Writes the page in the OpenMetrics text format, or else in Prometheus's own.
    pub(crate) fn render(
        &self,
        config: &Config,
        as_open_metrics: bool,
    ) -> Result<String, std::fmt::Error> {
        let health = Health::of(config);
        self.store_is_current.set(health.store_is_current.into());
        self.log_is_writable.set(health.log_is_writable.into());
        self.has_signing_key.set(health.has_signing_key.into());
        self.can_sign.set(health.can_sign.into());

        self.chore_is_failing.clear();
        for (chore, is_failing) in health.chores {
            let gauge = self
                .chore_is_failing
                .get_or_create(&[("chore", chore.into())]);
            gauge.set(is_failing.into());
        }

        self.events_waiting.clear();
        self.events_failed.clear();
        for (name, backlog) in config.guard.node().iter().flat_map(|node| node.backlogs()) {
            let label = [("webhook", name.escape_default().to_string())];
            self.events_waiting
                .get_or_create(&label)
                .set(backlog.waiting);
            self.events_failed.get_or_create(&label).set(backlog.failed);
        }

        self.issuer_has_keys.clear();
        for (issuer, has_keys) in config.guard.verifier().issuers() {
            let label = [("issuer", issuer.escape_default().to_string())];
            let gauge = self.issuer_has_keys.get_or_create(&label);
            gauge.set(has_keys.into());
        }

        let mut page = String::new();
        if as_open_metrics {
            text::encode(&mut page, &self.registry)?;
        } else {
            prometheus_text::encode(&mut page, &self.registry)?;
        }
        Ok(page)
    }

    fn served_counter(&self, status: StatusCode) -> Option<&Counter> {
        let class = usize::from(status.as_u16() / 100);
        self.served.get(class - 1)
    }

    fn refused_counter(&self, code: Code) -> Option<&Counter> {
        let index = Code::ALL.iter().position(|known| *known == code)?;
        self.refused.get(index)
    }
}

fn register<M: Metric + Clone + Default>(registry: &mut Registry, name: &str, help: &str) -> M {
    let metric = M::default();
    registry.register(name, help, metric.clone());
    metric
}

fn register_served(registry: &mut Registry) -> Vec<Counter> {
    let help = "Requests that were let through, by the response's status";
    let family: Family<Label, Counter> = register(registry, "requests_served", help);

    (1..=5)
        .map(|class| family.get_or_create_owned(&[("status", format!("{class}xx"))]))
        .collect()
}

fn register_refused(registry: &mut Registry) -> Vec<Counter> {
    let help = "Requests that Grantway refused or could not serve";
    let family: Family<Label, Counter> = register(registry, "requests_refused", help);

    Code::ALL
        .iter()
        .map(|code| family.get_or_create_owned(&[("code", code.as_str().into())]))
        .collect()
}

fn register_cut(registry: &mut Registry) -> Family<Label, Counter> {
    let help = "Responses whose body was cut short";
    let family: Family<Label, Counter> = register(registry, "responses_cut", help);

    for cause in CutCause::ALL {
        family.get_or_create_owned(&[("cause", cause.label().into())]);
    }
    family
}

fn register_duration(registry: &mut Registry) -> Histogram {
    let histogram = Histogram::new(DURATION_BUCKETS);
    let help = "Time until the response's headers";
    registry.register_with_unit("request_duration", help, Unit::Seconds, histogram.clone());
    histogram
}
