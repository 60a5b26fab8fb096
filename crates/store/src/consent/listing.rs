//! Listing consents and requests.

use std::collections::HashMap;

use grantway_policy::Grantee;
use jiff::Timestamp;

use super::{Consent, ConsentRequest, ConsentStatus, RequestStatus};
use crate::db::{Sql, parse_grantee, sql};
use crate::error::Result;
use crate::{Page, Store};

/// The ways in which a caller is a party to consents and requests. It sees those that match any.
#[derive(Debug, Clone, Default)]
pub struct Party {
    /// The owners that it acts for.
    pub owners: Vec<String>,
    /// The grantee that it is, with any owner.
    pub grantee: Option<Grantee>,
    /// The grantee that it is, but only with these owners.
    pub grantee_of: Option<(Grantee, Vec<String>)>,
    /// For requests only: the subject that made them, and the client that it used.
    pub requester: Option<(String, Option<String>)>,
}

/// Which consents or requests to list. The default lists all.
#[derive(Debug, Clone, Default)]
pub struct ConsentFilter {
    /// Whose to list. `None` lists everyone's, as the command line does.
    pub party: Option<Party>,
    pub id: Option<String>,
    pub owner: Option<String>,
    pub grantee: Option<Grantee>,
    /// Only those of these grantees. It needs an `owner`.
    pub among: Option<Vec<Grantee>>,
    /// The names of statuses. An empty list matches every status.
    pub statuses: Vec<&'static str>,
    /// Created at this time or later.
    pub since: Option<Timestamp>,
    /// Created before this time.
    pub until: Option<Timestamp>,
}

#[derive(Clone, Copy, PartialEq)]
enum Table {
    Consents,
    Requests,
}

impl Table {
    /// The stored status of a row that can still expire.
    fn open_status(self) -> &'static str {
        match self {
            Self::Consents => ConsentStatus::Active.as_str(),
            Self::Requests => RequestStatus::Pending.as_str(),
        }
    }
}

impl Party {
    pub(crate) fn condition_for_consents(&self) -> Sql {
        self.condition(Table::Consents, false)
    }

    fn condition(&self, table: Table, has_owner: bool) -> Sql {
        let mut alternatives = Vec::new();

        if !self.owners.is_empty() {
            alternatives.push(owner_in(&self.owners));
        }
        if let Some(grantee) = &self.grantee {
            alternatives.push(grantee_is(grantee, has_owner));
        }
        if let Some((grantee, owners)) = &self.grantee_of {
            alternatives.push(Sql::all_of(vec![
                grantee_without_index(grantee),
                owner_in(owners),
            ]));
        }
        if table == Table::Requests
            && let Some((subject, client)) = &self.requester
        {
            alternatives.push(sql!(
                "asked_by = ? AND coalesce(asked_through, '') = ?",
                subject.as_str(),
                client.as_deref().unwrap_or(""),
            ));
        }

        Sql::any_of(alternatives)
    }
}

impl ConsentFilter {
    fn conditions(&self, table: Table, now: Timestamp) -> Vec<Sql> {
        let mut conditions = Vec::new();

        if let Some(party) = &self.party {
            conditions.push(party.condition(table, self.owner.is_some()));
        }
        if let Some(grantees) = &self.among {
            let grantees = Sql::list(grantees.iter().map(ToString::to_string));
            conditions.push(sql!("grantee || '' IN ?", grantees));
        }
        if let Some(id) = &self.id {
            conditions.push(sql!("id = ?", id.as_str()));
        }
        if let Some(owner) = &self.owner {
            conditions.push(sql!("owner = ?", owner.as_str()));
        }
        if let Some(grantee) = &self.grantee {
            conditions.push(grantee_is(grantee, self.owner.is_some()));
        }
        if let Some(since) = self.since {
            conditions.push(sql!("created_at >= ?", since));
        }
        if let Some(until) = self.until {
            conditions.push(sql!("created_at < ?", until));
        }
        if !self.statuses.is_empty() {
            // A row may have expired without being marked yet.
            conditions.push(sql!(
                "CASE WHEN status = ? AND expires_at <= ? THEN 'expired' ELSE status END IN ?",
                table.open_status(),
                now,
                Sql::list(self.statuses.iter().copied()),
            ));
        }

        conditions
    }
}

fn owner_in(owners: &[String]) -> Sql {
    sql!("owner IN ?", Sql::list(owners.iter().cloned()))
}

fn grantee_is(grantee: &Grantee, query_names_owner: bool) -> Sql {
    if query_names_owner {
        return grantee_without_index(grantee);
    }
    sql!("grantee = ?", grantee.to_string())
}

/// Matches the grantee in a query that also names owners.
///
/// `grantee || ''` hides the column from the planner, so that it uses the index by owner. An owner
/// has few consents, while a grantee may have a million.
fn grantee_without_index(grantee: &Grantee) -> Sql {
    sql!("grantee || '' = ?", grantee.to_string())
}

impl Store {
    /// A page of consents, newest first.
    pub async fn consents(
        &self,
        filter: &ConsentFilter,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Page<Consent>> {
        let now = self.now();
        let conditions = filter.conditions(Table::Consents, now);

        let page: Page<Consent> = self
            .fetch_page(sql!("SELECT * FROM consents"), conditions, before, limit)
            .await?;
        Ok(page.map(|consent| consent.with_status_at(now)))
    }

    pub async fn active_consent(&self, owner: &str, grantee: &Grantee) -> Result<Option<Consent>> {
        let query = sql!(
            "SELECT * FROM consents WHERE owner = ? AND grantee = ? AND status = 'active'",
            owner,
            grantee.to_string(),
        );

        let consent: Option<Consent> = query.fetch_optional(&mut *self.connection().await?).await?;
        Ok(consent.filter(|consent| consent.is_active_at(self.now())))
    }

    /// A page of requests, newest first.
    pub async fn requests(
        &self,
        filter: &ConsentFilter,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Page<ConsentRequest>> {
        let now = self.now();
        let conditions = filter.conditions(Table::Requests, now);

        let page: Page<ConsentRequest> = self
            .fetch_page(sql!("SELECT * FROM requests"), conditions, before, limit)
            .await?;
        Ok(page.map(|request| request.with_status_at(now)))
    }

    /// The number of pending requests of each of these owners. Those with none are left out.
    pub async fn pending_counts(&self, owners: &[String]) -> Result<HashMap<String, usize>> {
        let query = sql!(
            "SELECT owner, count(*)
             FROM requests
             WHERE status = 'pending'
               AND (expires_at IS NULL OR expires_at > ?)
               AND owner IN ?
             GROUP BY owner",
            self.now(),
            Sql::list(owners.iter().cloned()),
        );

        let mut connection = self.connection().await?;
        let rows: Vec<(String, i64)> = query.fetch_all(&mut connection).await?;
        Ok(rows
            .into_iter()
            .map(|(owner, count)| (owner, count as usize))
            .collect())
    }

    /// The ids of those of these consents that ended as their successors began.
    pub async fn replaced_among(&self, consents: &[Consent]) -> Result<Vec<String>> {
        // Each half repeats the condition of a partial index by owner and grantee.
        let is_successor = sql!(
            "owner = ended.owner AND grantee = ended.grantee
             AND created_at = ended.ended_at AND id <> ended.id"
        );
        let query = sql!(
            "SELECT id
             FROM consents AS ended
             WHERE id IN ?
               AND (EXISTS (SELECT n FROM consents WHERE status = 'active' AND ?)
                    OR EXISTS (SELECT n FROM consents WHERE status <> 'active' AND ?))",
            Sql::list(consents.iter().map(|consent| consent.id.as_str())),
            is_successor.clone(),
            is_successor,
        );
        query.fetch_all(&mut *self.connection().await?).await
    }

    /// The grantees of the owner's active consents, newest first.
    pub async fn active_grantees(&self, owner: &str) -> Result<Vec<Grantee>> {
        let query = sql!(
            "SELECT grantee
             FROM consents
             WHERE owner = ? AND status = 'active' AND (expires_at IS NULL OR expires_at > ?)
             ORDER BY n DESC",
            owner,
            self.now(),
        );

        let rows: Vec<String> = query.fetch_all(&mut *self.connection().await?).await?;
        Ok(rows.iter().filter_map(|text| parse_grantee(text)).collect())
    }

    /// Up to 500 of the grantees that have ever requested or held a consent from this owner.
    pub async fn grantees(&self, owner: &str) -> Result<Vec<Grantee>> {
        let query = sql!(
            "SELECT grantee FROM consents WHERE owner = ?
             UNION
             SELECT grantee FROM requests WHERE owner = ?
             LIMIT 500",
            owner,
            owner,
        );

        let mut connection = self.connection().await?;
        let rows: Vec<String> = query.fetch_all(&mut connection).await?;
        Ok(rows.iter().filter_map(|text| parse_grantee(text)).collect())
    }
}
