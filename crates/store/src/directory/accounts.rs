//! Tenants, their clients, and users.

use grantway_policy::{Code, Denial};

use super::{Client, Status, Tenant, User};
use crate::error::{Error, Result};
use crate::model::new_id;
use crate::secret::{new_secret, sha256};
use crate::sql::sql;
use crate::{Actor, Store, check_name};

const TAKEN: &str = "this id is taken, or once was";

#[derive(Debug, Clone)]
pub struct NewTenant {
    /// A random one, if none is given.
    pub id: Option<String>,
    pub name: String,
    pub kind: Option<String>,
    pub membership: Option<String>,
}

/// An id that is given out here must be safe as one segment of a path.
pub fn check_id(field: &str, id: &str) -> std::result::Result<(), Denial> {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-_.:@+|".contains(c);
    match id.len() <= 128
        && id.starts_with(|c: char| c.is_ascii_alphanumeric())
        && id.chars().all(is_allowed)
    {
        true => Ok(()),
        false => Err(Denial::invalid(
            field,
            "must be up to 128 letters, digits and `-_.:@+|`, and start with a letter or digit",
        )),
    }
}

impl Store {
    pub async fn add_tenant(
        &self,
        NewTenant {
            id,
            name,
            kind,
            membership,
        }: NewTenant,
        actor: &Actor,
    ) -> Result<Tenant> {
        let tenant = Tenant {
            id: id.unwrap_or_else(new_id),
            name,
            kind,
            membership,
            status: Status::Active,
        };
        check_id("id", &tenant.id)?;
        for (field, text) in [
            ("name", Some(&tenant.name)),
            ("kind", tenant.kind.as_ref()),
            ("membership", tenant.membership.as_ref()),
        ] {
            text.iter().try_for_each(|text| check_name(field, text))?;
        }
        let mut change = self.change().await?;
        if change.get::<Tenant>(&tenant.id).await?.is_some() {
            return Err(Error::conflict(TAKEN));
        }
        change.put(&tenant, actor).await?;
        change.commit().await.map(|()| tenant)
    }

    /// Deleting a tenant deletes its clients.
    pub async fn set_tenant_status(
        &self,
        id: &str,
        status: Status,
        actor: &Actor,
    ) -> Result<Tenant> {
        let mut change = self.change().await?;
        let tenant = Tenant {
            status,
            ..change.existing(id).await?
        };
        change.put(&tenant, actor).await?;
        for client in change
            .all::<Client>(id)
            .await?
            .into_iter()
            .filter(|_| status == Status::Deleted)
        {
            change
                .put(
                    &Client {
                        status,
                        secret_hash: String::new(),
                        ..client
                    },
                    actor,
                )
                .await?;
        }
        change.commit().await.map(|()| tenant)
    }

    /// Gives the client and its secret. `may_add_more` is asked if the tenant has ever had a client.
    pub async fn add_client(
        &self,
        tenant: &str,
        (roles, scopes): (Vec<String>, Vec<String>),
        may_add_more: std::result::Result<(), Denial>,
        actor: &Actor,
    ) -> Result<(Client, String)> {
        let (mut change, secret) = (self.change().await?, new_secret()?);
        change.existing::<Tenant>(tenant).await?;
        if !change.all::<Client>(tenant).await?.is_empty() {
            may_add_more?;
        }
        let id = uuid::Uuid::new_v4().to_string();
        let client = Client {
            id,
            tenant: tenant.into(),
            secret_hash: sha256(&secret),
            secret_made_at: change.now,
            roles,
            scopes,
            status: Status::Active,
        };
        change.put(&client, actor).await?;
        change.commit().await.map(|()| (client, secret))
    }

    /// The old secret stops working at once. Tokens that were got with it live on.
    pub async fn renew_secret(&self, id: &str, actor: &Actor) -> Result<(Client, String)> {
        let secret = new_secret()?;
        let renew = |client: &mut Client, now| {
            (client.secret_hash, client.secret_made_at) = (sha256(&secret), now);
            Ok(())
        };
        self.amend(id, actor, renew)
            .await
            .map(|client| (client, secret))
    }

    pub async fn set_client_status(
        &self,
        id: &str,
        status: Status,
        actor: &Actor,
    ) -> Result<Client> {
        let set = |client: &mut Client, _| {
            client.status = status;
            Ok(())
        };
        self.amend(id, actor, set).await
    }

    /// Makes a local account if `is_new`, and else changes one's password, which ends its sessions and refresh tokens.
    pub async fn set_password(
        &self,
        id: &str,
        password_hash: String,
        is_new: bool,
        actor: &Actor,
    ) -> Result<()> {
        check_id("name", id)?;
        let mut change = self.change().await?;
        let status = match change.get::<User>(id).await? {
            None if is_new && change.get::<Client>(id).await?.is_none() => Status::Active,
            _ if is_new => return Err(Error::conflict(TAKEN)),
            Some(user) if user.password_hash.is_some() => user.status,
            _ => return Err(Denial::new(Code::NotFound, "there is no such local account").into()),
        };
        let user = User {
            id: id.into(),
            password_hash: Some(password_hash),
            password_set_at: Some(change.now),
            status,
        };
        change.put(&user, actor).await?;
        sql!("DELETE FROM tickets WHERE subject = ?", id)
            .run(change.connection())
            .await?;
        change.commit().await
    }

    /// Also for another issuer's user, whom the directory need not know yet.
    pub async fn set_user_status(&self, id: &str, status: Status, actor: &Actor) -> Result<()> {
        check_name("name", id)?;
        let mut change = self.change().await?;
        let unknown = || User {
            id: id.into(),
            password_hash: None,
            password_set_at: None,
            status: Status::Active,
        };
        let user = Some(change.get(id).await?.unwrap_or_else(unknown))
            .filter(|user| user.status != Status::Deleted);
        let user = user.ok_or_else(Denial::not_found)?;
        let password_hash = user.password_hash.filter(|_| status != Status::Deleted);
        change
            .put(
                &User {
                    status,
                    password_hash,
                    ..user
                },
                actor,
            )
            .await?;
        if status != Status::Active {
            sql!("DELETE FROM tickets WHERE subject = ?", id)
                .run(change.connection())
                .await?;
        }
        change.commit().await
    }
}
