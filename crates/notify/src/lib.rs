//! Sends signed webhooks to apps, and mail to users. The store decides what is due, and when.
//!
//! This crate is a part of Grantway's implementation and offers no interface of its own.
#![doc(hidden)]

mod mail;
mod settings;
mod signature;
mod smtp_url;
mod topic;
mod webhook;

pub use mail::{Mail, MailError, Mailer, is_mail_address};
pub use settings::{Section as Schema, Settings};
pub use topic::{MAIL_OUTBOX, Topic, mail_outbox};
pub use webhook::{Webhook, WebhookError, Webhooks};
