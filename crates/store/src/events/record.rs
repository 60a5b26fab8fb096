//! Stores events, in the transaction that makes them happen.

use super::{EventData, EventType};
use crate::consent::Pair;
use crate::db::{Value, insert_rows, sql, to_json};
use crate::error::Result;
use crate::ids::new_id;
use crate::replication::Change;
use crate::{Consent, ConsentRequest, Terms};

const INSERT_EVENTS: &str = "INSERT INTO events (id, type, at, owner, grantee, pair, data)";

pub(crate) struct NewEvent {
    kind: EventType,
    owner: String,
    grantee: String,
    pair: Pair,
    data: EventData,
}

impl NewEvent {
    pub(crate) fn of_consent(kind: EventType, consent: &Consent) -> Self {
        Self::new(kind, &consent.terms, EventData::Consent(consent.clone()))
    }

    pub(crate) fn of_request(kind: EventType, request: &ConsentRequest) -> Self {
        Self::new(kind, &request.terms, EventData::Request(request.clone()))
    }

    /// `terms` are those of any of the consents.
    pub(crate) fn of_erasure(terms: &Terms, consents: Vec<String>) -> Self {
        let data = EventData::Erasure {
            grantee: terms.grantee.clone(),
            consents,
        };

        Self {
            owner: String::new(),
            ..Self::new(EventType::Erased, terms, data)
        }
    }

    fn new(kind: EventType, terms: &Terms, data: EventData) -> Self {
        Self {
            kind,
            owner: terms.owner.clone(),
            grantee: terms.grantee.to_string(),
            pair: terms.pair(),
            data,
        }
    }
}

impl Change<'_> {
    pub(crate) async fn record_events(&mut self, events: Vec<NewEvent>) -> Result<()> {
        if events.is_empty() {
            return Ok(());
        }

        let rows = events.into_iter().map(|event| self.row_of(event)).collect();
        insert_rows(self.connection(), INSERT_EVENTS, rows).await?;

        sql!("UPDATE state SET last_event = (SELECT max(n) FROM events)")
            .execute(self.connection())
            .await?;
        Ok(())
    }

    fn row_of(&self, event: NewEvent) -> Vec<Value> {
        vec![
            new_id().into(),
            event.kind.as_str().into(),
            self.now.into(),
            event.owner.into(),
            event.grantee.into(),
            event.pair.0.to_string().into(),
            to_json(&event.data).into(),
        ]
    }
}
