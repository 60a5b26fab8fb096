//! A user's authorization of a client, and how a code or a refresh token is redeemed for tokens.

use grantway_api::BuiltInRequest;
use grantway_policy::{Grantee, Policy};
use grantway_store::Ticket;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::details::{self, GrantedDetail};
use super::token_response::TokenResponse;
use crate::Issuer;
use crate::access_token::TokenContent;
use crate::clients::{ActingFor, Client};
use crate::error::{ErrorCode, OAuthError};
use crate::parameters::Parameters;
use crate::sign_in::{ActiveUser, AuthenticatedUser};

/// What a user has allowed a client to do.
///
/// It is stored under each refresh token, so fields may be added but never removed or renamed.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Authorization {
    /// The id that all tokens from this authorization share, so that they can be revoked together.
    pub(crate) family: String,
    #[serde(rename = "person")]
    pub(crate) user: AuthenticatedUser,
    #[serde(rename = "client")]
    pub(crate) client_id: String,
    pub(crate) scopes: Vec<String>,
    pub(crate) audiences: Vec<String>,
    #[serde(rename = "until")]
    pub(crate) expires_at: Timestamp,
    /// The owner who gave the client a consent in the same step.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) owner: Option<String>,
}

impl Ticket for Authorization {
    const KIND: &str = "refresh_token";

    fn subject(&self) -> &str {
        &self.user.subject
    }

    fn family(&self) -> &str {
        &self.family
    }
}

/// An authorization code or a refresh token that a client has presented.
pub(super) struct Redemption<'a> {
    pub(super) secret: &'a str,
    pub(super) is_used: bool,
    pub(super) authorization: &'a Authorization,
    /// The `nonce` for the ID token.
    pub(super) nonce: Option<&'a str>,
    /// A `scope` parameter, which narrows the authorization's scopes.
    pub(super) requested_scope: Option<&'a str>,
}

impl Redemption<'_> {
    pub(super) async fn redeem(
        self,
        issuer: &Issuer,
        incoming: &BuiltInRequest,
        parameters: &Parameters,
        client: &Client,
    ) -> Result<TokenResponse, OAuthError> {
        let authorization = self.authorization;
        if authorization.client_id != client.id {
            return Err(OAuthError::invalid_grant(
                "the grant belongs to another client",
            ));
        }

        let store = incoming.store()?;
        let content = self.token_content(issuer, incoming, parameters, client)?;
        if self.is_used {
            return self.reject_reuse(incoming).await;
        }

        // The user may have joined a tenant since they authorized the client.
        if content.is_blocked_by_a_tenant(incoming).await? {
            return Err(OAuthError::invalid_grant(
                "one of the user's tenants has blocked the client",
            ));
        }

        let wants_id_token = content.scopes.iter().any(|scope| scope == "openid");
        let mut response = TokenResponse::issue(issuer, incoming, content).await?;
        if wants_id_token {
            response.id_token = Some(self.issue_id_token(issuer, incoming).await?);
        }

        response.authorization_details = self.granted_details(incoming).await?;

        // The secret is used up only after signing, so that a vault outage does not cost the
        // client its grant.
        if !store.redeem_ticket(self.secret).await? {
            return self.reject_reuse(incoming).await;
        }

        let refresh_token = store
            .issue_ticket(authorization, authorization.expires_at)
            .await?;
        response.refresh_token = Some(refresh_token);

        Ok(response)
    }

    /// What the owner shares with the client now, which may no longer be what they first gave.
    async fn granted_details(
        &self,
        incoming: &BuiltInRequest,
    ) -> Result<Option<Vec<GrantedDetail>>, OAuthError> {
        let Some(owner) = &self.authorization.owner else {
            return Ok(None);
        };

        let client = Grantee::Client(self.authorization.client_id.clone());
        let consent = incoming.store()?.active_consent(owner, &client).await?;
        Ok(Some(
            consent.as_ref().map(details::describe).unwrap_or_default(),
        ))
    }

    /// Revokes the whole authorization. Either the client or a thief has used the secret before,
    /// and there is no way to tell which of them is calling now.
    async fn reject_reuse(&self, incoming: &BuiltInRequest) -> Result<TokenResponse, OAuthError> {
        let authorization = self.authorization;
        incoming
            .store()?
            .revoke_token(&authorization.family, authorization.expires_at)
            .await?;

        Err(OAuthError::invalid_grant(
            "the grant was used twice, so all its tokens are revoked",
        ))
    }

    async fn issue_id_token(
        &self,
        issuer: &Issuer,
        incoming: &BuiltInRequest,
    ) -> Result<String, OAuthError> {
        let user = &self.authorization.user;
        let now = incoming.store()?.now().as_second();

        let claims = vec![
            ("iss", Issuer::url(incoming.guard()).into()),
            ("sub", user.subject.as_str().into()),
            ("aud", self.authorization.client_id.as_str().into()),
            ("exp", issuer.token_expiry(now).into()),
            ("iat", now.into()),
            ("auth_time", user.auth_time().into()),
            ("nonce", self.nonce.into()),
            // Keeps it from being accepted as an access token if the client id is an audience too.
            ("typ", "ID".into()),
        ];

        issuer.sign_jwt(incoming, "JWT", claims).await
    }

    fn token_content(
        &self,
        issuer: &Issuer,
        incoming: &BuiltInRequest,
        parameters: &Parameters,
        client: &Client,
    ) -> Result<TokenContent, OAuthError> {
        let ActiveUser { user, memberships } = self.active_user(incoming)?;
        let scopes = self.scopes(client, incoming.guard().policy())?;
        let audiences = self.audiences(issuer, parameters)?;

        let auth_time = user.auth_time();

        Ok(TokenContent {
            subject: user.subject,
            client_id: Some(client.id.clone()),
            audiences,
            scopes,
            roles: user.roles,
            omit_stored_roles: false,
            tenants: user.tenants,
            assigned_tenants: memberships,
            not_after: Some(self.authorization.expires_at.as_second()),
            extra_claims: vec![
                ("sid", self.authorization.family.as_str().into()),
                ("auth_time", auth_time.into()),
            ],
        })
    }

    fn active_user(&self, incoming: &BuiltInRequest) -> Result<ActiveUser, OAuthError> {
        let Authorization { family, user, .. } = self.authorization;

        // If the directory is unavailable, `check_directory` reports it below.
        if let Ok(node) = incoming.node()
            && node.directory(|directory| directory.is_token_revoked(family)) == Ok(true)
        {
            return Err(OAuthError::invalid_grant("the authorization is revoked"));
        }

        user.check_directory(incoming.guard())?
            .ok_or_else(|| OAuthError::invalid_grant("the user is no longer active"))
    }

    fn scopes(&self, client: &Client, policy: &Policy) -> Result<Vec<String>, OAuthError> {
        let mut scopes = self.authorization.scopes.clone();

        if let Some(requested) = self.requested_scope {
            let requested: Vec<&str> = requested.split_whitespace().collect();

            let is_authorized = |scope: &&str| scopes.iter().any(|authorized| authorized == scope);
            if !requested.iter().all(is_authorized) {
                return Err(OAuthError::new(
                    ErrorCode::InvalidScope,
                    "one of these scopes is not part of the authorization",
                ));
            }

            scopes.retain(|scope| requested.contains(&scope.as_str()));
        }

        // The client may have lost a scope in the configuration since the user authorized it.
        scopes.retain(|scope| client.allows_scope(scope, ActingFor::User, policy));
        Ok(scopes)
    }

    fn audiences(
        &self,
        issuer: &Issuer,
        parameters: &Parameters,
    ) -> Result<Vec<String>, OAuthError> {
        // A resource may have been removed from the configuration since the user authorized it.
        let mut authorized = self.authorization.audiences.clone();
        authorized.retain(|audience| issuer.resources.contains(audience));

        let audiences = parameters.audiences(&authorized, &authorized)?;
        if audiences.is_empty() {
            return Err(OAuthError::invalid_grant(
                "the authorized resource is no longer configured",
            ));
        }

        Ok(audiences)
    }
}
