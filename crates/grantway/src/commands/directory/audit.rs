//! `grantway audit-log`

use grantway_store::directory::AuditEntry;
use serde_json::{Value, json};

use super::Format;
use crate::load::ConfigFile;
use crate::output::{Outcome, print_json, table};

#[derive(clap::Args)]
pub struct Args {
    /// How many of the newest to show
    #[arg(long, default_value_t = 100)]
    limit: u32,
    #[command(flatten)]
    format: Format,
}

pub fn run(args: &Args, file: &ConfigFile) -> Outcome {
    crate::commands::with_store(file, false, async |_, store| {
        let entries = store.audit_log(None, args.limit).await?.items;
        let row = |entry: AuditEntry| {
            let change = change(&entry);
            [
                format!("{:.0}", entry.at),
                entry.subject.unwrap_or("-".into()),
                entry.kind,
                entry.id,
                change,
            ]
        };
        match args.format.json {
            true => print_json(&json!(entries)),
            false => table(
                ["AT", "BY", "KIND", "ID", "CHANGE"],
                entries.into_iter().map(row),
            ),
        }
        Ok(())
    })
}

fn change(entry: &AuditEntry) -> String {
    match (&entry.before, &entry.after) {
        (None, _) => "added".into(),
        (_, None) => "removed".into(),
        (Some(before), Some(Value::Object(after))) => {
            let changed = after
                .iter()
                .map(|(name, new)| (name, before.get(name).unwrap_or(&Value::Null), new));
            let changed = changed
                .filter(|(_, old, new)| old != new)
                .map(|(name, old, new)| format!("{name}: {old} → {new}"));
            changed.collect::<Vec<_>>().join(", ")
        }
        (Some(before), Some(after)) => format!("{before} → {after}"),
    }
}
