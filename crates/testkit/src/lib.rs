//! Databases, keys, tokens and loopback servers for Grantway's tests.
#![allow(
    clippy::unwrap_used,
    clippy::indexing_slicing,
    reason = "a test fails by panicking"
)]

mod database;
mod provider;
mod server;
mod signer;

use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use serde_json::Value;

pub use database::Database;
pub use provider::MockProvider;
pub use server::{Body, free_port, ok_response, serve, serve_connection};
pub use signer::{Signer, base64url};

/// Seconds since 1970.
pub fn now() -> u64 {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap()
        .as_secs()
}

/// Polls `condition` until it holds, to wait for another task or process.
///
/// The deadline is generous, because its only purpose is to end a test that would otherwise hang.
pub async fn eventually(description: &str, mut condition: impl AsyncFnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);

    while !condition().await {
        assert!(Instant::now() < deadline, "never happened: {description}");
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

/// Sets the members of `changes` in the object `base`, and removes all members that are null.
pub fn merge(mut base: Value, changes: Value) -> Value {
    let members = base.as_object_mut().unwrap();
    members.extend(changes.as_object().unwrap().clone());
    members.retain(|_, value| !value.is_null());

    base
}
