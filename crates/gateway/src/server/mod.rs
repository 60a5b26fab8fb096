//! The server's life cycle: binding the listeners, serving, and draining.

mod acceptor;
mod connection;
mod context;
mod health;
mod internal;
mod open_files;
mod reload;
pub(crate) mod tls;
mod worker;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use arc_swap::ArcSwap;
use tokio::net::{TcpListener, TcpSocket};
use tokio::runtime::Handle;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use self::acceptor::{Acceptor, ListenerKind};
use self::context::ServerState;
pub(crate) use self::context::{Connection, Peer};
pub(crate) use self::health::Health;
use self::open_files::ConnectionLimits;
pub use self::reload::Reloader;
use crate::config::Config;
use crate::telemetry::{Metrics, Tracer};

const LISTEN_BACKLOG: u32 = 4096;

/// How long the backlog is still accepted from once the server has been told to stop.
const FINAL_ACCEPT_TIME: Duration = Duration::from_millis(20);

/// A gateway whose ports are bound.
pub struct Server {
    state: Arc<ServerState>,
    public: TcpListener,
    internal: Option<TcpListener>,
    connection_limits: ConnectionLimits,
}

impl Server {
    /// Binds the ports and opens the store.
    ///
    /// The current runtime becomes the control runtime: it runs everything but proxied requests.
    pub async fn bind(mut config: Config) -> io::Result<Self> {
        let startup = config.startup;
        let public = listen(startup.listen)?;
        let internal = startup.internal.map(listen).transpose()?;
        let address = public.local_addr()?;
        let connection_limits =
            ConnectionLimits::within_open_file_limit(startup.connections, internal.is_some());

        config
            .start(address, None)
            .await
            .map_err(io::Error::other)?;

        let tracer = match config.traces.clone() {
            Some(settings) => Some(Tracer::start(settings).map_err(io::Error::other)?),
            None => None,
        };
        let state = ServerState {
            config: ArcSwap::from_pointee(config),
            metrics: Metrics::new(),
            tracer,
            control_runtime: Handle::current(),
            startup,
            address,
            draining: AtomicBool::new(false),
        };

        Ok(Self {
            state: Arc::new(state),
            public,
            internal,
            connection_limits,
        })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.public.local_addr()
    }

    pub fn internal_address(&self) -> io::Result<Option<SocketAddr>> {
        self.internal
            .as_ref()
            .map(TcpListener::local_addr)
            .transpose()
    }

    pub fn reloader(&self) -> Reloader {
        Reloader::new(self.state.clone())
    }

    /// Serves until `stop` completes, and then until the open requests are done or
    /// `timeouts.drain` has passed.
    pub async fn run(self, stop: impl Future<Output = ()>) -> io::Result<()> {
        let state = self.state;
        let tasks = TaskTracker::new();
        let draining = CancellationToken::new();
        let workers = worker::spawn_all(&state, &tasks)?;

        // Each listener has its own connection limit, so that a flood of clients cannot shut out
        // the health checks.
        let limits = self.connection_limits;
        let acceptor = |listener, kind, limit| {
            Acceptor::new(listener, kind, workers.clone(), limit, &draining)
        };
        let mut public = acceptor(self.public, ListenerKind::Public, limits.public);
        let internal_task = self.internal.map(|listener| {
            let mut internal = acceptor(listener, ListenerKind::Internal, limits.internal);
            tokio::spawn(async move { internal.run().await })
        });

        tokio::select! {
            () = public.run() => {}
            () = stop => {}
        }
        state.draining.store(true, Ordering::Relaxed);

        // Connections that are still in the backlog would be reset when the listener closes.
        let _ = timeout(FINAL_ACCEPT_TIME, public.run()).await;
        drop(public);

        draining.cancel();
        drain(&tasks, &state).await;
        if let Some(task) = internal_task {
            task.abort();
        }

        stop_background_work(state).await
    }
}

/// Waits for the open connections, for at most `timeouts.drain`.
async fn drain(tasks: &TaskTracker, state: &ServerState) {
    let limit = state.config.load().timeouts.drain.0;

    tasks.close();
    if timeout(limit, tasks.wait()).await.is_err() {
        tracing::warn!(
            connections = tasks.len(),
            "closing connections that outlasted `timeouts.drain`"
        );
    }
}

async fn stop_background_work(state: Arc<ServerState>) -> io::Result<()> {
    let config = state.config.load_full();
    if let Some(node) = config.guard.node() {
        node.stop().await;
    }

    let stop_tracer = move || {
        if let Some(tracer) = &state.tracer {
            tracer.stop();
        }
    };
    tokio::task::spawn_blocking(stop_tracer).await?;

    Ok(())
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    bind_listener(address).map_err(|error| {
        io::Error::new(error.kind(), format!("cannot listen on {address}: {error}"))
    })
}

fn bind_listener(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = match address {
        SocketAddr::V4(_) => TcpSocket::new_v4()?,
        SocketAddr::V6(_) => TcpSocket::new_v6()?,
    };

    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(LISTEN_BACKLOG)
}
