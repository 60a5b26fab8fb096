//! One way to write SQL for both databases. The text is always this crate's own; values are always bound.

use sqlx::any::{AnyArguments, AnyRow};
use sqlx::query::Query;
use sqlx::{Any, AnyConnection, AssertSqlSafe, Row};

use crate::error::Result;
use crate::link::{is_sqlite, unless_silent};

#[derive(Debug, Clone)]
pub(crate) enum Value {
    Number(Option<i64>),
    Text(Option<String>),
}

macro_rules! value_from {
    ($($type:ty => |$value:ident| $made:expr,)*) => {$(
        impl From<$type> for Value {
            fn from($value: $type) -> Self {
                $made
            }
        }
    )*};
}

value_from! {
    i64 => |number| Self::Number(Some(number)),
    Option<i64> => |number| Self::Number(number),
    String => |text| Self::Text(Some(text)),
    Option<String> => |text| Self::Text(text),
    &str => |text| Self::Text(Some(text.into())),
    Option<&str> => |text| Self::Text(text.map(Into::into)),
}

/// A statement with `?` for each value.
#[derive(Debug, Clone, Default)]
pub(crate) struct Sql {
    text: String,
    values: Vec<Value>,
}

/// `sql!("… ? …", value, …)`
macro_rules! sql {
    ($text:expr $(, $value:expr)* $(,)?) => {
        $crate::sql::Sql::new($text, vec![$($value.into()),*])
    };
}
pub(crate) use sql;

impl Sql {
    pub(crate) fn new(text: &'static str, values: Vec<Value>) -> Self {
        Self {
            text: text.into(),
            values,
        }
    }

    #[must_use]
    pub(crate) fn then(mut self, mut more: Self) -> Self {
        self.text.push(' ');
        self.text.push_str(&more.text);
        self.values.append(&mut more.values);
        self
    }

    /// `(?, ?, …)`. No value is in an empty one.
    pub(crate) fn list<T: Into<Value>>(values: impl IntoIterator<Item = T>) -> Self {
        let values: Vec<Value> = values.into_iter().map(Into::into).collect();
        let marks = "?,".repeat(values.len());
        Self {
            text: format!("({})", marks.strip_suffix(',').unwrap_or("NULL")),
            values,
        }
    }

    pub(crate) fn join(
        parts: impl IntoIterator<Item = Self>,
        between: &'static str,
    ) -> Option<Self> {
        parts
            .into_iter()
            .reduce(|all, next| all.then(sql!(between)).then(next))
    }

    fn query(self, connection: &AnyConnection) -> Query<'static, Any, AnyArguments> {
        // SQLite takes `$1` too, but looks each one up in a list.
        let text = match connection.backend_name() {
            "SQLite" => self.text,
            _ => self
                .text
                .split('?')
                .enumerate()
                .map(|(number, part)| match number {
                    0 => part.into(),
                    _ => format!("${number}{part}"),
                })
                .collect(),
        };
        self.values.into_iter().fold(
            sqlx::query(AssertSqlSafe(text)),
            |query, value| match value {
                Value::Number(number) => query.bind(number),
                // PostgreSQL refuses a NUL. A tab is no more valid in a name, so it matches nothing either.
                Value::Text(Some(text)) if text.contains('\0') => {
                    query.bind(text.replace('\0', "\t"))
                }
                Value::Text(text) => query.bind(text),
            },
        )
    }

    /// Gives the number of rows changed.
    pub(crate) async fn run(self, connection: &mut AnyConnection) -> Result<u64> {
        Ok(unless_silent(
            !is_sqlite(connection),
            self.query(connection).execute(connection),
        )
        .await?
        .rows_affected())
    }

    /// For a statement that may take minutes.
    pub(crate) async fn run_at_length(self, connection: &mut AnyConnection) -> Result<u64> {
        Ok(self
            .query(connection)
            .execute(connection)
            .await?
            .rows_affected())
    }

    pub(crate) async fn all<T: FromRow>(self, connection: &mut AnyConnection) -> Result<Vec<T>> {
        let rows = unless_silent(
            !is_sqlite(connection),
            self.query(connection).fetch_all(connection),
        )
        .await?;
        rows.iter().map(T::from_row).collect()
    }

    pub(crate) async fn first<T: FromRow>(
        self,
        connection: &mut AnyConnection,
    ) -> Result<Option<T>> {
        Ok(self.all(connection).await?.into_iter().next())
    }
}

/// Rows in one statement: few enough that each size stays among a connection's prepared statements.
pub(crate) const ROWS: usize = 64;

/// Runs `INSERT … VALUES`, the rows, and `after`, in as many statements as it takes.
pub(crate) async fn insert(
    connection: &mut AnyConnection,
    into: &'static str,
    rows: impl IntoIterator<Item = Vec<Value>, IntoIter: Send>,
    after: &'static str,
) -> Result<()> {
    let mut rows = rows.into_iter();
    while let Some(mut values) = rows.next() {
        let marks = Sql::list(values.iter().map(|_| None::<i64>)).text;
        let mut text = format!("{into} VALUES {marks}");
        for mut row in rows.by_ref().take(ROWS - 1) {
            text.extend([",", &marks]);
            values.append(&mut row);
        }
        Sql { text, values }
            .then(sql!(after))
            .run(connection)
            .await?;
    }
    Ok(())
}

pub(crate) trait FromRow: Sized {
    fn from_row(row: &AnyRow) -> Result<Self>;
}

macro_rules! plain_rows {
    ($($type:ty),*) => {$(
        impl FromRow for $type {
            fn from_row(row: &AnyRow) -> Result<Self> {
                Ok(row.try_get(0)?)
            }
        }
    )*};
}

plain_rows!(i64, Option<i64>, String, Option<String>);

impl<A, B> FromRow for (A, B)
where
    Self: for<'r> sqlx::FromRow<'r, AnyRow>,
{
    fn from_row(row: &AnyRow) -> Result<Self> {
        Ok(sqlx::FromRow::from_row(row)?)
    }
}

impl<A, B, C> FromRow for (A, B, C)
where
    Self: for<'r> sqlx::FromRow<'r, AnyRow>,
{
    fn from_row(row: &AnyRow) -> Result<Self> {
        Ok(sqlx::FromRow::from_row(row)?)
    }
}
