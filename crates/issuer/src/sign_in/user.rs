//! A user who has signed in, and the check that they are still active.

use grantway_api::BuiltInRequest;
use grantway_guard::{Denial, Guard};
use grantway_policy::{Account, Identity};
use grantway_store::Ticket;
use grantway_store::directory::Directory;
use grantway_token::SignInProvider;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// A user as they were at the time of their sign-in.
///
/// It is stored with sessions and refresh tokens, so fields may be added but never removed or
/// renamed.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct AuthenticatedUser {
    pub(crate) subject: String,
    name: Option<String>,
    /// The issuer of the external provider, or `None` for a local account.
    provider: Option<String>,
    /// The roles that the external provider reported.
    pub(crate) roles: Vec<String>,
    /// The tenants that the external provider reported.
    pub(crate) tenants: Vec<String>,
    pub(crate) signed_in_at: Timestamp,
}

/// A user who has just been checked against the directory.
pub(crate) struct ActiveUser {
    /// The user, without their deactivated tenants.
    pub(crate) user: AuthenticatedUser,
    /// The tenants that the directory assigns them to.
    pub(crate) memberships: Vec<String>,
}

impl Ticket for AuthenticatedUser {
    const KIND: &str = "session";

    fn subject(&self) -> &str {
        &self.subject
    }
}

impl AuthenticatedUser {
    pub(super) fn local(name: &str, now: Timestamp) -> Self {
        Self {
            subject: name.into(),
            name: None,
            provider: None,
            roles: Vec::new(),
            tenants: Vec::new(),
            signed_in_at: now,
        }
    }

    pub(super) fn external(
        identity: &Identity,
        name: Option<String>,
        provider: &SignInProvider,
        now: Timestamp,
    ) -> Self {
        Self {
            subject: identity.subject.as_deref().unwrap_or_default().into(),
            name,
            provider: Some(provider.issuer().into()),
            roles: identity.roles.iter().map(ToString::to_string).collect(),
            tenants: identity.tenants.iter().map(ToString::to_string).collect(),
            signed_in_at: now,
        }
    }

    pub(super) fn display_name(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.subject)
    }

    /// Returns `None` if the user is deactivated, if their provider is no longer configured, or if
    /// they could impersonate a client or a local account.
    pub(crate) fn check_directory(
        &self,
        incoming: &BuiltInRequest,
    ) -> Result<Option<ActiveUser>, Denial> {
        let guard = incoming.guard();
        let provider = guard
            .verifier()
            .sign_in_providers()
            .find(|provider| Some(provider.issuer()) == self.provider.as_deref());

        incoming.node()?.directory(|directory| {
            if !self.is_active(provider.as_ref(), guard, directory) {
                return None;
            }

            let mut user = self.clone();
            user.tenants
                .retain(|tenant| !directory.is_tenant_disabled(tenant));

            let mut memberships = Vec::new();
            if provider
                .as_ref()
                .is_none_or(SignInProvider::has_memberships)
            {
                memberships.extend(directory.memberships(&self.subject).map(String::from));
            }

            Some(ActiveUser { user, memberships })
        })
    }

    /// `configured_provider` is the user's provider, if it is still in the configuration.
    fn is_active(
        &self,
        configured_provider: Option<&SignInProvider>,
        guard: &Guard,
        directory: &Directory,
    ) -> bool {
        let subject = self.subject.as_str();
        let is_client = directory.client(subject).is_some() || guard.is_file_client(subject);
        if is_client || directory.is_user_disabled(subject) {
            return false;
        }

        let is_local_account = directory
            .user(subject)
            .is_some_and(|user| user.password_hash.is_some());

        if self.provider.is_some() {
            configured_provider.is_some() && !is_local_account
        } else {
            is_local_account
        }
    }
}

impl ActiveUser {
    /// The user as the policy sees them.
    pub(super) fn identity(&self) -> Identity {
        let user = &self.user;
        let other_memberships = self
            .memberships
            .iter()
            .filter(|tenant| !user.tenants.contains(tenant));
        let tenants = user.tenants.iter().chain(other_memberships);

        let mut identity = Identity::default();
        identity.account = Account::User;
        identity.subject = Some(user.subject.as_str().into());
        identity.roles = user.roles.iter().map(|role| role.as_str().into()).collect();
        identity.tenants = tenants.map(|tenant| tenant.as_str().into()).collect();

        identity
    }
}
