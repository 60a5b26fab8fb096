//! Tenants' clients and their secrets.

use grantway_policy::{Denial, Grantee};
use uuid::Uuid;

use super::deletion::DeletedAccount;
use super::{Client, Status, Tenant};
use crate::error::Result;
use crate::events::Side;
use crate::names::OwnerKind;
use crate::secret::{new_credential, sha256};
use crate::{Actor, Store};

impl Client {
    /// A client is the subject of its own tokens, so it can be an owner too.
    pub(super) fn sides(&self) -> [Side; 2] {
        [
            Side::Owner(self.id.clone()),
            Side::Grantee(Grantee::Client(self.id.clone())),
        ]
    }
}

impl Store {
    /// Adds a client to a tenant, and returns it with its secret.
    ///
    /// If the tenant has ever had a client, this fails unless `may_add_more` is `Ok`.
    pub async fn add_client(
        &self,
        tenant_id: &str,
        (roles, scopes): (Vec<String>, Vec<String>),
        may_add_more: Result<(), Denial>,
        actor: &Actor,
    ) -> Result<(Client, String)> {
        let mut change = self.begin_change().await?;
        change.require_record::<Tenant>(tenant_id).await?;

        let previous_clients: Vec<Client> = change.child_records(tenant_id).await?;
        if !previous_clients.is_empty() {
            may_add_more?;
        }

        let secret = new_credential()?;
        let client = Client {
            id: Uuid::new_v4().to_string(),
            tenant: tenant_id.into(),
            secret_hash: sha256(&secret),
            secret_made_at: change.now,
            roles,
            scopes,
            status: Status::Active,
        };

        change.put_record(&client, actor).await?;
        change.commit().await?;
        Ok((client, secret))
    }

    /// Gives a client a new secret, and returns both.
    ///
    /// The previous secret stops working at once. Tokens that were issued for it stay valid.
    pub async fn renew_secret(&self, id: &str, actor: &Actor) -> Result<(Client, String)> {
        let secret = new_credential()?;
        let set_secret = |client: &mut Client, now| {
            client.secret_hash = sha256(&secret);
            client.secret_made_at = now;
            Ok(())
        };

        let client = self.update_record(id, actor, set_secret).await?;
        Ok((client, secret))
    }

    pub async fn set_client_status(
        &self,
        id: &str,
        status: Status,
        actor: &Actor,
    ) -> Result<Client> {
        let mut change = self.begin_change().await?;
        let mut client: Client = change.require_record(id).await?;

        client.status = status;
        change.put_record(&client, actor).await?;
        if status != Status::Deleted {
            change.announce_status_change(client.sides().into()).await?;
        }
        change.commit().await?;

        self.finish_status_changes().await?;
        Ok(client)
    }

    /// Deletes a client, and returns how many consents that has revoked.
    pub async fn delete_client(&self, id: &str, actor: &Actor) -> Result<u64> {
        let account = DeletedAccount {
            as_owner: Some((OwnerKind::User, id)),
            as_grantees: vec![Grantee::Client(id.into())],
        };

        let client: Option<Client> = self.find_record(id).await?;
        if client.is_some_and(|client| client.status == Status::Deleted) {
            return self.finish_deletion(account, actor).await;
        }

        self.set_client_status(id, Status::Deleted, actor).await?;
        self.end_sharing(account, actor).await
    }
}
