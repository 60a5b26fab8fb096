//! A connection to PostgreSQL.
//!
//! Nothing here outlasts a transaction: no setting, lock or prepared statement. So it works through
//! a pooler in any mode, and no plan from when a table was small is used once it is large.

use std::sync::Arc;

use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Client, Config};
use tokio_postgres_rustls::MakeRustlsConnect;
use tokio_util::task::AbortOnDropHandle;

use super::PostgresError;
use crate::db::{Row, Value};
use crate::error::{Error, Result};

/// Whatever the server's default is, the transaction is on its disk before it is acknowledged.
pub(in crate::db) const FLUSH_COMMIT: &str = "
    SELECT set_config('synchronous_commit', 'on', true)
    WHERE current_setting('synchronous_commit') = 'off'";

#[derive(Clone)]
pub(in crate::db) struct Session {
    link: Arc<Link>,
    pub(super) is_read_only: bool,
    flushes_commits: bool,
}

struct Link {
    client: Client,
    /// Drives the socket. On a silent one it would never end by itself.
    task: AbortOnDropHandle<Result<(), tokio_postgres::Error>>,
}

impl Session {
    pub(super) async fn open(
        config: &Config,
        tls: MakeRustlsConnect,
    ) -> Result<Self, PostgresError> {
        let (client, connection) = config.connect(tls).await?;
        let task = AbortOnDropHandle::new(tokio::spawn(connection));

        let query = "SELECT current_setting('transaction_read_only') <> 'off',
                            current_setting('synchronous_commit') <> 'off'";
        let settings = client.query_typed_one(query, &[]).await?;

        Ok(Self {
            link: Arc::new(Link { client, task }),
            is_read_only: settings.try_get(0)?,
            flushes_commits: settings.try_get(1)?,
        })
    }

    pub(in crate::db) async fn run_script(&self, script: &str) -> Result<()> {
        Ok(self.link.client.batch_execute(script).await?)
    }

    pub(in crate::db) async fn execute(&self, text: &str, values: &[Value]) -> Result<u64> {
        let text = number_placeholders(text);
        let parameters: Vec<_> = values.iter().map(parameter).collect();

        Ok(self.link.client.execute_typed(&text, &parameters).await?)
    }

    /// Runs a statement as a transaction of its own.
    pub(in crate::db) async fn execute_and_commit(
        &self,
        text: &str,
        values: &[Value],
    ) -> Result<u64> {
        if self.flushes_commits {
            return self.execute(text, values).await;
        }

        self.run_script(&format!("BEGIN; {FLUSH_COMMIT}")).await?;
        let changed = self.execute(text, values).await?;
        self.run_script("COMMIT").await?;
        Ok(changed)
    }

    pub(in crate::db) async fn stream(
        &self,
        text: &str,
        values: &[Value],
    ) -> Result<BoxStream<'static, Result<Row>>> {
        let text = number_placeholders(text);
        let parameters: Vec<_> = values.iter().map(parameter).collect();
        let rows = self.link.client.query_typed_raw(&text, parameters).await?;

        let mut columns = None;
        Ok(rows.map(move |row| decode(&row?, &mut columns)).boxed())
    }

    pub(in crate::db) async fn ping(&self) -> Result<()> {
        self.run_script("SELECT 1").await
    }

    /// Says goodbye to the server, which would otherwise log a lost connection.
    pub(in crate::db) async fn close(self) {
        if let Some(Link { client, task }) = Arc::into_inner(self.link) {
            drop(client);
            let _ = task.await;
        }
    }
}

/// Turns each `?` into PostgreSQL's `$1`, `$2` and so on.
fn number_placeholders(text: &str) -> String {
    let mut numbered = String::with_capacity(text.len());
    for (number, part) in text.split('?').enumerate() {
        if number > 0 {
            numbered.push('$');
            numbered.push_str(&number.to_string());
        }
        numbered.push_str(part);
    }
    numbered
}

fn parameter(value: &Value) -> (&(dyn ToSql + Sync), Type) {
    match value {
        Value::Integer(number) => (number, Type::INT8),
        Value::Text(text) => (text, Type::TEXT),
    }
}

/// `columns` keeps the names from the first row for the others.
fn decode(row: &tokio_postgres::Row, columns: &mut Option<Arc<[String]>>) -> Result<Row> {
    let mut values = Vec::with_capacity(row.len());
    for (index, column) in row.columns().iter().enumerate() {
        values.push(match *column.type_() {
            Type::INT8 => Value::Integer(row.try_get(index)?),
            Type::TEXT => Value::Text(row.try_get(index)?),
            _ => return Err(Error::unreadable("a value")),
        });
    }

    let names = || {
        row.columns()
            .iter()
            .map(|each| each.name().into())
            .collect()
    };
    Ok(Row::new(columns.get_or_insert_with(names).clone(), values))
}
