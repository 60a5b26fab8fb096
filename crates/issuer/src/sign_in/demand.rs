//! What a client demands of a sign-in, beyond there being one.

use grantway_pages::with_query;
use jiff::Timestamp;
use serde::Deserialize;

use super::Session;

/// It travels in the sign-in page's query, and is passed on to an external provider.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(default)]
pub struct SignInDemand {
    /// The user must prove who they are once more.
    pub(crate) fresh: bool,
    /// The user must get to choose an account.
    pub(crate) select_account: bool,
    /// The most seconds since the user proved who they are.
    pub(crate) max_age: Option<u32>,
}

impl SignInDemand {
    pub(crate) fn is_met_by(self, session: &Session, now: Timestamp) -> bool {
        if self.fresh || self.select_account {
            return false;
        }

        let Some(max_age) = self.max_age else {
            return true;
        };
        let age = session.user.auth_time().map(|then| now.as_second() - then);
        max_age > 0 && age.is_some_and(|age| age <= i64::from(max_age))
    }

    pub(super) fn add_to(self, url: &str) -> String {
        let max_age = self.max_age.map(|seconds| seconds.to_string());
        let pairs = [
            self.fresh.then_some(("fresh", "true")),
            self.select_account.then_some(("select_account", "true")),
            max_age.as_deref().map(|seconds| ("max_age", seconds)),
        ];
        with_query(url, pairs.into_iter().flatten())
    }

    /// The parameters of an OpenID Connect request that demand the same.
    pub(super) fn for_provider(self) -> Vec<(&'static str, String)> {
        let mut parameters = Vec::new();

        if self.fresh {
            parameters.push(("prompt", "login".into()));
        } else if self.select_account {
            parameters.push(("prompt", "select_account".into()));
        }
        if let Some(seconds) = self.max_age {
            parameters.push(("max_age", seconds.to_string()));
        }
        parameters
    }
}
