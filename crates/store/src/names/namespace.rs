//! The subjects, clients and tenants of one issuer.

use crate::db::{Sql, sql};

/// The names that start with a prefix, and not with another issuer's longer one.
#[derive(Debug, Clone)]
pub struct Namespace {
    prefix: String,
    longer_prefixes: Vec<String>,
}

impl Namespace {
    pub(super) fn new<'a>(prefix: &str, all_prefixes: impl Iterator<Item = &'a str>) -> Self {
        let is_longer = |other: &&str| other.starts_with(prefix) && *other != prefix;
        Self {
            prefix: prefix.into(),
            longer_prefixes: all_prefixes.filter(is_longer).map(Into::into).collect(),
        }
    }

    pub(super) fn prefix(&self) -> &str {
        &self.prefix
    }

    /// The condition for a consent whose owner or grantee is in it.
    pub(crate) fn holds_a_party(&self) -> Sql {
        Sql::any_of(vec![
            self.holds("owner"),
            self.holds_after("grantee", "client:"),
            self.holds_after("grantee", "user:"),
        ])
    }

    pub(super) fn holds(&self, column: &'static str) -> Sql {
        self.holds_after(column, "")
    }

    /// For a column in which `lead` comes before the name.
    fn holds_after(&self, column: &'static str, lead: &str) -> Sql {
        let mut conditions = vec![starts_with(column, &format!("{lead}{}", self.prefix))];
        for longer in &self.longer_prefixes {
            conditions.push(sql!(
                "NOT ?",
                starts_with(column, &format!("{lead}{longer}"))
            ));
        }
        Sql::all_of(conditions)
    }
}

pub(super) fn starts_with(column: &'static str, start: &str) -> Sql {
    sql!("(substr(?, 1, length(?)) = ?)", sql!(column), start, start)
}
