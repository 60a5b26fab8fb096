//! From a decision to a permit. The access is logged here, before any permit exists.

use std::net::IpAddr;
use std::sync::Arc;

use bytes::Bytes;
use grantway_policy::{
    AccessRecord, Action, Allowed, Code, Decision, Denial, OwnersFilter, Principal, RoutedRequest,
};
use grantway_store::RequestInfo;
use grantway_token::Verified;
use http::Response;

use crate::json_decision::{JsonDecision, Stage};
use crate::rate_limiter::AllowedRequest;
use crate::{Forwarding, Guard, Permit};

/// A request whose route and caller are known.
#[derive(Clone, Copy)]
pub struct AuthorizationRequest<'a> {
    pub guard: &'a Arc<Guard>,
    pub routed: &'a RoutedRequest<'a>,
    pub caller: Option<&'a Verified>,
    pub method: &'a str,
    /// Without the query.
    pub path: &'a str,
    /// The client's, if it is known.
    pub address: Option<IpAddr>,
}

/// How far a request has come, unless it was denied.
#[derive(Debug)]
pub enum Authorization {
    Permitted(Permit),
    /// Go on with [`AuthorizationRequest::decide_with_body`].
    NeedsBody,
    /// Go on with [`AuthorizationRequest::decide_with_response`].
    NeedsResponse(PendingDecision),
    /// The write or delete is logged and may be sent. Its response goes through
    /// [`AuthorizationRequest::decide_mutation_response`].
    MutationAllowed(PendingDecision),
}

/// A decision that waits for the upstream's response.
///
/// The gateway may fetch that response, but none of it may reach the client yet.
#[derive(Debug)]
pub struct PendingDecision {
    forwarding: Forwarding,
    owners_filter: Option<Arc<OwnersFilter>>,
}

impl PendingDecision {
    pub fn forwarding(&self) -> &Forwarding {
        &self.forwarding
    }

    /// The query to fetch the response with, where `owners_query` replaces the caller's.
    pub fn upstream_query(&self) -> Option<&str> {
        let filter = self.owners_filter.as_ref()?;
        Some(filter.query())
    }
}

impl AuthorizationRequest<'_> {
    /// Decides as far as the request's head allows.
    pub async fn decide(self) -> Result<Authorization, Denial> {
        let input = self
            .guard
            .decision_input(self.caller.map(|caller| &**caller));
        let decision = self.routed.decide(input);

        self.count(&decision)?;
        self.authorize(decision).await
    }

    /// Applies the rate limits. That comes before the log, since a request over one reads nothing.
    fn count(self, decision: &Result<Decision, Denial>) -> Result<(), Denial> {
        let Some(limiter) = &self.guard.rate_limiter else {
            return Ok(());
        };
        let allowed = match decision {
            Ok(Decision::Allowed(allowed)) => allowed,
            Ok(Decision::NeedsResponse(fetch)) => &fetch.so_far,
            Ok(Decision::NeedsBody) | Err(_) => return Ok(()),
        };

        let request = AllowedRequest {
            caller: self.caller.map(|caller| &**caller),
            address: self.address,
            allowed,
        };

        let mut limits = self.routed.rate_limits().into_iter();
        limits.try_for_each(|limit| limiter.count(limit, &request))
    }

    /// For a front end that sees neither the request's body nor the response.
    pub async fn decide_by_headers(self) -> Result<Permit, Denial> {
        let needed = match self.decide().await? {
            Authorization::Permitted(permit) => return Ok(permit),
            Authorization::NeedsBody => "request's body",
            Authorization::NeedsResponse(_) | Authorization::MutationAllowed(_) => {
                "response's `items`"
            }
        };

        Err(Denial::new(
            Code::Forbidden,
            format!("this route is decided by the {needed}, which only Grantway's own proxy reads"),
        ))
    }

    pub async fn decide_with_body(self, body: &Bytes) -> Result<Authorization, Denial> {
        let decision = JsonDecision {
            body: Some(body.clone()),
            stage: Stage::Body,
        };
        let decision = decision.run(self).await;

        self.count(&decision)?;
        self.authorize(decision).await
    }

    /// For a write or delete, `response` is the response to a GET of the same path.
    pub async fn decide_with_response(
        self,
        body: Option<&Bytes>,
        pending: PendingDecision,
        response: &Response<Bytes>,
    ) -> Result<Authorization, Denial> {
        let decision = JsonDecision {
            body: body.cloned(),
            stage: Stage::Response {
                response: response.into(),
                owners_filter: pending.owners_filter,
            },
        };
        self.authorize(decision.run(self).await).await
    }

    /// Filters the response to a write or delete.
    ///
    /// What it holds beside the changed item is logged as read.
    pub async fn decide_mutation_response(
        self,
        body: Option<&Bytes>,
        mutation: PendingDecision,
        response: &Response<Bytes>,
    ) -> Result<Permit, Denial> {
        let decision = JsonDecision {
            body: body.cloned(),
            stage: Stage::MutationResponse {
                response: response.into(),
                logged: mutation.forwarding.allowed.records.clone(),
            },
        };
        let Decision::Allowed(allowed) = decision.run(self).await? else {
            return Err(Denial::incomplete());
        };

        let mut forwarding = self.log_and_watch(allowed, Action::Read).await?;
        forwarding.also_watch(mutation.forwarding);
        forwarding.check_consents()?;
        Ok(Permit(forwarding))
    }

    async fn authorize(self, decision: Result<Decision, Denial>) -> Result<Authorization, Denial> {
        let action = self.routed.action();

        match decision {
            Ok(Decision::Allowed(allowed)) => {
                let forwarding = self.log_and_watch(allowed, action).await?;
                forwarding.check_consents()?;

                if self.routed.mutates_stored_item() {
                    Ok(Authorization::MutationAllowed(PendingDecision {
                        forwarding,
                        owners_filter: None,
                    }))
                } else {
                    Ok(Authorization::Permitted(Permit(forwarding)))
                }
            }
            Ok(Decision::NeedsBody) => Ok(Authorization::NeedsBody),
            Ok(Decision::NeedsResponse(fetch)) => {
                let pending = PendingDecision {
                    forwarding: self.forwarding(fetch.so_far, action),
                    owners_filter: fetch.owners_filter,
                };
                Ok(Authorization::NeedsResponse(pending))
            }
            Err(denial) => {
                self.count_missing_consent(&denial);
                let denial = self.with_consent_requests_url(denial);
                Err(self.with_pending_request(denial))
            }
        }
    }

    /// The same records are logged and watched.
    async fn log_and_watch(self, allowed: Allowed, action: Action) -> Result<Forwarding, Denial> {
        if !allowed.records.is_empty() {
            // Boxed, so that requests which log nothing do not carry this future.
            Box::pin(self.log_access(&allowed.records, action)).await?;
        }

        Ok(self.forwarding(allowed, action))
    }

    /// Returns once the records are committed to their owners' access logs.
    async fn log_access(self, records: &[AccessRecord], action: Action) -> Result<(), Denial> {
        if let Some(node) = self.guard.node()
            && let Some(request) = self.request_info(action)
        {
            node.log_access(request, records).await?;
        }

        Ok(())
    }

    /// Counts the refusal in the owner's log, if only their consent was missing.
    fn count_missing_consent(self, denial: &Denial) {
        if let Some((record, action)) = denial.missing_consent.as_deref()
            && let Some(node) = self.guard.node()
            && let Some(request) = self.request_info(*action)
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

    fn with_pending_request(self, denial: Denial) -> Denial {
        match self.pending_request(&denial) {
            Some(id) => denial.with_pending_request(&id),
            None => denial,
        }
    }

    /// The caller's request to the owner whose consent is missing, if the caller may be told.
    fn pending_request(self, denial: &Denial) -> Option<String> {
        if denial.code != Code::ConsentRequired {
            return None;
        }

        let (record, _) = denial.missing_consent.as_deref()?;
        let node = self.guard.node()?;
        let principal = Principal::new(self.guard.policy(), self.caller?, self.guard.policy_data());
        principal
            .grantees(Some(&record.owner))
            .find_map(|grantee| node.pending_request(&record.owner, grantee))
    }

    fn forwarding(self, allowed: Allowed, action: Action) -> Forwarding {
        let node = self.guard.node();
        let token = self.caller.and_then(Verified::built_in_token);
        let family = token.and_then(|token| token.family.as_deref());
        let watch = node.and_then(|node| node.watch(&allowed.records, action, family));

        Forwarding::new(self.routed.endpoint(), self.caller.cloned(), allowed, watch)
    }

    fn request_info(&self, action: Action) -> Option<RequestInfo<'_>> {
        Some(RequestInfo {
            caller: self.caller?,
            action,
            method: self.method,
            path: self.path,
        })
    }
}
