//! A public key, and the algorithms that it may verify.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use aws_lc_rs::signature::{ParsedPublicKey, RsaPublicKeyComponents};

use crate::algorithm::Algorithm;
use crate::jwt::Jwt;

/// In bytes: 2048 and 8192 bits.
const MIN_RSA_MODULUS: usize = 256;
const MAX_RSA_MODULUS: usize = 1024;

/// Times are counted from here, so that they fit in an atomic integer.
static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);

/// A public key as a key set gives it.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum KeyMaterial {
    Rsa {
        n: Vec<u8>,
        e: Vec<u8>,
    },
    /// A point on the curve of this algorithm.
    Point(Algorithm, Vec<u8>),
    /// A SubjectPublicKeyInfo, or a PKCS#1 RSA key.
    Der(Vec<u8>),
}

impl KeyMaterial {
    /// `None` if the key does not suit the algorithm.
    fn parse_for(&self, algorithm: Algorithm) -> Option<ParsedPublicKey> {
        match self {
            Self::Rsa { n, e } => {
                if !(MIN_RSA_MODULUS..=MAX_RSA_MODULUS).contains(&n.len()) {
                    return None;
                }
                let parameters = algorithm.rsa_parameters()?;
                let components = RsaPublicKeyComponents { n, e };
                components.to_parsed_public_key(parameters).ok()
            }
            Self::Point(curve, point) => {
                if *curve != algorithm {
                    return None;
                }
                ParsedPublicKey::new(algorithm.verification()?, point).ok()
            }
            Self::Der(der) => {
                // An RSA key that is too short would parse, and fail only once a token arrives.
                if algorithm.rsa_parameters().is_some() && der.len() <= MIN_RSA_MODULUS {
                    return None;
                }
                ParsedPublicKey::new(algorithm.verification()?, der).ok()
            }
        }
    }
}

#[derive(Debug)]
pub(crate) struct Key {
    id: Option<String>,
    /// The only issuer that it signs for, if its key set says. It may hold `{tenantid}`.
    pub(crate) issuer: Option<String>,
    material: KeyMaterial,
    /// The key, parsed once for each algorithm that it may verify.
    parsed: Vec<(Algorithm, ParsedPublicKey)>,
    /// In milliseconds from [`EPOCH`]. A cached token holds its key and checks this, so it stops
    /// being valid when its key does.
    trusted_until: AtomicU64,
}

/// The result of checking a token's signature with one key.
pub(super) enum SignatureCheck {
    Valid,
    Invalid,
    /// The token names another key id, or an algorithm that the key is not for.
    OtherKey,
}

impl Key {
    /// `None` if no accepted algorithm can use the key. `only_for` is a JWK's `alg`.
    pub(super) fn new(
        id: Option<String>,
        material: KeyMaterial,
        only_for: Option<Algorithm>,
    ) -> Option<Self> {
        let mut parsed = Vec::new();
        for algorithm in Algorithm::ALL {
            if only_for.is_none_or(|only| only == algorithm)
                && let Some(key) = material.parse_for(algorithm)
            {
                parsed.push((algorithm, key));
            }
        }
        if parsed.is_empty() {
            return None;
        }

        Some(Self {
            id,
            issuer: None,
            material,
            parsed,
            trusted_until: AtomicU64::new(0),
        })
    }

    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        self.id == other.id
            && self.issuer == other.issuer
            && self.material == other.material
            && self.algorithms().eq(other.algorithms())
    }

    pub(super) fn check_signature(&self, jwt: &Jwt) -> SignatureCheck {
        if let Some(id) = &self.id
            && let Some(requested) = &jwt.key_id
            && id != requested
        {
            return SignatureCheck::OtherKey;
        }
        let Some(key) = self.parsed_for(jwt.algorithm) else {
            return SignatureCheck::OtherKey;
        };

        match key.verify_sig(jwt.signing_input, &jwt.signature) {
            Ok(()) => SignatureCheck::Valid,
            Err(_) => SignatureCheck::Invalid,
        }
    }

    /// False once the issuer has withdrawn the key, or it has not been refreshed for too long.
    pub(crate) fn is_trusted(&self) -> bool {
        let now = EPOCH.elapsed().as_millis() as u64;
        now < self.trusted_until.load(Ordering::Relaxed)
    }

    pub(super) fn trust_for(&self, duration: Duration) {
        let until = (EPOCH.elapsed() + duration).as_millis() as u64;
        self.trusted_until.store(until, Ordering::Relaxed);
    }

    pub(super) fn withdraw(&self) {
        self.trusted_until.store(0, Ordering::Relaxed);
    }

    fn algorithms(&self) -> impl Iterator<Item = Algorithm> {
        self.parsed.iter().map(|(algorithm, _)| *algorithm)
    }

    fn parsed_for(&self, wanted: Algorithm) -> Option<&ParsedPublicKey> {
        let mut parsed = self.parsed.iter();
        let (_, key) = parsed.find(|(algorithm, _)| *algorithm == wanted)?;
        Some(key)
    }
}
