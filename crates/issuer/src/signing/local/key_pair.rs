//! Generating private keys and signing with them, in this process.

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::rsa::KeySize;
use aws_lc_rs::signature::{
    ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair as _, RSA_PKCS1_SHA256, RsaKeyPair,
    RsaPublicKeyComponents,
};

use super::LocalError;
use crate::signing::SigningError;
use crate::signing::public_key::PublicKey;
use crate::syntax::Algorithm;

pub(super) enum KeyPair {
    Rsa(RsaKeyPair),
    Ecdsa(EcdsaKeyPair),
}

impl KeyPair {
    pub(super) fn generate(algorithm: Algorithm) -> Result<Self, LocalError> {
        let pair = match algorithm {
            Algorithm::Rs256 => Self::Rsa(RsaKeyPair::generate(KeySize::Rsa2048)?),
            Algorithm::Es256 => {
                Self::Ecdsa(EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING)?)
            }
        };

        Ok(pair)
    }

    pub(super) fn from_pkcs8(algorithm: Algorithm, pkcs8: &[u8]) -> Result<Self, LocalError> {
        let pair = match algorithm {
            Algorithm::Rs256 => RsaKeyPair::from_pkcs8(pkcs8).map(Self::Rsa),
            Algorithm::Es256 => {
                EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_FIXED_SIGNING, pkcs8).map(Self::Ecdsa)
            }
        };

        pair.map_err(LocalError::InvalidKey)
    }

    pub(super) fn to_pkcs8(&self) -> Result<Vec<u8>, LocalError> {
        match self {
            Self::Rsa(pair) => Ok(pair.as_der()?.as_ref().to_vec()),
            Self::Ecdsa(pair) => Ok(pair.to_pkcs8v1()?.as_ref().to_vec()),
        }
    }

    pub(super) fn public_key(&self) -> Result<PublicKey, SigningError> {
        match self {
            Self::Rsa(pair) => {
                let RsaPublicKeyComponents { n, e } = pair.public_key().into();
                Ok(PublicKey::Rsa { n, e })
            }
            Self::Ecdsa(pair) => PublicKey::from_point(pair.public_key().as_ref()),
        }
    }

    pub(super) fn sign(&self, message: &[u8]) -> Result<Vec<u8>, LocalError> {
        let random = SystemRandom::new();

        match self {
            Self::Rsa(pair) => {
                let mut signature = vec![0; pair.public_modulus_len()];
                pair.sign(&RSA_PKCS1_SHA256, &random, message, &mut signature)?;
                Ok(signature)
            }
            Self::Ecdsa(pair) => Ok(pair.sign(&random, message)?.as_ref().to_vec()),
        }
    }
}
