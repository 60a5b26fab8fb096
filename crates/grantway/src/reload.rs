//! Reloads the configuration on SIGHUP, and when one of its files changes.
//!
//! Files are polled by their paths. Unlike change events, that sees through swapped symlinks
//! (Kubernetes' ConfigMaps), editors that rename, and network file systems.

use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::time::Duration;

use grantway_config::Diagnostic;
use grantway_gateway::{Config, Reloader};
use tokio::signal::unix::Signal;
use tokio::time::{Instant, timeout};

use crate::load::{ConfigFile, Loaded};
use crate::logging;

/// A change counts once it has stood for a whole interval, so that half a file is not loaded.
const POLL: Duration = Duration::from_millis(250);
/// A refused file is tried again, since what it lacked may be another file.
const RETRY: Duration = Duration::from_secs(5);

/// Inode, size and change time of each file, or `None` where it is missing.
type Stamps = Vec<Option<(u64, u64, i64, i64)>>;

pub struct Watcher {
    file: ConfigFile,
    paths: Vec<PathBuf>,
    loaded: Stamps,
}

impl Watcher {
    /// Call before the first load, so that a change during it is not missed.
    pub fn new(file: ConfigFile) -> Self {
        let mut watcher = Self {
            paths: vec![file.path.clone()],
            file,
            loaded: Vec::new(),
        };
        watcher.loaded = watcher.stamps();
        watcher
    }

    /// Watches the files that this configuration has read, too.
    pub fn follow(&mut self, config: &Config) {
        if self.paths.get(1..) != Some(config.files()) {
            self.paths.splice(1.., config.files().iter().cloned());
            self.loaded.splice(1.., self.stamps().into_iter().skip(1));
        }
    }

    pub async fn run(mut self, reloader: Reloader, mut hangups: Signal) {
        let mut seen = self.loaded.clone();
        let mut refused: Option<(Instant, Vec<Diagnostic>)> = None;
        loop {
            let signalled = timeout(POLL, hangups.recv()).await.is_ok();
            let before = std::mem::replace(&mut seen, self.stamps());
            let asked = signalled || (seen == before && seen != self.loaded);
            if !asked
                && (seen != before || refused.as_ref().is_none_or(|(at, _)| at.elapsed() < RETRY))
            {
                continue;
            }
            self.loaded.clone_from(&seen);
            let file = self.file.clone();
            let Ok(Loaded {
                source,
                config,
                mut findings,
            }) = tokio::task::spawn_blocking(move || file.load()).await
            else {
                continue;
            };
            if let Some(config) = config {
                self.follow(&config);
                findings.extend(
                    reloader
                        .apply(config)
                        .await
                        .err()
                        .map(|error| Diagnostic::error(error.to_string())),
                );
            }
            let was_refused_for = refused.take().map(|(_, known)| known);
            let is_refused = findings.iter().any(Diagnostic::is_error);
            if asked || was_refused_for.as_ref() != Some(&findings) {
                logging::findings(&findings, &source);
                if is_refused {
                    reloader.count_failure();
                    tracing::error!("reload refused; the old rules stay");
                } else {
                    tracing::info!("reloaded");
                }
            }
            refused = is_refused.then(|| (Instant::now(), findings));
        }
    }

    fn stamps(&self) -> Stamps {
        let stamp =
            |file: std::fs::Metadata| (file.ino(), file.size(), file.ctime(), file.ctime_nsec());
        self.paths
            .iter()
            .map(|path| path.metadata().ok().map(stamp))
            .collect()
    }
}
