//! The `limits` key, which several crates read.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::{Diagnostic, Fields, Size};

/// How much input is accepted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Limits {
    /// All headers of a request together. Default: 64KiB.
    pub headers: Size,
    /// A bearer token. Default: 32KiB.
    pub token: Size,
    /// A request's path and query. Default: 16KiB.
    pub uri: Size,
    /// An issuer's key set. Default: 1MiB.
    pub key_set: Size,
    /// A request's JSON, where a decision reads it. Default: 8MiB.
    pub json: Size,
    /// How deep any JSON that Grantway reads may nest. Default: 64.
    pub json_depth: std::num::NonZeroU8,
    /// The body of a call to Grantway's own APIs. Default: 1MiB.
    pub api_body: Size,
    /// A reply that is read for filtering. Default: 64MiB.
    pub filtered_reply: Size,
    /// All bodies and replies that are held in memory at one time, beyond 64KiB of each. Default: 512MiB.
    pub buffered: Size,
    /// Consent requests that one caller may make in a minute. Default: 600.
    pub consent_requests: u32,
    /// Wrong passwords or secrets for one account or client in a minute. Default: 10.
    pub failed_sign_ins: u32,
    /// Open client connections; the oldest make room for further ones. Default: 10000.
    pub connections: std::num::NonZeroU32,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            headers: Size::kib(64),
            token: Size::kib(32),
            uri: Size::kib(16),
            key_set: Size::mib(1),
            json: Size::mib(8),
            json_depth: std::num::NonZeroU8::MIN.saturating_add(63),
            api_body: Size::mib(1),
            filtered_reply: Size::mib(64),
            buffered: Size::mib(512),
            consent_requests: 600,
            failed_sign_ins: 10,
            connections: std::num::NonZeroU32::MIN.saturating_add(9_999),
        }
    }
}

impl Limits {
    pub fn load(file: &mut Fields) -> Result<Self, Diagnostic> {
        file.take(&["limits"])
            .first()
            .map_or(Ok(Self::default()), |entry| entry.value.read())
    }
}
