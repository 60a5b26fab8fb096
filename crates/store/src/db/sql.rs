//! Statements that run on both databases.
//!
//! The text of a statement always comes from this crate, and its values are always bound.

use jiff::Timestamp;
use sqlx::any::{AnyArguments, AnyRow};
use sqlx::query::Query;
use sqlx::{Any, AnyConnection, AssertSqlSafe};

use super::timeout::with_timeout;
use super::{FromRow, is_sqlite};
use crate::error::Result;

/// The most rows in one `INSERT`. Each number of rows makes a different statement, and all of them
/// should fit in a connection's cache of prepared statements.
pub(crate) const ROWS_PER_INSERT: usize = 64;

/// Builds an [`Sql`] from text with a `?` for each argument.
///
/// An argument is a value to bind, or another [`Sql`] to insert in that place:
/// `sql!("SELECT * FROM roles WHERE subject = ? AND role IN ?", subject, Sql::list(roles))`.
macro_rules! sql {
    ($text:expr $(, $argument:expr)* $(,)?) => {
        $crate::db::Sql::new($text, vec![$($crate::db::Argument::from($argument)),*])
    };
}

pub(crate) use sql;

/// A value to bind. `None` is a `NULL` of that type.
#[derive(Debug, Clone)]
pub(crate) enum Value {
    Integer(Option<i64>),
    Text(Option<String>),
}

macro_rules! value_from {
    ($($type:ty => |$value:ident| $conversion:expr,)*) => {$(
        impl From<$type> for Value {
            fn from($value: $type) -> Self {
                $conversion
            }
        }
    )*};
}

// Times are stored as milliseconds since 1970.
value_from! {
    i64 => |number| Self::Integer(Some(number)),
    Option<i64> => |number| Self::Integer(number),
    Timestamp => |time| Self::Integer(Some(time.as_millisecond())),
    Option<Timestamp> => |time| Self::Integer(time.map(Timestamp::as_millisecond)),
    String => |text| Self::Text(Some(text)),
    Option<String> => |text| Self::Text(text),
    &str => |text| Self::Text(Some(text.into())),
    Option<&str> => |text| Self::Text(text.map(Into::into)),
}

/// What takes the place of a `?` in [`sql!`].
pub(crate) enum Argument {
    Value(Value),
    Fragment(Sql),
}

impl<T: Into<Value>> From<T> for Argument {
    fn from(value: T) -> Self {
        Self::Value(value.into())
    }
}

impl From<Sql> for Argument {
    fn from(fragment: Sql) -> Self {
        Self::Fragment(fragment)
    }
}

/// A statement, or a fragment of one, with a `?` for each value.
#[derive(Debug, Clone, Default)]
pub(crate) struct Sql {
    text: String,
    values: Vec<Value>,
}

impl Sql {
    pub(crate) fn new(text: &'static str, arguments: Vec<Argument>) -> Self {
        debug_assert_eq!(text.matches('?').count(), arguments.len(), "{text}");

        let mut statement = Self::default();
        let mut arguments = arguments.into_iter();
        for part in text.split('?') {
            statement.text.push_str(part);
            match arguments.next() {
                Some(Argument::Value(value)) => {
                    statement.text.push('?');
                    statement.values.push(value);
                }
                Some(Argument::Fragment(fragment)) => statement.append(fragment),
                None => {}
            }
        }
        statement
    }

    /// The `(?,?,…)` that follows `IN`. An empty list matches nothing.
    pub(crate) fn list<T: Into<Value>>(values: impl IntoIterator<Item = T>) -> Self {
        let values: Vec<Value> = values.into_iter().map(Into::into).collect();
        Self {
            text: placeholders(values.len()),
            values,
        }
    }

    /// Joins conditions with `AND`. Without any, it is true.
    pub(crate) fn all_of(conditions: Vec<Self>) -> Self {
        Self::join(conditions, " AND ").unwrap_or_else(|| sql!("1 = 1"))
    }

    /// Joins conditions with `OR`, in parentheses. Without any, it is false.
    pub(crate) fn any_of(conditions: Vec<Self>) -> Self {
        match Self::join(conditions, " OR ") {
            Some(alternatives) => sql!("(?)", alternatives),
            None => sql!("1 = 0"),
        }
    }

    fn join(fragments: Vec<Self>, separator: &'static str) -> Option<Self> {
        let mut fragments = fragments.into_iter();
        let mut joined = fragments.next()?;
        for fragment in fragments {
            joined.text.push_str(separator);
            joined.append(fragment);
        }
        Some(joined)
    }

    fn append(&mut self, fragment: Self) {
        self.text.push_str(&fragment.text);
        self.values.extend(fragment.values);
    }

    /// Runs the statement, and returns the number of rows that it changed.
    pub(crate) async fn execute(self, connection: &mut AnyConnection) -> Result<u64> {
        if is_sqlite(connection) {
            return self.execute_without_timeout(connection).await;
        }

        let query = self.into_query(connection);
        let result = with_timeout(query.execute(connection)).await?;
        Ok(result.rows_affected())
    }

    /// Like [`Self::execute`], for a statement that may take minutes.
    pub(crate) async fn execute_without_timeout(
        self,
        connection: &mut AnyConnection,
    ) -> Result<u64> {
        let query = self.into_query(connection);
        let result = query.execute(connection).await?;
        Ok(result.rows_affected())
    }

    pub(crate) async fn fetch_all<T: FromRow>(
        self,
        connection: &mut AnyConnection,
    ) -> Result<Vec<T>> {
        let rows = self.fetch_rows(connection).await?;
        rows.iter().map(T::from_row).collect()
    }

    /// The first row, if there is one.
    pub(crate) async fn fetch_optional<T: FromRow>(
        self,
        connection: &mut AnyConnection,
    ) -> Result<Option<T>> {
        let rows = self.fetch_rows(connection).await?;
        rows.first().map(T::from_row).transpose()
    }

    pub(crate) async fn has_rows(self, connection: &mut AnyConnection) -> Result<bool> {
        let rows = self.fetch_rows(connection).await?;
        Ok(!rows.is_empty())
    }

    async fn fetch_rows(self, connection: &mut AnyConnection) -> Result<Vec<AnyRow>> {
        let query = self.into_query(connection);
        if is_sqlite(connection) {
            return Ok(query.fetch_all(connection).await?);
        }
        with_timeout(query.fetch_all(connection)).await
    }

    fn into_query(self, connection: &AnyConnection) -> Query<'static, Any, AnyArguments> {
        // SQLite accepts `$1` too, but is slower with it: it looks each one up in a list.
        let text = if is_sqlite(connection) {
            self.text
        } else {
            number_placeholders(&self.text)
        };

        let mut query = sqlx::query(AssertSqlSafe(text));
        for value in self.values {
            query = match value {
                Value::Integer(number) => query.bind(number),
                Value::Text(text) => query.bind(text.map(replace_nul)),
            };
        }
        query
    }
}

/// `(?,?,…)` with `count` placeholders, or `(NULL)` for none.
fn placeholders(count: usize) -> String {
    let marks = "?,".repeat(count);
    format!("({})", marks.strip_suffix(',').unwrap_or("NULL"))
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

/// PostgreSQL refuses text with a NUL. A tab is just as invalid in a name, so it too matches
/// nothing.
fn replace_nul(text: String) -> String {
    if text.contains('\0') {
        text.replace('\0', "\t")
    } else {
        text
    }
}

/// Inserts rows, in as many statements as it takes. `insert_into` is all that precedes `VALUES`.
pub(crate) async fn insert_rows(
    connection: &mut AnyConnection,
    insert_into: &'static str,
    rows: Vec<Vec<Value>>,
) -> Result<()> {
    upsert_rows(connection, insert_into, rows, "").await
}

/// Like [`insert_rows`], with an `ON CONFLICT` clause.
pub(crate) async fn upsert_rows(
    connection: &mut AnyConnection,
    insert_into: &'static str,
    rows: Vec<Vec<Value>>,
    on_conflict: &'static str,
) -> Result<()> {
    let mut rows = rows.into_iter();
    while let Some(first_row) = rows.next() {
        let row_placeholders = placeholders(first_row.len());
        let mut statement = Sql {
            text: format!("{insert_into} VALUES {row_placeholders}"),
            values: first_row,
        };

        for row in rows.by_ref().take(ROWS_PER_INSERT - 1) {
            statement.text.push(',');
            statement.text.push_str(&row_placeholders);
            statement.values.extend(row);
        }
        statement.text.push(' ');
        statement.text.push_str(on_conflict);

        statement.execute(connection).await?;
    }
    Ok(())
}
