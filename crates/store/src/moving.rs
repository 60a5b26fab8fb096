//! Moving all that is stored from SQLite to PostgreSQL.
//!
//! Tables and columns are read from the schema, so that none which a later format adds can be left behind.

use futures_util::TryStreamExt;
use serde_json::{Map, Value};
use sqlx::{AnyConnection, AssertSqlSafe, Row};

use crate::error::{Error, Result};
use crate::sql::sql;
use crate::view::{Edit, hash};
use crate::{Location, Store};

const BATCH_BYTES: usize = 1 << 20;

/// Those that only coordinate running processes are not moved, nor the one that stands in for an index.
const TABLES: &str = "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT GLOB 'sqlite_*'
                      AND name NOT IN ('_sqlx_migrations', 'state', 'changes', 'followers', 'log_by_owner') ORDER BY name";

/// A server that was started on the old file would go on allowing what has since been revoked in the new database.
const RETIRE: &str = "
    CREATE TRIGGER moved_no_changes BEFORE UPDATE ON state BEGIN SELECT RAISE(ABORT, 'it has moved to PostgreSQL'); END;
    CREATE TRIGGER moved_no_nodes BEFORE INSERT ON followers BEGIN SELECT RAISE(ABORT, 'it has moved to PostgreSQL'); END";

/// The number of rows, and the sum of their hashes, which their order does not change.
#[derive(Default, PartialEq)]
struct Digest(u64, u128);

impl Digest {
    fn add(&mut self, row: &str) -> Result<()> {
        let mut row: Map<String, Value> =
            serde_json::from_str(row).map_err(|_| Error::unreadable("a row"))?;
        row.sort_keys();
        let [high, low] = hash(&[&Value::Object(row).to_string()]);
        *self = Self(
            self.0 + 1,
            self.1
                .wrapping_add(u128::from(high) << 64 | u128::from(low)),
        );
        Ok(())
    }
}

fn quoted(name: &str, mark: char) -> String {
    format!(
        "{mark}{}{mark}",
        name.replace(mark, &format!("{mark}{mark}"))
    )
}

impl Store {
    /// Copies everything into an empty PostgreSQL database, and reads it back, in one transaction there. `copied` hears of each table.
    pub async fn move_to(
        &self,
        target: &Location,
        mut copied: impl FnMut(&str, u64),
    ) -> Result<()> {
        let (Location::Sqlite(_), Location::Postgres(_)) = (self.location(), target) else {
            return Err(Error::Other(
                "this moves from an SQLite file to PostgreSQL only".into(),
            ));
        };
        // This waits out the servers that have died, so those that remain are running.
        self.settle().await?;
        let mut source = self.change().await?;
        if sql!("SELECT seq FROM followers")
            .first::<i64>(source.connection())
            .await?
            .is_some()
        {
            return Err(Error::Other("a server is using this database, and what it changed next would be left behind: stop it first".into()));
        }
        let target = Self::open(target).await?;
        let (mut change, tables) = (
            target.change().await?,
            sql!(TABLES).all::<String>(source.connection()).await?,
        );
        sqlx::raw_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
            .execute(change.connection())
            .await?;
        for table in &tables {
            let any = AssertSqlSafe(format!("SELECT 1 FROM {} LIMIT 1", quoted(table, '"')));
            if sqlx::query(any)
                .fetch_optional(change.connection())
                .await?
                .is_some()
            {
                return Err(Error::Other(format!(
                    "the PostgreSQL database is not empty: it has rows in `{table}`"
                )));
            }
        }
        for table in &tables {
            let sent = copy(table, source.connection(), change.connection()).await?;
            if sent != read_back(table, change.connection()).await? {
                return Err(Error::Other(format!(
                    "the copy of `{table}` differs from its original, so nothing was kept"
                )));
            }
            copied(table, sent.0);
        }
        let numbers = sql!("SELECT name, CAST(seq AS BIGINT) FROM sqlite_sequence WHERE seq > 0");
        for (table, last) in numbers.all::<(String, i64)>(source.connection()).await? {
            sql!(
                "SELECT setval(pg_get_serial_sequence(?, 'n'), ?)",
                table,
                last
            )
            .run(change.connection())
            .await?;
        }
        let counted: Option<i64> = sql!("SELECT counted FROM state")
            .first(source.connection())
            .await?;
        sql!("UPDATE state SET counted = ?", counted)
            .run(change.connection())
            .await?;
        change.edit(|| Edit::Reload);
        change.commit().await?;
        target.close().await;
        sqlx::raw_sql(RETIRE).execute(source.connection()).await?;
        source.commit_unawaited().await
    }
}

async fn copy(
    table: &str,
    source: &mut AnyConnection,
    target: &mut AnyConnection,
) -> Result<Digest> {
    let columns: Vec<String> = sql!("SELECT name FROM pragma_table_info(?)", table)
        .all(source)
        .await?;
    let members: Vec<_> = columns
        .iter()
        .map(|name| format!("{}, {}", quoted(name, '\''), quoted(name, '"')))
        .collect();
    let table = quoted(table, '"');
    let insert = format!(
        "INSERT INTO {table} SELECT * FROM json_populate_recordset(NULL::{table}, CAST($1 AS json))"
    );
    let mut rows = sqlx::query(AssertSqlSafe(format!(
        "SELECT json_object({}) FROM {table}",
        members.join(", ")
    )))
    .fetch(source);
    let (mut digest, mut batch, mut size) = (Digest::default(), Vec::new(), 0);
    loop {
        let row: Option<String> = rows
            .try_next()
            .await?
            .map(|row| row.try_get(0))
            .transpose()?;
        if row.is_none() || size > BATCH_BYTES {
            sqlx::query(AssertSqlSafe(&*insert))
                .bind(format!("[{}]", batch.join(",")))
                .execute(&mut *target)
                .await?;
            (batch, size) = (Vec::new(), 0);
        }
        let Some(row) = row else { return Ok(digest) };
        digest.add(&row)?;
        size += row.len();
        batch.push(row);
    }
}

async fn read_back(table: &str, target: &mut AnyConnection) -> Result<Digest> {
    let all = format!(
        "SELECT CAST(row_to_json(whole) AS text) FROM {} AS whole",
        quoted(table, '"')
    );
    let (mut rows, mut digest) = (
        sqlx::query(AssertSqlSafe(all)).fetch(target),
        Digest::default(),
    );
    while let Some(row) = rows.try_next().await? {
        digest.add(row.try_get(0)?)?;
    }
    Ok(digest)
}
