//! Local accounts, and the status of users from any issuer.

use grantway_policy::{Code, Denial, Grantee};

use super::deletion::DeletedAccount;
use super::{Client, ID_TAKEN, Status, User};
use crate::error::{Error, Result};
use crate::events::Side;
use crate::ids::{check_id, check_name};
use crate::names::{Names, OwnerKind};
use crate::{Actor, Store};

impl Store {
    /// Creates a local account if `is_new`, and otherwise changes the password of an existing one.
    ///
    /// This ends the user's sessions, and all that they have authorized.
    pub async fn set_password(
        &self,
        id: &str,
        password_hash: String,
        is_new: bool,
        actor: &Actor,
    ) -> Result<()> {
        check_id("name", id)?;
        let mut change = self.begin_change().await?;
        let existing: Option<User> = change.find_record(id).await?;

        let status = if is_new {
            if existing.is_some() || change.find_record::<Client>(id).await?.is_some() {
                return Err(Error::conflict(ID_TAKEN));
            }
            Names::load(change.connection())
                .await?
                .check_not_prefixed(id)?;

            // The name may have been that of a provider's user, whose address must not reset it.
            change.delete_contact(id).await?;
            Status::Active
        } else {
            let account = existing
                .filter(|user| user.password_hash.is_some())
                .ok_or_else(|| Denial::new(Code::NotFound, "there is no such local account"))?;
            account.status
        };

        let user = User {
            id: id.into(),
            password_hash: Some(password_hash),
            password_set_at: Some(change.now),
            status,
        };
        change.put_record(&user, actor).await?;
        change.delete_tickets_of(id).await?;
        change.commit().await
    }

    /// Sets a user's status. It may be another issuer's user, whom the directory does not know yet.
    ///
    /// Deactivating or deleting a user ends their sessions and refresh tokens, and suspends their
    /// consents. Deleting also revokes those, and returns how many.
    pub async fn set_user_status(&self, id: &str, status: Status, actor: &Actor) -> Result<u64> {
        check_name("name", id)?;
        let mut change = self.begin_change().await?;

        let mut user = change.find_record(id).await?.unwrap_or_else(|| User {
            id: id.into(),
            password_hash: None,
            password_set_at: None,
            status: Status::Active,
        });
        let account = DeletedAccount {
            as_owner: Some((OwnerKind::User, id)),
            as_grantees: vec![Grantee::User(id.into())],
        };
        if user.status == Status::Deleted {
            change.commit_without_waiting().await?;
            return self.finish_deletion(account, actor).await;
        }

        user.status = status;
        if status == Status::Deleted {
            user.password_hash = None;
        }
        change.put_record(&user, actor).await?;

        if status != Status::Active {
            change.delete_tickets_of(id).await?;
        }
        if status == Status::Deleted {
            change.delete_contact(id).await?;
        } else {
            let sides = vec![
                Side::Owner(id.into()),
                Side::Grantee(Grantee::User(id.into())),
            ];
            change.announce_status_change(sides).await?;
        }
        change.commit().await?;

        if status != Status::Deleted {
            self.finish_status_changes().await?;
            return Ok(0);
        }
        self.end_sharing(account, actor).await
    }
}
