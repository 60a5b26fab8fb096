//! A sign-in that is in progress at an external provider, as the browser keeps it in a cookie.

use std::time::Duration;

use axum::response::Response;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use grantway_api::BuiltInRequest;
use grantway_guard::{Code, Denial};
use grantway_store::{Ticket, new_secret};
use serde::{Deserialize, Serialize};

use super::cookie::Cookie;
use super::{SignIn, safe_next};

/// How long a user has to sign in at the provider.
const TIMEOUT: Duration = Duration::from_secs(900);

/// How many sign-ins a browser may have in progress. Together they must fit a proxy's headers.
const SLOTS: u8 = 4;
const MAX_NEXT_BYTES_IN_COOKIE: usize = 1000;

/// Anyone can start a sign-in, and must not be able to fill the database.
const MAX_STORED_ADDRESSES_PER_MINUTE: u32 = 600;

pub(super) struct PendingSignIn {
    slot: u8,
    pub(super) secret: String,
    pub(super) provider_index: usize,
    /// The page to continue to, or else the secret of a [`LongAddress`].
    next: String,
    pub(super) max_age: Option<u32>,
    /// In seconds since 1970.
    pub(super) started_at: i64,
}

/// An authorization request that holds an app's statement can be too long for a cookie.
#[derive(Serialize, Deserialize)]
struct LongAddress(String);

impl Ticket for LongAddress {
    const KIND: &str = "address";

    fn subject(&self) -> &str {
        ""
    }
}

impl PendingSignIn {
    /// Takes a free slot, or else that of the oldest sign-in.
    pub(super) async fn start(
        sign_in: &SignIn,
        incoming: &BuiltInRequest,
        provider_index: usize,
        next: &str,
        max_age: Option<u32>,
    ) -> Result<Self, Denial> {
        let store = incoming.store()?;
        let now = store.now();

        let mut next = next.to_owned();
        if next.len() > MAX_NEXT_BYTES_IN_COOKIE {
            if !sign_in
                .stored_addresses
                .try_acquire((), true, MAX_STORED_ADDRESSES_PER_MINUTE)
            {
                return Err(Denial::new(
                    Code::Unavailable,
                    "too many sign-ins have long addresses",
                ));
            }
            next = store
                .issue_ticket(&LongAddress(next), now.checked_add(TIMEOUT).unwrap_or(now))
                .await?;
        }

        let started_at = |slot: &u8| Self::read(incoming, *slot).map(|pending| pending.started_at);
        Ok(Self {
            slot: (0..SLOTS).min_by_key(started_at).unwrap_or_default(),
            secret: new_secret()?,
            provider_index,
            next,
            max_age,
            started_at: now.as_second(),
        })
    }

    pub(super) fn all(incoming: &BuiltInRequest) -> impl Iterator<Item = Self> {
        (0..SLOTS).filter_map(|slot| Self::read(incoming, slot))
    }

    fn read(incoming: &BuiltInRequest, slot: u8) -> Option<Self> {
        let mut parts = Cookie::ExternalSignIn(slot).read(incoming)?.split('.');

        Some(Self {
            slot,
            secret: parts.next()?.into(),
            provider_index: parts.next()?.parse().ok()?,
            next: String::from_utf8(URL_SAFE_NO_PAD.decode(parts.next()?).ok()?).ok()?,
            max_age: parts.next().and_then(|seconds| seconds.parse().ok()),
            started_at: parts
                .next()
                .and_then(|time| time.parse().ok())
                .unwrap_or_default(),
        })
    }

    pub(super) fn save(&self, response: &mut Response, incoming: &BuiltInRequest) {
        let parts = [
            self.secret.clone(),
            self.provider_index.to_string(),
            URL_SAFE_NO_PAD.encode(&self.next),
            self.max_age
                .map(|seconds| seconds.to_string())
                .unwrap_or_default(),
            self.started_at.to_string(),
        ];
        Cookie::ExternalSignIn(self.slot).set(response, incoming, &parts.join("."), Some(TIMEOUT));
    }

    pub(super) fn remove(&self, response: &mut Response, incoming: &BuiltInRequest) {
        Cookie::ExternalSignIn(self.slot).remove(response, incoming);
    }

    /// The page to continue to.
    pub(super) async fn next(&self, incoming: &BuiltInRequest) -> Result<String, Denial> {
        if self.next.starts_with('/') {
            return Ok(safe_next(Some(&self.next)).into());
        }

        let stored = incoming.store()?.ticket::<LongAddress>(&self.next).await?;
        let address = stored.map(|(LongAddress(address), _)| address);
        Ok(safe_next(address.as_deref()).into())
    }
}
