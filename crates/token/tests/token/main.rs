//! Tokens, providers and keys, through `Verifier` alone.
#![cfg(test)]

mod claims;
mod keys;
mod loading;
mod signatures;

use std::time::{Duration, SystemTime};

use grantway_config::{Diagnostics, Fields, Limits, Source};
use grantway_policy::Policy;
use grantway_testkit::{Signer, merge, now};
use grantway_token::{Rejection, Verified, Verifier};
use serde_json::{Value, json};
use tempfile::TempDir;

const ISSUER: &str = "https://login.example";

struct Setup {
    verifier: Verifier,
    folder: TempDir,
}

/// Loads a file, with `keys` in the file `keys` beside it. Findings come as `line: message (help)`.
fn load(text: &str, keys: impl AsRef<[u8]>) -> (Option<Setup>, Vec<String>) {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join("keys"), keys).unwrap();
    let source = Source::new("", text);
    let root = source.parse(&|_| None).unwrap();
    let (mut file, mut found) = (Fields::of(&root).unwrap(), Diagnostics::default());
    let (limits, policy) = (
        Limits::load(&mut file).unwrap(),
        Policy::load(&mut file, &mut found),
    );
    let verifier = Verifier::load(
        &mut file,
        folder.path(),
        &limits,
        policy.as_ref(),
        None,
        &mut found,
    );
    let findings = found
        .into_sorted()
        .iter()
        .map(|finding| finding.summary(&source))
        .collect();
    (
        verifier.map(|verifier| Setup { verifier, folder }),
        findings,
    )
}

impl Setup {
    fn start(text: &str, keys: impl AsRef<[u8]>) -> Self {
        let (setup, findings) = load(text, keys);
        let setup = setup.unwrap_or_else(|| panic!("{findings:?}"));
        setup.verifier.start();
        setup
    }

    /// Trusts [`ISSUER`] with these keys. `more` goes into its entry.
    fn trusting(keys: impl AsRef<[u8]>, more: &str) -> Self {
        Self::start(
            &format!("trust: {{ issuer: '{ISSUER}', audience: [api, api2], keys: keys, {more} }}"),
            keys,
        )
    }

    async fn verify(&self, token: &str) -> Result<Verified, Rejection> {
        self.verify_in(0, token).await
    }

    async fn verify_in(&self, seconds: u64, token: &str) -> Result<Verified, Rejection> {
        self.verifier
            .verify(
                token.as_bytes(),
                SystemTime::now() + Duration::from_secs(seconds),
            )
            .await
    }

    /// `ok`, or why not.
    async fn outcome(&self, token: &str) -> String {
        self.verify(token)
            .await
            .map_or_else(|why| why.to_string(), |_| "ok".into())
    }
}

fn claims(changes: Value) -> Value {
    merge(
        json!({ "iss": ISSUER, "aud": "api", "sub": "alice", "exp": now() + 600 }),
        changes,
    )
}

fn signer() -> Signer {
    Signer::new("ES256", "k1")
}
