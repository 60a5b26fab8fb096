//! The pages in headless Chromium, checked with axe-core.

use std::path::PathBuf;

use grantway_testkit::free_port;
use serde_json::json;

use crate::harness::{Folder, Gateway, Process};
use crate::oidc::start_script;
use crate::portal::{RULES, add_user_with_tenants, request_consent};
use crate::sign_in::authorization_url;
use crate::user_agent::PASSWORD;

/// A running `grantway demo`, with what it printed at startup.
struct Demo {
    process: Process,
    base_url: String,
    password: String,
    /// Where the demo wrote its configuration and its tokens.
    directory: PathBuf,
    _folder: Folder,
}

impl Demo {
    async fn start() -> Self {
        let folder = Folder::new();
        let process = Process::start(folder.command(&["demo", "--port", "0"]));

        let portal_url = printed_word(&process, "/_grantway/portal").await;
        let config_path = printed_word(&process, "/grantway.yaml").await;
        let password_line = process.line_with("the password").await;
        let (_, password) = password_line.rsplit_once(' ').unwrap();

        Self {
            process,
            base_url: portal_url.replace("/_grantway/portal", ""),
            password: password.into(),
            directory: config_path.replace("grantway.yaml;", "").into(),
            _folder: folder,
        }
    }

    fn read(&self, file: &str) -> String {
        std::fs::read_to_string(self.directory.join(file)).unwrap()
    }

    async fn set_print_shop_return_url(&self, url: &str) {
        let client = format!("Print Shop, return_urls: '{url}' }}");
        let config = self.read("grantway.yaml").replace("Print Shop }", &client);

        std::fs::write(self.directory.join("grantway.yaml"), config).unwrap();
        self.process.line_with("reloaded").await;
    }
}

/// Waits for the process to print a word that contains `text`, and returns that word.
async fn printed_word(process: &Process, text: &str) -> String {
    let line = process.line_with(text).await;
    let word = line.split(' ').find(|word| word.contains(text));
    word.unwrap().to_owned()
}

struct Account<'a> {
    name: &'a str,
    password: &'a str,
    language: &'a str,
}

/// Signs in, and checks accessibility and width after each step.
///
/// A step is a path to open or a selector to click.
async fn inspect_pages(base_url: &str, account: Account<'_>, steps: &[&str]) {
    let mut args = vec![base_url, account.name, account.password, account.language];
    args.extend(steps);

    let script = start_script("node", "node/inspect.mjs", &args);
    script.succeeds().await;
}

#[tokio::test]
#[ignore = "needs Chromium, Node.js and `npm ci` in tests/node; scripts/test runs it"]
async fn an_owner_accepts_in_part_sees_the_access_and_revokes() {
    let demo = Demo::start().await;
    let app_port = free_port().to_string();
    let return_url = format!("http://127.0.0.1:{app_port}/done");
    demo.set_print_shop_return_url(&return_url).await;
    let token = demo.read("printer").replace("Authorization: Bearer ", "");

    let args = [&demo.base_url, &demo.password, token.trim(), &app_port];
    let script = start_script("node", "node/portal.mjs", &args);

    script.succeeds().await;
}

#[tokio::test]
#[ignore = "needs Chromium, Node.js and `npm ci` in tests/node; scripts/test runs it"]
async fn the_demo_pages_are_accessible_and_fit_the_screen() {
    let demo = Demo::start().await;
    let alice = Account {
        name: "alice",
        password: &demo.password,
        language: "en",
    };

    let steps = [
        "/_grantway/portal",
        "text=Decide: Week Planner",
        "[value=decline]",
        "/_grantway/portal/sharing",
        ".danger",
        "text=Share with an app",
        "text=Corner Print Shop",
        "main .primary",
        "/_grantway/portal/activity",
        "/_grantway/portal/activity?kind=changed&who=client:backup",
        "/_grantway/portal/requests/none",
        "text=Sign out",
    ];
    inspect_pages(&demo.base_url, alice, &steps).await;
}

#[tokio::test]
#[ignore = "needs Chromium, Node.js and `npm ci` in tests/node; scripts/test runs it"]
async fn empty_pages_and_long_words_are_accessible_and_fit_the_screen() {
    let issuer = "
issuer:
  audience: api
  clients:
    app: { name: Stallbuch, redirect_uris: 'https://app.example/cb', scopes: 'milk:read' }";
    let rules = RULES.replace("owners: {", "owners: { by: tenant, ") + issuer;
    let gateway = Gateway::start(&rules).await;
    let tenants = ["Hof Sonnenberg", "Molkereigenossenschaft Oberallgäu"];
    add_user_with_tenants(&gateway, "ann", &tenants);
    let long_request = json!({
        "owner": "t1",
        "access": { "Herd": ["read", "write", "delete"] },
        "purpose": "W".repeat(500),
        "statement": "Eins\n\nZwei",
    });
    request_consent(&gateway, &"x".repeat(200), long_request).await;
    let ann = Account {
        name: "ann",
        password: PASSWORD,
        language: "de",
    };

    let steps = [
        "/_grantway/portal/requests?owner=t0",
        "/_grantway/portal/sharing?owner=t0",
        "/_grantway/portal/activity?owner=t0",
        "/_grantway/portal",
        "main .primary",
        "main .primary",
        "/_grantway/portal/activity?owner=t1",
        &authorization_url("app", "openid+milk:read"),
    ];
    inspect_pages(&format!("http://{}", gateway.address), ann, &steps).await;
}
