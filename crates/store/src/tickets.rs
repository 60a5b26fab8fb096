//! Tickets: sessions, authorization codes and refresh tokens. Also the revocation of tokens.

use jiff::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::db::{sql, to_json};
use crate::directory::RevokedToken;
use crate::error::{Error, Result};
use crate::job::{Job, ROWS_PER_TURN};
use crate::replication::Change;
use crate::secret::{new_credential, sha256};
use crate::{Actor, Store};

/// Data that is stored under a random secret until it expires.
pub trait Ticket: Serialize + DeserializeOwned {
    const KIND: &str;

    fn subject(&self) -> &str;

    /// Tickets that descend from one authorization form a family, and are revoked together.
    fn family(&self) -> &str {
        ""
    }
}

impl Store {
    /// Stores the ticket and returns its secret. Only a hash of the secret is kept.
    pub async fn issue_ticket<T: Ticket>(
        &self,
        ticket: &T,
        expires_at: Timestamp,
    ) -> Result<String> {
        let secret = new_credential()?;
        let insert = sql!(
            "INSERT INTO tickets (hash, kind, family, subject, body, uses, expires_at)
             VALUES (?, ?, ?, ?, ?, 0, ?)",
            sha256(&secret),
            T::KIND,
            ticket.family(),
            ticket.subject(),
            to_json(ticket),
            expires_at,
        );

        let mut connection = self.connection().await?;
        insert.execute(&mut connection).await?;
        Ok(secret)
    }

    /// Returns the unexpired ticket with this secret, and whether it has been used.
    pub async fn ticket<T: Ticket>(&self, secret: &str) -> Result<Option<(T, bool)>> {
        let query = sql!(
            "SELECT body, uses FROM tickets WHERE hash = ? AND kind = ? AND expires_at > ?",
            sha256(secret),
            T::KIND,
            self.now(),
        );

        let mut connection = self.connection().await?;
        let row: Option<(String, i64)> = query.fetch_optional(&mut connection).await?;
        let Some((body, uses)) = row else {
            return Ok(None);
        };

        let ticket = serde_json::from_str(&body).map_err(|_| Error::unreadable("a ticket"))?;
        Ok(Some((ticket, uses > 0)))
    }

    /// Marks a ticket as used. Of any number of concurrent calls, exactly one returns `true`.
    pub async fn redeem_ticket(&self, secret: &str) -> Result<bool> {
        let update = sql!(
            "UPDATE tickets SET uses = 1 WHERE hash = ? AND uses = 0",
            sha256(secret),
        );

        let mut connection = self.connection().await?;
        let updated = update.execute(&mut connection).await?;
        Ok(updated == 1)
    }

    /// Revokes an access token, or a whole family of tokens, on every node.
    ///
    /// `until` is when it would have expired anyway.
    pub async fn revoke_token(&self, id: &str, until: Timestamp) -> Result<()> {
        let mut change = self.begin_change().await?;

        change.delete_authorizations(sql!("family = ?", id)).await?;
        change.revoke_tokens(id, until).await?;
        change.commit().await
    }

    pub(crate) async fn delete_expired_tickets(&self) -> Result<()> {
        let now = self.now();

        // Reading first spares an idle database a write lock.
        let expired = sql!(
            "SELECT hash FROM tickets WHERE expires_at <= ? LIMIT ?",
            now,
            ROWS_PER_TURN
        );
        if expired
            .clone()
            .has_rows(&mut *self.connection().await?)
            .await?
        {
            let delete_some = sql!("DELETE FROM tickets WHERE hash IN (?)", expired);
            Job::new(self).repeat(delete_some).await?;
        }
        Ok(())
    }

    /// Deletes the records of revoked tokens that have since expired.
    pub(crate) async fn delete_revoked_tokens(&self, ids: &[String]) -> Result<()> {
        if ids.is_empty() {
            return Ok(());
        }

        let actor = Actor::default();
        let mut change = self.begin_change().await?;
        for id in ids {
            change.remove_record::<RevokedToken>(id, &actor).await?;
        }
        change.commit_without_waiting().await
    }
}

impl Change<'_> {
    /// Ends all of a subject's sessions, and all that they have authorized.
    pub(crate) async fn delete_tickets_of(&mut self, subject: &str) -> Result<()> {
        self.end_authorizations(sql!("subject = ?", subject))
            .await?;
        sql!("DELETE FROM tickets WHERE subject = ?", subject)
            .execute(self.connection())
            .await?;
        Ok(())
    }
}
