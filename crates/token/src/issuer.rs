//! One trusted issuer: what its claims must say, and whom they describe.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use grantway_config::{Name, one_of};
use grantway_policy::{Account, Identity};
use serde_json::Value;

use crate::built_in::STORED_ROLES;
use crate::config::syntax::{ServiceWhen, TokenUse};
use crate::introspection::Introspection;
use crate::jwt::Jwt;
use crate::keys::{JwksCache, Key};
use crate::prefix::Prefix;
use crate::provider::{ClaimMapping, Provider};
use crate::rejection::excerpt;
use crate::sign_in::SignInClient;
use crate::tenants::{TENANT_ID, Tenants, names_issuer_of};
use crate::validity::Validity;
use crate::verified::Proof;
use crate::{Claims, Rejection};

pub(crate) struct Issuer {
    /// Its tokens' `iss`. It may hold `{tenantid}`.
    pub(crate) name: String,
    /// The other issuers of the same `trust` entry.
    pub(crate) other_names: Vec<String>,
    /// Set if the name holds `{tenantid}`.
    pub(crate) tenants: Option<Tenants>,
    /// Its name before it moved.
    pub(crate) was: Option<String>,
    pub(crate) audiences: Vec<Name>,
    /// If there are any, a token that has an `aud` must have one of these in it.
    pub(crate) resources: Vec<Name>,
    pub(crate) provider: Provider,
    pub(crate) mapping: ClaimMapping,
    pub(crate) service_when: Option<ServiceWhen>,
    pub(crate) leeway: Duration,
    pub(crate) uses: Vec<TokenUse>,
    pub(crate) is_built_in: bool,
    /// Whether its users' tenants in the directory count.
    pub(crate) has_memberships: bool,
    pub(crate) sign_in: Option<SignInClient>,
    pub(crate) prefix: Prefix,
    /// The issuer whose token must be in the `token` claim.
    pub(crate) nested_issuer: Option<String>,
    pub(crate) keys: Arc<JwksCache>,
    pub(crate) introspection: Option<Introspection>,
    /// False for a provider that may have no keys at all. They are fetched once a JWT needs them.
    pub(crate) expects_jwts: bool,
}

impl Issuer {
    /// Checks an access token's claims and its signature.
    ///
    /// The claims come first: they are cheap, and a token that fails them never causes a fetch.
    pub(crate) async fn verify(&self, jwt: &Jwt<'_>, now: f64) -> Result<Proof, Rejection> {
        let validity = self.check_claims(&jwt.claims, now)?;
        let key = Some(self.verify_signature(jwt).await?);

        Ok(Proof { validity, key })
    }

    /// Returns the key that signed the token.
    pub(crate) async fn verify_signature(&self, jwt: &Jwt<'_>) -> Result<Arc<Key>, Rejection> {
        if !self.expects_jwts {
            self.keys.start();
        }

        let key = self.keys.verify_signature(jwt).await?;
        match &key.issuer {
            Some(name) if !self.accepts_key_of(name, &jwt.claims) => {
                Err(Rejection::KeyOfOtherIssuer(excerpt(name)))
            }
            _ => Ok(key),
        }
    }

    /// A key that names its issuer counts only for that one. The exception is an entry with one
    /// fixed issuer, and a key for the same tenant on another host: Entra signs v1 tokens with its
    /// v2 keys too.
    fn accepts_key_of(&self, key_issuer: &str, claims: &Claims) -> bool {
        let host = |name| str::split(name, '/').nth(2);
        let is_one_fixed_issuer = self.tenants.is_none() && self.other_names.is_empty();

        let is_for_tenant = key_issuer.contains(TENANT_ID)
            || claims
                .text("tid")
                .is_some_and(|id| key_issuer.split('/').nth(3) == Some(id));

        names_issuer_of(key_issuer, claims)
            || (is_one_fixed_issuer && is_for_tenant && host(key_issuer) != host(&self.name))
    }

    /// Checks an access token's kind, audience and times.
    pub(crate) fn check_claims(&self, claims: &Claims, now: f64) -> Result<Validity, Rejection> {
        self.check_purpose(claims)?;
        Validity::check(claims, self.leeway, now)
    }

    /// Checks that the claims are those of an access token for this API.
    pub(crate) fn check_purpose(&self, claims: &Claims) -> Result<(), Rejection> {
        self.provider.check_is_access_token(claims)?;
        if let Some(tenants) = &self.tenants {
            tenants.check(claims)?;
        }
        if !self.resources.is_empty() && claims.has("aud") {
            check_audience(claims, &["aud".into()], &self.resources)?;
        }

        check_audience(claims, &self.mapping.audience, &self.audiences)
    }

    /// Whom the claims describe. `rule_claims` names the claims that the rules compare.
    pub(crate) fn identity(
        &self,
        claims: &Claims,
        rule_claims: &[Arc<str>],
    ) -> Result<Identity, Rejection> {
        let subject = claims.first_name(&self.mapping.subject);
        let client = claims.first_name(&self.mapping.client);

        let mut identity = Identity::default();
        identity.account = self.account(claims, subject.as_deref(), client.as_deref());
        if let Some(mut subject) = subject {
            // No tenant's administrator can choose an `oid` or a `tid`.
            if self.mapping.subject != ["oid"] {
                subject = self.qualify(subject, claims);
            }
            identity.subject = Some(self.prefix.id("subject", subject)?);
        }
        if let Some(client) = client {
            identity.client = Some(self.prefix.id("client", self.qualify(client, claims))?);
        }

        for mut tenant in claims.tenants(&self.mapping.tenant) {
            if self.mapping.tenant != ["tid"] {
                tenant = self.qualify(tenant, claims);
            }
            identity.tenants.push(self.prefix.id("tenant", tenant)?);
        }
        for scopes in claims.all_names(&self.mapping.scopes) {
            let scopes = scopes.split(' ').filter(|scope| !scope.is_empty());
            identity.scopes.extend(scopes.map(Into::into));
        }
        identity.roles = self.roles(claims)?;
        identity.claims = claims.select(rule_claims);

        Ok(identity)
    }

    /// The claims that should hold names, and hold an object, of which nothing is read.
    pub(crate) fn unread_objects(&self, claims: &Claims) -> Vec<String> {
        let mapping = &self.mapping;
        let names = [
            &mapping.subject,
            &mapping.client,
            &mapping.roles,
            &mapping.scopes,
        ];
        let is_object = |name: &&String| claims.get(name).is_some_and(Value::is_object);

        names
            .into_iter()
            .flatten()
            .filter(is_object)
            .cloned()
            .collect()
    }

    fn qualify<'a>(&self, name: Cow<'a, str>, claims: &Claims) -> Cow<'a, str> {
        match &self.tenants {
            Some(tenants) => tenants.qualify(name, claims),
            None => name,
        }
    }

    fn account(&self, claims: &Claims, subject: Option<&str>, client: Option<&str>) -> Account {
        let is_service = match &self.service_when {
            Some(rule) => matches_service_rule(rule, claims),
            None => self.provider.is_service(claims, subject, client),
        };

        if is_service {
            Account::Service
        } else if subject.is_some() && self.provider.may_be_user(claims) {
            Account::User
        } else {
            Account::Unknown
        }
    }

    fn roles(&self, claims: &Claims) -> Result<Vec<Box<str>>, Rejection> {
        let mut roles = Vec::new();
        for role in claims.all_names(&self.mapping.roles) {
            roles.push(self.prefix.role(self.qualify(role, claims))?);
        }

        // Stored roles are copied into the token for other readers. Grantway reads them from the
        // store instead, so that removing one takes effect at once.
        if self.is_built_in {
            roles.retain(|role| !claims.names(STORED_ROLES).any(|stored| *stored == **role));
        }

        Ok(roles)
    }
}

/// Fails unless one of the claims in `names` holds one of the accepted audiences.
pub(crate) fn check_audience(
    claims: &Claims,
    names: &[String],
    accepted: &[Name],
) -> Result<(), Rejection> {
    let is_accepted = |given: &str| accepted.iter().any(|audience| audience.0 == given);
    if claims.all_names(names).any(|given| is_accepted(&given)) {
        return Ok(());
    }

    let given: Vec<String> = claims
        .all_names(names)
        .take(4)
        .map(|given| excerpt(&given))
        .collect();
    if given.is_empty() {
        return Err(Rejection::NoAudience(one_of(names)));
    }

    Err(Rejection::Audience {
        given: one_of(given),
        wanted: one_of(accepted.iter().map(|audience| &audience.0)),
    })
}

fn matches_service_rule(rule: &ServiceWhen, claims: &Claims) -> bool {
    let Some(expected) = &rule.equals else {
        return rule.present == Some(claims.has(&rule.claim));
    };

    match claims.get(&rule.claim).and_then(|value| value.as_bool()) {
        Some(flag) => expected.parse() == Ok(flag),
        None => claims.names(&rule.claim).any(|name| name == expected.0),
    }
}
