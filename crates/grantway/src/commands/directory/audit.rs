//! `grantway audit-log`

use grantway_store::directory::AuditEntry;
use serde_json::{Map, Value, json};

use crate::commands::{IfMissing, with_store};
use crate::error::CommandResult;
use crate::load::ConfigFile;
use crate::output::{OutputFormat, print_json, print_table};

#[derive(clap::Args)]
pub struct Args {
    /// How many of the newest to show
    #[arg(long, default_value_t = 100)]
    limit: u32,
    #[command(flatten)]
    format: OutputFormat,
}

pub fn run(args: &Args, file: &ConfigFile) -> CommandResult {
    with_store(file, IfMissing::Fail, async |_, store| {
        let entries = store.audit_log(None, args.limit).await?.items;

        if args.format.json {
            print_json(&json!(entries));
        } else {
            let header = ["AT", "BY", "KIND", "ID", "CHANGE"];
            print_table(header, entries.into_iter().map(to_row));
        }

        Ok(())
    })
}

fn to_row(entry: AuditEntry) -> [String; 5] {
    let change = describe_change(&entry);

    [
        format!("{:.0}", entry.at),
        entry.subject.unwrap_or("-".into()),
        entry.kind,
        entry.id,
        change,
    ]
}

fn describe_change(entry: &AuditEntry) -> String {
    match (&entry.before, &entry.after) {
        (None, _) => "added".into(),
        (_, None) => "removed".into(),
        (Some(before), Some(Value::Object(after))) => describe_changed_fields(before, after),
        (Some(before), Some(after)) => format!("{before} → {after}"),
    }
}

fn describe_changed_fields(before: &Value, after: &Map<String, Value>) -> String {
    let mut changes = Vec::new();

    for (name, new) in after {
        let old = before.get(name).unwrap_or(&Value::Null);
        if old != new {
            changes.push(format!("{name}: {old} → {new}"));
        }
    }

    changes.join(", ")
}
