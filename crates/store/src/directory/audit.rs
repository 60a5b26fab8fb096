//! The audit log of changes to the directory and to stored roles.

use jiff::Timestamp;
use serde::Serialize;
use serde_json::Value;

use super::Record;
use crate::db::{FromRow, Row, required, sql, to_json};
use crate::error::Result;
use crate::replication::Change;
use crate::{Actor, Page, Store};

/// One change to one record.
///
/// `subject` and `client` say who made it. Neither is set for a change that came from the command
/// line, the rules file or a schedule.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct AuditEntry {
    pub at: Timestamp,
    pub subject: Option<String>,
    pub client: Option<String>,
    pub kind: String,
    pub id: String,
    /// `None` if the record was created.
    pub before: Option<Value>,
    /// `None` if the record was removed.
    pub after: Option<Value>,
}

impl FromRow for AuditEntry {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            at: required(row.time("at"))?,
            subject: row.text("subject")?,
            client: row.text("client")?,
            kind: row.get("kind")?,
            id: row.get("id")?,
            before: row.json("old")?,
            after: row.json("new")?,
        })
    }
}

impl Store {
    /// A page of the audit log, newest first.
    pub async fn audit_log(&self, before: Option<i64>, limit: u32) -> Result<Page<AuditEntry>> {
        self.fetch_page(sql!("SELECT * FROM audit_log"), Vec::new(), before, limit)
            .await
    }
}

impl Change<'_> {
    /// Audits a change to a record. Call it before the record is written.
    pub(super) async fn audit_record<T: Record>(
        &mut self,
        id: &str,
        updated: Option<&T>,
        actor: &Actor,
    ) -> Result<()> {
        if !T::IS_AUDITED {
            return Ok(());
        }

        let previous: Option<T> = self.find_record(id).await?;
        let before = previous.map(|record| record.shown());
        let after = updated.map(T::shown);
        self.audit(T::KIND, id, before, after, actor).await
    }

    /// Writes an entry to the audit log, unless nothing has changed.
    pub(crate) async fn audit(
        &mut self,
        kind: &str,
        id: &str,
        before: Option<Value>,
        after: Option<Value>,
        actor: &Actor,
    ) -> Result<()> {
        if before == after {
            return Ok(());
        }

        let insert = sql!(
            "INSERT INTO audit_log (at, subject, client, kind, id, old, new)
             VALUES (?, ?, ?, ?, ?, ?, ?)",
            self.now,
            actor.subject.as_deref(),
            actor.client.as_deref(),
            kind,
            id,
            before.as_ref().map(to_json),
            after.as_ref().map(to_json),
        );
        insert.execute(self.connection()).await?;
        Ok(())
    }
}
