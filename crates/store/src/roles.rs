//! Roles that are stored for a subject, and count beside those in its tokens.

use std::collections::BTreeSet;

use grantway_policy::{Account, Code, Denial, Policy};

use crate::error::Result;
use crate::records::{Client, Member, User};
use crate::sql::{insert, sql};
use crate::view::Edit;
use crate::{Actor, Store, check_name};

const MAX_ROLES: usize = 1000;

pub fn check_role_name(field: &str, role: &str) -> std::result::Result<(), Denial> {
    let is_word = |word: &str| {
        !word.is_empty()
            && word
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
    };
    match role.len() <= 255 && role.split(':').all(is_word) {
        true => Ok(()),
        false => Err(Denial::invalid(
            field,
            "must be words of letters, digits, `-`, `_` and `.`, joined by colons",
        )),
    }
}

impl Store {
    /// As subject and role, sorted: those of one subject, or of all.
    pub async fn roles(&self, subject: Option<&str>) -> Result<Vec<(String, String)>> {
        subject
            .iter()
            .try_for_each(|subject| check_name("id", subject))?;
        let query = match subject {
            Some(subject) => sql!("SELECT subject, role FROM roles WHERE subject = ?", subject),
            None => sql!("SELECT subject, role FROM roles"),
        };
        let mut roles: Vec<_> = query.all(&mut *self.0.database.connection().await?).await?;
        roles.sort();
        Ok(roles)
    }

    /// Lets `edit` change a subject's roles, and stores the result if the policy lets one account hold them all.
    ///
    /// What the directory knows of the account counts over `account`. So does having given a consent, where owners are subjects.
    pub async fn change_roles(
        &self,
        subject: &str,
        mut account: Account,
        policy: &Policy,
        actor: &Actor,
        edit: impl FnOnce(&mut BTreeSet<String>) -> std::result::Result<(), Denial>,
    ) -> Result<Vec<String>> {
        check_name("id", subject)?;
        let mut change = self.change().await?;
        let before: BTreeSet<String> = sql!("SELECT role FROM roles WHERE subject = ?", subject)
            .all(change.connection())
            .await?
            .into_iter()
            .collect();
        let mut after = before.clone();
        edit(&mut after)?;
        let gains = !after.is_subset(&before);
        let roles = Vec::from_iter(after);
        let as_owner = sql!("SELECT n FROM consents WHERE owner = ? LIMIT 1", subject);
        if policy.owners_are_subjects()
            && as_owner.first::<i64>(change.connection()).await?.is_some()
        {
            account = Account::User;
        }
        if change.get::<Client>(subject).await?.is_some() {
            account = Account::Service;
        } else if change.get::<User>(subject).await?.is_some()
            || change.get::<Member>(subject).await?.is_some()
        {
            account = Account::User;
        }
        // Taking roles away is always possible, even from a set that today's rules would not assign.
        let too_many = (roles.len() > MAX_ROLES)
            .then(|| format!("one identity holds at most {MAX_ROLES} roles"));
        if gains && let Some(why) = too_many.or_else(|| policy.role_conflict(&roles, account)) {
            return Err(Denial::new(Code::Unprocessable, why).into());
        }
        sql!("DELETE FROM roles WHERE subject = ?", subject)
            .run(change.connection())
            .await?;
        let rows: Vec<_> = roles
            .iter()
            .map(|role| vec![subject.into(), role.as_str().into()])
            .collect();
        insert(
            change.connection(),
            "INSERT INTO roles (subject, role)",
            rows,
            "",
        )
        .await?;
        change
            .note_change(
                "roles",
                subject,
                Some(Vec::from_iter(before).into()),
                Some(roles.clone().into()),
                actor,
            )
            .await?;
        change.edit(|| Edit::Roles {
            subject: subject.into(),
            roles: roles.clone(),
        });
        change.commit().await?;
        Ok(roles)
    }
}
