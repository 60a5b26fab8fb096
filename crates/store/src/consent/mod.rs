//! Consents, and the requests that ask for them.

mod erase;
mod import;
mod import_conflict;
mod json_lines;
mod lifecycle;
mod listing;
mod model;
mod pair;
mod requests;
mod rows;

pub use erase::Erased;
pub use import::Imported;
pub use import_conflict::{ConflictReason, ImportConflict};
pub use json_lines::ImportLine;
pub use lifecycle::NewConsent;
pub use listing::{Filter, Party};
pub use model::{Consent, ConsentStatus, Request, RequestStatus, Terms};
pub(crate) use pair::Pair;
pub use requests::Resolution;
