//! The pending requests in memory, so that a refusal can name one without asking the database.

use foldhash::HashMap;
use jiff::Timestamp;

use crate::consent::Pair;
use crate::db::{Connection, FromRow, Row, required, sql};
use crate::error::Result;

const LOAD_CHUNK: i64 = 10_000;

#[derive(Debug, Default)]
pub(super) struct PendingRequests {
    by_pair: HashMap<Pair, PendingRequest>,
}

#[derive(Debug)]
struct PendingRequest {
    id: Box<str>,
    /// In milliseconds since 1970.
    expires_at: i64,
}

struct RequestRow {
    number: i64,
    pair: Pair,
    id: String,
    expires_at: Option<i64>,
}

impl FromRow for RequestRow {
    fn from_row(row: &Row) -> Result<Self> {
        let owner: String = row.get("owner")?;
        let grantee = required(row.grantee("grantee"))?;

        Ok(Self {
            number: row.get("n")?,
            pair: Pair::new(&owner, grantee.to()),
            id: row.get("id")?,
            expires_at: row.get("expires_at")?,
        })
    }
}

impl PendingRequests {
    pub(super) async fn load(connection: &mut Connection) -> Result<Self> {
        let mut requests = Self::default();
        let mut last_row = 0;

        loop {
            let query = sql!(
                "SELECT n, id, owner, grantee, expires_at
                 FROM requests
                 WHERE n > ? AND status = 'pending'
                 ORDER BY n
                 LIMIT ?",
                last_row,
                LOAD_CHUNK,
            );
            let rows: Vec<RequestRow> = query.fetch_all(connection).await?;
            if rows.is_empty() {
                return Ok(requests);
            }

            for row in rows {
                last_row = row.number;
                requests.insert(row.pair, row.id, row.expires_at);
            }
        }
    }

    pub(super) fn insert(&mut self, pair: Pair, id: String, expires_at: Option<i64>) {
        let request = PendingRequest {
            id: id.into(),
            expires_at: expires_at.unwrap_or(i64::MAX),
        };
        self.by_pair.insert(pair, request);
    }

    pub(super) fn remove(&mut self, pair: Pair) {
        self.by_pair.remove(&pair);
    }

    pub(super) fn id(&self, pair: Pair, now: Timestamp) -> Option<&str> {
        let request = self.by_pair.get(&pair)?;
        (now.as_millisecond() < request.expires_at).then_some(&request.id)
    }
}
