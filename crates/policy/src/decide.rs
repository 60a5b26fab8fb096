//! The decision.

use crate::json::{Document, Found};
use crate::judge::bad_body;
use crate::trial::Trial;
use crate::{Action, Allowed, Code, Denial, Identity, PolicyData, Principal, RoutedRequest};

/// All that a decision goes by, beside the route.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct DecisionInput<'a> {
    /// `None` for a request with no credentials at all.
    pub caller: Option<&'a Identity>,
    pub facts: &'a dyn PolicyData,
    /// The request's body, once [`Decision::NeedsBody`] has asked for it.
    pub body: Option<&'a [u8]>,
    /// The upstream's JSON, once [`Decision::NeedsResponse`] has asked for it.
    pub response: Option<&'a [u8]>,
    /// The reply's status says that it has no JSON.
    pub no_content: bool,
    pub max_depth: u8,
}

impl<'a> DecisionInput<'a> {
    pub fn new(caller: Option<&'a Identity>, facts: &'a dyn PolicyData) -> Self {
        Self {
            caller,
            facts,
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
    pub fn decide(&self, question: DecisionInput) -> Result<Decision, Denial> {
        let principal = question
            .caller
            .map(|caller| Principal::new(self.policy, caller, question.facts));
        let values = self.body_values(question)?;
        let trial = Trial {
            body: values.as_deref(),
            ..Trial::new(self, principal.as_ref())
        };
        let so_far = trial.run().map_err(|miss| trial.denial(miss))?;
        let items = self.endpoint.rules.items();
        let reads_body = items.is_some_and(|items| items.in_body || self.action != Action::Read)
            || (so_far.is_pending && !self.endpoint.body_pointers.is_empty());
        if reads_body && question.body.is_none() {
            return Ok(Decision::NeedsBody);
        }
        let body = question.body.unwrap_or_default();
        let allowed = match (items, question.response) {
            (None, _) => so_far,
            (Some(items), _) if items.in_body => {
                items.all_in_body(trial, body, question.max_depth)?
            }
            (Some(_), None) => return Ok(Decision::NeedsResponse(so_far)),
            (Some(items), Some(reply)) if self.action == Action::Read => {
                let mut allowed = match question.no_content && reply.is_empty() {
                    true => Allowed::default(),
                    false => items.filter(trial, reply, question.max_depth)?,
                };
                // With no item to record, the rest of the reply is still served on the path's consent.
                if allowed.records.is_empty() && !so_far.is_pending {
                    allowed.records = so_far.records;
                }
                allowed
            }
            (Some(items), Some(stored)) => items.change(trial, stored, body, question.max_depth)?,
        };
        match allowed.is_pending {
            true => Err(Denial::new(
                Code::Forbidden,
                "a value that the rules need was not seen",
            )),
            false => Ok(Decision::Allowed(allowed)),
        }
    }

    /// A request without a body has no values.
    pub(crate) fn body_values<'j>(
        &self,
        question: DecisionInput<'j>,
    ) -> Result<Option<Vec<Found<'j>>>, Denial> {
        let pointers = &self.endpoint.body_pointers;
        let read = |body: &'j [u8]| match body.is_empty() || pointers.is_empty() {
            true => Ok(Vec::new()),
            false => Document::new(body, question.max_depth)?.values(pointers),
        };
        question.body.map(read).transpose().map_err(bad_body)
    }
}
