//! Reading and writing records of any kind.

use grantway_policy::Denial;
use jiff::Timestamp;

use super::Record;
use crate::db::{Connection, FromRow, Row, required, sql, to_json};
use crate::error::Result;
use crate::replication::{Change, Edit};
use crate::{Actor, Page, Store};

/// A record that was decoded from the `body` column.
struct Body<T>(T);

impl<T: Record> FromRow for Body<T> {
    fn from_row(row: &Row) -> Result<Self> {
        required(row.json("body")).map(Self)
    }
}

pub(crate) async fn fetch_record<T: Record>(
    connection: &mut Connection,
    id: &str,
) -> Result<Option<T>> {
    let query = sql!(
        "SELECT body FROM directory WHERE kind = ? AND id = ?",
        T::KIND,
        id,
    );
    let row = query.fetch_optional(connection).await?;
    Ok(row.map(|Body(record)| record))
}

pub(super) async fn fetch_records<T: Record>(
    connection: &mut Connection,
    parent: &str,
) -> Result<Vec<T>> {
    let query = sql!(
        "SELECT body FROM directory WHERE kind = ? AND parent = ?",
        T::KIND,
        parent,
    );
    let rows = query.fetch_all(connection).await?;
    Ok(rows.into_iter().map(|Body(record)| record).collect())
}

fn require_not_deleted<T: Record>(record: Option<T>) -> Result<T> {
    match record {
        Some(record) if !record.is_deleted() => Ok(record),
        _ => Err(Denial::not_found().into()),
    }
}

impl Store {
    /// The record with this id. Fails as not found if there is none, or if it is deleted.
    pub async fn record<T: Record>(&self, id: &str) -> Result<T> {
        require_not_deleted(self.find_record(id).await?)
    }

    /// The record with this id, even if it is deleted.
    pub(super) async fn find_record<T: Record>(&self, id: &str) -> Result<Option<T>> {
        let mut connection = self.connection().await?;
        fetch_record(&mut connection, id).await
    }

    /// A page of the records of one kind, newest first. Deleted ones are left out.
    pub async fn records<T: Record>(
        &self,
        parent: Option<&str>,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Page<T>> {
        let mut conditions = vec![sql!("kind = ? AND listed = 1", T::KIND)];
        if let Some(parent) = parent {
            conditions.push(sql!("parent = ?", parent));
        }

        let page = self
            .fetch_page(
                sql!("SELECT n, body FROM directory"),
                conditions,
                before,
                limit,
            )
            .await?;
        Ok(page.map(|Body(record)| record))
    }

    /// Lets `update` change an existing record, in a change of its own. It is given the time.
    pub(super) async fn update_record<T: Record>(
        &self,
        id: &str,
        actor: &Actor,
        update: impl FnOnce(&mut T, Timestamp) -> Result<()>,
    ) -> Result<T> {
        let mut change = self.begin_change().await?;
        let mut record = change.require_record(id).await?;

        update(&mut record, change.now)?;

        change.put_record(&record, actor).await?;
        change.commit().await?;
        Ok(record)
    }
}

impl Change<'_> {
    /// The record with this id, even if it is deleted.
    pub(crate) async fn find_record<T: Record>(&mut self, id: &str) -> Result<Option<T>> {
        fetch_record(self.connection(), id).await
    }

    /// The record with this id. Fails as not found if there is none, or if it is deleted.
    pub(super) async fn require_record<T: Record>(&mut self, id: &str) -> Result<T> {
        require_not_deleted(self.find_record(id).await?)
    }

    /// All records of a kind that has no parent, including deleted ones.
    pub(super) async fn all_records<T: Record>(&mut self) -> Result<Vec<T>> {
        self.child_records("").await
    }

    /// All records of one kind with this parent, including deleted ones.
    pub(super) async fn child_records<T: Record>(&mut self, parent: &str) -> Result<Vec<T>> {
        fetch_records(self.connection(), parent).await
    }

    /// Inserts or replaces a record, audits that and publishes it.
    pub(crate) async fn put_record<T: Record>(&mut self, record: &T, actor: &Actor) -> Result<()> {
        self.audit_record(record.id(), Some(record), actor).await?;

        let body = to_json(record);
        let is_listed = !record.is_deleted();
        let upsert = sql!(
            "INSERT INTO directory (kind, id, parent, listed, body)
             VALUES (?, ?, ?, ?, ?)
             ON CONFLICT (kind, id) DO UPDATE
             SET listed = excluded.listed, body = excluded.body",
            T::KIND,
            record.id(),
            record.parent(),
            i64::from(is_listed),
            body.as_str(),
        );
        upsert.execute(self.connection()).await?;

        self.publish(|| Edit::SetRecord {
            kind: T::KIND.into(),
            id: record.id().into(),
            body: Some(body),
        });
        Ok(())
    }

    /// Removes a record's row altogether, audits that and publishes it.
    pub(crate) async fn remove_record<T: Record>(&mut self, id: &str, actor: &Actor) -> Result<()> {
        self.audit_record::<T>(id, None, actor).await?;

        sql!(
            "DELETE FROM directory WHERE kind = ? AND id = ?",
            T::KIND,
            id
        )
        .execute(self.connection())
        .await?;

        self.publish(|| Edit::SetRecord {
            kind: T::KIND.into(),
            id: id.into(),
            body: None,
        });
        Ok(())
    }
}
