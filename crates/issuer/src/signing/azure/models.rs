//! Converts between the vault's descriptions of keys and Grantway's.

use azure_core::time::OffsetDateTime;
use azure_security_keyvault_keys::models::{
    CreateKeyParameters, CurveName, JsonWebKey, Key, KeyAttributes, KeyOperation, KeyProperties,
    KeyType,
};
use jiff::Timestamp;

use super::AzureError;
use crate::signing::backend::{BackendKey, KeyVersion};
use crate::signing::public_key::PublicKey;
use crate::syntax::Algorithm;

const MIN_RSA_BITS: i32 = 2048;

/// What a new version takes over from the one before.
#[derive(Clone, Copy)]
pub(super) struct Strength {
    pub(super) is_in_hsm: bool,
    pub(super) rsa_bits: i32,
}

impl Default for Strength {
    fn default() -> Self {
        Self {
            is_in_hsm: false,
            rsa_bits: MIN_RSA_BITS,
        }
    }
}

impl Strength {
    pub(super) fn of(jwk: &JsonWebKey) -> Self {
        let modulus = jwk.n.iter().flatten().skip_while(|byte| **byte == 0);
        let bits = i32::try_from(8 * modulus.count()).unwrap_or_default();

        Self {
            is_in_hsm: matches!(jwk.kty, Some(KeyType::RsaHsm | KeyType::EcHsm)),
            rsa_bits: bits.max(MIN_RSA_BITS),
        }
    }

    pub(super) fn parameters_for(self, algorithm: Algorithm) -> CreateKeyParameters {
        let mut parameters = CreateKeyParameters {
            key_ops: Some(vec![KeyOperation::Sign]),
            ..Default::default()
        };

        parameters.kty = Some(match (algorithm, self.is_in_hsm) {
            (Algorithm::Rs256, false) => KeyType::Rsa,
            (Algorithm::Rs256, true) => KeyType::RsaHsm,
            (Algorithm::Es256, false) => KeyType::Ec,
            (Algorithm::Es256, true) => KeyType::EcHsm,
        });
        match algorithm {
            Algorithm::Rs256 => parameters.key_size = Some(self.rsa_bits),
            Algorithm::Es256 => parameters.curve = Some(CurveName::P256),
        }
        parameters
    }
}

pub(super) fn to_version(listed: &KeyProperties) -> Option<KeyVersion> {
    let attributes = listed.attributes.as_ref()?;

    Some(KeyVersion {
        handle: version_of(listed.kid.as_deref()?).into(),
        created_at: to_timestamp(attributes.created?)?,
        expires_at: end_of_use(attributes),
    })
}

pub(super) fn can_sign_now(key: &Key) -> bool {
    let start = key.attributes.as_ref().and_then(|each| each.not_before);
    let operations = key.key.as_ref().and_then(|jwk| jwk.key_ops.as_ref());

    start.is_none_or(|start| start <= OffsetDateTime::now_utc())
        && operations.is_none_or(|operations| operations.iter().any(|each| each == "sign"))
}

pub(super) fn to_backend_key(key: Key) -> Result<BackendKey, AzureError> {
    let jwk = key.key.ok_or(AzureError::MissingKey)?;
    let key_id = jwk.kid.ok_or(AzureError::MissingKeyId)?;

    let public_key = match (jwk.n, jwk.e, jwk.x, jwk.y) {
        (Some(n), Some(e), _, _) => PublicKey::Rsa { n, e },
        (_, _, Some(x), Some(y)) if jwk.crv == Some(CurveName::P256) => PublicKey::P256 { x, y },
        _ => return Err(AzureError::UnsupportedKeyType),
    };

    Ok(BackendKey {
        handle: version_of(&key_id).into(),
        public_key,
        expires_at: key.attributes.as_ref().and_then(end_of_use),
    })
}

fn end_of_use(attributes: &KeyAttributes) -> Option<Timestamp> {
    if attributes.enabled == Some(false) {
        return Some(Timestamp::UNIX_EPOCH);
    }
    to_timestamp(attributes.expires?)
}

/// A key's id is a URL whose last segment is the version.
fn version_of(key_id: &str) -> &str {
    key_id.rsplit('/').next().unwrap_or(key_id)
}

fn to_timestamp(time: OffsetDateTime) -> Option<Timestamp> {
    Timestamp::from_second(time.unix_timestamp()).ok()
}
