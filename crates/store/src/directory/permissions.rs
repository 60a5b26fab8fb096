//! Remembers the permissions that the rules file has listed, so that no id changes its meaning.
//!
//! User roles hold permissions by id. If an id were reused, all who held the old permission would
//! gain the new one.

use std::fmt;

use grantway_policy::{Permission, Policy};

use super::RegisteredPermission;
use super::storage::fetch_records;
use crate::db::Connection;
use crate::error::{Error, Result};

/// A permission's id that the rules file now uses for another permission.
#[derive(Debug)]
pub struct ReusedPermissionId {
    previous: RegisteredPermission,
    current: RegisteredPermission,
}

impl fmt::Display for ReusedPermissionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { previous, current } = self;
        write!(
            f,
            "id {} is `{}` of {}, but was `{}` of {}",
            current.id, current.claim, current.since, previous.claim, previous.since
        )?;

        if previous.removed {
            f.write_str(", and was removed")?;
        }
        Ok(())
    }
}

impl RegisteredPermission {
    fn new(permission: &Permission) -> Self {
        Self {
            id: permission.id.to_string(),
            claim: permission.claim.to_string(),
            since: permission.since.0.clone(),
            kinds: permission.kinds.iter().map(ToString::to_string).collect(),
            removed: false,
        }
    }
}

/// The registrations that the policy adds or changes. Fails if an id now means something else.
pub(crate) async fn changed_permissions(
    connection: &mut Connection,
    policy: &Policy,
) -> Result<Vec<RegisteredPermission>> {
    let registered: Vec<RegisteredPermission> = fetch_records(connection, "").await?;
    let mut listed: Vec<_> = policy
        .permissions()
        .map(RegisteredPermission::new)
        .collect();

    let reused: Vec<_> = listed
        .iter()
        .filter_map(|permission| find_reuse(permission, &registered))
        .collect();
    if !reused.is_empty() {
        return Err(Error::PermissionIdsReused(reused));
    }

    listed.extend(mark_removed(&registered, &listed));
    listed.retain(|permission| !registered.contains(permission));
    Ok(listed)
}

/// A permission keeps its id and its date for life. Its claim may be renamed.
fn find_reuse(
    current: &RegisteredPermission,
    registered: &[RegisteredPermission],
) -> Option<ReusedPermissionId> {
    let previous = registered.iter().find(|other| other.id == current.id)?;

    // Permissions with the same date can be mixed up too. That looks like renaming a removed
    // permission, or like renaming one to the claim of another.
    let is_renamed = previous.claim != current.claim;
    let is_claim_taken = registered
        .iter()
        .any(|other| !other.removed && other.claim == current.claim);
    let is_mixed_up = is_renamed && (previous.removed || is_claim_taken);

    if previous.since == current.since && !is_mixed_up {
        return None;
    }
    Some(ReusedPermissionId {
        previous: previous.clone(),
        current: current.clone(),
    })
}

/// The registered permissions that are no longer listed, marked as removed.
fn mark_removed(
    registered: &[RegisteredPermission],
    listed: &[RegisteredPermission],
) -> Vec<RegisteredPermission> {
    registered
        .iter()
        .filter(|previous| listed.iter().all(|current| current.id != previous.id))
        .map(|previous| RegisteredPermission {
            removed: true,
            ..previous.clone()
        })
        .collect()
}
