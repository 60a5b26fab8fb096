//! Checks the `issuer` section against itself and against the policy.

use grantway_config::{Diagnostic, Diagnostics, List, Name, Spanned};
use grantway_guard::Guard;
use grantway_policy::{Account, Policy, is_system};
use url::Url;

use crate::settings::to_strings;
use crate::syntax;

/// The claims that Grantway sets itself. A renamed claim must not overwrite one of them.
const RESERVED_CLAIMS: &[&str] = &[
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

/// Who is given a list of roles or scopes.
#[derive(Clone, Copy)]
enum Holder<'a> {
    /// A client in the configuration file.
    Client { id: &'a str },
    /// Every client that is created in the directory.
    NewClients,
}

pub(crate) fn check_issuer(issuer: &syntax::Issuer, guard: &Guard, diagnostics: &mut Diagnostics) {
    if issuer.audience.is_empty() {
        diagnostics.push(
            Diagnostic::error("`audience` is empty")
                .at(issuer.audience.entry)
                .help("name the `aud` of this API's tokens"),
        );
    }

    if let Some(lifetime) = &issuer.token_lifetime
        && lifetime.0.as_secs() == 0
    {
        let error = Diagnostic::error("a token must live for at least a second");
        diagnostics.push(error.at(lifetime.entry));
    }

    if let Some(names) = &issuer.claims {
        check_claim_names(names, guard, diagnostics);
    }

    for (id, client) in issuer.clients() {
        check_client(id, client, guard, diagnostics);
    }

    if let Some(defaults) = &issuer.new_clients {
        let policy = guard.policy();
        check_roles(Holder::NewClients, &defaults.roles, policy, diagnostics);
        check_scopes(Holder::NewClients, &defaults.scopes, policy, diagnostics);
    }
}

fn check_claim_names(names: &syntax::ClaimNames, guard: &Guard, diagnostics: &mut Diagnostics) {
    let names_collide = guard
        .built_in()
        .is_some_and(|issuer| issuer.roles_claim == issuer.tenant_claim);

    for name in [&names.roles, &names.tenant].into_iter().flatten() {
        if names_collide || RESERVED_CLAIMS.contains(&name.0.as_str()) {
            diagnostics.push(
                Diagnostic::error(format!("the claim `{}` is in use", name.value))
                    .at(name.span)
                    .help("choose another name"),
            );
        }
    }
}

fn check_client(
    id: &Spanned<Name>,
    client: &syntax::Client,
    guard: &Guard,
    diagnostics: &mut Diagnostics,
) {
    let holder = Holder::Client { id };
    check_roles(holder, &client.roles, guard.policy(), diagnostics);
    check_scopes(holder, &client.scopes, guard.policy(), diagnostics);

    if guard.verifier().has_external_prefix(id) {
        let error = Diagnostic::error("this id starts with another issuer's prefix");
        diagnostics.push(error.at(id.span));
    }

    if client.secret.is_none() && client.redirect_uris.is_empty() {
        diagnostics.push(
            Diagnostic::warning("this client cannot get a token")
                .at(id.span)
                .help("give it a `secret`, or `redirect_uris` so that it can act for users"),
        );
    }

    for uri in client
        .redirect_uris
        .iter()
        .chain(client.post_logout_redirect_uris.iter())
    {
        if let Err(error) = check_redirect_uri(uri) {
            diagnostics.push(error);
        }
    }
}

fn check_roles(
    holder: Holder,
    roles: &List<Spanned<Name>>,
    policy: &Policy,
    diagnostics: &mut Diagnostics,
) {
    if let Some(conflict) = policy.role_conflict(&to_strings(roles), Account::Service)
        && let Some(first) = roles.first()
    {
        let error = Diagnostic::error(format!("a client cannot hold these roles: {conflict}"));
        diagnostics.push(error.at(first.span));
    }

    for role in roles.iter() {
        if is_system(role) {
            diagnostics.push(
                Diagnostic::error("`system` roles are ignored in tokens")
                    .at(role.span)
                    .help("give the client a role of your own that `includes` this one"),
            );
        } else if matches!(holder, Holder::NewClients) && !policy.system_roles_of(role).is_empty() {
            let help = "anyone who creates a client would get it: \
                        keep `new_clients` to ordinary roles";
            diagnostics.push(
                Diagnostic::error("this role includes a `system` role")
                    .at(role.span)
                    .help(help),
            );
        }
    }
}

fn check_scopes(
    holder: Holder,
    scopes: &List<Spanned<Name>>,
    policy: &Policy,
    diagnostics: &mut Diagnostics,
) {
    let acts_for_owners = match holder {
        Holder::Client { id } => policy.is_owners_client(id),
        Holder::NewClients => false,
    };

    for scope in scopes.iter() {
        if !scope.bytes().all(|byte| byte.is_ascii_graphic()) {
            diagnostics.push(
                Diagnostic::error("a scope may contain only visible ASCII, and no space")
                    .at(scope.span)
                    .help("write a list: `[a, b]`"),
            );
        } else if policy.is_owner_scope(scope) && !acts_for_owners {
            diagnostics.push(
                Diagnostic::warning("this scope is never given to this client")
                    .at(scope.span)
                    .help("only the clients in `owners.clients` act for owners"),
            );
        }
    }
}

/// Checks that it is safe to redirect a browser to `uri`.
pub fn check_redirect_uri(uri: &Spanned<Name>) -> Result<(), Diagnostic> {
    let is_plain = uri.is_ascii() && !uri.contains(['#', '*', ' ', ';']);
    if is_plain && Url::parse(uri).is_ok_and(|url| has_safe_scheme(&url)) {
        return Ok(());
    }

    let help = "give a whole https URL, an http one on loopback, or an app's own scheme, \
                with no wildcard or fragment";
    Err(Diagnostic::error("users cannot be redirected to this URI")
        .at(uri.span)
        .help(help))
}

fn has_safe_scheme(url: &Url) -> bool {
    match url.scheme() {
        "https" => true,
        "http" => matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]")),
        // A native app's scheme is a reversed domain name (RFC 8252). Requiring the dot rules out
        // `javascript` and `data`.
        scheme => scheme.contains('.'),
    }
}
