//! User roles, which bundle permissions, and their assignment to users.

use std::collections::BTreeSet;

use grantway_policy::{Account, Code, Denial, Policy};

use super::{Client, Member, Status, Tenant, User, UserRole};
use crate::error::Result;
use crate::ids::{check_name, new_id};
use crate::replication::Change;
use crate::{Actor, Store};

/// Changes to a user role. A field that is `None` stays as it is.
#[derive(Debug, Clone, Default)]
pub struct UserRoleEdit {
    pub name: Option<String>,
    pub permissions: Option<BTreeSet<u32>>,
    pub active: Option<bool>,
}

impl Store {
    pub async fn add_user_role(
        &self,
        name: String,
        kind: Option<String>,
        permissions: BTreeSet<u32>,
        policy: &Policy,
        actor: &Actor,
    ) -> Result<UserRole> {
        check_name("name", &name)?;
        if let Some(kind) = &kind {
            check_name("kind", kind)?;
        }
        check_permissions(&permissions, kind.as_deref(), policy)?;

        let role = UserRole {
            id: new_id(),
            name,
            kind,
            permissions,
            active: true,
        };

        let mut change = self.begin_change().await?;
        change.put_record(&role, actor).await?;
        change.commit().await?;
        Ok(role)
    }

    pub async fn edit_user_role(
        &self,
        id: &str,
        edit: UserRoleEdit,
        policy: &Policy,
        actor: &Actor,
    ) -> Result<UserRole> {
        let apply = |role: &mut UserRole, _now| {
            if let Some(name) = edit.name {
                check_name("name", &name)?;
                role.name = name;
            }
            if let Some(permissions) = edit.permissions {
                check_permissions(&permissions, role.kind.as_deref(), policy)?;
                role.permissions = permissions;
            }
            if let Some(active) = edit.active {
                role.active = active;
            }
            Ok(())
        };
        self.update_record(id, actor, apply).await
    }

    /// Replaces a user's user roles in a tenant. With none, the user no longer belongs to it.
    pub async fn assign_user_roles(
        &self,
        tenant_id: &str,
        subject: &str,
        role_ids: BTreeSet<String>,
        actor: &Actor,
    ) -> Result<()> {
        check_name("subject", subject)?;
        let mut change = self.begin_change().await?;
        change.require_record::<Tenant>(tenant_id).await?;

        let mut member: Member = change.find_record(subject).await?.unwrap_or_default();
        member.id = subject.into();
        if role_ids.is_empty() {
            member.tenants.remove(tenant_id);
        } else {
            change.check_assignment(subject, &role_ids).await?;
            member.tenants.insert(tenant_id.into(), role_ids);
        }

        change.put_record(&member, actor).await?;
        change.commit().await
    }

    /// The ids of a user's user roles in a tenant. Fails if there is no such tenant.
    pub async fn assigned_user_roles(
        &self,
        tenant_id: &str,
        subject: &str,
    ) -> Result<BTreeSet<String>> {
        self.record::<Tenant>(tenant_id).await?;

        let mut member: Member = self.find_record(subject).await?.unwrap_or_default();
        Ok(member.tenants.remove(tenant_id).unwrap_or_default())
    }
}

impl Change<'_> {
    /// Checks that the user roles exist, and that the subject can hold user roles.
    async fn check_assignment(&mut self, subject: &str, role_ids: &BTreeSet<String>) -> Result<()> {
        for id in role_ids {
            if self.find_record::<UserRole>(id).await?.is_none() {
                return Err(Denial::invalid("roles", "holds an id that no user role has").into());
            }
        }

        let user: Option<User> = self.find_record(subject).await?;
        let is_deleted = user.is_some_and(|user| user.status == Status::Deleted);
        if is_deleted || self.find_record::<Client>(subject).await?.is_some() {
            let detail = "user roles are for users, and this is a client or was deleted";
            return Err(Denial::new(Code::Unprocessable, detail).into());
        }
        Ok(())
    }
}

/// Checks that the permissions exist, apply to this kind of tenant, and may all go to one user.
fn check_permissions(
    ids: &BTreeSet<u32>,
    kind: Option<&str>,
    policy: &Policy,
) -> Result<(), Denial> {
    let invalid = |problem: String| Denial::invalid("permissions", problem);

    let mut claims = Vec::new();
    for id in ids {
        let Some(permission) = policy.permissions().find(|known| known.id == *id) else {
            return Err(invalid(format!(
                "holds {id}, which is not in the catalogue"
            )));
        };

        let claim = permission.claim.to_string();
        if !permission.is_for(kind) {
            let problem = format!("holds {id} (`{claim}`), which is not for this `kind`");
            return Err(invalid(problem));
        }
        claims.push(claim);
    }

    if let Some(conflict) = policy.role_conflict(&claims, Account::User) {
        return Err(invalid(format!("cannot go to a user: {conflict}")));
    }
    Ok(())
}
