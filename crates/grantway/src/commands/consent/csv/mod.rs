//! Consents as CSV, as spreadsheets save and open it.

mod access;
mod date;
mod reader;
mod writer;

pub(super) use self::reader::read;
pub(super) use self::writer::CsvWriter;

/// The columns of an export, in their order. An import also takes `client` or `user` for `grantee`.
const COLUMNS: [&str; 16] = [
    "id",
    "owner",
    "grantee",
    "access",
    "purpose",
    "statement",
    "expires_at",
    "status",
    "created_at",
    "ended_at",
    "request",
    "scopes",
    "removed",
    "erased",
    "at",
    "only",
];
