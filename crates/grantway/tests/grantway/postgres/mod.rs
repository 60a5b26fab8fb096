//! PostgreSQL as operators really set it up: its URLs, TLS, poolers and limits.

mod pgbouncer;
mod tls;
mod urls;

use crate::harness::{CommandOutput, Folder, file};

fn write_rules(folder: &Folder, url: &str) {
    let rules = format!("apis: [roles]\ndatabase: '{url}'");
    folder.write("grantway.yaml", file("http://127.0.0.1:1", &rules));
}

/// Runs a command that writes to the database at this URL.
fn write_to(folder: &Folder, url: &str) -> CommandOutput {
    write_rules(folder, url);
    folder.run(&["role", "add", "ann", "staff"])
}

/// Asserts that Grantway connects, or names `cause`, and that `psql` does the same.
#[track_caller]
fn assert_like_psql(folder: &Folder, url: &str, cause: Option<&str>) {
    let mut psql = std::process::Command::new("psql");
    psql.args(["--no-psqlrc", "--no-password", "--command", "SELECT 1", url])
        .current_dir(folder.path(""))
        .envs(folder.env.clone());
    let psql = CommandOutput::of(psql);
    assert_eq!(psql.status == 0, cause.is_none(), "{url}: {}", psql.text);

    println!("{url}");
    match cause {
        None => write_to(folder, url).expect(0, &["has staff"]),
        Some(cause) => write_to(folder, url).expect(1, &[cause]),
    };
}
