//! One module for each command.

pub mod check;
pub mod demo;
pub mod explain;
pub mod init;
pub mod routes;
pub mod schema;
pub mod serve;
pub mod test;

/// Runs a command's asynchronous part on this thread.
fn block_on<T>(work: impl Future<Output = T>) -> std::io::Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let outcome = runtime.block_on(work);
    // A name look-up that hangs must not hold up the exit.
    runtime.shutdown_background();
    Ok(outcome)
}
