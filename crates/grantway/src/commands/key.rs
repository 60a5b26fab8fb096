//! `grantway key`

use std::sync::Arc;

use grantway_config::Fields;
use grantway_issuer::{Settings, SigningError, SigningKeys};
use grantway_store::Store;
use grantway_store::directory::{Record, SigningKey};

use super::{IfMissing, with_store};
use crate::error::{CommandError, CommandResult};
use crate::load::ConfigFile;
use crate::output::{OutputFormat, print_json, print_table};
use crate::terminal::{eprintln, println};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the published keys
    List(OutputFormat),
    /// Publish a new key, which signs after `publish_ahead`
    Rotate {
        /// Sign with it at once, though verifiers that cache the key set may not know it yet
        #[arg(long)]
        now: bool,
    },
    /// Remove a key from the key set, which invalidates every token that it has signed
    Withdraw {
        // A key's id may start with a dash.
        #[arg(allow_hyphen_values = true)]
        id: String,
    },
}

pub fn run(command: Command, file: &ConfigFile) -> CommandResult {
    let keys = load_keys(file)?;
    let if_missing = match command {
        Command::Rotate { .. } => IfMissing::Create,
        _ => IfMissing::Fail,
    };

    with_store(file, if_missing, async |_, store| match command {
        Command::List(format) => list(&keys, store, &format).await,
        Command::Rotate { now } => rotate(&keys, store, now).await,
        Command::Withdraw { id } => withdraw(&keys, store, &id).await,
    })
}

fn load_keys(file: &ConfigFile) -> CommandResult<Arc<SigningKeys>> {
    let (_, source) = file.load_valid()?;
    let root = source.parse_with_process_env()?;
    let settings = Settings::load(&mut Fields::of(&root)?, source.folder())?;

    let Some(keys) = settings.keys() else {
        let message = format!("`{}` has no `issuer`", file.path.display());
        return Err(CommandError::message(message));
    };

    Ok(keys?)
}

async fn list(keys: &SigningKeys, store: &Store, format: &OutputFormat) -> CommandResult {
    const HEADER: [&str; 6] = [
        "ID",
        "ALGORITHM",
        "KEPT IN",
        "STATE",
        "SIGNS FROM",
        "PUBLISHED UNTIL",
    ];

    let published = store.signing_keys().await?;
    if format.json {
        print_json(&published.iter().map(Record::shown).collect());
        return Ok(());
    }

    let now = store.now();
    let current = keys.current(&published, now);
    let row = |key: &SigningKey| {
        let state = if current.is_some_and(|current| current.id == key.id) {
            "signing"
        } else if key.signs_from > now {
            "next"
        } else {
            "retiring"
        };
        let published_until =
            SigningKeys::retires_at(key, &published).map(|end| format!("{end:.0}"));

        [
            key.id.clone(),
            key.algorithm.clone(),
            key.backend.clone(),
            state.into(),
            format!("{:.0}", key.signs_from),
            published_until.unwrap_or_default(),
        ]
    };

    print_table(HEADER, published.iter().map(row));
    Ok(())
}

async fn rotate(keys: &SigningKeys, store: &Store, sign_at_once: bool) -> CommandResult {
    keys.prepare(&store.signing_keys().await?)
        .map_err(CommandError::message)?;
    let key = keys
        .rotate(store, sign_at_once)
        .await
        .map_err(CommandError::message)?;

    println!(
        "the key `{}` is published, and signs from {:.0}",
        key.id, key.signs_from
    );
    Ok(())
}

async fn withdraw(keys: &SigningKeys, store: &Store, id: &str) -> CommandResult {
    let published = store.signing_keys().await?;
    let Some(key) = published.iter().find(|key| key.id == id) else {
        return Err(CommandError::with_help(
            format!("there is no key `{id}`"),
            "`grantway key list` shows them",
        ));
    };

    let current = keys.current(&published, store.now());
    let was_signing = current.is_some_and(|current| current.id == id);

    // The key is withdrawn before it is replaced: a vault that is down must not keep a stolen
    // key's tokens valid.
    match keys.remove(store, key, true).await {
        Ok(()) => {}
        Err(error @ SigningError::NotDestroyed(_)) => eprintln!("warning: {error}"),
        Err(error) => return Err(CommandError::message(error)),
    }
    println!("the key `{id}` is withdrawn");

    if was_signing {
        rotate(keys, store, true).await?;
    }
    Ok(())
}
