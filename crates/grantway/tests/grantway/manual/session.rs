//! Follows a page block by block, as its reader would in one shell and one browser.
//!
//! | Block | What the session does |
//! |---|---|
//! | `yaml` | Writes the rules file or the test file. |
//! | `diff` | Applies the change to the rules file. |
//! | `python` | Writes `api.py`, which stands in for the reader's API. |
//! | `console` | Runs each command after `$ `, and compares the output below it. |
//! | `<!-- browser` | Performs the steps in the portal. See [`Browser`]. |
//! | `text` | Checks that the browser shows these lines. |

use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::Path;
use std::process::Command;

use grantway_testkit::eventually;

use super::browser::Browser;
use super::markdown::Block;
use super::output::OutputMatcher;
use crate::harness::{CommandOutput, Folder, Gateway, Process, client};

const RULES_FILE: &str = "grantway.yaml";

/// Carries the shell's variables and functions from one command to the next.
const SHELL_STATE_FILE: &str = ".shell-state";

pub struct Session {
    gateway: Option<Gateway>,
    servers: Vec<Process>,
    browser: Option<Browser>,
    addresses: Addresses,
    matcher: OutputMatcher,
    folder: Folder,
}

impl Session {
    pub fn new() -> Self {
        let folder = Folder::new();
        folder.write(SHELL_STATE_FILE, "");

        Self {
            gateway: None,
            servers: Vec::new(),
            browser: None,
            addresses: Addresses::free(),
            matcher: OutputMatcher::default(),
            folder,
        }
    }

    pub async fn run(&mut self, blocks: &[Block]) {
        for block in blocks {
            let text = self.addresses.substitute_ports(&block.text);
            match block.language.as_str() {
                "yaml" => self.folder.write(block.file_name(), text),
                "diff" => self.apply_diff(&text),
                "python" if text.contains("Webhook") => self.folder.write("hook.py", text),
                "python" => self.folder.write("api.py", text),
                "console" => self.run_console(&text).await,
                "browser" => self.run_browser(&text).await,
                "text" => self.check_browser(&text).await,
                other => panic!("cannot run the `{other}` block under `{}`", block.heading),
            }
        }
    }

    fn apply_diff(&self, diff: &str) {
        let mut old = String::new();
        let mut new = String::new();
        for line in diff.split_inclusive('\n') {
            let (marker, content) = line.split_at(1);
            if marker != "+" {
                old.push_str(content);
            }
            if marker != "-" {
                new.push_str(content);
            }
        }

        self.folder.edit(&old, &new);
    }

    async fn run_console(&mut self, console: &str) {
        for ShownCommand { command, output } in parse_console(console) {
            if let Some(command) = command.strip_suffix(" &") {
                self.start_server(command).await;
                continue;
            }

            let command = self.matcher.with_real_ids(&command);
            let script = format!("{command}\n{{ export -p; declare -f; }} > {SHELL_STATE_FILE}");
            let real = CommandOutput::of(self.shell(&script)).text;
            assert!(
                self.matcher.matches(&output, &real),
                "$ {command}\nThe page shows:\n{output}\nThe real output is:\n{real}"
            );
        }
    }

    async fn start_server(&mut self, command: &str) {
        // With `exec`, the process that is killed when the test ends is the server itself.
        let shell = self.shell(&format!("exec {command}"));
        if command.starts_with("grantway serve") {
            self.start_gateway(shell).await;
            return;
        }

        self.servers.push(Process::start(shell));
        let address = if command.contains("hook.py") {
            self.addresses.internal
        } else {
            self.addresses.upstream
        };
        eventually(command, async || TcpStream::connect(address).is_ok()).await;
    }

    async fn start_gateway(&mut self, shell: Command) {
        // A file that `grantway init` wrote still has the ports that the page shows.
        let rules = self.addresses.substitute_ports(&self.read(RULES_FILE));
        let listen = format!("listen: {}", self.addresses.listen);
        assert!(rules.contains(&listen), "the example must set `listen`");
        self.folder.write(RULES_FILE, rules);

        let process = Process::start(shell);
        eventually("the gateway listens", async || {
            let log = self.read("grantway.log");
            assert!(!log.contains("error:"), "{log}");
            log.contains("listening")
        })
        .await;

        self.gateway = Some(Gateway {
            process,
            // The session keeps the real folder, which it also needs without a gateway.
            folder: Folder::new(),
            address: self.addresses.listen,
            internal: self.addresses.internal,
            client: client().build().unwrap(),
        });
    }

    async fn run_browser(&mut self, steps: &str) {
        let gateway = self.gateway.as_ref().unwrap();
        let browser = self.browser.get_or_insert_with(|| Browser::new(gateway));

        for step in self.matcher.with_real_ids(steps).lines() {
            browser.perform(step).await;
        }
    }

    async fn check_browser(&mut self, shown: &str) {
        let browser = self.browser.as_mut().unwrap();

        match browser.address_elsewhere() {
            Some(real) => assert!(self.matcher.matches(shown, real), "{real} is not {shown}"),
            None => {
                browser
                    .expect_lines(&self.matcher.with_real_ids(shown))
                    .await
            }
        }
    }

    /// A shell that has the built binary on its `PATH`, and the state of the previous commands.
    fn shell(&self, script: &str) -> Command {
        let binaries = Path::new(env!("CARGO_BIN_EXE_grantway")).parent().unwrap();
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());

        let mut shell = Command::new("bash");
        shell
            .arg("-c")
            .arg(format!("set -a; source ./{SHELL_STATE_FILE}\n{script}"))
            .current_dir(self.folder.path(""))
            .env("PATH", path)
            .env("NO_COLOR", "1")
            .env("no_proxy", "127.0.0.1");
        shell
    }

    /// The content of a file in the folder, or nothing if it does not exist yet.
    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.folder.path(name)).unwrap_or_default()
    }
}

/// Free loopback addresses, which replace the fixed ones that the pages show.
struct Addresses {
    listen: SocketAddr,
    internal: SocketAddr,
    upstream: SocketAddr,
}

impl Addresses {
    fn free() -> Self {
        // All three are bound at the same time, so that they differ.
        let listeners = [(); 3].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let [listen, internal, upstream] = listeners.map(|socket| socket.local_addr().unwrap());

        Self {
            listen,
            internal,
            upstream,
        }
    }

    fn substitute_ports(&self, text: &str) -> String {
        let is_separator = |c: char| !c.is_ascii_alphanumeric();

        let mut result = String::new();
        for piece in text.split_inclusive(is_separator) {
            let word = piece.trim_end_matches(is_separator);
            match self.replacing(word) {
                Some(address) => result += &piece.replace(word, &address.port().to_string()),
                None => result += piece,
            }
        }
        result
    }

    fn replacing(&self, shown_port: &str) -> Option<SocketAddr> {
        match shown_port {
            "8080" => Some(self.listen),
            "8081" => Some(self.internal),
            "9000" => Some(self.upstream),
            _ => None,
        }
    }
}

struct ShownCommand {
    command: String,
    output: String,
}

fn parse_console(console: &str) -> Vec<ShownCommand> {
    let mut commands: Vec<ShownCommand> = Vec::new();
    for line in console.lines() {
        if let Some(command) = line.strip_prefix("$ ") {
            commands.push(ShownCommand {
                command: command.into(),
                output: String::new(),
            });
            continue;
        }

        let last = commands.last_mut().unwrap();
        if is_unfinished(&last.command) {
            last.command += &format!("\n{line}");
        } else {
            last.output += &format!("{line}\n");
        }
    }
    commands
}

/// True if the command ends in a backslash or inside single quotes.
fn is_unfinished(command: &str) -> bool {
    command.ends_with('\\') || command.matches('\'').count() % 2 == 1
}
