//! Reloads the configuration on SIGHUP, and when one of its files changes.
//!
//! Files are polled by path. Unlike change notifications, polling works with swapped symlinks
//! (Kubernetes ConfigMaps), editors that save by renaming, and network file systems.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use grantway_config::Diagnostic;
use grantway_gateway::{Config, Reloader};
use tokio::signal::unix::Signal;
use tokio::task::spawn_blocking;
use tokio::time::{Instant, timeout};

use crate::load::ConfigFile;
use crate::logging::log_diagnostics;

/// A file must stay unchanged for a whole interval, so that a half-written one is not loaded.
const POLL_INTERVAL: Duration = Duration::from_millis(250);
/// A refused config is tried again, since its error may have been a missing file.
const RETRY_INTERVAL: Duration = Duration::from_secs(5);

/// The metadata that tells whether a file has changed.
#[derive(Clone, PartialEq, Eq)]
struct FileVersion {
    inode: u64,
    size: u64,
    changed_seconds: i64,
    changed_nanoseconds: i64,
}

impl FileVersion {
    /// `None` if the file is missing.
    fn of(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok()?;

        Some(Self {
            inode: metadata.ino(),
            size: metadata.size(),
            changed_seconds: metadata.ctime(),
            changed_nanoseconds: metadata.ctime_nsec(),
        })
    }
}

/// The versions of all watched files at one time.
#[derive(Clone, PartialEq, Eq)]
struct Snapshot {
    config_file: Option<FileVersion>,
    referenced_files: Vec<Option<FileVersion>>,
}

impl Snapshot {
    fn take(config_file: &Path, referenced_files: &[PathBuf]) -> Self {
        let referenced_files = referenced_files.iter();

        Self {
            config_file: FileVersion::of(config_file),
            referenced_files: referenced_files.map(|path| FileVersion::of(path)).collect(),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Trigger {
    Signal,
    FileChange,
    Retry,
}

struct FailedReload {
    at: Instant,
    diagnostics: Vec<Diagnostic>,
}

pub struct ConfigWatcher {
    file: ConfigFile,
    /// The other files that the config has read, such as certificates.
    referenced_files: Vec<PathBuf>,
    /// The files as they were just before the last load.
    loaded: Snapshot,
    /// Set if the last reload was refused.
    last_failure: Option<FailedReload>,
}

impl ConfigWatcher {
    /// Call this before the first load, so that a change during that load is not missed.
    pub fn new(file: ConfigFile) -> Self {
        Self {
            loaded: Snapshot::take(&file.path, &[]),
            file,
            referenced_files: Vec::new(),
            last_failure: None,
        }
    }

    /// Also watches the files that this config has read.
    pub fn watch_referenced_files(&mut self, config: &Config) {
        if self.referenced_files != config.files() {
            self.referenced_files = config.files().to_vec();
            self.loaded.referenced_files = self.snapshot().referenced_files;
        }
    }

    pub async fn run(mut self, reloader: Reloader, mut sighup: Signal) {
        let mut previous = self.loaded.clone();

        loop {
            let got_signal = timeout(POLL_INTERVAL, sighup.recv()).await.is_ok();
            let current = self.snapshot();

            if let Some(trigger) = self.trigger(got_signal, &previous, &current) {
                self.loaded = current.clone();
                self.reload(&reloader, trigger).await;
            }

            previous = current;
        }
    }

    /// The reason to reload now, if there is one.
    fn trigger(
        &self,
        got_signal: bool,
        previous: &Snapshot,
        current: &Snapshot,
    ) -> Option<Trigger> {
        if got_signal {
            return Some(Trigger::Signal);
        }

        let is_still_changing = current != previous;
        if is_still_changing {
            return None;
        }
        if *current != self.loaded {
            return Some(Trigger::FileChange);
        }

        match &self.last_failure {
            Some(failure) if failure.at.elapsed() >= RETRY_INTERVAL => Some(Trigger::Retry),
            _ => None,
        }
    }

    async fn reload(&mut self, reloader: &Reloader, trigger: Trigger) {
        let file = self.file.clone();
        let Ok(attempt) = spawn_blocking(move || file.load()).await else {
            return;
        };

        let mut diagnostics = attempt.diagnostics;
        if let Some(config) = attempt.config {
            self.watch_referenced_files(&config);
            if let Err(error) = reloader.apply(config).await {
                diagnostics.push(Diagnostic::error(error.to_string()));
            }
        }
        let has_failed = diagnostics.iter().any(Diagnostic::is_error);

        // A retry that fails in the same way is not logged or counted again.
        let previous_failure = self.last_failure.take();
        let is_repeat = trigger == Trigger::Retry
            && previous_failure.is_some_and(|failure| failure.diagnostics == diagnostics);

        if !is_repeat {
            log_diagnostics(&diagnostics, &attempt.source);
            if has_failed {
                reloader.record_failure();
                tracing::error!("reload refused; the old rules stay");
            } else {
                tracing::info!("reloaded");
            }
        }

        if has_failed {
            self.last_failure = Some(FailedReload {
                at: Instant::now(),
                diagnostics,
            });
        }
    }

    fn snapshot(&self) -> Snapshot {
        Snapshot::take(&self.file.path, &self.referenced_files)
    }
}
