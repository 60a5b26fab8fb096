//! The signature algorithms that a token may name.

use aws_lc_rs::signature::{self as lc, VerificationAlgorithm};

/// No `none` and no HMAC: a public key must never serve as a shared secret.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Algorithm {
    Rs256,
    Rs384,
    Rs512,
    Ps256,
    Ps384,
    Ps512,
    Es256,
    Es384,
    EdDsa,
}

impl Algorithm {
    pub(crate) const ALL: [Self; 9] = {
        use Algorithm::*;
        [
            Rs256, Rs384, Rs512, Ps256, Ps384, Ps512, Es256, Es384, EdDsa,
        ]
    };

    pub(crate) fn named(name: &str) -> Option<Self> {
        // RFC 9864 gives EdDSA on this curve a name of its own.
        Self::ALL
            .into_iter()
            .find(|known| known.name() == name)
            .or((name == "Ed25519").then_some(Self::EdDsa))
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Rs256 => "RS256",
            Self::Rs384 => "RS384",
            Self::Rs512 => "RS512",
            Self::Ps256 => "PS256",
            Self::Ps384 => "PS384",
            Self::Ps512 => "PS512",
            Self::Es256 => "ES256",
            Self::Es384 => "ES384",
            Self::EdDsa => "EdDSA",
        }
    }

    pub(crate) fn rsa(self) -> Option<&'static lc::RsaParameters> {
        match self {
            Self::Rs256 => Some(&lc::RSA_PKCS1_2048_8192_SHA256),
            Self::Rs384 => Some(&lc::RSA_PKCS1_2048_8192_SHA384),
            Self::Rs512 => Some(&lc::RSA_PKCS1_2048_8192_SHA512),
            Self::Ps256 => Some(&lc::RSA_PSS_2048_8192_SHA256),
            Self::Ps384 => Some(&lc::RSA_PSS_2048_8192_SHA384),
            Self::Ps512 => Some(&lc::RSA_PSS_2048_8192_SHA512),
            Self::Es256 | Self::Es384 | Self::EdDsa => None,
        }
    }

    pub(crate) fn scheme(self) -> Option<&'static dyn VerificationAlgorithm> {
        match self {
            Self::Es256 => Some(&lc::ECDSA_P256_SHA256_FIXED),
            Self::Es384 => Some(&lc::ECDSA_P384_SHA384_FIXED),
            Self::EdDsa => Some(&lc::ED25519),
            rsa => rsa.rsa().map(|parameters| parameters as _),
        }
    }
}
