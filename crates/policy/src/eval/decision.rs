//! The decision function.

use std::sync::Arc;

use crate::eval::evaluator::Evaluator;
use crate::items::mutation_response::MutationResponse;
use crate::items::{ItemsError, mutation, owners, read};
use crate::json::{Document, Field, JsonError};
use crate::routing::path::PathError;
use crate::rules::items::{ItemSource, Items};
use crate::{
    AccessRecord, Action, Allowed, BodyFormat, Code, Denial, Identity, OwnersFilter, PolicyData,
    Principal, RoutedRequest,
};

/// All that a decision goes by, beside the routed request.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct DecisionInput<'a> {
    /// `None` for a request with no credentials at all.
    pub caller: Option<&'a Identity>,
    pub policy_data: &'a dyn PolicyData,
    /// The request's body, once [`Decision::NeedsBody`] has asked for it.
    pub body: Option<&'a [u8]>,
    /// The body of the upstream's response, once [`Decision::NeedsResponse`] has asked for it.
    pub response: Option<&'a [u8]>,
    pub response_format: BodyFormat,
    /// Whether the response to a write or delete says that it failed.
    pub response_is_error: bool,
    /// The filter that the response was fetched with. Left out, it is worked out anew.
    pub owners_filter: Option<&'a OwnersFilter>,
    /// `limits.json_depth`
    pub max_depth: u8,
    /// `limits.owners_query`, in bytes.
    pub max_owners_query: usize,
}

impl<'a> DecisionInput<'a> {
    /// With the default limits.
    pub fn new(caller: Option<&'a Identity>, policy_data: &'a dyn PolicyData) -> Self {
        Self {
            caller,
            policy_data,
            body: None,
            response: None,
            response_format: BodyFormat::Json,
            response_is_error: false,
            owners_filter: None,
            max_depth: 64,
            max_owners_query: 6 << 10,
        }
    }
}

/// The result of a decision that is not a denial.
#[derive(Debug)]
pub enum Decision {
    Allowed(Allowed),
    /// Ask again with the request's body.
    NeedsBody,
    /// Ask again with the upstream's response. For a write or delete, that is the response to a
    /// GET of the same path.
    NeedsResponse(Fetch),
}

/// How to fetch the response that a decision waits for. Nothing may be served yet.
#[derive(Debug)]
#[non_exhaustive]
pub struct Fetch {
    /// What asking the upstream relies on.
    pub so_far: Allowed,
    /// What to ask the upstream for, under `owners_query`.
    pub owners_filter: Option<Arc<OwnersFilter>>,
}

impl RoutedRequest<'_> {
    /// Decides on the request. It asks for the body and the response only after all else has
    /// passed.
    pub fn decide(&self, input: DecisionInput) -> Result<Decision, Denial> {
        let principal = self.principal(input);
        let body_fields = self.body_fields(input)?;
        let evaluator = Evaluator::new(self, principal.as_ref(), body_fields.as_deref());

        let so_far = evaluator
            .evaluate()
            .map_err(|failure| evaluator.denial(failure))?;
        let suffix_records = self.decide_without_suffix(input)?;

        if input.body.is_none() && self.needs_body(&so_far) {
            return Ok(Decision::NeedsBody);
        }

        let mut allowed = match self.endpoint.rules.items() {
            None => so_far,
            Some(items) if items.source == ItemSource::RequestBody => {
                mutation::decide_body(items, evaluator, input).map_err(ItemsError::in_body)?
            }
            Some(items) if input.response.is_none() => {
                let fetch = prepare_fetch(items, evaluator, input, so_far)?;
                return Ok(Decision::NeedsResponse(fetch));
            }
            Some(items) if self.action == Action::Read => {
                decide_read(items, evaluator, input, so_far)?
            }
            Some(items) => mutation::decide_mutation(items, evaluator, input)?,
        };

        if allowed.is_pending {
            return Err(Denial::new(
                Code::Forbidden,
                "a value that the rules need was not seen",
            ));
        }

        for record in suffix_records {
            if !allowed.has_record_for(&record) {
                allowed.records.push(record);
            }
        }

        Ok(Decision::Allowed(allowed))
    }

    /// Whether the response to this request, once it is allowed, must go through
    /// [`Self::decide_mutation_response`].
    pub fn mutates_stored_item(&self) -> bool {
        let items = self.endpoint.rules.items();
        self.action != Action::Read
            && items.is_some_and(|items| items.source == ItemSource::Response)
    }

    /// Filters the response to an allowed change, whose own records are `logged`. The records
    /// that it returns are reads.
    pub fn decide_mutation_response(
        &self,
        input: DecisionInput,
        logged: &[AccessRecord],
    ) -> Result<Allowed, Denial> {
        let Some(items) = self.endpoint.rules.items() else {
            return Ok(Allowed::default());
        };

        let principal = self.principal(input);
        let body_fields = self.body_fields(input)?.unwrap_or_default();
        let evaluator = Evaluator::new(self, principal.as_ref(), Some(&body_fields));

        let response = MutationResponse {
            items,
            evaluator,
            input,
            logged,
        };
        Ok(response.filter())
    }

    fn needs_body(&self, so_far: &Allowed) -> bool {
        if so_far.is_pending && !self.endpoint.body_pointers.is_empty() {
            return true;
        }

        match self.endpoint.rules.items() {
            Some(items) => items.source == ItemSource::RequestBody || self.action != Action::Read,
            None => false,
        }
    }

    /// A backend may treat `/a.json` as `/a`.
    ///
    /// Each route that the path reaches without its suffix must allow the caller outright. Returns
    /// what those routes would log.
    fn decide_without_suffix(&self, input: DecisionInput) -> Result<Vec<AccessRecord>, Denial> {
        let mut records = Vec::new();

        for suffixless in &self.without_suffix {
            let problem = match suffixless
                .decide(DecisionInput::new(input.caller, input.policy_data))
            {
                Ok(Decision::Allowed(mut allowed)) => {
                    records.append(&mut allowed.records);
                    continue;
                }
                Ok(Decision::NeedsBody | Decision::NeedsResponse(_)) => "is decided by its JSON",
                Err(denial) if denial.code == Code::Unavailable => return Err(denial),
                Err(_) => "denies this caller",
            };

            return Err(Denial::from(PathError::Suffix).because(format_args!(
                "without its suffix the path reaches `{}`, which {problem}. If the backend takes \
                 a suffix for data, set `allow_in_path: [\".\"]`",
                suffixless.endpoint.route
            )));
        }

        Ok(records)
    }

    pub(crate) fn principal<'p>(&'p self, input: DecisionInput<'p>) -> Option<Principal<'p>> {
        let caller = input.caller?;
        Some(Principal::new(self.policy, caller, input.policy_data))
    }

    /// `None` until the body has been read. A request without a body has no fields.
    pub(crate) fn body_fields<'j>(
        &self,
        input: DecisionInput<'j>,
    ) -> Result<Option<Vec<Field<'j>>>, Denial> {
        let pointers = &self.endpoint.body_pointers;
        let Some(body) = input.body else {
            return Ok(None);
        };
        if body.is_empty() || pointers.is_empty() {
            return Ok(Some(Vec::new()));
        }

        let invalid = |error: JsonError| ItemsError::from(error).in_body();
        let document = Document::new(body, input.max_depth).map_err(invalid)?;
        document.fields(pointers).map(Some).map_err(invalid)
    }
}

/// Adds the `owners_query` filter, if there is one, to what has passed so far.
fn prepare_fetch(
    items: &Items,
    evaluator: Evaluator,
    input: DecisionInput,
    so_far: Allowed,
) -> Result<Fetch, Denial> {
    let mut fetch = Fetch {
        so_far,
        owners_filter: None,
    };

    if evaluator.action == Action::Read
        && let Some(setting) = &items.owners_query
        && let Some((filter, consents)) =
            owners::build_filter(setting, evaluator, input.max_owners_query)?
    {
        fetch.owners_filter = Some(Arc::new(filter));

        // With `keep: []` no total is served, so only the owners of served items count.
        if !items.keeps_nothing() {
            fetch.so_far.merge(consents);
        }
    }

    Ok(fetch)
}

fn decide_read(
    items: &Items,
    evaluator: Evaluator,
    input: DecisionInput,
    so_far: Allowed,
) -> Result<Allowed, Denial> {
    let mut rebuilt = None;
    if input.owners_filter.is_none() {
        rebuilt = prepare_fetch(items, evaluator, input, Allowed::default())?.owners_filter;
    }
    let sent_filter = input.owners_filter.or(rebuilt.as_deref());

    let mut allowed = read::filter_response(items, evaluator, input, sent_filter)
        .map_err(ItemsError::in_response)?;

    // Even with none of their items in it, the response was fetched on these owners' consent.
    for record in so_far.records {
        if !allowed
            .records
            .iter()
            .any(|known| known.owner == record.owner)
        {
            allowed.records.push(record);
        }
    }

    Ok(allowed)
}
