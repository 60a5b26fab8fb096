//! The `grantway` command.

// `terminal` has macros of the same names, which escape controls and never panic.
#![deny(clippy::print_stdout, clippy::print_stderr)]

mod cases;
mod commands;
mod error;
mod load;
mod logging;
mod openapi;
mod output;
mod preset;
mod reload;
mod report;
mod terminal;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::commands::directory::{audit, client, permission, tenant, user, user_role};
use crate::commands::{
    backup, check, consent, demo, explain, init, key, migrate, role, routes, schema, serve, test,
    webhook,
};
use crate::error::{CommandError, CommandResult};
use crate::load::ConfigFile;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// An authorization gateway for APIs that share other people's data.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 on success, 1 on a finding or a denial, 2 on wrong usage."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    file: ConfigFile,
}

#[derive(Subcommand)]
enum Command {
    /// Run a sample API behind the gateway, and print what to try
    Demo(demo::Args),
    /// Write a commented grantway.yaml and grantway.test.yaml to start from
    Init(init::Args),
    /// Run the gateway; it reloads on SIGHUP or a file change, and drains on SIGTERM
    Serve,
    /// Validate the file offline, and warn of likely mistakes
    Check(check::Args),
    /// Run the cases in grantway.test.yaml offline
    Test(test::Args),
    /// Show the decision on one request, and why each directive held or failed
    Explain(explain::Args),
    /// List who may do what
    Routes(routes::Args),
    /// List, revoke, erase, import and export consents
    #[command(subcommand)]
    Consent(consent::Command),
    /// See what webhooks and mail have not delivered, test them, and send again
    #[command(subcommand)]
    Webhook(webhook::Command),
    /// List and change stored roles
    #[command(subcommand)]
    Role(role::Command),
    /// Manage local accounts, and deactivate any user
    #[command(subcommand)]
    User(user::Command),
    /// Manage tenants
    #[command(subcommand)]
    Tenant(tenant::Command),
    /// Manage the tenants' clients
    #[command(subcommand)]
    Client(client::Command),
    /// Bundle permissions into user roles, and assign them
    #[command(subcommand)]
    UserRole(user_role::Command),
    /// List the catalogue of permissions
    #[command(subcommand)]
    Permission(permission::Command),
    /// List the changes to the directory
    AuditLog(audit::Args),
    /// List, rotate and withdraw the issuer's signing keys
    #[command(subcommand)]
    Key(key::Command),
    /// Copy the SQLite database, also while it is in use
    Backup(backup::Args),
    /// Copy everything from SQLite to PostgreSQL, and verify it
    Migrate(migrate::Args),
    /// Print the JSON Schema of grantway.yaml, for editors
    Schema,
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

fn main() -> ExitCode {
    let Cli { command, file } = Cli::parse();

    let result = run(command, file).and_then(|()| match terminal::take_output_error() {
        Some(error) => Err(CommandError::Output(error)),
        None => Ok(()),
    });

    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            error.print();
            ExitCode::FAILURE
        }
    }
}

fn run(command: Command, file: ConfigFile) -> CommandResult {
    match command {
        Command::Demo(args) => demo::run(&args),
        Command::Init(args) => init::run(&args, &file),
        Command::Serve => serve::run(file),
        Command::Check(args) => check::run(&args, &file),
        Command::Test(args) => test::run(&args, &file),
        Command::Explain(args) => explain::run(&args, &file),
        Command::Routes(args) => routes::run(&args, &file),
        Command::Consent(command) => consent::run(command, &file),
        Command::Webhook(command) => webhook::run(command, &file),
        Command::Role(command) => role::run(command, &file),
        Command::User(command) => user::run(command, &file),
        Command::Tenant(command) => tenant::run(command, &file),
        Command::Client(command) => client::run(command, &file),
        Command::UserRole(command) => user_role::run(command, &file),
        Command::Permission(command) => permission::run(command, &file),
        Command::AuditLog(args) => audit::run(&args, &file),
        Command::Key(command) => key::run(command, &file),
        Command::Backup(args) => backup::run(&args, &file),
        Command::Migrate(args) => migrate::run(&args, &file),
        Command::Schema => schema::run(),
        Command::Completions { shell } => print_completions(shell),
    }
}

fn print_completions(shell: clap_complete::Shell) -> CommandResult {
    // Writing to standard output directly would panic if the pipe is closed.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "grantway", &mut script);

    terminal::println!("{}", String::from_utf8_lossy(&script).trim_end());
    Ok(())
}
