//! KST has a separate API for each kind of caller.

use grantway_guard::Denial;
use grantway_policy::Account;

use crate::call::ApiCall;
use crate::consent_service::Side;

/// Whose API was called. It is the first segment of the path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Participant {
    /// A client that reads an owner's data.
    Consumer,
    /// A client that writes an owner's data.
    Provider,
    /// A client that does both.
    Prosumer,
    Owner,
}

impl Participant {
    /// Finds which API was called, and requires the role and the scope for it.
    pub(super) fn authorize(call: &ApiCall) -> Result<Self, Denial> {
        let principal = call.principal();
        let name = call.uri.path().split('/').nth(1).unwrap_or_default();

        let participant = match name {
            "consumer" => Self::Consumer,
            "provider" => Self::Provider,
            "prosumer" => Self::Prosumer,
            _ => {
                principal.require_owner(None)?;
                return Ok(Self::Owner);
            }
        };

        // A client may also call its API with a token on an owner's behalf.
        let role = if call.caller.account == Account::Service {
            name.to_uppercase()
        } else {
            "OWNER".into()
        };
        principal.require_role(&[&role])?;
        principal.require_scope(&format!("{name}.consent:manage"))?;

        Ok(participant)
    }

    pub(super) fn side(self) -> Side {
        match self {
            Self::Owner => Side::Owner,
            Self::Consumer | Self::Provider | Self::Prosumer => Side::Grantee,
        }
    }
}
