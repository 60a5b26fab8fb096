//! The pages in headless Chromium, with axe-core.

use std::path::PathBuf;

use serde_json::json;

use crate::harness::{Folder, Gateway, Process};
use crate::oidc::script;
use crate::portal::{RULES, ask, organizations};
use crate::sign_in::authorize;
use crate::visitor::PASSWORD;

struct Demo {
    process: Process,
    address: String,
    password: String,
    files: PathBuf,
    _folder: Folder,
}

async fn demo() -> Demo {
    let folder = Folder::new();
    let process = Process::start(folder.command(&["demo", "--port", "0"]));
    let word = async |part: &str| {
        process
            .line_with(part)
            .await
            .split(' ')
            .find(|word| word.contains(part))
            .unwrap()
            .to_owned()
    };
    Demo {
        address: word("/_grantway/portal")
            .await
            .replace("/_grantway/portal", ""),
        password: process
            .line_with("the password")
            .await
            .rsplit(' ')
            .next()
            .unwrap()
            .into(),
        files: word("/grantway.yaml")
            .await
            .replace("grantway.yaml;", "")
            .into(),
        process,
        _folder: folder,
    }
}

async fn inspect(address: &str, [user, password, language]: [&str; 3], steps: &[&str]) {
    script(
        "node",
        "node/inspect.mjs",
        &[&[address, user, password, language], steps].concat(),
    )
    .succeeds()
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium, Node.js and `npm ci` in tests/node; scripts/test runs it"]
async fn an_owner_accepts_a_part_sees_it_used_and_takes_it_back() {
    let (demo, port) = (demo().await, grantway_testkit::free_port().to_string());
    let read = |name| std::fs::read_to_string(demo.files.join(name)).unwrap();
    let returning = format!("Print Shop, return_urls: 'http://127.0.0.1:{port}/done' }}");
    std::fs::write(
        demo.files.join("grantway.yaml"),
        read("grantway.yaml").replace("Print Shop }", &returning),
    )
    .unwrap();
    demo.process.line_with("reloaded").await;
    let token = read("printer").replace("Authorization: Bearer ", "");
    script(
        "node",
        "node/portal.mjs",
        &[&demo.address, &demo.password, token.trim(), &port],
    )
    .succeeds()
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium, Node.js and `npm ci` in tests/node; scripts/test runs it"]
async fn the_demos_pages_are_accessible_and_fit_the_screen() {
    let demo = demo().await;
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
    inspect(&demo.address, ["alice", &demo.password, "en"], &steps).await;
}

#[tokio::test]
#[ignore = "needs Chromium, Node.js and `npm ci` in tests/node; scripts/test runs it"]
async fn so_are_empty_pages_and_those_with_long_words() {
    let rules = RULES.replace("owners: {", "owners: { by: tenant, ");
    let issuer = "issuer: { audience: api, clients: { app: { name: Stallbuch, redirect_uris: 'https://app.example/cb', scopes: 'milk:read' } } }";
    let gateway = Gateway::start(&format!("{rules}\n{issuer}")).await;
    organizations(
        &gateway,
        "ann",
        &["Hof Sonnenberg", "Molkereigenossenschaft Oberallgäu"],
    );
    let wish = json!({ "owner": "t1", "access": { "Herd": ["read", "write", "delete"] }, "purpose": "W".repeat(500), "statement": "Eins\n\nZwei" });
    ask(&gateway, &"x".repeat(200), wish).await;
    let steps = [
        "/_grantway/portal/requests?owner=t0",
        "/_grantway/portal/sharing?owner=t0",
        "/_grantway/portal/activity?owner=t0",
        "/_grantway/portal",
        "main .primary",
        "main .primary",
        "/_grantway/portal/activity?owner=t1",
        &authorize("app", "openid+milk:read"),
    ];
    inspect(
        &format!("http://{}", gateway.address),
        ["ann", PASSWORD, "de"],
        &steps,
    )
    .await;
}
