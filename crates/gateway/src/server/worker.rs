//! The worker threads, each of which serves its connections on a runtime of its own.

use std::io;
use std::sync::Arc;

use tokio::sync::mpsc;
use tokio_util::task::TaskTracker;

use super::acceptor::Accepted;
use super::connection;
use super::context::{ServerState, Worker};

/// Hands connections to one worker. Its thread ends when the last sender is dropped.
pub(super) type WorkerSender = mpsc::UnboundedSender<Accepted>;

pub(super) fn spawn_all(
    server: &Arc<ServerState>,
    tasks: &TaskTracker,
) -> io::Result<Vec<WorkerSender>> {
    let mut senders = Vec::new();
    for index in 0..server.startup.workers {
        let worker = Worker {
            index,
            server: server.clone(),
            tasks: tasks.clone(),
        };
        senders.push(spawn(Arc::new(worker))?);
    }

    Ok(senders)
}

fn spawn(worker: Arc<Worker>) -> io::Result<WorkerSender> {
    let (sender, receiver) = mpsc::unbounded_channel();
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;

    std::thread::Builder::new()
        .name(format!("worker-{}", worker.index))
        .spawn(move || runtime.block_on(run(worker, receiver)))?;

    Ok(sender)
}

async fn run(worker: Arc<Worker>, mut connections: mpsc::UnboundedReceiver<Accepted>) {
    while let Some(accepted) = connections.recv().await {
        let serving = connection::serve(accepted, worker.clone());
        worker.tasks.spawn(serving);
    }
}
