//! Requesting consent, and resolving a request.

use grantway_policy::{Access, Code, Denial, Grantee, Only};
use jiff::Timestamp;

use super::rows::insert_request;
use super::{ConsentRequest, NewConsent, RequestStatus, Terms, Wording};
use crate::db::{Sql, sql};
use crate::error::{Error, Result};
use crate::events::{EventType, NewEvent};
use crate::ids::new_id;
use crate::job::{Job, ROWS_PER_TURN};
use crate::replication::{Change, Edit};
use crate::{Actor, Event, Store};

/// What to do with a pending request.
#[derive(Debug, Clone)]
pub enum Resolution {
    /// The owner agrees, to all that was requested or to less.
    Accept(Box<Acceptance>),
    /// The owner refuses.
    Decline,
    /// The requester withdraws it.
    Retract,
}

/// The default accepts all that was requested.
#[derive(Debug, Clone, Default)]
pub struct Acceptance {
    /// A part of the requested access. `None` accepts all of it.
    pub access: Option<Access>,
    /// Bounds that are narrower than the requested ones. Those that it lacks are as requested.
    pub only: Only,
    /// An expiry no later than the requested one. `None` accepts that one.
    pub expires_at: Option<Timestamp>,
    /// If false, an active consent between the same owner and grantee is a conflict.
    pub may_replace: bool,
    pub wording: Option<Wording>,
}

impl Acceptance {
    /// The requested terms with the owner's limits applied. Fails if those would widen them.
    pub fn apply_to(&self, requested: &Terms) -> Result<Terms, Denial> {
        let mut terms = requested.clone();

        if let Some(access) = &self.access {
            if !requested.access.covers(access) {
                return Err(Denial::invalid("access", "holds more than was asked for"));
            }
            terms.access = access.clone();
        }

        let requested_bounds = requested.only.for_access(&terms.access);
        terms.only = requested_bounds.narrowed_by(self.only.clone())?;

        if let Some(expires_at) = self.expires_at {
            if let Some(limit) = requested.expires_at
                && expires_at.as_millisecond() > limit.as_millisecond()
            {
                return Err(Denial::invalid("expires_at", "is later than was asked for"));
            }
            terms.expires_at = Some(expires_at);
        }

        Ok(terms)
    }
}

impl From<Acceptance> for Resolution {
    fn from(acceptance: Acceptance) -> Self {
        Self::Accept(Box::new(acceptance))
    }
}

impl Store {
    /// Stores a request for consent.
    ///
    /// A pending request between the same owner and grantee is a conflict. So is an active consent
    /// between them, unless `may_replace` is true.
    pub async fn request_consent(
        &self,
        terms: Terms,
        requester: Actor,
        may_replace: bool,
    ) -> Result<ConsentRequest> {
        let mut change = self.begin_change().await?;
        terms.check_at(change.now)?;

        change
            .refuse_if_blocked(&terms.owner, &terms.grantee)
            .await?;
        if let Some(client) = &requester.client {
            let client = Grantee::Client(client.clone());
            change.refuse_if_blocked(&terms.owner, &client).await?;
        }

        if let Some(pending) = change.pending_request(&terms.owner, &terms.grantee).await? {
            let detail = format!(
                "the request `{}` between this owner and grantee is pending",
                pending.id
            );
            return Err(Denial::new(Code::Conflict, detail)
                .with_pending_request(&pending.id)
                .into());
        }
        if !may_replace {
            change.refuse_if_active(&terms).await?;
        }

        let request = ConsentRequest {
            id: new_id(),
            terms,
            status: RequestStatus::Pending,
            created_at: change.now,
            decided_at: None,
            consent: None,
            requester,
        };
        insert_request(change.connection(), &request).await?;
        change
            .log_event(Event::Requested, &request.terms, None, &request.requester)
            .await?;
        change
            .record_events(vec![NewEvent::of_request(
                EventType::RequestCreated,
                &request,
            )])
            .await?;
        change.publish(|| Edit::put_request(&request));

        change.commit().await?;
        Ok(request)
    }

    /// Resolves a pending request. A second resolution fails with [`Error::NotPending`].
    pub async fn resolve_request(
        &self,
        id: &str,
        resolution: Resolution,
        actor: &Actor,
    ) -> Result<ConsentRequest> {
        let mut change = self.begin_change().await?;
        let request = change.require_request(id).await?;

        // The call that accepted it may still be waiting for the nodes, and a consent that it
        // replaced may have allowed more.
        if request.status != RequestStatus::Pending {
            change.commit().await?;
            return Err(Error::NotPending);
        }

        match resolution {
            Resolution::Accept(acceptance) => {
                let terms = acceptance.apply_to(&request.terms)?;
                terms.check_at(change.now)?;
                if !acceptance.may_replace {
                    change.refuse_if_active(&terms).await?;
                }

                let new = NewConsent {
                    wording: acceptance.wording,
                    ..terms.into()
                };
                accept(change, request, new, actor).await
            }
            Resolution::Decline => {
                dismiss(
                    change,
                    request,
                    RequestStatus::Declined,
                    Event::Declined,
                    actor,
                )
                .await
            }
            Resolution::Retract => {
                dismiss(
                    change,
                    request,
                    RequestStatus::Retracted,
                    Event::Retracted,
                    actor,
                )
                .await
            }
        }
    }
}

/// Closes the request with this consent, and commits.
async fn accept(
    mut change: Change<'_>,
    request: ConsentRequest,
    new: NewConsent,
    actor: &Actor,
) -> Result<ConsentRequest> {
    let request_id = Some(request.id.clone());
    let consent = change.create_consent(new, request_id, actor).await?;

    let request = change
        .close_request(request, RequestStatus::Accepted, Some(consent.id))
        .await?;
    change.commit().await?;
    Ok(request)
}

/// Closes the request without a consent, and commits.
async fn dismiss(
    mut change: Change<'_>,
    request: ConsentRequest,
    status: RequestStatus,
    event: Event,
    actor: &Actor,
) -> Result<ConsentRequest> {
    change.log_event(event, &request.terms, None, actor).await?;

    let request = change.close_request(request, status, None).await?;
    change.commit().await?;
    Ok(request)
}

impl Change<'_> {
    async fn require_request(&mut self, id: &str) -> Result<ConsentRequest> {
        let request: ConsentRequest = sql!("SELECT * FROM requests WHERE id = ?", id)
            .fetch_optional(self.connection())
            .await?
            .ok_or_else(Denial::not_found)?;

        Ok(request.with_status_at(self.now))
    }

    async fn refuse_if_active(&mut self, terms: &Terms) -> Result<()> {
        let active = self.active_consent(&terms.owner, &terms.grantee).await?;
        if active.is_some() {
            return Err(Error::conflict(
                "this owner and grantee have an active consent already",
            ));
        }
        Ok(())
    }

    /// The pending request between the two. One that has expired is marked so, and not returned.
    pub(super) async fn pending_request(
        &mut self,
        owner: &str,
        grantee: &Grantee,
    ) -> Result<Option<ConsentRequest>> {
        let query = sql!(
            "SELECT * FROM requests WHERE owner = ? AND grantee = ? AND status = 'pending'",
            owner,
            grantee.to_string(),
        );
        let Some(request) = query
            .fetch_optional::<ConsentRequest>(self.connection())
            .await?
        else {
            return Ok(None);
        };

        if request.terms.has_expired(self.now) {
            sql!(
                "UPDATE requests SET status = 'expired' WHERE id = ?",
                request.id
            )
            .execute(self.connection())
            .await?;
            return Ok(None);
        }
        Ok(Some(request))
    }

    /// Gives a pending request its final status.
    pub(super) async fn close_request(
        &mut self,
        mut request: ConsentRequest,
        status: RequestStatus,
        consent_id: Option<String>,
    ) -> Result<ConsentRequest> {
        request.status = status;
        request.decided_at = Some(self.now);
        request.consent = consent_id;

        let update = sql!(
            "UPDATE requests SET status = ?, decided_at = ?, consent = ? WHERE id = ?",
            request.status.as_str(),
            request.decided_at,
            request.consent.as_deref(),
            request.id.as_str(),
        );
        update.execute(self.connection()).await?;

        let kind = match status {
            RequestStatus::Declined => Some(EventType::RequestDeclined),
            RequestStatus::Retracted => Some(EventType::RequestRetracted),
            _ => None,
        };
        if let Some(kind) = kind {
            self.record_events(vec![NewEvent::of_request(kind, &request)])
                .await?;
        }

        self.publish(|| Edit::EndRequest {
            pair: request.terms.pair(),
        });
        Ok(request)
    }
}

impl Job<'_> {
    /// Retracts the pending requests that meet the condition, a few at a time.
    pub(crate) async fn retract_requests(&mut self, condition: Sql) -> Result<()> {
        // Each takes several statements, so a turn has fewer rows than usual.
        let next_batch = sql!(
            "SELECT * FROM requests WHERE status = 'pending' AND ? LIMIT ?",
            condition,
            ROWS_PER_TURN / 10,
        );

        while let Some(mut change) = self.begin_change_if_any(&next_batch).await? {
            for request in next_batch.clone().fetch_all(change.connection()).await? {
                change
                    .close_request(request, RequestStatus::Retracted, None)
                    .await?;
            }
            change.commit_without_waiting().await?;
        }
        Ok(())
    }
}
