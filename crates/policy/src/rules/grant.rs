//! Grants: the directives that let a caller in.

use std::fmt;
use std::sync::Arc;

use grantway_config::{Name, Span};

use crate::rules::scope::ScopeLimit;
use crate::rules::value::RequestValue;
use crate::rules::yaml_list;

#[derive(Debug)]
pub(crate) struct Grant {
    pub(crate) span: Span,
    pub(crate) condition: Condition,
}

#[derive(Debug)]
pub(crate) enum Condition {
    Public,
    Anonymous,
    Anyone,
    Id(Arc<RequestValue>),
    Tenant(Arc<RequestValue>),
    Client(Vec<Name>),
    Role(Vec<RoleTemplate>),
    Claims(Vec<(Arc<str>, serde_json::Value)>),
    Consent(Arc<RequestValue>),
    /// A list of rules becomes one grant for each.
    Rule(Rule),
}

/// The kinds of grant, in the order in which they are tried.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum GrantKind {
    Public,
    Anonymous,
    Anyone,
    Id,
    Tenant,
    Client,
    Role,
    Claims,
    Consent,
    Rule,
}

/// Directives that must all hold.
#[derive(Debug)]
pub(crate) struct Rule {
    /// Each part is one directive, and holds if any of its grants does. Only a nested list of
    /// rules has more than one grant.
    pub(crate) parts: Vec<Vec<Grant>>,
    pub(crate) scope: Option<ScopeLimit>,
}

/// A role name that may have path placeholders in it, such as `org:{org}:admin`.
#[derive(Debug)]
pub(crate) struct RoleTemplate {
    pub(crate) written: Box<str>,
    /// Empty for a name without placeholders.
    pub(crate) parts: Vec<RolePart>,
}

#[derive(Debug)]
pub(crate) enum RolePart {
    Text(Box<str>),
    Placeholder(RequestValue),
}

impl Grant {
    pub(crate) fn kind(&self) -> GrantKind {
        match self.condition {
            Condition::Public => GrantKind::Public,
            Condition::Anonymous => GrantKind::Anonymous,
            Condition::Anyone => GrantKind::Anyone,
            Condition::Id(_) => GrantKind::Id,
            Condition::Tenant(_) => GrantKind::Tenant,
            Condition::Client(_) => GrantKind::Client,
            Condition::Role(_) => GrantKind::Role,
            Condition::Claims(_) => GrantKind::Claims,
            Condition::Consent(_) => GrantKind::Consent,
            Condition::Rule(_) => GrantKind::Rule,
        }
    }

    /// Whether it requires nothing of a caller.
    pub(crate) fn is_open(&self) -> bool {
        matches!(
            self.condition,
            Condition::Public | Condition::Anonymous | Condition::Anyone
        )
    }

    /// This grant and all that are nested in it.
    pub(crate) fn flatten(&self) -> Vec<&Self> {
        let mut all = vec![self];

        if let Condition::Rule(rule) = &self.condition {
            all.extend(rule.grants().flat_map(Self::flatten));
        }

        all
    }

    /// The value that says whose data this is, for `id`, `tenant` and `consent`.
    pub(crate) fn owner_value(&self) -> Option<&Arc<RequestValue>> {
        match &self.condition {
            Condition::Id(value) | Condition::Tenant(value) | Condition::Consent(value) => {
                Some(value)
            }
            _ => None,
        }
    }

    pub(crate) fn find_anonymous(&self) -> Option<&Self> {
        let mut all = self.flatten().into_iter();
        all.find(|grant| grant.kind() == GrantKind::Anonymous)
    }
}

impl Rule {
    /// The grants directly inside the rule.
    pub(crate) fn grants(&self) -> impl Iterator<Item = &Grant> {
        self.parts.iter().flatten()
    }
}

/// The key in the file.
impl fmt::Display for GrantKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Public => "public",
            Self::Anonymous => "anonymous",
            Self::Anyone => "anyone",
            Self::Id => "id",
            Self::Tenant => "tenant",
            Self::Client => "client",
            Self::Role => "role",
            Self::Claims => "claims",
            Self::Consent => "consent",
            Self::Rule => "rule",
        })
    }
}

/// The key and its value, as a file would have them.
impl fmt::Display for Grant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.kind(), self.condition)
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Public | Self::Anonymous | Self::Anyone => f.write_str("true"),
            Self::Id(value) | Self::Tenant(value) | Self::Consent(value) => value.fmt(f),
            Self::Client(clients) => f.write_str(&yaml_list(clients)),
            Self::Role(roles) => f.write_str(&yaml_list(roles.iter().map(|role| &role.written))),
            Self::Claims(claims) => {
                let pairs: Vec<_> = claims
                    .iter()
                    .map(|(name, value)| format!("{name}: {value}"))
                    .collect();
                write!(f, "{{{}}}", pairs.join(", "))
            }
            Self::Rule(rule) => rule.fmt(f),
        }
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut directives = Vec::new();

        for part in &self.parts {
            directives.push(match part.as_slice() {
                [only] => only.to_string(),
                rules => format!(
                    "rule: {}",
                    yaml_list(rules.iter().map(|rule| &rule.condition))
                ),
            });
        }

        if let Some(limit) = &self.scope {
            directives.push(limit.describe(None));
        }

        write!(f, "{{{}}}", directives.join(", "))
    }
}
