//! A temporary folder, and the commands that run in it.

use std::fs::File;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use super::{ISSUER, SIGNER, assert_contains};

/// A folder with the signer's keys in `keys.json`, and the environment variables of its commands.
pub struct Folder {
    directory: TempDir,
    pub env: Vec<(&'static str, String)>,
}

impl Folder {
    pub fn new() -> Self {
        let folder = Self {
            directory: TempDir::new().unwrap(),
            env: Vec::new(),
        };
        folder.write("keys.json", SIGNER.jwks());
        folder
    }

    /// With a `grantway.yaml` whose upstream is down.
    pub fn with_rules(rules: &str) -> Self {
        let folder = Self::new();
        folder.write("grantway.yaml", file("http://127.0.0.1:1", rules));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    /// Replaces a text in `grantway.yaml`.
    pub fn edit(&self, old: &str, new: &str) {
        let text = std::fs::read_to_string(self.path("grantway.yaml")).unwrap();
        assert_contains(&text, old);
        self.write("grantway.yaml", text.replace(old, new));
    }

    /// The binary with these arguments, ready to run in this folder.
    pub fn command(&self, args: &[&str]) -> Command {
        let Self {
            directory,
            env: environment,
        } = self;
        let mut command = Command::new(env!("CARGO_BIN_EXE_grantway"));
        command
            .args(args)
            .current_dir(directory.path())
            .env("NO_COLOR", "1")
            .env("TMPDIR", directory.path())
            .envs(environment.clone());
        command
    }

    /// A bash script, ready to run in this folder. `$0` is the binary.
    pub fn shell(&self, script: &str) -> Command {
        let mut command = Command::new("bash");
        command
            .args([
                "-o",
                "pipefail",
                "-c",
                script,
                env!("CARGO_BIN_EXE_grantway"),
            ])
            .current_dir(self.directory.path())
            .envs(self.env.clone());
        command
    }

    pub fn run(&self, args: &[&str]) -> CommandOutput {
        CommandOutput::of(self.command(args))
    }

    /// Runs `grantway user COMMAND NAME` with the password on standard input.
    pub fn set_password(&self, command: &str, name: &str, password: &str) -> CommandOutput {
        self.write("password", format!("{password}\r\n"));

        let mut command = self.command(&["user", command, name]);
        command.stdin(File::open(self.path("password")).unwrap());
        CommandOutput::of(command)
    }
}

/// What a finished command gave.
pub struct CommandOutput {
    pub status: i32,
    /// Standard output, then standard error.
    pub text: String,
}

impl CommandOutput {
    pub fn of(mut command: Command) -> Self {
        let output = command.output().unwrap();
        Self {
            status: output.status.code().unwrap(),
            text: String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
        }
    }

    /// The output of a command that must have succeeded.
    #[track_caller]
    pub fn json(self) -> Value {
        let text = self.expect(0, &[]).text;
        serde_json::from_str(&text).unwrap_or_else(|error| panic!("{error} in:\n{text}"))
    }

    /// Asserts the exit status, and that the output contains each of `parts`.
    #[track_caller]
    pub fn expect(self, status: i32, parts: &[&str]) -> Self {
        assert_eq!(
            self.status, status,
            "wrong exit status, with:\n{}",
            self.text
        );
        for part in parts {
            assert_contains(&self.text, part);
        }
        self
    }
}

/// A whole rules file. Unless `rules` has a `trust` key, it trusts the signer.
///
/// `rules` comes first, so that its lines count from 1.
pub fn file(upstream: &str, rules: &str) -> String {
    let trust = if rules.contains("trust:") {
        String::new()
    } else {
        format!("trust: {{ issuer: '{ISSUER}', audience: api, keys: keys.json, prefix: '' }}")
    };
    format!("{rules}\nlisten: 127.0.0.1:0\ninternal: 127.0.0.1:0\nupstream: {upstream}\n{trust}\n")
}
