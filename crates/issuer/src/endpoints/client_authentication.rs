//! How a client proves who it is.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use grantway_api::Incoming;
use grantway_store::{same_secret, sha256};
use http::header;

use crate::Issuer;
use crate::clients::Client;
use crate::error::Error;
use crate::parameters::Parameters;

/// In bytes. The directory's secrets are longer.
const UNGUESSABLE: usize = 32;

impl Issuer {
    /// One that is active.
    pub(crate) fn client(&self, incoming: &Incoming, id: &str) -> Result<Option<Client>, Error> {
        Ok(incoming
            .node()?
            .directory(|directory| match self.clients.get(id) {
                Some(own) => (incoming.guard().is_file_client(id)
                    && !own
                        .tenant
                        .as_ref()
                        .is_some_and(|tenant| directory.is_tenant_disabled(tenant)))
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
        let Some((id, secrets)) = credentials(incoming, parameters)? else {
            return Ok(None);
        };
        let (client, key) = (self.client(incoming, &id)?, sha256(&id));
        let stored = client
            .as_ref()
            .and_then(|client| client.secret_hash.as_deref());
        if client.is_some() && stored.is_none() && secrets.is_empty() {
            return Ok(client);
        }
        let right = secrets.iter().find(|secret| {
            same_secret(&sha256(secret), stored.unwrap_or(&key)) && stored.is_some()
        });
        // Only a wrong secret is counted: right ones that arrive together must not use up the limit.
        let limit = incoming.guard().limits().failed_sign_ins;
        let is_within = match right {
            Some(_) => self.failures.has_room(&key, limit),
            None => self.failures.count(key, client.is_some(), limit),
        };
        // What an unknown client gave as its id may be a secret in the wrong field.
        let named = || {
            client
                .as_ref()
                .map_or("an unknown client".into(), |client| {
                    format!("the client `{}`", client.id)
                })
        };
        match right {
            // Locking out a secret that cannot be guessed would only let anyone stop its client.
            Some(secret) if is_within || secret.len() >= UNGUESSABLE => Ok(client),
            None if is_within => {
                Err(Error::invalid_client().because(format_args!("a wrong secret for {}", named())))
            }
            _ => {
                Err(Error::too_many()
                    .because(format_args!("too many wrong secrets for {}", named())))
            }
        }
    }
}

/// The id, and the readings of the secret: RFC 6749 has it form-encoded under Basic, and `curl -u` does not.
fn credentials(
    incoming: &Incoming,
    parameters: &Parameters,
) -> Result<Option<(String, Vec<String>)>, Error> {
    let (id, secret) = (parameters.get("client_id"), parameters.get("client_secret"));
    let Some(header) = incoming.headers.get(header::AUTHORIZATION) else {
        return Ok(id.map(|id| (id.into(), secret.into_iter().map(Into::into).collect())));
    };
    let basic = header
        .to_str()
        .ok()
        .and_then(|text| text.split_once(' '))
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("basic"));
    let pair = basic
        .and_then(|(_, encoded)| String::from_utf8(STANDARD.decode(encoded.trim()).ok()?).ok());
    let (user, password) = pair
        .as_deref()
        .and_then(|pair| pair.split_once(':'))
        .ok_or_else(Error::invalid_client)?;
    let decode = |text: &str| {
        percent_encoding::percent_decode_str(&text.replace('+', " "))
            .decode_utf8_lossy()
            .into_owned()
    };
    if secret.is_some() || id.is_some_and(|id| id != decode(user)) {
        return Err(Error::new(
            "invalid_request",
            "the client is named in two ways",
        ));
    }
    Ok(Some((
        decode(user),
        [decode(password), password.into()]
            .into_iter()
            .filter(|secret| !secret.is_empty())
            .collect(),
    )))
}
