//! The promises hold through edits, deletions, failures and limits that operators meet.

mod accounts;
mod alerts;
mod erasure;
mod health;
mod names;
mod repeated_calls;
mod resources;
mod retention;
mod user_text;

pub use self::repeated_calls::assert_waits;

const READ_NOTES: &str = "GET /ann/notes";
const CONSENT_REQUIRED: &str = "403 consent_required";
