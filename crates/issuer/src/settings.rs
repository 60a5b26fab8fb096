//! The `issuer` and `sessions` keys, checked.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use grantway_config::{Diagnostic, Diagnostics, Fields, List, Name, Spanned, Time};
use grantway_guard::Guard;
use grantway_policy::Account;
use url::Url;

use crate::signing::Keys;
use crate::syntax::{self, Section};

/// What a renamed claim must not overwrite.
const OWN_CLAIMS: &[&str] = &[
    "iss",
    "sub",
    "aud",
    "exp",
    "iat",
    "nbf",
    "jti",
    "sid",
    "azp",
    "typ",
    "cnf",
    "scope",
    "client_id",
    "auth_time",
    "stored",
    "token",
    "membership",
];

pub struct Settings {
    pub(crate) issuer: Option<syntax::Issuer>,
    pub(crate) session_lifetime: Duration,
    folder: PathBuf,
}

/// A client in the file, as people are shown it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct KnownClient {
    pub id: String,
    pub name: Option<String>,
    pub redirect_uris: Vec<String>,
}

pub(crate) fn texts(names: &List<Spanned<Name>>) -> Vec<String> {
    names.iter().map(|name| name.0.clone()).collect()
}

impl Settings {
    pub fn load(file: &mut Fields, folder: &Path) -> Result<Self, Diagnostic> {
        let Section { issuer, sessions } = file.section()?;
        Ok(Self {
            issuer,
            session_lifetime: sessions.lifetime.unwrap_or(Time::seconds(3600)).0,
            folder: folder.into(),
        })
    }

    pub(crate) fn file_clients(&self) -> impl Iterator<Item = &(Spanned<Name>, syntax::Client)> {
        self.issuer
            .iter()
            .flat_map(|issuer| &issuer.clients)
            .flat_map(|clients| &clients.0)
    }

    pub fn known_clients(&self) -> impl Iterator<Item = KnownClient> {
        self.file_clients().map(|(id, client)| KnownClient {
            id: id.0.clone(),
            name: client.name.as_ref().map(ToString::to_string),
            redirect_uris: texts(&client.redirect_uris),
        })
    }

    pub(crate) fn token_lifetime(&self) -> Duration {
        self.issuer
            .as_ref()
            .and_then(|issuer| issuer.token_lifetime.as_ref())
            .map_or(Duration::from_secs(900), |time| time.0)
    }

    /// `None` without an issuer. It touches no vault yet.
    pub fn keys(&self) -> Option<Result<Arc<Keys>, Diagnostic>> {
        let signing = self.issuer.as_ref()?.signing.as_ref();
        let keys = Keys::new(
            signing.map_or(&syntax::Signing::default(), |own| &own.value),
            &self.folder,
            self.token_lifetime(),
        );
        Some(keys.map(Arc::new).map_err(|why| {
            signing
                .iter()
                .fold(Diagnostic::error(why), |error, own| error.at(own.entry))
        }))
    }

    pub(crate) fn check(&self, guard: &Guard, found: &mut Diagnostics) {
        let Some(issuer) = &self.issuer else { return };
        if issuer.audience.is_empty() {
            found.push(
                Diagnostic::error("`audience` is empty")
                    .at(issuer.audience.entry)
                    .help("name the `aud` of this API's tokens"),
            );
        }
        if let Some(short) = issuer
            .token_lifetime
            .as_ref()
            .filter(|time| time.0.as_secs() == 0)
        {
            found
                .push(Diagnostic::error("a token must live for at least a second").at(short.entry));
        }
        let is_same = guard
            .built_in()
            .is_some_and(|own| own.roles_claim == own.tenant_claim);
        for name in issuer
            .claims
            .iter()
            .flat_map(|claims| [&claims.roles, &claims.tenant])
            .flatten()
        {
            if is_same || OWN_CLAIMS.contains(&&*name.0) {
                found.push(
                    Diagnostic::error(format!("the claim `{}` is in use", name.value))
                        .at(name.span)
                        .help("choose another name"),
                );
            }
        }
        for (id, client) in self.file_clients() {
            check_rights(Some(id), &client.roles, &client.scopes, guard, found);
            if guard.verifier().is_foreign(id) {
                found.push(
                    Diagnostic::error("this id starts with another issuer's prefix").at(id.span),
                );
            }
            if client.secret.is_none() && client.redirect_uris.is_empty() {
                let idle = Diagnostic::warning("this client cannot get a token").at(id.span);
                found.push(idle.help("give it a `secret`, or `redirect_uris` to act for people"));
            }
            for uri in client.redirect_uris.iter() {
                found.ok(check_redirect_uri(uri));
            }
        }
        if let Some(new) = &issuer.new_clients {
            check_rights(None, &new.roles, &new.scopes, guard, found);
        }
    }
}

/// Without `client`, these are the rights that whoever makes a client hands out.
fn check_rights(
    client: Option<&str>,
    roles: &List<Spanned<Name>>,
    scopes: &List<Spanned<Name>>,
    guard: &Guard,
    found: &mut Diagnostics,
) {
    let policy = guard.policy();
    if let Some((why, first)) = policy
        .role_conflict(&texts(roles), Account::Service)
        .zip(roles.first())
    {
        found.push(
            Diagnostic::error(format!("a client cannot hold these roles: {why}")).at(first.span),
        );
    }
    for role in roles.iter() {
        if grantway_policy::is_system(role) {
            let ignored = Diagnostic::error("`system` roles are ignored in tokens").at(role.span);
            found.push(ignored.help("give the client a role of your own that `includes` this one"));
        } else if client.is_none() && !policy.system_roles_of(role).is_empty() {
            let strong = Diagnostic::error("this role reaches a `system` role").at(role.span);
            found.push(
                strong.help(
                    "whoever makes a client would get it: keep `new_clients` to ordinary roles",
                ),
            );
        }
    }
    for scope in scopes.iter() {
        if !scope.bytes().all(|byte| byte.is_ascii_graphic()) {
            found.push(
                Diagnostic::error("a scope holds only visible ASCII, and no space")
                    .at(scope.span)
                    .help("write a list: `[a, b]`"),
            );
        } else if policy.is_owner_scope(scope)
            && !client.is_some_and(|id| policy.is_owners_client(id))
        {
            let never =
                Diagnostic::warning("this scope is never given to this client").at(scope.span);
            found.push(never.help("only the clients in `owners.clients` act for owners"));
        }
    }
}

pub fn check_redirect_uri(uri: &Spanned<Name>) -> Result<(), Diagnostic> {
    let is_safe = |url: Url| match url.scheme() {
        "http" => matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]")),
        // An app's own scheme is a reversed domain name (RFC 8252), which rules out `javascript` and `data`.
        scheme => scheme == "https" || scheme.contains('.'),
    };
    match Url::parse(uri).is_ok_and(is_safe) && uri.is_ascii() && !uri.contains(['#', '*', ' ', ';']) {
        true => Ok(()),
        false => Err(Diagnostic::error("people cannot be sent to this address")
            .at(uri.span)
            .help("give a whole https URL, an http one on loopback, or an app's own scheme, with no wildcard or fragment")),
    }
}
