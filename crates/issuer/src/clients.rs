//! Clients: proving who they are, and what they may ask for.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use grantway_api::Incoming;
use grantway_policy::Policy;
use grantway_store::{directory, same_secret, sha256};
use http::header;

use crate::endpoints::{Error, Parameters};
use crate::settings::texts;
use crate::{Issuer, syntax};

/// Scopes that only say how a person signs in. Every client that acts for people may ask for them.
const SIGN_IN_SCOPES: [&str; 4] = ["openid", "offline_access", "profile", "email"];

/// In bytes. The directory's secrets are longer.
const UNGUESSABLE: usize = 32;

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

    fn from_directory(client: &directory::Client) -> Self {
        let directory::Client { id, tenant, secret_hash, roles, scopes, .. } = client.clone();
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
                    && (!policy.is_owner_scope(scope) || (for_person && policy.is_owners_client(&self.id)))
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
                return Err(Error::new("invalid_scope", "the client may not have one of these scopes"));
            }
            scopes.extend((!scopes.iter().any(|known| known == scope)).then(|| scope.into()));
        }
        Ok(scopes)
    }
}

impl Issuer {
    /// One that is active.
    pub(crate) fn client(&self, incoming: &Incoming, id: &str) -> Result<Option<Client>, Error> {
        Ok(incoming.node()?.directory(|directory| match self.clients.get(id) {
            Some(own) => (incoming.guard().is_file_client(id)
                && !own.tenant.as_ref().is_some_and(|tenant| directory.stops_tenant(tenant)))
            .then(|| own.clone()),
            None => directory.active_client(id).map(Client::from_directory),
        })?)
    }

    /// `None` if the request names no client. A wrong secret and an unknown client go the same way.
    pub(crate) fn authenticate(
        &self,
        incoming: &Incoming,
        parameters: &Parameters,
    ) -> Result<Option<Client>, Error> {
        let Some((id, secrets)) = credentials(incoming, parameters)? else { return Ok(None) };
        let (client, key) = (self.client(incoming, &id)?, sha256(&id));
        let stored = client.as_ref().and_then(|client| client.secret_hash.as_deref());
        if client.is_some() && stored.is_none() && secrets.is_empty() {
            return Ok(client);
        }
        let is_within =
            self.failures.count(key.clone(), client.is_some(), incoming.guard().limits().failed_sign_ins);
        let right = secrets
            .iter()
            .find(|secret| same_secret(&sha256(secret), stored.unwrap_or(&key)) && stored.is_some());
        // What an unknown client gave as its id may be a secret in the wrong field.
        let named = client
            .as_ref()
            .map_or("an unknown client".into(), |client| format!("the client `{}`", client.id));
        match right {
            // Locking out a secret that cannot be guessed would only let anyone stop its client.
            Some(secret) if !is_within && secret.len() >= UNGUESSABLE => return Ok(client),
            _ if !is_within => {
                return Err(Error::too_many().because(format_args!("too many wrong secrets for {named}")));
            }
            None => return Err(Error::invalid_client().because(format_args!("a wrong secret for {named}"))),
            Some(_) => {}
        }
        self.failures.forgive(&key);
        Ok(client)
    }
}

/// The id, and the readings of the secret: RFC 6749 has it form-encoded under Basic, and `curl -u` does not.
fn credentials(incoming: &Incoming, parameters: &Parameters) -> Result<Option<(String, Vec<String>)>, Error> {
    let (id, secret) = (parameters.get("client_id"), parameters.get("client_secret"));
    let Some(header) = incoming.headers.get(header::AUTHORIZATION) else {
        return Ok(id.map(|id| (id.into(), secret.into_iter().map(Into::into).collect())));
    };
    let basic = header
        .to_str()
        .ok()
        .and_then(|text| text.split_once(' '))
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("basic"));
    let pair = basic.and_then(|(_, encoded)| String::from_utf8(STANDARD.decode(encoded.trim()).ok()?).ok());
    let (user, password) =
        pair.as_deref().and_then(|pair| pair.split_once(':')).ok_or_else(Error::invalid_client)?;
    let decode = |text: &str| {
        percent_encoding::percent_decode_str(&text.replace('+', " ")).decode_utf8_lossy().into_owned()
    };
    if secret.is_some() || id.is_some_and(|id| id != decode(user)) {
        return Err(Error::new("invalid_request", "the client is named in two ways"));
    }
    Ok(Some((
        decode(user),
        [decode(password), password.into()].into_iter().filter(|secret| !secret.is_empty()).collect(),
    )))
}
