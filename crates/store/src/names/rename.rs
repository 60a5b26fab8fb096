//! Rewrites the stored rows whose names have changed.
//!
//! This is rare and must not be seen half done, so it is one change however many rows there are.

use super::OwnerKind;
use super::namespace::starts_with;
use crate::db::{Connection, Sql, sql, to_json};
use crate::error::Result;
use crate::replication::Change;

/// The tables whose `access` column counts. The log and the events stay as they were written.
const TABLES_WITH_ACCESS: [&str; 3] = ["consents", "requests", "invitations"];

/// The condition for a row that names this data type, whole or in part.
pub(crate) fn names_data_type(name: &str) -> Sql {
    sql!(
        "(access <> ? OR parts <> ?)",
        with_key_replaced("access", name, ""),
        with_key_replaced("parts", name, ""),
    )
}

/// Both columns are compact JSON, in which a key follows a brace or a comma.
fn with_key_replaced(column: &'static str, old: &str, replacement: &str) -> Sql {
    let key = to_json(&old);
    sql!(
        "replace(replace(?, ?, ?), ?, ?)",
        sql!(column),
        format!("{{{key}:"),
        format!("{{{replacement}:"),
        format!(",{key}:"),
        format!(",{replacement}:"),
    )
}

/// Whether any consent or request, even an ended one, names the data type.
pub(super) async fn is_used(connection: &mut Connection, data_type: &str) -> Result<bool> {
    for table in TABLES_WITH_ACCESS {
        let query = sql!(
            "SELECT n FROM ? WHERE ? LIMIT 1",
            sql!(table),
            names_data_type(data_type)
        );
        if query.has_rows(connection).await? {
            return Ok(true);
        }
    }
    Ok(false)
}

impl Change<'_> {
    pub(super) async fn rename_data_type(&mut self, old: &str, new: &str) -> Result<()> {
        for table in TABLES_WITH_ACCESS {
            let update = sql!(
                "UPDATE ? SET access = ?, parts = ? WHERE ?",
                sql!(table),
                with_key_replaced("access", old, &to_json(&new)),
                with_key_replaced("parts", old, &to_json(&new)),
                names_data_type(old),
            );
            if update.execute_without_timeout(self.connection()).await? > 0 {
                self.publish_reload();
            }
        }
        Ok(())
    }

    /// Keeps the history of person 1001 from becoming that of tenant 1001.
    ///
    /// Each owner so far is renamed to `former-subject:ID` or `former-tenant:ID`, and gets its name
    /// back if `owners.by` does.
    pub(super) async fn set_aside_owners(&mut self, old: OwnerKind, new: OwnerKind) -> Result<()> {
        let set_aside = format!("former-{}:", old.as_written());
        let returning = format!("former-{}:", new.as_written());

        let mut statements = vec![
            sql!("UPDATE requests SET status = 'expired' WHERE status = 'pending'"),
            sql!("UPDATE access_log SET tally = NULL WHERE tally IS NOT NULL"),
            sql!("DELETE FROM use_by_hour"),
        ];

        let mut tables = vec!["consents", "requests", "access_log", "events", "blocks"];
        if self.connection().is_sqlite() {
            tables.push("log_by_owner");
        }
        for table in tables {
            statements.push(sql!(
                "UPDATE ? SET owner = CASE WHEN ? THEN substr(owner, length(?) + 1) ELSE ? || owner END WHERE owner <> ''",
                sql!(table),
                starts_with("owner", &returning),
                returning.as_str(),
                set_aside.as_str(),
            ));
        }

        for statement in statements {
            statement.execute_without_timeout(self.connection()).await?;
        }
        self.publish_reload();
        Ok(())
    }
}
