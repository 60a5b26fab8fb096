//! What decisions read: the active consents, the stored roles and the directory, in memory.

use std::sync::Arc;

use aws_lc_rs::digest::{SHA256, digest};
use foldhash::HashMap;
use grantway_policy::{Access, Action, Grantee, PolicyData, Unavailable};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sqlx::AnyConnection;
use uuid::fmt::Hyphenated;

use crate::Consent;
use crate::directory_view::Directory;
use crate::error::{Error, Result};
use crate::row::json;
use crate::sql::sql;

#[derive(Debug, Default)]
pub struct View {
    consents: HashMap<Pair, Active>,
    /// Few kinds of access recur among many consents. By their stored JSON.
    kinds: HashMap<String, Arc<Access>>,
    roles: HashMap<Box<str>, Vec<Arc<str>>>,
    pub directory: Directory,
}

/// An owner and a grantee, as 128 bits of SHA-256. A million then fit in little memory, a look-up
/// follows no pointer to compare names, and the record of changes names nobody.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Pair([u64; 2]);

impl Pair {
    pub(crate) fn new(owner: &str, grantee: Grantee<&str>) -> Self {
        // No UTF-8 holds the byte 0xff, so no two pairs are joined into the same bytes.
        Self(hash(&[owner, grantee.kind(), grantee.id()]))
    }

    /// As text that no consent's id can be.
    pub(crate) fn mark(self) -> String {
        let [high, low] = self.0;
        format!("pair:{high:016x}{low:016x}")
    }
}

pub(crate) fn hash(parts: &[&str]) -> [u64; 2] {
    let mut joined = Vec::with_capacity(128);
    for part in parts {
        joined.extend_from_slice(part.as_bytes());
        joined.push(0xff);
    }
    let digest = digest(&SHA256, &joined);
    let mut words = digest
        .as_ref()
        .as_chunks::<8>()
        .0
        .iter()
        .copied()
        .map(u64::from_le_bytes);
    [words.next(), words.next()].map(Option::unwrap_or_default)
}

#[derive(Debug)]
struct Active {
    id: Id,
    access: Arc<Access>,
    /// Milliseconds since 1970.
    until: i64,
}

/// Most are UUIDs, which need no room of their own and no pointer to follow.
#[derive(Debug)]
enum Id {
    Uuid(Hyphenated),
    Other(Box<str>),
}

impl Id {
    fn new(text: &str) -> Self {
        let short = text
            .parse()
            .ok()
            .map(Self::Uuid)
            .filter(|id| id.read(|own| own == text));
        short.unwrap_or_else(|| Self::Other(text.into()))
    }

    fn read<T>(&self, look: impl FnOnce(&str) -> T) -> T {
        match self {
            Self::Uuid(id) => look(id.encode_lower(&mut [0; Hyphenated::LENGTH])),
            Self::Other(id) => look(id),
        }
    }
}

/// One step of a change. Each says what is so from now on, so applying it again does no harm.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Edit {
    Put {
        pair: Pair,
        id: String,
        access: String,
        until: Option<i64>,
    },
    End {
        pair: Pair,
    },
    Roles {
        subject: String,
        roles: Vec<String>,
    },
    Record {
        kind: String,
        id: String,
        body: Option<String>,
    },
    /// Too much has changed to list.
    Reload,
}

impl Edit {
    pub(crate) fn put(Consent { id, terms, .. }: &Consent) -> Self {
        let (pair, until) = (
            Pair::new(&terms.owner, terms.grantee.to()),
            terms.expires_at.map(Timestamp::as_millisecond),
        );
        Self::Put {
            pair,
            id: id.clone(),
            access: json(&terms.access),
            until,
        }
    }
}

impl View {
    /// Not a snapshot: whoever needs one replays the changes that were made meanwhile.
    pub(crate) async fn load(connection: &mut AnyConnection) -> Result<Self> {
        const CHUNK: i64 = 10_000;
        let mut view = Self::default();
        let mut from: Option<i64> = sql!("SELECT min(n) FROM consents")
            .first(connection)
            .await?
            .flatten();
        while let Some(start) = from {
            // One row for many: passing each on by itself would take several times as long.
            let chunk: Option<String> = sql!(
                "SELECT string_agg(id || '\t' || owner || '\t' || grantee || '\t' || access || '\t' || coalesce(expires_at, -1), '\n')
                 FROM consents WHERE n >= ? AND n < ? AND status || '' = 'active'",
                start,
                start + CHUNK
            )
            .first(connection)
            .await?
            .flatten();
            for line in chunk.iter().flat_map(|chunk| chunk.lines()) {
                view.load_line(line)
                    .ok_or_else(|| Error::unreadable("a consent"))?;
            }
            from = sql!("SELECT min(n) FROM consents WHERE n >= ?", start + CHUNK)
                .first(connection)
                .await?
                .flatten();
        }
        for (subject, role) in sql!("SELECT subject, role FROM roles")
            .all::<(String, String)>(connection)
            .await?
        {
            view.roles
                .entry(subject.into())
                .or_default()
                .push(role.into());
        }
        for (kind, id, body) in sql!("SELECT kind, id, body FROM directory")
            .all::<(String, String, String)>(connection)
            .await?
        {
            view.directory
                .apply(&kind, id, Some(&body))
                .ok_or_else(|| Error::unreadable("a record"))?;
        }
        Ok(view)
    }

    fn load_line(&mut self, line: &str) -> Option<()> {
        let mut fields = line.split('\t');
        let (id, pair) = (
            fields.next()?,
            Pair::new(fields.next()?, Grantee::parse(fields.next()?)?),
        );
        self.put(
            pair,
            id,
            fields.next()?,
            Some(fields.next()?.parse().ok()?).filter(|until| *until >= 0),
        )
    }

    fn put(&mut self, pair: Pair, id: &str, access: &str, until: Option<i64>) -> Option<()> {
        let access = match self.kinds.get(access) {
            Some(known) => known.clone(),
            None => self
                .kinds
                .entry(access.into())
                .or_insert(serde_json::from_str(access).ok()?)
                .clone(),
        };
        self.consents.insert(
            pair,
            Active {
                id: Id::new(id),
                access,
                until: until.unwrap_or(i64::MAX),
            },
        );
        Some(())
    }

    /// `None` if the edit cannot be followed, and the view must be loaded anew.
    pub(crate) fn apply(&mut self, edit: Edit) -> Option<()> {
        match edit {
            Edit::Put {
                pair,
                id,
                access,
                until,
            } => self.put(pair, &id, &access, until)?,
            Edit::End { pair } => {
                self.consents.remove(&pair);
            }
            Edit::Roles { subject, roles } if roles.is_empty() => {
                drop(self.roles.remove(&*subject))
            }
            Edit::Roles { subject, roles } => drop(
                self.roles
                    .insert(subject.into(), roles.into_iter().map(Into::into).collect()),
            ),
            Edit::Record { kind, id, body } => self.directory.apply(&kind, id, body.as_deref())?,
            Edit::Reload => return None,
        }
        Some(())
    }

    /// Counts a consent that is in no database, for trying rules out.
    pub fn simulate(&mut self, consent: &Consent) {
        if consent.status == crate::ConsentStatus::Active {
            self.apply(Edit::put(consent));
        }
    }

    pub fn simulate_roles(&mut self, subject: &str, roles: Vec<String>) {
        self.apply(Edit::Roles {
            subject: subject.into(),
            roles,
        });
    }

    pub(crate) fn is_active(&self, pair: Pair, id: &str, now: Timestamp) -> bool {
        self.active(pair, now)
            .is_some_and(|active| active.id.read(|own| own == id))
    }

    fn active(&self, pair: Pair, now: Timestamp) -> Option<&Active> {
        self.consents
            .get(&pair)
            .filter(|active| now.as_millisecond() < active.until)
    }

    pub fn at(&self, now: Timestamp) -> impl PolicyData {
        At(self, now)
    }
}

struct At<'a>(&'a View, Timestamp);

impl PolicyData for At<'_> {
    fn consent(
        &self,
        owner: &str,
        grantee: Grantee<&str>,
        data: &str,
        action: Action,
    ) -> std::result::Result<Option<Arc<str>>, Unavailable> {
        let active = self.0.active(Pair::new(owner, grantee), self.1);
        Ok(active
            .filter(|active| active.access.allows(data, action))
            .map(|active| active.id.read(|id| id.into())))
    }

    fn roles(&self, subject: &str) -> std::result::Result<Vec<Arc<str>>, Unavailable> {
        Ok(self.0.roles.get(subject).cloned().unwrap_or_default())
    }
}
