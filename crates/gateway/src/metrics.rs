//! What `/metrics` reports.

use std::time::Duration;

use grantway_guard::{Code, Guard};
use http::StatusCode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::{Registry, Unit};

type Label = [(&'static str, String); 1];

/// Every label's values are fixed here or in the file, so no caller can make the page grow.
#[derive(Debug)]
pub(crate) struct Metrics {
    registry: Registry,
    /// By the first digit of the status, from 1.
    served: Vec<Counter>,
    /// In the order of [`Code::ALL`].
    refused: Vec<Counter>,
    duration: Histogram,
    keys: Family<Label, Gauge>,
    store_is_current: Gauge,
    pub(crate) connections: Gauge,
    pub(crate) reloads: Counter,
    pub(crate) failed_reloads: Counter,
}

impl Metrics {
    pub(crate) fn new() -> Self {
        let mut registry = Registry::with_prefix("grantway");
        let mut counters = |name, help, label, values: Vec<String>| -> Vec<Counter> {
            let family = Family::<Label, Counter>::default();
            registry.register(name, help, family.clone());
            values
                .into_iter()
                .map(|value| family.get_or_create_owned(&[(label, value)]))
                .collect()
        };
        let classes = (1..=5).map(|digit| format!("{digit}xx")).collect();
        let served = counters(
            "requests_served",
            "Requests that were let through, by the reply's status",
            "status",
            classes,
        );
        let codes = Code::ALL.iter().map(|code| code.as_str().into()).collect();
        let refused = counters(
            "requests_refused",
            "Requests that Grantway refused or could not serve",
            "code",
            codes,
        );

        let duration = Histogram::new([
            0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0,
        ]);
        registry.register_with_unit(
            "request_duration",
            "Time until the reply's headers",
            Unit::Seconds,
            duration.clone(),
        );
        let (keys, connections) = (Family::default(), Gauge::default());
        registry.register(
            "issuer_has_keys",
            "Whether an issuer's tokens can be verified",
            keys.clone(),
        );
        let store_is_current = Gauge::default();
        registry.register(
            "store_is_current",
            "Whether decisions can rest on the store, or need none",
            store_is_current.clone(),
        );
        registry.register(
            "connections",
            "Open client connections",
            connections.clone(),
        );
        let (reloads, failed_reloads) = (Counter::default(), Counter::default());
        registry.register(
            "reloads",
            "Configurations taken into use since the start",
            reloads.clone(),
        );
        registry.register(
            "failed_reloads",
            "Configurations that were refused",
            failed_reloads.clone(),
        );
        Self {
            registry,
            served,
            refused,
            duration,
            keys,
            store_is_current,
            connections,
            reloads,
            failed_reloads,
        }
    }

    pub(crate) fn request(&self, refused: Option<Code>, status: StatusCode, elapsed: Duration) {
        let counter = match refused {
            Some(code) => Code::ALL
                .iter()
                .zip(&self.refused)
                .find(|(known, _)| **known == code)
                .map(|pair| pair.1),
            None => self.served.get(usize::from(status.as_u16() / 100 - 1)),
        };
        counter.map(Counter::inc);
        self.duration.observe(elapsed.as_secs_f64());
    }

    pub(crate) fn render(&self, guard: &Guard) -> Result<String, std::fmt::Error> {
        self.store_is_current
            .set(guard.node().is_none_or(|node| node.is_current()).into());
        self.keys.clear();
        for (issuer, has_keys) in guard.verifier().issuers() {
            let escaped = issuer.escape_default().to_string();
            self.keys
                .get_or_create(&[("issuer", escaped)])
                .set(has_keys.into());
        }
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry)?;
        Ok(text)
    }
}
