//! Loads verifiers, makes tokens, and asserts on the outcome.

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use grantway_config::{Diagnostics, Fields, Limits, Source};
use grantway_policy::{Identity, Policy};
use grantway_testkit::{Signer, merge, now};
use grantway_token::{Rejection, Verified, Verifier};
use serde_json::{Value, json};
use tempfile::TempDir;

pub const ISSUER: &str = "https://login.example";

pub struct Loaded {
    /// `None` if the rules have errors.
    pub verifier: Option<Verifier>,
    /// Each as `line: message (help)`.
    pub diagnostics: Vec<String>,
    folder: TempDir,
}

/// Loads a rules file. Beside it is a file named `keys`, with these contents.
pub fn load(rules: &str, keys: impl AsRef<[u8]>) -> Loaded {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join("keys"), keys).unwrap();

    let source = Source::new("", rules);
    let root = source.parse(&|_| None).unwrap();
    let mut file = Fields::of(&root).unwrap();
    let mut diagnostics = Diagnostics::default();

    let limits = Limits::load(&mut file).unwrap();
    let policy = Policy::load(&mut file, &mut diagnostics);
    let verifier = Verifier::load(
        &mut file,
        folder.path(),
        &limits,
        policy.as_ref(),
        None,
        &mut diagnostics,
    );

    let diagnostics = diagnostics.into_sorted();
    Loaded {
        verifier,
        diagnostics: diagnostics.iter().map(|one| one.summary(&source)).collect(),
        folder,
    }
}

/// A started verifier.
pub struct Fixture {
    pub verifier: Verifier,
    folder: TempDir,
}

impl Fixture {
    #[track_caller]
    pub fn start(rules: &str, keys: impl AsRef<[u8]>) -> Self {
        let loaded = load(rules, keys);
        let Some(verifier) = loaded.verifier else {
            panic!("the rules did not load: {:?}\n{rules}", loaded.diagnostics);
        };

        verifier.start();
        Self {
            verifier,
            folder: loaded.folder,
        }
    }

    /// Trusts [`ISSUER`] with these keys, for the audiences `api` and `api2`. `settings` are added
    /// to its entry.
    #[track_caller]
    pub fn trusting(keys: impl AsRef<[u8]>, settings: &str) -> Self {
        let entry = format!("issuer: '{ISSUER}', audience: [api, api2], keys: keys, {settings}");
        Self::start(&format!("trust: {{ {entry} }}"), keys)
    }

    pub fn key_file(&self) -> PathBuf {
        self.folder.path().join("keys")
    }

    pub async fn verify(&self, token: &str) -> Result<Verified, Rejection> {
        self.verify_after(0, token).await
    }

    /// Verifies as if this many seconds had passed.
    pub async fn verify_after(&self, seconds: u64, token: &str) -> Result<Verified, Rejection> {
        let now = SystemTime::now() + Duration::from_secs(seconds);
        self.verifier.verify(token.as_bytes(), now).await
    }
}

pub fn signer() -> Signer {
    Signer::new("ES256", "k1")
}

/// The claims of a token of [`ISSUER`] that is valid for ten minutes.
pub fn valid_claims() -> Value {
    json!({ "iss": ISSUER, "aud": "api", "sub": "alice", "exp": now() + 600 })
}

/// [`valid_claims`], with these changes.
pub fn claims(changes: Value) -> Value {
    merge(valid_claims(), changes)
}

/// As `account subject client [tenants] [roles] [scopes]`.
pub fn describe(identity: &Identity) -> String {
    let account = identity.account.as_str();
    let subject = identity.subject.as_deref().unwrap_or("-");
    let client = identity.client.as_deref().unwrap_or("-");

    let tenants: Vec<&str> = identity.tenants.iter().map(|tenant| &**tenant).collect();
    let tenants = tenants.join(",");
    let roles = identity.roles.join(",");
    let scopes = identity.scopes.join(",");

    format!("{account} {subject} {client} [{tenants}] [{roles}] [{scopes}]")
}

/// `case` says in a failure which token it was.
#[track_caller]
pub fn assert_accepted(result: Result<Verified, Rejection>, case: &str) -> Verified {
    match result {
        Ok(verified) => verified,
        Err(rejection) => panic!("{case}: expected it to be accepted, but {rejection}"),
    }
}

/// Asserts that the rejection's message contains `expected`.
#[track_caller]
pub fn assert_rejected(result: Result<Verified, Rejection>, expected: &str, case: &str) {
    let message = match result {
        Ok(verified) => format!("it was accepted as {}", describe(&verified)),
        Err(rejection) if rejection.to_string().contains(expected) => return,
        Err(rejection) => rejection.to_string(),
    };

    panic!("{case}: expected a rejection with {expected:?}, but {message}");
}
