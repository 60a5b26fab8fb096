//! Builds access tokens in the JWT profile of RFC 9068.

use grantway_api::BuiltInRequest;
use grantway_guard::{Denial, Guard};
use grantway_policy::{Grantee, is_system};
use grantway_store::new_secret;
use serde_json::{Value, json};

use crate::Issuer;
use crate::error::OAuthError;
use crate::jwt::Claims;

/// What a grant puts in an access token.
#[derive(Default)]
pub(crate) struct TokenContent {
    pub(crate) subject: String,
    pub(crate) client_id: Option<String>,
    pub(crate) audiences: Vec<String>,
    pub(crate) scopes: Vec<String>,
    /// The subject's stored roles are added to these, unless `omit_stored_roles` is set.
    pub(crate) roles: Vec<String>,
    /// Set by token exchange, whose roles are the user's permissions in one tenant and no more.
    pub(crate) omit_stored_roles: bool,
    pub(crate) tenants: Vec<String>,
    /// Tenants that count only while the user is assigned to them in the directory.
    pub(crate) assigned_tenants: Vec<String>,
    /// The latest time at which the token may expire, in seconds since 1970.
    pub(crate) not_after: Option<i64>,
    pub(crate) extra_claims: Claims<'static>,
}

pub(crate) struct AccessToken {
    pub(crate) jwt: String,
    /// In seconds.
    pub(crate) expires_in: i64,
}

impl TokenContent {
    /// Whether the token would let its client act for an owner who has blocked it.
    pub(crate) async fn is_blocked_by_a_tenant(
        &self,
        incoming: &BuiltInRequest,
    ) -> Result<bool, Denial> {
        let Some(client) = self.client_id.clone().map(Grantee::Client) else {
            return Ok(false);
        };
        if incoming.guard().policy().owners_are_subjects() {
            return Ok(false);
        }

        let tenants = [&self.tenants[..], &self.assigned_tenants[..]].concat();
        Ok(incoming
            .store()?
            .is_blocked_by_any(&tenants, &client)
            .await?)
    }
}

impl Issuer {
    pub(crate) async fn issue_access_token(
        &self,
        incoming: &BuiltInRequest,
        content: TokenContent,
    ) -> Result<AccessToken, OAuthError> {
        let now = incoming.store()?.now().as_second();
        let not_after = content.not_after.unwrap_or(i64::MAX);
        let expires_at = self.token_expiry(now).min(not_after);

        let claims = content.into_claims(incoming.guard(), now, expires_at)?;
        let jwt = self.sign_jwt(incoming, "at+jwt", claims).await?;

        Ok(AccessToken {
            jwt,
            expires_in: expires_at - now,
        })
    }
}

impl TokenContent {
    fn into_claims(
        mut self,
        guard: &Guard,
        issued_at: i64,
        expires_at: i64,
    ) -> Result<Claims<'_>, OAuthError> {
        let built_in = guard.built_in().ok_or_else(Denial::store_unavailable)?;
        let stored = self.add_stored_roles_and_tenants(guard)?;

        let scope = if self.scopes.is_empty() {
            Value::Null
        } else {
            self.scopes.join(" ").into()
        };
        let roles = if built_in.roles_claim == "role" {
            string_or_array(self.roles)
        } else {
            self.roles.into()
        };
        let tenants = if self.tenants.is_empty() {
            Value::Null
        } else {
            string_or_array(self.tenants)
        };

        let mut claims = vec![
            ("iss", Issuer::url(guard).into()),
            ("sub", self.subject.into()),
            ("aud", string_or_array(self.audiences)),
            ("exp", expires_at.into()),
            ("iat", issued_at.into()),
            ("jti", new_secret()?.into()),
            ("client_id", self.client_id.into()),
            ("scope", scope),
            (built_in.roles_claim.as_str(), roles),
            (built_in.tenant_claim.as_str(), tenants),
            ("stored", stored),
        ];
        claims.extend(self.extra_claims);

        Ok(claims)
    }

    /// Adds the roles and tenants that the subject has only through the store.
    ///
    /// Returns the `stored` claim, which lists them, or null if there are none.
    fn add_stored_roles_and_tenants(&mut self, guard: &Guard) -> Result<Value, OAuthError> {
        let stored_roles = guard
            .policy_data()
            .roles(&self.subject)
            .map_err(|_| Denial::store_unavailable())?;

        let mut added_roles = Vec::new();
        if !self.omit_stored_roles {
            for role in stored_roles.iter().map(ToString::to_string) {
                if !is_system(&role) && !self.roles.contains(&role) {
                    added_roles.push(role);
                }
            }
        }
        self.roles.extend_from_slice(&added_roles);

        self.assigned_tenants
            .retain(|tenant| !self.tenants.contains(tenant));
        self.tenants.extend_from_slice(&self.assigned_tenants);

        if added_roles.is_empty() && self.assigned_tenants.is_empty() {
            return Ok(Value::Null);
        }

        Ok(json!({ "roles": added_roles, "tenants": self.assigned_tenants }))
    }
}

/// A string for exactly one value, and an array otherwise.
pub(crate) fn string_or_array(mut values: Vec<String>) -> Value {
    if values.len() == 1 {
        values.remove(0).into()
    } else {
        values.into()
    }
}
