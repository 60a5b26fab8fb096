//! `grantway key`

use anstream::println;
use grantway_config::{Diagnostic, Fields};
use grantway_issuer::{Keys, Settings};
use grantway_store::directory::{Record, SigningKey};

use super::directory::Format;
use crate::load::{ConfigFile, parse};
use crate::output::{Failure, Outcome, print_json, table};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the published keys
    List(Format),
    /// Publish a new key, which signs after `publish_ahead`
    Rotate {
        /// Sign with it at once, though verifiers that keep the key set may not know it yet
        #[arg(long)]
        now: bool,
    },
    /// Take a key out of the key set, which ends every token that it has signed
    Withdraw {
        // A key's id may start with a dash.
        #[arg(allow_hyphen_values = true)]
        id: String,
    },
}

pub fn run(command: Command, file: &ConfigFile) -> Outcome {
    let (_, source) = file.load().valid()?;
    let keys = Settings::load(&mut Fields::of(&parse(&source)?)?, source.folder())?.keys();
    let keys =
        keys.ok_or_else(|| Failure::new(format!("`{}` has no `issuer`", file.path.display())))??;
    super::with_store(
        file,
        matches!(command, Command::Rotate { .. }),
        async |_, store| {
            let all = store.signing_keys().await?;
            let signing = keys.current(&all, store.now()).map(|key| key.id.clone());
            let rotate = async |at_once| -> Outcome {
                keys.prepare(store).await.map_err(Failure::new)?;
                let key = keys.rotate(store, at_once).await.map_err(Failure::new)?;
                println!(
                    "the key `{}` is published, and signs from {:.0}",
                    key.id, key.signs_from
                );
                Ok(())
            };
            match command {
                Command::List(Format { json: true }) => {
                    print_json(&all.iter().map(Record::shown).collect())
                }
                Command::List(_) => {
                    let row = |key: &SigningKey| {
                        let is_next = key.signs_from > store.now();
                        let state = if signing.as_ref() == Some(&key.id) {
                            "signing"
                        } else if is_next {
                            "next"
                        } else {
                            "retiring"
                        };
                        let until = Keys::retirement(key, &all)
                            .map(|end| format!("{end:.0}"))
                            .unwrap_or_default();
                        [
                            key.id.clone(),
                            key.algorithm.clone(),
                            key.backend.clone(),
                            state.into(),
                            format!("{:.0}", key.signs_from),
                            until,
                        ]
                    };
                    table(
                        [
                            "ID",
                            "ALGORITHM",
                            "KEPT IN",
                            "STATE",
                            "SIGNS FROM",
                            "PUBLISHED UNTIL",
                        ],
                        all.iter().map(row),
                    );
                }
                Command::Rotate { now } => rotate(now).await?,
                Command::Withdraw { id } => {
                    let unknown = || {
                        Diagnostic::error(format!("there is no key `{id}`"))
                            .help("`grantway key list` shows them")
                    };
                    let key = all.iter().find(|key| key.id == id).ok_or_else(unknown)?;
                    // Withdrawn first: a vault that is down must not keep a stolen key's tokens alive.
                    let removed = keys.remove(store, key, true).await.map_err(Failure::new);
                    removed.inspect(|()| println!("the key `{id}` is withdrawn"))?;
                    if signing == Some(id) {
                        rotate(true).await?;
                    }
                }
            }
            Ok(())
        },
    )
}
