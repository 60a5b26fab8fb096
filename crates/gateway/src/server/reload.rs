//! Replaces the configuration of a running server.

use std::sync::Arc;

use super::context::ServerState;
use crate::config::{Config, StartError};

/// Swaps the configuration of a running server. Open requests finish under the previous one.
pub struct Reloader {
    state: Arc<ServerState>,
}

impl Reloader {
    pub(super) fn new(state: Arc<ServerState>) -> Self {
        Self { state }
    }

    /// Starts the new configuration and switches to it. On an error, the previous one stays.
    pub async fn apply(&self, mut config: Config) -> Result<(), StartError> {
        if self.needs_restart(&config) {
            tracing::warn!(
                "`listen`, `internal`, `workers`, `traces`, `database_connections` and \
                 `limits.connections` change only with a restart"
            );
        }

        let previous = self.state.config.load_full();
        config.start(self.state.address, Some(&previous)).await?;

        self.state.config.store(Arc::new(config));
        self.state.metrics.reloads.inc();
        self.state.metrics.reload_is_refused.set(0);
        Ok(())
    }

    /// Counts a refused configuration in the metrics.
    pub fn record_failure(&self) {
        self.state.metrics.failed_reloads.inc();
        self.state.metrics.reload_is_refused.set(1);
    }

    fn needs_restart(&self, config: &Config) -> bool {
        let traces = self.state.tracer.as_ref().map(|tracer| &tracer.settings);
        let previous = self.state.config.load();
        let stores = config
            .guard
            .store_settings()
            .zip(previous.guard.store_settings());
        let resizes_pool = stores.is_some_and(|(new, old)| new.connections != old.connections);

        resizes_pool || config.startup != self.state.startup || config.traces.as_ref() != traces
    }
}
