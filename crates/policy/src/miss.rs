//! Why a trial failed, and what the caller is told of it.

use crate::data::DataType;
use crate::scope::Scope;
use crate::{AccessRecord, Action, Code, Denial, Principal};

/// Why something did not hold.
#[derive(Debug)]
pub(crate) enum Miss<'a> {
    Grant,
    DataType,
    Action,
    /// One of these scopes would have helped.
    Scope(Vec<&'a Scope>),
    /// Only this owner's consent is lacking.
    Consent(&'a str, &'a DataType),
}

impl Miss<'_> {
    /// Of two alternatives that failed, keeps the one that the caller can best do something about.
    pub(crate) fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::Scope(mut ours), Self::Scope(mut theirs)) => {
                theirs.retain(|scope| ours.iter().all(|known| known.name != scope.name));
                ours.append(&mut theirs);
                Self::Scope(ours)
            }
            (ours @ Self::Consent(..), _) => ours,
            (Self::Grant, other) | (_, other @ (Self::Scope(_) | Self::Consent(..))) => other,
            (ours, _) => ours,
        }
    }

    pub(crate) fn denial(self, principal: Option<&Principal>, action: Action) -> Denial {
        let Some(principal) = principal else {
            return Denial::new(Code::MissingToken, "this route needs a bearer token");
        };
        principal.unless_unsure(match self {
            Self::Scope(scopes) => Denial::insufficient_scope(
                scopes.iter().map(|scope| scope.name.to_string()).collect(),
            ),
            Self::Consent(owner, data) => {
                let wanted = AccessRecord {
                    owner: owner.into(),
                    data: data.name.clone(),
                    consent: None,
                    item: None,
                };
                let detail = format!("the owner has not let this caller {action} `{}`", data.name);
                Denial {
                    missing_consent: Some(Box::new((wanted, action))),
                    ..Denial::new(Code::ConsentRequired, detail)
                }
            }
            Self::Action => Denial::new(
                Code::Forbidden,
                format!("no scope allows the action `{action}` here"),
            ),
            Self::DataType => Denial::new(Code::Forbidden, "the request names no known data type"),
            Self::Grant => Denial::new(
                Code::Forbidden,
                "no grant on this route lets this caller in",
            ),
        })
    }
}
