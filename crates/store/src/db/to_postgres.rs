//! Moving a whole database from SQLite to PostgreSQL.
//!
//! Tables and columns are read from the schema, so none that a later migration adds can be missed.

use futures_util::TryStreamExt;
use serde_json::{Map, Value};

use super::connection::Deadline;
use super::{Connection, sql};
use crate::directory::Record;
use crate::error::{Error, Result};
use crate::hash::Hash128;
use crate::names::Names;
use crate::{Location, Store};

const BATCH_BYTES: usize = 1 << 20;

/// Leaves out the tables that only coordinate running processes or hold their unfinished work, and
/// `log_by_owner`, which stands in for an index.
const TABLES_TO_COPY: &str = "
    SELECT name
    FROM sqlite_schema
    WHERE type = 'table'
      AND name NOT GLOB 'sqlite_*'
      AND name NOT IN ('_sqlx_migrations', 'state', 'changes', 'followers', 'log_by_owner')
      AND name NOT IN ('imports', 'import_batches', 'erasures', 'status_changes')
    ORDER BY name";

/// Makes the old file unusable. A server that was started on it would keep allowing what has since
/// been revoked in the new database.
const RETIRE_SOURCE: &str = "
    CREATE TRIGGER moved_no_changes BEFORE UPDATE ON state
    BEGIN SELECT RAISE(ABORT, 'it has moved to PostgreSQL'); END;

    CREATE TRIGGER moved_no_nodes BEFORE INSERT ON followers
    BEGIN SELECT RAISE(ABORT, 'it has moved to PostgreSQL'); END";

/// Why a database was not moved.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum MoveError {
    #[error("this moves from an SQLite file to PostgreSQL only")]
    UnsupportedDirection,

    #[error(
        "a server is using this database, and what it changed next would be left behind: \
         stop it first"
    )]
    SourceInUse,

    #[error("the PostgreSQL database is not empty: it has rows in `{table}`")]
    TargetNotEmpty { table: String },

    #[error("the copy of `{table}` differs from its original, so nothing was kept")]
    CopyDiffers { table: String },
}

impl Store {
    /// Copies everything into an empty PostgreSQL database and verifies it, in one transaction.
    ///
    /// `on_copied` is called with each table's name and number of rows.
    pub async fn move_to_postgres(
        &self,
        target: &Location,
        on_copied: impl FnMut(&str, u64),
    ) -> Result<()> {
        if !self.is_sqlite() || !matches!(target, Location::Postgres(_)) {
            return Err(MoveError::UnsupportedDirection.into());
        }

        self.finish_jobs().await?;

        // This unregisters the nodes that have died, so any that remain are running.
        self.wait_for_all_nodes().await?;
        let mut source_change = self.begin_change().await?;
        let source = source_change.connection();
        if sql!("SELECT seq FROM followers").has_rows(source).await? {
            return Err(MoveError::SourceInUse.into());
        }

        let target = Self::open(target).await?;
        let mut target_change = target.begin_change().await?;
        copy_database(source, target_change.connection(), on_copied).await?;
        target_change.publish_reload();
        target_change.commit().await?;
        target.close().await;

        source.run_script(RETIRE_SOURCE).await?;
        source_change.commit_without_waiting().await
    }
}

async fn copy_database(
    source: &mut Connection,
    target: &mut Connection,
    mut on_copied: impl FnMut(&str, u64),
) -> Result<()> {
    let tables: Vec<String> = sql!(TABLES_TO_COPY).fetch_all(source).await?;

    // The transaction is idle whenever SQLite is being read, and that may take long.
    target
        .run_script("SET LOCAL idle_in_transaction_session_timeout = 0")
        .await?;

    // A server that has merely started on the target has left the names of its file, and its outboxes.
    sql!("DELETE FROM directory WHERE kind = ?", Names::KIND)
        .execute(target)
        .await?;
    sql!("DELETE FROM outboxes").execute(target).await?;

    for table in &tables {
        require_empty(table, target).await?;
    }

    for table in tables {
        let original = copy_table(&table, source, target).await?;
        let copy = checksum_of_copy(&table, target).await?;
        if copy != original {
            return Err(MoveError::CopyDiffers { table }.into());
        }
        on_copied(&table, original.rows);
    }

    copy_counters(source, target).await
}

async fn require_empty(table: &str, target: &mut Connection) -> Result<()> {
    let select = format!("SELECT 'found' FROM {} LIMIT 1", quote_identifier(table));
    let rows = target.fetch(select, Vec::new(), Deadline::Usual).await?;

    if !rows.is_empty() {
        let table = table.into();
        return Err(MoveError::TargetNotEmpty { table }.into());
    }
    Ok(())
}

/// Copies the rows as JSON objects, which both databases can convert whatever the columns are.
async fn copy_table(
    table: &str,
    source: &mut Connection,
    target: &mut Connection,
) -> Result<Checksum> {
    let select = select_as_json(table, source).await?;
    let mut rows = source.stream(select).await?;

    let mut checksum = Checksum::default();
    let mut batch = Vec::new();
    let mut batch_bytes = 0;
    while let Some(row) = rows.try_next().await? {
        if batch_bytes > BATCH_BYTES {
            insert_json_rows(table, &batch, target).await?;
            batch.clear();
            batch_bytes = 0;
        }

        let row: String = row.at(0)?;
        checksum.add(&row)?;
        batch_bytes += row.len();
        batch.push(row);
    }

    insert_json_rows(table, &batch, target).await?;
    Ok(checksum)
}

/// Builds the SQLite query that returns each row of the table as a JSON object.
async fn select_as_json(table: &str, source: &mut Connection) -> Result<String> {
    let columns: Vec<String> = sql!("SELECT name FROM pragma_table_info(?)", table)
        .fetch_all(source)
        .await?;

    let members: Vec<_> = columns
        .iter()
        .map(|name| format!("{}, {}", quote_literal(name), quote_identifier(name)))
        .collect();
    let members = members.join(", ");
    let table = quote_identifier(table);
    Ok(format!("SELECT json_object({members}) FROM {table}"))
}

async fn insert_json_rows(table: &str, rows: &[String], target: &mut Connection) -> Result<()> {
    let table = quote_identifier(table);
    let insert = format!(
        "INSERT INTO {table}
         SELECT * FROM json_populate_recordset(NULL::{table}, CAST(? AS json))"
    );

    let array = format!("[{}]", rows.join(","));
    target
        .execute(insert, vec![array.into()], Deadline::None)
        .await?;
    Ok(())
}

async fn checksum_of_copy(table: &str, target: &mut Connection) -> Result<Checksum> {
    let table = quote_identifier(table);
    let select = format!("SELECT CAST(row_to_json(whole) AS text) FROM {table} AS whole");
    let mut rows = target.stream(select).await?;

    let mut checksum = Checksum::default();
    while let Some(row) = rows.try_next().await? {
        checksum.add(&row.at::<String>(0)?)?;
    }
    Ok(checksum)
}

/// Copies each table's last row number, and the positions in the log and in the events.
async fn copy_counters(source: &mut Connection, target: &mut Connection) -> Result<()> {
    let sequences: Vec<(String, i64)> =
        sql!("SELECT name, CAST(seq AS BIGINT) FROM sqlite_sequence WHERE seq > 0")
            .fetch_all(source)
            .await?;
    for (table, last) in sequences {
        sql!(
            "SELECT setval(pg_get_serial_sequence(?, 'n'), ?)",
            table,
            last
        )
        .execute(target)
        .await?;
    }

    let (counted, last_event, events_pruned): (i64, i64, i64) =
        sql!("SELECT counted, last_event, events_pruned FROM state")
            .fetch_optional(source)
            .await?
            .ok_or_else(|| Error::unreadable("a state"))?;
    let update = sql!(
        "UPDATE state SET counted = ?, last_event = ?, events_pruned = ?",
        counted,
        last_event,
        events_pruned,
    );
    update.execute(target).await?;
    Ok(())
}

/// A checksum of a table that does not depend on the order of its rows or columns.
#[derive(Default, PartialEq)]
struct Checksum {
    rows: u64,
    sum_of_hashes: u128,
}

impl Checksum {
    fn add(&mut self, json_row: &str) -> Result<()> {
        let mut columns: Map<String, Value> =
            serde_json::from_str(json_row).map_err(|_| Error::unreadable("a row"))?;
        columns.sort_keys();
        let hash = Hash128::of(&[&Value::Object(columns).to_string()]);

        self.rows += 1;
        self.sum_of_hashes = self.sum_of_hashes.wrapping_add(hash.as_u128());
        Ok(())
    }
}

fn quote_identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

fn quote_literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}
