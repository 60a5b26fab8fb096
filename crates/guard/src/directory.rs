//! Holds a verified token against the directory as it is now.

use grantway_policy::{Account, Code, Denial, Tenant};
use grantway_store::directory::Directory;
use grantway_token::Verified;

use crate::Guard;

impl Guard {
    /// Refuses a token whose client, user or tenants have been stopped, and brings its tenants up to date.
    pub fn check_directory(&self, caller: Verified) -> Result<Verified, Denial> {
        if !self.has_directory && !caller.has_memberships() {
            return Ok(caller);
        }
        let tenants = self
            .node()
            .ok_or_else(Denial::store_unavailable)?
            .directory(|directory| self.tenants_of(&caller, directory))?;
        let stopped = |why| {
            Denial::new(Code::InvalidToken, "the token has been withdrawn")
                .because(format_args!("the token is withdrawn: {why}"))
        };
        Ok(caller.with_tenants(tenants.map_err(stopped)?))
    }

    fn tenants_of(
        &self,
        caller: &Verified,
        directory: &Directory,
    ) -> Result<Vec<Tenant>, &'static str> {
        let subject = caller.subject.as_deref().unwrap_or_default();
        if directory.is_user_disabled(subject) {
            return Err("its user is inactive or deleted");
        }
        let is_stopped = |client: &str| {
            directory.client(client).is_some() && directory.active_client(client).is_none()
        };
        if caller.client.as_deref().is_some_and(is_stopped) {
            return Err("its client is inactive or deleted");
        }
        let mut tenants = caller.tenants.clone();
        tenants.retain(|tenant| !directory.is_tenant_disabled(tenant));
        if let Some(own) = caller.own() {
            let is_known =
                |client: &str| self.is_file_client(client) || directory.client(client).is_some();
            if !caller.client.as_deref().is_none_or(is_known) {
                return Err("its client is switched off, or no longer in the file");
            }
            if directory.is_token_revoked(&own.id)
                || own
                    .family
                    .as_ref()
                    .is_some_and(|family| directory.is_token_revoked(family))
            {
                return Err("it was revoked");
            }
            let is_assigned = |tenant: &str| {
                directory
                    .memberships(subject)
                    .any(|assigned| assigned == tenant)
            };
            tenants.retain(|tenant| {
                !own.assigned_tenants
                    .iter()
                    .any(|copied| **copied == **tenant)
                    || is_assigned(tenant)
            });
        }
        if tenants.is_empty() && !caller.tenants.is_empty() {
            return Err("its tenant is inactive or deleted, or the user no longer belongs to it");
        }
        if caller.has_memberships() && caller.account == Account::User {
            tenants.extend(
                directory
                    .memberships(subject)
                    .map(Tenant::from)
                    .filter(|tenant| !caller.tenants.contains(tenant)),
            );
        }
        Ok(tenants)
    }

    pub fn has_directory(&self) -> bool {
        self.has_directory || self.verifier().has_memberships()
    }

    pub fn is_file_client(&self, id: &str) -> bool {
        self.built_in().is_some_and(|own| own.clients.contains(id))
    }
}
