//! Logs what happens to consents and requests, in the transaction that makes it happen.

use super::Event;
use crate::db::{Value, insert_rows, to_json};
use crate::error::Result;
use crate::replication::Change;
use crate::{Actor, Terms};

const INSERT_EVENTS: &str = "INSERT INTO access_log (owner, at, event, subject, client, grantee, consent, access, narrowed)";

/// Something that has happened to a consent or a request.
pub(crate) struct ConsentLogEntry<'a> {
    pub(crate) event: Event,
    pub(crate) terms: &'a Terms,
    /// `None` for a request.
    pub(crate) consent_id: Option<&'a str>,
}

impl Change<'_> {
    pub(crate) async fn log_event(
        &mut self,
        event: Event,
        terms: &Terms,
        consent_id: Option<&str>,
        actor: &Actor,
    ) -> Result<()> {
        let event = ConsentLogEntry {
            event,
            terms,
            consent_id,
        };
        self.log_events(&[event], actor).await
    }

    pub(crate) async fn log_events(
        &mut self,
        events: &[ConsentLogEntry<'_>],
        actor: &Actor,
    ) -> Result<()> {
        let rows = events.iter().map(|each| self.event_row(each, actor));
        let rows = rows.collect();
        insert_rows(self.connection(), INSERT_EVENTS, rows).await
    }

    fn event_row(&self, happened: &ConsentLogEntry, actor: &Actor) -> Vec<Value> {
        let terms = happened.terms;

        // An expiry is logged with the time at which it happened, not at which it was noticed.
        let (at, actor) = match terms.expires_at {
            Some(expires_at) if happened.event == Event::Expired => (expires_at, &Actor::default()),
            _ => (self.now, actor),
        };

        let narrowed: Vec<_> = terms.only.0.keys().collect();
        let narrowed = (!narrowed.is_empty()).then(|| to_json(&narrowed));

        vec![
            terms.owner.as_str().into(),
            at.into(),
            happened.event.as_str().into(),
            actor.subject.as_deref().into(),
            actor.client.as_deref().into(),
            terms.grantee.to_string().into(),
            happened.consent_id.into(),
            to_json(&terms.access).into(),
            narrowed.into(),
        ]
    }
}
