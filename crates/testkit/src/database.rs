//! A separate SQLite or PostgreSQL database for each test.

use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};

use rusqlite::types::FromSql;
use tempfile::TempDir;
use tokio_postgres::types::FromSqlOwned;
use tokio_postgres::{Client, NoTls};

/// Defines two tests for each `async fn NAME(Database)`: one on SQLite, and one on PostgreSQL.
#[macro_export]
macro_rules! on_both_databases {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            #[tokio::test]
            async fn sqlite() {
                super::$name($crate::Database::sqlite()).await;
            }

            #[tokio::test]
            #[ignore = "needs a PostgreSQL at GRANTWAY_TEST_POSTGRES; scripts/test starts one"]
            async fn postgres() {
                super::$name($crate::Database::postgres().await).await;
            }
        }
    )*};
}

pub struct Database {
    /// The value for the `database` key in a configuration file.
    pub url: String,
    /// Holds a SQLite file, which is deleted when this is dropped.
    _folder: Option<TempDir>,
}

impl Database {
    /// Refers to an existing database.
    pub fn at(url: String) -> Self {
        Self { url, _folder: None }
    }

    pub fn sqlite() -> Self {
        let folder = TempDir::new().unwrap();
        let file = folder.path().join("test.db");

        Self {
            url: format!("sqlite:{}", file.display()),
            _folder: Some(folder),
        }
    }

    /// Creates a database on the server at `GRANTWAY_TEST_POSTGRES`, which is a URL without a
    /// database name.
    pub async fn postgres() -> Self {
        static NEXT_NUMBER: AtomicU32 = AtomicU32::new(0);

        let number = NEXT_NUMBER.fetch_add(1, Ordering::Relaxed);
        let name = format!("test_{}_{}_{number}", crate::now(), std::process::id());

        let server = std::env::var("GRANTWAY_TEST_POSTGRES").unwrap();
        let maintenance = Self::at(format!("{server}/postgres"));
        maintenance.run(&format!("CREATE DATABASE {name}")).await;

        Self::at(format!("{server}/{name}"))
    }

    /// Creates another empty database of the same kind.
    pub async fn another(&self) -> Self {
        if self.is_sqlite() {
            Self::sqlite()
        } else {
            Self::postgres().await
        }
    }

    /// Copies a PostgreSQL database into an empty one, with `pg_dump` and `psql`.
    pub fn dump_into(&self, target: &Self) {
        let copy = r#"set -o pipefail; pg_dump "$0" | psql --quiet --no-psqlrc --set ON_ERROR_STOP=1 "$1""#;
        let output = Command::new("bash")
            .args(["-c", copy, &self.url, &target.url])
            .output()
            .unwrap();

        assert!(output.status.success(), "{output:?}");
    }

    pub fn is_sqlite(&self) -> bool {
        self.url.starts_with("sqlite")
    }

    /// Executes statements directly, without going through Grantway.
    pub async fn run(&self, sql: &str) {
        if self.is_sqlite() {
            self.connect_sqlite().execute_batch(sql).unwrap();
        } else {
            let client = self.connect_postgres().await;
            client.batch_execute(sql).await.unwrap();
        }
    }

    /// Returns the first column of every row.
    pub async fn query_strings(&self, sql: &str) -> Vec<String> {
        self.first_column(sql).await
    }

    /// Returns the first column of the first row.
    pub async fn query_i64(&self, sql: &str) -> i64 {
        self.first_column(sql).await[0]
    }

    async fn first_column<T: FromSql + FromSqlOwned>(&self, sql: &str) -> Vec<T> {
        if !self.is_sqlite() {
            let client = self.connect_postgres().await;
            let rows = client.query(sql, &[]).await.unwrap();
            return rows.iter().map(|row| row.get(0)).collect();
        }

        let connection = self.connect_sqlite();
        let mut statement = connection.prepare(sql).unwrap();
        let rows = statement.query_map([], |row| row.get(0)).unwrap();
        rows.map(Result::unwrap).collect()
    }

    /// Creates the file if it does not exist yet.
    pub fn connect_sqlite(&self) -> rusqlite::Connection {
        let file = self.url.strip_prefix("sqlite:").unwrap();
        rusqlite::Connection::open(file).unwrap()
    }

    pub async fn connect_postgres(&self) -> Client {
        let (client, connection) = tokio_postgres::connect(&self.url, NoTls).await.unwrap();
        tokio::spawn(connection);
        client
    }
}
