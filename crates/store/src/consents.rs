//! Giving and ending consents.

use grantway_policy::{Code, Denial, Grantee};

use crate::change::Change;
use crate::error::{Error, Result};
use crate::link::is_sqlite;
use crate::model::new_id;
use crate::sql::{insert, sql};
use crate::view::{Edit, Pair};
use crate::{Actor, Consent, ConsentStatus, Event, RequestStatus, Store, Terms};

/// A consent that an owner gives without being asked.
#[derive(Debug, Clone)]
pub struct NewConsent {
    pub terms: Terms,
    /// The scopes by which the owner named the access, if they did.
    pub scopes: Vec<String>,
}

/// How much of an owner's was erased.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Erased {
    pub consents: u64,
    pub requests: u64,
    pub log_records: u64,
}

impl Store {
    /// Replaces the pair's active consent, and settles its pending request if that asks for no more.
    pub async fn grant(
        &self,
        NewConsent { terms, scopes }: NewConsent,
        actor: &Actor,
    ) -> Result<Consent> {
        let mut change = self.change().await?;
        terms.check_at(change.now)?;
        let pending = change.pending(&terms.owner, &terms.grantee).await?;
        let settled = pending.filter(|request| terms.access.covers(&request.terms.access));
        let consent = change
            .create(
                terms,
                settled.as_ref().map(|request| request.id.clone()),
                scopes,
                actor,
            )
            .await?;
        if let Some(request) = settled {
            change
                .close(request, RequestStatus::Accepted, Some(consent.id.clone()))
                .await?;
        }
        change.commit().await?;
        Ok(consent)
    }

    /// Gives the consent, and whether it was active until now.
    pub async fn revoke(&self, id: &str, actor: &Actor) -> Result<(Consent, bool)> {
        let mut change = self.change().await?;
        let found: Option<Consent> = sql!("SELECT * FROM consents WHERE id = ?", id)
            .first(change.connection())
            .await?;
        let mut consent = found.ok_or_else(Denial::not_found)?.seen_at(change.now);
        let was_active = consent.status == ConsentStatus::Active;
        if was_active {
            consent = change.end(consent, Event::Revoked, actor).await?;
        } else if let Some(newer) = change
            .active(&consent.terms.owner, &consent.terms.grantee)
            .await?
        {
            // Whoever revokes from a stale page must not be told that the sharing is over.
            return Err(Denial::new(
                Code::Conflict,
                format!(
                    "this consent has ended, but the newer `{}` is active",
                    newer.id
                ),
            )
            .into());
        }
        change.commit().await?;
        Ok((consent, was_active))
    }

    /// Ends whichever consent the pair has at this moment, even if it has just replaced another.
    pub async fn revoke_between(
        &self,
        owner: &str,
        grantee: &Grantee,
        actor: &Actor,
    ) -> Result<Option<Consent>> {
        let mut change = self.change().await?;
        let ended = match change.active(owner, grantee).await? {
            Some(active) => Some(change.end(active, Event::Revoked, actor).await?),
            None => None,
        };
        change.commit().await?;
        Ok(ended)
    }

    /// Removes an owner's consents, requests and log. Only ids and hashes stay, against a later import.
    pub async fn erase(&self, owner: &str) -> Result<Erased> {
        crate::check_name("owner", owner)?;
        let mut change = self.change().await?;
        let (mut marks, now) = (
            std::collections::BTreeSet::new(),
            change.now.as_millisecond(),
        );
        let all = sql!("SELECT id, grantee FROM consents WHERE owner = ?", owner);
        for (id, grantee) in all.all::<(String, String)>(change.connection()).await? {
            let pair = Pair::new(
                owner,
                Grantee::parse(&grantee).ok_or_else(|| Error::unreadable("a grantee"))?,
            );
            change.edit(|| Edit::End { pair });
            marks.extend([id, pair.mark()]);
        }
        let rows: Vec<_> = marks
            .into_iter()
            .map(|mark| vec![mark.into(), now.into()])
            .collect();
        let again = "ON CONFLICT (id) DO UPDATE SET at = excluded.at";
        insert(
            change.connection(),
            "INSERT INTO erased_consents (id, at)",
            rows,
            again,
        )
        .await?;
        let consents = sql!("DELETE FROM consents WHERE owner = ?", owner)
            .run(change.connection())
            .await?;
        let requests = sql!("DELETE FROM requests WHERE owner = ?", owner)
            .run(change.connection())
            .await?;
        let log = match is_sqlite(change.connection()) {
            true => {
                sql!(
                    "DELETE FROM access_log WHERE n IN (SELECT n FROM owners_log WHERE owner = ?)",
                    owner
                )
            }
            false => sql!("DELETE FROM access_log WHERE owner = ?", owner),
        };
        let mut log_records = log.clone().run_at_length(change.connection()).await?;
        let sums = sql!("DELETE FROM use_by_hour WHERE owner = ?", owner);
        sums.clone().run(change.connection()).await?;
        change.commit().await?;
        // Until the nodes obeyed, they may have logged more.
        let mut connection = self.0.database.connection().await?;
        log_records += log.run(&mut connection).await?;
        sums.run(&mut connection).await?;
        if is_sqlite(&connection) {
            sqlx::raw_sql("PRAGMA wal_checkpoint(TRUNCATE)")
                .execute(&mut *connection)
                .await?;
        }
        Ok(Erased {
            consents,
            requests,
            log_records,
        })
    }

    /// Marks the consents whose time is up, and notes it in the log. They stopped counting without this.
    pub async fn expire(&self) -> Result<()> {
        let due = sql!(
            "SELECT * FROM consents WHERE status = 'active' AND expires_at IS NOT NULL AND expires_at <= ? LIMIT 200",
            self.now().as_millisecond()
        );
        for _ in 0..50 {
            if due
                .clone()
                .all::<Consent>(&mut *self.0.database.connection().await?)
                .await?
                .is_empty()
            {
                break;
            }
            let mut change = self.change().await?;
            for consent in due.clone().all(change.connection()).await? {
                change
                    .end(consent, Event::Expired, &Actor::default())
                    .await?;
            }
            change.commit_unawaited().await?;
        }
        Ok(())
    }
}

impl Change<'_> {
    /// The pair's active consent. One whose time is up is marked first.
    pub(crate) async fn active(
        &mut self,
        owner: &str,
        grantee: &Grantee,
    ) -> Result<Option<Consent>> {
        let query = sql!(
            "SELECT * FROM consents WHERE owner = ? AND grantee = ? AND status = 'active'",
            owner,
            grantee.to_string()
        );
        match query.first::<Consent>(self.connection()).await? {
            Some(due) if due.terms.has_expired(self.now) => self
                .end(due, Event::Expired, &Actor::default())
                .await
                .map(|_| None),
            active => Ok(active),
        }
    }

    pub(crate) async fn end(
        &mut self,
        mut consent: Consent,
        event: Event,
        actor: &Actor,
    ) -> Result<Consent> {
        let (status, at) = match consent.terms.expires_at.filter(|_| event == Event::Expired) {
            Some(expiry) => (ConsentStatus::Expired, expiry),
            None => (ConsentStatus::Revoked, self.now),
        };
        let mark = sql!(
            "UPDATE consents SET status = ?, ended_at = ? WHERE id = ?",
            status.as_str(),
            at.as_millisecond(),
            consent.id.as_str()
        );
        mark.run(self.connection()).await?;
        self.note(event, &consent.terms, Some(&consent.id), actor)
            .await?;
        self.edit(|| Edit::End {
            pair: Pair::new(&consent.terms.owner, consent.terms.grantee.to()),
        });
        (consent.status, consent.ended_at) = (status, Some(at));
        Ok(consent)
    }

    pub(crate) async fn create(
        &mut self,
        terms: Terms,
        request: Option<String>,
        scopes: Vec<String>,
        actor: &Actor,
    ) -> Result<Consent> {
        if let Some(old) = self.active(&terms.owner, &terms.grantee).await? {
            self.end(old, Event::Replaced, actor).await?;
        }
        let consent = Consent {
            id: new_id(),
            terms,
            status: ConsentStatus::Active,
            created_at: self.now,
            ended_at: None,
            request,
            scopes,
        };
        insert(self.connection(), Consent::INSERT, [consent.values()], "").await?;
        self.note(Event::Granted, &consent.terms, Some(&consent.id), actor)
            .await?;
        self.edit(|| Edit::put(&consent));
        Ok(consent)
    }
}
