//! Consents as JSON Lines, and bringing many in at once.

use foldhash::{HashMap, HashSet};
use grantway_policy::{Access, Code, Denial, Grantee};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::change::Change;
use crate::error::Result;
use crate::link::is_sqlite;
use crate::row::json;
use crate::sql::{Sql, insert, sql};
use crate::view::{Edit, Pair, hash};
use crate::{Actor, Consent, ConsentStatus, Event, Store, Terms};

const BATCH: usize = 512;

/// One consent in an import or export.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ImportLine {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<String>,
    owner: String,
    grantee: Grantee,
    access: Access,
    #[serde(skip_serializing_if = "Option::is_none")]
    purpose: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    statement: Option<String>,
    #[serde(
        skip_serializing_if = "Option::is_none",
        default,
        deserialize_with = "crate::time::optional"
    )]
    expires_at: Option<Timestamp>,
    status: Option<ConsentStatus>,
    #[serde(
        skip_serializing_if = "Option::is_none",
        default,
        deserialize_with = "crate::time::optional"
    )]
    created_at: Option<Timestamp>,
    #[serde(
        skip_serializing_if = "Option::is_none",
        default,
        deserialize_with = "crate::time::optional"
    )]
    ended_at: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    request: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    scopes: Vec<String>,
}

impl From<Consent> for ImportLine {
    fn from(
        Consent {
            id,
            terms,
            status,
            created_at,
            ended_at,
            request,
            scopes,
        }: Consent,
    ) -> Self {
        let Terms {
            owner,
            grantee,
            access,
            purpose,
            statement,
            expires_at,
        } = terms;
        let (id, status, created_at) = (Some(id), Some(status), Some(created_at));
        Self {
            id,
            owner,
            grantee,
            access,
            purpose,
            statement,
            expires_at,
            status,
            created_at,
            ended_at,
            request,
            scopes,
        }
    }
}

impl ImportLine {
    /// Without `created_at` its time is the earliest there is, until an import stamps it.
    pub fn into_consent(self) -> std::result::Result<Consent, Denial> {
        let Self {
            id,
            owner,
            grantee,
            access,
            purpose,
            statement,
            expires_at,
            status,
            created_at,
            ended_at,
            request,
            scopes,
        } = self;
        let terms = Terms {
            owner,
            grantee,
            access,
            purpose,
            statement,
            expires_at,
        };
        terms.check()?;
        let is_id = |id: &String| {
            (1..=64).contains(&id.len())
                && id
                    .bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        };
        if let Some((field, _)) = [("id", &id), ("request", &request)]
            .into_iter()
            .find(|(_, id)| !id.as_ref().is_none_or(is_id))
        {
            return Err(Denial::invalid(
                field,
                "must be 1 to 64 letters, digits, `-` and `_`",
            ));
        }
        let status = status.unwrap_or(if ended_at.is_some() {
            ConsentStatus::Revoked
        } else {
            ConsentStatus::Active
        });
        if status == ConsentStatus::Active && ended_at.is_some() {
            return Err(Denial::invalid(
                "ended_at",
                "cannot go with the status `active`",
            ));
        }
        // The same line then always gets the same id, so importing a file again adds nothing.
        let from_content = || {
            let times = json(&(terms.expires_at, created_at));
            let [high, low] = hash(&[
                &terms.owner,
                &terms.grantee.to_string(),
                &json(&terms.access),
                &json(&(&terms.purpose, &terms.statement)),
                &times,
            ]);
            uuid::Uuid::new_v8(uuid::Uuid::from_u64_pair(high, low).into_bytes()).to_string()
        };
        let id = id.unwrap_or_else(from_content);
        Ok(Consent {
            id,
            terms,
            status,
            created_at: created_at.unwrap_or(Timestamp::MIN),
            ended_at,
            request,
            scopes,
        })
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Imported {
    pub added: usize,
    /// Of those added, how many were active in the file but past their expiry.
    pub expired: usize,
    /// Active here, and ended in the file.
    pub revoked: usize,
    /// Here already.
    pub known: usize,
    /// Active in the file, but ended, erased or superseded here.
    pub outdated: usize,
}

impl Imported {
    /// The position of a consent that cannot be imported, why, and the position of the one that it clashes with.
    pub fn clash(
        consents: &[Consent],
        now: Timestamp,
    ) -> Option<(usize, &'static str, Option<usize>)> {
        let pair = |consent: &Consent| Pair::new(&consent.terms.owner, consent.terms.grantee.to());
        let (mut ids, mut active, mut last_end) =
            (HashMap::default(), HashMap::default(), HashMap::default());
        for (position, consent) in consents
            .iter()
            .enumerate()
            .filter(|(_, consent)| consent.ended_at.is_some())
        {
            let latest = last_end
                .entry(pair(consent))
                .or_insert((consent.ended_at, position));
            *latest = (consent.ended_at, position).max(*latest);
        }
        consents.iter().enumerate().find_map(|(position, consent)| {
            let own = (consent.status == ConsentStatus::Active && !consent.terms.has_expired(now))
                .then(|| pair(consent));
            let ended_since = |(end, _): &&(Option<Timestamp>, usize)| {
                consent.created_at != Timestamp::MIN && *end > Some(consent.created_at)
            };
            if consent.created_at > now {
                Some((position, "was created in the future", None))
            } else if consent.ended_at > Some(now) {
                Some((position, "ended in the future", None))
            } else if let Some(first) = own.and_then(|own| active.insert(own, position)) {
                Some((
                    position,
                    "is active for the same owner and grantee as",
                    Some(first),
                ))
            } else if let Some((_, other)) =
                own.and_then(|own| last_end.get(&own)).filter(ended_since)
            {
                Some((
                    position,
                    "is active, but the sharing ended later in",
                    Some(*other),
                ))
            } else {
                ids.insert(&consent.id, position)
                    .map(|first| (position, "has the same id as", Some(first)))
            }
        })
    }
}

impl Store {
    /// All or nothing. `progress` hears how many have been gone through.
    pub async fn import(
        &self,
        consents: Vec<Consent>,
        mut progress: impl FnMut(usize),
    ) -> Result<Imported> {
        let mut change = self.change().await?;
        if is_sqlite(change.connection()) {
            sqlx::raw_sql("PRAGMA cache_size = -400000")
                .execute(change.connection())
                .await?;
        }
        let newest: i64 = sql!("SELECT coalesce(max(n), 0) FROM consents")
            .first(change.connection())
            .await?
            .unwrap_or_default();
        let (mut consents, mut imported, mut done) = (consents.into_iter(), Imported::default(), 0);
        let mut ended = HashSet::default();
        while let batch @ [_, ..] = consents.by_ref().take(BATCH).collect::<Vec<_>>().as_slice() {
            change
                .import(batch, newest, &mut ended, &mut imported)
                .await?;
            done += batch.len();
            progress(done);
        }
        let note = "INSERT INTO access_log (owner, at, event, grantee, consent, access)
                    SELECT owner, ?, 'consent_granted', grantee, id, access FROM consents WHERE n > ? AND status || '' = 'active'";
        sql!(note, change.now.as_millisecond(), newest)
            .run_at_length(change.connection())
            .await?;
        change.commit().await?;
        Ok(imported)
    }
}

impl Change<'_> {
    /// Holds a batch against the rows up to `newest`, which were here before the import. `ended` are those that it has revoked.
    async fn import(
        &mut self,
        batch: &[Consent],
        newest: i64,
        ended: &mut HashSet<String>,
        imported: &mut Imported,
    ) -> Result<()> {
        let ids = || Sql::list(batch.iter().map(|consent| consent.id.as_str()));
        let mark =
            |consent: &Consent| Pair::new(&consent.terms.owner, consent.terms.grantee.to()).mark();
        let mut erased: HashMap<String, i64> = HashMap::default();
        if sql!("SELECT at FROM erased_consents LIMIT 1")
            .first::<i64>(self.connection())
            .await?
            .is_some()
        {
            let marks = Sql::list(
                batch
                    .iter()
                    .flat_map(|consent| [consent.id.clone(), mark(consent)]),
            );
            erased.extend(
                sql!("SELECT id, at FROM erased_consents WHERE id IN")
                    .then(marks)
                    .all::<(String, i64)>(self.connection())
                    .await?,
            );
        }
        let was_erased = |consent: &Consent| {
            let since = |at: &i64| *at >= consent.created_at.as_millisecond();
            !erased.is_empty()
                && (erased.contains_key(&consent.id)
                    || erased.get(&mark(consent)).is_some_and(since))
        };
        let (mut by_id, mut by_pair) = (HashMap::default(), HashMap::<_, Vec<Consent>>::default());
        if newest > 0 {
            let owners = Sql::list(batch.iter().map(|consent| consent.terms.owner.as_str()));
            let related = sql!("SELECT * FROM consents WHERE n + 0 <= ? AND (id IN", newest)
                .then(ids())
                .then(sql!("OR owner IN"))
                .then(owners);
            for here in related
                .then(sql!(")"))
                .all::<Consent>(self.connection())
                .await?
            {
                by_id.insert(here.id.clone(), here.clone().seen_at(self.now));
                by_pair
                    .entry((here.terms.owner.clone(), here.terms.grantee.clone()))
                    .or_default()
                    .push(here.seen_at(self.now));
            }
        }
        let mut rows = Vec::new();
        for consent in batch {
            let was_active = consent.status == ConsentStatus::Active;
            let mut consent = consent.clone().seen_at(self.now);
            let is_active = consent.status == ConsentStatus::Active;
            let history = by_pair
                .get(&(consent.terms.owner.clone(), consent.terms.grantee.clone()))
                .map_or(&[][..], Vec::as_slice);
            // Without a time, a line may replace an active consent, but never follow one that has ended.
            let is_newer = |here: &Consent| match here.ended_at {
                Some(ended) => ended >= consent.created_at,
                None => {
                    consent.created_at != Timestamp::MIN && here.created_at >= consent.created_at
                }
            };
            match by_id
                .get(&consent.id)
                .map(|here| (here, here.status == ConsentStatus::Active))
            {
                Some((here, _))
                    if (&here.terms.owner, &here.terms.grantee)
                        != (&consent.terms.owner, &consent.terms.grantee) =>
                {
                    let why = format!(
                        "the id `{}` is here already, for another owner or grantee; nothing was imported",
                        here.id
                    );
                    return Err(Denial::new(Code::Conflict, why).into());
                }
                Some((here, true)) if !is_active => {
                    self.end(here.clone(), Event::Revoked, &Actor::default())
                        .await?;
                    ended.insert(consent.id);
                    imported.revoked += 1;
                }
                Some((_, false)) if is_active => imported.outdated += 1,
                Some(_) => imported.known += 1,
                None if was_erased(&consent)
                    || (is_active
                        && history
                            .iter()
                            .any(|here| !ended.contains(&here.id) && is_newer(here))) =>
                {
                    imported.outdated += 1;
                }
                None => {
                    if is_active
                        && !history.is_empty()
                        && let Some(old) = self
                            .active(&consent.terms.owner, &consent.terms.grantee)
                            .await?
                    {
                        self.end(old, Event::Replaced, &Actor::default()).await?;
                    }
                    if is_active {
                        self.edit(|| Edit::put(&consent));
                    }
                    consent.ended_at = consent.ended_at.or(Some(self.now)).filter(|_| !is_active);
                    consent.created_at = Some(consent.created_at)
                        .filter(|at| *at != Timestamp::MIN)
                        .unwrap_or(self.now);
                    rows.push(consent.values());
                    imported.added += 1;
                    imported.expired += usize::from(was_active && !is_active);
                }
            }
        }
        insert(self.connection(), Consent::INSERT, rows, "").await
    }
}
