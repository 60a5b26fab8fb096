//! How users are reached by mail, and which mails they have had.

use std::time::Duration;

use crate::db::{FromRow, Row, Sql, required, sql, to_json, upsert_rows};
use crate::error::Result;
use crate::job::{Job, ROWS_PER_TURN};
use crate::replication::Change;
use crate::{People, Store};

const DAY: Duration = Duration::from_secs(86_400);

/// Longer than an event is tried, so that a retry finds the mails that it has sent.
const KEEP_SENT_MAILS_FOR: Duration = Duration::from_secs(4 * 86_400);

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Contact {
    pub subject: String,
    pub email: Option<String>,
    /// A language tag, from the browser of the last sign-in.
    pub language: Option<String>,
    /// The topics that the user has switched off.
    pub muted: Vec<String>,
    /// For a provider's user: the last sign-in, as JSON.
    pub sign_in: Option<String>,
}

/// What a sign-in at a provider has shown of a user.
pub struct ProviderContact<'a> {
    pub email: Option<&'a str>,
    pub tenants: &'a [String],
    pub sign_in: String,
}

/// A mail, as far as its recipient's daily limits are concerned.
pub struct CountedMail<'a> {
    pub subject: &'a str,
    /// The same for each attempt to send it.
    pub id: &'a str,
    /// Mails with different topics are counted apart.
    pub topic: &'a str,
    /// Who has caused it.
    pub cause: &'a str,
}

/// How many mails of one topic a user gets in a day.
#[derive(Clone, Copy)]
pub struct DailyLimit {
    pub per_cause: i64,
    pub total: i64,
}

impl FromRow for Contact {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            subject: row.get("subject")?,
            email: row.text("email")?,
            language: row.text("language")?,
            muted: required(row.json("muted"))?,
            sign_in: row.text("sign_in")?,
        })
    }
}

/// Sets one column of a user's contact, and creates that if there is none.
fn set_column(subject: &str, column: &'static str, value: Option<&str>) -> Sql {
    sql!(
        "INSERT INTO contacts (subject, ?) VALUES (?, ?)
         ON CONFLICT (subject) DO UPDATE SET ? = ?",
        sql!(column),
        subject,
        value,
        sql!(column),
        value,
    )
}

impl Store {
    pub async fn contact(&self, subject: &str) -> Result<Option<Contact>> {
        let query = sql!("SELECT * FROM contacts WHERE subject = ?", subject);
        query.fetch_optional(&mut *self.connection().await?).await
    }

    /// The contacts with an address among these people.
    pub async fn contacts(&self, people: &People) -> Result<Vec<Contact>> {
        let mut connection = self.connection().await?;
        let query = sql!(
            "SELECT * FROM contacts WHERE email IS NOT NULL AND subject IN ?
             UNION
             SELECT * FROM contacts
             WHERE email IS NOT NULL
               AND subject IN (SELECT subject FROM contact_tenants WHERE tenant = ?)",
            Sql::long_list(&people.subjects, &connection),
            people.tenant.as_deref(),
        );
        query.fetch_all(&mut connection).await
    }

    /// The contacts of local accounts with this name or this address.
    pub async fn local_contacts(&self, name_or_address: &str) -> Result<Vec<Contact>> {
        let query = sql!(
            "SELECT * FROM contacts
             WHERE (subject = ? OR lower(email) = lower(?)) AND email IS NOT NULL AND sign_in IS NULL
             LIMIT 5",
            name_or_address,
            name_or_address,
        );
        query.fetch_all(&mut *self.connection().await?).await
    }

    /// Sets or removes a local account's address.
    pub async fn set_email(&self, subject: &str, email: Option<&str>) -> Result<()> {
        let upsert = set_column(subject, "email", email);
        upsert.execute(&mut *self.connection().await?).await?;
        Ok(())
    }

    pub async fn set_muted_topics(&self, subject: &str, topics: &[&str]) -> Result<()> {
        let upsert = set_column(subject, "muted", Some(&to_json(&topics)));
        upsert.execute(&mut *self.connection().await?).await?;
        Ok(())
    }

    /// `provider` is `None` for a local account, which keeps its address.
    pub async fn record_sign_in(
        &self,
        subject: &str,
        language: &str,
        provider: Option<ProviderContact<'_>>,
    ) -> Result<()> {
        let mut transaction = self.database().pool().begin_write().await?;
        set_column(subject, "language", Some(language))
            .execute(&mut transaction)
            .await?;

        if let Some(contact) = provider {
            let update = sql!(
                "UPDATE contacts SET email = ?, sign_in = ? WHERE subject = ?",
                contact.email,
                contact.sign_in,
                subject,
            );
            update.execute(&mut transaction).await?;

            sql!("DELETE FROM contact_tenants WHERE subject = ?", subject)
                .execute(&mut transaction)
                .await?;
            let tenants = contact.tenants.iter();
            let rows = tenants.map(|tenant| vec![tenant.as_str().into(), subject.into()]);
            let insert_into = "INSERT INTO contact_tenants (tenant, subject)";
            upsert_rows(
                &mut transaction,
                insert_into,
                rows.collect(),
                "ON CONFLICT DO NOTHING",
            )
            .await?;
        }
        transaction.commit().await
    }

    /// False if the mail has been sent, or its recipient has had enough for one day.
    pub async fn may_send(&self, mail: &CountedMail<'_>, limit: DailyLimit) -> Result<bool> {
        let query = sql!(
            "SELECT count(CASE WHEN id = ? THEN 1 END),
                    count(CASE WHEN at > ? AND cause = ? THEN 1 END),
                    count(CASE WHEN at > ? THEN 1 END)
             FROM sent_mails
             WHERE subject = ? AND topic = ?",
            mail.id,
            self.stored_time_ago(DAY),
            mail.cause,
            self.stored_time_ago(DAY),
            mail.subject,
            mail.topic,
        );
        let counts = query.fetch_optional(&mut *self.connection().await?).await;
        let (same, by_cause, total): (i64, i64, i64) = required(counts)?;

        Ok(same == 0 && by_cause < limit.per_cause && total < limit.total)
    }

    pub async fn count_as_sent(&self, mail: &CountedMail<'_>) -> Result<()> {
        let insert = sql!(
            "INSERT INTO sent_mails (subject, id, topic, cause, at) VALUES (?, ?, ?, ?, ?)
             ON CONFLICT DO NOTHING",
            mail.subject,
            mail.id,
            mail.topic,
            mail.cause,
            self.now(),
        );
        insert.execute(&mut *self.connection().await?).await?;
        Ok(())
    }

    pub(crate) async fn forget_old_mails(&self) -> Result<()> {
        let old = sql!(
            "SELECT subject, id FROM sent_mails WHERE at < ? LIMIT ?",
            self.stored_time_ago(KEEP_SENT_MAILS_FOR),
            ROWS_PER_TURN,
        );

        // Reading first spares an idle database a write lock.
        if old.clone().has_rows(&mut *self.connection().await?).await? {
            let delete_some = sql!("DELETE FROM sent_mails WHERE (subject, id) IN (?)", old);
            Job::new(self).repeat(delete_some).await?;
        }
        Ok(())
    }
}

impl Change<'_> {
    /// A local account keeps its address, since that belongs to the account.
    pub(crate) async fn erase_contact(&mut self, subject: &str) -> Result<()> {
        let from_provider = sql!(
            "SELECT subject FROM contacts WHERE subject = ? AND sign_in IS NOT NULL",
            subject
        );
        if from_provider.has_rows(self.connection()).await? {
            return self.delete_contact(subject).await;
        }

        sql!("DELETE FROM sent_mails WHERE subject = ?", subject)
            .execute(self.connection())
            .await?;
        Ok(())
    }

    pub(crate) async fn delete_contact(&mut self, subject: &str) -> Result<()> {
        for table in ["contacts", "contact_tenants", "sent_mails"] {
            sql!("DELETE FROM ? WHERE subject = ?", sql!(table), subject)
                .execute(self.connection())
                .await?;
        }
        Ok(())
    }
}
