//! From a decision to a permit. The access is logged here, before any permit exists.

use bytes::Bytes;
use grantway_policy::{
    AccessRecord, Allowed, Code, Decision, DecisionInput, Denial, RoutedRequest,
};
use grantway_store::RequestInfo;
use grantway_token::Verified;
use http::{Response, StatusCode};

use crate::{Forwarding, Guard, Permit};

/// A request whose route and caller are known.
#[derive(Clone, Copy)]
pub struct AuthorizationRequest<'a> {
    pub guard: &'a Guard,
    pub routed: &'a RoutedRequest<'a>,
    pub caller: Option<&'a Verified>,
    pub method: &'a str,
    /// Without the query.
    pub path: &'a str,
}

/// How far a request has come, unless it was denied.
#[derive(Debug)]
pub enum Authorization {
    Permitted(Permit),
    /// Decide again, with the request's body.
    NeedsBody,
    /// Decide again, with the upstream's response.
    NeedsResponse(PendingDecision),
}

/// A decision that waits for the upstream's response.
///
/// The gateway may fetch that response, but none of it may reach the client yet.
#[derive(Debug)]
pub struct PendingDecision(Forwarding);

impl PendingDecision {
    pub fn forwarding(&self) -> &Forwarding {
        &self.0
    }
}

impl AuthorizationRequest<'_> {
    pub async fn decide(
        self,
        body: Option<&[u8]>,
        response: Option<&Response<Bytes>>,
    ) -> Result<Authorization, Denial> {
        let identity = self.caller.map(|caller| &**caller);
        let mut input = DecisionInput::new(identity, self.guard.policy_data());
        input.max_depth = self.guard.limits().json_depth.get();
        input.body = body;
        if let Some(response) = response {
            input.response = Some(response.body());
            input.no_content = response.status() == StatusCode::NO_CONTENT;
        }

        match self.routed.decide(input) {
            Ok(Decision::Allowed(allowed)) => {
                self.log_access(&allowed.records).await?;

                let forwarding = self.forwarding(allowed);
                forwarding.confirm()?;
                Ok(Authorization::Permitted(Permit(forwarding)))
            }
            Ok(Decision::NeedsBody) => Ok(Authorization::NeedsBody),
            Ok(Decision::NeedsResponse(so_far)) => {
                let pending = PendingDecision(self.forwarding(so_far));
                Ok(Authorization::NeedsResponse(pending))
            }
            Err(denial) => {
                self.log_refusal(&denial);
                Err(self.with_consent_requests_url(denial))
            }
        }
    }

    /// For a front end that sees neither the request's body nor the response.
    pub async fn decide_by_headers(self) -> Result<Permit, Denial> {
        let needed = match self.decide(None, None).await? {
            Authorization::Permitted(permit) => return Ok(permit),
            Authorization::NeedsBody => "request's body",
            Authorization::NeedsResponse(_) => "response's `items`",
        };

        Err(Denial::new(
            Code::Forbidden,
            format!("this route is decided by the {needed}, which only Grantway's own proxy reads"),
        ))
    }

    /// Returns once the records are committed to their owners' access logs.
    async fn log_access(self, records: &[AccessRecord]) -> Result<(), Denial> {
        if records.is_empty() {
            return Ok(());
        }

        if let Some(node) = self.guard.node()
            && let Some(request) = self.request_info()
        {
            // Boxed, so that requests which log nothing do not carry this future.
            Box::pin(node.log_access(request, records)).await?;
        }

        Ok(())
    }

    /// Counts the refusal in the owner's log, if only their consent was missing.
    fn log_refusal(self, denial: &Denial) {
        if let Some((record, _)) = denial.missing_consent.as_deref()
            && let Some(node) = self.guard.node()
            && let Some(request) = self.request_info()
        {
            node.count_refusal(request, record);
        }
    }

    fn with_consent_requests_url(self, mut denial: Denial) -> Denial {
        if denial.code == Code::ConsentRequired
            && let Some(path) = self.guard.consent_requests_path
        {
            let url = format!("{}{path}", self.guard.public_url());
            denial.accepted.push(url);
        }

        denial
    }

    fn forwarding(self, allowed: Allowed) -> Forwarding {
        let node = self.guard.node();
        let watch = node.and_then(|node| node.watch(&allowed.records));
        Forwarding::new(self.routed.endpoint(), self.caller.cloned(), allowed, watch)
    }

    fn request_info(&self) -> Option<RequestInfo<'_>> {
        Some(RequestInfo {
            caller: self.caller?,
            action: self.routed.action(),
            method: self.method,
            path: self.path,
        })
    }
}
