//! A user who has signed in, and the check that they are still active.

use grantway_guard::{Code, Denial, Guard};
use grantway_policy::{Account, Identity, Principal};
use grantway_store::Contact;
use grantway_store::directory::Directory;
use grantway_token::{ProviderUser, SignInProvider};
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

/// A provider does not say when someone leaves a tenant. So the tenants of a sign-in count for mail
/// only this long.
const TENANTS_GET_MAIL_FOR: SignedDuration = SignedDuration::from_hours(90 * 24);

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
    signed_in_at: Timestamp,
    /// The external provider's `auth_time`, if it gave one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    provider_auth_time: Option<i64>,
}

/// A user who has just been checked against the directory.
pub(crate) struct ActiveUser {
    /// The user, without their deactivated tenants.
    pub(crate) user: AuthenticatedUser,
    /// The tenants that the directory assigns them to.
    pub(crate) memberships: Vec<String>,
}

/// Whether the user could act for this owner in the portal, by the directory and their last sign-in.
pub fn may_act_for(guard: &Guard, contact: &Contact, owner: &str) -> Result<bool, Denial> {
    let now = guard.require_node()?.store().now();

    let user = match &contact.sign_in {
        Some(json) => serde_json::from_str(json).ok(),
        None => Some(AuthenticatedUser::local(&contact.subject, now)),
    };
    let Some(mut user) = user else {
        return Ok(false);
    };
    if now.duration_since(user.signed_in_at) > TENANTS_GET_MAIL_FOR {
        user.tenants.clear();
    }

    let Some(active) = user.check_directory(guard)? else {
        return Ok(false);
    };
    let identity = active.identity();
    let principal = Principal::new(guard.policy(), &identity, guard.policy_data());

    match principal.require_owner_in_person() {
        Ok(()) => Ok(principal.is_owner(owner)),
        Err(denial) if denial.code == Code::Unavailable => Err(denial),
        Err(_) => Ok(false),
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
            provider_auth_time: None,
        }
    }

    pub(super) fn external(user: &ProviderUser, provider: &SignInProvider, now: Timestamp) -> Self {
        let identity = &user.identity;

        Self {
            subject: identity.subject.as_deref().unwrap_or_default().into(),
            name: user.name.clone(),
            provider: Some(provider.issuer().into()),
            roles: identity.roles.iter().map(ToString::to_string).collect(),
            tenants: identity.tenants.iter().map(ToString::to_string).collect(),
            signed_in_at: now,
            provider_auth_time: user.auth_time,
        }
    }

    pub(super) fn is_local(&self) -> bool {
        self.provider.is_none()
    }

    /// When they proved who they are, in seconds since 1970. `None` if their provider did not say.
    pub(crate) fn auth_time(&self) -> Option<i64> {
        if self.is_local() {
            return Some(self.signed_in_at.as_second());
        }
        self.provider_auth_time
    }

    pub(crate) fn display_name(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.subject)
    }

    /// Returns `None` if the user is deactivated, if their provider is no longer configured, or if
    /// they could impersonate a client or a local account.
    pub(crate) fn check_directory(&self, guard: &Guard) -> Result<Option<ActiveUser>, Denial> {
        let provider = guard
            .verifier()
            .sign_in_providers()
            .find(|provider| Some(provider.issuer()) == self.provider.as_deref());

        guard.require_node()?.directory(|directory| {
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
