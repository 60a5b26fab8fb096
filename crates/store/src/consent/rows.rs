//! Consents and requests as rows of their tables.

use super::{AccessColumns, Consent, ConsentRequest, Terms};
use crate::Actor;
use crate::db::{Connection, FromRow, Row, Value, insert_rows, required, to_json};
use crate::error::Result;
use crate::events::reminder_time;

pub(super) async fn insert_consents(
    connection: &mut Connection,
    consents: &[Consent],
    import: Option<i64>,
) -> Result<()> {
    const INSERT: &str = "
        INSERT INTO consents (
            owner, grantee, access, parts, purpose, statement, expires_at,
            id, status, created_at, ended_at, request, scopes, import, remind_at
        )";

    let rows = consents
        .iter()
        .map(|each| consent_row(each, import))
        .collect();
    insert_rows(connection, INSERT, rows).await
}

fn consent_row(consent: &Consent, import: Option<i64>) -> Vec<Value> {
    let scopes = if consent.scopes.is_empty() {
        None
    } else {
        Some(to_json(&consent.scopes))
    };

    let mut row = terms_values(&consent.terms);
    row.extend([
        consent.id.as_str().into(),
        consent.status.as_str().into(),
        consent.created_at.into(),
        consent.ended_at.into(),
        consent.request.as_deref().into(),
        scopes.into(),
        import.into(),
        reminder_time(consent).into(),
    ]);
    row
}

/// Inserts a request that has not been decided yet.
pub(super) async fn insert_request(
    connection: &mut Connection,
    request: &ConsentRequest,
) -> Result<()> {
    const INSERT: &str = "
        INSERT INTO requests (
            owner, grantee, access, parts, purpose, statement, expires_at,
            id, status, created_at, asked_by, asked_through
        )";

    let mut row = terms_values(&request.terms);
    row.extend([
        request.id.as_str().into(),
        request.status.as_str().into(),
        request.created_at.into(),
        request.requester.subject.as_deref().into(),
        request.requester.client.as_deref().into(),
    ]);
    insert_rows(connection, INSERT, vec![row]).await
}

/// The first seven columns of both tables.
fn terms_values(terms: &Terms) -> Vec<Value> {
    let AccessColumns { access, parts } = AccessColumns::of(&terms.access, &terms.only);

    vec![
        terms.owner.as_str().into(),
        terms.grantee.to_string().into(),
        access.into(),
        parts.into(),
        terms.purpose.as_deref().into(),
        terms.statement.as_deref().into(),
        terms.expires_at.into(),
    ]
}

impl FromRow for Terms {
    fn from_row(row: &Row) -> Result<Self> {
        let (access, only) = AccessColumns::read(row)?;

        Ok(Self {
            owner: row.get("owner")?,
            grantee: required(row.grantee("grantee"))?,
            access,
            only,
            purpose: row.text("purpose")?,
            statement: row.text("statement")?,
            expires_at: row.time("expires_at")?,
        })
    }
}

impl FromRow for Consent {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            terms: Terms::from_row(row)?,
            status: required(row.variant("status"))?,
            created_at: required(row.time("created_at"))?,
            ended_at: row.time("ended_at")?,
            request: row.text("request")?,
            scopes: row.json("scopes")?.unwrap_or_default(),
        })
    }
}

impl FromRow for ConsentRequest {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            terms: Terms::from_row(row)?,
            status: required(row.variant("status"))?,
            created_at: required(row.time("created_at"))?,
            decided_at: row.time("decided_at")?,
            consent: row.text("consent")?,
            requester: Actor {
                subject: row.text("asked_by")?,
                client: row.text("asked_through")?,
            },
        })
    }
}
