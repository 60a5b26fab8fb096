//! Local accounts, with passwords under Argon2id.

use std::sync::LazyLock;

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use grantway_api::Incoming;
use grantway_guard::{Code, Denial};
use grantway_store::directory::Status;
use grantway_store::sha256;

use super::{Person, SignIn};
use crate::work::{self, HASHING};

/// What an unknown account's password is held against, so that the answer takes as long.
static DECOY: LazyLock<String> =
    LazyLock::new(|| hash_password("nobody's password").unwrap_or_default());

pub fn hash_password(password: &str) -> Result<String, String> {
    if !(10..=1000).contains(&password.chars().count()) {
        return Err("a password has 10 to 1,000 characters".into());
    }
    Argon2::default()
        .hash_password(password.as_bytes())
        .map(|hash| hash.to_string())
        .map_err(|error| error.to_string())
}

impl SignIn {
    pub(super) async fn check_password(
        &self,
        incoming: &Incoming,
        name: &str,
        password: &str,
    ) -> Result<Person, Denial> {
        let stored = incoming.node()?.directory(|all| {
            all.user(name)
                .filter(|user| user.status == Status::Active)?
                .password_hash
                .clone()
        })?;
        let (key, password) = (sha256(name), password.to_owned());
        if !self.failures.count(
            key.clone(),
            stored.is_some(),
            incoming.guard().limits().failed_sign_ins,
        ) {
            return Err(Denial::new(
                Code::TooManyRequests,
                "too many wrong passwords were tried for one account (`limits.failed_sign_ins`)",
            ));
        }
        let verify = move || {
            let hash = PasswordHash::new(stored.as_deref().unwrap_or(&DECOY))
                .map_err(|error| error.to_string())?;
            Ok(Argon2::default()
                .verify_password(password.as_bytes(), &hash)
                .is_ok()
                && stored.is_some())
        };
        if !work::run(&HASHING, verify)
            .await
            .map_err(|why| Denial::store_unavailable().because(why))?
        {
            return Err(Denial::new(
                Code::Forbidden,
                "a wrong name or password was tried",
            ));
        }
        self.failures.forgive(&key);
        Ok(Person::local(name, incoming.store()?.now()))
    }
}
