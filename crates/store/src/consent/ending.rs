//! Marking consents as ended, whatever the reason.

use jiff::Timestamp;

use super::{Consent, ConsentStatus};
use crate::access_log::ConsentLogEntry;
use crate::db::{Sql, sql};
use crate::error::Result;
use crate::events::{EventType, NewEvent};
use crate::replication::{Change, Edit};
use crate::{Actor, Event};

/// Why a consent ends.
#[derive(Debug, Clone, Copy)]
pub(super) enum EndReason {
    Revoked,
    Replaced,
}

/// A consent that is still stored as active, as it will be once it has ended.
pub(super) struct Ending {
    pub(super) consent: Consent,
    logged_as: Event,
}

impl Ending {
    /// A consent that has expired by then ends by its expiry instead.
    pub(super) fn new(mut consent: Consent, reason: EndReason, at: Timestamp) -> Self {
        if consent.terms.has_expired(at) {
            return Self::expiry(consent);
        }

        consent.status = ConsentStatus::Revoked;
        consent.ended_at = Some(at);
        let logged_as = match reason {
            EndReason::Revoked => Event::Revoked,
            EndReason::Replaced => Event::Replaced,
        };
        Self { consent, logged_as }
    }

    pub(super) fn expiry(mut consent: Consent) -> Self {
        consent.status = ConsentStatus::Expired;
        consent.ended_at = consent.terms.expires_at;
        Self {
            consent,
            logged_as: Event::Expired,
        }
    }

    fn event(&self) -> NewEvent {
        let kind = match self.logged_as {
            Event::Expired => EventType::Expired,
            Event::Replaced => EventType::Replaced,
            _ => EventType::Revoked,
        };
        NewEvent::of_consent(kind, &self.consent)
    }
}

impl Change<'_> {
    /// Ends an active consent now, and returns it as it then is.
    pub(super) async fn end_consent(
        &mut self,
        consent: Consent,
        reason: EndReason,
        actor: &Actor,
    ) -> Result<Consent> {
        let ending = Ending::new(consent, reason, self.now);
        self.end_consents(std::slice::from_ref(&ending), actor)
            .await?;
        Ok(ending.consent)
    }

    /// Marks the consents as ended, logs that and publishes it.
    pub(super) async fn end_consents(&mut self, endings: &[Ending], actor: &Actor) -> Result<()> {
        if endings.is_empty() {
            return Ok(());
        }

        let mut rows = Vec::new();
        let mut entries = Vec::new();
        for Ending { consent, logged_as } in endings {
            rows.push([
                consent.id.as_str().into(),
                consent.status.as_str().into(),
                consent.ended_at.into(),
            ]);
            entries.push(ConsentLogEntry {
                event: *logged_as,
                terms: &consent.terms,
                consent_id: Some(&consent.id),
            });
            self.publish(|| Edit::EndConsent {
                pair: consent.terms.pair(),
            });
        }

        let update = sql!(
            "WITH endings (id, status, ended_at) AS (?)
             UPDATE consents
             SET status = endings.status, ended_at = endings.ended_at
             FROM endings
             WHERE consents.id = endings.id",
            Sql::values(rows),
        );
        update.execute(self.connection()).await?;

        self.log_events(&entries, actor).await?;
        self.record_events(endings.iter().map(Ending::event).collect())
            .await?;

        // The owner gave these in one step with the consent, and they end with it.
        let over = endings
            .iter()
            .filter(|each| each.logged_as != Event::Replaced);
        let ids: Vec<_> = over.map(|each| each.consent.id.as_str()).collect();
        if !ids.is_empty() {
            self.end_authorizations(sql!("consent IN ?", Sql::list(ids)))
                .await?;
        }
        Ok(())
    }
}
