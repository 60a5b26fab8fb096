//! A running `grantway serve`, and requests to it.

use std::net::SocketAddr;
use std::process::Command;

use grantway_testkit::{eventually, serve};
use reqwest::{Client, RequestBuilder};
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::{Folder, Process, assert_contains, client, echo, file, outcome, send};

pub struct Gateway {
    pub process: Process,
    pub folder: Folder,
    pub address: SocketAddr,
    pub internal: SocketAddr,
    pub client: Client,
}

impl Gateway {
    /// Starts in front of [`echo`].
    pub async fn start(rules: &str) -> Self {
        Self::in_front_of(serve(echo).await, rules).await
    }

    /// Starts in front of `upstream`.
    pub async fn in_front_of(upstream: SocketAddr, rules: &str) -> Self {
        let folder = Folder::new();
        folder.write("grantway.yaml", file(&format!("http://{upstream}"), rules));
        Self::in_folder(folder).await
    }

    /// Starts with the folder's `grantway.yaml`.
    pub async fn in_folder(folder: Folder) -> Self {
        let command = folder.command(&["serve"]);
        Self::with_command(folder, command).await
    }

    /// `command` must run `grantway serve`.
    pub async fn with_command(folder: Folder, command: Command) -> Self {
        let process = Process::start(command);
        let line = process.line_with("listening").await;
        let listening: Value = serde_json::from_str(&line).unwrap();

        Self {
            process,
            folder,
            address: listening["address"].as_str().unwrap().parse().unwrap(),
            internal: listening["internal"].as_str().unwrap().parse().unwrap(),
            client: client().build().unwrap(),
        }
    }

    /// Starts with a preset's file and `more`, taking the signer's keys for its issuer's.
    /// Also returns that issuer.
    pub async fn preset(name: &str, upstream: SocketAddr, more: &str) -> (Self, String) {
        let mut folder = Folder::new();
        for variable in ["PROVISIONER_SECRET", "OPERATOR_SECRET"] {
            folder.env.push((variable, "secret".into()));
        }
        folder.run(&["init", name]).expect(0, &[]);

        let original = std::fs::read_to_string(folder.path("grantway.yaml")).unwrap();
        let adapted = original
            .replace("127.0.0.1:8080", "127.0.0.1:0")
            .replace("127.0.0.1:9000", &upstream.to_string())
            .replace("# keys:", "keys:");
        folder.write(
            "grantway.yaml",
            format!("{adapted}\ninternal: 127.0.0.1:0\n{more}"),
        );

        let (_, rest) = original.split_once("issuer: ").unwrap();
        let issuer = rest.split_whitespace().next().unwrap();
        (Self::in_folder(folder).await, issuer.into())
    }

    /// Shuts it down, and returns its folder.
    pub async fn stop(mut self) -> Folder {
        self.process.signal("TERM");

        let status = self.process.exit().await;
        assert!(
            status.success(),
            "{status}:\n{}",
            self.process.lines().join("\n")
        );
        self.folder
    }

    /// Replaces a text in the rules file, and waits until the new rules are in effect.
    pub async fn reload_with(&self, old: &str, new: &str) {
        self.edit_and_wait(old, new, "reloaded").await;
    }

    /// Replaces a text in the rules file, and returns what is logged as the new rules are refused.
    pub async fn refused_reload_with(&self, old: &str, new: &str) -> String {
        self.edit_and_wait(old, new, "the old rules stay").await
    }

    async fn edit_and_wait(&self, old: &str, new: &str, expected: &str) -> String {
        let seen = self.process.lines().len();
        self.folder.edit(old, new);

        let mut logged = String::new();
        eventually("the reload ends", async || {
            logged = self.process.lines()[seen..].join("\n");
            logged.contains("reloaded") || logged.contains("the old rules stay")
        })
        .await;

        assert_contains(&logged, expected);
        logged
    }

    /// `request` is a method and a path, such as `GET /notes`.
    pub fn request(&self, request: &str) -> RequestBuilder {
        let (method, path) = request.split_once(' ').unwrap();
        let url = format!("http://{}{path}", self.address);
        self.client.request(method.parse().unwrap(), url)
    }

    /// Sends a request with a token, and with `body` as JSON unless it is null.
    pub async fn call(&self, token: &str, request: &str, body: Value) -> (u16, Value) {
        let mut request = self.request(request).bearer_auth(token);
        if !body.is_null() {
            request = request.json(&body);
        }
        send(request).await
    }

    /// Sends a request with a token, and returns its [`outcome`].
    pub async fn outcome_for(&self, token: &str, request: &str) -> String {
        outcome(self.request(request).bearer_auth(token)).await
    }

    /// The items of every page of a list.
    pub async fn all_pages(&self, token: &str, first: &str) -> Value {
        let mut items = Vec::new();
        let mut next = json!(first);
        while let Some(path) = next.as_str() {
            let (status, mut page) = self.call(token, &format!("GET {path}"), Value::Null).await;
            assert_eq!(status, 200, "{path} gave {page}");

            items.append(page["items"].as_array_mut().unwrap());
            next = page["next"].take();
        }
        items.into()
    }

    /// The status and text of a GET on the internal listener.
    pub async fn internal(&self, path: &str) -> (u16, String) {
        let url = format!("http://{}{path}", self.internal);
        let response = self.client.get(url).send().await.unwrap();
        (response.status().as_u16(), response.text().await.unwrap())
    }

    /// Waits until the metrics contain the text, and returns them.
    pub async fn metrics_with(&self, text: &str) -> String {
        let mut page = String::new();
        eventually(text, async || {
            page = self.internal("/metrics").await.1;
            page.contains(text)
        })
        .await;
        page
    }

    /// Sends bytes as they are, and reads until the gateway closes the connection.
    pub async fn raw(&self, request: impl AsRef<[u8]>) -> String {
        let mut socket = TcpStream::connect(self.address).await.unwrap();
        let mut response = Vec::new();

        // A refusal may close the connection before everything is sent or read.
        let _ = socket.write_all(request.as_ref()).await;
        let _ = socket.read_to_end(&mut response).await;
        String::from_utf8_lossy(&response).into()
    }

    /// A raw GET with more header lines, each ending in CRLF.
    pub async fn raw_get(&self, target: &str, headers: &str) -> String {
        let request =
            format!("GET {target} HTTP/1.1\r\nHost: gw\r\nConnection: close\r\n{headers}\r\n");
        self.raw(request).await
    }
}
