//! What an erasure leaves behind, so that no import brings back what it removed.
//!
//! There is a tombstone for the owner, for each pair of owner and grantee, and for each consent's
//! id. The first two are hashes.

use foldhash::HashMap;
use grantway_policy::Denial;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::json_lines::check_imported_id;
use super::{Consent, Pair};
use crate::db::{Connection, FromRow, Row, Sql, required, sql, upsert_rows};
use crate::error::Result;
use crate::hash::Hash128;

/// One tombstone, which is also its line in an export.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tombstone {
    /// A consent's id, `pair:HASH` or `owner:HASH`. No consent's id has a colon.
    pub erased: String,
    pub at: Timestamp,
}

impl Tombstone {
    /// Validates one from a file. With a name in place of a hash, it would silently erase nobody.
    pub fn check(&self) -> Result<(), Denial> {
        let is_hash =
            |text: &str| text.len() == 32 && text.bytes().all(|byte| byte.is_ascii_hexdigit());

        match self.erased.split_once(':') {
            None => check_imported_id("erased", &self.erased),
            Some(("owner" | "pair", hash)) if is_hash(hash) => Ok(()),
            Some(_) => Err(Denial::invalid("erased", "is not as an export writes it")),
        }
    }
}

impl FromRow for Tombstone {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            erased: row.get("id")?,
            at: required(row.time("at"))?,
        })
    }
}

pub(super) fn owner_key(owner: &str) -> String {
    format!("owner:{}", Hash128::of(&[owner]))
}

pub(super) fn pair_key(pair: Pair) -> String {
    format!("pair:{}", pair.0)
}

/// Of two times for one key, the later stays.
pub(super) async fn store_tombstones(
    connection: &mut Connection,
    tombstones: Vec<Tombstone>,
) -> Result<()> {
    // One statement must not name a key twice.
    let times = Tombstones::from_iter(tombstones).erased_at.into_iter();
    let rows = times.map(|(key, at)| vec![key.into(), at.into()]).collect();

    upsert_rows(
        connection,
        "INSERT INTO erased_consents (id, at)",
        rows,
        "ON CONFLICT (id) DO UPDATE SET at = excluded.at WHERE excluded.at > erased_consents.at",
    )
    .await
}

/// Some tombstones, by their keys.
#[derive(Default)]
pub(super) struct Tombstones {
    erased_at: HashMap<String, Timestamp>,
}

impl FromIterator<Tombstone> for Tombstones {
    fn from_iter<I: IntoIterator<Item = Tombstone>>(tombstones: I) -> Self {
        let mut erased_at = HashMap::default();
        for Tombstone { erased, at } in tombstones {
            let latest = erased_at.entry(erased).or_insert(at);
            *latest = at.max(*latest);
        }
        Self { erased_at }
    }
}

impl Tombstones {
    /// The stored tombstones that may cover these consents.
    pub(super) async fn load_for(
        connection: &mut Connection,
        consents: &[&Consent],
    ) -> Result<Self> {
        // Most databases have none, which saves hashing every pair.
        let any_tombstone = sql!("SELECT at FROM erased_consents LIMIT 1");
        if !any_tombstone.has_rows(connection).await? {
            return Ok(Self::default());
        }

        let mut keys = Vec::new();
        for Consent { id, terms, .. } in consents {
            keys.extend([id.clone(), pair_key(terms.pair()), owner_key(&terms.owner)]);
        }
        Self::load(connection, keys).await
    }

    pub(super) async fn load(connection: &mut Connection, keys: Vec<String>) -> Result<Self> {
        let query = sql!(
            "SELECT * FROM erased_consents WHERE id IN ?",
            Sql::list(keys)
        );
        let tombstones: Vec<Tombstone> = query.fetch_all(connection).await?;
        Ok(Self::from_iter(tombstones))
    }

    pub(super) fn get(&self, key: &str) -> Option<Timestamp> {
        self.erased_at.get(key).copied()
    }

    /// The time up to which the consent's owner was erased, if that takes in this consent.
    ///
    /// An undated consent is older than any erasure.
    pub(super) fn covering(&self, consent: &Consent) -> Option<Timestamp> {
        if self.erased_at.is_empty() {
            return None;
        }

        let terms = &consent.terms;
        let created_at = consent.created_at;

        let by_id = self.get(&consent.id).map(|at| at.max(created_at));
        let by_pair = self
            .get(&pair_key(terms.pair()))
            .filter(|at| *at >= created_at);
        let by_owner = self
            .get(&owner_key(&terms.owner))
            .filter(|at| *at >= created_at);
        by_id.max(by_pair).max(by_owner)
    }
}
