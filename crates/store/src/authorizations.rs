//! What users have allowed clients at `/authorize`, so that an owner can see it and end it.

use grantway_policy::{Code, Denial, Grantee};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::db::{Connection, FromRow, Row, Sql, required, sql, to_json, upsert_rows};
use crate::directory::RevokedToken;
use crate::error::Result;
use crate::job::{Job, ROWS_PER_TURN};
use crate::replication::Change;
use crate::{Actor, Store};

/// How many authorizations one user can have given one client. A further one ends the oldest.
const MAX_PER_USER_AND_CLIENT: i64 = 100;

#[derive(Debug, Clone)]
pub struct AuthorizationRecord {
    /// The id that all its tokens share.
    pub family: String,
    pub subject: String,
    pub client: String,
    pub scopes: Vec<String>,
    pub profile: Profile,
    /// The id of the consent that was given with it.
    pub consent: Option<String>,
    /// `None` for one from before format 8.
    pub created_at: Option<Timestamp>,
    pub expires_at: Timestamp,
}

/// What the user has agreed to let the client know. It is stored as JSON.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Profile {
    pub name: Option<String>,
    pub email: Option<String>,
}

/// The users whose tokens may reach one owner's data.
#[derive(Debug, Clone, Default)]
pub struct People {
    pub subjects: Vec<String>,
    /// Also all whom a provider has given this tenant.
    pub tenant: Option<String>,
}

impl People {
    pub(crate) fn have_authorized(&self, connection: &Connection) -> Sql {
        sql!(
            "family IN (
                 SELECT family FROM authorizations WHERE subject IN ?
                 UNION ALL
                 SELECT family FROM authorization_tenants WHERE tenant = ?
             )",
            Sql::long_list(&self.subjects, connection),
            self.tenant.as_deref(),
        )
    }
}

impl FromRow for AuthorizationRecord {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            family: row.get("family")?,
            subject: row.get("subject")?,
            client: row.get("client")?,
            scopes: required(row.json("scopes"))?,
            profile: row.json("profile")?.unwrap_or_default(),
            consent: row.text("consent")?,
            created_at: row.time("created_at")?,
            expires_at: required(row.time("expires_at"))?,
        })
    }
}

impl Store {
    /// Stores an authorization. `tenants` are those that a provider has given its user.
    ///
    /// It fails if its consent has ended since, or one of the user's `owners` has blocked the client.
    pub async fn record_authorization(
        &self,
        record: &AuthorizationRecord,
        tenants: &[String],
        owners: &[String],
    ) -> Result<()> {
        let mut change = self.begin_change().await?;
        change.refuse_if_stopped(record, owners).await?;

        let insert = sql!(
            "INSERT INTO authorizations
                 (family, subject, client, scopes, profile, consent, created_at, expires_at)
             VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            record.family.as_str(),
            record.subject.as_str(),
            record.client.as_str(),
            to_json(&record.scopes),
            to_json(&record.profile),
            record.consent.as_deref(),
            record.created_at,
            record.expires_at,
        );
        insert.execute(change.connection()).await?;

        let rows = tenants
            .iter()
            .map(|tenant| vec![tenant.as_str().into(), record.family.as_str().into()])
            .collect();
        let insert_into = "INSERT INTO authorization_tenants (tenant, family)";
        upsert_rows(
            change.connection(),
            insert_into,
            rows,
            "ON CONFLICT DO NOTHING",
        )
        .await?;

        let beyond_the_newest = sql!(
            "family IN (
                 SELECT family FROM authorizations
                 WHERE subject = ? AND client = ? AND family <> ?
                 ORDER BY expires_at DESC
                 LIMIT ? OFFSET ?
             )",
            record.subject.as_str(),
            record.client.as_str(),
            record.family.as_str(),
            ROWS_PER_TURN,
            MAX_PER_USER_AND_CLIENT - 1,
        );
        change.end_authorizations(beyond_the_newest).await?;
        change.commit_without_waiting().await
    }

    /// Keeps an authorization whose code is being redeemed. Returns false if it has been ended.
    pub async fn extend_authorization(&self, family: &str, until: Timestamp) -> Result<bool> {
        let update = sql!(
            "UPDATE authorizations SET expires_at = ? WHERE family = ?",
            until,
            family
        );
        Ok(update.execute(&mut *self.connection().await?).await? == 1)
    }

    /// `None` if it has been ended.
    pub async fn authorization(&self, family: &str) -> Result<Option<AuthorizationRecord>> {
        let query = sql!("SELECT * FROM authorizations WHERE family = ?", family);
        query.fetch_optional(&mut *self.connection().await?).await
    }

    /// The authorizations of these people that have not ended, the latest first.
    pub async fn authorizations(&self, people: &People) -> Result<Vec<AuthorizationRecord>> {
        let mut connection = self.connection().await?;
        let query = sql!(
            "SELECT * FROM authorizations WHERE ? AND expires_at > ? ORDER BY expires_at DESC",
            people.have_authorized(&connection),
            self.now(),
        );
        query.fetch_all(&mut connection).await
    }

    pub(crate) async fn delete_expired_authorizations(&self) -> Result<()> {
        let next_batch = sql!(
            "SELECT family FROM authorizations WHERE expires_at <= ? LIMIT ?",
            self.now(),
            ROWS_PER_TURN,
        );

        let mut job = Job::new(self);
        while let Some(mut change) = job.begin_change_if_any(&next_batch).await? {
            // The time is checked again, since a code may be redeemed meanwhile.
            let has_expired = sql!(
                "family IN (?) AND expires_at <= ?",
                next_batch.clone(),
                change.now
            );
            change.delete_authorizations(has_expired).await?;
            change.commit_without_waiting().await?;
        }
        Ok(())
    }
}

impl Change<'_> {
    async fn refuse_if_stopped(
        &mut self,
        record: &AuthorizationRecord,
        owners: &[String],
    ) -> Result<()> {
        let client = Grantee::Client(record.client.clone());
        for owner in owners {
            self.refuse_if_blocked(owner, &client).await?;
        }

        if let Some(id) = record.consent.as_deref() {
            let active = sql!(
                "SELECT n FROM consents WHERE id = ? AND status = 'active'",
                id
            );
            if !active.has_rows(self.connection()).await? {
                return Err(Denial::new(Code::Forbidden, "the consent has ended").into());
            }
        }
        Ok(())
    }

    /// Revokes every token of the authorizations that meet the condition.
    pub(crate) async fn end_authorizations(&mut self, condition: Sql) -> Result<()> {
        for ended in self.delete_authorizations(condition).await? {
            self.revoke_tokens(&ended.family, ended.expires_at).await?;
        }
        Ok(())
    }

    /// `id` is that of an access token, or of a family.
    pub(crate) async fn revoke_tokens(&mut self, id: &str, until: Timestamp) -> Result<()> {
        // The tickets are kept, so that a second attempt to revoke one still finds it, and waits
        // for the nodes too.
        sql!(
            "UPDATE tickets SET uses = 1 WHERE family = ? AND uses = 0",
            id
        )
        .execute(self.connection())
        .await?;

        let revoked = RevokedToken {
            id: id.into(),
            until,
        };
        self.put_record(&revoked, &Actor::default()).await
    }

    pub(crate) async fn delete_authorizations(
        &mut self,
        condition: Sql,
    ) -> Result<Vec<AuthorizationRecord>> {
        let delete = sql!("DELETE FROM authorizations WHERE ? RETURNING *", condition);
        let deleted: Vec<AuthorizationRecord> = delete.fetch_all(self.connection()).await?;

        for some in deleted.chunks(ROWS_PER_TURN as usize) {
            let families = Sql::list(some.iter().map(|each| each.family.as_str()));
            sql!(
                "DELETE FROM authorization_tenants WHERE family IN ?",
                families
            )
            .execute(self.connection())
            .await?;
        }
        Ok(deleted)
    }
}
