//! Tokens, paths and upstreams as people really have them.

mod addresses;
mod callers;
mod clients;
mod forwarding;
mod hosts;
mod opaque_tokens;
mod rate_limits;
mod reporting;

use std::net::SocketAddr;

use crate::harness::Process;
use crate::oidc::start_script;

const LISTENING: &str = "listening ";

/// Starts a Python server from `tests/python`, and returns it with its address.
async fn start_python(script: &str) -> (Process, SocketAddr) {
    let process = start_script("python3", &format!("python/{script}"), &[]);
    let line = process.line_with(LISTENING).await;

    (process, line.replace(LISTENING, "").parse().unwrap())
}
