//! OAuth clients, and the scopes that they may request.

use grantway_api::BuiltInRequest;
use grantway_guard::Denial;
use grantway_policy::Policy;
use grantway_store::{directory, sha256};
use grantway_token::without_newline;

use crate::error::{ErrorCode, OAuthError};
use crate::settings::to_strings;
use crate::{Issuer, syntax};

/// The OpenID Connect scopes. Every client may request them on behalf of a user.
pub(crate) const OPENID_SCOPES: [&str; 4] = ["openid", "offline_access", "profile", "email"];

const ADMIN_SCOPE_PREFIX: &str = "grantway:";

/// A client from the configuration file or from the directory.
#[derive(Debug, Clone)]
pub(crate) struct Client {
    pub(crate) id: String,
    /// `None` for a public client.
    pub(crate) secret_hash: Option<String>,
    pub(crate) roles: Vec<String>,
    pub(crate) tenant: Option<String>,
    pub(crate) redirect_uris: Vec<String>,
    pub(crate) post_logout_redirect_uris: Vec<String>,
    pub(crate) scopes: Vec<String>,
}

/// Whom a client acts for with a token.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ActingFor {
    Itself,
    User,
}

impl Issuer {
    /// Returns `None` if the client is unknown, or if it or its tenant is deactivated.
    pub(crate) fn active_client(
        &self,
        incoming: &BuiltInRequest,
        id: &str,
    ) -> Result<Option<Client>, Denial> {
        incoming.node()?.directory(|directory| {
            let Some(client) = self.configured_clients.get(id) else {
                return directory.active_client(id).map(Client::from_directory);
            };

            // The guard does not list a client that is disabled by an empty secret.
            if !incoming.guard().is_file_client(id) {
                return None;
            }

            match &client.tenant {
                Some(tenant) if directory.is_tenant_disabled(tenant) => None,
                _ => Some(client.clone()),
            }
        })
    }
}

impl Client {
    pub(crate) fn from_config(id: &str, client: &syntax::Client) -> Self {
        Self {
            id: id.into(),
            secret_hash: client.secret.as_deref().map(without_newline).map(sha256),
            roles: to_strings(&client.roles),
            tenant: client.tenant.as_ref().map(ToString::to_string),
            redirect_uris: to_strings(&client.redirect_uris),
            post_logout_redirect_uris: to_strings(&client.post_logout_redirect_uris),
            scopes: to_strings(&client.scopes),
        }
    }

    fn from_directory(client: &directory::Client) -> Self {
        Self {
            id: client.id.clone(),
            secret_hash: Some(client.secret_hash.clone()),
            roles: client.roles.clone(),
            tenant: Some(client.tenant.clone()),
            redirect_uris: Vec::new(),
            post_logout_redirect_uris: Vec::new(),
            scopes: client.scopes.clone(),
        }
    }

    /// Whether the client has no secret, and so cannot prove who it is.
    pub(crate) fn is_public(&self) -> bool {
        self.secret_hash.is_none()
    }

    pub(crate) fn allows_scope(&self, scope: &str, acting_for: ActingFor, policy: &Policy) -> bool {
        if OPENID_SCOPES.contains(&scope) {
            return acting_for == ActingFor::User;
        }

        if !self.lists_scope(scope, policy) {
            return false;
        }

        // An owner's scope is only granted on behalf of a user, to a client in `owners.clients`.
        if policy.is_owner_scope(scope) {
            return acting_for == ActingFor::User && policy.is_owners_client(&self.id);
        }

        true
    }

    /// An admin scope must be listed by name. Any other may also be implied by a listed scope.
    fn lists_scope(&self, scope: &str, policy: &Policy) -> bool {
        let may_be_implied = !scope.starts_with(ADMIN_SCOPE_PREFIX);

        self.scopes
            .iter()
            .any(|listed| listed == scope || (may_be_implied && policy.scope_covers(listed, scope)))
    }

    /// Returns the requested scopes without duplicates, or every allowed scope if the request has
    /// no `scope` parameter.
    pub(crate) fn grant_scopes(
        &self,
        requested: Option<&str>,
        acting_for: ActingFor,
        policy: &Policy,
    ) -> Result<Vec<String>, OAuthError> {
        let is_allowed = |scope: &str| self.allows_scope(scope, acting_for, policy);

        let Some(requested) = requested else {
            let allowed = self.scopes.iter().filter(|scope| is_allowed(scope));
            return Ok(allowed.cloned().collect());
        };

        let mut scopes: Vec<String> = Vec::new();
        for scope in requested.split(' ').filter(|scope| !scope.is_empty()) {
            if !is_allowed(scope) {
                return Err(OAuthError::new(
                    ErrorCode::InvalidScope,
                    "one of these scopes is not allowed for this client",
                ));
            }

            if !scopes.iter().any(|granted| granted == scope) {
                scopes.push(scope.into());
            }
        }

        Ok(scopes)
    }
}
