//! Roles that are stored for a subject, and count in addition to those in its tokens.

use std::collections::BTreeSet;

use grantway_policy::{Account, Code, Denial, Policy};

use crate::db::{insert_rows, sql};
use crate::directory::{Client, Member, User};
use crate::error::Result;
use crate::replication::{Change, Edit};
use crate::{Actor, Store, check_name};

const MAX_ROLES: usize = 1000;
const MAX_ROLE_BYTES: usize = 255;

/// Validates the name of a role.
pub fn check_role_name(field: &str, role: &str) -> Result<(), Denial> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    let is_word = |word: &str| !word.is_empty() && word.bytes().all(is_allowed);

    if role.len() > MAX_ROLE_BYTES || !role.split(':').all(is_word) {
        return Err(Denial::invalid(
            field,
            "must be words of letters, digits, `-`, `_` and `.`, joined by colons",
        ));
    }
    Ok(())
}

impl Store {
    /// The stored roles of one subject, or of all, as sorted pairs of subject and role.
    pub async fn roles(&self, subject: Option<&str>) -> Result<Vec<(String, String)>> {
        let query = match subject {
            Some(subject) => {
                check_name("id", subject)?;
                sql!("SELECT subject, role FROM roles WHERE subject = ?", subject)
            }
            None => sql!("SELECT subject, role FROM roles"),
        };

        let mut connection = self.connection().await?;
        let mut roles = query.fetch_all(&mut connection).await?;
        roles.sort();
        Ok(roles)
    }

    /// Lets `edit` change a subject's roles, and stores the result if the policy allows one
    /// account to hold them all.
    ///
    /// `assumed_account` applies only if nothing stored shows what kind of account the subject is.
    pub async fn change_roles(
        &self,
        subject: &str,
        assumed_account: Account,
        policy: &Policy,
        actor: &Actor,
        edit: impl FnOnce(&mut BTreeSet<String>) -> Result<(), Denial>,
    ) -> Result<Vec<String>> {
        check_name("id", subject)?;
        let mut change = self.begin_change().await?;

        let previous = change.roles_of(subject).await?;
        let mut edited = previous.clone();
        edit(&mut edited)?;
        let adds_roles = !edited.is_subset(&previous);
        let roles = Vec::from_iter(edited);

        // Removing roles is always allowed, even from a set that the current rules would refuse.
        if adds_roles {
            let known_account = change.known_account(subject, policy).await?;
            check_assignable(&roles, known_account.unwrap_or(assumed_account), policy)?;
        }

        change.replace_roles(subject, &roles).await?;

        let before = Some(Vec::from_iter(previous).into());
        let after = Some(roles.clone().into());
        change.audit("roles", subject, before, after, actor).await?;

        change.commit().await?;
        Ok(roles)
    }
}

fn check_assignable(roles: &[String], account: Account, policy: &Policy) -> Result<(), Denial> {
    if roles.len() > MAX_ROLES {
        let detail = format!("one identity holds at most {MAX_ROLES} roles");
        return Err(Denial::new(Code::Unprocessable, detail));
    }
    if let Some(conflict) = policy.role_conflict(roles, account) {
        return Err(Denial::new(Code::Unprocessable, conflict));
    }
    Ok(())
}

impl Change<'_> {
    async fn roles_of(&mut self, subject: &str) -> Result<BTreeSet<String>> {
        let roles = sql!("SELECT role FROM roles WHERE subject = ?", subject)
            .fetch_all(self.connection())
            .await?;
        Ok(BTreeSet::from_iter(roles))
    }

    /// What kind of account the subject is, if the directory or a consent shows it.
    async fn known_account(&mut self, subject: &str, policy: &Policy) -> Result<Option<Account>> {
        if self.find_record::<Client>(subject).await?.is_some() {
            return Ok(Some(Account::Service));
        }
        if self.find_record::<User>(subject).await?.is_some()
            || self.find_record::<Member>(subject).await?.is_some()
        {
            return Ok(Some(Account::User));
        }

        // Where owners are subjects, a subject that has given a consent is a user.
        let consents = sql!("SELECT n FROM consents WHERE owner = ? LIMIT 1", subject);
        if policy.owners_are_subjects() && consents.has_rows(self.connection()).await? {
            return Ok(Some(Account::User));
        }
        Ok(None)
    }

    async fn replace_roles(&mut self, subject: &str, roles: &[String]) -> Result<()> {
        sql!("DELETE FROM roles WHERE subject = ?", subject)
            .execute(self.connection())
            .await?;

        let rows = roles
            .iter()
            .map(|role| vec![subject.into(), role.as_str().into()])
            .collect();
        insert_rows(self.connection(), "INSERT INTO roles (subject, role)", rows).await?;

        self.publish(|| Edit::SetRoles {
            subject: subject.into(),
            roles: roles.to_vec(),
        });
        Ok(())
    }
}
