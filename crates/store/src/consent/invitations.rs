//! Invitations: terms that a client offers to any owner who follows its link.

use grantway_policy::{Access, Code, Denial, Grantee, Only};
use jiff::Timestamp;

use super::{AccessColumns, Consent, NewConsent, Terms};
use crate::db::{FromRow, Row, Sql, required, sql};
use crate::error::Result;
use crate::ids::new_id;
use crate::string_enum::string_enum;
use crate::{Actor, Page, Store};

string_enum! {
    pub enum InvitationStatus {
        Active = "active",
        Retracted = "retracted",
        Expired = "expired",
    }
}

/// The terms of a consent, but for its owner.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Offer {
    pub grantee: Grantee,
    pub access: Access,
    pub only: Only,
    pub purpose: Option<String>,
    pub statement: Option<String>,
    pub expires_at: Option<Timestamp>,
}

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Invitation {
    pub id: String,
    pub offer: Offer,
    pub status: InvitationStatus,
    pub created_at: Timestamp,
    pub ended_at: Option<Timestamp>,
}

/// Whose invitations to find.
#[derive(Debug, Clone)]
pub struct Inviter {
    pub grantee: Grantee,
    /// With a user's token: only those that this user has made.
    pub subject: Option<String>,
}

impl Offer {
    pub fn to_owner(&self, owner: &str) -> Terms {
        Terms {
            owner: owner.into(),
            grantee: self.grantee.clone(),
            access: self.access.clone(),
            only: self.only.clone(),
            purpose: self.purpose.clone(),
            statement: self.statement.clone(),
            expires_at: self.expires_at,
        }
    }

    /// Validates it as [`Terms::check_at`] does.
    pub fn check_at(&self, now: Timestamp) -> Result<(), Denial> {
        self.to_owner("anyone").check_at(now)
    }
}

impl Invitation {
    fn with_status_at(mut self, now: Timestamp) -> Self {
        let expires_at = self.offer.expires_at;
        if self.status == InvitationStatus::Active && expires_at.is_some_and(|at| at <= now) {
            self.status = InvitationStatus::Expired;
            self.ended_at = expires_at;
        }
        self
    }
}

impl FromRow for Invitation {
    fn from_row(row: &Row) -> Result<Self> {
        let (access, only) = AccessColumns::read(row)?;

        Ok(Self {
            id: row.get("id")?,
            offer: Offer {
                grantee: required(row.grantee("grantee"))?,
                access,
                only,
                purpose: row.text("purpose")?,
                statement: row.text("statement")?,
                expires_at: row.time("expires_at")?,
            },
            status: required(row.variant("status"))?,
            created_at: required(row.time("created_at"))?,
            ended_at: row.time("ended_at")?,
        })
    }
}

impl Store {
    pub async fn invite(&self, offer: Offer, actor: &Actor) -> Result<Invitation> {
        let mut change = self.begin_change().await?;
        offer.check_at(change.now)?;

        let AccessColumns { access, parts } = AccessColumns::of(&offer.access, &offer.only);
        let insert = sql!(
            "INSERT INTO invitations
                 (id, grantee, access, parts, purpose, statement, expires_at,
                  status, created_at, asked_by)
             VALUES (?, ?, ?, ?, ?, ?, ?, 'active', ?, ?)
             RETURNING *",
            new_id(),
            offer.grantee.to_string(),
            access,
            parts,
            offer.purpose,
            offer.statement,
            offer.expires_at,
            change.now,
            actor.subject.as_deref(),
        );
        let invitation = required(insert.fetch_optional(change.connection()).await)?;

        change.commit_without_waiting().await?;
        Ok(invitation)
    }

    /// The invitation with this id, whoever made it.
    pub async fn invitation(&self, id: &str) -> Result<Invitation> {
        let invitation: Invitation = sql!("SELECT * FROM invitations WHERE id = ?", id)
            .fetch_optional(&mut *self.connection().await?)
            .await?
            .ok_or_else(Denial::not_found)?;
        Ok(invitation.with_status_at(self.now()))
    }

    /// A page of the inviter's invitations, newest first. `id` selects one.
    pub async fn invitations(
        &self,
        inviter: &Inviter,
        id: Option<&str>,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Page<Invitation>> {
        let mut conditions = vec![sql!("grantee = ?", inviter.grantee.to_string())];
        if let Some(subject) = &inviter.subject {
            conditions.push(sql!("asked_by = ?", subject.as_str()));
        }
        if let Some(id) = id {
            conditions.push(sql!("id = ?", id));
        }

        let page: Page<Invitation> = self
            .fetch_page(sql!("SELECT * FROM invitations"), conditions, before, limit)
            .await?;
        let now = self.now();
        Ok(page.map(|invitation| invitation.with_status_at(now)))
    }

    /// Ends an invitation, unless it has ended. The consents that it has led to stay.
    pub async fn retract_invitation(&self, id: &str) -> Result<Invitation> {
        self.retract_invitations(sql!("id = ?", id)).await?;
        self.invitation(id).await
    }

    pub(crate) async fn retract_invitations(&self, condition: Sql) -> Result<()> {
        let mut change = self.begin_change().await?;
        let update = sql!(
            "UPDATE invitations SET status = 'retracted', ended_at = ?
             WHERE ? AND status = 'active' AND (expires_at IS NULL OR expires_at > ?)",
            change.now,
            condition,
            change.now,
        );
        update.execute(change.connection()).await?;
        change.commit_without_waiting().await
    }

    /// Grants what a client has proposed, by this invitation or else at `/authorize`.
    ///
    /// It fails if the owner has blocked the client, or the invitation has ended.
    pub async fn accept_offer(
        &self,
        new: NewConsent,
        invitation: Option<&str>,
        actor: &Actor,
    ) -> Result<Consent> {
        let terms = &new.terms;
        let mut change = self.begin_change().await?;
        change
            .refuse_if_blocked(&terms.owner, &terms.grantee)
            .await?;

        if let Some(id) = invitation {
            let query = sql!(
                "SELECT n FROM invitations WHERE id = ? AND status = 'active'",
                id
            );
            if !query.has_rows(change.connection()).await? {
                return Err(Denial::new(Code::Conflict, "this invitation has ended").into());
            }
        }

        // A form that is sent twice makes one consent.
        let consent = match change.active_consent(&terms.owner, &terms.grantee).await? {
            Some(active) if active.terms == *terms => active,
            _ => change.grant(new, actor).await?,
        };

        change.commit().await?;
        Ok(consent)
    }
}
