//! Parses a key set, given as JWKS or as PEM.
//!
//! A key that cannot be used is ignored, so that it never spoils the others.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use rustls_pki_types::CertificateDer;
use rustls_pki_types::pem::{self, PemObject, SectionKind};
use serde_json::Value;

use super::key::{Key, KeyMaterial};
use crate::algorithm::Algorithm;

/// The first byte of an uncompressed elliptic curve point (SEC 1).
const UNCOMPRESSED_POINT: u8 = 4;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ParseError {
    #[error(transparent)]
    NotText(grantway_config::DecodeError),
    #[error("it is neither PEM nor JSON: {0}")]
    UnknownFormat(#[source] serde_json::Error),
    #[error("it has no `keys` list")]
    NoKeysList,
    #[error("it holds a private key, and only the public one belongs here")]
    PrivateKey,
    #[error("its PEM is damaged")]
    InvalidPem(#[source] pem::Error),
}

/// An empty result is valid: it means that the issuer has withdrawn all its keys.
pub(crate) fn parse(bytes: &[u8]) -> Result<Vec<Key>, ParseError> {
    let text = grantway_config::decode_text(bytes).map_err(ParseError::NotText)?;

    let is_pem = !text.trim_start().starts_with('{') && text.contains("-----BEGIN ");
    if is_pem {
        parse_pem(&text, None)
    } else {
        parse_json(&text)
    }
}

/// Accepts a JWKS, a single JWK, or PEM texts by their key ids.
fn parse_json(text: &str) -> Result<Vec<Key>, ParseError> {
    let json: Value = serde_json::from_str(text).map_err(ParseError::UnknownFormat)?;

    let jwks = match json.get("keys") {
        Some(Value::Array(jwks)) => jwks.as_slice(),
        None if json.get("kty").is_some() => std::slice::from_ref(&json),
        _ => return parse_pem_by_id(&json),
    };

    Ok(jwks.iter().filter_map(|jwk| Jwk(jwk).to_key()).collect())
}

/// Firebase publishes its keys in this form.
fn parse_pem_by_id(json: &Value) -> Result<Vec<Key>, ParseError> {
    let members = json.as_object().filter(|members| !members.is_empty());

    let mut keys = Vec::new();
    for (id, value) in members.ok_or(ParseError::NoKeysList)? {
        let pem = value.as_str().filter(|text| text.contains("-----BEGIN "));

        // Any further certificates are the first one's chain.
        let key = parse_pem(pem.ok_or(ParseError::NoKeysList)?, Some(id))?
            .into_iter()
            .next();
        keys.extend(key);
    }
    Ok(keys)
}

/// One member of a JWKS. It may be any JSON at all.
struct Jwk<'a>(&'a Value);

impl Jwk<'_> {
    fn to_key(&self) -> Option<Key> {
        if !self.is_for_verifying() {
            return None;
        }

        let only_for = match self.text("alg") {
            Some(name) => Some(Algorithm::from_name(name)?),
            None => None,
        };
        let id = self.text("kid").map(String::from);
        let mut key = Key::new(id, self.material()?, only_for)?;
        key.issuer = self.text("issuer").map(String::from);
        Some(key)
    }

    fn is_for_verifying(&self) -> bool {
        if self.text("use").is_some_and(|usage| usage != "sig") {
            return false;
        }

        match self.0.get("key_ops") {
            Some(Value::Array(operations)) => operations.iter().any(|name| name == "verify"),
            _ => true,
        }
    }

    fn material(&self) -> Option<KeyMaterial> {
        match (self.text("kty")?, self.text("crv")) {
            ("RSA", _) => Some(KeyMaterial::Rsa {
                n: self.integer("n")?,
                e: self.integer("e")?,
            }),
            ("EC", Some("P-256")) => self.ec_point(Algorithm::Es256, 32),
            ("EC", Some("P-384")) => self.ec_point(Algorithm::Es384, 48),
            ("EC", Some("P-521")) => self.ec_point(Algorithm::Es512, 66),
            ("OKP", Some("Ed25519")) => {
                Some(KeyMaterial::Point(Algorithm::EdDsa, self.bytes("x")?))
            }
            _ => None,
        }
    }

    fn ec_point(&self, algorithm: Algorithm, coordinate_size: usize) -> Option<KeyMaterial> {
        let mut point = vec![UNCOMPRESSED_POINT];
        for member in ["x", "y"] {
            let coordinate = self.integer(member)?;
            let padding = coordinate_size.checked_sub(coordinate.len())?;
            point.extend(std::iter::repeat_n(0, padding));
            point.extend(coordinate);
        }

        Some(KeyMaterial::Point(algorithm, point))
    }

    /// A big-endian integer, without leading zeros.
    fn integer(&self, member: &str) -> Option<Vec<u8>> {
        let bytes = self.bytes(member)?;
        Some(bytes.into_iter().skip_while(|byte| *byte == 0).collect())
    }

    /// Decodes base64url. Some providers add padding, or use the standard alphabet.
    fn bytes(&self, member: &str) -> Option<Vec<u8>> {
        let unpadded = self.text(member)?.trim_end_matches('=');
        let url_safe = unpadded.replace('+', "-").replace('/', "_");
        URL_SAFE_NO_PAD.decode(url_safe).ok()
    }

    fn text(&self, member: &str) -> Option<&str> {
        self.0.get(member)?.as_str()
    }
}

/// Accepts public keys and certificates.
fn parse_pem(text: &str, id: Option<&str>) -> Result<Vec<Key>, ParseError> {
    if text.contains("PRIVATE KEY-----") {
        return Err(ParseError::PrivateKey);
    }

    // A key's encoding already says whether it is PKCS#1, so both labels are treated alike.
    let lines: Vec<_> = text
        .lines()
        .map(|line| line.trim().replace(" RSA PUBLIC KEY", " PUBLIC KEY"))
        .collect();
    let normalized = lines.join("\n");

    let mut keys = Vec::new();
    for section in <(SectionKind, Vec<u8>)>::pem_slice_iter(normalized.as_bytes()) {
        let (kind, der) = section.map_err(ParseError::InvalidPem)?;
        if let Some(key) = pem_section_key(kind, der, id) {
            keys.push(key);
        }
    }

    Ok(keys)
}

fn pem_section_key(kind: SectionKind, der: Vec<u8>, id: Option<&str>) -> Option<Key> {
    let public_key = match kind {
        SectionKind::PublicKey => der,
        SectionKind::Certificate => {
            let der = CertificateDer::from(der);
            let certificate = webpki::EndEntityCert::try_from(&der).ok()?;
            certificate.subject_public_key_info().to_vec()
        }
        _ => return None,
    };

    Key::new(id.map(Into::into), KeyMaterial::Der(public_key), None)
}
