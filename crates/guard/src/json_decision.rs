//! Decisions that read JSON. Those on large documents run on a thread of their own, so that the
//! other requests on the same worker go on.

use std::num::NonZero;
use std::sync::{Arc, LazyLock};
use std::thread::available_parallelism;

use bytes::Bytes;
use grantway_policy::{
    AccessRecord, BodyFormat, Decision, Denial, Identity, OwnersFilter, RoutedRequest,
};
use http::Response;
use http::header::CONTENT_TYPE;
use tokio::sync::Semaphore;

use crate::{AuthorizationRequest, Guard};

/// Deciding on this much takes about as long as handing it to another thread.
const MAX_INLINE_BYTES: usize = 64 << 10;

const NDJSON_TYPES: [&str; 3] = [
    "application/x-ndjson",
    "application/ndjson",
    "application/jsonl",
];

/// More large decisions than cores would only take more memory, and more time from the workers.
static LARGE_DECISIONS: LazyLock<Semaphore> =
    LazyLock::new(|| Semaphore::new(available_parallelism().map_or(1, NonZero::get)));

/// Owns its JSON, so that it can move to another thread.
pub(crate) struct JsonDecision {
    pub(crate) body: Option<Bytes>,
    pub(crate) stage: Stage,
}

pub(crate) enum Stage {
    Body,
    Response {
        response: ResponseJson,
        owners_filter: Option<Arc<OwnersFilter>>,
    },
    MutationResponse {
        response: ResponseJson,
        logged: Vec<AccessRecord>,
    },
}

pub(crate) struct ResponseJson {
    bytes: Bytes,
    format: BodyFormat,
    is_error: bool,
}

impl From<&Response<Bytes>> for ResponseJson {
    fn from(response: &Response<Bytes>) -> Self {
        let content_type = response.headers().get(CONTENT_TYPE);
        let content_type = content_type.and_then(|value| value.to_str().ok());
        let media_type = content_type.and_then(|value| value.split(';').next());
        let media_type = media_type.unwrap_or_default().trim();

        let is_ndjson = NDJSON_TYPES
            .iter()
            .any(|name| media_type.eq_ignore_ascii_case(name));
        Self {
            bytes: response.body().clone(),
            is_error: !response.status().is_success(),
            format: if is_ndjson {
                BodyFormat::Ndjson
            } else {
                BodyFormat::Json
            },
        }
    }
}

impl JsonDecision {
    pub(crate) async fn run(self, request: AuthorizationRequest<'_>) -> Result<Decision, Denial> {
        if self.size() <= MAX_INLINE_BYTES {
            let caller = request.caller.map(|caller| &**caller);
            return self.decide(request.guard, request.routed, caller);
        }

        let guard = request.guard.clone();
        let caller = request.caller.cloned();
        let method = request.method.to_owned();
        let target = format!("{}?{}", request.path, request.routed.query());
        let head = request.routed.head();

        let failed = |why: &dyn ToString| Denial::incomplete().because(why.to_string());
        let turn = LARGE_DECISIONS
            .acquire()
            .await
            .map_err(|error| failed(&error))?;

        let deciding = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            // A routed request borrows from the worker's, so this thread makes its own.
            let routed = guard.policy().route_with(&method, &target, &head)?;
            self.decide(&guard, &routed, caller.as_deref())
        });
        deciding.await.map_err(|error| failed(&error))?
    }

    fn response(&self) -> Option<&ResponseJson> {
        match &self.stage {
            Stage::Body => None,
            Stage::Response { response, .. } | Stage::MutationResponse { response, .. } => {
                Some(response)
            }
        }
    }

    fn size(&self) -> usize {
        let body = self.body.as_ref().map_or(0, Bytes::len);
        let response = self.response().map_or(0, |response| response.bytes.len());
        body + response
    }

    fn decide(
        &self,
        guard: &Guard,
        routed: &RoutedRequest,
        caller: Option<&Identity>,
    ) -> Result<Decision, Denial> {
        let mut input = guard.decision_input(caller);
        input.body = self.body.as_deref();
        if let Some(response) = self.response() {
            input.response = Some(&response.bytes);
            input.response_format = response.format;
            input.response_is_error = response.is_error;
        }

        match &self.stage {
            Stage::Body => routed.decide(input),
            Stage::Response { owners_filter, .. } => {
                input.owners_filter = owners_filter.as_deref();
                routed.decide(input)
            }
            Stage::MutationResponse { logged, .. } => routed
                .decide_mutation_response(input, logged)
                .map(Decision::Allowed),
        }
    }
}
