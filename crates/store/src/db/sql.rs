//! Statements that run on both databases.
//!
//! The text of a statement always comes from this crate, and its values are always bound.

use jiff::Timestamp;

use super::connection::Deadline;
use super::{Connection, FromRow, to_json};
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

    /// Like [`Self::list`], for more texts than a statement can have values.
    pub(crate) fn long_list(texts: &[String], connection: &Connection) -> Self {
        if connection.is_sqlite() {
            sql!("(SELECT value FROM json_each(?))", to_json(&texts))
        } else {
            sql!(
                "(SELECT json_array_elements_text(CAST(? AS json)))",
                to_json(&texts)
            )
        }
    }

    /// `VALUES (?,?),(?,?),…`, for a table in a `WITH` clause. There must be at least one row.
    pub(crate) fn values<const N: usize>(rows: impl IntoIterator<Item = [Value; N]>) -> Self {
        let rows = rows.into_iter().map(Self::list).collect();
        sql!("VALUES ?", Self::join(rows, ",").unwrap_or_default())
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
    pub(crate) async fn execute(self, connection: &mut Connection) -> Result<u64> {
        let (text, values) = self.into_parts();
        connection.execute(text, values, Deadline::Usual).await
    }

    /// Like [`Self::execute`], for a statement that may take minutes.
    pub(crate) async fn execute_without_timeout(self, connection: &mut Connection) -> Result<u64> {
        let (text, values) = self.into_parts();
        connection.execute(text, values, Deadline::None).await
    }

    pub(crate) async fn fetch_all<T: FromRow>(self, connection: &mut Connection) -> Result<Vec<T>> {
        let (text, values) = self.into_parts();
        let rows = connection.fetch(text, values, Deadline::Usual).await?;
        rows.iter().map(T::from_row).collect()
    }

    /// The first row, if there is one.
    pub(crate) async fn fetch_optional<T: FromRow>(
        self,
        connection: &mut Connection,
    ) -> Result<Option<T>> {
        Ok(self.fetch_all(connection).await?.into_iter().next())
    }

    /// The one number that the query selects. It is 0 for no row, and for `NULL`.
    pub(crate) async fn fetch_number(self, connection: &mut Connection) -> Result<i64> {
        let row: Option<Option<i64>> = self.fetch_optional(connection).await?;
        Ok(row.flatten().unwrap_or_default())
    }

    pub(crate) async fn has_rows(self, connection: &mut Connection) -> Result<bool> {
        let (text, values) = self.into_parts();
        let rows = connection.fetch(text, values, Deadline::Usual).await?;
        Ok(!rows.is_empty())
    }

    fn into_parts(mut self) -> (String, Vec<Value>) {
        // PostgreSQL refuses text with a NUL. A tab is just as invalid in a name, so it too matches
        // nothing.
        for value in &mut self.values {
            if let Value::Text(Some(text)) = value
                && text.contains('\0')
            {
                *text = text.replace('\0', "\t");
            }
        }

        (self.text, self.values)
    }
}

/// `(?,?,…)` with `count` placeholders, or `(NULL)` for none.
fn placeholders(count: usize) -> String {
    let marks = "?,".repeat(count);
    format!("({})", marks.strip_suffix(',').unwrap_or("NULL"))
}

/// Inserts rows, in as many statements as it takes. `insert_into` is all that precedes `VALUES`.
pub(crate) async fn insert_rows(
    connection: &mut Connection,
    insert_into: &'static str,
    rows: Vec<Vec<Value>>,
) -> Result<()> {
    upsert_rows(connection, insert_into, rows, "").await
}

/// Like [`insert_rows`], with an `ON CONFLICT` clause.
pub(crate) async fn upsert_rows(
    connection: &mut Connection,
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
