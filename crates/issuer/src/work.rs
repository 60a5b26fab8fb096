//! Runs signing and password hashing off the threads that serve, and on at most half the cores each.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, LazyLock, Mutex};

use tokio::sync::oneshot;

/// Does the work, and gives the step that hands over its result.
type Job = Box<dyn FnOnce() -> Box<dyn FnOnce()> + Send>;

pub(crate) struct Queue(Sender<Job>);

/// Two queues, so that a flood of sign-ins does not hold up tokens.
pub(crate) static SIGNING: LazyLock<Queue> = LazyLock::new(|| Queue::start("signing", 24));
pub(crate) static HASHING: LazyLock<Queue> = LazyLock::new(|| Queue::start("hashing", 1));

impl Queue {
    /// Up to `batch` waiting jobs are answered together, since waking the serving threads for each costs as much as a signature.
    fn start(name: &str, batch: usize) -> Self {
        let (sender, jobs) = channel();
        let jobs = Arc::new(Mutex::new(jobs));
        for _ in 0..std::thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(2)) {
            let jobs = jobs.clone();
            // Without any thread the queue is closed, which each caller is told.
            let _ = std::thread::Builder::new().name(name.into()).spawn(move || serve(&jobs, batch));
        }
        Self(sender)
    }
}

fn serve(jobs: &Mutex<Receiver<Job>>, batch: usize) -> Option<()> {
    loop {
        let first = jobs.lock().ok()?.recv().ok()?;
        // A lock that is held means that another thread is waiting for work.
        let more = std::iter::from_fn(|| jobs.try_lock().ok()?.try_recv().ok());
        let results: Vec<_> = [first].into_iter().chain(more).take(batch).map(|job| job()).collect();
        results.into_iter().for_each(|hand_over| hand_over());
    }
}

pub(crate) async fn run<T: Send + 'static>(
    queue: &'static Queue,
    work: impl FnOnce() -> Result<T, String> + Send + 'static,
) -> Result<T, String> {
    let (done, result) = oneshot::channel();
    let job: Job = Box::new(move || {
        let outcome = if done.is_closed() { Err("nobody waits for this".into()) } else { work() };
        Box::new(move || drop(done.send(outcome)))
    });
    queue.0.send(job).map_err(|error| error.to_string())?;
    result.await.map_err(|error| error.to_string())?
}
