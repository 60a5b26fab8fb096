//! One trusted issuer: what its claims must say, and whom they describe.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use grantway_config::{Name, one_of};
use grantway_policy::{Identity, covers};

use crate::key_store::KeyStore;
use crate::provider::{Places, Provider, ServiceWhen};
use crate::rejection::excerpt;
use crate::syntax::{SignIn, Use};
use crate::{Claims, Rejection};

/// Keeps the identity headers, percent-encoded, within the 4 KB that nginx gives a decision.
const MAX_NAME: usize = 384;

/// A token of the built-in issuer lists there which of its roles were copied from the store.
const STORED_ROLES: &str = "/stored/roles";

pub(crate) struct Issuer {
    pub(crate) name: String,
    pub(crate) audiences: Vec<Name>,
    pub(crate) provider: Provider,
    pub(crate) places: Places,
    pub(crate) service_when: Option<ServiceWhen>,
    pub(crate) leeway: Duration,
    pub(crate) uses: Vec<Use>,
    pub(crate) is_built_in: bool,
    pub(crate) memberships: bool,
    /// Its client, and the PEM of the authorities to reach it by.
    pub(crate) sign_in: Option<(SignIn, Option<Vec<u8>>)>,
    pub(crate) prefix: String,
    pub(crate) other_prefixes: Vec<String>,
    pub(crate) nested: Option<String>,
    pub(crate) keys: Arc<KeyStore>,
}

/// When a token counts, in seconds since 1970, leeway included.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Window {
    from: f64,
    until: f64,
    /// Without the leeway.
    pub(crate) expires: f64,
}

impl Window {
    pub(crate) fn contains(self, now: f64) -> bool {
        self.from <= now && now < self.until
    }
}

impl Issuer {
    /// Checks all but the signature.
    pub(crate) fn check(&self, claims: &Claims, now: f64) -> Result<Window, Rejection> {
        self.provider.check_kind(claims)?;
        self.check_for(self.provider.audience_claim(), &self.audiences, claims, now)
    }

    pub(crate) fn check_for(
        &self,
        claim: &'static str,
        audiences: &[Name],
        claims: &Claims,
        now: f64,
    ) -> Result<Window, Rejection> {
        if !claims
            .names(claim)
            .any(|given| audiences.iter().any(|wanted| wanted.0 == given))
        {
            let given: Vec<_> = claims
                .names(claim)
                .take(4)
                .map(|given| excerpt(&given))
                .collect();
            return Err(match given.as_slice() {
                [] => Rejection::Claim(claim),
                _ => Rejection::Audience {
                    given: one_of(given),
                    wanted: one_of(audiences.iter().map(|a| &a.0)),
                },
            });
        }
        let time = |claim| {
            claims
                .get(claim)
                .map(|time| time.as_f64().ok_or(Rejection::Claim(claim)))
                .transpose()
        };
        let expires = time("exp")?.ok_or(Rejection::Claim("exp"))?;
        let starts = time("nbf")?.unwrap_or(f64::NEG_INFINITY);
        let leeway = self.leeway.as_secs_f64();
        let window = Window {
            from: starts - leeway,
            until: expires + leeway,
            expires,
        };
        let rounded = |seconds: f64| Duration::from_secs(seconds as u64).into();
        match window.contains(now) {
            true => Ok(window),
            false if now < window.from => Err(Rejection::NotYetValid(rounded(starts - now))),
            false => Err(Rejection::Expired(rounded(now - expires))),
        }
    }

    /// `kept` names the claims that the rules compare.
    pub(crate) fn identity(
        &self,
        claims: &Claims,
        kept: &[Arc<str>],
    ) -> Result<Identity, Rejection> {
        let (subject, client) = (
            claims.first(&self.places.subject),
            claims.first(&self.places.client),
        );
        let all = |places| <&[String]>::into_iter(places).flat_map(|place| claims.names(place));
        let mut identity = Identity::default();
        identity.account = self.provider.account(
            claims,
            subject.as_deref(),
            client.as_deref(),
            self.service_when.as_ref(),
        );
        identity.subject = subject.map(|name| self.id("subject", name)).transpose()?;
        identity.client = client.map(|name| self.id("client", name)).transpose()?;
        identity.tenants = all(&self.places.tenant)
            .map(|name| self.id("tenant", name))
            .collect::<Result<_, _>>()?;
        identity.roles = all(&self.places.roles)
            .map(|name| self.role(name))
            .collect::<Result<_, _>>()?;
        for scopes in all(&self.places.scopes) {
            identity.scopes.extend(
                scopes
                    .split(' ')
                    .filter(|scope| !scope.is_empty())
                    .map(Into::into),
            );
        }
        if self.is_built_in {
            // Those were copied from the store for other readers. Here the store itself counts, so that a removal does at once.
            identity
                .roles
                .retain(|role| claims.names(STORED_ROLES).all(|stored| *stored != **role));
        }
        identity.claims = claims.among(kept);
        Ok(identity)
    }

    fn id<T: for<'a> From<&'a str>>(
        &self,
        part: &'static str,
        name: Cow<str>,
    ) -> Result<T, Rejection> {
        let name = self.prefixed(part, name)?;
        if name.len() > MAX_NAME {
            Err(Rejection::LongName(part))
        } else {
            Ok(T::from(&name))
        }
    }

    /// The role `partner` would cover every role of the issuer with the prefix `partner:`.
    fn role(&self, name: Cow<str>) -> Result<Box<str>, Rejection> {
        let role = self.prefixed("role", name)?;
        match self
            .other_prefixes
            .iter()
            .find(|other| covers(&role, other) && **other != role)
        {
            Some(other) => Err(foreign("role", &role, other)),
            None => Ok(role.into()),
        }
    }

    fn prefixed<'a>(
        &self,
        part: &'static str,
        name: Cow<'a, str>,
    ) -> Result<Cow<'a, str>, Rejection> {
        // With the prefixes `a` and `ab`, the first issuer's `bc` would come out as the second's `c`.
        let takes = |other: &&String| {
            name.starts_with(*other)
                || other
                    .strip_prefix(&self.prefix)
                    .is_some_and(|rest| name.starts_with(rest))
        };
        match self.other_prefixes.iter().find(takes) {
            Some(other) => Err(foreign(part, &name, other)),
            None if self.prefix.is_empty() => Ok(name),
            None => Ok(format!("{}{name}", self.prefix).into()),
        }
    }
}

fn foreign(part: &'static str, value: &str, prefix: &str) -> Rejection {
    Rejection::ForeignName {
        part,
        value: excerpt(value),
        prefix: prefix.into(),
    }
}
