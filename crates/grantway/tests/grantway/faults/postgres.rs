//! A PostgreSQL of this test's own, which may be ill-treated.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use crate::harness::repository;

/// The shell runs each line that it reads, and removes the server when its input closes.
const SHELL: &str = r#"source scripts/tools.sh && source scripts/postgres.sh && start_postgres >&2 || exit
while read -r line; do eval "$line" >&2; echo "$? ${GRANTWAY_TEST_POSTGRES##*:}"; done"#;

pub struct Postgres {
    pub port: u16,
    shell: Child,
    replies: BufReader<ChildStdout>,
}

impl Postgres {
    pub fn start() -> Self {
        let mut command = Command::new("bash");
        command
            .args(["-c", SHELL])
            .current_dir(repository())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut shell = command.spawn().unwrap();
        let mut postgres = Self {
            port: 0,
            replies: BufReader::new(shell.stdout.take().unwrap()),
            shell,
        };
        postgres.run("true");
        postgres
    }

    pub fn restart(&mut self, mode: &str) {
        self.run(&format!("restart_postgres {mode}"));
    }

    pub fn fail_writes(&mut self) {
        self.run("fail_postgres_writes");
    }

    /// Shows that the fault has bitten.
    pub fn expect_no_writes(&mut self) {
        self.run(r#"! "$postgres_bin/psql" "$GRANTWAY_TEST_POSTGRES/postgres" -qc 'CREATE TABLE written ()' 2>/dev/null"#);
    }

    fn run(&mut self, line: &str) {
        let mut reply = String::new();
        writeln!(self.shell.stdin.as_ref().unwrap(), "{line}").unwrap();
        tokio::task::block_in_place(|| self.replies.read_line(&mut reply)).unwrap();
        self.port = reply
            .trim()
            .strip_prefix("0 ")
            .unwrap_or_else(|| panic!("`{line}` failed"))
            .parse()
            .unwrap();
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        drop(self.shell.stdin.take());
        let _ = self.shell.wait();
    }
}
