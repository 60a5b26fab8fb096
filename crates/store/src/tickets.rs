//! Sessions, authorization codes and refresh tokens: secrets that stand for something until they expire.

use jiff::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};
use crate::records::Stop;
use crate::row::json;
use crate::secret::{new_secret, sha256};
use crate::sql::sql;
use crate::{Actor, Store};

/// What a secret stands for.
pub trait Ticket: Serialize + DeserializeOwned {
    const KIND: &str;

    fn subject(&self) -> &str;

    /// Tickets that descend from one authorization end together.
    fn family(&self) -> &str {
        ""
    }
}

impl Store {
    /// Gives the secret, which is not kept.
    pub async fn issue<T: Ticket>(&self, ticket: &T, until: Timestamp) -> Result<String> {
        let secret = new_secret()?;
        let row = "INSERT INTO tickets (hash, kind, family, subject, body, uses, expires_at) VALUES (?, ?, ?, ?, ?, 0, ?)";
        let row = sql!(
            row,
            sha256(&secret),
            T::KIND,
            ticket.family(),
            ticket.subject(),
            json(ticket),
            until.as_millisecond()
        );
        row.run(&mut *self.0.database.connection().await?).await?;
        Ok(secret)
    }

    /// The ticket, and whether it has been used up.
    pub async fn ticket<T: Ticket>(&self, secret: &str) -> Result<Option<(T, bool)>> {
        let query = "SELECT body, uses FROM tickets WHERE hash = ? AND kind = ? AND expires_at > ?";
        let query = sql!(query, sha256(secret), T::KIND, self.now().as_millisecond());
        let row: Option<(String, i64)> = query
            .first(&mut *self.0.database.connection().await?)
            .await?;
        let read = |(body, uses): (String, i64)| {
            Ok((
                serde_json::from_str(&body).map_err(|_| Error::unreadable("a ticket"))?,
                uses > 0,
            ))
        };
        row.map(read).transpose()
    }

    /// Of any number of racing calls, one gets `true`.
    pub async fn use_up(&self, secret: &str) -> Result<bool> {
        let mark = sql!(
            "UPDATE tickets SET uses = 1 WHERE hash = ? AND uses = 0",
            sha256(secret)
        );
        Ok(mark.run(&mut *self.0.database.connection().await?).await? == 1)
    }

    /// Ends an access token by its id, or a whole family, on every node. `until` is when it would have ended anyway.
    pub async fn revoke_token(&self, id: &str, until: Timestamp) -> Result<()> {
        let mut change = self.change().await?;
        // They stay, so that a second try to revoke one finds it, and waits for the nodes as well.
        sql!("UPDATE tickets SET uses = 1 WHERE family = ?", id)
            .run(change.connection())
            .await?;
        change
            .put(
                &Stop {
                    id: id.into(),
                    until,
                },
                &Actor::default(),
            )
            .await?;
        change.commit().await
    }

    /// Looking first spares an idle database a write lock.
    pub(crate) async fn prune_tickets(&self) -> Result<()> {
        let (now, mut connection) = (
            self.now().as_millisecond(),
            self.0.database.connection().await?,
        );
        if sql!(
            "SELECT uses FROM tickets WHERE expires_at <= ? LIMIT 1",
            now
        )
        .first::<i64>(&mut connection)
        .await?
        .is_some()
        {
            sql!("DELETE FROM tickets WHERE expires_at <= ?", now)
                .run(&mut connection)
                .await?;
        }
        Ok(())
    }

    pub(crate) async fn forget_stops(&self, ids: Vec<String>) -> Result<()> {
        if ids.is_empty() {
            return Ok(());
        }
        let mut change = self.change().await?;
        for id in ids {
            change.remove::<Stop>(&id, &Actor::default()).await?;
        }
        change.commit_unawaited().await
    }
}
