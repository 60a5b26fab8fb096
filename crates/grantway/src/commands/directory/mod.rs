//! The commands that work on the directory, and what they share.

pub mod audit;
pub mod client;
pub mod tenant;
pub mod user;
pub mod user_role;

use anstream::println;
use grantway_config::Diagnostic;
use grantway_guard::{Code, Guard};
use grantway_store::directory::{Record, Status};
use grantway_store::{Error, Store};

use crate::load::ConfigFile;
use crate::output::{Failure, Outcome, print_json, table};

#[derive(clap::Args)]
pub struct Format {
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(clap::Subcommand)]
pub enum Switch {
    /// Let an inactive one in again
    Activate { id: String },
    /// Stop its tokens; returns once every running server obeys
    Deactivate { id: String },
    /// Stop it for good; its id is never given out again
    Delete { id: String },
}

impl Switch {
    async fn apply<T>(
        &self,
        noun: &str,
        set: impl AsyncFnOnce(&str, Status) -> Result<T, Error>,
    ) -> Outcome {
        let (id, status) = match self {
            Self::Activate { id } => (id, Status::Active),
            Self::Deactivate { id } => (id, Status::Inactive),
            Self::Delete { id } => (id, Status::Deleted),
        };
        set(id, status).await.map_err(missing(noun, id))?;
        println!("the {noun} `{id}` is {}", word(status));
        Ok(())
    }
}

fn word(status: Status) -> String {
    format!("{status:?}").to_lowercase()
}

/// Names what was not found.
fn missing(noun: &str, id: &str) -> impl FnOnce(Error) -> Failure {
    let unknown = Diagnostic::error(format!("there is no {noun} `{id}`")).help(format!(
        "`grantway {} list` shows them",
        noun.replace(' ', "-")
    ));
    move |error| match error {
        Error::Refused(denial) if denial.code == Code::NotFound => unknown.into(),
        other => other.into(),
    }
}

/// A name that another issuer or a client in the file goes by would let its new holder pass for them.
fn check_free(guard: &Guard, id: &str) -> Outcome {
    match (guard.verifier().is_foreign(id), guard.is_file_client(id)) {
        (true, _) => Err(Failure::new(format!(
            "`{id}` starts with another issuer's prefix"
        ))),
        (_, true) => Err(Failure::new(format!("`{id}` is a client in the file"))),
        _ => Ok(()),
    }
}

/// Without a directory no server would obey, so a stop that was reported would be none.
fn with_directory(
    file: &ConfigFile,
    adds: bool,
    work: impl AsyncFnOnce(&Guard, &Store) -> Outcome,
) -> Outcome {
    super::with_store(file, adds, async |guard, store| {
        if !guard.has_directory() {
            let none = Diagnostic::error(format!("`{}` has no directory", file.path.display()));
            return Err(none
                .help("add an `issuer`, or `directory` to `apis`")
                .into());
        }
        work(guard, store).await
    })
}

/// Oldest first.
async fn list<T: Record, const N: usize>(
    store: &Store,
    parent: Option<&str>,
    format: &Format,
    heading: [&str; N],
    row: impl Fn(T) -> [String; N],
) -> Outcome {
    let records = store
        .records::<T>(parent, None, u32::MAX)
        .await?
        .items
        .into_iter()
        .rev();
    match format.json {
        true => print_json(&records.map(|record| record.shown()).collect()),
        false => table(heading, records.map(row)),
    }
    Ok(())
}
