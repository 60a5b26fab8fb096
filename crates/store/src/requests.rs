//! Asking for consent, and deciding on what was asked.

use grantway_policy::{Access, Denial, Grantee};
use jiff::Timestamp;

use crate::change::Change;
use crate::error::{Error, Result};
use crate::model::new_id;
use crate::sql::{insert, sql};
use crate::{Actor, Event, Request, RequestStatus, Store, Terms};

#[derive(Debug, Clone)]
pub enum Resolution {
    /// Left out, `access` and `expires_at` are as they were asked for. Given, they may only narrow that.
    Accept {
        access: Option<Access>,
        expires_at: Option<Timestamp>,
        may_replace: bool,
    },
    Decline,
    Retract,
}

const HAS_CONSENT: &str = "this owner and grantee have an active consent already";

impl Store {
    /// Without `may_replace`, an active consent between the two is a conflict too.
    pub async fn ask(&self, terms: Terms, asker: Actor, may_replace: bool) -> Result<Request> {
        let mut change = self.change().await?;
        terms.check_at(change.now)?;
        if change
            .pending(&terms.owner, &terms.grantee)
            .await?
            .is_some()
        {
            return Err(Error::conflict(
                "a request between this owner and grantee is pending",
            ));
        }
        if !may_replace && change.active(&terms.owner, &terms.grantee).await?.is_some() {
            return Err(Error::conflict(HAS_CONSENT));
        }
        let (id, now) = (new_id(), change.now);
        let own = [
            id.as_str().into(),
            "pending".into(),
            now.as_millisecond().into(),
            asker.subject.as_deref().into(),
            asker.client.as_deref().into(),
        ];
        let into = "INSERT INTO requests
            (owner, grantee, access, purpose, statement, expires_at, id, status, created_at, asked_by, asked_through)";
        insert(
            change.connection(),
            into,
            [terms.values().into_iter().chain(own).collect()],
            "",
        )
        .await?;
        change.note(Event::Requested, &terms, None, &asker).await?;
        change.commit_unawaited().await?;
        Ok(Request {
            id,
            terms,
            status: RequestStatus::Pending,
            created_at: now,
            decided_at: None,
            consent: None,
            asker,
        })
    }

    /// Of two decisions on one request, the second is a conflict.
    pub async fn decide(&self, id: &str, decision: Resolution, actor: &Actor) -> Result<Request> {
        let mut change = self.change().await?;
        let found: Option<Request> = sql!("SELECT * FROM requests WHERE id = ?", id)
            .first(change.connection())
            .await?;
        let request = found.ok_or_else(Denial::not_found)?.seen_at(change.now);
        if request.status != RequestStatus::Pending {
            return Err(Error::NotPending);
        }
        let (event, status) = match decision {
            Resolution::Decline => (Event::Declined, RequestStatus::Declined),
            Resolution::Retract => (Event::Retracted, RequestStatus::Retracted),
            Resolution::Accept {
                access,
                expires_at,
                may_replace,
            } => {
                let terms = narrowed(&request.terms, access, expires_at)?;
                terms.check_at(change.now)?;
                if !may_replace && change.active(&terms.owner, &terms.grantee).await?.is_some() {
                    return Err(Error::conflict(HAS_CONSENT));
                }
                let consent = change
                    .create(terms, Some(request.id.clone()), Vec::new(), actor)
                    .await?;
                let request = change
                    .close(request, RequestStatus::Accepted, Some(consent.id))
                    .await?;
                return change.commit().await.map(|()| request);
            }
        };
        change.note(event, &request.terms, None, actor).await?;
        let request = change.close(request, status, None).await?;
        change.commit_unawaited().await.map(|()| request)
    }
}

fn narrowed(
    asked: &Terms,
    access: Option<Access>,
    expires_at: Option<Timestamp>,
) -> std::result::Result<Terms, Denial> {
    if access
        .as_ref()
        .is_some_and(|access| !asked.access.covers(access))
    {
        return Err(Denial::invalid("access", "holds more than was asked for"));
    }
    if expires_at
        .zip(asked.expires_at)
        .is_some_and(|(given, asked)| given.as_millisecond() > asked.as_millisecond())
    {
        return Err(Denial::invalid("expires_at", "is later than was asked for"));
    }
    Ok(Terms {
        access: access.unwrap_or_else(|| asked.access.clone()),
        expires_at: expires_at.or(asked.expires_at),
        ..asked.clone()
    })
}

impl Change<'_> {
    /// The pair's pending request. One whose time is up is marked first.
    pub(crate) async fn pending(
        &mut self,
        owner: &str,
        grantee: &Grantee,
    ) -> Result<Option<Request>> {
        let query = sql!(
            "SELECT * FROM requests WHERE owner = ? AND grantee = ? AND status = 'pending'",
            owner,
            grantee.to_string()
        );
        match query.first::<Request>(self.connection()).await? {
            Some(due) if due.terms.has_expired(self.now) => sql!(
                "UPDATE requests SET status = 'expired' WHERE id = ?",
                due.id
            )
            .run(self.connection())
            .await
            .map(|_| None),
            pending => Ok(pending),
        }
    }

    pub(crate) async fn close(
        &mut self,
        request: Request,
        status: RequestStatus,
        consent: Option<String>,
    ) -> Result<Request> {
        let (id, now) = (request.id.as_str(), self.now);
        let mark = sql!(
            "UPDATE requests SET status = ?, decided_at = ?, consent = ? WHERE id = ?",
            status.as_str(),
            now.as_millisecond(),
            consent.as_deref(),
            id
        );
        mark.run(self.connection()).await?;
        Ok(Request {
            status,
            decided_at: Some(now),
            consent,
            ..request
        })
    }
}
