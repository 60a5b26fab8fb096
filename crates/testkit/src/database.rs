//! A database of a test's own, of either kind.

use std::sync::atomic::{AtomicU32, Ordering};

use sqlx::{AnyConnection, AssertSqlSafe, Connection};
use tempfile::TempDir;

/// Makes two tests of each `async fn NAME(Database)`: one on SQLite, one on PostgreSQL.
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
    /// As the `database` key takes it.
    pub url: String,
    _folder: Option<TempDir>,
}

impl Database {
    pub fn at(url: String) -> Self {
        Self { url, _folder: None }
    }

    pub fn sqlite() -> Self {
        let folder = TempDir::new().unwrap();
        Self {
            url: format!("sqlite:{}", folder.path().join("test.db").display()),
            _folder: Some(folder),
        }
    }

    /// Creates one on the server at `GRANTWAY_TEST_POSTGRES`, a URL without a database's name.
    pub async fn postgres() -> Self {
        static MADE: AtomicU32 = AtomicU32::new(0);
        let server = std::env::var("GRANTWAY_TEST_POSTGRES").unwrap();
        let name = format!(
            "test_{}_{}_{}",
            crate::now(),
            std::process::id(),
            MADE.fetch_add(1, Ordering::Relaxed)
        );
        Self::at(format!("{server}/postgres"))
            .run(&format!("CREATE DATABASE {name}"))
            .await;
        Self::at(format!("{server}/{name}"))
    }

    /// Another empty one of the same kind.
    pub async fn another(&self) -> Self {
        if self.is_sqlite() {
            Self::sqlite()
        } else {
            Self::postgres().await
        }
    }

    pub fn is_sqlite(&self) -> bool {
        self.url.starts_with("sqlite")
    }

    async fn connect(&self) -> AnyConnection {
        sqlx::any::install_default_drivers();
        AnyConnection::connect(&format!(
            "{}{}",
            self.url,
            if self.is_sqlite() { "?mode=rwc" } else { "" }
        ))
        .await
        .unwrap()
    }

    /// Runs statements behind Grantway's back.
    pub async fn run(&self, sql: &str) {
        let mut connection = self.connect().await;
        sqlx::raw_sql(AssertSqlSafe(sql))
            .execute(&mut connection)
            .await
            .unwrap();
        connection.close().await.unwrap();
    }

    pub async fn texts(&self, sql: &str) -> Vec<String> {
        sqlx::query_scalar(AssertSqlSafe(sql))
            .fetch_all(&mut self.connect().await)
            .await
            .unwrap()
    }

    pub async fn number(&self, sql: &str) -> i64 {
        let mut connection = self.connect().await;
        let number = sqlx::query_scalar(AssertSqlSafe(sql))
            .fetch_one(&mut connection)
            .await
            .unwrap();
        connection.close().await.unwrap();
        number
    }
}
