//! The issuer's configuration as it is written in the file.
//!
//! The doc comments here become the descriptions in the JSON Schema.

use grantway_config::{List, Name, Spanned, Table, Time};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Section {
    /// Enables the built-in issuer, whose identifier is `<public_url>/_grantway`.
    pub(crate) issuer: Option<Issuer>,
    pub(crate) sessions: Sessions,
}

/// Browser sessions, which the portal and the issuer share.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Sessions {
    /// How long a user stays signed in. Default: 1h.
    pub lifetime: Option<Time>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Issuer {
    /// The `aud` of tokens for this gateway. In a list, the first is the default.
    pub audience: Spanned<List<Name>>,
    /// Other APIs that a client may send as `resource`. This gateway does not accept their tokens.
    pub resources: Option<List<Name>>,
    pub claims: Option<ClaimNames>,
    /// Clients by id, in addition to those in the directory.
    pub clients: Option<Table<Client>>,
    /// The roles and scopes of clients that are created in the directory.
    pub new_clients: Option<ClientDefaults>,
    /// How long an access token is valid. Default: 15m.
    pub token_lifetime: Option<Spanned<Time>>,
    /// How long refresh tokens are valid, counted from the user's authorization. Default: 30d.
    pub refresh_lifetime: Option<Time>,
    pub signing: Option<Spanned<Signing>>,
}

/// Renames the claims that carry roles and tenants.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ClaimNames {
    /// The claim for roles. If it is named `role`, a single role is a string. Default: roles.
    pub roles: Option<Spanned<Name>>,
    /// The claim for tenants. Default: tenant.
    pub tenant: Option<Spanned<Name>>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Client {
    /// The name that users see.
    pub name: Option<Name>,
    /// A client without a secret is a public client. An empty secret disables the client.
    pub secret: Option<String>,
    /// The roles in its `client_credentials` tokens.
    pub roles: List<Spanned<Name>>,
    /// The scopes that it may request.
    pub scopes: List<Spanned<Name>>,
    /// The tenant in its `client_credentials` tokens.
    pub tenant: Option<Name>,
    /// Where users may be redirected after authorizing it. A URI must match exactly, but for
    /// the port of `http://127.0.0.1` and `http://[::1]`.
    pub redirect_uris: List<Spanned<Name>>,
    /// Where users may be redirected after it has signed them out.
    pub post_logout_redirect_uris: List<Spanned<Name>>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ClientDefaults {
    pub roles: List<Spanned<Name>>,
    pub scopes: List<Spanned<Name>>,
}

/// Signing keys. They are stored encrypted in the database, unless `pkcs11` or `azure` is set.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Signing {
    /// The algorithm of new keys. Default: RS256.
    pub algorithm: Algorithm,
    /// How long a key signs. Default: 90d.
    pub rotate_every: Option<Time>,
    /// How long a new key is published before it signs. Default: 10m.
    pub publish_ahead: Option<Time>,
    /// The secret that encrypts keys in the database: 32 or more random characters.
    pub secret: Option<String>,
    /// The file that holds that secret, created on first start. Default: grantway.key.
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
    /// The path of the module's shared library.
    pub module: Name,
    /// The token's label.
    pub token: Name,
    /// The user PIN of the token.
    pub pin: Name,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[cfg_attr(
    not(feature = "azure"),
    expect(dead_code, reason = "only the back end reads it")
)]
pub(crate) struct Azure {
    /// The vault's URL, such as `https://NAME.vault.azure.net`.
    pub vault: Name,
    /// The key's name. Each rotation creates a new version of it.
    pub key: Name,
    pub credential: AzureCredential,
    /// Required for `credential: client_secret`.
    pub tenant_id: Option<Name>,
    /// Required for `credential: client_secret`. It also selects a user-assigned managed identity.
    pub client_id: Option<Name>,
    /// Required for `credential: client_secret`.
    pub client_secret: Option<Name>,
    /// A PEM file of the certificate authorities to trust. Default: the system's.
    pub ca: Option<Name>,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum AzureCredential {
    ClientSecret,
    ManagedIdentity,
    WorkloadIdentity,
}
