//! Counts requests against the routes' `rate_limit`, on this node alone.

use std::convert::Infallible;
use std::net::IpAddr;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use grantway_policy::{Allowed, Code, CountedPer, Denial, Identity, RateLimit};
use grantway_token::subscriber_of;
use quick_cache::sync::Cache;

/// Beyond this, the callers that have been seen least are forgotten, and start afresh.
const MAX_CALLERS: usize = 100_000;

/// For each limit and caller, the time until which its requests so far have used up the rate. That
/// is the generic cell rate algorithm.
pub(crate) struct RateLimiter(Cache<(Box<str>, Counted), Arc<Mutex<Instant>>>);

/// Whose requests are counted together.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Counted {
    Client(Box<str>),
    Subject(Box<str>),
    Consent(Box<str>),
    Address(Option<IpAddr>),
}

/// A request that the rules allow.
pub(crate) struct AllowedRequest<'a> {
    pub(crate) caller: Option<&'a Identity>,
    pub(crate) address: Option<IpAddr>,
    pub(crate) allowed: &'a Allowed,
}

impl Default for RateLimiter {
    fn default() -> Self {
        Self(Cache::new(MAX_CALLERS))
    }
}

impl RateLimiter {
    pub(crate) fn count(&self, limit: &RateLimit, request: &AllowedRequest) -> Result<(), Denial> {
        let now = Instant::now();
        let key = (limit.id.clone(), request.counted_as(limit.per));
        let Ok(entry) = self
            .0
            .get_or_insert_with(&key, || Ok::<_, Infallible>(Arc::new(Mutex::new(now))));
        let mut used_until = entry.lock().unwrap_or_else(PoisonError::into_inner);

        let used = used_until.saturating_duration_since(now) + limit.interval;
        let wait = used.saturating_sub(limit.interval.saturating_mul(limit.burst));
        if !wait.is_zero() {
            return Err(too_many_requests(limit, wait));
        }

        *used_until = now + used;
        Ok(())
    }
}

impl AllowedRequest<'_> {
    /// Whatever the request lacks is replaced by the next best thing, so that all are counted.
    fn counted_as(&self, per: CountedPer) -> Counted {
        let client = || Some(Counted::Client(self.caller?.client.as_deref()?.into()));
        let subject = || Some(Counted::Subject(self.caller?.subject.as_deref()?.into()));
        let consent = || match self.allowed.consent_ids().as_slice() {
            [only] => Some(Counted::Consent((*only).into())),
            _ => None,
        };

        let counted = match per {
            CountedPer::Client => client().or_else(subject),
            CountedPer::Subject => subject().or_else(client),
            CountedPer::Consent => consent().or_else(subject).or_else(client),
        };
        counted.unwrap_or(Counted::Address(self.address.map(subscriber_of)))
    }
}

fn too_many_requests(limit: &RateLimit, wait: Duration) -> Denial {
    let detail = format!("this route allows {limit} (`rate_limit`)");

    let mut denial = Denial::new(Code::TooManyRequests, detail);
    denial.retry_after = Some(wait.as_secs_f64().ceil() as u32);
    denial
}
