//! What decisions read: the active consents, the stored roles and the directory, in memory.

use std::sync::Arc;

use foldhash::HashMap;
use grantway_policy::{Access, Action, Bounds, FoundConsent, Grantee, PolicyData, Unavailable};
use jiff::Timestamp;
use serde::de::DeserializeOwned;
use uuid::fmt::Hyphenated;

use super::Edit;
use super::grantee_index::{GranteeIndex, Parties};
use super::pending_requests::PendingRequests;
use crate::consent::{Pair, Parts};
use crate::db::{Connection, sql, to_json};
use crate::directory::Directory;
use crate::error::{Error, Result};
use crate::{Consent, ConsentStatus};

/// How many row numbers of the `consents` table one query covers while a view is loaded.
const LOAD_CHUNK: i64 = 10_000;

/// The active consents, the stored roles and the directory.
///
/// The maps use foldhash's randomly seeded hasher, so callers cannot choose names that collide.
#[derive(Debug, Default)]
pub struct View {
    consents: HashMap<Pair, ActiveConsent>,
    /// `None` unless the rules use `owners_query`.
    by_grantee: Option<GranteeIndex>,
    /// Each distinct access without bounds, by its stored JSON. Many consents share the same few.
    interned_access: HashMap<String, Arc<Shared>>,
    /// By subject.
    roles: HashMap<Box<str>, Vec<Arc<str>>>,
    pub(super) pending_requests: PendingRequests,
    pub directory: Directory,
}

/// An edit could not be applied, so the view must be loaded again.
#[derive(Debug)]
pub(super) struct ReloadNeeded;

impl View {
    /// An empty view that can answer every question of a decision, for trying out rules.
    pub fn with_grantee_index() -> Self {
        Self {
            by_grantee: Some(GranteeIndex::default()),
            ..Self::default()
        }
    }

    pub(super) fn has_grantee_index(&self) -> bool {
        self.by_grantee.is_some()
    }

    /// The view as a decision at this time sees it: without the consents that have expired.
    pub fn at(&self, now: Timestamp) -> impl PolicyData {
        ViewAt { view: self, now }
    }

    /// Adds a consent that is in no database, for trying out rules.
    pub fn simulate(&mut self, consent: &Consent) {
        if consent.status == ConsentStatus::Active {
            // A consent whose access cannot be read back is left out, and so allows nothing.
            let _ = self.apply(Edit::put_consent(consent));
            self.index_consent(&Parties {
                owner: consent.terms.owner.clone(),
                grantee: consent.terms.grantee.to_string(),
            });
        }
    }

    /// Sets stored roles that are in no database, for trying out rules.
    pub fn simulate_roles(&mut self, subject: &str, roles: Vec<String>) {
        self.set_roles(subject, roles);
    }

    /// Until when the pair's active consent allows this on all that lies inside `bounds`, in
    /// milliseconds since 1970.
    pub(super) fn allows_until(
        &self,
        pair: Pair,
        data: &str,
        action: Action,
        bounds: Option<&Bounds>,
    ) -> Option<i64> {
        let consent = self.consents.get(&pair)?;
        let shared = &consent.shared;
        let its_bounds = shared.bounds_of(data).map(Arc::as_ref);

        let allows = shared.access.allows(data, action) && Bounds::cover(its_bounds, bounds);
        allows.then_some(consent.expires_at)
    }

    /// Adds the consent between these two to the grantee index, unless it has ended since.
    pub(super) fn index_consent(&mut self, parties: &Parties) {
        if let Some(index) = &mut self.by_grantee
            && let Some(grantee) = Grantee::parse(&parties.grantee)
        {
            let pair = Pair::new(&parties.owner, grantee);
            if self.consents.contains_key(&pair) {
                index.insert(pair, &parties.owner, &parties.grantee);
            }
        }
    }

    fn active_consent(&self, pair: Pair, now: Timestamp) -> Option<&ActiveConsent> {
        self.consents
            .get(&pair)
            .filter(|consent| now.as_millisecond() < consent.expires_at)
    }

    pub(super) fn apply(&mut self, edit: Edit) -> Result<(), ReloadNeeded> {
        match edit {
            Edit::PutConsent {
                pair,
                id,
                access,
                parts,
                expires_at,
            } => self
                .put_consent(pair, &id, &access, parts.as_deref(), expires_at)
                .map_err(|_| ReloadNeeded),
            Edit::EndConsent { pair } => {
                self.consents.remove(&pair);
                if let Some(index) = &mut self.by_grantee {
                    index.remove(pair);
                }
                Ok(())
            }
            Edit::PutRequest {
                pair,
                id,
                expires_at,
            } => {
                self.pending_requests.insert(pair, id, expires_at);
                Ok(())
            }
            Edit::EndRequest { pair } => {
                self.pending_requests.remove(pair);
                Ok(())
            }
            Edit::SetRoles { subject, roles } => {
                self.set_roles(&subject, roles);
                Ok(())
            }
            Edit::SetRecord { kind, id, body } => self
                .directory
                .set_record(&kind, id, body.as_deref())
                .map_err(|_| ReloadNeeded),
            Edit::Reload => Err(ReloadNeeded),
        }
    }

    fn put_consent(
        &mut self,
        pair: Pair,
        id: &str,
        access_json: &str,
        parts_json: Option<&str>,
        expires_at: Option<i64>,
    ) -> Result<()> {
        let shared = match parts_json {
            Some(parts_json) => self.narrowed(access_json, parts_json)?,
            None => self.intern_access(access_json)?,
        };

        let consent = ActiveConsent {
            id: ConsentId::new(id),
            shared,
            expires_at: expires_at.unwrap_or(i64::MAX),
        };
        self.consents.insert(pair, consent);
        Ok(())
    }

    fn narrowed(&mut self, access_json: &str, parts_json: &str) -> Result<Arc<Shared>> {
        let (access, only) = parse::<Parts>(parts_json)?.joined_with(parse(access_json)?);

        Ok(Arc::new(Shared {
            access: self.intern_access(&to_json(&access))?.access.clone(),
            bounds: only.0.into_iter().collect(),
        }))
    }

    fn intern_access(&mut self, json: &str) -> Result<Arc<Shared>> {
        if let Some(access) = self.interned_access.get(json) {
            return Ok(access.clone());
        }

        let access = Arc::new(Shared {
            access: parse(json)?,
            bounds: Box::default(),
        });
        self.interned_access.insert(json.into(), access.clone());
        Ok(access)
    }

    fn set_roles(&mut self, subject: &str, roles: Vec<String>) {
        if roles.is_empty() {
            self.roles.remove(subject);
        } else {
            let roles = roles.into_iter().map(Into::into).collect();
            self.roles.insert(subject.into(), roles);
        }
    }

    /// Loads a view from the database.
    ///
    /// This takes many queries, so the result is not of one instant. A follower corrects that by
    /// applying the changes that were made meanwhile.
    pub(crate) async fn load(
        connection: &mut Connection,
        with_grantee_index: bool,
    ) -> Result<Self> {
        let mut view = if with_grantee_index {
            Self::with_grantee_index()
        } else {
            Self::default()
        };

        view.load_consents(connection).await?;
        view.load_roles(connection).await?;
        view.pending_requests = PendingRequests::load(connection).await?;
        view.directory = Directory::load(connection).await?;
        Ok(view)
    }

    async fn load_consents(&mut self, connection: &mut Connection) -> Result<()> {
        let mut next_row = first_row_from(connection, i64::MIN).await?;
        while let Some(start) = next_row {
            let end = start + LOAD_CHUNK;

            let chunk = fetch_consent_lines(connection, start, end).await?;
            for line in chunk.lines() {
                let line =
                    ConsentLine::parse(line).ok_or_else(|| Error::unreadable("a consent"))?;
                self.put_consent(line.pair, line.id, line.access, line.parts, line.expires_at)?;

                if let Some(index) = &mut self.by_grantee {
                    index.insert(line.pair, line.owner, line.grantee);
                }
            }

            next_row = first_row_from(connection, end).await?;
        }
        Ok(())
    }

    async fn load_roles(&mut self, connection: &mut Connection) -> Result<()> {
        let rows: Vec<(String, String)> = sql!("SELECT subject, role FROM roles")
            .fetch_all(connection)
            .await?;

        for (subject, role) in rows {
            let roles = self.roles.entry(subject.into()).or_default();
            roles.push(role.into());
        }
        Ok(())
    }
}

/// The lowest row number in `consents` that is at least `start`.
async fn first_row_from(connection: &mut Connection, start: i64) -> Result<Option<i64>> {
    let row: Option<Option<i64>> = sql!("SELECT min(n) FROM consents WHERE n >= ?", start)
        .fetch_optional(connection)
        .await?;
    Ok(row.flatten())
}

/// The active consents in a range of row numbers, as one [`ConsentLine`] each.
///
/// They come in one string because fetching them as rows takes several times as long.
async fn fetch_consent_lines(connection: &mut Connection, start: i64, end: i64) -> Result<String> {
    // `status || ''` hides the column from the planner. It then scans the range of `n`, and not
    // the partial index of all active consents.
    let query = sql!(
        "SELECT string_agg(
                    id || '\t' || owner || '\t' || grantee || '\t' || access
                       || '\t' || coalesce(expires_at, -1) || '\t' || coalesce(parts, ''),
                    '\n'
                )
         FROM consents
         WHERE n >= ? AND n < ? AND status || '' = 'active'",
        start,
        end,
    );
    let row: Option<Option<String>> = query.fetch_optional(connection).await?;
    Ok(row.flatten().unwrap_or_default())
}

/// One line of tab-separated fields from [`fetch_consent_lines`].
struct ConsentLine<'a> {
    id: &'a str,
    owner: &'a str,
    grantee: &'a str,
    pair: Pair,
    access: &'a str,
    parts: Option<&'a str>,
    expires_at: Option<i64>,
}

impl<'a> ConsentLine<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let mut fields = line.split('\t');
        let id = fields.next()?;
        let owner = fields.next()?;
        let grantee = fields.next()?;
        let access = fields.next()?;
        let expiry: i64 = fields.next()?.parse().ok()?;
        let parts = fields.next()?;

        Some(Self {
            id,
            owner,
            grantee,
            pair: Pair::new(owner, Grantee::parse(grantee)?),
            access,
            parts: if parts.is_empty() { None } else { Some(parts) },
            expires_at: if expiry < 0 { None } else { Some(expiry) },
        })
    }
}

#[derive(Debug)]
struct ActiveConsent {
    id: ConsentId,
    shared: Arc<Shared>,
    /// In milliseconds since 1970, or `i64::MAX` if it never expires.
    expires_at: i64,
}

/// Both are behind one pointer, so that a consent without bounds pays nothing for them.
#[derive(Debug)]
struct Shared {
    access: Arc<Access>,
    /// By data type. Few types have any, and a map would be several times as large.
    bounds: Box<[(String, Arc<Bounds>)]>,
}

impl Shared {
    fn bounds_of(&self, data: &str) -> Option<&Arc<Bounds>> {
        let found = self.bounds.iter().find(|(data_type, _)| data_type == data);
        found.map(|(_, bounds)| bounds)
    }
}

fn parse<T: DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).map_err(|_| Error::unreadable("a consent"))
}

/// Most ids are UUIDs, which are kept inline: that saves an allocation and a pointer to follow.
#[derive(Debug)]
enum ConsentId {
    Uuid(Hyphenated),
    Other(Box<str>),
}

impl ConsentId {
    fn new(text: &str) -> Self {
        if let Ok(uuid) = text.parse() {
            // An imported id must keep its spelling, which may be in upper case.
            let inline = Self::Uuid(uuid);
            if inline.with_str(|spelling| spelling == text) {
                return inline;
            }
        }
        Self::Other(text.into())
    }

    fn with_str<T>(&self, read: impl FnOnce(&str) -> T) -> T {
        match self {
            Self::Uuid(id) => read(id.encode_lower(&mut [0; Hyphenated::LENGTH])),
            Self::Other(id) => read(id),
        }
    }
}

struct ViewAt<'a> {
    view: &'a View,
    now: Timestamp,
}

impl PolicyData for ViewAt<'_> {
    fn consent(
        &self,
        owner: &str,
        grantee: Grantee<&str>,
        data: &str,
        action: Action,
    ) -> Result<Option<FoundConsent>, Unavailable> {
        if self.view.directory.suspends(owner, grantee) {
            return Ok(None);
        }

        let pair = Pair::new(owner, grantee);
        match self.view.active_consent(pair, self.now) {
            Some(consent) if consent.shared.access.allows(data, action) => Ok(Some(FoundConsent {
                id: consent.id.with_str(|id| id.into()),
                bounds: consent.shared.bounds_of(data).cloned(),
            })),
            _ => Ok(None),
        }
    }

    fn consenting_owners(
        &self,
        grantee: Grantee<&str>,
        data: &str,
        action: Action,
        max: usize,
    ) -> Result<Vec<Arc<str>>, Unavailable> {
        let index = self.view.by_grantee.as_ref().ok_or(Unavailable)?;
        let is_allowed = |pair| {
            let consent = self.view.active_consent(pair, self.now);
            consent.is_some_and(|consent| consent.shared.access.allows(data, action))
        };

        Ok(index
            .owners_of(grantee)
            .filter(|(pair, owner)| {
                is_allowed(*pair) && !self.view.directory.suspends(owner, grantee)
            })
            .take(max)
            .map(|(_, owner)| owner.into())
            .collect())
    }

    fn roles(&self, subject: &str) -> Result<Vec<Arc<str>>, Unavailable> {
        Ok(self.view.roles.get(subject).cloned().unwrap_or_default())
    }
}
