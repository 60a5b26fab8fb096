//! What the tests share. In all of them, owners let the client `app` read the data type `A`.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use grantway_config::{Diagnostics, Fields, Source};
use grantway_policy::{
    AccessRecord, Account, Action, Decision, DecisionInput, Grantee, Identity, Only, Policy,
    PolicyData, Unavailable,
};
use grantway_store::{
    Actor, Consent, ConsentFilter, Event, Import, ImportLine, Location, LogFilter, Node,
    RequestInfo, Store, Terms,
};
use grantway_testkit::Database;
use jiff::Timestamp;

const RULES: &str = "
data_types: { A: {} }
routes:
  /:owner: { data: A, consent: owner }
";

pub fn location(database: &Database) -> Location {
    Location::parse(&database.url, Path::new("")).unwrap()
}

pub async fn open(database: &Database) -> Store {
    Store::open(&location(database)).await.unwrap()
}

/// Starts a node with a store of its own, as another process would.
pub async fn start_node(database: &Database) -> Node {
    Node::start(open(database).await).await.unwrap()
}

/// A clock that moves only when it is told to.
#[derive(Clone)]
pub struct Clock {
    seconds: Arc<AtomicI64>,
}

impl Clock {
    pub fn new() -> Self {
        Self {
            seconds: Arc::new(AtomicI64::new(1_800_000_000)),
        }
    }

    /// Opens a store that uses this clock.
    pub async fn open(&self, database: &Database) -> Store {
        let clock = self.clone();
        Store::open_with_clock(&location(database), Arc::new(move || clock.now()))
            .await
            .unwrap()
    }

    /// Starts a node that uses this clock.
    pub async fn start_node(&self, database: &Database) -> Node {
        Node::start(self.open(database).await).await.unwrap()
    }

    pub fn now(&self) -> Timestamp {
        self.after(0)
    }

    pub fn after(&self, seconds: i64) -> Timestamp {
        Timestamp::from_second(self.seconds.load(Ordering::SeqCst) + seconds).unwrap()
    }

    pub fn advance(&self, seconds: i64) {
        self.seconds.fetch_add(seconds, Ordering::SeqCst);
    }
}

pub fn app() -> Grantee {
    Grantee::Client("app".into())
}

pub fn terms(owner: &str) -> Terms {
    Terms {
        owner: owner.into(),
        grantee: app(),
        access: [("A", Action::Read)].into_iter().collect(),
        only: Only::default(),
        purpose: None,
        statement: None,
        expires_at: None,
    }
}

pub async fn grant(store: &Store, terms: Terms) -> Consent {
    store.grant(terms.into(), &Actor::default()).await.unwrap()
}

/// Newest first.
pub async fn all_consents(store: &Store) -> Vec<Consent> {
    let page = store.consents(&ConsentFilter::default(), None, 1000).await;
    page.unwrap().items
}

/// The lines of an export, as JSON.
pub async fn export_text(store: &Store) -> Vec<String> {
    let mut lines = Vec::new();
    let write = |line| {
        lines.push(serde_json::to_string(&line)?);
        Ok(())
    };

    store.export(write).await.unwrap();
    lines
}

pub fn parse_export(lines: &[String]) -> Import {
    let mut file = Import::default();
    for line in lines {
        match serde_json::from_str::<ImportLine>(line) {
            Ok(consent) => file.consents.push(consent.into_imported().unwrap()),
            Err(_) => file.erasures.push(serde_json::from_str(line).unwrap()),
        }
    }
    file
}

/// Whether the node lets `app` read the owner's data.
pub fn allows(node: &Node, owner: &str) -> Result<bool, Unavailable> {
    let consent_id = node.consent(owner, app().to(), "A", Action::Read)?;
    Ok(consent_id.is_some())
}

fn caller() -> Identity {
    let mut caller = Identity::default();
    caller.account = Account::Service;
    caller.client = Some("app".into());
    caller
}

/// The access record for a read of the owner's data, whether the node allows it or not.
pub fn access_record(node: &Node, owner: &str) -> AccessRecord {
    let root = Source::new("", RULES).parse(&|_| None).unwrap();
    let mut fields = Fields::of(&root).unwrap();
    let policy = Policy::load(&mut fields, &mut Diagnostics::default()).unwrap();

    let path = format!("/{owner}");
    let routed = policy.route("GET", &path).unwrap();
    match routed.decide(DecisionInput::new(Some(&caller()), node)) {
        Ok(Decision::Allowed(mut allowed)) => allowed.records.remove(0),
        refused => refused.unwrap_err().missing_consent.unwrap().0,
    }
}

/// Its path would break a statement that did not bind it, and has a NUL that PostgreSQL refuses.
fn request_info(caller: &Identity) -> RequestInfo<'_> {
    RequestInfo {
        caller,
        action: Action::Read,
        method: "GET",
        path: "/'; DROP TABLE access_log; --\0",
    }
}

/// Logs one request with these records.
pub async fn log_request(node: &Node, records: &[AccessRecord]) {
    node.log_access(request_info(&caller()), records)
        .await
        .unwrap();
}

/// Logs this many reads of the owner's data.
pub async fn log_reads(node: &Node, owner: &str, count: usize) {
    log_request(node, &vec![access_record(node, owner); count]).await;
}

/// Counts a refused read of the owner's data, without flushing it.
pub fn count_refusal(node: &Node, owner: &str) {
    node.count_refusal(request_info(&caller()), &access_record(node, owner));
}

/// The event and count of each of the owner's log entries that matches, newest first.
pub async fn search_log(store: &Store, owner: &str, filter: &LogFilter) -> Vec<(Event, i64)> {
    let page = store.access_log(owner, filter, None, 1000).await.unwrap();
    page.map(|entry| (entry.event, entry.count)).items
}

/// The events in the owner's log, newest first.
pub async fn logged_events(store: &Store, owner: &str) -> Vec<Event> {
    let entries = search_log(store, owner, &LogFilter::default()).await;
    entries.into_iter().map(|(event, _)| event).collect()
}

pub async fn count_rows(database: &Database, table: &str) -> i64 {
    let query = format!("SELECT count(*) FROM {table}");
    database.query_i64(&query).await
}

/// The bytes of an SQLite database's file. `None` for PostgreSQL.
pub fn file_contents(database: &Database) -> Option<Vec<u8>> {
    let path = database.url.strip_prefix("sqlite:")?;
    Some(std::fs::read(path).unwrap())
}
