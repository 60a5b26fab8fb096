//! Keys, tokens and loopback servers for Grantway's tests.
#![allow(
    clippy::unwrap_used,
    clippy::indexing_slicing,
    reason = "a test fails by panicking"
)]

mod database;
mod provider;
mod server;
mod signer;

use std::time::{Duration, SystemTime, UNIX_EPOCH};

pub use database::Database;
pub use provider::Provider;
pub use server::{Body, free_port, serve, serve_io, whole};
pub use signer::{Signer, base64url};

/// Seconds since 1970.
pub fn now() -> u64 {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap()
        .as_secs()
}

/// Waits for what another task or process is about to do. The bound only ends a test that would hang.
pub async fn eventually(what: &str, mut has_happened: impl AsyncFnMut() -> bool) {
    let deadline = std::time::Instant::now() + Duration::from_secs(60);
    while !has_happened().await {
        assert!(
            std::time::Instant::now() < deadline,
            "never happened: {what}"
        );
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

/// `base`, with the members of `changes` put in, or taken out where they are null.
pub fn merge(mut base: serde_json::Value, changes: serde_json::Value) -> serde_json::Value {
    let members = base.as_object_mut().unwrap();
    members.extend(changes.as_object().unwrap().clone());
    members.retain(|_, value| !value.is_null());
    base
}
