//! Keyset pagination, over the ascending row number `n` that every listed table has.

use super::{FromRow, Row, Sql, sql};
use crate::Store;
use crate::error::Result;

/// One page of a list.
#[derive(Debug)]
pub struct Page<T> {
    pub items: Vec<T>,
    /// What to pass as `before` to get the next page. `None` on the last page.
    pub next: Option<i64>,
}

impl<T> Page<T> {
    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> Page<U> {
        Page {
            items: self.items.into_iter().map(convert).collect(),
            next: self.next,
        }
    }
}

/// An item with its row number.
pub(crate) struct Numbered<T> {
    pub(crate) number: i64,
    pub(crate) item: T,
}

impl<T: FromRow> FromRow for Numbered<T> {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            number: row.get("n")?,
            item: T::from_row(row)?,
        })
    }
}

impl Store {
    /// Up to `limit` rows that meet all the conditions, newest first.
    pub(crate) async fn fetch_page<T: FromRow>(
        &self,
        select_from: Sql,
        mut conditions: Vec<Sql>,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Page<T>> {
        if let Some(before) = before {
            conditions.push(sql!("n < ?", before));
        }

        // One row more than the limit shows whether there is a next page.
        let query = sql!(
            "? WHERE ? ORDER BY n DESC LIMIT ?",
            select_from,
            Sql::all_of(conditions),
            i64::from(limit) + 1,
        );
        let mut connection = self.connection().await?;
        let mut rows: Vec<Numbered<T>> = query.fetch_all(&mut connection).await?;

        let mut next = None;
        if rows.len() > limit as usize {
            rows.truncate(limit as usize);
            next = rows.last().map(|row| row.number);
        }

        let items = rows.into_iter().map(|row| row.item).collect();
        Ok(Page { items, next })
    }
}
