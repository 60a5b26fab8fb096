//! What the clients saw, by one clock in microseconds, and what was stored in the end.

use std::sync::Mutex;
use std::time::Instant;

use serde::{Deserialize, Serialize};

/// A right is a consent, a stored role or a client, named `KIND-NUMBER`. Each is opened once and closed once, and never again.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum Event {
    /// One attempt. Without an answer, it may or may not have happened.
    Change {
        right: String,
        opens: bool,
        is_answered: bool,
        start: u64,
        end: u64,
    },
    /// The status is 0 where none came. The right `plain` needs nothing that is stored.
    Access {
        right: String,
        node: usize,
        path: String,
        status: u16,
        start: u64,
        end: u64,
    },
    Fault {
        name: String,
        node: usize,
        start: u64,
        end: u64,
    },
    Stored {
        right: String,
        is_open: bool,
    },
    Logged {
        path: String,
    },
}

impl Event {
    /// For the run's figures.
    pub fn kind(&self) -> String {
        let (right, what) = match self {
            Self::Change {
                is_answered: false, ..
            } => return "changes without an answer".into(),
            Self::Change { right, opens, .. } => (right, if *opens { "opened" } else { "closed" }),
            Self::Access {
                right, status: 200, ..
            } => (right, "allowed"),
            Self::Access {
                right,
                status: 401 | 403,
                ..
            } => (right, "refused"),
            Self::Access { status, .. } => return format!("accesses with the status {status}"),
            Self::Fault { name, .. } => return format!("fault: {name}"),
            Self::Stored { .. } => return "rights stored".into(),
            Self::Logged { .. } => return "accesses logged".into(),
        };
        format!("{} {what}", right.split('-').next().unwrap())
    }
}

pub struct History(Instant, Mutex<Vec<Event>>);

impl History {
    pub fn new() -> Self {
        Self(Instant::now(), Mutex::default())
    }

    pub fn now(&self) -> u64 {
        self.0.elapsed().as_micros() as u64
    }

    pub fn add(&self, event: Event) {
        self.1.lock().unwrap().push(event);
    }

    pub fn to_lines(&self) -> String {
        self.1
            .lock()
            .unwrap()
            .iter()
            .map(|event| serde_json::to_string(event).unwrap() + "\n")
            .collect()
    }
}

pub fn read(lines: &str) -> Vec<Event> {
    lines
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}
