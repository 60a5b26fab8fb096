//! An owner ends all of a grantee's access, and may block it from asking again.

use grantway_policy::{Code, Denial, Grantee};

use super::{Consent, RequestStatus};
use crate::db::{Sql, parse_grantee, sql};
use crate::error::Result;
use crate::replication::Change;
use crate::{Actor, Event, People, Store};

fn block_between(owner: &str, grantee: &Grantee) -> Sql {
    sql!(
        "SELECT at FROM blocks WHERE owner = ? AND grantee = ?",
        owner,
        grantee.to_string(),
    )
}

impl Store {
    /// Revokes the grantee's consent, and what the owner's people have authorized it to do.
    ///
    /// With `block`, its pending request is declined too, and it cannot ask again. Returns the
    /// consent, once no node allows anything under it or under those authorizations.
    pub async fn stop_sharing(
        &self,
        owner: &str,
        people: &People,
        grantee: &Grantee,
        block: bool,
        actor: &Actor,
    ) -> Result<Option<Consent>> {
        let mut change = self.begin_change().await?;
        let revoked = change.revoke_between(owner, grantee, actor).await?;

        if let Grantee::Client(client) = grantee {
            let are_its = sql!(
                "client = ? AND ?",
                client.as_str(),
                people.have_authorized(change.connection())
            );
            change.end_authorizations(are_its).await?;
        }
        if block {
            change.block(owner, grantee, actor).await?;
        }

        change.commit().await?;
        Ok(revoked)
    }

    pub async fn unblock(&self, owner: &str, grantee: &Grantee) -> Result<()> {
        let delete = sql!(
            "DELETE FROM blocks WHERE owner = ? AND grantee = ?",
            owner,
            grantee.to_string(),
        );
        delete.execute(&mut *self.connection().await?).await?;
        Ok(())
    }

    pub async fn is_blocked(&self, owner: &str, grantee: &Grantee) -> Result<bool> {
        let mut connection = self.connection().await?;
        block_between(owner, grantee)
            .has_rows(&mut connection)
            .await
    }

    pub async fn is_blocked_by_any(&self, owners: &[String], grantee: &Grantee) -> Result<bool> {
        let mut connection = self.connection().await?;
        let query = sql!(
            "SELECT at FROM blocks WHERE owner IN ? AND grantee = ?",
            Sql::long_list(owners, &connection),
            grantee.to_string(),
        );
        query.has_rows(&mut connection).await
    }

    /// The grantees that the owner has blocked, the latest first.
    pub async fn blocked_grantees(&self, owner: &str) -> Result<Vec<Grantee>> {
        let query = sql!(
            "SELECT grantee FROM blocks WHERE owner = ? ORDER BY at DESC",
            owner
        );

        let rows: Vec<String> = query.fetch_all(&mut *self.connection().await?).await?;
        Ok(rows.iter().filter_map(|text| parse_grantee(text)).collect())
    }
}

impl Change<'_> {
    async fn block(&mut self, owner: &str, grantee: &Grantee, actor: &Actor) -> Result<()> {
        let insert = sql!(
            "INSERT INTO blocks (owner, grantee, at) VALUES (?, ?, ?)
             ON CONFLICT (owner, grantee) DO NOTHING",
            owner,
            grantee.to_string(),
            self.now,
        );
        insert.execute(self.connection()).await?;

        if let Some(request) = self.pending_request(owner, grantee).await? {
            self.log_event(Event::Declined, &request.terms, None, actor)
                .await?;
            self.close_request(request, RequestStatus::Declined, None)
                .await?;
        }
        Ok(())
    }

    pub(crate) async fn refuse_if_blocked(&mut self, owner: &str, grantee: &Grantee) -> Result<()> {
        if block_between(owner, grantee)
            .has_rows(self.connection())
            .await?
        {
            let detail = format!("this owner takes no requests from this {}", grantee.kind());
            return Err(Denial::new(Code::Forbidden, detail).into());
        }
        Ok(())
    }
}
