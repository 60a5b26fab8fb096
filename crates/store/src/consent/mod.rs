//! Consents, and the requests that ask for them.

mod ending;
mod erase;
mod export;
mod import;
mod invitations;
mod json_lines;
mod lifecycle;
mod listing;
mod model;
mod pair;
mod parts;
mod requests;
mod rows;
mod selection;
mod stopping;
mod tombstone;
mod wording;

pub use erase::ErasureCounts;
pub use export::ExportLine;
pub use import::{
    ConflictReason, Import, ImportConflict, ImportCounts, ImportProgress, ImportedConsent,
};
pub use invitations::{Invitation, InvitationStatus, Inviter, Offer};
pub use json_lines::ImportLine;
pub use lifecycle::NewConsent;
pub use listing::{ConsentFilter, Party};
pub use model::{Consent, ConsentRequest, ConsentStatus, RequestStatus, Terms};
pub(crate) use pair::Pair;
pub(crate) use parts::{AccessColumns, Parts};
pub use requests::{Acceptance, Resolution};
pub use selection::Selection;
pub use tombstone::Tombstone;
pub use wording::{DataWording, Way, Wording};
