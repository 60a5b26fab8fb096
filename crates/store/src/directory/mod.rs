//! The directory: tenants, clients, users, user roles and signing keys.
//!
//! Each is a [`Record`], stored as JSON in one table and held in memory by every node. Changes to
//! them are written to the audit log.

mod audit;
mod clients;
mod deletion;
mod keys;
mod permissions;
mod records;
mod storage;
mod tenants;
mod user_roles;
mod users;
mod view;

pub use audit::AuditEntry;
pub use permissions::ReusedPermissionId;
pub(crate) use permissions::changed_permissions;
pub use records::{Client, Member, Record, SigningKey, Status, Tenant, User, UserRole};
pub(crate) use records::{RegisteredPermission, RevokedToken};
pub(crate) use storage::fetch_record;
pub use tenants::NewTenant;
pub use user_roles::UserRoleEdit;
pub use view::Directory;

pub use crate::ids::check_id;

/// Deleted records are kept, so that an id is never used twice.
const ID_TAKEN: &str = "this id is taken, or once was";
