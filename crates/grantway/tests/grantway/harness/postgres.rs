//! A PostgreSQL server for one test alone, which can be configured, restarted and made to fail.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use grantway_testkit::Database;

use super::repository;

/// Starts the server, then runs each line of input and prints its exit code and the server's port.
/// The server is removed when the input closes.
const CONTROL_SCRIPT: &str = r#"
source scripts/tools.sh && source scripts/postgres.sh && start_postgres >&2 || exit
while read -r line; do
    eval "$line" >&2
    echo "$? ${GRANTWAY_TEST_POSTGRES##*:}"
done"#;

pub struct Postgres {
    /// The primary's.
    pub port: u16,
    shell: Child,
    output: BufReader<ChildStdout>,
}

impl Postgres {
    pub fn start() -> Self {
        let mut shell = Command::new("bash")
            .args(["-c", CONTROL_SCRIPT])
            .current_dir(repository())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut postgres = Self {
            port: 0,
            output: BufReader::new(shell.stdout.take().unwrap()),
            shell,
        };

        // Waits for the server to start, and learns its port.
        postgres.run("true");
        postgres
    }

    /// The database `postgres`, for its superuser.
    pub fn database(&self) -> Database {
        Database::at(format!(
            "postgres://grantway@127.0.0.1:{}/postgres",
            self.port
        ))
    }

    /// Copies a file into the server's data folder, for its eyes only.
    pub fn install(&mut self, file: &Path) {
        self.run(&format!("install_postgres_file '{}'", file.display()));
    }

    /// Starts a synchronous standby on this port.
    pub fn start_standby(&mut self, port: u16) {
        self.run(&format!("start_postgres_standby {port}"));
    }

    /// Crashes the primary and promotes the standby. The old primary returns as its standby.
    pub fn fail_over(&mut self) {
        self.run("fail_over_postgres");
    }

    /// `mode` is one of the shutdown modes of `pg_ctl`.
    pub fn restart(&mut self, mode: &str) {
        self.run(&format!("restart_postgres {mode}"));
    }

    pub fn fail_writes(&mut self) {
        self.run("fail_postgres_writes");
    }

    /// Proves that [`Self::fail_writes`] has taken effect.
    pub fn assert_writes_fail(&mut self) {
        let psql = r#""$postgres_bin/psql" "$GRANTWAY_TEST_POSTGRES/postgres""#;
        let write = format!("{psql} -qc 'CREATE TABLE written ()' 2>/dev/null");
        self.run(&format!("! {write}"));
    }

    /// Runs a shell command, which must succeed.
    fn run(&mut self, command: &str) {
        writeln!(self.shell.stdin.as_ref().unwrap(), "{command}").unwrap();

        let mut result = String::new();
        tokio::task::block_in_place(|| self.output.read_line(&mut result)).unwrap();

        let Some(port) = result.trim().strip_prefix("0 ") else {
            panic!("`{command}` failed: {result}");
        };
        self.port = port.parse().unwrap();
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        drop(self.shell.stdin.take());
        let _ = self.shell.wait();
    }
}
