//! Clients, and what they may ask for.

use grantway_policy::Policy;
use grantway_store::{directory, sha256};

use crate::error::Error;
use crate::settings::texts;
use crate::syntax;

/// Scopes that only say how a person signs in. Every client that acts for people may ask for them.
const SIGN_IN_SCOPES: [&str; 4] = ["openid", "offline_access", "profile", "email"];

#[derive(Debug, Clone)]
pub(crate) struct Client {
    pub(crate) id: String,
    pub(crate) name: Option<String>,
    /// `None` for a public client.
    pub(crate) secret_hash: Option<String>,
    pub(crate) roles: Vec<String>,
    pub(crate) tenant: Option<String>,
    pub(crate) redirect_uris: Vec<String>,
    scopes: Vec<String>,
}

impl Client {
    pub(crate) fn from_file(id: &str, client: &syntax::Client) -> Self {
        Self {
            id: id.into(),
            name: client.name.as_ref().map(ToString::to_string),
            secret_hash: client.secret.as_deref().map(sha256),
            roles: texts(&client.roles),
            tenant: client.tenant.as_ref().map(ToString::to_string),
            redirect_uris: texts(&client.redirect_uris),
            scopes: texts(&client.scopes),
        }
    }

    pub(crate) fn from_directory(client: &directory::Client) -> Self {
        let directory::Client {
            id,
            tenant,
            secret_hash,
            roles,
            scopes,
            ..
        } = client.clone();
        Self {
            id,
            name: None,
            secret_hash: Some(secret_hash),
            roles,
            tenant: Some(tenant),
            redirect_uris: Vec::new(),
            scopes,
        }
    }

    /// An admin's scope must be listed by its very name. An owner's is only for people, in the owners' own clients.
    pub(crate) fn may_have(&self, scope: &str, for_person: bool, policy: &Policy) -> bool {
        let is_listed = |own: &String| {
            own == scope || (!scope.starts_with("grantway:") && policy.scope_covers(own, scope))
        };
        match SIGN_IN_SCOPES.contains(&scope) {
            true => for_person,
            false => {
                self.scopes.iter().any(is_listed)
                    && (!policy.is_owner_scope(scope)
                        || (for_person && policy.is_owners_client(&self.id)))
            }
        }
    }

    /// What was asked for, or without `asked`, all that it may have.
    pub(crate) fn scopes(
        &self,
        asked: Option<&str>,
        for_person: bool,
        policy: &Policy,
    ) -> Result<Vec<String>, Error> {
        let Some(asked) = asked else {
            return Ok(self
                .scopes
                .iter()
                .filter(|scope| self.may_have(scope, for_person, policy))
                .cloned()
                .collect());
        };
        let mut scopes: Vec<String> = Vec::new();
        for scope in asked.split(' ').filter(|scope| !scope.is_empty()) {
            if !self.may_have(scope, for_person, policy) {
                return Err(Error::new(
                    "invalid_scope",
                    "the client may not have one of these scopes",
                ));
            }
            scopes.extend((!scopes.iter().any(|known| known == scope)).then(|| scope.into()));
        }
        Ok(scopes)
    }
}
