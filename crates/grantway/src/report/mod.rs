//! The decision on a simulated request, with its reasons, as `explain` and `test` show it.

mod json;
mod text;

use grantway_config::Diagnostic;
use grantway_guard::Guard;
use grantway_policy::{
    Action, BodyFormat, Decision, Denial, DirectiveResult, Endpoint, Identity, ItemResult,
    KnownHead, PolicyData, check_json,
};

/// A request that is decided, but never sent.
pub struct SimulatedRequest<'a> {
    pub method: &'a str,
    /// The path and query, or a whole URL.
    pub target: &'a str,
    pub headers: &'a [(String, String)],
    /// `Ok(None)` for a request without credentials, and `Err` if its token was refused.
    pub caller: Result<Option<Identity>, Denial>,
    pub policy_data: &'a dyn PolicyData,
    pub body: Option<&'a str>,
    /// The JSON that the upstream would respond with.
    pub response: Option<&'a str>,
}

pub enum SimulatedDecision {
    Allowed,
    /// Allowed, with the response filtered down to the items at these positions.
    Filtered {
        kept: Vec<usize>,
    },
    /// Allowed so far. The rest depends on the response's items, and no response was given.
    NeedsResponse,
    Denied(Denial),
}

impl SimulatedDecision {
    fn new(decision: Result<Decision, Denial>) -> Self {
        match decision {
            Ok(Decision::Allowed(allowed)) => match allowed.filtered {
                Some(filtered) => Self::Filtered {
                    kept: filtered.kept,
                },
                None => Self::Allowed,
            },
            Ok(Decision::NeedsBody | Decision::NeedsResponse(_)) => Self::NeedsResponse,
            Err(denial) => Self::Denied(denial),
        }
    }

    pub fn denial(&self) -> Option<&Denial> {
        match self {
            Self::Denied(denial) => Some(denial),
            _ => None,
        }
    }

    pub fn is_allowed(&self) -> bool {
        self.denial().is_none()
    }
}

#[derive(Clone, Copy)]
pub struct MatchedRoute<'a> {
    pub endpoint: &'a Endpoint,
    pub action: Action,
}

pub struct DecisionReport<'a> {
    pub decision: SimulatedDecision,
    pub route: Option<MatchedRoute<'a>>,
    request: SimulatedRequest<'a>,
    /// The query that `owners_query` would send.
    upstream_query: Option<String>,
    directives: Vec<DirectiveResult>,
    items: Vec<ItemResult>,
}

/// Whether an item passes in the end, and why.
struct ItemSummary<'a> {
    id: Option<&'a str>,
    passes: bool,
    reason: &'a str,
}

impl<'a> DecisionReport<'a> {
    /// Decides in the gateway's order: an error in the path comes before an error in the token.
    pub fn new(guard: &'a Guard, request: SimulatedRequest<'a>) -> Self {
        let (mut head, target) = KnownHead::of_url(request.target);
        head.headers = request.headers.into();

        let routed = match guard.route(request.method, target, &head) {
            Ok(routed) => routed,
            Err(denial) => return Self::denied_early(request, None, denial),
        };
        let route = Some(MatchedRoute {
            endpoint: routed.endpoint(),
            action: routed.action(),
        });

        let caller = match request.caller.clone() {
            _ if routed.endpoint().is_public() => None,
            Ok(caller) => caller,
            Err(denial) => return Self::denied_early(request, route, denial),
        };

        let mut input = guard.decision_input(caller.as_ref());
        input.policy_data = request.policy_data;

        let mut decision = routed.decide(input);
        if matches!(decision, Ok(Decision::NeedsBody)) {
            input.body = Some(request.body.unwrap_or_default().as_bytes());
            decision = routed.decide(input);
        }

        let mut upstream_query = None;
        if let Ok(Decision::NeedsResponse(fetch)) = &decision {
            let filter = fetch.owners_filter.as_ref();
            upstream_query = filter.map(|filter| filter.query().to_owned());

            if let Some(response) = request.response {
                input.response = Some(response.as_bytes());
                input.response_format = guess_format(response);
                decision = routed.decide(input);
            }
        }
        let (directives, items) = routed.explain(input);

        Self {
            decision: SimulatedDecision::new(decision),
            route,
            request,
            upstream_query,
            directives,
            items,
        }
    }

    /// A denial from before any directive was evaluated.
    fn denied_early(
        request: SimulatedRequest<'a>,
        route: Option<MatchedRoute<'a>>,
        denial: Denial,
    ) -> Self {
        Self {
            decision: SimulatedDecision::Denied(denial),
            route,
            request,
            upstream_query: None,
            directives: Vec::new(),
            items: Vec::new(),
        }
    }

    /// A note that points at each directive in the rules file, with why it held or failed.
    pub fn reasons(&self) -> Diagnostic {
        let note = Diagnostic::note(self.main_reason());
        let note = self.label_directives(note, &self.directives);

        let Some(MatchedRoute { endpoint, .. }) = self.route else {
            return note;
        };

        if endpoint.grants().is_empty() {
            note.label(endpoint.span(), "this has no grant")
        } else if self.directives.is_empty() {
            note
        } else {
            note.context(endpoint.span(), "the request matches here")
        }
    }

    fn main_reason(&self) -> String {
        if let Some(denial) = self.decision.denial() {
            return denial.why().to_owned();
        }

        let mut directives = self.directives.iter();
        match directives.find(|result| result.held && !result.is_limit) {
            Some(grant) => format!("`{}` lets this caller in", grant.directive),
            None => "a grant lets this caller in".into(),
        }
    }

    /// Labels the innermost directives. Those that agree with the decision get primary labels.
    fn label_directives(&self, mut note: Diagnostic, results: &[DirectiveResult]) -> Diagnostic {
        for result in results {
            if !result.inside.is_empty() {
                note = self.label_directives(note, &result.inside);
                continue;
            }

            let verb = if result.held { "holds" } else { "fails" };
            let label = format!("{verb}: {}", result.reason);

            note = if result.held == self.decision.is_allowed() {
                note.label(result.span, label)
            } else {
                note.context(result.span, label)
            };
        }

        note
    }

    fn item_summaries(&self) -> impl Iterator<Item = ItemSummary<'_>> {
        self.items.iter().enumerate().map(|(position, item)| {
            let mut summary = ItemSummary {
                id: item.id.as_deref(),
                passes: item.passes,
                reason: &item.reason,
            };

            if !item.passes && self.keeps_item(position) {
                summary.passes = true;
                summary.reason = "a kept item refers to it";
            }

            summary
        })
    }

    fn keeps_item(&self, position: usize) -> bool {
        match &self.decision {
            SimulatedDecision::Filtered { kept } => kept.binary_search(&position).is_ok(),
            _ => false,
        }
    }
}

/// There is no `Content-Type` to go by, so several lines that are each JSON are taken for NDJSON.
fn guess_format(response: &str) -> BodyFormat {
    let lines: Vec<_> = response
        .lines()
        .filter(|line| !line.trim().is_empty())
        .collect();
    let is_json = |line: &&str| check_json(line.as_bytes(), u8::MAX).is_ok();

    if lines.len() > 1 && lines.iter().all(is_json) {
        BodyFormat::Ndjson
    } else {
        BodyFormat::Json
    }
}
