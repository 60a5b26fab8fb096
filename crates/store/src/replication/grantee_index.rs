//! Who shares with each grantee, for `owners_query`.
//!
//! The view knows owners only by hashes, which is all that other decisions need. So this index is
//! kept only while the rules use `owners_query`.

use std::sync::Arc;

use foldhash::HashMap;
use grantway_policy::Grantee;

use super::Edit;
use crate::consent::Pair;
use crate::db::{Connection, Sql, sql};
use crate::error::Result;

/// It may list a pair whose consent has expired. The view has the last word.
#[derive(Debug, Default)]
pub(super) struct GranteeIndex {
    /// By grantee, as `client:ID` or `user:ID`.
    owners: HashMap<Arc<str>, HashMap<Pair, Box<str>>>,
    /// The edit that ends a consent names only its pair.
    grantees: HashMap<Pair, Arc<str>>,
}

/// The two sides of a consent, by name.
pub(super) struct Parties {
    pub(super) owner: String,
    /// As `client:ID` or `user:ID`.
    pub(super) grantee: String,
}

impl GranteeIndex {
    pub(super) fn insert(&mut self, pair: Pair, owner: &str, grantee: &str) {
        let grantee = match self.owners.get_key_value(grantee) {
            Some((known, _)) => known.clone(),
            None => grantee.into(),
        };

        self.grantees.insert(pair, grantee.clone());
        self.owners
            .entry(grantee)
            .or_default()
            .insert(pair, owner.into());
    }

    pub(super) fn remove(&mut self, pair: Pair) {
        let Some(grantee) = self.grantees.remove(&pair) else {
            return;
        };

        if let Some(owners) = self.owners.get_mut(&grantee) {
            owners.remove(&pair);
            if owners.is_empty() {
                self.owners.remove(&grantee);
            }
        }
    }

    pub(super) fn owners_of(&self, grantee: Grantee<&str>) -> impl Iterator<Item = (Pair, &str)> {
        let owners = self.owners.get(grantee.to_string().as_str());
        owners
            .into_iter()
            .flatten()
            .map(|(pair, owner)| (*pair, &**owner))
    }
}

/// Looks up the parties of the consents that these edits add.
///
/// Edits name nobody, so that an erasure leaves no name behind in the `changes` table.
pub(super) async fn read_parties(
    connection: &mut Connection,
    edits: &[Edit],
) -> Result<Vec<Parties>> {
    /// Far below either database's limit on the parameters of one statement.
    const IDS_PER_QUERY: usize = 500;

    let mut ids = Vec::new();
    for edit in edits {
        if let Edit::PutConsent { id, .. } = edit {
            ids.push(id.as_str());
        }
    }

    let mut parties = Vec::new();
    for ids in ids.chunks(IDS_PER_QUERY) {
        let query = sql!(
            "SELECT owner, grantee FROM consents WHERE id IN ?",
            Sql::list(ids.iter().copied()),
        );
        let rows: Vec<(String, String)> = query.fetch_all(connection).await?;
        parties.extend(
            rows.into_iter()
                .map(|(owner, grantee)| Parties { owner, grantee }),
        );
    }

    Ok(parties)
}
