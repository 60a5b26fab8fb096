//! The decision.

use crate::eval::evaluator::Evaluator;
use crate::items::bad_body;
use crate::json::{Document, Found};
use crate::{Action, Allowed, Code, Denial, Identity, PolicyData, Principal, RoutedRequest};

/// All that a decision goes by, beside the route.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct DecisionInput<'a> {
    /// `None` for a request with no credentials at all.
    pub caller: Option<&'a Identity>,
    pub policy_data: &'a dyn PolicyData,
    /// The request's body, once [`Decision::NeedsBody`] has asked for it.
    pub body: Option<&'a [u8]>,
    /// The upstream's JSON, once [`Decision::NeedsResponse`] has asked for it.
    pub response: Option<&'a [u8]>,
    /// The reply's status says that it has no JSON.
    pub no_content: bool,
    pub max_depth: u8,
}

impl<'a> DecisionInput<'a> {
    pub fn new(caller: Option<&'a Identity>, policy_data: &'a dyn PolicyData) -> Self {
        Self {
            caller,
            policy_data,
            body: None,
            response: None,
            no_content: false,
            max_depth: 64,
        }
    }
}

#[derive(Debug)]
pub enum Decision {
    Allowed(Allowed),
    /// Ask again with the request's body.
    NeedsBody,
    /// Ask again with the upstream's reply: to this request if it reads, and else to a GET of the same path.
    NeedsResponse(Allowed),
}

impl RoutedRequest<'_> {
    /// The one decision function. It asks for the body and the reply only after all else has passed.
    pub fn decide(&self, input: DecisionInput) -> Result<Decision, Denial> {
        let principal = self.principal(input);
        let values = self.body_values(input)?;
        let evaluator = Evaluator {
            body: values.as_deref(),
            ..Evaluator::new(self, principal.as_ref(), None)
        };
        let so_far = evaluator
            .evaluate()
            .map_err(|failure| evaluator.denial(failure))?;
        let items = self.endpoint.rules.items();
        let reads_body = items.is_some_and(|items| items.in_body || self.action != Action::Read)
            || (so_far.is_pending && !self.endpoint.body_pointers.is_empty());
        if reads_body && input.body.is_none() {
            return Ok(Decision::NeedsBody);
        }
        let body = input.body.unwrap_or_default();
        let allowed = match (items, input.response) {
            (None, _) => so_far,
            (Some(items), _) if items.in_body => {
                items.all_in_body(evaluator, body, input.max_depth)?
            }
            (Some(_), None) => return Ok(Decision::NeedsResponse(so_far)),
            (Some(items), Some(reply)) if self.action == Action::Read => {
                let mut allowed = match input.no_content && reply.is_empty() {
                    true => Allowed::default(),
                    false => items.filter(evaluator, reply, input.max_depth)?,
                };
                // With no item to record, the rest of the reply is still served on the path's consent.
                if allowed.records.is_empty() && !so_far.is_pending {
                    allowed.records = so_far.records;
                }
                allowed
            }
            (Some(items), Some(stored)) => {
                items.change(evaluator, stored, body, input.max_depth)?
            }
        };
        match allowed.is_pending {
            true => Err(Denial::new(
                Code::Forbidden,
                "a value that the rules need was not seen",
            )),
            false => Ok(Decision::Allowed(allowed)),
        }
    }

    pub(crate) fn principal<'p>(&'p self, input: DecisionInput<'p>) -> Option<Principal<'p>> {
        let caller = input.caller?;
        Some(Principal::new(self.policy, caller, input.policy_data))
    }

    /// A request without a body has no values.
    pub(crate) fn body_values<'j>(
        &self,
        input: DecisionInput<'j>,
    ) -> Result<Option<Vec<Found<'j>>>, Denial> {
        let pointers = &self.endpoint.body_pointers;
        let read = |body: &'j [u8]| match body.is_empty() || pointers.is_empty() {
            true => Ok(Vec::new()),
            false => Document::new(body, input.max_depth)?.values(pointers),
        };
        input.body.map(read).transpose().map_err(bad_body)
    }
}
