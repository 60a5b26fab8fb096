//! Granting, revoking and expiring consents.
//!
//! A grant or revocation ends in [`Change::commit`], which waits until all nodes apply it.

use grantway_policy::{Code, Denial, Grantee};

use super::ending::{EndReason, Ending};
use super::rows::insert_consents;
use super::{Consent, ConsentStatus, RequestStatus, Terms, Wording};
use crate::db::sql;
use crate::error::Result;
use crate::events::{EventType, NewEvent};
use crate::ids::new_id;
use crate::job::{Job, ROWS_PER_TURN};
use crate::replication::{Change, Edit};
use crate::{Actor, Event, Store};

/// A consent that an owner gives without being asked.
#[derive(Debug, Clone)]
pub struct NewConsent {
    pub terms: Terms,
    /// The scopes by which the owner named the access, if they did.
    pub scopes: Vec<String>,
    pub wording: Option<Wording>,
}

impl From<Terms> for NewConsent {
    fn from(terms: Terms) -> Self {
        Self {
            terms,
            scopes: Vec::new(),
            wording: None,
        }
    }
}

impl Store {
    /// Creates a consent, which replaces any active one between the same owner and grantee.
    ///
    /// If it covers all that their pending request asks for, that request is accepted.
    pub async fn grant(&self, new: NewConsent, actor: &Actor) -> Result<Consent> {
        let mut change = self.begin_change().await?;
        let consent = change.grant(new, actor).await?;

        change.commit().await?;
        Ok(consent)
    }

    /// Revokes a consent, and returns once no node allows anything under it.
    ///
    /// Returns the consent, and whether it was active until now.
    pub async fn revoke(&self, id: &str, actor: &Actor) -> Result<(Consent, bool)> {
        let mut change = self.begin_change().await?;
        let mut consent = change.require_consent(id).await?;

        let was_active = consent.is_active();
        if was_active {
            consent = change
                .end_consent(consent, EndReason::Revoked, actor)
                .await?;
        } else {
            change.refuse_if_superseded(&consent).await?;
        }

        // This waits for the nodes even if the consent had already ended: the call that ended it
        // may still be waiting for them.
        change.commit().await?;
        Ok((consent, was_active))
    }

    /// Revokes whichever consent is active between the two, even if it has just replaced another.
    pub async fn revoke_between(
        &self,
        owner: &str,
        grantee: &Grantee,
        actor: &Actor,
    ) -> Result<Option<Consent>> {
        let mut change = self.begin_change().await?;
        let revoked = change.revoke_between(owner, grantee, actor).await?;

        change.commit().await?;
        Ok(revoked)
    }

    /// Marks the consents that have expired, and logs their expiry.
    ///
    /// This is only bookkeeping: the views stop honouring a consent the moment it expires.
    pub async fn expire_consents(&self) -> Result<()> {
        // `IS NOT NULL` repeats the condition of the partial index on `expires_at`.
        let next_batch = sql!(
            "SELECT *
             FROM consents
             WHERE status = 'active' AND expires_at IS NOT NULL AND expires_at <= ?
             LIMIT ?",
            self.now(),
            ROWS_PER_TURN,
        );

        let mut job = Job::new(self);
        while let Some(mut change) = job.begin_change_if_any(&next_batch).await? {
            let expired = next_batch.clone().fetch_all(change.connection()).await?;

            let endings: Vec<_> = expired.into_iter().map(Ending::expiry).collect();
            change.end_consents(&endings, &Actor::default()).await?;
            change.commit_without_waiting().await?;
        }
        Ok(())
    }
}

impl Change<'_> {
    pub(super) async fn grant(&mut self, new: NewConsent, actor: &Actor) -> Result<Consent> {
        new.terms.check_at(self.now)?;

        let covered_request = self
            .pending_request(&new.terms.owner, &new.terms.grantee)
            .await?
            .filter(|request| new.terms.covers_data_of(&request.terms));
        let request_id = covered_request.as_ref().map(|request| request.id.clone());

        let consent = self.create_consent(new, request_id, actor).await?;
        if let Some(request) = covered_request {
            let consent_id = Some(consent.id.clone());
            self.close_request(request, RequestStatus::Accepted, consent_id)
                .await?;
        }
        Ok(consent)
    }

    pub(super) async fn revoke_between(
        &mut self,
        owner: &str,
        grantee: &Grantee,
        actor: &Actor,
    ) -> Result<Option<Consent>> {
        let Some(active) = self.active_consent(owner, grantee).await? else {
            return Ok(None);
        };

        let revoked = self.end_consent(active, EndReason::Revoked, actor).await?;
        Ok(Some(revoked))
    }

    async fn require_consent(&mut self, id: &str) -> Result<Consent> {
        let consent: Consent = sql!("SELECT * FROM consents WHERE id = ?", id)
            .fetch_optional(self.connection())
            .await?
            .ok_or_else(Denial::not_found)?;
        Ok(consent.with_status_at(self.now))
    }

    /// Someone who revokes an old consent from a stale page must not be told that sharing is over.
    async fn refuse_if_superseded(&mut self, ended: &Consent) -> Result<()> {
        let terms = &ended.terms;
        let Some(newer) = self.active_consent(&terms.owner, &terms.grantee).await? else {
            return Ok(());
        };

        let detail = format!(
            "this consent has ended, but the newer `{}` is active",
            newer.id
        );
        Err(Denial::new(Code::Conflict, detail).into())
    }

    /// The active consent between the two. One that has expired is marked so, and not returned.
    pub(super) async fn active_consent(
        &mut self,
        owner: &str,
        grantee: &Grantee,
    ) -> Result<Option<Consent>> {
        let query = sql!(
            "SELECT * FROM consents WHERE owner = ? AND grantee = ? AND status = 'active'",
            owner,
            grantee.to_string(),
        );
        let Some(consent) = query.fetch_optional::<Consent>(self.connection()).await? else {
            return Ok(None);
        };

        if consent.terms.has_expired(self.now) {
            self.end_consents(&[Ending::expiry(consent)], &Actor::default())
                .await?;
            return Ok(None);
        }
        Ok(Some(consent))
    }

    /// Stores an active consent in place of the previous one, logs it and publishes it.
    pub(super) async fn create_consent(
        &mut self,
        new: NewConsent,
        request_id: Option<String>,
        actor: &Actor,
    ) -> Result<Consent> {
        let id = new_id();

        if let Some(previous) = self
            .active_consent(&new.terms.owner, &new.terms.grantee)
            .await?
        {
            sql!(
                "UPDATE authorizations SET consent = ? WHERE consent = ?",
                id.as_str(),
                previous.id.as_str()
            )
            .execute(self.connection())
            .await?;
            self.end_consent(previous, EndReason::Replaced, actor)
                .await?;
        }

        let consent = Consent {
            id,
            terms: new.terms,
            status: ConsentStatus::Active,
            created_at: self.now,
            ended_at: None,
            request: request_id,
            scopes: new.scopes,
        };
        insert_consents(self.connection(), std::slice::from_ref(&consent), None).await?;
        if let Some(wording) = &new.wording {
            self.record_wording(&consent.id, wording).await?;
        }

        self.log_event(Event::Granted, &consent.terms, Some(&consent.id), actor)
            .await?;
        self.record_events(vec![NewEvent::of_consent(EventType::Granted, &consent)])
            .await?;
        self.publish(|| Edit::put_consent(&consent));
        Ok(consent)
    }
}
