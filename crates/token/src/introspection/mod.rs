//! Asks a provider about a token that is no JWT (RFC 7662).

mod answer;
mod endpoint;
mod throttle;

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use aws_lc_rs::digest::{SHA256, digest};
use quick_cache::sync::Cache;
use tokio::time::timeout;

pub(crate) use self::endpoint::Endpoint;
use self::throttle::Throttle;
pub use self::throttle::subscriber_of;
use crate::issuer::Issuer;
use crate::{Rejection, Verified};

const MAX_ANSWERS: usize = 20_000;

/// How long a failure to ask is shared with further requests for the same token.
const FAILURE_LIFETIME: Duration = Duration::from_secs(1);

/// For a turn and the answer together.
const MAX_WAIT: Duration = Duration::from_secs(10);

pub(crate) struct Introspection {
    endpoint: Endpoint,
    /// Only tokens that start with this are shown to the provider.
    pub(crate) token_prefix: String,
    /// How long an answer is believed.
    lifetime: Duration,
    /// By the token's hash. Requests for a token that is being asked about wait here for its answer.
    answers: Cache<Box<[u8]>, Answer>,
    throttle: Throttle,
}

#[derive(Clone)]
struct Answer {
    result: Result<Verified, Rejection>,
    received_at: Instant,
}

/// Where a question comes from, which decides whose turn it waits for.
#[derive(Clone, Copy)]
pub(crate) enum Asker {
    /// The token was active when the provider was last asked.
    KnownCaller,
    Stranger(Option<IpAddr>),
}

/// One token that is to be checked.
#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub(crate) token: &'a str,
    pub(crate) asker: Asker,
    pub(crate) issuer: &'a Issuer,
    pub(crate) rule_claims: &'a [Arc<str>],
    pub(crate) now: f64,
}

impl Introspection {
    pub(crate) fn new(endpoint: Endpoint, token_prefix: String, lifetime: Duration) -> Self {
        Self {
            endpoint,
            token_prefix,
            lifetime,
            answers: Cache::new(MAX_ANSWERS),
            throttle: Throttle::default(),
        }
    }

    pub(crate) async fn verify(&self, question: Question<'_>) -> Result<Verified, Rejection> {
        let key = Box::from(digest(&SHA256, question.token.as_bytes()).as_ref());
        self.answers
            .remove_if(&key, |answer| !self.is_fresh(answer, question.now));

        let asking = async {
            match self.answers.get_value_or_guard_async(&key).await {
                Ok(answer) => answer.result,
                Err(placeholder) => {
                    let result = self.ask(question).await;
                    let _ = placeholder.insert(Answer {
                        result: result.clone(),
                        received_at: Instant::now(),
                    });
                    result
                }
            }
        };

        let too_busy = |_| unavailable(question.issuer, "too many tokens wait for an answer");
        timeout(MAX_WAIT, asking).await.map_err(too_busy)?
    }

    fn is_fresh(&self, answer: &Answer, now: f64) -> bool {
        let age = answer.received_at.elapsed();

        match &answer.result {
            Ok(verified) => verified.is_valid_at(now),
            Err(Rejection::IntrospectionUnavailable { .. }) => age < FAILURE_LIFETIME,
            Err(_) => age < self.lifetime,
        }
    }

    async fn ask(&self, question: Question<'_>) -> Result<Verified, Rejection> {
        let turn = self.throttle.wait_for_turn(question.asker).await;

        let claims = self.endpoint.introspect(question.token).await;
        let claims = claims.map_err(|error| unavailable(question.issuer, error))?;
        let verified = answer::check(&claims, question, self.lifetime)?;

        turn.succeeded();
        Ok(verified)
    }
}

fn unavailable(issuer: &Issuer, cause: impl ToString) -> Rejection {
    Rejection::IntrospectionUnavailable {
        issuer: issuer.name.clone(),
        cause: cause.to_string(),
    }
}
