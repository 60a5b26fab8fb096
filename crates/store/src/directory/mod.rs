//! Who exists: tenants, clients and users, with user roles and signing keys. Every change is audited.

mod accounts;
mod keys;
mod permissions;
mod table;

pub use accounts::{NewTenant, check_id};
pub use permissions::UserRoleEdit;
pub use table::AuditEntry;

pub use crate::directory_view::Directory;
pub use crate::records::{Client, Member, Record, SigningKey, Status, Tenant, User, UserRole};
pub(crate) use crate::records::{SeenPermission, Stop};
