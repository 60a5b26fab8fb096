//! Finding consents and requests, a page at a time.

use std::collections::HashMap;

use grantway_policy::Grantee;
use sqlx::Row;
use sqlx::any::AnyRow;

use crate::error::Result;
use crate::sql::{FromRow, Sql, sql};
use crate::{Consent, Request, Store};

#[derive(Debug)]
pub struct Page<T> {
    pub items: Vec<T>,
    /// What to pass as `before` for the next page.
    pub next: Option<i64>,
}

/// The sides on which a caller stands. What is on none of them is someone else's.
#[derive(Debug, Clone, Default)]
pub struct Party {
    pub owners: Vec<String>,
    /// With any owner.
    pub grantee: Option<Grantee>,
    /// Only with these owners.
    pub grantee_of: Option<(Grantee, Vec<String>)>,
    /// For requests: the subject that made them, and through which client.
    pub asker: Option<(String, Option<String>)>,
}

#[derive(Debug, Clone, Default)]
pub struct Filter {
    /// `None` sees all, as the command line does.
    pub party: Option<Party>,
    pub id: Option<String>,
    pub owner: Option<String>,
    pub grantee: Option<Grantee>,
    /// The names of statuses. Any, if there is none.
    pub statuses: Vec<&'static str>,
}

impl Party {
    fn condition(&self, has_asker: bool) -> Sql {
        let owner_in = |owners: &[String]| sql!("owner IN").then(Sql::list(owners.iter().cloned()));
        let sides = [
            (!self.owners.is_empty()).then(|| owner_in(&self.owners)),
            self.grantee
                .as_ref()
                .map(|grantee| sql!("grantee = ?", grantee.to_string())),
            self.grantee_of.as_ref().map(|(grantee, owners)| {
                sql!("grantee || '' = ? AND", grantee.to_string()).then(owner_in(owners))
            }),
            self.asker
                .as_ref()
                .filter(|_| has_asker)
                .map(|(subject, client)| {
                    sql!(
                        "asked_by = ? AND coalesce(asked_through, '') = ?",
                        subject.as_str(),
                        client.as_deref().unwrap_or("")
                    )
                }),
        ];
        sql!("(")
            .then(Sql::join(sides.into_iter().flatten(), "OR").unwrap_or(sql!("1 = 0")))
            .then(sql!(")"))
    }
}

impl Filter {
    /// `open` is the status that expiry ends.
    fn conditions(&self, open: &'static str, now: i64) -> Vec<Sql> {
        let status = sql!(
            "CASE WHEN status = ? AND expires_at <= ? THEN 'expired' ELSE status END IN",
            open,
            now
        );
        // With an owner given, that index is the one to use: a grantee may have a million consents.
        let grantee = if self.owner.is_some() {
            "grantee || '' = ?"
        } else {
            "grantee = ?"
        };
        let conditions = [
            self.party
                .as_ref()
                .map(|party| party.condition(open == "pending")),
            self.id.as_deref().map(|id| sql!("id = ?", id)),
            self.owner.as_deref().map(|owner| sql!("owner = ?", owner)),
            self.grantee
                .as_ref()
                .map(|own| sql!(grantee, own.to_string())),
            (!self.statuses.is_empty())
                .then(|| status.then(Sql::list(self.statuses.iter().copied()))),
        ];
        conditions.into_iter().flatten().collect()
    }
}

struct Numbered<T>(i64, T);

impl<T: FromRow> FromRow for Numbered<T> {
    fn from_row(row: &AnyRow) -> Result<Self> {
        Ok(Self(row.try_get("n")?, T::from_row(row)?))
    }
}

impl Store {
    /// Newest first.
    pub async fn consents(
        &self,
        filter: &Filter,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Page<Consent>> {
        let now = self.now();
        let page: Page<Consent> = self
            .page(
                "SELECT * FROM consents",
                filter.conditions("active", now.as_millisecond()),
                before,
                limit,
            )
            .await?;
        Ok(page.map(|consent| consent.seen_at(now)))
    }

    /// Newest first.
    pub async fn requests(
        &self,
        filter: &Filter,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Page<Request>> {
        let now = self.now();
        let page: Page<Request> = self
            .page(
                "SELECT * FROM requests",
                filter.conditions("pending", now.as_millisecond()),
                before,
                limit,
            )
            .await?;
        Ok(page.map(|request| request.seen_at(now)))
    }

    /// For those of the owners who have any.
    pub async fn pending_counts(&self, owners: &[String]) -> Result<HashMap<String, usize>> {
        let pending = sql!(
            "SELECT owner, count(*) FROM requests WHERE status = 'pending' AND (expires_at IS NULL OR expires_at > ?) AND owner IN",
            self.now().as_millisecond()
        );
        let query = pending
            .then(Sql::list(owners.iter().cloned()))
            .then(sql!("GROUP BY owner"));
        let counts: Vec<(String, i64)> =
            query.all(&mut *self.0.database.connection().await?).await?;
        Ok(counts
            .into_iter()
            .map(|(owner, count)| (owner, count as usize))
            .collect())
    }

    /// Up to 500 of those who have asked this owner, or had a consent.
    pub async fn grantees(&self, owner: &str) -> Result<Vec<Grantee>> {
        let query = sql!(
            "SELECT grantee FROM consents WHERE owner = ? UNION SELECT grantee FROM requests WHERE owner = ? LIMIT 500",
            owner,
            owner
        );
        let all: Vec<String> = query.all(&mut *self.0.database.connection().await?).await?;
        Ok(all
            .iter()
            .filter_map(|text| Some(Grantee::parse(text)?.to()))
            .collect())
    }

    /// Every consent as of one instant, oldest first.
    pub async fn export(&self, mut each: impl FnMut(Consent) -> std::io::Result<()>) -> Result<()> {
        let mut transaction = self.0.database.begin_reading().await?;
        let (mut after, now) = (0, self.now());
        loop {
            let batch: Vec<Numbered<Consent>> = sql!(
                "SELECT * FROM consents WHERE n > ? ORDER BY n LIMIT 2000",
                after
            )
            .all(&mut transaction)
            .await?;
            let Some(last) = batch.last() else {
                return Ok(());
            };
            after = last.0;
            batch
                .into_iter()
                .try_for_each(|row| each(row.1.seen_at(now)))
                .map_err(|error| crate::Error::Other(error.to_string()))?;
        }
    }

    pub(crate) async fn page<T: FromRow>(
        &self,
        select: &'static str,
        mut conditions: Vec<Sql>,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Page<T>> {
        conditions.extend(before.map(|before| sql!("n < ?", before)));
        let query = sql!(select)
            .then(sql!("WHERE"))
            .then(Sql::join(conditions, "AND").unwrap_or(sql!("1 = 1")));
        let query = query.then(sql!("ORDER BY n DESC LIMIT ?", i64::from(limit) + 1));
        let mut rows: Vec<Numbered<T>> =
            query.all(&mut *self.0.database.connection().await?).await?;
        let has_more = rows.len() > limit as usize;
        rows.truncate(limit as usize);
        Ok(Page {
            next: rows.last().filter(|_| has_more).map(|row| row.0),
            items: rows.into_iter().map(|row| row.1).collect(),
        })
    }
}

impl<T> Page<T> {
    pub fn map<U>(self, each: impl FnMut(T) -> U) -> Page<U> {
        Page {
            items: self.items.into_iter().map(each).collect(),
            next: self.next,
        }
    }
}
