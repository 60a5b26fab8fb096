//! The types that every crate shares: actions, identities, consents and denials.

pub(crate) mod access_record;
pub(crate) mod action;
pub(crate) mod bounds;
pub(crate) mod consent;
pub(crate) mod data_time;
pub(crate) mod denial;
pub(crate) mod identity;
pub(crate) mod resource_ids;
