//! Trades an outside provider's token for one that names a tenant and the user's permissions there.

use std::time::SystemTime;

use grantway_api::Incoming;
use grantway_guard::{Code, Denial};
use grantway_policy::Account;
use serde::Deserialize;
use serde_json::{Value, json};

use super::tokens::Tokens;
use crate::Issuer;
use crate::clients::Client;
use crate::error::Error;
use crate::mint::Content;
use crate::parameters::Parameters;

pub(super) const GRANT_TYPE: &str = "urn:ietf:params:oauth:grant-type:token-exchange";
const ACCESS_TOKEN: &str = "urn:ietf:params:oauth:token-type:access_token";
const JWT: &str = "urn:ietf:params:oauth:token-type:jwt";

/// DataHub's own call.
pub(super) async fn as_json(issuer: &Issuer, incoming: &Incoming) -> Result<Value, Error> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Call {
        actor_id: String,
        external_token: String,
    }
    if incoming.json::<Value>()?.get("grant_type").is_some() {
        return Err(Error::new(
            "invalid_request",
            "send a grant as `application/x-www-form-urlencoded`, not as JSON",
        ));
    }
    let Call {
        actor_id,
        external_token,
    } = incoming.json()?;
    if let Some((field, _)) = [("actorId", &actor_id), ("externalToken", &external_token)]
        .into_iter()
        .find(|(_, text)| text.trim().is_empty())
    {
        return Err(Denial::invalid(field, "is blank").into());
    }
    let content = content(incoming, &external_token, Some(&actor_id)).await?;
    let content = content.map_err(|why| {
        Error(
            "invalid_grant",
            Denial::new(
                Code::InvalidToken,
                "the token, user or actor is not accepted",
            )
            .because(why)
            .into(),
        )
    })?;
    let audiences = issuer.resources.iter().take(1).cloned().collect();
    Ok(json!({ "token": issuer.access_token(incoming, Content { audiences, ..content }).await?.0 }))
}

/// RFC 8693, with the tenant in the parameter `tenant`.
pub(super) async fn as_form(
    issuer: &Issuer,
    incoming: &Incoming,
    parameters: &Parameters,
    client: Option<Client>,
) -> Result<Tokens, Error> {
    let types = [
        Some(parameters.required("subject_token_type")?),
        parameters.get("requested_token_type"),
    ];
    if types
        .into_iter()
        .flatten()
        .any(|kind| kind != ACCESS_TOKEN && kind != JWT)
        || parameters.get("actor_token").is_some()
    {
        return Err(Error::new(
            "invalid_request",
            "only an access token is traded, for another, and with no `actor_token`",
        ));
    }
    if parameters.get("scope").is_some() {
        return Err(Error::new(
            "invalid_scope",
            "a traded token has permissions, and no scopes",
        ));
    }
    let audiences = match parameters.get("audience") {
        Some(audience) if issuer.resources.iter().any(|own| own == audience) => {
            vec![audience.into()]
        }
        Some(_) => {
            return Err(Error::new(
                "invalid_target",
                "no token is issued for this audience",
            ));
        }
        None => issuer.audiences(parameters)?,
    };
    let content = content(
        incoming,
        parameters.required("subject_token")?,
        parameters.get("tenant"),
    )
    .await?;
    let content = content.map_err(|why| {
        Denial::new(
            Code::InvalidRequest,
            "the token, user or tenant is not accepted",
        )
        .because(why)
    })?;
    // A public client has not proven who it is, so the token does not vouch for it.
    let client = client
        .filter(|client| client.secret_hash.is_some())
        .map(|client| client.id);
    let tokens = Tokens::with(
        issuer,
        incoming,
        Content {
            audiences,
            client,
            ..content
        },
    )
    .await?;
    Ok(Tokens {
        issued_token_type: Some(ACCESS_TOKEN),
        ..tokens
    })
}

/// The inner error is a refusal, which the two calls answer differently. Without `tenant`, the user must have just one.
async fn content(
    incoming: &Incoming,
    outside: &str,
    tenant: Option<&str>,
) -> Result<Result<Content, String>, Denial> {
    let guard = incoming.guard();
    let verified = guard
        .verifier()
        .verify_for_exchange(outside, SystemTime::now())
        .await
        .map_err(Denial::from);
    let user = match verified.and_then(|user| guard.check_directory(user)) {
        Err(denial) if denial.code == Code::Unavailable => return Err(denial),
        Err(denial) => return Ok(Err(denial.why().into())),
        Ok(user) => user,
    };
    let now = incoming.store()?.now().as_second();
    incoming.node()?.directory(|directory| {
        let is_person = |subject: &&str| {
            user.account == Account::User
                && directory.client(subject).is_none()
                && !guard.is_file_client(subject)
        };
        let subject = user
            .subject
            .as_deref()
            .filter(is_person)
            .ok_or("the token is not a user's")?;
        let only = || {
            Some(directory.memberships(subject).collect::<Vec<_>>())
                .filter(|all| all.len() == 1)?
                .pop()
        };
        let tenant = tenant
            .or_else(only)
            .and_then(|id| directory.tenant(id))
            .ok_or("the tenant is unknown, or not named")?;
        let roles = directory
            .permissions(subject, tenant, guard.policy())
            .ok_or("the tenant is inactive, or the user has no active user role there")?;
        Ok(Content {
            subject: subject.into(),
            roles,
            assigned_tenants: vec![tenant.id.clone()],
            is_exchange: true,
            not_after: Some(
                Some(user.expires())
                    .filter(|end| *end > now)
                    .ok_or("the token has expired")?,
            ),
            more: vec![
                ("azp", tenant.id.clone().into()),
                ("token", outside.into()),
                ("membership", tenant.membership.clone().into()),
            ],
            ..Content::default()
        })
    })
}
