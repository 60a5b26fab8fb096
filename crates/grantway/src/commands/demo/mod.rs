//! `grantway demo`: a preset's rules in front of a sample API, in a folder that goes away again.

mod history;
mod sample_api;
mod signer;
mod step;
mod story;

use std::fs;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::Path;

use anstream::println;
use grantway_config::{Size, Source};
use grantway_gateway::Config;
use serde_json::json;

use self::signer::Signer;
use crate::cases::TestFile;
use crate::load::ConfigFile;
use crate::logging;
use crate::output::{BOLD, DIM, Failure, GOOD, Outcome};
use crate::preset::Preset;

#[derive(clap::Args)]
pub struct Args {
    #[arg(value_enum, default_value_t)]
    preset: Preset,
    /// The port on 127.0.0.1 [default: 8080 if it is free]
    #[arg(long)]
    port: Option<u16>,
}

pub fn run(args: &Args) -> Outcome {
    let _logs = logging::start();
    let folder = tempfile::Builder::new()
        .prefix("grantway-")
        .rand_bytes(4)
        .tempdir()?;
    super::block_on(async {
        let usual_is_free = || TcpListener::bind((Ipv4Addr::LOCALHOST, 8080)).is_ok();
        let port = args
            .port
            .unwrap_or_else(|| if usual_is_free() { 8080 } else { 0 });
        let file = ConfigFile {
            path: folder.path().join("grantway.yaml"),
            limit: Size::mib(16),
        };
        let config = write_files(
            args.preset,
            &file,
            port,
            sample_api::start(story::samples(args.preset)).await?,
        )?;
        let password = match args.preset {
            Preset::Basic => Some(history::write(config.guard()).await?),
            _ => None,
        };
        super::serve::serve(file, |address, _| {
            tell(args.preset, address, folder.path(), password)
        })
        .await
    })?
}

/// The preset, pointed at the sample API and a new key, and what the callers in its story start with.
fn write_files(
    preset: Preset,
    file: &ConfigFile,
    port: u16,
    upstream: SocketAddr,
) -> Result<Config, Failure> {
    let (texts, secret, story) = (
        preset.files(),
        grantway_store::new_secret()?,
        story::of(preset),
    );
    let adapt = |line: &str| match line.split_once(':').map(|(key, _)| key) {
        Some("listen") => format!("listen: 127.0.0.1:{port}\n"),
        Some("upstream") => format!("upstream: http://{upstream}\n"),
        Some("    # keys") => "    keys: keys.json\n".into(),
        Some("      secret") => format!("      secret: \"{secret}\"\n"),
        _ => format!("{line}\n"),
    };
    let rules: String = texts.rules.lines().map(adapt).collect();
    let signer = Signer::for_rules(&Source::new(&file.path, &rules))?;
    fs::write(&file.path, rules)?;
    fs::write(file.test_path(), texts.tests)?;
    fs::write(file.path.with_file_name("keys.json"), signer.key_set())?;
    let (config, _) = file.load().valid()?;
    if let Some(id) = config
        .guard()
        .built_in()
        .and_then(|own| own.clients.iter().next())
    {
        fs::write(
            file.path.with_file_name("first.client"),
            format!("{}\n", json!({ "client_id": id, "client_secret": secret })),
        )?;
    }
    let is_in_story = |name: &str| {
        story
            .iter()
            .any(|step| [step.caller, step.filled_from].contains(&name))
    };
    for (name, claims) in TestFile::read(&Source::new(file.test_path(), texts.tests))?
        .callers()
        .filter(|(name, _)| is_in_story(name))
    {
        fs::write(
            file.path.with_file_name(name),
            format!("Authorization: Bearer {}\n", signer.token(claims)?),
        )?;
    }
    Ok(config)
}

fn tell(preset: Preset, address: SocketAddr, folder: &Path, password: Option<String>) {
    let folder = folder.display();
    println!(
        "{GOOD}Grantway{GOOD:#} guards a sample API at {BOLD}http://{address}{BOLD:#}. Try these in order, in another terminal:"
    );
    for step in story::of(preset) {
        println!(
            "\n{DIM}# {}: {}{DIM:#}\n{}",
            step.status,
            step.says,
            step.curl(address, &folder.to_string())
        );
    }
    if let Some(password) = password {
        println!("\nOr be Alice in a browser, where requests and a month of history are waiting:");
        println!("  {BOLD}http://{address}/_grantway/portal{BOLD:#}");
        println!(
            "  sign in as {BOLD}{}{BOLD:#} with the password {BOLD}{password}{BOLD:#}",
            history::OWNER
        );
    }
    println!(
        "\nThe rules are in {BOLD}{folder}/grantway.yaml{BOLD:#}; edits count at once. The files beside it hold the tokens."
    );
    println!("Denials are logged below. Ctrl-C stops the demo and removes the folder.\n");
}
