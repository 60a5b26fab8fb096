//! A public key, and the algorithms that it may verify.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use aws_lc_rs::signature::{ParsedPublicKey, RsaPublicKeyComponents};

use crate::algorithm::Algorithm;
use crate::jwt::Jwt;

/// A public key as a key set gives it.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Material {
    Rsa {
        n: Vec<u8>,
        e: Vec<u8>,
    },
    /// A point on the curve of this algorithm.
    Point(Algorithm, Vec<u8>),
    /// A SubjectPublicKeyInfo, or a PKCS#1 RSA key.
    Der(Vec<u8>),
}

impl Material {
    fn parse_for(&self, algorithm: Algorithm) -> Option<ParsedPublicKey> {
        match self {
            Self::Rsa { n, e } if (256..=1024).contains(&n.len()) => {
                RsaPublicKeyComponents { n, e }
                    .to_parsed_public_key(algorithm.rsa()?)
                    .ok()
            }
            Self::Point(own, bytes) if *own == algorithm => {
                ParsedPublicKey::new(algorithm.scheme()?, bytes).ok()
            }
            // A shorter RSA key has fewer than 2048 bits, and would fail only once a token comes.
            Self::Der(der) if algorithm.rsa().is_none() || der.len() > 256 => {
                ParsedPublicKey::new(algorithm.scheme()?, der).ok()
            }
            _ => None,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Key {
    id: Option<String>,
    material: Material,
    parsed: Vec<(Algorithm, ParsedPublicKey)>,
    /// Milliseconds from [`START`]. Cached tokens hold their key and look here, so they end with it.
    good_until: AtomicU64,
}

static START: LazyLock<Instant> = LazyLock::new(Instant::now);

impl Key {
    /// `None` if no accepted algorithm can use it.
    pub(crate) fn new(
        id: Option<String>,
        material: Material,
        only: Option<Algorithm>,
    ) -> Option<Self> {
        let algorithms = Algorithm::ALL
            .into_iter()
            .filter(|algorithm| only.is_none_or(|only| only == *algorithm));
        let parsed: Vec<_> = algorithms
            .filter_map(|algorithm| Some((algorithm, material.parse_for(algorithm)?)))
            .collect();
        (!parsed.is_empty()).then(|| Self {
            id,
            material,
            parsed,
            good_until: AtomicU64::new(0),
        })
    }

    pub(crate) fn same_as(&self, other: &Self) -> bool {
        let algorithms = |key: &Self| {
            key.parsed
                .iter()
                .map(|(algorithm, _)| *algorithm)
                .collect::<Vec<_>>()
        };
        self.id == other.id
            && self.material == other.material
            && algorithms(self) == algorithms(other)
    }

    /// Whether the token's signature holds, or `None` if this is not a key that the token asks for.
    pub(crate) fn verifies(&self, jwt: &Jwt) -> Option<bool> {
        if self
            .id
            .as_ref()
            .zip(jwt.key_id.as_ref())
            .is_some_and(|(own, asked)| own != asked)
        {
            return None;
        }
        let (_, key) = self
            .parsed
            .iter()
            .find(|(algorithm, _)| *algorithm == jwt.algorithm)?;
        Some(key.verify_sig(jwt.signed, &jwt.signature).is_ok())
    }

    pub(crate) fn is_good(&self) -> bool {
        (START.elapsed().as_millis() as u64) < self.good_until.load(Ordering::Relaxed)
    }

    pub(crate) fn keep_for(&self, time: Duration) {
        self.good_until.store(
            (START.elapsed() + time).as_millis() as u64,
            Ordering::Relaxed,
        );
    }

    pub(crate) fn withdraw(&self) {
        self.good_until.store(0, Ordering::Relaxed);
    }
}
