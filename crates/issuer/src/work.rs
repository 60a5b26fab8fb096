//! Runs signing and password hashing off the threads that serve, and on at most half the cores each.

use std::sync::LazyLock;

use tokio::sync::Semaphore;

fn half_the_cores() -> Semaphore {
    Semaphore::new(std::thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(2)))
}

/// Two queues, so that a flood of sign-ins does not hold up tokens.
pub(crate) static SIGNING: LazyLock<Semaphore> = LazyLock::new(half_the_cores);
pub(crate) static HASHING: LazyLock<Semaphore> = LazyLock::new(half_the_cores);

pub(crate) async fn run<T: Send + 'static>(
    queue: &'static Semaphore,
    work: impl FnOnce() -> Result<T, String> + Send + 'static,
) -> Result<T, String> {
    let turn = queue.acquire().await.map_err(|error| error.to_string())?;
    // The turn goes with the work, which runs on even if its caller has given up.
    let done = tokio::task::spawn_blocking(move || (work(), drop(turn)).0);
    done.await.map_err(|error| error.to_string())?
}
