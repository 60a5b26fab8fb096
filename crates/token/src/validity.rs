//! When a token is valid. All times are in seconds since 1970.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::{Claims, Rejection};

/// The period from a token's `nbf` to its `exp`, widened by the leeway.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Validity {
    from: f64,
    until: f64,
    /// The `exp` itself, without the leeway.
    pub(crate) expires: f64,
}

impl Validity {
    /// Reads the period from the claims, and fails unless it contains `now`.
    pub(crate) fn check(claims: &Claims, leeway: Duration, now: f64) -> Result<Self, Rejection> {
        let expires = numeric_date(claims, "exp")?.ok_or(Rejection::Claim("exp"))?;
        let not_before = numeric_date(claims, "nbf")?.unwrap_or(f64::NEG_INFINITY);

        let leeway = leeway.as_secs_f64();
        let validity = Self {
            from: not_before - leeway,
            until: expires + leeway,
            expires,
        };

        if now < validity.from {
            return Err(Rejection::NotYetValid(whole_seconds(not_before - now)));
        }
        if !validity.contains(now) {
            return Err(Rejection::Expired(whole_seconds(now - expires)));
        }

        Ok(validity)
    }

    /// For an answer that the token is active, which is believed for `duration` and never past
    /// the token's `exp`.
    pub(crate) fn of_answer(
        claims: &Claims,
        duration: Duration,
        leeway: Duration,
        now: f64,
    ) -> Result<Self, Rejection> {
        let not_before = numeric_date(claims, "nbf")?.unwrap_or(f64::NEG_INFINITY);
        if now < not_before - leeway.as_secs_f64() {
            return Err(Rejection::NotYetValid(whole_seconds(not_before - now)));
        }

        let expires = numeric_date(claims, "exp")?.unwrap_or(f64::INFINITY);
        if expires <= now {
            return Err(Rejection::Expired(whole_seconds(now - expires)));
        }

        Ok(Self {
            from: f64::NEG_INFINITY,
            until: expires.min(now + duration.as_secs_f64()),
            expires,
        })
    }

    pub(crate) fn contains(self, now: f64) -> bool {
        self.from <= now && now < self.until
    }
}

pub(crate) fn unix_seconds(time: SystemTime) -> f64 {
    let since_epoch = time.duration_since(UNIX_EPOCH).unwrap_or_default();
    since_epoch.as_secs_f64()
}

/// `None` if the claim is absent, and an error if it is not a number.
fn numeric_date(claims: &Claims, claim: &'static str) -> Result<Option<f64>, Rejection> {
    let Some(value) = claims.get(claim) else {
        return Ok(None);
    };

    value.as_f64().map(Some).ok_or(Rejection::Claim(claim))
}

fn whole_seconds(seconds: f64) -> humantime::Duration {
    Duration::from_secs(seconds as u64).into()
}
