//! A running backend with 300 readings, and requests that go straight to it.

use std::net::SocketAddr;

use reqwest::header::HeaderMap;
use reqwest::{Client, Method};
use serde_json::{Value, json};

use crate::harness::{Process, client, send};
use crate::oidc::start_script;

pub const ROW_COUNT: u64 = 300;
pub const ANNS_ROWS: [u64; 3] = [7, 150, 299];
pub const CYS_ROWS: [u64; 2] = [3, 5];
pub const BOBS_ROW: u64 = 8;

/// How one kind of backend spells things.
pub struct Dialect {
    pub interpreter: &'static str,
    pub script: &'static str,
    /// What each of its paths ends with.
    pub trailing_slash: &'static str,
    /// The rules for a GET of the list, as a YAML map in one line.
    pub list_rules: &'static str,
    pub owners_parameter: &'static str,
    pub search_parameter: &'static str,
    /// The query for the first page of two rows.
    pub first_page: &'static str,
    /// Queries that `list_rules` allows. Each gets a different answer from the backend itself once
    /// the unshared rows have changed.
    pub listed_queries: &'static [&'static str],
    pub unlisted_queries: &'static [&'static str],
    pub read_page: fn(&HeaderMap, &Value) -> Page,
}

#[derive(Debug)]
pub struct Page {
    pub ids: Vec<u64>,
    pub count: u64,
    /// A whole URL.
    pub next: Option<String>,
}

pub fn ids_of(rows: &Value) -> Vec<u64> {
    let Some(rows) = rows.as_array() else {
        panic!("this is not a list: {rows}");
    };
    rows.iter().map(|row| row["id"].as_u64().unwrap()).collect()
}

pub struct Backend {
    pub dialect: Dialect,
    pub address: SocketAddr,
    process: Process,
    client: Client,
}

impl Backend {
    /// Every row that is not Ann's or Cy's is Bob's.
    pub async fn start(dialect: Dialect) -> Self {
        let process = start_script(dialect.interpreter, dialect.script, &[]);
        let line = process.line_with("listening ").await;
        let backend = Self {
            dialect,
            address: line.replace("listening ", "").parse().unwrap(),
            process,
            client: client().build().unwrap(),
        };

        for id in 1..=ROW_COUNT {
            let owner = if ANNS_ROWS.contains(&id) {
                "ann"
            } else if CYS_ROWS.contains(&id) {
                "cy"
            } else {
                "bob"
            };
            assert_eq!(backend.create(owner).await, id, "ids must count from 1");
        }
        backend
    }

    pub fn list_path(&self) -> String {
        format!("/readings{}", self.dialect.trailing_slash)
    }

    pub fn row_path(&self, id: u64) -> String {
        format!("/readings/{id}{}", self.dialect.trailing_slash)
    }

    pub async fn call(&self, method: Method, path: &str, body: Value) -> (u16, Value) {
        let url = format!("http://{}{path}", self.address);
        let mut request = self.client.request(method, url);
        if !body.is_null() {
            request = request.json(&body);
        }
        send(request).await
    }

    pub async fn get(&self, path: &str) -> (u16, Value) {
        self.call(Method::GET, path, Value::Null).await
    }

    /// Adds a row with the note `milk`, and returns its id.
    pub async fn create(&self, owner: &str) -> u64 {
        let row = json!({ "owner": owner, "note": "milk" });
        let (status, row) = self.call(Method::POST, &self.list_path(), row).await;

        assert_eq!(status, 201, "the backend answered {row}");
        row["id"].as_u64().unwrap()
    }

    /// The row as it is stored, or `None` if there is none.
    pub async fn row(&self, id: u64) -> Option<Value> {
        let (status, row) = self.get(&self.row_path(id)).await;
        (status == 200).then_some(row)
    }

    pub async fn note_of(&self, id: u64) -> Value {
        self.row(id).await.expect("the row is gone")["note"].take()
    }

    /// Whether it has had a request with `marker` in its path or query.
    pub async fn was_asked(&self, marker: &str) -> bool {
        // Its log is in order, so all that came before is there once this request is.
        let sentinel = format!("sentinel-{}-", self.process.lines().len());
        self.get(&format!("/{sentinel}")).await;
        self.process.line_with(&sentinel).await;

        let lines = self.process.lines();
        lines.iter().any(|line| line.contains(marker))
    }
}
