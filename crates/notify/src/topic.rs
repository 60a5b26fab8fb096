//! The kinds of mail that owners get, and can switch off.

use grantway_store::{EventType, Outbox, Subscription};

/// The name under which mail is listed among the webhooks.
pub const MAIL_OUTBOX: &str = "email";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Topic {
    /// A request is waiting.
    Request,
    /// Sharing began or ended.
    Change,
    /// It ends soon.
    Reminder,
}

impl Topic {
    pub const ALL: [Self; 3] = [Self::Request, Self::Change, Self::Reminder];

    /// The names are stored.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Request => "request",
            Self::Change => "change",
            Self::Reminder => "reminder",
        }
    }

    pub fn of(event: EventType) -> Self {
        match event {
            EventType::RequestCreated => Self::Request,
            EventType::EndsSoon => Self::Reminder,
            _ => Self::Change,
        }
    }
}

pub fn mail_outbox() -> Outbox {
    const MAILED: &[EventType] = &[
        EventType::RequestCreated,
        EventType::Granted,
        EventType::Revoked,
        EventType::Expired,
        EventType::EndsSoon,
    ];

    Outbox {
        name: MAIL_OUTBOX.into(),
        subscription: Subscription::Types(MAILED),
    }
}
