//! An owner's whole way on a phone, with an app that uses `oauth4webapi`.

use grantway_testkit::{eventually, free_port};
use serde_json::json;

use super::RULES;
use crate::directory::run_ok;
use crate::harness::{Gateway, HOOK_SECRET};
use crate::mail::{Mail, MailServer};
use crate::oidc::start_script;
use crate::user_agent::{PASSWORD, add_user};

#[tokio::test]
#[ignore = "needs Chromium, Node.js and Python with aiosmtpd; scripts/test runs it"]
async fn a_new_owner_connects_with_one_approval_and_stops_it() {
    let mail_server = MailServer::start().await;
    let app = format!("http://127.0.0.1:{}", free_port());
    let rules = RULES
        .replace("https://app.example", &app)
        .replace("https://vet.example", &app)
        + &format!(
            "
operator: {{ name: Valley Dairy, contact: help@dairy.example, privacy_url: 'https://dairy.example/privacy' }}
webhooks: {{ apps: {{ url: '{app}/hook', secret: '{HOOK_SECRET}' }} }}
{}",
            mail_server.rules()
        );
    let gateway = Gateway::start(&rules).await;
    add_user(&gateway, "ann");
    run_ok(
        &gateway.folder,
        &["user", "email", "ann", "ann@farm.example"],
    );
    let base_url = format!("http://{}", gateway.address);

    start_script("node", "node/connect.mjs", &[&base_url, &app, PASSWORD])
        .succeeds()
        .await;

    let is_link = |mail: &Mail| mail.text.contains("token=");
    eventually("the link arrives", async || {
        mail_server.mails().iter().any(is_link)
    })
    .await;
    let mail = mail_server.mails().into_iter().find(is_link).unwrap();
    let link = mail.link("token=").replace(&base_url, "");
    start_script(
        "node",
        "node/inspect.mjs",
        &[&base_url, "ann", PASSWORD, "de", &link],
    )
    .succeeds()
    .await;
}

#[tokio::test]
#[ignore = "needs Chromium, Node.js and `npm ci` in tests/node; scripts/test runs it"]
async fn many_grantees_and_data_types_are_accessible_and_fit_the_screen() {
    let names: Vec<_> = (0..30)
        .map(|number| format!("Measurement{number}"))
        .collect();
    let types: Vec<_> = names.iter().map(|name| format!("{name}: {{}}")).collect();
    let gateway = Gateway::start(&format!(
        "apis: [portal]\ndata_types: {{ {} }}",
        types.join(", ")
    ))
    .await;
    add_user(&gateway, "bo");

    let consents = (0..50).map(|number| {
        let access = names
            .iter()
            .take(1 + number % 30)
            .map(|name| (name.clone(), json!(["read"])));
        let access = serde_json::Map::from_iter(access);
        json!({ "owner": "bo", "grantee": { "client": format!("app-{number}") }, "access": access })
    });
    gateway
        .folder
        .write("all.json", json!(Vec::from_iter(consents)).to_string());
    run_ok(&gateway.folder, &["consent", "import", "all.json"]);

    let base_url = format!("http://{}", gateway.address);
    let args = [
        &base_url,
        "bo",
        PASSWORD,
        "en",
        "/_grantway/portal/sharing",
        "text=Details",
        "text=Stop and block",
    ];
    start_script("node", "node/inspect.mjs", &args)
        .succeeds()
        .await;
}
