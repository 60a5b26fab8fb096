//! Reading and writing records of any kind, and the audit log of it.

use grantway_policy::Denial;
use jiff::Timestamp;
use serde::Serialize;
use serde_json::Value;
use sqlx::Row;
use sqlx::any::AnyRow;

use super::Record;
use crate::change::Change;
use crate::error::{Error, Result};
use crate::row::{Columns, json, required};
use crate::sql::{FromRow, Sql, sql};
use crate::view::Edit;
use crate::{Actor, Page, Store};

#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct AuditEntry {
    pub at: Timestamp,
    /// Neither is set for the command line, the file, or the schedule.
    pub subject: Option<String>,
    pub client: Option<String>,
    pub kind: String,
    pub id: String,
    pub before: Option<Value>,
    pub after: Option<Value>,
}

struct Body<T>(T);

impl<T: Record> FromRow for Body<T> {
    fn from_row(row: &AnyRow) -> Result<Self> {
        required(Columns(row).json("body")).map(Self)
    }
}

fn by_id<T: Record>(id: &str) -> Sql {
    sql!(
        "SELECT body FROM directory WHERE kind = ? AND id = ?",
        T::KIND,
        id
    )
}

fn existing<T: Record>(found: Option<T>) -> Result<T> {
    Ok(found
        .filter(|record| !record.is_deleted())
        .ok_or_else(Denial::not_found)?)
}

impl Store {
    /// A deleted one is not found.
    pub async fn record<T: Record>(&self, id: &str) -> Result<T> {
        existing(
            by_id::<T>(id)
                .first(&mut *self.0.database.connection().await?)
                .await?
                .map(|Body(record)| record),
        )
    }

    /// Newest first, without the deleted.
    pub async fn records<T: Record>(
        &self,
        parent: Option<&str>,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Page<T>> {
        let conditions = [
            Some(sql!("kind = ? AND listed = 1", T::KIND)),
            parent.map(|parent| sql!("parent = ?", parent)),
        ];
        let page = self.page(
            "SELECT n, body FROM directory",
            conditions.into_iter().flatten().collect(),
            before,
            limit,
        );
        Ok(page.await?.map(|Body(record)| record))
    }

    /// Newest first.
    pub async fn audit_log(&self, before: Option<i64>, limit: u32) -> Result<Page<AuditEntry>> {
        self.page("SELECT * FROM audit_log", Vec::new(), before, limit)
            .await
    }

    /// Changes one existing record.
    pub(super) async fn amend<T: Record>(
        &self,
        id: &str,
        actor: &Actor,
        amend: impl FnOnce(&mut T, Timestamp) -> Result<()>,
    ) -> Result<T> {
        let mut change = self.change().await?;
        let mut record = change.existing(id).await?;
        amend(&mut record, change.now)?;
        change.put(&record, actor).await?;
        change.commit().await.map(|()| record)
    }
}

impl Change<'_> {
    /// A deleted one too.
    pub(crate) async fn get<T: Record>(&mut self, id: &str) -> Result<Option<T>> {
        Ok(by_id::<T>(id)
            .first(self.connection())
            .await?
            .map(|Body(record)| record))
    }

    pub(super) async fn existing<T: Record>(&mut self, id: &str) -> Result<T> {
        existing(self.get(id).await?)
    }

    /// The deleted too.
    pub(super) async fn all<T: Record>(&mut self, parent: &str) -> Result<Vec<T>> {
        let rows = sql!(
            "SELECT body FROM directory WHERE kind = ? AND parent = ?",
            T::KIND,
            parent
        )
        .all(self.connection())
        .await?;
        Ok(rows.into_iter().map(|Body(record)| record).collect())
    }

    pub(crate) async fn put<T: Record>(&mut self, record: &T, actor: &Actor) -> Result<()> {
        self.audit(record.id(), Some(record), actor).await?;
        let put = "INSERT INTO directory (kind, id, parent, listed, body) VALUES (?, ?, ?, ?, ?)
                   ON CONFLICT (kind, id) DO UPDATE SET listed = excluded.listed, body = excluded.body";
        sql!(
            put,
            T::KIND,
            record.id(),
            record.parent(),
            i64::from(!record.is_deleted()),
            json(record)
        )
        .run(self.connection())
        .await?;
        self.edit(|| Edit::Record {
            kind: T::KIND.into(),
            id: record.id().into(),
            body: Some(json(record)),
        });
        Ok(())
    }

    pub(crate) async fn remove<T: Record>(&mut self, id: &str, actor: &Actor) -> Result<()> {
        self.audit::<T>(id, None, actor).await?;
        sql!(
            "DELETE FROM directory WHERE kind = ? AND id = ?",
            T::KIND,
            id
        )
        .run(self.connection())
        .await?;
        self.edit(|| Edit::Record {
            kind: T::KIND.into(),
            id: id.into(),
            body: None,
        });
        Ok(())
    }

    async fn audit<T: Record>(&mut self, id: &str, after: Option<&T>, actor: &Actor) -> Result<()> {
        if !T::IS_AUDITED {
            return Ok(());
        }
        let before = self.get::<T>(id).await?.map(|record| record.shown());
        self.note_change(T::KIND, id, before, after.map(T::shown), actor)
            .await
    }

    pub(crate) async fn note_change(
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
        let (subject, client, at) = (
            actor.subject.as_deref(),
            actor.client.as_deref(),
            self.now.as_millisecond(),
        );
        let [before, after] = [before, after].map(|state| state.as_ref().map(json));
        let entry = "INSERT INTO audit_log (at, subject, client, kind, id, old, new) VALUES (?, ?, ?, ?, ?, ?, ?)";
        sql!(entry, at, subject, client, kind, id, before, after)
            .run(self.connection())
            .await
            .map(drop)
    }
}

impl FromRow for AuditEntry {
    fn from_row(row: &AnyRow) -> std::result::Result<Self, Error> {
        let columns = Columns(row);
        Ok(Self {
            at: required(columns.time("at"))?,
            subject: columns.text("subject")?,
            client: columns.text("client")?,
            kind: row.try_get("kind")?,
            id: row.try_get("id")?,
            before: columns.json("old")?,
            after: columns.json("new")?,
        })
    }
}
