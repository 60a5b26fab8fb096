//! The permission catalogue, the user roles that bundle permissions, and their assignment.

use std::collections::BTreeSet;

use grantway_policy::{Account, Code, Denial, Policy};

use super::{Client, Member, SeenPermission, Status, Tenant, User, UserRole};
use crate::error::{Error, Result};
use crate::model::new_id;
use crate::{Actor, Store, check_name};

/// What is left out stays as it is.
#[derive(Debug, Clone, Default)]
pub struct UserRoleEdit {
    pub name: Option<String>,
    pub permissions: Option<BTreeSet<u32>>,
    pub active: Option<bool>,
}

fn check_permissions(
    ids: &BTreeSet<u32>,
    kind: Option<&str>,
    policy: &Policy,
) -> std::result::Result<(), Denial> {
    let refuse = |why: String| Err(Denial::invalid("permissions", why));
    let mut claims = Vec::new();
    for id in ids {
        match policy.permissions().find(|known| known.id == *id) {
            Some(permission) if permission.is_for(kind) => {
                claims.push(permission.claim.to_string())
            }
            Some(permission) => {
                return refuse(format!(
                    "holds {id} (`{}`), which is not for this `kind`",
                    permission.claim
                ));
            }
            None => return refuse(format!("holds {id}, which is not in the catalogue")),
        }
    }
    policy
        .role_conflict(&claims, Account::User)
        .map_or(Ok(()), |why| refuse(format!("cannot go to a user: {why}")))
}

impl Store {
    /// Remembers the file's permissions, and refuses an id that has come back meaning something else.
    pub async fn register_permissions(&self, policy: &Policy) -> Result<()> {
        let mut change = self.change().await?;
        let seen: Vec<SeenPermission> = change.all("").await?;
        let listed = policy.permissions().map(|own| SeenPermission {
            id: own.id.to_string(),
            claim: own.claim.to_string(),
            since: own.since.0.clone(),
            kinds: own.kinds.iter().map(ToString::to_string).collect(),
            removed: false,
        });
        let listed: Vec<_> = listed.collect();
        let reuse = |new: &SeenPermission| {
            let old = seen.iter().find(|old| old.id == new.id)?;
            // Ids of one date can be mixed up too: that shows as a rename to what another id stands for.
            let is_renamed = old.claim != new.claim;
            let is_anothers = seen
                .iter()
                .any(|other| !other.removed && other.claim == new.claim);
            if old.since == new.since && !(is_renamed && (old.removed || is_anothers)) {
                return None;
            }
            let fate = if old.removed { ", and was removed" } else { "" };
            Some(format!(
                "id {} is `{}` of {}, but was `{}` of {}{fate}",
                new.id, new.claim, new.since, old.claim, old.since
            ))
        };
        if let reused @ [_, ..] = listed
            .iter()
            .filter_map(reuse)
            .collect::<Vec<_>>()
            .as_slice()
        {
            let why = format!(
                "a permission's id is reused, and all who held the old one would gain the new: {}. Use a new id",
                reused.join("; ")
            );
            return Err(Error::Other(why));
        }
        let gone = seen
            .iter()
            .filter(|old| listed.iter().all(|new| new.id != old.id))
            .map(|old| SeenPermission {
                removed: true,
                ..old.clone()
            });
        for permission in listed
            .iter()
            .cloned()
            .chain(gone)
            .filter(|permission| !seen.contains(permission))
            .collect::<Vec<_>>()
        {
            change.put(&permission, &Actor::default()).await?;
        }
        change.commit_unawaited().await
    }

    pub async fn add_user_role(
        &self,
        name: String,
        kind: Option<String>,
        permissions: BTreeSet<u32>,
        policy: &Policy,
        actor: &Actor,
    ) -> Result<UserRole> {
        check_name("name", &name)?;
        kind.iter().try_for_each(|kind| check_name("kind", kind))?;
        check_permissions(&permissions, kind.as_deref(), policy)?;
        let (role, mut change) = (
            UserRole {
                id: new_id(),
                name,
                kind,
                permissions,
                active: true,
            },
            self.change().await?,
        );
        change.put(&role, actor).await?;
        change.commit().await.map(|()| role)
    }

    pub async fn edit_user_role(
        &self,
        id: &str,
        edit: UserRoleEdit,
        policy: &Policy,
        actor: &Actor,
    ) -> Result<UserRole> {
        let apply = |role: &mut UserRole, _| {
            if let Some(name) = edit.name {
                check_name("name", &name)?;
                role.name = name;
            }
            if let Some(permissions) = edit.permissions {
                check_permissions(&permissions, role.kind.as_deref(), policy)?;
                role.permissions = permissions;
            }
            role.active = edit.active.unwrap_or(role.active);
            Ok(())
        };
        self.amend(id, actor, apply).await
    }

    /// Replaces a user's user roles in a tenant. With none, the user no longer belongs to it.
    pub async fn assign(
        &self,
        tenant: &str,
        subject: &str,
        roles: BTreeSet<String>,
        actor: &Actor,
    ) -> Result<()> {
        check_name("subject", subject)?;
        let mut change = self.change().await?;
        change.existing::<Tenant>(tenant).await?;
        for id in &roles {
            change
                .get::<UserRole>(id)
                .await?
                .ok_or_else(|| Denial::invalid("roles", "holds an id that no user role has"))?;
        }
        let is_deleted = change
            .get::<User>(subject)
            .await?
            .is_some_and(|user| user.status == Status::Deleted);
        if !roles.is_empty() && (is_deleted || change.get::<Client>(subject).await?.is_some()) {
            return Err(Denial::new(
                Code::Unprocessable,
                "user roles are for users, and this is a client or was deleted",
            )
            .into());
        }
        let mut member = Member {
            id: subject.into(),
            ..change.get(subject).await?.unwrap_or_default()
        };
        member.tenants.insert(tenant.into(), roles);
        member.tenants.retain(|_, roles| !roles.is_empty());
        change.put(&member, actor).await?;
        change.commit().await
    }

    pub async fn assigned(&self, tenant: &str, subject: &str) -> Result<BTreeSet<String>> {
        self.record::<Tenant>(tenant).await?;
        match self.record::<Member>(subject).await {
            Err(Error::Refused(_)) => Ok(BTreeSet::new()),
            member => Ok(member?.tenants.remove(tenant).unwrap_or_default()),
        }
    }
}
