//! Short hashes that stand in for lists of names.

use std::fmt;

use aws_lc_rs::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};

/// The first 128 bits of a SHA-256. These hashes are stored, so the way to compute one is fixed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Hash128([u64; 2]);

impl Hash128 {
    pub(crate) fn of(parts: &[&str]) -> Self {
        // UTF-8 never contains this byte, so different lists never join into the same bytes.
        const SEPARATOR: u8 = 0xff;

        let mut joined = Vec::with_capacity(128);
        for part in parts {
            joined.extend_from_slice(part.as_bytes());
            joined.push(SEPARATOR);
        }

        let digest = digest(&SHA256, &joined);
        let (chunks, _) = digest.as_ref().as_chunks::<8>();
        let mut words = chunks.iter().copied().map(u64::from_le_bytes);
        let high = words.next().unwrap_or_default();
        let low = words.next().unwrap_or_default();
        Self([high, low])
    }

    pub(crate) fn as_u128(self) -> u128 {
        let [high, low] = self.0;
        u128::from(high) << 64 | u128::from(low)
    }
}

/// As 32 hexadecimal digits.
impl fmt::Display for Hash128 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.as_u128())
    }
}
