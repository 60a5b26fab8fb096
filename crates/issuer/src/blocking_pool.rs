//! Thread pools that keep signing and password hashing off the threads that serve requests.
//!
//! There are two pools, so that a flood of sign-ins does not delay tokens. Each uses at most half
//! of the cores.

use std::collections::HashMap;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, LazyLock, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use tokio::runtime::{Handle, TryCurrentError};
use tokio::sync::oneshot;

pub(crate) static SIGNING: LazyLock<BlockingPool> =
    LazyLock::new(|| BlockingPool::start("signing", Duration::from_millis(15)));

pub(crate) static HASHING: LazyLock<BlockingPool> =
    LazyLock::new(|| BlockingPool::start("hashing", Duration::ZERO));

#[derive(Debug, thiserror::Error)]
pub enum PoolError {
    #[error(transparent)]
    NoRuntime(#[from] TryCurrentError),

    #[error("the thread pool has no running thread")]
    Closed,

    #[error("the thread pool dropped the job before it was finished")]
    JobDropped,
}

pub(crate) struct BlockingPool {
    queue: Sender<Job>,
}

struct Job {
    /// The runtime on which the caller waits.
    runtime: Handle,
    run: Box<dyn FnOnce() -> Completion + Send>,
}

/// Sends a finished job's result to its caller.
type Completion = Box<dyn FnOnce() + Send>;

/// The finished jobs whose callers wait on the same runtime.
struct Batch {
    runtime: Handle,
    completions: Vec<Completion>,
}

impl BlockingPool {
    /// Starts the pool's threads.
    ///
    /// Jobs that are already queued run back to back for up to `batch_time`, and their results are
    /// delivered together, because waking a serving thread costs half as much as a signature.
    fn start(name: &str, batch_time: Duration) -> Self {
        let (queue, jobs) = channel();
        let jobs = Arc::new(Mutex::new(jobs));
        let threads = thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(2));

        for _ in 0..threads {
            let jobs = jobs.clone();

            // If no thread starts, the queue closes and every caller gets `PoolError::Closed`.
            let _ = thread::Builder::new()
                .name(name.into())
                .spawn(move || run_worker(&jobs, batch_time));
        }

        Self { queue }
    }

    /// Runs `task` on one of the pool's threads. It is skipped if the caller stops waiting first.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        task: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, PoolError> {
        let runtime = Handle::try_current()?;
        let (sender, receiver) = oneshot::channel();

        let run = Box::new(move || -> Completion {
            if sender.is_closed() {
                return Box::new(|| ());
            }

            let result = task();
            Box::new(move || drop(sender.send(result)))
        });

        let job = Job { runtime, run };
        self.queue.send(job).map_err(|_| PoolError::Closed)?;

        receiver.await.map_err(|_| PoolError::JobDropped)
    }
}

fn run_worker(jobs: &Mutex<Receiver<Job>>, batch_time: Duration) {
    while let Some(first) = wait_for_job(jobs) {
        let started = Instant::now();
        let mut batches = HashMap::new();

        let mut next = Some(first);
        while let Some(Job { runtime, run }) = next {
            let batch = batches.entry(runtime.id()).or_insert(Batch {
                runtime,
                completions: Vec::new(),
            });
            batch.completions.push(run());

            if started.elapsed() >= batch_time {
                break;
            }
            next = take_queued_job(jobs);
        }

        for batch in batches.into_values() {
            batch.deliver();
        }
    }
}

/// Returns `None` once the pool has been dropped.
fn wait_for_job(jobs: &Mutex<Receiver<Job>>) -> Option<Job> {
    jobs.lock().ok()?.recv().ok()
}

/// Never blocks. If the lock is held, another thread is idle and will take the next job.
fn take_queued_job(jobs: &Mutex<Receiver<Job>>) -> Option<Job> {
    jobs.try_lock().ok()?.try_recv().ok()
}

impl Batch {
    /// Delivers all results from one task on the callers' runtime. If the worker woke each caller
    /// itself, the serving thread would take over the core after every result.
    fn deliver(self) {
        self.runtime.spawn(async {
            for complete in self.completions {
                complete();
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;
    use tokio::runtime::{Builder, Runtime};

    use super::*;

    fn runtime() -> Runtime {
        Builder::new_current_thread().enable_time().build().unwrap()
    }

    /// Returns a pool, and a function that starts its only thread.
    fn paused_pool(batch_time: Duration) -> (BlockingPool, impl FnOnce()) {
        let (queue, jobs) = channel();
        let start = move || {
            thread::spawn(move || run_worker(&Mutex::new(jobs), batch_time));
        };

        (BlockingPool { queue }, start)
    }

    /// Polls `call` once, which puts its job in the queue.
    fn enqueue<F: Future>(runtime: &Runtime, call: F) -> impl Future<Output = F::Output> + use<F> {
        let _context = runtime.enter();
        let mut call = Box::pin(call);
        assert!(call.as_mut().now_or_never().is_none());

        call
    }

    fn finish<T>(runtime: &Runtime, call: impl Future<Output = Result<T, PoolError>>) -> T {
        let bounded = async { tokio::time::timeout(Duration::from_secs(60), call).await };
        runtime.block_on(bounded).unwrap().unwrap()
    }

    #[test]
    fn a_dropped_runtime_does_not_affect_the_rest_of_its_batch() {
        let (pool, start) = paused_pool(Duration::MAX);
        let dropped = runtime();
        let running = runtime();

        let _first = enqueue(&dropped, pool.run(|| 1));
        let second = enqueue(&running, pool.run(|| 2));
        drop(dropped);
        start();

        assert_eq!(finish(&running, second), 2);
    }

    #[test]
    fn a_slow_result_does_not_wait_for_the_next_job() {
        let (pool, start) = paused_pool(Duration::from_millis(1));
        let runtime = runtime();
        let (release, released) = channel();
        let slow = || {
            thread::sleep(Duration::from_millis(2));
            1
        };

        let first = enqueue(&runtime, pool.run(slow));
        let second = enqueue(&runtime, pool.run(move || released.recv().unwrap()));
        start();
        assert_eq!(finish(&runtime, first), 1);

        release.send(2).unwrap();
        assert_eq!(finish(&runtime, second), 2);
    }
}
