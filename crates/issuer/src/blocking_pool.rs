//! Runs signing and password hashing off the threads that serve, and on at most half the cores each.

use std::collections::HashMap;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;
use tokio::sync::oneshot;

struct Job {
    /// Where its caller waits.
    runtime: Handle,
    work: Box<dyn FnOnce() -> HandOver + Send>,
}

type HandOver = Box<dyn FnOnce() + Send>;

pub(crate) struct Queue(Sender<Job>);

/// Two queues, so that a flood of sign-ins does not hold up tokens.
pub(crate) static SIGNING: LazyLock<Queue> =
    LazyLock::new(|| Queue::start("signing", Duration::from_millis(15)));
pub(crate) static HASHING: LazyLock<Queue> =
    LazyLock::new(|| Queue::start("hashing", Duration::ZERO));

impl Queue {
    /// Jobs that are waiting anyway are answered together, for as long as `hold`: to wake a serving thread costs
    /// half as much as a signature.
    fn start(name: &str, hold: Duration) -> Self {
        let (sender, jobs) = channel();
        let jobs = Arc::new(Mutex::new(jobs));
        for _ in 0..std::thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(2))
        {
            let jobs = jobs.clone();
            // Without any thread the queue is closed, which each caller is told.
            let _ = std::thread::Builder::new()
                .name(name.into())
                .spawn(move || serve(&jobs, hold));
        }
        Self(sender)
    }
}

fn serve(jobs: &Mutex<Receiver<Job>>, hold: Duration) -> Option<()> {
    loop {
        let first = jobs.lock().ok()?.recv().ok()?;
        // A lock that is held means that another thread is waiting for work.
        let more = std::iter::from_fn(|| jobs.try_lock().ok()?.try_recv().ok());
        let (start, mut done) = (Instant::now(), HashMap::new());
        for Job { runtime, work } in [first].into_iter().chain(more) {
            done.entry(runtime.id())
                .or_insert((runtime, Vec::new()))
                .1
                .push(work());
            if start.elapsed() >= hold {
                break;
            }
        }
        // One task for each runtime. Woken from here, a thread would take the core after every result.
        for (runtime, results) in done.into_values() {
            runtime.spawn(async { results.into_iter().for_each(|hand_over| hand_over()) });
        }
    }
}

pub(crate) async fn run<T: Send + 'static>(
    queue: &'static Queue,
    work: impl FnOnce() -> Result<T, String> + Send + 'static,
) -> Result<T, String> {
    let (done, result) = oneshot::channel();
    let runtime = Handle::try_current().map_err(|error| error.to_string())?;
    let work = Box::new(move || -> HandOver {
        let outcome = if done.is_closed() {
            Err("nobody waits for this".into())
        } else {
            work()
        };
        Box::new(move || drop(done.send(outcome)))
    });
    queue
        .0
        .send(Job { runtime, work })
        .map_err(|error| error.to_string())?;
    result.await.map_err(|error| error.to_string())?
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;
    use tokio::runtime::{Builder, Runtime};

    use super::*;

    fn runtime() -> Runtime {
        Builder::new_current_thread().enable_time().build().unwrap()
    }

    /// Has one thread, which starts when it is told to.
    fn queue(hold: Duration) -> (&'static Queue, impl FnOnce()) {
        let (sender, jobs) = channel();
        (Box::leak(Box::new(Queue(sender))), move || {
            std::thread::spawn(move || serve(&Mutex::new(jobs), hold));
        })
    }

    fn enqueue<F: Future>(runtime: &Runtime, call: F) -> impl Future<Output = F::Output> + use<F> {
        let (_inside, mut call) = (runtime.enter(), Box::pin(call));
        assert!(call.as_mut().now_or_never().is_none());
        call
    }

    fn finish<T>(runtime: &Runtime, call: impl Future<Output = T>) -> T {
        runtime.block_on(async {
            tokio::time::timeout(Duration::from_secs(60), call)
                .await
                .unwrap()
        })
    }

    #[test]
    fn a_runtime_that_has_ended_costs_the_others_in_its_batch_nothing() {
        let ((queue, start), ended, living) = (queue(Duration::MAX), runtime(), runtime());
        let _first = enqueue(&ended, run(queue, || Ok(1)));
        let second = enqueue(&living, run(queue, || Ok(2)));
        drop(ended);
        start();
        assert_eq!(finish(&living, second), Ok(2));
    }

    #[test]
    fn a_result_that_took_its_time_does_not_wait_for_the_next() {
        let ((queue, start), runtime) = (queue(Duration::from_millis(1)), runtime());
        let (release, released) = channel();
        let slow = || {
            std::thread::sleep(Duration::from_millis(2));
            Ok(1)
        };
        let first = enqueue(&runtime, run(queue, slow));
        let second = enqueue(&runtime, run(queue, move || Ok(released.recv().unwrap())));
        start();
        assert_eq!(finish(&runtime, first), Ok(1));
        release.send(2).unwrap();
        assert_eq!(finish(&runtime, second), Ok(2));
    }
}
