//! Stands in for the preset's identity provider, with a key that lives as long as the demo.

use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use grantway_config::{Fields, Source};
use grantway_token::Claims;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::output::Failure;

const LIFETIME_SECONDS: i64 = 24 * 3600;

pub struct Signer {
    key: Ed25519KeyPair,
    trust: Map<String, Value>,
}

impl Signer {
    /// Signs as the first issuer that the rules trust.
    pub fn for_rules(rules: &Source) -> Result<Self, Failure> {
        #[derive(Deserialize)]
        struct Section {
            #[serde(default)]
            trust: Vec<Map<String, Value>>,
        }
        let section: Section = Fields::of(&crate::load::parse(rules)?)?.section()?;
        let key = Ed25519KeyPair::generate().map_err(|_| Failure::new("cannot make a key"))?;
        Ok(Self {
            key,
            trust: section.trust.into_iter().next().unwrap_or_default(),
        })
    }

    pub fn key_set(&self) -> String {
        json!({ "keys": [{ "kty": "OKP", "crv": "Ed25519", "x": URL_SAFE_NO_PAD.encode(self.key.public_key()) }] }).to_string()
    }

    pub fn token(&self, claims: &Claims) -> Result<String, Failure> {
        let mut claims: Map<String, Value> = serde_json::to_value(claims)
            .and_then(serde_json::from_value)
            .map_err(Failure::new)?;
        claims
            .entry("iss")
            .or_insert(self.trust.get("issuer").cloned().into());
        claims
            .entry("aud")
            .or_insert(self.trust.get("audience").cloned().into());
        claims
            .entry("exp")
            .or_insert((jiff::Timestamp::now().as_second() + LIFETIME_SECONDS).into());
        let parts = [json!({ "alg": "EdDSA", "typ": "at+jwt" }), claims.into()];
        let signed = parts
            .map(|part| URL_SAFE_NO_PAD.encode(part.to_string()))
            .join(".");
        Ok(format!(
            "{signed}.{}",
            URL_SAFE_NO_PAD.encode(self.key.sign(signed.as_bytes()))
        ))
    }
}
