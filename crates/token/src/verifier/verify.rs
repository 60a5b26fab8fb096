//! From a token to an identity. Every [`Verified`] is made here.

use std::net::IpAddr;
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use grantway_policy::{Identity, SECRET_PREFIX};
use serde_json::{Map, Value};

use super::Verifier;
use crate::config::syntax::TokenUse;
use crate::introspection::{Asker, Introspection, Question};
use crate::issuer::Issuer;
use crate::jwt::Jwt;
use crate::provider::Provider;
use crate::rejection::excerpt;
use crate::tenants::{TENANT_ID, names_issuer_of};
use crate::validity::{Validity, unix_seconds};
use crate::verified::{Proof, Verified, VerifiedInner};
use crate::{BuiltInToken, Claims, Rejection};

/// The claim that holds a nested token.
const NESTED_TOKEN: &str = "token";

impl Verifier {
    /// Verifies a request's bearer token.
    ///
    /// It waits only if the token names a key that may have just been published, or is opaque.
    pub async fn verify(&self, token: &[u8], now: SystemTime) -> Result<Verified, Rejection> {
        self.verify_from(token, None, now).await
    }

    /// `address` is the client's, so that its bad tokens do not delay other clients' good ones.
    pub async fn verify_from(
        &self,
        token: &[u8],
        address: Option<IpAddr>,
        now: SystemTime,
    ) -> Result<Verified, Rejection> {
        self.check_size(token)?;

        let now = unix_seconds(now);
        if let Some(cache) = &self.cache
            && let Some(verified) = cache.get(token, now)
        {
            return Ok(verified);
        }

        // Boxed, so that requests with a cached token do not carry this future.
        let result = Box::pin(self.verify_any_kind(token, address, now)).await;

        if let Some(cache) = &self.cache {
            match &result {
                Ok(verified) => cache.insert(token, verified.clone()),
                Err(Rejection::Expired(_) | Rejection::Inactive) => cache.remove(token),
                Err(_) => {}
            }
        }

        result
    }

    async fn verify_any_kind(
        &self,
        token: &[u8],
        address: Option<IpAddr>,
        now: f64,
    ) -> Result<Verified, Rejection> {
        let Some((issuer, introspection, text)) = self.issuer_of_opaque(token) else {
            return self.verify_uncached(token, TokenUse::Api, now).await;
        };

        let is_known = self
            .cache
            .as_ref()
            .is_some_and(|cache| cache.has_seen(token));
        let question = Question {
            token: text,
            asker: if is_known {
                Asker::KnownCaller
            } else {
                Asker::Stranger(address)
            },
            issuer,
            rule_claims: &self.rule_claims,
            now,
        };
        introspection.verify(question).await
    }

    /// The issuer to show this token to. None sees a JWT, or one of Grantway's own secrets.
    fn issuer_of_opaque<'t>(&self, token: &'t [u8]) -> Option<(&Issuer, &Introspection, &'t str)> {
        let text = str::from_utf8(token).ok()?;

        let (issuer, introspection) = self.issuers.iter().find_map(|issuer| {
            let introspection = issuer.introspection.as_ref()?;
            text.starts_with(&introspection.token_prefix)
                .then_some((issuer, introspection))
        })?;

        let is_printable = !token.is_empty() && token.iter().all(u8::is_ascii_graphic);
        let is_opaque = is_printable && !text.starts_with(SECRET_PREFIX) && !Jwt::resembles(token);
        is_opaque.then_some((issuer, introspection, text))
    }

    /// The claims that should hold names and hold an object instead, for explaining a decision.
    pub fn unread_objects(&self, claims: &Claims) -> Vec<String> {
        match self.issuer_of(&self.with_default_issuer(claims)) {
            Ok(issuer) => issuer.unread_objects(claims),
            Err(_) => Vec::new(),
        }
    }

    /// Verifies a token that is to be exchanged at the built-in issuer.
    pub async fn verify_for_exchange(
        &self,
        token: &str,
        now: SystemTime,
    ) -> Result<Verified, Rejection> {
        let token = token.as_bytes();
        self.check_size(token)?;

        self.verify_uncached(token, TokenUse::Exchange, unix_seconds(now))
            .await
    }

    /// Accepts an identity from a trusted service that has authenticated the caller itself.
    /// Nothing is verified.
    pub fn assume_verified(&self, mut identity: Identity, claims: &Claims) -> Verified {
        identity.claims = claims.select(&self.rule_claims);

        Verified(Arc::new(VerifiedInner {
            identity,
            proof: None,
            nested_proof: None,
            built_in_token: None,
            has_memberships: false,
            header_values: OnceLock::new(),
        }))
    }

    /// The claims of a token that the built-in issuer signed, whatever its audience and its age.
    pub async fn built_in_token_claims(&self, token: &str) -> Option<Map<String, Value>> {
        let issuer = self.built_in_issuer()?;
        let jwt = Jwt::parse(token.as_bytes()).ok()?;
        issuer.keys.verify_signature(&jwt).await.ok()?;

        Some(jwt.claims.0)
    }

    /// Verifies one of the built-in issuer's access tokens, whatever its audience.
    pub async fn verify_built_in(
        &self,
        token: &str,
        now: SystemTime,
    ) -> Result<(Verified, Map<String, Value>), Rejection> {
        self.check_size(token.as_bytes())?;
        let jwt = Jwt::parse(token.as_bytes())?;

        let issuer = self.issuer_of(&jwt.claims)?;
        if !issuer.is_built_in {
            return Err(Rejection::Claim("iss"));
        }
        issuer.check_purpose(&jwt.claims)?;
        let proof = Proof {
            validity: Validity::check(&jwt.claims, issuer.leeway, unix_seconds(now))?,
            key: Some(issuer.verify_signature(&jwt).await?),
        };

        let verified = Verified(Arc::new(VerifiedInner {
            identity: issuer.identity(&jwt.claims, &[])?,
            proof: Some(proof),
            nested_proof: None,
            built_in_token: Some(BuiltInToken::from_claims(&jwt.claims)),
            has_memberships: false,
            header_values: OnceLock::new(),
        }));
        Ok((verified, jwt.claims.0))
    }

    /// The identity that a signed token with these claims would give, for trying rules out.
    ///
    /// A missing `iss` defaults to the first issuer with `use: api`. A missing audience or expiry
    /// defaults to a valid one.
    pub fn simulate(&self, claims: &Claims, now: SystemTime) -> Result<Identity, Rejection> {
        let mut claims = self.with_default_issuer(claims);
        let issuer = self.issuer_for_use(&claims, TokenUse::Api)?;

        let audience = issuer.audiences.first().map(ToString::to_string);
        if let Some(claim) = issuer.mapping.audience.first() {
            set_default(&mut claims, claim, audience);
        }
        set_default(&mut claims, "exp", f64::MAX);
        if issuer.provider == Provider::Cognito {
            set_default(&mut claims, "token_use", "access");
        }

        issuer.check_claims(&claims, unix_seconds(now))?;
        issuer.identity(&claims, &self.rule_claims)
    }

    fn with_default_issuer(&self, claims: &Claims) -> Claims {
        let mut claims = claims.clone();

        let mut issuers = self.issuers.iter();
        if let Some(first) = issuers.find(|issuer| issuer.uses.contains(&TokenUse::Api)) {
            let tenant = claims.text("tid").unwrap_or(TENANT_ID);
            let name = first.name.replace(TENANT_ID, tenant);
            set_default(&mut claims, "iss", name);
        }
        claims
    }

    pub(crate) async fn verify_uncached(
        &self,
        token: &[u8],
        token_use: TokenUse,
        now: f64,
    ) -> Result<Verified, Rejection> {
        let jwt = Jwt::parse(token)?;
        let issuer = self.issuer_for_use(&jwt.claims, token_use)?;
        let proof = issuer.verify(&jwt, now).await?;

        let mut nested_proof = None;
        if let Some(nested_issuer) = &issuer.nested_issuer {
            let Some(nested) = jwt.claims.text(NESTED_TOKEN) else {
                return Err(Rejection::Claim(NESTED_TOKEN));
            };
            let result = self.verify_nested(nested, nested_issuer, now).await;
            nested_proof = Some(result.map_err(blame_nested_token)?);
        }

        let identity = issuer.identity(&jwt.claims, &self.rule_claims)?;
        let built_in_token = issuer
            .is_built_in
            .then(|| BuiltInToken::from_claims(&jwt.claims));

        Ok(Verified(Arc::new(VerifiedInner {
            identity,
            proof: Some(proof),
            nested_proof,
            built_in_token,
            has_memberships: issuer.has_memberships,
            header_values: OnceLock::new(),
        })))
    }

    async fn verify_nested(
        &self,
        token: &str,
        expected_issuer: &str,
        now: f64,
    ) -> Result<Proof, Rejection> {
        let jwt = Jwt::parse(token.as_bytes())?;

        let issuer = self.issuer_of(&jwt.claims)?;
        if issuer.name != expected_issuer {
            return Err(Rejection::UnknownIssuer(issuer.name.clone()));
        }

        issuer.verify(&jwt, now).await
    }

    fn check_size(&self, token: &[u8]) -> Result<(), Rejection> {
        if token.len() > self.limits.token.0 {
            return Err(Rejection::TooLarge(self.limits.token));
        }

        Ok(())
    }

    fn issuer_for_use(&self, claims: &Claims, token_use: TokenUse) -> Result<&Issuer, Rejection> {
        let issuer = self.issuer_of(claims)?;
        if !issuer.uses.contains(&token_use) {
            return Err(Rejection::WrongUse {
                issuer: issuer.name.clone(),
                missing_use: token_use.as_str(),
            });
        }

        Ok(issuer)
    }

    fn issuer_of(&self, claims: &Claims) -> Result<&Issuer, Rejection> {
        let name = claims.text("iss").ok_or(Rejection::Claim("iss"))?;

        // An issuer that is named exactly comes before one that stands for many tenants.
        let matching = self
            .issuers
            .iter()
            .filter(|issuer| names_issuer_of(&issuer.name, claims));
        let issuer = matching.min_by_key(|issuer| issuer.tenants.is_some());
        issuer.ok_or_else(|| self.untrusted_issuer(name))
    }

    /// A trailing slash is easy to overlook, so the rejection points it out.
    fn untrusted_issuer(&self, name: &str) -> Rejection {
        for issuer in &self.issuers {
            if issuer.name != name
                && issuer.name.trim_end_matches('/') == name.trim_end_matches('/')
            {
                return Rejection::IssuerSlash {
                    given: excerpt(name),
                    trusted: issuer.name.clone(),
                };
            }
        }

        Rejection::UnknownIssuer(excerpt(name))
    }
}

/// Unavailable keys are not the token's fault, and must still lead to a 503.
fn blame_nested_token(rejection: Rejection) -> Rejection {
    match rejection {
        Rejection::KeysUnavailable { .. } => rejection,
        _ => Rejection::Nested(Box::new(rejection)),
    }
}

fn set_default(claims: &mut Claims, claim: &str, value: impl Into<Value>) {
    claims.0.entry(claim).or_insert(value.into());
}
