//! Why an evaluation failed, and what the caller is told of it.

use crate::eval::bounds::Breach;
use crate::rules::scope::RequiredScope;
use crate::{AccessRecord, Action, Code, DataType, Denial};

#[derive(Debug)]
pub(crate) enum Failure<'a> {
    NoGrant,
    UnknownDataType,
    /// No consent can be used by a caller who is not known to be a user or a service.
    UnknownAccount,
    /// A `scope` limit names no scope for the request's action.
    ActionNotAllowed,
    /// One of these scopes would have helped.
    MissingScope(Vec<&'a RequiredScope>),
    /// Only this owner's consent is missing.
    MissingConsent {
        owner: &'a str,
        data_type: &'a DataType,
        /// If there is a narrowed one, why that does not count.
        breach: Option<Breach>,
    },
}

impl Failure<'_> {
    /// Whether the caller can do something about it: ask for a scope, or for consent.
    pub(crate) fn is_actionable(&self) -> bool {
        matches!(self, Self::MissingScope(_) | Self::MissingConsent { .. })
    }

    /// Of two alternatives that failed, keeps the one that is more useful to the caller.
    pub(crate) fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::MissingScope(mut ours), Self::MissingScope(mut theirs)) => {
                theirs.retain(|scope| ours.iter().all(|known| known.name != scope.name));
                ours.append(&mut theirs);
                Self::MissingScope(ours)
            }
            (ours @ Self::MissingConsent { .. }, _) => ours,
            (Self::NoGrant, theirs) => theirs,
            (_, theirs) if theirs.is_actionable() => theirs,
            (ours, _) => ours,
        }
    }

    /// The denial for a caller who has a token.
    pub(crate) fn into_denial(self, action: Action) -> Denial {
        match self {
            Self::MissingScope(scopes) => {
                let names = scopes.iter().map(|scope| scope.name.to_string());
                Denial::insufficient_scope(names.collect())
            }
            Self::MissingConsent {
                owner,
                data_type,
                breach,
            } => {
                let name = &data_type.name;
                let detail = match breach {
                    None => format!("the owner has not let this caller {action} `{name}`"),
                    Some(breach) => format!("the consent is for only a part of `{name}`: {breach}"),
                };

                let mut denial = Denial::new(Code::ConsentRequired, detail);
                denial.missing_consent = Some(Box::new((AccessRecord::new(owner, name), action)));
                denial
            }
            Self::ActionNotAllowed => Denial::new(
                Code::Forbidden,
                format!("no scope allows the action `{action}` here"),
            ),
            Self::UnknownDataType => {
                Denial::new(Code::Forbidden, "the request names no known data type")
            }
            Self::UnknownAccount => Denial::new(
                Code::Forbidden,
                "the token does not show whether it is a user's or a service's, so no consent \
                 applies to it (`provider`, `service_when`)",
            ),
            Self::NoGrant => Denial::new(
                Code::Forbidden,
                "no grant on this route lets this caller in",
            ),
        }
    }
}
