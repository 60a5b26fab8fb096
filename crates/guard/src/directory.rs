//! Checks a verified token against the directory as it is now.

use grantway_policy::{Account, Code, Denial, Tenant};
use grantway_store::directory::Directory;
use grantway_token::{BuiltInToken, Verified};

use crate::Guard;

/// Why a token with a valid signature no longer counts.
#[derive(Debug, thiserror::Error)]
enum Withdrawn {
    #[error("its user is inactive or deleted")]
    User,
    #[error("its client is inactive or deleted")]
    Client,
    #[error("its client is switched off, or no longer in the file")]
    UnknownClient,
    #[error("it was revoked")]
    Revoked,
    #[error("its tenant is inactive or deleted, or the user no longer belongs to it")]
    Tenant,
}

impl From<Withdrawn> for Denial {
    fn from(why: Withdrawn) -> Self {
        Self::new(Code::InvalidToken, "the token has been withdrawn")
            .because(format_args!("the token is withdrawn: {why}"))
    }
}

impl Guard {
    /// Refuses a token that was revoked, or whose client, user or tenants were deactivated, and
    /// brings its tenants up to date.
    pub fn check_directory(&self, caller: Verified) -> Result<Verified, Denial> {
        if self.node().is_some_and(|node| node.is_superseded()) {
            let reason = "another rules file has changed what this one's names mean";
            return Err(Denial::store_unavailable().because(reason));
        }

        // A deactivation counts on every node, also where the file does not ask for a directory.
        let is_in_use = || self.node().is_some_and(|node| node.is_directory_in_use());
        if !self.has_directory && !caller.has_memberships() && !is_in_use() {
            return Ok(caller);
        }

        let node = self.node().ok_or_else(Denial::store_unavailable)?;
        let tenants = node.directory(|directory| {
            self.check_token(&caller, directory)?;
            current_tenants(&caller, directory)
        })??;

        Ok(caller.with_tenants(tenants))
    }

    fn check_token(&self, caller: &Verified, directory: &Directory) -> Result<(), Withdrawn> {
        if directory.is_user_disabled(caller.subject.as_deref().unwrap_or_default()) {
            return Err(Withdrawn::User);
        }

        if let Some(client) = caller.client.as_deref() {
            let is_in_directory = directory.client(client).is_some();
            if is_in_directory && directory.active_client(client).is_none() {
                return Err(Withdrawn::Client);
            }

            // The built-in issuer's tokens are only for clients that it still knows.
            if caller.built_in_token().is_some() && !is_in_directory && !self.is_file_client(client)
            {
                return Err(Withdrawn::UnknownClient);
            }
        }

        if caller
            .built_in_token()
            .is_some_and(|token| is_revoked(token, directory))
        {
            return Err(Withdrawn::Revoked);
        }

        Ok(())
    }

    pub fn has_directory(&self) -> bool {
        self.has_directory || self.verifier().has_memberships()
    }

    /// Whether the rules file, rather than the directory, defines this client.
    pub fn is_file_client(&self, id: &str) -> bool {
        self.built_in()
            .is_some_and(|issuer| issuer.clients.contains(id))
    }
}

fn is_revoked(token: &BuiltInToken, directory: &Directory) -> bool {
    let family = token.family.as_ref();

    directory.is_token_revoked(&token.id)
        || family.is_some_and(|family| directory.is_token_revoked(family))
}

fn current_tenants(caller: &Verified, directory: &Directory) -> Result<Vec<Tenant>, Withdrawn> {
    let subject = caller.subject.as_deref().unwrap_or_default();

    let mut tenants = caller.tenants.clone();
    tenants.retain(|tenant| !directory.is_tenant_disabled(tenant));

    // A tenant that the issuer took from a membership counts only while that membership lasts.
    if let Some(token) = caller.built_in_token() {
        tenants.retain(|tenant| {
            let was_membership = token.assigned_tenants.iter().any(|id| **id == **tenant);
            !was_membership || directory.memberships(subject).any(|id| id == &**tenant)
        });
    }

    if tenants.is_empty() && !caller.tenants.is_empty() {
        return Err(Withdrawn::Tenant);
    }

    if caller.has_memberships() && caller.account == Account::User {
        let memberships = directory.memberships(subject).map(Tenant::from);
        tenants.extend(memberships.filter(|tenant| !caller.tenants.contains(tenant)));
    }

    Ok(tenants)
}
