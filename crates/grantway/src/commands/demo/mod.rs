//! `grantway demo`: runs a preset's rules in front of a sample API, from a temporary folder.

mod curl;
mod history;
mod sample_api;
mod sample_app;
mod signer;
mod walkthrough;

use std::fs;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::Path;

use grantway_config::{Size, Source};
use grantway_gateway::Config;
use serde_json::json;

use self::signer::TokenSigner;
use super::block_on;
use super::serve::serve;
use crate::cases::TestFile;
use crate::error::CommandResult;
use crate::load::ConfigFile;
use crate::logging;
use crate::output::{BOLD, DIM, GREEN};
use crate::preset::Preset;
use crate::terminal::println;

const PREFERRED_PORT: u16 = 8080;
/// Lets the operating system choose a free port.
const ANY_PORT: u16 = 0;

const JWKS_FILE: &str = "keys.json";
/// Holds the id and secret of the first client in the rules.
const FIRST_CLIENT_FILE: &str = "first.client";

#[derive(clap::Args)]
pub struct Args {
    #[arg(value_enum, default_value_t)]
    preset: Preset,
    /// The port on 127.0.0.1 [default: 8080 if it is free]
    #[arg(long)]
    port: Option<u16>,
}

pub fn run(args: &Args) -> CommandResult {
    let _log_guard = logging::start();
    let folder = tempfile::Builder::new()
        .prefix("grantway-")
        .rand_bytes(4)
        .tempdir()?;

    let port = args.port.unwrap_or_else(default_port);
    block_on(run_demo(args.preset, port, folder.path()))
}

fn default_port() -> u16 {
    match TcpListener::bind((Ipv4Addr::LOCALHOST, PREFERRED_PORT)) {
        Ok(_) => PREFERRED_PORT,
        Err(_) => ANY_PORT,
    }
}

async fn run_demo(preset: Preset, port: u16, folder: &Path) -> CommandResult {
    let upstream = sample_api::start(preset).await?;

    let file = ConfigFile {
        path: folder.join("grantway.yaml"),
        limit: Size::mib(16),
    };
    let mut webhooks = String::new();
    if preset == Preset::Basic {
        webhooks = sample_app::start().await?;
    }
    let config = write_files(preset, &file, port, upstream, &webhooks)?;

    let mut portal_password = None;
    if preset == Preset::Basic {
        portal_password = Some(history::create(config.guard()).await?);
    }

    serve(file, |address, _| {
        print_instructions(preset, address, folder, portal_password.as_deref());
    })
    .await
}

/// Writes the preset's files, a new key, and the credentials that the walkthrough starts with.
fn write_files(
    preset: Preset,
    file: &ConfigFile,
    port: u16,
    upstream: SocketAddr,
    webhooks: &str,
) -> CommandResult<Config> {
    let preset_files = preset.files();
    let client_secret = grantway_store::new_secret()?;
    let rules = adapt_rules(preset_files.rules, port, upstream, &client_secret) + webhooks;
    let signer = TokenSigner::for_rules(&Source::new(&file.path, &rules))?;

    fs::write(&file.path, rules)?;
    fs::write(file.test_path(), preset_files.tests)?;
    fs::write(file.path.with_file_name(JWKS_FILE), signer.jwks())?;
    let (config, _) = file.load_valid()?;

    if let Some(issuer) = config.guard().built_in()
        && let Some(client_id) = issuer.clients.iter().next()
    {
        let credentials = json!({ "client_id": client_id, "client_secret": client_secret });
        let path = file.path.with_file_name(FIRST_CLIENT_FILE);
        fs::write(path, format!("{credentials}\n"))?;
    }

    write_header_files(preset, file, &signer)?;
    Ok(config)
}

/// Points the preset's rules at the demo's port, sample API, key and client secret.
fn adapt_rules(rules: &str, port: u16, upstream: SocketAddr, client_secret: &str) -> String {
    let adapt_line = |line: &str| match line.split_once(':') {
        Some(("listen", _)) => format!("listen: 127.0.0.1:{port}\n"),
        Some(("upstream", _)) => format!("upstream: http://{upstream}\n"),
        Some(("    # keys", _)) => format!("    keys: {JWKS_FILE}\n"),
        Some(("      secret", _)) => format!("      secret: \"{client_secret}\"\n"),
        _ => format!("{line}\n"),
    };

    rules.lines().map(adapt_line).collect()
}

/// Writes an `Authorization` header for each of the test file's callers that the walkthrough uses.
fn write_header_files(preset: Preset, file: &ConfigFile, signer: &TokenSigner) -> CommandResult {
    let requests = walkthrough::requests(preset);
    let tests = TestFile::read(&Source::new(file.test_path(), preset.files().tests))?;

    for (name, claims) in tests.callers() {
        if requests.iter().any(|each| each.reads_header_file(name)) {
            let header = format!("Authorization: Bearer {}\n", signer.sign(claims)?);
            fs::write(file.path.with_file_name(name), header)?;
        }
    }

    Ok(())
}

fn print_instructions(
    preset: Preset,
    address: SocketAddr,
    folder: &Path,
    portal_password: Option<&str>,
) {
    let folder = folder.display().to_string();

    println!(
        "{GREEN}Grantway{GREEN:#} guards a sample API at {BOLD}http://{address}{BOLD:#}. \
         Try these in order, in another terminal:"
    );
    for request in walkthrough::requests(preset) {
        println!("\n{DIM}# {}: {}{DIM:#}", request.status, request.caption);
        println!("{}", request.to_shell(address, &folder));
    }

    if let Some(password) = portal_password {
        let owner = history::OWNER;
        println!("\nOr be Alice in a browser, where requests and a month of history are waiting:");
        println!("  {BOLD}http://{address}/_grantway/portal{BOLD:#}");
        println!("  sign in as {BOLD}{owner}{BOLD:#} with the password {BOLD}{password}{BOLD:#}");
    }

    println!(
        "\nThe rules are in {BOLD}{folder}/grantway.yaml{BOLD:#}; edits count at once. \
         The files beside it hold the tokens."
    );
    println!(
        "Denials and webhooks are logged below. Ctrl-C stops the demo and removes the folder.\n"
    );
}
