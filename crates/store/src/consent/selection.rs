//! Counting and revoking all the active consents that have something in common.

use grantway_policy::Grantee;

use super::Consent;
use super::ending::{EndReason, Ending};
use crate::db::{Connection, Sql, sql};
use crate::error::Result;
use crate::job::{Job, ROWS_PER_TURN};
use crate::names::{Namespace, names_data_type};
use crate::{Actor, Store};

/// The active consents that meet all that is given. The default selects every one.
#[derive(Debug, Clone, Default)]
pub struct Selection {
    pub owner: Option<String>,
    pub grantee: Option<Grantee>,
    /// A data type that the consent covers, perhaps among others.
    pub data: Option<String>,
    /// The owner or the grantee is one of this issuer's.
    pub namespace: Option<Namespace>,
}

impl Selection {
    fn condition(&self) -> Sql {
        // `|| ''` hides a column from the planner, which then takes the index that orders by `n`.
        let mut conditions = vec![sql!("status || '' = 'active'")];

        if let Some(owner) = &self.owner {
            conditions.push(sql!("owner = ?", owner.as_str()));
        }
        if let Some(grantee) = &self.grantee {
            conditions.push(sql!("grantee = ?", grantee.to_string()));
        }
        if let Some(data) = &self.data {
            conditions.push(names_data_type(data));
        }
        if let Some(namespace) = &self.namespace {
            conditions.push(namespace.holds_a_party());
        }
        Sql::all_of(conditions)
    }

    /// `now` is in milliseconds since 1970.
    pub(crate) async fn count(&self, connection: &mut Connection, now: i64) -> Result<u64> {
        let query = sql!(
            "SELECT count(*) FROM consents WHERE ? AND (expires_at IS NULL OR expires_at > ?)",
            self.condition(),
            now,
        );
        Ok(query.fetch_number(connection).await? as u64)
    }
}

impl Store {
    pub async fn count_selected(&self, selection: &Selection) -> Result<u64> {
        let mut connection = self.connection().await?;
        let now = self.now().as_millisecond();
        selection.count(&mut connection, now).await
    }

    /// Revokes them a few at a time, and returns how many once no node allows anything under them.
    pub async fn revoke_selected(&self, selection: &Selection, actor: &Actor) -> Result<u64> {
        let mut job = Job::new(self);
        let revoked = job.revoke_selected(selection, actor).await?;

        self.wait_for_all_nodes().await?;
        Ok(revoked)
    }
}

impl Job<'_> {
    /// This does not wait for the nodes.
    pub(crate) async fn revoke_selected(
        &mut self,
        selection: &Selection,
        actor: &Actor,
    ) -> Result<u64> {
        let mut revoked = 0;
        let mut last_row = 0;
        loop {
            // The search may pass over many rows, so it holds no lock.
            let search = sql!(
                "SELECT n FROM consents WHERE n > ? AND ? ORDER BY n LIMIT ?",
                last_row,
                selection.condition(),
                ROWS_PER_TURN,
            );
            let rows: Vec<i64> = search.fetch_all(&mut *self.connection().await?).await?;
            let Some(&last) = rows.last() else {
                return Ok(revoked);
            };

            revoked += self.revoke_rows(rows, actor).await?;
            last_row = last;
        }
    }

    async fn revoke_rows(&mut self, rows: Vec<i64>, actor: &Actor) -> Result<u64> {
        let mut change = self.begin_change().await?;
        let query = sql!("SELECT * FROM consents WHERE n IN ?", Sql::list(rows));
        let consents: Vec<Consent> = query.fetch_all(change.connection()).await?;

        let mut revoked = 0;
        let mut endings = Vec::new();
        for consent in consents.into_iter().filter(Consent::is_active) {
            revoked += u64::from(!consent.terms.has_expired(change.now));
            endings.push(Ending::new(consent, EndReason::Revoked, change.now));
        }

        change.end_consents(&endings, actor).await?;
        change.commit_without_waiting().await?;
        Ok(revoked)
    }
}
