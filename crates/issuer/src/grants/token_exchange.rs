//! Token exchange: an external provider's token is exchanged for one that names a tenant and the
//! user's permissions in it.

use std::time::SystemTime;

use grantway_api::BuiltInRequest;
use grantway_guard::{Code, Denial, Guard};
use grantway_policy::Account;
use grantway_store::directory::Directory;
use grantway_token::Verified;
use serde::Deserialize;
use serde_json::{Value, json};

use super::token_response::TokenResponse;
use crate::Issuer;
use crate::access_token::TokenContent;
use crate::clients::Client;
use crate::error::{ErrorCode, OAuthError};
use crate::parameters::Parameters;

pub(crate) const GRANT_TYPE: &str = "urn:ietf:params:oauth:grant-type:token-exchange";

const ACCESS_TOKEN_TYPE: &str = "urn:ietf:params:oauth:token-type:access_token";
const JWT_TYPE: &str = "urn:ietf:params:oauth:token-type:jwt";

/// Why a token is not exchanged. Only the log gets the reason for a rejection.
#[derive(Debug, thiserror::Error)]
enum ExchangeError {
    /// The request could not be judged. Every other variant rejects it.
    #[error(transparent)]
    Unavailable(#[from] Denial),

    #[error("{}", .0.why())]
    InvalidToken(Denial),

    #[error("the token does not belong to a user")]
    NotAUser,

    #[error("the tenant is unknown, or not named")]
    UnknownTenant,

    #[error("the tenant is inactive, or the user has no active user role there")]
    NoPermissions,

    #[error("the token has expired")]
    Expired,
}

/// The JSON body with which DataHub asks for an exchange.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct DataHubRequest {
    /// The tenant's id.
    actor_id: String,
    external_token: String,
}

/// The exchange of RFC 8693, with the tenant in the extra parameter `tenant`.
pub(crate) async fn grant(
    issuer: &Issuer,
    incoming: &BuiltInRequest,
    parameters: &Parameters,
    client: Option<Client>,
) -> Result<TokenResponse, OAuthError> {
    check_parameters(parameters)?;
    let audiences = requested_audiences(issuer, parameters)?;
    let subject_token = parameters.required("subject_token")?;

    let mut content = match exchange(incoming, subject_token, parameters.get("tenant")).await {
        Ok(content) => content,
        Err(ExchangeError::Unavailable(denial)) => return Err(denial.into()),
        Err(rejection) => {
            let error = OAuthError::invalid_request("the token, user or tenant is not accepted");
            return Err(error.because(rejection));
        }
    };
    content.audiences = audiences;

    // A public client has not proven who it is, so the token does not name it.
    if let Some(client) = client
        && !client.is_public()
    {
        content.client_id = Some(client.id);
    }
    if content.is_blocked_by_a_tenant(incoming).await? {
        return Err(OAuthError::invalid_request(
            "the tenant has blocked the client",
        ));
    }

    let mut response = TokenResponse::issue(issuer, incoming, content).await?;
    response.issued_token_type = Some(ACCESS_TOKEN_TYPE);

    Ok(response)
}

/// The same exchange in DataHub's format, with a JSON request and response.
pub(crate) async fn grant_for_datahub(
    issuer: &Issuer,
    incoming: &BuiltInRequest,
) -> Result<Value, OAuthError> {
    let request = DataHubRequest::read(incoming)?;

    let tenant_id = Some(request.actor_id.as_str());
    let mut content = match exchange(incoming, &request.external_token, tenant_id).await {
        Ok(content) => content,
        Err(ExchangeError::Unavailable(denial)) => return Err(denial.into()),
        Err(rejection) => {
            let description = "the token, user or actor is not accepted";
            let denial = Denial::new(Code::InvalidToken, description).because(rejection);
            return Err(OAuthError::with_denial(ErrorCode::InvalidGrant, denial));
        }
    };
    content.audiences = issuer.default_audiences().to_vec();

    let token = issuer.issue_access_token(incoming, content).await?;
    Ok(json!({ "token": token.jwt }))
}

impl DataHubRequest {
    fn read(incoming: &BuiltInRequest) -> Result<Self, OAuthError> {
        if incoming.json::<Value>()?.get("grant_type").is_some() {
            return Err(OAuthError::invalid_request(
                "send a grant as `application/x-www-form-urlencoded`, not as JSON",
            ));
        }

        let request: Self = incoming.json()?;
        if request.actor_id.trim().is_empty() {
            return Err(Denial::invalid("actorId", "is blank").into());
        }
        if request.external_token.trim().is_empty() {
            return Err(Denial::invalid("externalToken", "is blank").into());
        }

        Ok(request)
    }
}

/// Rejects the parts of RFC 8693 that are not supported.
fn check_parameters(parameters: &Parameters) -> Result<(), OAuthError> {
    let is_access_token = |token_type| token_type == ACCESS_TOKEN_TYPE || token_type == JWT_TYPE;
    let subject_type = parameters.required("subject_token_type")?;
    let requested_type = parameters.get("requested_token_type");

    let is_supported = is_access_token(subject_type)
        && requested_type.is_none_or(is_access_token)
        && !parameters.contains("actor_token");
    if !is_supported {
        return Err(OAuthError::invalid_request(
            "only an access token can be exchanged, for another one, and without `actor_token`",
        ));
    }

    if parameters.contains("scope") {
        return Err(OAuthError::new(
            ErrorCode::InvalidScope,
            "an exchanged token has permissions, and no scopes",
        ));
    }

    Ok(())
}

/// `audience` takes precedence over `resource`.
fn requested_audiences(
    issuer: &Issuer,
    parameters: &Parameters,
) -> Result<Vec<String>, OAuthError> {
    let Some(audience) = parameters.get("audience") else {
        return issuer.requested_audiences(parameters);
    };

    if !issuer.resources.iter().any(|resource| resource == audience) {
        return Err(OAuthError::new(
            ErrorCode::InvalidTarget,
            "no token is issued for this audience",
        ));
    }

    Ok(vec![audience.into()])
}

/// Returns the content of the new token, without its audiences and client.
///
/// If `tenant_id` is `None`, the user must belong to exactly one tenant.
async fn exchange(
    incoming: &BuiltInRequest,
    external_token: &str,
    tenant_id: Option<&str>,
) -> Result<TokenContent, ExchangeError> {
    let guard = incoming.guard();
    let caller = match verify(guard, external_token).await {
        Ok(caller) => caller,
        Err(denial) if denial.code == Code::Unavailable => return Err(denial.into()),
        Err(denial) => return Err(ExchangeError::InvalidToken(denial)),
    };
    let now = incoming.store()?.now().as_second();

    incoming.node()?.directory(|directory| {
        let subject = user_subject(&caller, guard, directory).ok_or(ExchangeError::NotAUser)?;
        let tenant = tenant_id
            .or_else(|| only_membership(subject, directory))
            .and_then(|id| directory.tenant(id))
            .ok_or(ExchangeError::UnknownTenant)?;
        let permissions = directory
            .permissions(subject, tenant, guard.policy())
            .ok_or(ExchangeError::NoPermissions)?;

        if caller.expires() <= now {
            return Err(ExchangeError::Expired);
        }

        Ok(TokenContent {
            subject: subject.into(),
            roles: permissions,
            omit_stored_roles: true,
            assigned_tenants: vec![tenant.id.clone()],
            not_after: Some(caller.expires()),
            extra_claims: vec![
                ("azp", tenant.id.clone().into()),
                ("token", external_token.into()),
                ("membership", tenant.membership.clone().into()),
            ],
            ..TokenContent::default()
        })
    })?
}

async fn verify(guard: &Guard, external_token: &str) -> Result<Verified, Denial> {
    let caller = guard
        .verifier()
        .verify_for_exchange(external_token, SystemTime::now())
        .await?;

    guard.check_directory(caller)
}

/// Returns the token's subject, unless it is a service or has the id of a client.
fn user_subject<'a>(caller: &'a Verified, guard: &Guard, directory: &Directory) -> Option<&'a str> {
    let subject = caller.subject.as_deref()?;

    let is_client = directory.client(subject).is_some() || guard.is_file_client(subject);
    if caller.account != Account::User || is_client {
        return None;
    }

    Some(subject)
}

fn only_membership<'a>(subject: &str, directory: &'a Directory) -> Option<&'a str> {
    let memberships: Vec<_> = directory.memberships(subject).collect();

    match memberships.as_slice() {
        [only] => Some(only),
        _ => None,
    }
}
