//! Checks a rules file against the database, and records its names and permissions there.

use std::collections::BTreeMap;

use grantway_policy::Policy;

use super::comparison::Comparison;
use super::rename::is_used;
use super::{Meaning, NameConflict, Names, OwnerKind};
use crate::db::Connection;
use crate::directory::{RegisteredPermission, changed_permissions};
use crate::error::{Error, Result};
use crate::{Actor, Store};

/// What the database must know of a rules file.
#[derive(Clone, Copy)]
pub struct Rules<'a> {
    pub names: &'a Names,
    /// Given if its permissions are to be registered.
    pub policy: Option<&'a Policy>,
    pub occasion: Occasion<'a>,
}

/// Why the rules meet the database.
#[derive(Clone, Copy)]
pub enum Occasion<'a> {
    Start,
    Reload {
        previous: &'a Names,
    },
    /// A command is about to store something under these names.
    Command,
}

/// What adopting the rules writes.
#[derive(Default)]
struct Writes {
    names: Option<Names>,
    changes_a_meaning: bool,
    /// The old and the new name of a data type.
    renames: Vec<(String, String)>,
    /// The old and the new kind.
    owners: Option<(OwnerKind, OwnerKind)>,
    permissions: Vec<RegisteredPermission>,
}

impl Store {
    /// Fails if the rules would change the meaning of what is stored. It writes nothing.
    pub async fn check_rules(&self, rules: Rules<'_>) -> Result<()> {
        self.plan_writes(&mut *self.connection().await?, rules)
            .await?;
        Ok(())
    }

    /// Checks the rules and records them, all in one change. Mostly there is nothing to record.
    pub async fn adopt_rules(&self, rules: Rules<'_>) -> Result<()> {
        let writes = self
            .plan_writes(&mut *self.connection().await?, rules)
            .await?;
        if writes.names.is_none() && writes.permissions.is_empty() {
            return Ok(());
        }

        // The lines that an import has yet to apply rest on the names too.
        if writes.changes_a_meaning {
            self.finish_jobs().await?;
        }

        let mut change = self.begin_change().await?;
        let writes = self.plan_writes(change.connection(), rules).await?;

        for (old, new) in &writes.renames {
            change.rename_data_type(old, new).await?;
        }
        if let Some((old, new)) = writes.owners {
            change.set_aside_owners(old, new).await?;
        }
        if let Some(names) = &writes.names {
            change.put_record(names, &Actor::default()).await?;
        }
        for permission in &writes.permissions {
            change.put_record(permission, &Actor::default()).await?;
        }
        change.commit().await
    }

    /// Remembers data types that an import brings and the rules lack, each with its title.
    pub async fn remember_removed_types(&self, titles: &BTreeMap<String, String>) -> Result<()> {
        let mut change = self.begin_change().await?;
        let mut names = Names::load(change.connection()).await?;

        for (name, title) in titles {
            names.data_types.entry(name.clone()).or_insert(Meaning {
                is_removed: true,
                ..Meaning::new(title, None)
            });
        }

        change.put_record(&names, &Actor::default()).await?;
        change.commit().await
    }

    async fn plan_writes(&self, connection: &mut Connection, rules: Rules<'_>) -> Result<Writes> {
        let stored = Names::load(connection).await?;
        let comparison = Comparison {
            stored: &stored,
            file: rules.names,
            occasion: rules.occasion,
        };

        let mut writes = Writes::default();
        let mut conflicts = Vec::new();
        for edit in comparison.redefinitions() {
            writes.changes_a_meaning = true;
            conflicts.extend(edit.check(connection, self.now().as_millisecond()).await?);
        }

        let renames: Vec<_> = comparison.renames().collect();
        for (old, new) in renames {
            writes.changes_a_meaning = true;
            if !is_used(connection, old).await? {
                continue;
            }
            if is_used(connection, new).await? {
                conflicts.push(NameConflict::renamed_to_used_name(old, new));
            }
            writes.renames.push((old.into(), new.into()));
        }

        if !conflicts.is_empty() {
            return Err(Error::NamesConflict(conflicts));
        }

        if let Some(policy) = rules.policy {
            writes.permissions = changed_permissions(connection, policy).await?;
        }
        writes.owners = stored
            .owners
            .zip(rules.names.owners)
            .filter(|(old, new)| old != new);
        writes.names = Some(comparison.merged()).filter(|merged| *merged != stored);
        Ok(writes)
    }
}
