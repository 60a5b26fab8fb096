//! Tokens on a person's behalf: for an authorization code, and then for refresh tokens that each work once.

use grantway_api::Incoming;
use grantway_store::{Ticket, same_secret, sha256};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::tokens::Tokens;
use crate::Issuer;
use crate::clients::Client;
use crate::error::Error;
use crate::mint::Content;
use crate::parameters::Parameters;
use crate::sign_in::Person;

/// What a person has allowed a client. It is stored, so its fields only ever grow.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Authorization {
    pub(super) family: String,
    pub(super) person: Person,
    pub(super) client: String,
    pub(super) scopes: Vec<String>,
    pub(super) audiences: Vec<String>,
    pub(super) until: Timestamp,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Code {
    pub(super) authorization: Authorization,
    pub(super) redirect_uri: String,
    pub(super) challenge: String,
    pub(super) nonce: Option<String>,
}

impl Ticket for Authorization {
    const KIND: &str = "refresh_token";

    fn subject(&self) -> &str {
        &self.person.subject
    }

    fn family(&self) -> &str {
        &self.family
    }
}

impl Ticket for Code {
    const KIND: &str = "code";

    fn subject(&self) -> &str {
        self.authorization.subject()
    }

    fn family(&self) -> &str {
        self.authorization.family()
    }
}

pub(super) async fn with_code(
    issuer: &Issuer,
    incoming: &Incoming,
    parameters: &Parameters,
    client: &Client,
) -> Result<Tokens, Error> {
    let (secret, verifier) = (
        parameters.required("code")?,
        parameters.required("code_verifier")?,
    );
    let (code, is_used) = incoming
        .store()?
        .ticket::<Code>(secret)
        .await?
        .ok_or_else(|| Error::invalid_grant("the code is unknown or has expired"))?;
    let is_proven =
        (43..=128).contains(&verifier.len()) && same_secret(&sha256(verifier), &code.challenge);
    if !is_proven || parameters.get("redirect_uri") != Some(&code.redirect_uri) {
        return Err(Error::invalid_grant(
            "`code_verifier` or `redirect_uri` does not fit the code",
        ));
    }
    let grant = Grant {
        secret,
        is_used,
        authorization: &code.authorization,
        nonce: code.nonce.clone(),
        asked: None,
    };
    grant.redeem(issuer, incoming, parameters, client).await
}

pub(super) async fn with_refresh_token(
    issuer: &Issuer,
    incoming: &Incoming,
    parameters: &Parameters,
    client: &Client,
) -> Result<Tokens, Error> {
    let secret = parameters.required("refresh_token")?;
    let (authorization, is_used) = incoming
        .store()?
        .ticket(secret)
        .await?
        .ok_or_else(|| Error::invalid_grant("the refresh token is unknown or has ended"))?;
    Grant {
        secret,
        is_used,
        authorization: &authorization,
        nonce: None,
        asked: parameters.get("scope"),
    }
    .redeem(issuer, incoming, parameters, client)
    .await
}

struct Grant<'a> {
    secret: &'a str,
    is_used: bool,
    authorization: &'a Authorization,
    nonce: Option<String>,
    /// Fewer scopes than the authorization has.
    asked: Option<&'a str>,
}

impl Grant<'_> {
    /// The secret is used up last, so that a vault's outage does not cost the client its grant.
    async fn redeem(
        self,
        issuer: &Issuer,
        incoming: &Incoming,
        parameters: &Parameters,
        client: &Client,
    ) -> Result<Tokens, Error> {
        let Authorization {
            family,
            person,
            until,
            ..
        } = self.authorization;
        if self.authorization.client != client.id {
            return Err(Error::invalid_grant("the grant is another client's"));
        }
        let (store, content) = (
            incoming.store()?,
            self.content(issuer, incoming, parameters, client)?,
        );
        if !self.is_used {
            let wants_id_token = content.scopes.iter().any(|scope| scope == "openid");
            let mut tokens = Tokens::with(issuer, incoming, content).await?;
            let now = store.now().as_second();
            let id_claims = vec![
                ("iss", Issuer::name(incoming.guard()).into()),
                ("sub", person.subject.clone().into()),
                ("aud", client.id.clone().into()),
                (
                    "exp",
                    now.saturating_add_unsigned(issuer.token_lifetime.as_secs())
                        .into(),
                ),
                ("iat", now.into()),
                ("auth_time", person.signed_in_at.as_second().into()),
                ("nonce", self.nonce.into()),
                // Keeps it from passing for an access token, should a client's id be an audience too.
                ("typ", "ID".into()),
            ];
            if wants_id_token {
                tokens.id_token = Some(issuer.sign(incoming, "JWT", id_claims).await?);
            }
            if store.use_up(self.secret).await? {
                return Ok(Tokens {
                    refresh_token: Some(store.issue(self.authorization, *until).await?),
                    ..tokens
                });
            }
        }
        // Either the client or a thief has used it before, and nobody can tell which this is.
        store.revoke_token(family, *until).await?;
        Err(Error::invalid_grant(
            "the grant was used twice, so all its tokens are revoked",
        ))
    }

    fn content(
        &self,
        issuer: &Issuer,
        incoming: &Incoming,
        parameters: &Parameters,
        client: &Client,
    ) -> Result<Content, Error> {
        let Authorization {
            family,
            person,
            scopes,
            audiences,
            until,
            ..
        } = self.authorization;
        let person = Some(person).filter(|_| {
            !incoming
                .node()
                .is_ok_and(|node| node.directory(|all| all.is_token_revoked(family)) == Ok(true))
        });
        let (person, assigned_tenants) = person
            .map(|person| person.check_directory(incoming))
            .transpose()?
            .flatten()
            .ok_or_else(|| {
                Error::invalid_grant("its user or the authorization has been stopped")
            })?;
        let asked: Option<Vec<&str>> = self.asked.map(|asked| asked.split_whitespace().collect());
        if asked
            .iter()
            .flatten()
            .any(|scope| !scopes.iter().any(|own| own == scope))
        {
            return Err(Error::new(
                "invalid_scope",
                "the authorization does not have one of these scopes",
            ));
        }
        // The file may have taken a scope or a resource away since.
        let is_wanted = |scope: &&String| {
            asked
                .as_ref()
                .is_none_or(|asked| asked.contains(&scope.as_str()))
        };
        let scopes = scopes
            .iter()
            .filter(is_wanted)
            .filter(|scope| client.may_have(scope, true, incoming.guard().policy()));
        let audiences: Vec<_> = audiences
            .iter()
            .filter(|audience| issuer.resources.contains(audience))
            .cloned()
            .collect();
        Ok(Content {
            scopes: scopes.cloned().collect(),
            audiences: Some(parameters.audiences(&audiences, &audiences)?)
                .filter(|left| !left.is_empty())
                .ok_or_else(|| Error::invalid_grant("its resource is gone"))?,
            client: Some(client.id.clone()),
            not_after: Some(until.as_second()),
            more: vec![
                ("sid", family.clone().into()),
                ("auth_time", person.signed_in_at.as_second().into()),
            ],
            subject: person.subject,
            roles: person.roles,
            tenants: person.tenants,
            assigned_tenants,
            is_exchange: false,
        })
    }
}
