//! The `limits` key, which several crates read.

use std::num::{NonZeroU8, NonZeroU32};

use schemars::JsonSchema;
use serde::Deserialize;

use crate::{Diagnostic, Fields, Size};

const DEFAULT_JSON_DEPTH: NonZeroU8 = NonZeroU8::new(64).unwrap();
const DEFAULT_CONNECTIONS: NonZeroU32 = NonZeroU32::new(10_000).unwrap();

/// Limits on the size and rate of input.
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
    /// An issuer's key set (JWKS). Default: 1MiB.
    pub key_set: Size,
    /// A request's JSON body, if a decision reads it. Default: 8MiB.
    pub json: Size,
    /// How deep any JSON that Grantway reads may nest. Default: 64.
    pub json_depth: NonZeroU8,
    /// The body of a call to Grantway's built-in APIs. Default: 1MiB.
    pub api_body: Size,
    /// A response body that is read for filtering. Default: 64MiB.
    pub filtered_reply: Size,
    /// The parameter that `owners_query` sends to the upstream. Default: 6KiB.
    pub owners_query: Size,
    /// All request and response bodies in memory at one time, not counting the first 64KiB of
    /// each. Default: 512MiB.
    pub buffered: Size,
    /// Consent requests that one caller may make in a minute. Default: 600.
    pub consent_requests: u32,
    /// Wrong passwords or secrets for one account or client in a minute. Default: 10.
    pub failed_sign_ins: u32,
    /// Open client connections; the oldest are closed to make room for new ones. Default: 10000.
    pub connections: NonZeroU32,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            headers: Size::kib(64),
            token: Size::kib(32),
            uri: Size::kib(16),
            key_set: Size::mib(1),
            json: Size::mib(8),
            json_depth: DEFAULT_JSON_DEPTH,
            api_body: Size::mib(1),
            filtered_reply: Size::mib(64),
            owners_query: Size::kib(6),
            buffered: Size::mib(512),
            consent_requests: 600,
            failed_sign_ins: 10,
            connections: DEFAULT_CONNECTIONS,
        }
    }
}

impl Limits {
    pub fn load(file: &mut Fields) -> Result<Self, Diagnostic> {
        match file.take(&["limits"]).first() {
            Some(entry) => entry.value.read(),
            None => Ok(Self::default()),
        }
    }
}
