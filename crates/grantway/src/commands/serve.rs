//! `grantway serve`

use std::io;
use std::net::SocketAddr;

use grantway_gateway::Server;
use tokio::signal::unix::{SignalKind, signal};

use crate::load::ConfigFile;
use crate::logging;
use crate::output::Outcome;
use crate::reload::Watcher;

pub fn run(file: ConfigFile) -> Outcome {
    let _logs = logging::start();
    super::block_on(serve(file, |address, internal| {
        tracing::info!(%address, internal = internal.map(tracing::field::display), "listening");
    }))?
}

/// Serves until SIGTERM or Ctrl-C. `listening` gets the proxy's address, and the internal one.
pub async fn serve(
    file: ConfigFile,
    listening: impl FnOnce(SocketAddr, Option<SocketAddr>),
) -> Outcome {
    let (hangups, stop, stop_at_once) = (
        signal(SignalKind::hangup())?,
        stop_signals(1)?,
        stop_signals(2)?,
    );
    let mut watcher = Watcher::new(file.clone());
    let loaded = file.load();
    if loaded.config.is_some() {
        logging::findings(&loaded.findings, &loaded.source);
    }
    let (config, _) = loaded.valid()?;
    watcher.follow(&config);
    // Each proxied request takes two descriptors, and the usual soft limit is 1,024.
    if let Err(error) = rlimit::increase_nofile_limit(u64::MAX) {
        tracing::warn!(%error, "cannot raise the limit on open files");
    }
    let server = Server::bind(config).await?;
    tokio::spawn(watcher.run(server.reloader(), hangups));
    listening(server.address()?, server.internal_address()?);
    let stop = async {
        stop.await;
        tracing::info!("draining");
    };
    tokio::select! {
        outcome = server.run(stop) => outcome?,
        () = stop_at_once => {}
    }
    Ok(())
}

/// Ends once SIGTERM or SIGINT has come so many times.
fn stop_signals(times: usize) -> io::Result<impl Future<Output = ()>> {
    let (mut terminate, mut interrupt) = (
        signal(SignalKind::terminate())?,
        signal(SignalKind::interrupt())?,
    );
    Ok(async move {
        for _ in 0..times {
            tokio::select! {
                _ = terminate.recv() => {}
                _ = interrupt.recv() => {}
            }
        }
    })
}
