//! Verifies tokens against the trusted issuers, and remembers those that passed.

use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::{SystemTime, UNIX_EPOCH};

use grantway_config::{Diagnostics, Fields, Limits};
use grantway_policy::{Identity, Policy};
use quick_cache::Weighter;
use quick_cache::sync::Cache;

use crate::fetch::Origin;
use crate::issuer::Issuer;
use crate::jwt::Jwt;
use crate::load::Loader;
use crate::provider::Provider;
use crate::rejection::excerpt;
use crate::syntax::{Section, Use};
use crate::verified::{Entry, Proof, Verified};
use crate::{BuiltIn, BuiltInToken, Claims, Rejection};

pub struct Verifier {
    pub(crate) issuers: Vec<Issuer>,
    /// The claims that the rules compare.
    kept_claims: Vec<Arc<str>>,
    pub(crate) limits: Limits,
    cache: Option<Cache<Box<[u8]>, Verified, BySize>>,
}

/// A large token counts as several, so that the cache's bound is one on memory too.
#[derive(Clone)]
struct BySize;

impl Weighter<Box<[u8]>, Verified> for BySize {
    fn weight(&self, token: &Box<[u8]>, _: &Verified) -> u64 {
        1 + token.len() as u64 / 2048
    }
}

impl Verifier {
    /// Takes `trust` and `token_cache` from the file. Reads key files, but nothing from the network.
    ///
    /// Without a policy, which has errors then, this only reports its own.
    pub fn load(
        file: &mut Fields,
        folder: &Path,
        limits: &Limits,
        policy: Option<&Policy>,
        built_in: Option<&BuiltIn>,
        found: &mut Diagnostics,
    ) -> Option<Self> {
        let section: Section = found.ok(file.section())?;
        let role_for_users = policy.and_then(Policy::role_for_users);
        let mut issuers = Loader {
            folder,
            limits,
            role_for_users,
            has_built_in: built_in.is_some(),
            found,
        }
        .issuers(section.trust.0);
        issuers.splice(..0, built_in.map(|own| own.issuer(limits)));
        let capacity = section.token_cache.unwrap_or(100_000);
        let cache = (capacity > 0)
            .then(|| Cache::with_weighter(capacity.min(100_000) as usize, capacity.into(), BySize));
        let kept_claims = policy?.claim_names();
        (!found.has_errors()).then_some(Self {
            issuers,
            kept_claims,
            limits: *limits,
            cache,
        })
    }

    /// Takes over the keys that an earlier configuration has fetched, so that a reload has no gap.
    pub fn take_over(&mut self, earlier: &Self) {
        for issuer in &mut self.issuers {
            if let Some(same) = earlier
                .issuers
                .iter()
                .find(|old| old.keys.settings() == issuer.keys.settings())
            {
                issuer.keys = same.keys.clone();
            }
        }
    }

    /// Starts to fetch and refresh keys, on the current Tokio runtime.
    pub fn start(&self) {
        self.issuers.iter().for_each(|issuer| issuer.keys.start());
    }

    /// Each issuer, and whether it has a key to verify with.
    pub fn issuers(&self) -> impl Iterator<Item = (&str, bool)> {
        self.issuers
            .iter()
            .map(|issuer| (issuer.name.as_str(), issuer.keys.has_keys()))
    }

    /// Waits only if the token names a key that may have just been published.
    pub async fn verify(&self, token: &[u8], now: SystemTime) -> Result<Verified, Rejection> {
        if token.len() > self.limits.token.0 {
            return Err(Rejection::TooLarge(self.limits.token));
        }
        let now = seconds(now);
        if let Some(known) = self
            .cache
            .as_ref()
            .and_then(|cache| cache.get(token))
            .filter(|known| known.holds_at(now))
        {
            return Ok(known);
        }
        // Boxed, so that the future of every cached request stays small.
        let verified = Box::pin(self.verify_anew(token, Use::Api, now)).await;
        match (&self.cache, &verified) {
            (Some(cache), Ok(verified)) => cache.insert(token.into(), verified.clone()),
            (Some(cache), Err(Rejection::Expired(_))) => drop(cache.remove(token)),
            _ => {}
        }
        verified
    }

    /// Takes the word of a trusted service that has authenticated the caller itself. Nothing is verified.
    pub fn assume_verified(&self, mut identity: Identity, claims: &Claims) -> Verified {
        identity.claims = claims.among(&self.kept_claims);
        Verified(Arc::new(Entry {
            identity,
            proof: None,
            nested: None,
            own: None,
            memberships: false,
            headers: OnceLock::new(),
        }))
    }

    /// For a token that is to be traded at the built-in issuer.
    pub async fn verify_for_exchange(
        &self,
        token: &str,
        now: SystemTime,
    ) -> Result<Verified, Rejection> {
        if token.len() > self.limits.token.0 {
            return Err(Rejection::TooLarge(self.limits.token));
        }
        self.verify_anew(token.as_bytes(), Use::Exchange, seconds(now))
            .await
    }

    /// Whether the name starts with an outside issuer's prefix, and so must not be given out here.
    pub fn is_foreign(&self, name: &str) -> bool {
        self.issuers
            .iter()
            .any(|issuer| !issuer.prefix.is_empty() && name.starts_with(&issuer.prefix))
    }

    /// Whether an outside issuer could have a user of this name.
    pub fn may_be_outside(&self, name: &str) -> bool {
        self.issuers
            .iter()
            .any(|issuer| !issuer.is_built_in && name.starts_with(&issuer.prefix))
    }

    /// Whether a tenant of this id could be in use already, by an outside issuer's callers.
    pub fn may_be_outside_tenant(&self, id: &str) -> bool {
        let names_tenants =
            |issuer: &Issuer| issuer.uses.iter().any(|usage| *usage != Use::Exchange);
        self.issuers.iter().any(|issuer| {
            !issuer.is_built_in && id.starts_with(&issuer.prefix) && names_tenants(issuer)
        })
    }

    pub fn has_memberships(&self) -> bool {
        self.issuers.iter().any(|issuer| issuer.memberships)
    }

    pub fn name_built_in(&mut self, name: String) {
        if let Some(own) = self.issuers.iter_mut().find(|issuer| issuer.is_built_in) {
            own.name = name;
        }
    }

    /// Says where the built-in issuer's key set is to be had.
    pub fn set_built_in_keys(&self, read: impl Fn() -> Vec<u8> + Send + Sync + 'static) {
        if let Some(Origin::Own(keys)) = self
            .issuers
            .iter()
            .find(|issuer| issuer.is_built_in)
            .map(|own| &own.keys.settings().origin)
        {
            keys.set(Box::new(read));
        }
    }

    /// The claims of one of the built-in issuer's tokens, for whichever audience and however old.
    pub async fn own_claims(
        &self,
        token: &str,
    ) -> Option<serde_json::Map<String, serde_json::Value>> {
        let (own, jwt) = (
            self.issuers.iter().find(|issuer| issuer.is_built_in)?,
            Jwt::parse(token).ok()?,
        );
        own.keys.signer(&jwt).await.ok().map(|_| jwt.claims.0)
    }

    pub(crate) async fn verify_anew(
        &self,
        token: &[u8],
        usage: Use,
        now: f64,
    ) -> Result<Verified, Rejection> {
        let jwt = Jwt::parse(
            str::from_utf8(token).map_err(|_| Rejection::Malformed("it is not base64url"))?,
        )?;
        let issuer = self.issuer_for(usage, &jwt.claims)?;
        let proof = prove(issuer, &jwt, now).await?;
        let nested = match &issuer.nested {
            Some(inner) => Some(self.prove_nested(&jwt.claims, inner, now).await.map_err(
                |why| match why {
                    Rejection::KeysUnavailable { .. } | Rejection::Claim("token") => why,
                    why => Rejection::Nested(Box::new(why)),
                },
            )?),
            None => None,
        };
        Ok(Verified(Arc::new(Entry {
            identity: issuer.identity(&jwt.claims, &self.kept_claims)?,
            proof: Some(proof),
            nested,
            own: issuer.is_built_in.then(|| BuiltInToken::of(&jwt.claims)),
            memberships: issuer.memberships,
            headers: OnceLock::new(),
        })))
    }

    async fn prove_nested(
        &self,
        outer: &Claims,
        wanted: &str,
        now: f64,
    ) -> Result<Proof, Rejection> {
        let jwt = Jwt::parse(outer.text("token").ok_or(Rejection::Claim("token"))?)?;
        match self.issuer(&jwt.claims)? {
            issuer if issuer.name == wanted => prove(issuer, &jwt, now).await,
            other => Err(Rejection::UnknownIssuer(other.name.clone())),
        }
    }

    /// The identity that a signed token with these claims would give, for trying rules out.
    ///
    /// Left out, `iss` is the first issuer that opens routes, and audience and expiry are good ones.
    pub fn simulate(&self, claims: &Claims, now: SystemTime) -> Result<Identity, Rejection> {
        let mut claims = claims.clone();
        if let Some(first) = self
            .issuers
            .iter()
            .find(|issuer| issuer.uses.contains(&Use::Api))
        {
            claims
                .0
                .entry("iss")
                .or_insert_with(|| first.name.clone().into());
        }
        let issuer = self.issuer_for(Use::Api, &claims)?;
        let audience = issuer.audiences.first().map(ToString::to_string);
        claims
            .0
            .entry(issuer.provider.audience_claim())
            .or_insert(audience.into());
        claims.0.entry("exp").or_insert(f64::MAX.into());
        if issuer.provider == Provider::Cognito {
            claims.0.entry("token_use").or_insert("access".into());
        }
        issuer.check(&claims, seconds(now))?;
        issuer.identity(&claims, &self.kept_claims)
    }

    fn issuer_for(&self, usage: Use, claims: &Claims) -> Result<&Issuer, Rejection> {
        let issuer = self.issuer(claims)?;
        let why = match usage {
            _ if issuer.uses.contains(&usage) => return Ok(issuer),
            Use::Api => "open no route: its `use` lacks `api`",
            Use::Exchange => "are not traded: its `use` lacks `exchange`",
            Use::SignIn => "sign nobody in: its `use` lacks `sign_in`",
        };
        Err(Rejection::WrongUse(issuer.name.clone(), why))
    }

    fn issuer(&self, claims: &Claims) -> Result<&Issuer, Rejection> {
        let given = claims.text("iss").ok_or(Rejection::Claim("iss"))?;
        self.issuers
            .iter()
            .find(|issuer| issuer.name == given)
            .ok_or_else(|| {
                match self
                    .issuers
                    .iter()
                    .find(|near| near.name.trim_end_matches('/') == given.trim_end_matches('/'))
                {
                    Some(near) => Rejection::IssuerSlash {
                        given: excerpt(given),
                        trusted: near.name.clone(),
                    },
                    None => Rejection::UnknownIssuer(excerpt(given)),
                }
            })
    }
}

/// The claims come first: they cost nothing, and a token that fails them never causes a fetch.
async fn prove(issuer: &Issuer, jwt: &Jwt<'_>, now: f64) -> Result<Proof, Rejection> {
    let window = issuer.check(&jwt.claims, now)?;
    Ok(Proof {
        window,
        key: issuer.keys.signer(jwt).await?,
    })
}

pub(crate) fn seconds(time: SystemTime) -> f64 {
    time.duration_since(UNIX_EPOCH)
        .unwrap_or_default()
        .as_secs_f64()
}
