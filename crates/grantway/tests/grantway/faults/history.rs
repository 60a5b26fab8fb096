//! What the clients saw, and what was stored in the end.
//!
//! A *right* is a consent, a stored role or a client, named `KIND-NUMBER`. It is granted
//! ("opened") once and revoked ("closed") once, and never granted again. Times are microseconds
//! on one clock.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::listeners::Heard;

/// Stands in for a right in accesses to the public route, which needs nothing stored.
pub const PUBLIC: &str = "plain";

/// Stands in for the status of an access that got no response.
pub const NO_RESPONSE: u16 = 0;

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum Event {
    Change(Change),
    Access(Access),
    Relayed(Relayed),
    Recovery(Recovery),
    Heard(Heard),
    Fault {
        name: String,
        node: usize,
        start: u64,
        end: u64,
    },
    /// A right's row in the database at the end.
    Stored {
        right: String,
        is_open: bool,
    },
    /// A read in the access log at the end.
    Logged {
        path: String,
    },
}

/// One attempt to grant or revoke a right.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Change {
    pub right: String,
    #[serde(rename = "opens")]
    pub is_grant: bool,
    /// An attempt that was not acknowledged may or may not have taken effect.
    #[serde(rename = "is_answered")]
    pub is_acknowledged: bool,
    pub start: u64,
    pub end: u64,
}

/// One request that uses a right. Its path is unique.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Access {
    pub right: String,
    pub node: usize,
    pub path: String,
    pub status: u16,
    pub start: u64,
    pub end: u64,
}

/// What one end of a stream received before the stream ended.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Relayed {
    pub right: String,
    pub channel: Channel,
    /// When the other end sent the last message that arrived.
    pub last_sent: u64,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum Channel {
    Download,
    WebSocketToClient,
    WebSocketToUpstream,
}

/// The time from the end of a fault until a node is ready, and has granted and served again.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Recovery {
    pub node: usize,
    pub start: u64,
    pub end: u64,
}

impl Recovery {
    pub fn duration(&self) -> Duration {
        Duration::from_micros(self.end - self.start)
    }
}

/// `consent`, `role`, `client` or [`PUBLIC`].
pub fn kind_of(right: &str) -> &str {
    right.split('-').next().unwrap()
}

impl Event {
    /// The heading under which the run's summary counts this event.
    pub fn category(&self) -> String {
        match self {
            Self::Change(change) if !change.is_acknowledged => "changes without an answer".into(),
            Self::Change(change) if change.is_grant => format!("{} opened", kind_of(&change.right)),
            Self::Change(change) => format!("{} closed", kind_of(&change.right)),
            Self::Access(access) => match access.status {
                200 => format!("{} allowed", kind_of(&access.right)),
                401 | 403 => format!("{} refused", kind_of(&access.right)),
                status => format!("accesses with the status {status}"),
            },
            Self::Relayed(relayed) => format!("streams: {:?}", relayed.channel),
            Self::Heard(heard) => format!("events heard: {:?}", heard.listener),
            Self::Recovery(_) => "recoveries".into(),
            Self::Fault { name, .. } => format!("fault: {name}"),
            Self::Stored { .. } => "rights stored".into(),
            Self::Logged { .. } => "accesses logged".into(),
        }
    }
}

pub struct History {
    started: Instant,
    events: Mutex<Vec<Event>>,
}

impl History {
    pub fn new() -> Self {
        Self {
            started: Instant::now(),
            events: Mutex::default(),
        }
    }

    pub fn now(&self) -> u64 {
        self.started.elapsed().as_micros() as u64
    }

    pub fn record(&self, event: Event) {
        self.events.lock().unwrap().push(event);
    }

    pub fn to_json_lines(&self) -> String {
        let events = self.events.lock().unwrap();
        events
            .iter()
            .map(|event| serde_json::to_string(event).unwrap() + "\n")
            .collect()
    }
}

pub fn parse(json_lines: &str) -> Vec<Event> {
    json_lines
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}
