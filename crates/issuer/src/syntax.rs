//! The issuer's keys as they are written. The doc comments here are the JSON Schema's descriptions.

use grantway_config::{List, Name, Spanned, Table, Time};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Section {
    /// Makes Grantway issue tokens, as `<public_url>/_grantway`.
    pub(crate) issuer: Option<Issuer>,
    pub(crate) sessions: Sessions,
}

/// Signing in to the portal and the issuer.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Sessions {
    /// How long a person stays signed in. Default: 1h.
    pub lifetime: Option<Time>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Issuer {
    /// The `aud` of tokens for this gateway. Of a list, the first is the default.
    pub audience: Spanned<List<Name>>,
    /// Other APIs that a client may name as `resource`. Their tokens open no route here.
    pub resources: Option<List<Name>>,
    pub claims: Option<Renames>,
    /// Clients by their ids, beside those in the directory.
    pub clients: Option<Table<Client>>,
    /// What the directory's new clients get.
    pub new_clients: Option<Rights>,
    /// How long an access token lives. Default: 15m.
    pub token_lifetime: Option<Spanned<Time>>,
    /// How long refresh tokens work, from the authorization. Default: 30d.
    pub refresh_lifetime: Option<Time>,
    pub signing: Option<Spanned<Signing>>,
}

/// Other names for two claims.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Renames {
    /// Named `role`, it is a string where there is one role. Default: roles.
    pub roles: Option<Spanned<Name>>,
    /// Default: tenant.
    pub tenant: Option<Spanned<Name>>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Client {
    /// What people know it as.
    pub name: Option<Name>,
    /// Without this key it is a public client. With an empty one it is switched off.
    pub secret: Option<String>,
    /// In the tokens that it gets for itself.
    pub roles: List<Spanned<Name>>,
    /// All that it may ask for.
    pub scopes: List<Spanned<Name>>,
    /// In the tokens that it gets for itself.
    pub tenant: Option<Name>,
    /// Where people may be sent back to, to the letter.
    pub redirect_uris: List<Spanned<Name>>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Rights {
    pub roles: List<Spanned<Name>>,
    pub scopes: List<Spanned<Name>>,
}

/// Where signing keys live: in the database, encrypted, unless `pkcs11` or `azure` is given.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Signing {
    /// Default: RS256.
    pub algorithm: Algorithm,
    /// How long a key signs. Default: 90d.
    pub rotate_every: Option<Time>,
    /// How long a new key is published before it signs. Default: 10m.
    pub publish_ahead: Option<Time>,
    /// What local keys are encrypted under: 32 or more random characters.
    pub secret: Option<String>,
    /// The file that holds that secret, made on first start. Default: grantway.key.
    pub secret_file: Option<Name>,
    pub pkcs11: Option<Pkcs11>,
    pub azure: Option<Azure>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "UPPERCASE")]
pub(crate) enum Algorithm {
    #[default]
    Rs256,
    Es256,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[cfg_attr(
    not(feature = "pkcs11"),
    expect(dead_code, reason = "only the back end reads it")
)]
pub(crate) struct Pkcs11 {
    /// The module's shared library.
    pub module: Name,
    /// The token's label.
    pub token: Name,
    pub pin: Name,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[cfg_attr(
    not(feature = "azure"),
    expect(dead_code, reason = "only the back end reads it")
)]
pub(crate) struct Azure {
    /// Such as `https://NAME.vault.azure.net`.
    pub vault: Name,
    /// The key's name. Each rotation makes a version of it.
    pub key: Name,
    pub credential: AzureCredential,
    /// For `client_secret`.
    pub tenant_id: Option<Name>,
    /// For `client_secret`, or a user-assigned managed identity.
    pub client_id: Option<Name>,
    pub client_secret: Option<Name>,
    /// A PEM file of the authorities to trust. Default: the system's.
    pub ca: Option<Name>,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum AzureCredential {
    ClientSecret,
    ManagedIdentity,
    WorkloadIdentity,
}
