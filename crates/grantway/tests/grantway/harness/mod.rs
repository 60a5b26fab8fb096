//! Runs the binary in a temporary folder, in front of an upstream on loopback.

mod folder;
mod gateway;
mod link;
mod postgres;
mod process;
mod requests;
mod upstream;
mod webhook;

use std::path::Path;
use std::sync::LazyLock;

use grantway_testkit::{Signer, merge, now};
use serde_json::{Value, json};

pub use folder::{CommandOutput, Folder, file};
pub use gateway::Gateway;
pub use link::{Link, LinkState};
pub use postgres::Postgres;
pub use process::Process;
pub use requests::{body_of, client, each, header_of, outcome, send};
pub use upstream::echo;
pub use webhook::{HOOK_SECRET, WebhookReceiver};

pub const ISSUER: &str = "https://login.example";
/// Rules that allow every request, with a token or without.
pub const OPEN: &str = "routes: { /**: { rule: [{ anonymous: true }, { anyone: true }] } }";
pub static SIGNER: LazyLock<Signer> = LazyLock::new(|| Signer::new("RS256", "k1"));

/// A valid token for `alice`, with `changes` merged into its claims.
pub fn token(changes: Value) -> String {
    let claims = json!({ "iss": ISSUER, "aud": "api", "sub": "alice", "exp": now() + 600 });
    SIGNER.sign(&merge(claims, changes))
}

pub fn repository() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../.."))
}

#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "`{part}` is not in:\n{text}");
}

#[track_caller]
pub fn assert_lacks(text: &str, part: &str) {
    assert!(!text.contains(part), "`{part}` should not be in:\n{text}");
}
