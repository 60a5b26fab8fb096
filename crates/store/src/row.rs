//! Consents and requests as rows, and the columns that other tables share with them.

use grantway_policy::Grantee;
use jiff::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::Row;
use sqlx::any::AnyRow;

use crate::error::{Error, Result};
use crate::sql::{FromRow, Value};
use crate::{Actor, Consent, Request, Terms};

impl Terms {
    /// In the order `owner, grantee, access, purpose, statement, expires_at`.
    pub(crate) fn values(&self) -> [Value; 6] {
        [
            self.owner.as_str().into(),
            self.grantee.to_string().into(),
            json(&self.access).into(),
            self.purpose.as_deref().into(),
            self.statement.as_deref().into(),
            self.expires_at.map(Timestamp::as_millisecond).into(),
        ]
    }
}

impl Consent {
    pub(crate) const INSERT: &str = "INSERT INTO consents
        (owner, grantee, access, purpose, statement, expires_at, id, status, created_at, ended_at, request, scopes)";

    pub(crate) fn values(&self) -> Vec<Value> {
        let own = [
            self.id.as_str().into(),
            self.status.as_str().into(),
            self.created_at.as_millisecond().into(),
            self.ended_at.map(Timestamp::as_millisecond).into(),
            self.request.as_deref().into(),
            (!self.scopes.is_empty()).then(|| json(&self.scopes)).into(),
        ];
        self.terms.values().into_iter().chain(own).collect()
    }
}

/// For the types here, whose keys are all text, this cannot fail.
pub(crate) fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}

/// Reads columns that hold more than a number or plain text.
pub(crate) struct Columns<'a>(pub(crate) &'a AnyRow);

impl Columns<'_> {
    pub(crate) fn text(&self, name: &str) -> Result<Option<String>> {
        Ok(self.0.try_get(name)?)
    }

    pub(crate) fn time(&self, name: &str) -> Result<Option<Timestamp>> {
        let time = self
            .0
            .try_get::<Option<i64>, _>(name)?
            .map(Timestamp::from_millisecond);
        time.transpose().map_err(|_| Error::unreadable("a time"))
    }

    pub(crate) fn json<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        self.text(name)?
            .map(|text| serde_json::from_str(&text))
            .transpose()
            .map_err(|_| Error::unreadable("JSON"))
    }

    pub(crate) fn named<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        self.text(name)?
            .map(|text| serde_json::from_value(text.into()))
            .transpose()
            .map_err(|_| Error::unreadable("a name"))
    }

    pub(crate) fn grantee(&self) -> Result<Option<Grantee>> {
        Ok(self
            .text("grantee")?
            .and_then(|text| Some(Grantee::parse(&text)?.to())))
    }

    fn terms(&self) -> Result<Terms> {
        Ok(Terms {
            owner: self.0.try_get("owner")?,
            grantee: required(self.grantee())?,
            access: required(self.json("access"))?,
            purpose: self.text("purpose")?,
            statement: self.text("statement")?,
            expires_at: self.time("expires_at")?,
        })
    }
}

pub(crate) fn required<T>(value: Result<Option<T>>) -> Result<T> {
    value?.ok_or_else(|| Error::unreadable("a row"))
}

impl FromRow for Consent {
    fn from_row(row: &AnyRow) -> Result<Self> {
        let columns = Columns(row);
        Ok(Self {
            id: row.try_get("id")?,
            terms: columns.terms()?,
            status: required(columns.named("status"))?,
            created_at: required(columns.time("created_at"))?,
            ended_at: columns.time("ended_at")?,
            request: columns.text("request")?,
            scopes: columns.json("scopes")?.unwrap_or_default(),
        })
    }
}

impl FromRow for Request {
    fn from_row(row: &AnyRow) -> Result<Self> {
        let columns = Columns(row);
        Ok(Self {
            id: row.try_get("id")?,
            terms: columns.terms()?,
            status: required(columns.named("status"))?,
            created_at: required(columns.time("created_at"))?,
            decided_at: columns.time("decided_at")?,
            consent: columns.text("consent")?,
            asker: Actor {
                subject: columns.text("asked_by")?,
                client: columns.text("asked_through")?,
            },
        })
    }
}
