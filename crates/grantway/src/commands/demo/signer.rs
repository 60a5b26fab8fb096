//! Stands in for the preset's identity provider, with a key that lives as long as the demo.

use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use grantway_config::{Fields, Source};
use grantway_token::Claims;
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::error::{CommandError, CommandResult};

const TOKEN_LIFETIME_SECONDS: i64 = 24 * 3600;

pub struct TokenSigner {
    key: Ed25519KeyPair,
    issuer: Value,
    audience: Value,
}

#[derive(Deserialize)]
struct TrustSection {
    #[serde(default)]
    trust: Vec<Map<String, Value>>,
}

impl TokenSigner {
    /// Signs as the first issuer that the rules trust.
    pub fn for_rules(rules: &Source) -> CommandResult<Self> {
        let root = rules.parse_with_process_env()?;
        let section: TrustSection = Fields::of(&root)?.section()?;
        let trusted = section.trust.into_iter().next().unwrap_or_default();

        let key = Ed25519KeyPair::generate()
            .map_err(|_| CommandError::message("cannot generate a key"))?;

        Ok(Self {
            key,
            issuer: trusted.get("issuer").cloned().unwrap_or_default(),
            audience: trusted.get("audience").cloned().unwrap_or_default(),
        })
    }

    pub fn jwks(&self) -> String {
        let public_key = URL_SAFE_NO_PAD.encode(self.key.public_key());
        let jwk = json!({ "kty": "OKP", "crv": "Ed25519", "x": public_key });

        json!({ "keys": [jwk] }).to_string()
    }

    /// A JWT with these claims. `iss`, `aud` and `exp` are added if they are missing.
    pub fn sign(&self, claims: &Claims) -> CommandResult<String> {
        let mut claims: Map<String, Value> = serde_json::to_value(claims)
            .and_then(serde_json::from_value)
            .map_err(CommandError::message)?;

        let expires_at = Timestamp::now().as_second() + TOKEN_LIFETIME_SECONDS;
        claims.entry("iss").or_insert(self.issuer.clone());
        claims.entry("aud").or_insert(self.audience.clone());
        claims.entry("exp").or_insert(expires_at.into());

        let header = encode_json(&json!({ "alg": "EdDSA", "typ": "at+jwt" }));
        let payload = encode_json(&claims.into());
        let signing_input = format!("{header}.{payload}");
        let signature = URL_SAFE_NO_PAD.encode(self.key.sign(signing_input.as_bytes()));

        Ok(format!("{signing_input}.{signature}"))
    }
}

fn encode_json(value: &Value) -> String {
    URL_SAFE_NO_PAD.encode(value.to_string())
}
