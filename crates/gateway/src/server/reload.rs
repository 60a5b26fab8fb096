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
                "`listen`, `internal`, `workers`, `traces` and `limits.connections` \
                 change only with a restart"
            );
        }

        let previous = self.state.config.load_full();
        config.start(self.state.address, Some(&previous)).await?;

        self.state.config.store(Arc::new(config));
        self.state.metrics.reloads.inc();
        Ok(())
    }

    /// Counts a refused configuration in the metrics.
    pub fn record_failure(&self) {
        self.state.metrics.failed_reloads.inc();
    }

    fn needs_restart(&self, config: &Config) -> bool {
        let traces = self.state.tracer.as_ref().map(|tracer| &tracer.settings);
        config.startup != self.state.startup || config.traces.as_ref() != traces
    }
}
