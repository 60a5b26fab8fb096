//! Logs what happens to consents and requests, in the transaction that makes it happen.

use super::Event;
use crate::db::{sql, to_json};
use crate::error::Result;
use crate::replication::Change;
use crate::{Actor, Terms};

impl Change<'_> {
    pub(crate) async fn log_event(
        &mut self,
        event: Event,
        terms: &Terms,
        consent_id: Option<&str>,
        actor: &Actor,
    ) -> Result<()> {
        // An expiry is logged with the time at which it happened, not at which it was noticed.
        let at = match terms.expires_at {
            Some(expires_at) if event == Event::Expired => expires_at,
            _ => self.now,
        };

        let insert = sql!(
            "INSERT INTO access_log (owner, at, event, subject, client, grantee, consent, access)
             VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            terms.owner.as_str(),
            at,
            event.as_str(),
            actor.subject.as_deref(),
            actor.client.as_deref(),
            terms.grantee.to_string(),
            consent_id,
            to_json(&terms.access),
        );
        insert.execute(self.connection()).await?;
        Ok(())
    }

    /// Logs a grant for each active consent whose row number is above `last_row_before_import`.
    pub(crate) async fn log_imported_grants(&mut self, last_row_before_import: i64) -> Result<()> {
        // `status || ''` hides the column from the planner. It then scans the range of `n`, and not
        // the partial index of all active consents.
        let insert = sql!(
            "INSERT INTO access_log (owner, at, event, grantee, consent, access)
             SELECT owner, ?, 'consent_granted', grantee, id, access
             FROM consents
             WHERE n > ? AND status || '' = 'active'",
            self.now,
            last_row_before_import,
        );
        insert.execute_without_timeout(self.connection()).await?;
        Ok(())
    }
}
