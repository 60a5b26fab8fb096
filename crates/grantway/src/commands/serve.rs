//! `grantway serve`

use std::io;
use std::net::SocketAddr;

use grantway_gateway::Server;
use tokio::signal::unix::{SignalKind, signal};

use super::block_on;
use crate::error::CommandResult;
use crate::load::ConfigFile;
use crate::logging::{self, log_diagnostics};
use crate::reload::ConfigWatcher;

pub fn run(file: ConfigFile) -> CommandResult {
    let _log_guard = logging::start();

    block_on(serve(file, |address, internal| {
        let internal = internal.map(tracing::field::display);
        tracing::info!(%address, internal, "listening");
    }))
}

/// Serves until SIGTERM or SIGINT. The first such signal drains, and the second stops at once.
///
/// `on_listening` gets the proxy's address, and the internal address if there is one.
pub async fn serve(
    file: ConfigFile,
    on_listening: impl FnOnce(SocketAddr, Option<SocketAddr>),
) -> CommandResult {
    let sighup = signal(SignalKind::hangup())?;
    let first_shutdown_signal = nth_shutdown_signal(1)?;
    let second_shutdown_signal = nth_shutdown_signal(2)?;

    let mut watcher = ConfigWatcher::new(file.clone());
    let attempt = file.load();
    if attempt.config.is_some() {
        log_diagnostics(&attempt.diagnostics, &attempt.source);
    }
    let (config, _) = attempt.into_valid()?;
    watcher.watch_referenced_files(&config);

    let server = Server::bind(config).await?;
    tokio::spawn(watcher.run(server.reloader(), sighup));
    on_listening(server.address()?, server.internal_address()?);

    let drain = async {
        first_shutdown_signal.await;
        tracing::info!("draining");
    };
    tokio::select! {
        result = server.run(drain) => result?,
        () = second_shutdown_signal => {}
    }

    Ok(())
}

/// Completes once SIGTERM or SIGINT has been received `count` times.
fn nth_shutdown_signal(count: usize) -> io::Result<impl Future<Output = ()>> {
    let mut sigterm = signal(SignalKind::terminate())?;
    let mut sigint = signal(SignalKind::interrupt())?;

    Ok(async move {
        for _ in 0..count {
            tokio::select! {
                _ = sigterm.recv() => {}
                _ = sigint.recv() => {}
            }
        }
    })
}
