//! SQLite: its file, and sessions on it.

mod file;
mod session;

pub(super) use file::{DatabaseFile, create_private_file};
pub(super) use session::Session;
