//! Verifies tokens against the trusted issuers, and remembers those that passed.

use std::ops::Deref;
use std::path::Path;
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use grantway_config::{Diagnostics, Fields, Limits, Size};
use grantway_policy::{Identity, Policy};
use quick_cache::Weighter;
use quick_cache::sync::Cache;

use crate::issuer::{Issuer, Window};
use crate::jwt::Jwt;
use crate::key::Key;
use crate::load::Loader;
use crate::provider::Provider;
use crate::rejection::excerpt;
use crate::syntax::Section;
use crate::{Claims, Rejection};

pub struct Verifier {
    issuers: Vec<Issuer>,
    /// The claims that the rules compare.
    kept_claims: Vec<Arc<str>>,
    max_token: Size,
    cache: Option<Cache<Box<[u8]>, Verified, BySize>>,
}

/// The identity of a token that passed every check.
#[derive(Debug, Clone)]
pub struct Verified(Arc<Entry>);

#[derive(Debug)]
struct Entry {
    identity: Identity,
    proof: Proof,
    nested: Option<Proof>,
}

/// What a verification rests on, and so how long it lasts.
#[derive(Debug)]
struct Proof {
    window: Window,
    key: Arc<Key>,
}

impl Deref for Verified {
    type Target = Identity;

    fn deref(&self) -> &Identity {
        &self.0.identity
    }
}

impl Verified {
    fn holds_at(&self, now: f64) -> bool {
        let holds = |proof: &Proof| proof.window.contains(now) && proof.key.is_good();
        holds(&self.0.proof) && self.0.nested.as_ref().is_none_or(holds)
    }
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
        found: &mut Diagnostics,
    ) -> Option<Self> {
        let section: Section = found.ok(file.section())?;
        let role_for_users = policy.and_then(Policy::role_for_users);
        let issuers = Loader { folder, limits, role_for_users, found }.issuers(section.trust.0);
        let capacity = section.token_cache.unwrap_or(100_000);
        let cache = (capacity > 0)
            .then(|| Cache::with_weighter(capacity.min(100_000) as usize, capacity.into(), BySize));
        let kept_claims = policy?.claim_names();
        (!found.has_errors()).then_some(Self { issuers, kept_claims, max_token: limits.token, cache })
    }

    /// Takes over the keys that an earlier configuration has fetched, so that a reload has no gap.
    pub fn take_over(&mut self, earlier: &Self) {
        for issuer in &mut self.issuers {
            if let Some(same) =
                earlier.issuers.iter().find(|old| old.keys.settings() == issuer.keys.settings())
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
        self.issuers.iter().map(|issuer| (issuer.name.as_str(), issuer.keys.has_keys()))
    }

    /// Waits only if the token names a key that may have just been published.
    pub async fn verify(&self, token: &[u8], now: SystemTime) -> Result<Verified, Rejection> {
        if token.len() > self.max_token.0 {
            return Err(Rejection::TooLarge(self.max_token));
        }
        let now = seconds(now);
        if let Some(known) =
            self.cache.as_ref().and_then(|cache| cache.get(token)).filter(|known| known.holds_at(now))
        {
            return Ok(known);
        }
        // Boxed, so that the future of every cached request stays small.
        let verified = Box::pin(self.verify_anew(token, now)).await;
        match (&self.cache, &verified) {
            (Some(cache), Ok(verified)) => cache.insert(token.into(), verified.clone()),
            (Some(cache), Err(Rejection::Expired(_))) => drop(cache.remove(token)),
            _ => {}
        }
        verified
    }

    async fn verify_anew(&self, token: &[u8], now: f64) -> Result<Verified, Rejection> {
        let jwt =
            Jwt::parse(str::from_utf8(token).map_err(|_| Rejection::Malformed("it is not base64url"))?)?;
        let issuer = self.issuer_for_api(&jwt.claims)?;
        let proof = prove(issuer, &jwt, now).await?;
        let nested = match &issuer.nested {
            Some(inner) => {
                Some(self.prove_nested(&jwt.claims, inner, now).await.map_err(|why| match why {
                    Rejection::KeysUnavailable { .. } | Rejection::Claim("token") => why,
                    why => Rejection::Nested(Box::new(why)),
                })?)
            }
            None => None,
        };
        Ok(Verified(Arc::new(Entry {
            identity: issuer.identity(&jwt.claims, &self.kept_claims)?,
            proof,
            nested,
        })))
    }

    async fn prove_nested(&self, outer: &Claims, wanted: &str, now: f64) -> Result<Proof, Rejection> {
        let jwt = Jwt::parse(outer.text("token").ok_or(Rejection::Claim("token"))?)?;
        match self.issuer(&jwt.claims)? {
            issuer if issuer.name == wanted => prove(issuer, &jwt, now).await,
            other => Err(Rejection::UnknownIssuer(other.name.clone())),
        }
    }

    /// The identity that a signed token with these claims would give, for trying rules out.
    ///
    /// Left out, `iss` is the first issuer that opens routes, and audience and expiry are good ones.
    pub fn suppose(&self, claims: &Claims, now: SystemTime) -> Result<Identity, Rejection> {
        let mut claims = claims.clone();
        if let Some(first) = self.issuers.iter().find(|issuer| issuer.for_api) {
            claims.0.entry("iss").or_insert_with(|| first.name.clone().into());
        }
        let issuer = self.issuer_for_api(&claims)?;
        let audience = issuer.audiences.first().map(ToString::to_string);
        claims.0.entry(issuer.provider.audience_claim()).or_insert(audience.into());
        claims.0.entry("exp").or_insert(f64::MAX.into());
        if issuer.provider == Provider::Cognito {
            claims.0.entry("token_use").or_insert("access".into());
        }
        issuer.check(&claims, seconds(now))?;
        issuer.identity(&claims, &self.kept_claims)
    }

    fn issuer_for_api(&self, claims: &Claims) -> Result<&Issuer, Rejection> {
        let issuer = self.issuer(claims)?;
        if issuer.for_api { Ok(issuer) } else { Err(Rejection::NotForApi(issuer.name.clone())) }
    }

    fn issuer(&self, claims: &Claims) -> Result<&Issuer, Rejection> {
        let given = claims.text("iss").ok_or(Rejection::Claim("iss"))?;
        self.issuers.iter().find(|issuer| issuer.name == given).ok_or_else(|| {
            match self
                .issuers
                .iter()
                .find(|near| near.name.trim_end_matches('/') == given.trim_end_matches('/'))
            {
                Some(near) => Rejection::IssuerSlash { given: excerpt(given), trusted: near.name.clone() },
                None => Rejection::UnknownIssuer(excerpt(given)),
            }
        })
    }
}

/// The claims come first: they cost nothing, and a token that fails them never causes a fetch.
async fn prove(issuer: &Issuer, jwt: &Jwt<'_>, now: f64) -> Result<Proof, Rejection> {
    let window = issuer.check(&jwt.claims, now)?;
    Ok(Proof { window, key: issuer.keys.signer(jwt).await? })
}

fn seconds(time: SystemTime) -> f64 {
    time.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs_f64()
}
