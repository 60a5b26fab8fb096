//! Adding, deactivating and deleting tenants.

use grantway_policy::{Denial, Grantee};

use super::deletion::DeletedAccount;
use super::{Client, ID_TAKEN, Status, Tenant};
use crate::error::{Error, Result};
use crate::events::Side;
use crate::ids::{check_id, check_name, new_id};
use crate::names::{Names, OwnerKind};
use crate::{Actor, Store};

/// A tenant to add.
#[derive(Debug, Clone)]
pub struct NewTenant {
    /// If `None`, an id is generated.
    pub id: Option<String>,
    pub name: String,
    pub kind: Option<String>,
    pub membership: Option<String>,
}

impl Store {
    pub async fn add_tenant(&self, new: NewTenant, actor: &Actor) -> Result<Tenant> {
        let tenant = Tenant {
            id: new.id.unwrap_or_else(new_id),
            name: new.name,
            kind: new.kind,
            membership: new.membership,
            status: Status::Active,
        };
        check_tenant(&tenant)?;

        let mut change = self.begin_change().await?;
        if change.find_record::<Tenant>(&tenant.id).await?.is_some() {
            return Err(Error::conflict(ID_TAKEN));
        }
        Names::load(change.connection())
            .await?
            .check_not_prefixed(&tenant.id)?;

        change.put_record(&tenant, actor).await?;
        change.commit().await?;
        Ok(tenant)
    }

    /// Activates or deactivates a tenant.
    pub async fn set_tenant_status(
        &self,
        id: &str,
        status: Status,
        actor: &Actor,
    ) -> Result<Tenant> {
        let mut change = self.begin_change().await?;
        let mut tenant: Tenant = change.require_record(id).await?;

        tenant.status = status;
        change.put_record(&tenant, actor).await?;

        let clients: Vec<Client> = change.child_records(id).await?;
        let mut sides = vec![Side::Owner(id.into())];
        sides.extend(clients.iter().flat_map(Client::sides));
        change.announce_status_change(sides).await?;
        change.commit().await?;

        self.finish_status_changes().await?;
        Ok(tenant)
    }

    /// Deletes a tenant and its clients, and returns how many consents that has revoked.
    pub async fn delete_tenant(&self, id: &str, actor: &Actor) -> Result<u64> {
        let mut change = self.begin_change().await?;

        let mut tenant: Tenant = change
            .find_record(id)
            .await?
            .ok_or_else(Denial::not_found)?;
        let clients: Vec<Client> = change.child_records(id).await?;
        let account = DeletedAccount {
            as_owner: Some((OwnerKind::Tenant, id)),
            as_grantees: clients
                .iter()
                .map(|client| Grantee::Client(client.id.clone()))
                .collect(),
        };
        if tenant.status == Status::Deleted {
            change.commit_without_waiting().await?;
            return self.finish_deletion(account, actor).await;
        }

        tenant.status = Status::Deleted;
        change.put_record(&tenant, actor).await?;
        for mut client in clients {
            client.status = Status::Deleted;
            client.secret_hash.clear();
            change.put_record(&client, actor).await?;
        }
        change.commit().await?;

        self.end_sharing(account, actor).await
    }
}

fn check_tenant(tenant: &Tenant) -> Result<(), Denial> {
    check_id("id", &tenant.id)?;
    check_name("name", &tenant.name)?;

    if let Some(kind) = &tenant.kind {
        check_name("kind", kind)?;
    }
    if let Some(membership) = &tenant.membership {
        check_name("membership", membership)?;
    }
    Ok(())
}
