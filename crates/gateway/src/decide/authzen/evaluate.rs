//! Decides the evaluations in an AuthZEN request.

use grantway_guard::{Code, Denial, Verified, read_json};
use http::{HeaderMap, StatusCode};
use serde_json::{Value, json};

use super::request::{Action, Batch, Evaluation, Resource};
use crate::config::Config;
use crate::decide::{Caller, DescribedRequest, authority_of, strip_origin};
use crate::server::Connection;
use crate::telemetry::RequestLog;

const MAX_BATCH_SIZE: usize = 1000;

pub(super) struct AuthZenEvaluator<'a> {
    /// Those of the AuthZEN request, for its trace context.
    pub(super) headers: &'a HeaderMap,
    pub(super) config: &'a Config,
    pub(super) connection: &'a Connection,
}

/// An evaluation whose subject has been checked. Any part may still be missing.
struct PartialEvaluation<'a> {
    /// `Some(None)` for an anonymous subject.
    caller: Option<Option<Verified>>,
    action: Option<&'a Action>,
    resource: Option<&'a Resource>,
}

/// An evaluation that is ready to be decided.
struct CompleteEvaluation<'a> {
    /// `None` for an anonymous subject.
    caller: Option<Verified>,
    request: DescribedRequest<'a>,
}

impl AuthZenEvaluator<'_> {
    /// Returns the JSON of the response. A batch without evaluations is decided as a single one.
    pub(super) async fn evaluate(&self, body: &[u8], accepts_batch: bool) -> Result<Value, Denial> {
        let top_level: Evaluation = read_json(body).map_err(|error| error.into_denial("body"))?;
        grantway_policy::check_json(body, self.config.limits.json_depth.get())
            .map_err(|error| Denial::invalid("body", error))?;
        let batch = if accepts_batch {
            read_json(body).map_err(|error| error.into_denial("body"))?
        } else {
            Batch::default()
        };

        let top_level = PartialEvaluation::new(&top_level, self.config)?;
        if batch.evaluations().is_empty() {
            self.evaluate_single(top_level).await
        } else {
            self.evaluate_batch(&batch, &top_level).await
        }
    }

    async fn evaluate_single(&self, evaluation: PartialEvaluation<'_>) -> Result<Value, Denial> {
        let evaluation = evaluation.complete(|member| Denial::invalid(member, "is missing"))?;

        match self.decide(evaluation).await {
            Err(denial) if denial.code == Code::Unavailable => Err(denial),
            decision => Ok(decision_json(&decision)),
        }
    }

    async fn evaluate_batch(
        &self,
        batch: &Batch,
        defaults: &PartialEvaluation<'_>,
    ) -> Result<Value, Denial> {
        if batch.evaluations().len() > MAX_BATCH_SIZE {
            let problem = format!("holds more than {MAX_BATCH_SIZE}");
            return Err(Denial::invalid("evaluations", problem));
        }

        let mut decisions = Vec::new();
        for (index, evaluation) in batch.evaluations().iter().enumerate() {
            let missing = |member: &str| {
                Denial::invalid(&format!("evaluations[{index}].{member}"), "is missing")
            };
            let complete = PartialEvaluation::new(evaluation, self.config)
                .and_then(|partial| partial.with_defaults(defaults).complete(missing));

            // An item that cannot be decided is denied, and the others are still answered.
            let decision = match complete {
                Ok(evaluation) => self.decide(evaluation).await,
                Err(denial) => Err(denial),
            };
            decisions.push(decision_json(&decision));

            if batch.stops_after(decision.is_ok()) {
                break;
            }
        }

        Ok(json!({ "evaluations": decisions }))
    }

    /// Decides one evaluation, which is logged as a request of its own.
    async fn decide(&self, evaluation: CompleteEvaluation<'_>) -> Result<(), Denial> {
        let request = evaluation.request;
        let caller = Caller::Asserted(evaluation.caller);

        let mut log = RequestLog::start(self.connection, self.headers);
        let result = request.authorize(caller, self.config, &mut log).await;

        let mut status = StatusCode::OK;
        if let Err(denial) = &result {
            status = StatusCode::from_u16(denial.status).unwrap_or(status);
            log.denial = Some(denial.clone());
        }
        log.finish(&request.summary(status), self.config, self.connection);

        result.map(drop)
    }
}

impl<'a> PartialEvaluation<'a> {
    fn new(evaluation: &'a Evaluation, config: &Config) -> Result<Self, Denial> {
        let caller = match &evaluation.subject {
            Some(subject) => Some(subject.to_caller(config)?),
            None => None,
        };

        Ok(Self {
            caller,
            action: evaluation.action.as_ref(),
            resource: evaluation.resource.as_ref(),
        })
    }

    fn with_defaults(self, defaults: &Self) -> Self {
        Self {
            caller: self.caller.or_else(|| defaults.caller.clone()),
            action: self.action.or(defaults.action),
            resource: self.resource.or(defaults.resource),
        }
    }

    /// `missing` makes the denial for a member that is missing.
    fn complete(self, missing: impl Fn(&str) -> Denial) -> Result<CompleteEvaluation<'a>, Denial> {
        let caller = self.caller.ok_or_else(|| missing("subject"))?;
        let action = self.action.ok_or_else(|| missing("action"))?;
        let resource = self.resource.ok_or_else(|| missing("resource"))?;

        let request = DescribedRequest {
            method: &action.name,
            target: strip_origin(&resource.id),
            authority: authority_of(&resource.id),
            host_headers: &[],
        };
        Ok(CompleteEvaluation { caller, request })
    }
}

fn decision_json(decision: &Result<(), Denial>) -> Value {
    match decision {
        Ok(()) => json!({ "decision": true }),
        Err(denial) => json!({
            "decision": false,
            "context": { "code": denial.code.as_str(), "reason": denial.detail },
        }),
    }
}
