//! Reads JWKS and PEM, key by key: one key that does not fit never spoils the others.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use rustls_pki_types::CertificateDer;
use rustls_pki_types::pem::{PemObject, SectionKind};
use serde_json::Value;

use crate::algorithm::Algorithm;
use crate::key::{Key, Material};

/// An empty result is a valid one: the issuer has withdrawn all its keys.
pub(crate) fn parse(bytes: &[u8]) -> Result<Vec<Key>, String> {
    let text = grantway_config::decode(bytes)?;
    if !text.trim_start().starts_with('{') && text.contains("-----BEGIN ") {
        return pem(&text);
    }
    let json: Value = serde_json::from_str(&text)
        .map_err(|error| format!("it is neither PEM nor JSON: {error}"))?;
    match json.get("keys") {
        Some(Value::Array(keys)) => Ok(keys.iter().filter_map(jwk).collect()),
        None if json.get("kty").is_some() => Ok(jwk(&json).into_iter().collect()),
        _ => Err("it has no `keys` list".into()),
    }
}

fn jwk(key: &Value) -> Option<Key> {
    let text = |name| key.get(name)?.as_str();
    // Some providers pad, or use the standard alphabet.
    let bytes = |name| {
        URL_SAFE_NO_PAD
            .decode(
                text(name)?
                    .trim_end_matches('=')
                    .replace('+', "-")
                    .replace('/', "_"),
            )
            .ok()
    };
    let number = |name| {
        Some(
            bytes(name)?
                .into_iter()
                .skip_while(|byte| *byte == 0)
                .collect::<Vec<_>>(),
        )
    };
    let point = |algorithm, size: usize| {
        let pad =
            |number: Vec<u8>| Some([vec![0; size.checked_sub(number.len())?], number].concat());
        Some(Material::Point(
            algorithm,
            [vec![4], pad(number("x")?)?, pad(number("y")?)?].concat(),
        ))
    };
    let may_verify =
        |operations: &Vec<Value>| operations.iter().any(|operation| operation == "verify");
    if text("use").is_some_and(|usage| usage != "sig")
        || !key
            .get("key_ops")
            .and_then(Value::as_array)
            .is_none_or(may_verify)
    {
        return None;
    }
    let material = match (text("kty")?, text("crv")) {
        ("RSA", _) => Material::Rsa {
            n: number("n")?,
            e: number("e")?,
        },
        ("EC", Some("P-256")) => point(Algorithm::Es256, 32)?,
        ("EC", Some("P-384")) => point(Algorithm::Es384, 48)?,
        ("OKP", Some("Ed25519")) => Material::Point(Algorithm::EdDsa, bytes("x")?),
        _ => return None,
    };
    let only = match text("alg") {
        Some(name) => Some(Algorithm::named(name)?),
        None => None,
    };
    Key::new(text("kid").map(String::from), material, only)
}

fn pem(text: &str) -> Result<Vec<Key>, String> {
    if text.contains("PRIVATE KEY-----") {
        return Err("it holds a private key, and only the public one belongs here".into());
    }
    // The key's own encoding says whether it is PKCS#1, so the label need not.
    let lines: Vec<_> = text
        .lines()
        .map(|line| line.trim().replace(" RSA PUBLIC KEY", " PUBLIC KEY"))
        .collect();
    let mut keys = Vec::new();
    for section in <(SectionKind, Vec<u8>)>::pem_slice_iter(lines.join("\n").as_bytes()) {
        let der = match section.map_err(|_| "its PEM is damaged")? {
            (SectionKind::PublicKey, der) => Some(der),
            (SectionKind::Certificate, der) => {
                webpki::EndEntityCert::try_from(&CertificateDer::from(der))
                    .map(|certificate| certificate.subject_public_key_info().to_vec())
                    .ok()
            }
            _ => None,
        };
        keys.extend(der.and_then(|der| Key::new(None, Material::Der(der), None)));
    }
    Ok(keys)
}
