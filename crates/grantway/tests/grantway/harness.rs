//! Runs the binary in a folder of its own, in front of a backend on loopback.

use std::io::{BufRead, BufReader, Read};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, LazyLock, Mutex};

use grantway_testkit::{Body, Signer, eventually, merge, now, whole};
use http::{Method, Request, Response};
use http_body_util::BodyExt;
use reqwest::{Client, RequestBuilder};
use serde_json::{Map, Value, json};
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

pub const ISSUER: &str = "https://login.example";
pub const OPEN: &str = "routes: { /**: { rule: [{ anonymous: true }, { anyone: true }] } }";
pub static SIGNER: LazyLock<Signer> = LazyLock::new(|| Signer::new("RS256", "k1"));

pub fn token(changes: Value) -> String {
    SIGNER.sign(&merge(
        json!({ "iss": ISSUER, "aud": "api", "sub": "alice", "exp": now() + 600 }),
        changes,
    ))
}

/// Answers with the request that it got, as JSON.
pub async fn echo(request: Request<impl hyper::body::Body<Data = bytes::Bytes>>) -> Response<Body> {
    let (head, body) = request.into_parts();
    let joined = |name| {
        head.headers
            .get_all(name)
            .iter()
            .map(|value| value.to_str().unwrap())
            .collect::<Vec<_>>()
            .join(" | ")
    };
    let headers: Map<_, _> = head
        .headers
        .keys()
        .map(|name| (name.to_string(), joined(name).into()))
        .collect();
    let body = body.collect().await.unwrap_or_default();
    let seen = json!({
        "method": head.method.as_str(),
        "uri": head.uri.to_string(),
        "version": format!("{:?}", head.version),
        "headers": headers,
        "has_trailers": body.trailers().is_some(),
        "body": String::from_utf8_lossy(&body.to_bytes()),
    });
    whole(seen.to_string())
}

/// A folder that has the signer's keys in `keys.json`, and the environment of what runs there.
pub struct Folder(TempDir, pub Vec<(&'static str, String)>);

pub struct Ran {
    pub status: i32,
    /// Standard output, then standard error.
    pub text: String,
}

impl Folder {
    pub fn new() -> Self {
        let folder = Self(TempDir::new().unwrap(), Vec::new());
        folder.write("keys.json", SIGNER.key_set());
        folder
    }

    pub fn with_rules(rules: &str) -> Self {
        let folder = Self::new();
        folder.write("grantway.yaml", file("http://127.0.0.1:1", rules));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_grantway"));
        command
            .args(args)
            .current_dir(self.0.path())
            .env("NO_COLOR", "1")
            .env("TMPDIR", self.0.path());
        command.envs(self.1.clone());
        command
    }

    pub fn run(&self, args: &[&str]) -> Ran {
        Ran::of(self.command(args))
    }

    pub fn set_password(&self, command: &str, name: &str, password: &str) -> Ran {
        self.write("password", format!("{password}\r\n"));
        let mut command = self.command(&["user", command, name]);
        command.stdin(std::fs::File::open(self.path("password")).unwrap());
        Ran::of(command)
    }

    /// Replaces a text in the rules.
    pub fn edit(&self, old: &str, new: &str) {
        let text = std::fs::read_to_string(self.path("grantway.yaml")).unwrap();
        assert!(text.contains(old), "`{old}` is not in:\n{text}");
        self.write("grantway.yaml", text.replace(old, new));
    }
}

impl Ran {
    pub fn of(mut command: Command) -> Self {
        let output = command.output().unwrap();
        Self {
            status: output.status.code().unwrap(),
            text: String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
        }
    }

    pub fn json(self) -> Value {
        serde_json::from_str(&self.expect(0, &[]).text).unwrap()
    }

    #[track_caller]
    pub fn expect(self, status: i32, parts: &[&str]) -> Self {
        assert_eq!(self.status, status, "{}", self.text);
        for part in parts {
            assert!(
                self.text.contains(part),
                "`{part}` is not in:\n{}",
                self.text
            );
        }
        self
    }
}

/// `rules` come first, so that their lines count from 1. Without `trust` in them, the signer is trusted.
pub fn file(upstream: &str, rules: &str) -> String {
    let trust =
        format!("trust: {{ issuer: '{ISSUER}', audience: api, keys: keys.json, prefix: '' }}");
    let trust = if rules.contains("trust:") { "" } else { &trust };
    format!("{rules}\nlisten: 127.0.0.1:0\ninternal: 127.0.0.1:0\nupstream: {upstream}\n{trust}\n")
}

/// A child whose output is kept, and which is killed when the test ends.
pub struct Process {
    child: Child,
    lines: Arc<Mutex<Vec<String>>>,
}

impl Process {
    pub fn start(mut command: Command) -> Self {
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let lines = Arc::new(Mutex::new(Vec::new()));
        let pipes: [Box<dyn Read + Send>; 2] = [
            Box::new(child.stdout.take().unwrap()),
            Box::new(child.stderr.take().unwrap()),
        ];
        for pipe in pipes {
            let lines = lines.clone();
            std::thread::spawn(move || {
                BufReader::new(pipe)
                    .lines()
                    .map_while(Result::ok)
                    .for_each(|line| lines.lock().unwrap().push(line))
            });
        }
        Self { child, lines }
    }

    pub fn lines(&self) -> Vec<String> {
        self.lines.lock().unwrap().clone()
    }

    /// Waits for a line that holds `text`.
    pub async fn line_with(&self, text: &str) -> String {
        self.lines_with(text, 1).await.swap_remove(0)
    }

    pub async fn lines_with(&self, text: &str, count: usize) -> Vec<String> {
        let found = || {
            self.lines()
                .into_iter()
                .filter(|line| line.contains(text))
                .collect::<Vec<_>>()
        };
        eventually(text, async || {
            assert!(
                !self.lines().iter().any(|line| line.starts_with("error")),
                "{}",
                self.lines().join("\n")
            );
            found().len() >= count
        })
        .await;
        found()
    }

    pub fn signal(&self, name: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{name} {}", self.child.id())])
                .status()
                .unwrap()
                .success()
        );
    }

    pub async fn exit(&mut self) -> ExitStatus {
        eventually("the process ends", async || {
            self.child.try_wait().unwrap().is_some()
        })
        .await;
        self.child.wait().unwrap()
    }

    /// Waits for its end, and shows its output unless that is a success.
    pub async fn succeeds(mut self) {
        while self.child.try_wait().unwrap().is_none() {
            tokio::time::sleep(std::time::Duration::from_millis(50)).await;
        }
        assert!(self.exit().await.success(), "{}", self.lines().join("\n"));
    }

    /// The most memory that it has held, where the system tells.
    pub fn peak_megabytes(&self) -> Option<u64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).ok()?;
        Some(
            status
                .split_once("VmHWM:")?
                .1
                .split_whitespace()
                .next()?
                .parse::<u64>()
                .ok()?
                / 1024,
        )
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub struct Gateway {
    pub process: Process,
    pub folder: Folder,
    pub address: SocketAddr,
    pub internal: SocketAddr,
    pub client: Client,
}

impl Gateway {
    /// In front of [`echo`].
    pub async fn start(rules: &str) -> Self {
        Self::before(grantway_testkit::serve(echo).await, rules).await
    }

    pub async fn before(upstream: SocketAddr, rules: &str) -> Self {
        let folder = Folder::new();
        folder.write("grantway.yaml", file(&format!("http://{upstream}"), rules));
        Self::in_folder(folder).await
    }

    pub async fn in_folder(folder: Folder) -> Self {
        let process = Process::start(folder.command(&["serve"]));
        let listening: Value = serde_json::from_str(&process.line_with("listening").await).unwrap();
        let [address, internal] =
            ["address", "internal"].map(|key| listening[key].as_str().unwrap().parse().unwrap());
        Self {
            process,
            folder,
            address,
            internal,
            client: client().build().unwrap(),
        }
    }

    /// `request` is a method and a path.
    pub fn request(&self, request: &str) -> RequestBuilder {
        let (method, path) = request.split_once(' ').unwrap();
        self.client.request(
            Method::from_bytes(method.as_bytes()).unwrap(),
            format!("http://{}{path}", self.address),
        )
    }

    /// A JSON call with a token. A null body is none.
    pub async fn call(&self, token: &str, request: &str, body: Value) -> (u16, Value) {
        let request = self.request(request).bearer_auth(token);
        send(if body.is_null() {
            request
        } else {
            request.json(&body)
        })
        .await
    }

    /// The items of every page of a list.
    pub async fn all_pages(&self, token: &str, first: &str) -> Value {
        let (mut next, mut items) = (json!(first), Vec::new());
        while let Some(path) = next.as_str() {
            let (_, mut page) = self.call(token, &format!("GET {path}"), Value::Null).await;
            items.append(page["items"].as_array_mut().unwrap());
            next = page["next"].take();
        }
        items.into()
    }

    /// As [`outcome`] gives it.
    pub async fn tries(&self, token: &str, request: &str) -> String {
        outcome(self.request(request).bearer_auth(token)).await
    }

    /// Stops it, and gives its folder back.
    pub async fn stop(mut self) -> Folder {
        self.process.signal("TERM");
        assert!(self.process.exit().await.success());
        self.folder
    }

    /// Runs a preset's file, with its issuer's keys replaced by the signer's. Gives that issuer too.
    pub async fn preset(name: &str, upstream: SocketAddr, more: &str) -> (Self, String) {
        let mut folder = Folder::new();
        folder
            .1
            .extend(["PROVISIONER_SECRET", "OPERATOR_SECRET"].map(|name| (name, "secret".into())));
        folder.run(&["init", name]).expect(0, &[]);
        let text = std::fs::read_to_string(folder.path("grantway.yaml")).unwrap();
        let adapted = text
            .replace("127.0.0.1:8080", "127.0.0.1:0")
            .replace("127.0.0.1:9000", &upstream.to_string());
        folder.write(
            "grantway.yaml",
            format!(
                "{}\ninternal: 127.0.0.1:0\n{more}",
                adapted.replace("# keys:", "keys:")
            ),
        );
        let issuer = text
            .split_once("issuer: ")
            .unwrap()
            .1
            .split_whitespace()
            .next()
            .unwrap();
        (Self::in_folder(folder).await, issuer.into())
    }

    pub async fn internal(&self, path: &str) -> (u16, String) {
        let response = self
            .client
            .get(format!("http://{}{path}", self.internal))
            .send()
            .await
            .unwrap();
        (response.status().as_u16(), response.text().await.unwrap())
    }

    /// Sends bytes as they are, and reads until the gateway closes the connection.
    pub async fn raw(&self, request: impl AsRef<[u8]>) -> String {
        let mut socket = TcpStream::connect(self.address).await.unwrap();
        let mut reply = Vec::new();
        // A refusal may close the connection before all is sent or read.
        let _ = socket.write_all(request.as_ref()).await;
        let _ = socket.read_to_end(&mut reply).await;
        String::from_utf8_lossy(&reply).into()
    }

    /// A GET with more header lines, each ending in CRLF.
    pub async fn raw_get(&self, target: &str, headers: &str) -> String {
        self.raw(format!(
            "GET {target} HTTP/1.1\r\nHost: gw\r\nConnection: close\r\n{headers}\r\n"
        ))
        .await
    }
}

pub fn client() -> reqwest::ClientBuilder {
    Client::builder()
        .no_proxy()
        .tls_certs_only([])
        .timeout(std::time::Duration::from_secs(120))
}

/// The status, and the body as JSON if it is that.
pub async fn send(request: RequestBuilder) -> (u16, Value) {
    let response = request.send().await.unwrap();
    (
        response.status().as_u16(),
        response.json().await.unwrap_or_default(),
    )
}

/// The status, followed by the code of a denial.
pub async fn outcome(request: RequestBuilder) -> String {
    let (status, body) = send(request).await;
    format!("{status} {}", body["code"].as_str().unwrap_or_default())
        .trim_end()
        .into()
}

/// One member of each entry in a list, or in a page of one.
pub fn each<'a>(list: &'a Value, member: &str) -> Vec<&'a str> {
    let entries = list
        .get("items")
        .unwrap_or(list)
        .as_array()
        .unwrap_or_else(|| panic!("{list}"));
    entries
        .iter()
        .map(|entry| entry[member].as_str().unwrap_or("-"))
        .collect()
}

pub fn body_of(reply: &str) -> Value {
    serde_json::from_str(reply.split_once("\r\n\r\n").unwrap().1)
        .unwrap_or_else(|_| panic!("{reply}"))
}

pub fn repository() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../.."))
}
