//! Local accounts, whose passwords are hashed with Argon2id.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use argon2::Argon2;
use argon2::password_hash::phc::{self, PasswordHash};
use argon2::password_hash::{self, PasswordHasher, PasswordVerifier};
use grantway_api::BuiltInRequest;
use grantway_guard::{Code, Denial};
use grantway_store::directory::Status;
use grantway_store::sha256;

use super::{AuthenticatedUser, SignIn};
use crate::blocking_pool::{HASHING, PoolError};

/// In characters.
const PASSWORD_LENGTH: RangeInclusive<usize> = 10..=1000;

/// An unknown account's password is verified against this, so that the response takes as long.
static DECOY_HASH: LazyLock<String> =
    LazyLock::new(|| hash_password("nobody's password").unwrap_or_default());

/// Why a new password cannot be hashed.
#[derive(Debug, thiserror::Error)]
pub enum PasswordError {
    #[error("a password has 10 to 1,000 characters")]
    InvalidLength,

    #[error(transparent)]
    Hashing(#[from] password_hash::Error),
}

/// Why a password could not be verified at all. A wrong password is not such an error.
#[derive(Debug, thiserror::Error)]
enum VerifyError {
    #[error(transparent)]
    InvalidStoredHash(#[from] phc::Error),

    #[error(transparent)]
    Pool(#[from] PoolError),
}

/// Returns the hash to store, in the PHC string format.
pub fn hash_password(password: &str) -> Result<String, PasswordError> {
    if !PASSWORD_LENGTH.contains(&password.chars().count()) {
        return Err(PasswordError::InvalidLength);
    }

    let hash = Argon2::default().hash_password(password.as_bytes())?;
    Ok(hash.to_string())
}

/// [`hash_password`] on another thread. `None` if the password is too short or too long.
pub(super) async fn hash_new_password(password: &str) -> Result<Option<String>, Denial> {
    let password = password.to_owned();
    let unavailable = |error: &dyn ToString| Denial::store_unavailable().because(error.to_string());

    match HASHING.run(move || hash_password(&password)).await {
        Ok(Ok(hash)) => Ok(Some(hash)),
        Ok(Err(PasswordError::InvalidLength)) => Ok(None),
        Ok(Err(error)) => Err(unavailable(&error)),
        Err(error) => Err(unavailable(&error)),
    }
}

impl SignIn {
    pub(super) async fn check_password(
        &self,
        incoming: &BuiltInRequest,
        name: &str,
        password: &str,
    ) -> Result<AuthenticatedUser, Denial> {
        let stored_hash = incoming
            .node()?
            .directory(|directory| match directory.user(name) {
                Some(user) if user.status == Status::Active => user.password_hash.clone(),
                _ => None,
            })?;

        // Every attempt is counted before it is verified, and forgiven if it succeeds.
        let name_hash = sha256(name);
        let is_known = stored_hash.is_some();
        let limit = incoming.guard().limits().failed_sign_ins;

        // An unknown name is not logged, because it may be a password in the wrong field.
        let account = if is_known {
            format!("the account `{name}`")
        } else {
            "an unknown or inactive account".into()
        };

        if !self
            .failed_attempts
            .try_acquire(name_hash.clone(), is_known, limit)
        {
            return Err(Denial::new(
                Code::TooManyRequests,
                format!(
                    "too many wrong passwords were tried for {account} (`limits.failed_sign_ins`)"
                ),
            ));
        }

        let is_correct = verify_password(password.to_owned(), stored_hash)
            .await
            .map_err(|error| Denial::store_unavailable().because(error))?;
        if !is_correct {
            return Err(Denial::new(
                Code::Forbidden,
                format!("a wrong password was tried for {account}"),
            ));
        }

        self.failed_attempts.release(&name_hash);
        Ok(AuthenticatedUser::local(name, incoming.store()?.now()))
    }
}

/// Without a stored hash, it does the same work and returns `false`.
async fn verify_password(
    password: String,
    stored_hash: Option<String>,
) -> Result<bool, VerifyError> {
    let verify = move || {
        let hash = PasswordHash::new(stored_hash.as_deref().unwrap_or(&DECOY_HASH))?;
        let result = Argon2::default().verify_password(password.as_bytes(), &hash);

        Ok(result.is_ok() && stored_hash.is_some())
    };

    HASHING.run(verify).await?
}
