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

pub use erase::ErasureCounts;
pub use import::ImportCounts;
pub use import_conflict::{ConflictReason, ImportConflict};
pub use json_lines::ImportLine;
pub use lifecycle::NewConsent;
pub use listing::{ConsentFilter, Party};
pub use model::{Consent, ConsentRequest, ConsentStatus, RequestStatus, Terms};
pub(crate) use pair::Pair;
pub use requests::Resolution;
