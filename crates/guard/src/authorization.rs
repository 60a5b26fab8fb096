//! From a decision to a permit: nothing is permitted that the access log should hold and does not.

use bytes::Bytes;
use grantway_policy::{Allowed, Code, Decision, DecisionInput, Denial, RoutedRequest};
use grantway_store::RequestInfo;
use grantway_token::Verified;
use http::{Response, StatusCode};

use crate::{Guard, Permit};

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

#[derive(Debug)]
pub enum Authorization {
    Permitted(Permit),
    /// Decide again, with the request's body.
    NeedsBody,
    /// Decide again, with what the upstream says. This permit is only for asking it: none of its reply may be passed on yet.
    NeedsResponse(Permit),
}

impl AuthorizationRequest<'_> {
    pub async fn decide(
        self,
        body: Option<&[u8]>,
        reply: Option<&Response<Bytes>>,
    ) -> Result<Authorization, Denial> {
        let mut question = DecisionInput::new(
            self.caller.map(|caller| &**caller),
            self.guard.policy_data(),
        );
        (question.body, question.response, question.max_depth) = (
            body,
            reply.map(|reply| &reply.body()[..]),
            self.guard.limits().json_depth.get(),
        );
        question.no_content = reply.is_some_and(|reply| reply.status() == StatusCode::NO_CONTENT);
        Ok(
            match self
                .routed
                .decide(question)
                .map_err(|denial| self.refused(denial))?
            {
                Decision::NeedsBody => Authorization::NeedsBody,
                Decision::NeedsResponse(so_far) => {
                    Authorization::NeedsResponse(self.permit(so_far))
                }
                Decision::Allowed(allowed) => {
                    if let Some((node, visit)) = self
                        .guard
                        .node()
                        .zip(self.visit())
                        .filter(|_| !allowed.records.is_empty())
                    {
                        Box::pin(node.record(visit, &allowed.records)).await?;
                    }
                    let permit = self.permit(allowed);
                    permit.confirm()?;
                    Authorization::Permitted(permit)
                }
            },
        )
    }

    /// For a front end that sees neither the body nor the reply.
    pub async fn decide_by_headers(self) -> Result<Permit, Denial> {
        let needed = match self.decide(None, None).await? {
            Authorization::Permitted(permit) => return Ok(permit),
            Authorization::NeedsBody => "request's body",
            Authorization::NeedsResponse(_) => "reply's `items`",
        };
        Err(Denial::new(
            Code::Forbidden,
            format!("this route is decided by the {needed}, which only Grantway's own proxy reads"),
        ))
    }

    fn permit(self, allowed: Allowed) -> Permit {
        let watch = self
            .guard
            .node()
            .and_then(|node| node.watch(&allowed.records));
        Permit::new(self.routed.endpoint(), self.caller.cloned(), allowed, watch)
    }

    fn visit(&self) -> Option<RequestInfo<'_>> {
        Some(RequestInfo {
            caller: self.caller?,
            action: self.routed.action(),
            method: self.method,
            path: self.path,
        })
    }

    fn refused(self, mut denial: Denial) -> Denial {
        if let (Some((wanted, _)), Some(node), Some(visit)) = (
            denial.missing_consent.as_deref(),
            self.guard.node(),
            self.visit(),
        ) {
            node.count_refusal(visit, wanted);
        }
        if denial.code == Code::ConsentRequired {
            denial.accepted.extend(
                self.guard
                    .consent_requests_path
                    .map(|path| format!("{}{path}", self.guard.public_url())),
            );
        }
        denial
    }
}
