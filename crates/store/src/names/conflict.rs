//! An edit that would change what stored data means, and what to do instead.

use std::fmt;

use grantway_policy::Grantee;

use super::{BUILT_IN_ISSUER, Namespace, OwnerKind};
use crate::Selection;
use crate::db::{Connection, Sql, sql};
use crate::error::Result;

/// An edit that gives a name another meaning. It is harmless while nothing rests on that name.
#[derive(Debug, Clone)]
pub(super) enum Redefinition {
    Owners {
        old: OwnerKind,
        new: OwnerKind,
    },
    PrefixChanged {
        issuer: String,
        old: Namespace,
        new: String,
    },
    PrefixPassed {
        names: Namespace,
        from: String,
        to: String,
    },
    DataTypeReturned {
        name: String,
        old_title: String,
        new_title: String,
    },
    ClientReturned {
        id: String,
        old_name: String,
        new_name: String,
    },
}

/// Why the rules file does not fit what is stored.
#[derive(Debug)]
pub struct NameConflict(Cause);

#[derive(Debug)]
enum Cause {
    Redefined {
        edit: Redefinition,
        consents: u64,
        roles: u64,
    },
    RenamedToUsedName {
        old: String,
        new: String,
    },
}

impl Redefinition {
    /// A conflict, if active consents or stored roles rest on the name.
    pub(super) async fn check(
        self,
        connection: &mut Connection,
        now: i64,
    ) -> Result<Option<NameConflict>> {
        let consents = self.consents().count(connection, now).await?;
        let roles = match self.count_roles() {
            Some(query) => query.fetch_number(connection).await? as u64,
            None => 0,
        };

        if consents == 0 && roles == 0 {
            return Ok(None);
        }
        Ok(Some(NameConflict(Cause::Redefined {
            edit: self,
            consents,
            roles,
        })))
    }

    fn consents(&self) -> Selection {
        let mut selection = Selection::default();
        match self {
            Self::Owners { .. } => {}
            Self::PrefixChanged { old: names, .. } | Self::PrefixPassed { names, .. } => {
                selection.namespace = Some(names.clone());
            }
            Self::DataTypeReturned { name, .. } => selection.data = Some(name.clone()),
            Self::ClientReturned { id, .. } => {
                selection.grantee = Some(Grantee::Client(id.clone()))
            }
        }
        selection
    }

    fn count_roles(&self) -> Option<Sql> {
        match self {
            Self::Owners { .. } | Self::DataTypeReturned { .. } => None,
            Self::ClientReturned { id, .. } => Some(sql!(
                "SELECT count(*) FROM roles WHERE subject = ?",
                id.as_str()
            )),
            // A user's user roles count as one.
            Self::PrefixChanged { old: names, .. } | Self::PrefixPassed { names, .. } => {
                Some(sql!(
                    r#"SELECT (SELECT count(*) FROM roles WHERE ?)
                        + (SELECT count(*) FROM directory
                           WHERE kind = 'assignment' AND body NOT LIKE '%"tenants":{}%' AND ?)"#,
                    names.holds("subject"),
                    names.holds("id"),
                ))
            }
        }
    }

    fn describe(&self) -> String {
        match self {
            Self::Owners { old, new } => format!(
                "`owners.by` was `{}` and is now `{}`",
                old.as_written(),
                new.as_written()
            ),
            Self::PrefixChanged { issuer, old, new } => {
                format!(
                    "the `prefix` of `{issuer}` was {:?} and is now {new:?}",
                    old.prefix()
                )
            }
            Self::PrefixPassed { names, from, to } => format!(
                "the names with the `prefix` {:?} belong to `{from}`, and would pass to `{to}`",
                names.prefix()
            ),
            Self::DataTypeReturned {
                name,
                old_title,
                new_title,
            } => format!(
                "the data type `{name}` was removed as {old_title:?} and comes back as {new_title:?}"
            ),
            Self::ClientReturned {
                id,
                old_name,
                new_name,
            } => format!(
                "the client `{id}` was removed as {old_name:?} and comes back as {new_name:?}"
            ),
        }
    }

    /// The edit that needs nothing ended.
    fn alternative(&self) -> String {
        match self {
            Self::Owners { .. } | Self::PrefixChanged { .. } => "Change it back".into(),
            Self::PrefixPassed { to, .. } if to == BUILT_IN_ISSUER => {
                "Give the client an id without that prefix".into()
            }
            Self::PrefixPassed { from, .. } => format!(
                "If the issuer has only moved, add `was: {from}` to its entry. \
                 Otherwise give it another prefix"
            ),
            Self::DataTypeReturned { .. } => "Give it its old title, or use another name".into(),
            Self::ClientReturned { .. } => "Give it its old name, or use another id".into(),
        }
    }

    /// The flag with which `consent revoke` selects the same consents.
    fn revoke_flag(&self) -> String {
        match self {
            Self::Owners { .. } => "--all".into(),
            Self::PrefixChanged { old: names, .. } | Self::PrefixPassed { names, .. } => {
                format!("--prefix {}", quote(names.prefix()))
            }
            Self::DataTypeReturned { name, .. } => format!("--data {}", quote(name)),
            Self::ClientReturned { id, .. } => format!("--client {}", quote(id)),
        }
    }
}

impl NameConflict {
    pub(super) fn renamed_to_used_name(old: &str, new: &str) -> Self {
        Self(Cause::RenamedToUsedName {
            old: old.into(),
            new: new.into(),
        })
    }
}

impl fmt::Display for NameConflict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (edit, consents, roles) = match &self.0 {
            Cause::Redefined {
                edit,
                consents,
                roles,
            } => (edit, *consents, *roles),
            Cause::RenamedToUsedName { old, new } => {
                return write!(
                    f,
                    "the data type `{old}` cannot be renamed to `{new}`, which stored consents or \
                     requests name already. Choose an unused name, or remove `was`."
                );
            }
        };

        let mut resting = Vec::new();
        let mut commands = Vec::new();
        if consents > 0 {
            resting.push(count(consents, "active consent"));
            commands.push(format!("`grantway consent revoke {}`", edit.revoke_flag()));
        }
        if roles > 0 {
            resting.push(count(roles, "stored role"));
            commands.push("`grantway role remove` or `user-role assign`".into());
        }

        write!(
            f,
            "{}, which would change the meaning of {}. {}, or first end what rests on it with {}.",
            edit.describe(),
            resting.join(" and "),
            edit.alternative(),
            commands.join(", and "),
        )
    }
}

fn count(number: u64, noun: &str) -> String {
    match number {
        1 => format!("1 {noun}"),
        _ => format!("{number} {noun}s"),
    }
}

/// For a shell.
fn quote(word: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_.:/@".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        return word.into();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}
