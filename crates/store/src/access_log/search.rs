//! Searching an owner's access log.

use grantway_policy::Grantee;
use jiff::Timestamp;

use super::{Event, LogEntry, MILLISECONDS_PER_HOUR};
use crate::db::{Sql, sql};
use crate::error::Result;
use crate::{Page, Store};

/// Which entries to list. The default lists all.
#[derive(Debug, Clone, Default)]
pub struct LogFilter {
    pub id: Option<i64>,
    /// An empty list matches every event.
    pub events: Vec<Event>,
    /// Only the entries that concern this client or user.
    pub party: Option<Grantee>,
    /// Inclusive.
    pub since: Option<Timestamp>,
    /// Exclusive.
    pub until: Option<Timestamp>,
}

impl LogFilter {
    fn conditions(&self, owner: &str) -> Vec<Sql> {
        let mut conditions = vec![sql!("owner = ?", owner)];

        if let Some(id) = self.id {
            conditions.push(sql!("n = ?", id));
        }
        if !self.events.is_empty() {
            let events = Sql::list(self.events.iter().map(|event| event.as_str()));
            conditions.push(sql!("event IN ?", events));
        }
        if let Some(party) = &self.party {
            let grantee = party.to_string();
            conditions.push(match party {
                Grantee::Client(id) => sql!("(client = ? OR grantee = ?)", id.as_str(), grantee),
                Grantee::User(_) => sql!("grantee = ?", grantee),
            });
        }
        if let Some(since) = self.since {
            conditions.push(sql!("coalesce(last_at, at) >= ?", since));

            // No entry spans more than an hour. This saves reading the `last_at` of older ones.
            let hour_before = since.as_millisecond() - MILLISECONDS_PER_HOUR;
            conditions.push(sql!("at > ?", hour_before));
        }
        if let Some(until) = self.until {
            conditions.push(sql!("at < ?", until));
        }

        conditions
    }
}

impl Store {
    /// A page of the owner's access log, newest first.
    pub async fn access_log(
        &self,
        owner: &str,
        filter: &LogFilter,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Page<LogEntry>> {
        let select_from = sql!("SELECT * FROM ?", self.log_by_owner());
        self.fetch_page(select_from, filter.conditions(owner), before, limit)
            .await
    }

    /// Where to search for one owner's records.
    pub(crate) fn log_by_owner(&self) -> Sql {
        // On SQLite the log has no index by owner. This view goes through `log_by_owner` instead.
        if self.is_sqlite() {
            sql!("owners_log")
        } else {
            sql!("access_log")
        }
    }
}
