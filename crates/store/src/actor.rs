//! Who made a change.

use grantway_policy::Identity;
use serde::{Deserialize, Serialize};

/// Who made a change or a request, as the logs show it.
///
/// Both fields are `None` for the command line, and for what Grantway does by itself.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Actor {
    pub subject: Option<String>,
    pub client: Option<String>,
}

impl From<&Identity> for Actor {
    fn from(caller: &Identity) -> Self {
        Self {
            subject: caller.subject.as_deref().map(Into::into),
            client: caller.client.as_deref().map(Into::into),
        }
    }
}
