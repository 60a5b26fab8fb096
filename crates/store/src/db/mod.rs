//! Access to SQLite and PostgreSQL: connections, statements, migrations and copies.

mod backup;
mod connection;
mod database;
mod migrations;
mod page;
mod pool;
mod postgres;
mod row;
mod sql;
mod sqlite;
mod to_postgres;
mod transaction;

pub(crate) use connection::{Connection, Role};
pub(crate) use database::{DEFAULT_CONNECTIONS, Database, MIN_CONNECTIONS};
pub(crate) use migrations::check_format;
pub(crate) use page::Numbered;
pub use page::Page;
pub(crate) use pool::{Pool, Pooled};
pub use postgres::{PostgresError, PostgresUrl, UrlError};
pub(crate) use row::{FromRow, Row, parse_grantee, required, to_json};
pub(crate) use sql::{Argument, ROWS_PER_INSERT, Sql, Value, insert_rows, sql, upsert_rows};
pub use to_postgres::MoveError;
pub(crate) use transaction::Transaction;
