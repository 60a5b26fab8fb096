//! Client authentication, with HTTP Basic or with parameters (RFC 6749, section 2.3.1).

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use grantway_api::BuiltInRequest;
use grantway_store::{constant_time_eq, sha256};
use grantway_token::without_newline;
use http::{HeaderValue, header};
use percent_encoding::percent_decode_str;

use crate::Issuer;
use crate::clients::Client;
use crate::error::OAuthError;
use crate::parameters::Parameters;

/// A secret of this many bytes cannot be guessed. The directory's secrets are longer.
const UNGUESSABLE_LENGTH: usize = 32;

struct Credentials {
    client_id: String,
    /// The possible readings of the secret, or nothing if the request has none.
    ///
    /// RFC 6749 requires a Basic password to be form-encoded, but `curl -u` sends it as it is. So
    /// both readings are tried.
    secrets: Vec<String>,
}

impl Issuer {
    /// Returns `None` if the request names no client.
    ///
    /// An unknown client takes the same steps, and gets the same response, as a wrong secret.
    pub(super) fn authenticate_client(
        &self,
        incoming: &BuiltInRequest,
        parameters: &Parameters,
    ) -> Result<Option<Client>, OAuthError> {
        let Some(credentials) = Credentials::read(incoming, parameters)? else {
            return Ok(None);
        };

        let client = self.active_client(incoming, &credentials.client_id)?;
        if credentials.secrets.is_empty() && client.as_ref().is_some_and(Client::is_public) {
            return Ok(client);
        }

        let id_hash = sha256(&credentials.client_id);
        let limit = incoming.guard().limits().failed_sign_ins;

        // Only wrong secrets are counted, so that correct requests that arrive together do not use
        // up the limit.
        let Some(secret) = credentials.matching_secret(client.as_ref(), &id_hash) else {
            if !self
                .failed_attempts
                .try_acquire(id_hash, client.is_some(), limit)
            {
                return Err(locked_out(client.as_ref()));
            }
            return Err(wrong_secret(client.as_ref()));
        };

        // A secret that cannot be guessed is never locked out. That would protect nothing, and let
        // anyone block its client.
        if !self.failed_attempts.is_within_limit(&id_hash, limit)
            && secret.len() < UNGUESSABLE_LENGTH
        {
            return Err(locked_out(client.as_ref()));
        }

        Ok(client)
    }
}

impl Credentials {
    fn read(
        incoming: &BuiltInRequest,
        parameters: &Parameters,
    ) -> Result<Option<Self>, OAuthError> {
        let Some(header) = incoming.headers.get(header::AUTHORIZATION) else {
            return Ok(Self::from_parameters(parameters));
        };
        let credentials = Self::from_basic(header).ok_or_else(OAuthError::invalid_client)?;

        let names_another_client = parameters
            .get("client_id")
            .is_some_and(|id| id != credentials.client_id);
        if names_another_client || parameters.contains("client_secret") {
            return Err(OAuthError::invalid_request(
                "the client is identified in two ways",
            ));
        }

        Ok(Some(credentials))
    }

    fn from_parameters(parameters: &Parameters) -> Option<Self> {
        let client_id = parameters.get("client_id")?.into();
        let secrets = match parameters.get("client_secret") {
            Some(secret) => vec![secret.into()],
            None => Vec::new(),
        };

        Some(Self { client_id, secrets })
    }

    fn from_basic(header: &HeaderValue) -> Option<Self> {
        let (scheme, encoded) = header.to_str().ok()?.split_once(' ')?;
        if !scheme.eq_ignore_ascii_case("basic") {
            return None;
        }

        let decoded = STANDARD.decode(encoded.trim()).ok()?;
        let (user, password) = str::from_utf8(&decoded).ok()?.split_once(':')?;

        let secrets = if password.is_empty() {
            Vec::new()
        } else {
            vec![form_decode(password), password.into()]
        };

        Some(Self {
            client_id: form_decode(user),
            secrets,
        })
    }

    /// Returns the reading of the secret that is the client's.
    ///
    /// If the client is unknown or has no secret, the comparison runs against `decoy_hash`, so
    /// that it takes as long.
    fn matching_secret(&self, client: Option<&Client>, decoy_hash: &str) -> Option<&String> {
        let stored_hash = client.and_then(|client| client.secret_hash.as_deref());
        let expected = stored_hash.unwrap_or(decoy_hash);

        // The client may have its secret from the same place, and so with the same newline.
        let is_expected = |secret| constant_time_eq(&sha256(without_newline(secret)), expected);

        self.secrets
            .iter()
            .find(|secret| is_expected(secret) && stored_hash.is_some())
    }
}

fn form_decode(text: &str) -> String {
    let with_spaces = text.replace('+', " ");
    percent_decode_str(&with_spaces)
        .decode_utf8_lossy()
        .into_owned()
}

fn wrong_secret(client: Option<&Client>) -> OAuthError {
    let client = describe_for_log(client);
    OAuthError::invalid_client().because(format_args!("a wrong secret for {client}"))
}

fn locked_out(client: Option<&Client>) -> OAuthError {
    let client = describe_for_log(client);
    OAuthError::too_many_attempts().because(format_args!("too many wrong secrets for {client}"))
}

/// An unknown client's id is not logged, because it may be a secret in the wrong field.
fn describe_for_log(client: Option<&Client>) -> String {
    match client {
        Some(client) => format!("the client `{}`", client.id),
        None => "an unknown client".into(),
    }
}
