//! Whether the node can do its job, for `/readyz` and `/metrics`.

use grantway_guard::SigningHealth;

use crate::config::Config;

/// The one chore that is the issuer's and not the store's.
const ROTATE_KEYS: &str = "rotate_keys";

/// Whatever the configuration does not need counts as healthy.
pub(crate) struct Health {
    pub(crate) store_is_current: bool,
    pub(crate) log_is_writable: bool,
    pub(crate) has_signing_key: bool,
    /// False from a failed signature until the next that succeeds.
    pub(crate) can_sign: bool,
    /// Each background chore's name, and whether it keeps failing.
    pub(crate) chores: Vec<(&'static str, bool)>,
    lacks_all_keys: bool,
}

/// Why `/readyz` fails.
#[derive(Debug, thiserror::Error)]
pub(super) enum NotReady {
    #[error("the server is shutting down")]
    Draining,
    #[error("the database is unavailable")]
    StoreOutOfDate,
    #[error("the access log cannot be written")]
    LogUnwritable,
    #[error("the issuer has no signing key")]
    NoSigningKey,
    #[error("no issuer's keys have arrived")]
    NoKeys,
}

impl Health {
    pub(crate) fn of(config: &Config) -> Self {
        let guard = &config.guard;
        let node = guard.node();
        let signing = config.built_in_routes.signing_health(guard);

        let store_chores = node.iter().flat_map(|node| node.chores());
        let mut chores: Vec<_> = store_chores
            .map(|(chore, is_failing)| (chore.as_str(), is_failing))
            .collect();
        if let Some(SigningHealth { can_rotate, .. }) = signing {
            chores.push((ROTATE_KEYS, !can_rotate));
        }

        // One issuer with keys is enough: another's outage must not take every node out of service.
        let mut issuers = guard.verifier().issuers().peekable();
        let has_issuers = issuers.peek().is_some();

        Self {
            store_is_current: node.is_none_or(|node| node.has_lease()),
            log_is_writable: node.is_none_or(|node| node.can_write_log()),
            has_signing_key: signing.is_none_or(|signing| signing.has_key),
            can_sign: signing.is_none_or(|signing| signing.can_sign),
            chores,
            lacks_all_keys: has_issuers && !issuers.any(|(_, has_keys)| has_keys),
        }
    }

    pub(super) fn check_readiness(&self) -> Result<(), NotReady> {
        if !self.store_is_current {
            return Err(NotReady::StoreOutOfDate);
        }
        if !self.log_is_writable {
            return Err(NotReady::LogUnwritable);
        }
        if !self.has_signing_key {
            return Err(NotReady::NoSigningKey);
        }
        if self.lacks_all_keys {
            return Err(NotReady::NoKeys);
        }
        Ok(())
    }

    /// A line for each failure that leaves the node ready.
    ///
    /// Every node would have the same, and with all of them out of service no owner could revoke.
    pub(super) fn warnings(&self) -> String {
        let mut lines = String::new();

        if !self.can_sign {
            lines.push_str("warning: the last signature failed\n");
        }
        for (chore, is_failing) in &self.chores {
            if *is_failing {
                lines.push_str(&format!("warning: the chore `{chore}` keeps failing\n"));
            }
        }
        lines
    }
}
