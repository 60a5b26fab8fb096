//! Listeners and workers: starting, reloading and draining.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket};
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::config::Config;
use crate::connection;
use crate::context::{Shared, Worker};
use crate::door::{Accepted, Door};
use crate::metrics::Metrics;
use crate::trace::Tracer;

/// A gateway whose ports are bound.
pub struct Server {
    shared: Arc<Shared>,
    public: TcpListener,
    internal: Option<TcpListener>,
}

impl Server {
    /// Binds the ports and opens the store. The current runtime then runs all but the proxied requests.
    pub async fn bind(mut config: Config) -> io::Result<Self> {
        let fixed = config.fixed;
        let (public, internal) = (
            listen(fixed.listen)?,
            fixed.internal.map(listen).transpose()?,
        );
        let address = public.local_addr()?;
        config
            .start(address, None)
            .await
            .map_err(io::Error::other)?;
        let tracer = config
            .traces
            .clone()
            .map(Tracer::start)
            .transpose()
            .map_err(io::Error::other)?;
        let shared = Shared {
            tracer,
            config: Arc::new(config).into(),
            metrics: Metrics::new(),
            fixed,
            address,
            control: Handle::current(),
            draining: false.into(),
        };
        Ok(Self {
            shared: Arc::new(shared),
            public,
            internal,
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
        Reloader(self.shared.clone())
    }

    /// Serves until `stop`, and then until the open requests are done or `timeouts.drain` is up.
    pub async fn run(self, stop: impl Future<Output = ()>) -> io::Result<()> {
        let Self {
            shared,
            public,
            internal,
        } = self;
        let (tasks, draining) = (TaskTracker::new(), CancellationToken::new());
        let worker = |number| Worker {
            number,
            shared: shared.clone(),
            tasks: tasks.clone(),
        };
        let workers = (0..shared.fixed.workers)
            .map(|number| spawn(worker(number)))
            .collect::<io::Result<Vec<_>>>()?;
        // Each listener has its own slots, so that a flood of callers cannot shut out the health checks.
        let door = |is_internal| {
            Door::new(
                workers.clone(),
                shared.fixed.connections,
                is_internal,
                draining.clone(),
            )
        };
        let mut internal_door = door(true);
        let internal = internal
            .map(|listener| tokio::spawn(async move { internal_door.admit(&listener).await }));
        let mut public_door = door(false);
        tokio::select! {
            () = public_door.admit(&public) => {}
            () = stop => {}
        }
        shared.draining.store(true, Ordering::Relaxed);
        // Connections that the kernel has already taken would be reset when the listener closes.
        let _ = tokio::time::timeout(Duration::from_millis(20), public_door.admit(&public)).await;
        drop(public);
        draining.cancel();
        tasks.close();
        if tokio::time::timeout(shared.config.load().timeouts.drain.0, tasks.wait())
            .await
            .is_err()
        {
            tracing::warn!(
                connections = tasks.len(),
                "closing connections that outlasted `timeouts.drain`"
            );
        }
        internal.inspect(|task| task.abort());
        if let Some(node) = shared.config.load_full().guard.node() {
            node.stop().await;
        }
        tokio::task::spawn_blocking(move || shared.tracer.iter().for_each(Tracer::stop)).await?;
        Ok(())
    }
}

/// Swaps the configuration of a running server. Open requests finish under the old one.
pub struct Reloader(Arc<Shared>);

impl Reloader {
    pub async fn apply(&self, mut config: Config) -> Result<(), grantway_guard::BoxError> {
        if config.fixed != self.0.fixed
            || config.traces.as_ref() != self.0.tracer.as_ref().map(|tracer| &tracer.settings)
        {
            tracing::warn!(
                "`listen`, `internal`, `workers`, `traces` and `limits.connections` change only with a restart"
            );
        }
        config
            .start(self.0.address, Some(&self.0.config.load_full()))
            .await?;
        self.0.config.store(Arc::new(config));
        self.0.metrics.reloads.inc();
        Ok(())
    }

    pub fn count_failure(&self) {
        self.0.metrics.failed_reloads.inc();
    }
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let bind = || {
        let socket = if address.is_ipv4() {
            TcpSocket::new_v4()
        } else {
            TcpSocket::new_v6()
        }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        socket.listen(4096)
    };
    bind().map_err(|error| {
        io::Error::new(error.kind(), format!("cannot listen on {address}: {error}"))
    })
}

/// Starts a worker's thread, which ends when the last sender is dropped.
fn spawn(worker: Worker) -> io::Result<mpsc::UnboundedSender<Accepted>> {
    let (sender, mut sockets) = mpsc::unbounded_channel();
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let thread = std::thread::Builder::new().name(format!("worker-{}", worker.number));
    let worker = Arc::new(worker);
    thread.spawn(move || {
        runtime.block_on(async {
            while let Some(accepted) = sockets.recv().await {
                worker
                    .tasks
                    .spawn(connection::serve(accepted, worker.clone()));
            }
        });
    })?;
    Ok(sender)
}
