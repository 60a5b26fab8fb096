//! Mail, as aiosmtpd receives it.

mod notices;
mod passwords;

use grantway_testkit::{Database, eventually, free_port};
use serde_json::Value;

use crate::directory::run_ok;
use crate::harness::{Gateway, Process};
use crate::oauth::string_at;
use crate::oidc::start_script;
use crate::portal::RULES;
use crate::user_agent::{UserAgent, add_user};

pub struct MailServer {
    process: Process,
    port: u16,
}

pub struct Mail {
    pub to: String,
    pub subject: String,
    pub text: String,
    pub headers: Value,
}

impl Mail {
    /// The first address in the text that contains this.
    pub fn link(&self, part: &str) -> &str {
        let mut lines = self.text.lines();
        lines
            .find(|line| line.starts_with("http") && line.contains(part))
            .unwrap()
    }
}

impl MailServer {
    pub async fn start() -> Self {
        Self::start_on(free_port()).await
    }

    async fn start_on(port: u16) -> Self {
        let process = start_script("python3", "python/smtp.py", &[&port.to_string()]);
        process.line_with("ready").await;
        Self { process, port }
    }

    pub fn rules(&self) -> String {
        email_key(self.port)
    }

    pub fn mails(&self) -> Vec<Mail> {
        let lines = self.process.lines();
        let mails = lines
            .iter()
            .filter_map(|line| serde_json::from_str::<Value>(line).ok());

        mails
            .map(|mut mail| Mail {
                to: mail["to"][0].as_str().unwrap().into(),
                subject: string_at(&mail["headers"], "subject"),
                text: string_at(&mail, "text"),
                headers: mail["headers"].take(),
            })
            .collect()
    }

    /// Waits until it has this many, and returns all.
    pub async fn wait_for(&self, count: usize) -> Vec<Mail> {
        eventually("the mails arrive", async || self.mails().len() >= count).await;
        self.mails()
    }
}

fn email_key(port: u16) -> String {
    format!(
        "email: {{ smtp: 'smtp://127.0.0.1:{port}', from: 'Valley Dairy <data@dairy.example>' }}"
    )
}

async fn start(database: &Database, server: &MailServer) -> Gateway {
    Gateway::start(&format!(
        "{RULES}\ndatabase: '{}'\n{}",
        database.url,
        server.rules()
    ))
    .await
}

/// Adds a local account whose address is `NAME@farm.example`.
fn add_user_with_address(gateway: &Gateway, name: &str) {
    add_user(gateway, name);
    run_ok(
        &gateway.folder,
        &["user", "email", name, &format!("{name}@farm.example")],
    );
}

async fn signed_in(gateway: &Gateway, name: &str, language: &'static str) -> UserAgent {
    let mut user = UserAgent::new(gateway);
    user.accept_language = language;
    user.open("/_grantway/portal").await;
    user.sign_in(name).await;
    user
}
