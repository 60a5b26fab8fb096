//! Access to SQLite and PostgreSQL: connections, statements, migrations and copies.

mod backup;
mod connections;
mod migrations;
mod page;
mod row;
mod sql;
mod timeout;
mod to_postgres;

pub(crate) use connections::{Database, Durability, SQLITE_BEGIN_WRITE, is_sqlite};
pub(crate) use migrations::check_format;
pub(crate) use page::Numbered;
pub use page::Page;
pub(crate) use row::{Columns, FromRow, parse_grantee, required, to_json};
pub(crate) use sql::{Argument, ROWS_PER_INSERT, Sql, Value, insert_rows, sql, upsert_rows};
pub(crate) use timeout::{commit, ping};
pub use to_postgres::MoveError;
