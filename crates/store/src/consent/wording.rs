//! The words in which a consent was given. Its receipt keeps them, whatever the rules say later.

use std::collections::{BTreeSet, HashMap};

use grantway_policy::{Action, Resource};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::Store;
use crate::db::{Sql, sql, to_json};
use crate::error::{Error, Result};
use crate::replication::Change;
use crate::string_enum::string_enum;

string_enum! {
    /// How an owner gave a consent: on one of four pages, or through an API, in an app whose words
    /// are not known. That is unrecorded for an import, and before format 9.
    pub enum Way {
        Request = "request",
        Invitation = "invitation",
        Authorization = "authorization",
        Portal = "portal",
        Api = "api",
        Unrecorded = "unrecorded",
    }
}

/// It is stored as JSON, so a field may be added with a default, but never changed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Wording {
    pub way: Way,
    pub language: String,
    /// The IANA name of the zone in which dates were shown.
    #[serde(default)]
    pub time_zone: Option<String>,
    pub operator: Option<String>,
    pub owner_name: Option<String>,
    pub grantee_name: Option<String>,
    pub data: Vec<DataWording>,
}

/// What is shared of one data type.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct DataWording {
    pub data_type: String,
    pub title: String,
    pub description: Option<String>,
    pub actions: BTreeSet<Action>,
    pub resources_title: Option<String>,
    /// `None` for all of them.
    pub resources: Option<Vec<Resource>>,
    pub from: Option<Timestamp>,
    pub until: Option<Timestamp>,
}

impl Store {
    /// By the consent's id. A consent whose words were not recorded is left out.
    pub async fn wordings(&self, consent_ids: &[&str]) -> Result<HashMap<String, Wording>> {
        let ids = Sql::list(consent_ids.iter().copied());
        let query = sql!("SELECT consent, body FROM wordings WHERE consent IN ?", ids);
        let rows: Vec<(String, String)> = query.fetch_all(&mut *self.connection().await?).await?;

        let mut wordings = HashMap::new();
        for (id, body) in rows {
            let wording =
                serde_json::from_str(&body).map_err(|_| Error::unreadable("a receipt"))?;
            wordings.insert(id, wording);
        }
        Ok(wordings)
    }
}

impl Change<'_> {
    pub(super) async fn record_wording(
        &mut self,
        consent_id: &str,
        wording: &Wording,
    ) -> Result<()> {
        let insert = sql!(
            "INSERT INTO wordings (consent, body) VALUES (?, ?)",
            consent_id,
            to_json(wording)
        );
        insert.execute(self.connection()).await?;
        Ok(())
    }
}
