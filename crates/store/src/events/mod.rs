//! Events: what apps and owners are told about consents and requests.
//!
//! An event is stored in the change that it tells of ([`record`]). Apps read events from the
//! [`feed`]. Each webhook, and mail, has an [`outbox`], which one node at a time works off
//! ([`dispatch`]).

mod dispatch;
mod feed;
mod model;
mod outbox;
mod record;
mod reminders;
mod retention;
mod suspension;

pub use dispatch::{Dispatcher, Receiver};
pub use feed::FeedPage;
pub use model::{ConsentEvent, EventData, EventType};
pub use outbox::{Backlog, Outbox, Subscription};
pub(crate) use record::NewEvent;
pub(crate) use reminders::reminder_time;
pub(crate) use retention::delete_events;
pub(crate) use suspension::Side;
