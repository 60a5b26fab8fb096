//! Puts tokens together, and has them signed.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use grantway_api::Incoming;
use grantway_guard::{Code, Denial};
use grantway_store::new_secret;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use crate::Issuer;
use crate::error::Error;

/// What an access token is to say.
#[derive(Default)]
pub(crate) struct Content {
    pub(crate) subject: String,
    pub(crate) client: Option<String>,
    pub(crate) audiences: Vec<String>,
    pub(crate) scopes: Vec<String>,
    /// Beside the subject's stored ones.
    pub(crate) roles: Vec<String>,
    pub(crate) tenants: Vec<String>,
    /// Tenants that count only while the user is assigned there.
    pub(crate) assigned_tenants: Vec<String>,
    /// An exchange's `roles` are the user's permissions in that one tenant, and nothing else.
    pub(crate) is_exchange: bool,
    /// Seconds since 1970.
    pub(crate) not_after: Option<i64>,
    pub(crate) more: Vec<(&'static str, Value)>,
}

fn one_or_list(mut values: Vec<String>) -> Value {
    if values.len() == 1 {
        values.remove(0).into()
    } else {
        values.into()
    }
}

impl Issuer {
    /// An RFC 9068 token, and the seconds that it lives.
    pub(crate) async fn access_token(
        &self,
        incoming: &Incoming,
        mut content: Content,
    ) -> Result<(String, i64), Error> {
        let (guard, now) = (incoming.guard(), incoming.store()?.now().as_second());
        let names = guard.built_in().ok_or_else(Denial::store_unavailable)?;
        let stored = guard
            .policy_data()
            .roles(&content.subject)
            .map_err(|_| Denial::store_unavailable())?;
        let is_copied = |role: &String| {
            !content.is_exchange
                && !grantway_policy::is_system(role)
                && !content.roles.contains(role)
        };
        let stored: Vec<String> = stored
            .iter()
            .map(ToString::to_string)
            .filter(is_copied)
            .collect();
        content.roles.extend(stored.clone());
        content
            .assigned_tenants
            .retain(|tenant| !content.tenants.contains(tenant));
        content.tenants.extend(content.assigned_tenants.clone());
        let expires = content
            .not_after
            .unwrap_or(i64::MAX)
            .min(now.saturating_add_unsigned(self.token_lifetime.as_secs()));
        let copied = (!stored.is_empty() || !content.assigned_tenants.is_empty())
            .then(|| json!({ "roles": stored, "tenants": content.assigned_tenants }));
        let mut claims = vec![
            ("iss", Self::name(guard).into()),
            ("sub", content.subject.into()),
            ("aud", one_or_list(content.audiences)),
            ("exp", expires.into()),
            ("iat", now.into()),
            ("jti", new_secret()?.into()),
            ("client_id", content.client.into()),
            (
                "scope",
                Some(content.scopes.join(" "))
                    .filter(|scope| !scope.is_empty())
                    .into(),
            ),
            (
                &*names.roles_claim,
                if names.roles_claim == "role" {
                    one_or_list(content.roles)
                } else {
                    content.roles.into()
                },
            ),
            (
                &*names.tenant_claim,
                Some(content.tenants)
                    .filter(|tenants| !tenants.is_empty())
                    .map(one_or_list)
                    .into(),
            ),
            ("stored", copied.into()),
        ];
        claims.extend(content.more);
        Ok((self.sign(incoming, "at+jwt", claims).await?, expires - now))
    }

    /// Claims that are null are left out.
    pub(crate) async fn sign(
        &self,
        incoming: &Incoming,
        kind: &str,
        mut claims: Vec<(&str, Value)>,
    ) -> Result<String, Error> {
        let unavailable =
            |why| Denial::new(Code::Unavailable, "tokens cannot be signed right now").because(why);
        let now = incoming.store()?.now();
        let key = incoming
            .node()?
            .directory(|directory| self.keys.current(directory.keys(), now).cloned())?;
        let key = key.ok_or_else(|| unavailable("there is no signing key yet".into()))?;
        let mut token = String::with_capacity(1024);
        append(
            &mut token,
            &[("alg", &*key.algorithm), ("typ", kind), ("kid", &key.id)],
        )
        .map_err(unavailable)?;
        claims.retain(|(_, value)| !value.is_null());
        token.push('.');
        append(&mut token, &claims).map_err(unavailable)?;
        let signature = self
            .keys
            .sign(&key, token.as_bytes())
            .await
            .map_err(unavailable)?;
        token.push('.');
        URL_SAFE_NO_PAD.encode_string(signature, &mut token);
        Ok(token)
    }
}

/// Adds a JSON object in base64url. Of two members with one name, only the later is written.
fn append(token: &mut String, members: &[(&str, impl Serialize)]) -> Result<(), String> {
    let is_repeated =
        |at: usize, name| members.iter().skip(at + 1).any(|(later, _)| *later == name);
    let last = members
        .iter()
        .enumerate()
        .filter(|(at, (name, _))| !is_repeated(*at, *name));
    let mut json = Vec::with_capacity(512);
    serde_json::Serializer::new(&mut json)
        .collect_map(last.map(|(_, (name, value))| (name, value)))
        .map_err(|error| error.to_string())?;
    URL_SAFE_NO_PAD.encode_string(json, token);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_claim_is_written_twice() {
        let mut token = String::new();
        append(
            &mut token,
            &[("sub", "\"a"), ("roles", "b"), ("sid", "c"), ("roles", "d")],
        )
        .unwrap();
        assert_eq!(
            URL_SAFE_NO_PAD.decode(token).unwrap(),
            br#"{"sub":"\"a","sid":"c","roles":"d"}"#
        );
    }
}
