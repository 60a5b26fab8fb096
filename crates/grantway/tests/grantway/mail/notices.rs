//! What owners are told, and how often.

use grantway_testkit::{Database, eventually, free_port};
use jiff::{SignedDuration, Timestamp};
use serde_json::json;

use super::{MailServer, add_user_with_address, email_key, signed_in, start};
use crate::directory::run_ok;
use crate::harness::{Gateway, assert_contains, assert_lacks, token};
use crate::oauth::{Caller, string_at};
use crate::portal::{RULES, add_user_with_tenants, request_consent};

async fn wait_until_all_is_sent(gateway: &Gateway) {
    let waiting = || gateway.folder.run(&["webhook", "list", "--json"]).json()[0]["waiting"].take();
    eventually("the outbox is empty", async || waiting() == 0).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL, and Python with aiosmtpd; scripts/test runs it"]
async fn an_owner_hears_of_each_step_in_their_language() {
    for database in [Database::sqlite(), Database::postgres().await] {
        let server = MailServer::start().await;
        let gateway = start(&database, &server).await;
        add_user_with_address(&gateway, "ann");
        let mut ann = signed_in(&gateway, "ann", "fr").await;

        let expires_at = Timestamp::now() + SignedDuration::from_hours(30 * 24);
        request_consent(&gateway, "lab", json!({ "expires_at": expires_at })).await;
        let request = server.wait_for(1).await.remove(0);
        ann.open(request.link("/requests/")).await;
        ann.submit("decision=accept&access=read:Milk").await;
        server.wait_for(2).await;
        database
            .run("UPDATE consents SET remind_at = remind_at - 24 * CAST(86400000 AS BIGINT)")
            .await;
        let reminder = server.wait_for(3).await.remove(2);
        ann.open(reminder.link("/share")).await;
        ann.submit("stop=client:lab").await;

        let mails = server.wait_for(4).await;
        let subjects: Vec<_> = mails.iter().map(|mail| mail.subject.as_str()).collect();
        let expected = [
            "Milk Lab demande vos données",
            "Vous partagez désormais des données avec Milk Lab",
            "Le partage avec Milk Lab prend bientôt fin",
            "Le partage avec Milk Lab est arrêté",
        ];
        assert_eq!(subjects, expected);
        assert!(mails.iter().all(|mail| mail.to == "ann@farm.example"));
        assert_contains(&mails[1].text, "- Milk yields (Lire)\n");
    }
}

#[tokio::test]
#[ignore = "needs Python with aiosmtpd; scripts/test runs it"]
async fn an_apps_text_stays_text() {
    let server = MailServer::start().await;
    let database = Database::sqlite();
    let gateway = start(&database, &server).await;
    add_user_with_address(&gateway, "ann");

    let purpose =
        "x\r\n.\r\nBcc: eve@evil.example\r\n\r\nDecide here:\nhttps://evil.example \u{202e}";
    request_consent(
        &gateway,
        "=?utf-8?q?Bank=0ABcc:x?=",
        json!({ "purpose": purpose }),
    )
    .await;

    let mail = server.wait_for(1).await.remove(0);
    assert_eq!(
        mail.subject,
        "Unknown app “= ?utf-8?q?Bank=0ABcc:x?=” asks for your data"
    );
    assert_eq!(
        mail.headers["content-type"],
        "text/plain; charset=\"utf-8\""
    );
    assert!(mail.headers.get("bcc").is_none());
    let quoted = r"> “x . Bcc: eve@evil[.]example Decide here: https[:]//evil[.]example \u202e”";
    assert!(
        mail.text.lines().any(|line| line == quoted),
        "{}",
        mail.text
    );
}

#[tokio::test]
#[ignore = "needs Python with aiosmtpd; scripts/test runs it"]
async fn one_app_causes_two_request_mails_a_day_whoever_it_asks_for() {
    let server = MailServer::start().await;
    let database = Database::sqlite();
    let gateway = start(&database, &server).await;
    add_user_with_address(&gateway, "ann");

    for user in ["u1", "u2", "u3", "u4"] {
        let caller = Caller::new(&gateway, token(json!({ "sub": user, "client_id": "vet" })));
        let terms =
            json!({ "owner": "ann", "grantee": { "user": user }, "access": { "Herd": ["read"] } });
        caller
            .send("POST /_grantway/consent-requests", terms, 201)
            .await;
    }
    wait_until_all_is_sent(&gateway).await;
    request_consent(&gateway, "lab", json!({})).await;

    let mails = server.wait_for(3).await;
    assert_eq!(mails[2].subject, "Milk Lab asks for your data");
}

#[tokio::test]
#[ignore = "needs Python with aiosmtpd; scripts/test runs it"]
async fn a_kind_that_is_switched_off_is_not_sent() {
    let server = MailServer::start().await;
    let database = Database::sqlite();
    let gateway = start(&database, &server).await;
    add_user_with_address(&gateway, "ann");
    let mut ann = signed_in(&gateway, "ann", "en").await;
    ann.open("/_grantway/account").await;
    ann.submit("save=mail&topic=change").await;
    ann.expect(200, &["Your choice is saved", "ann@farm.example"]);

    let url = request_consent(&gateway, "lab", json!({})).await;
    wait_until_all_is_sent(&gateway).await;
    ann.open(&url).await;
    ann.submit("decision=accept&access=read:Milk").await;

    assert_eq!(
        server.wait_for(1).await[0].subject,
        "You now share data with Milk Lab"
    );
}

#[tokio::test]
#[ignore = "needs Python with aiosmtpd; scripts/test runs it"]
async fn a_tenants_mail_waits_for_the_server_and_reaches_only_its_active_people() {
    let port = free_port();
    let rules = RULES
        .replace("owners: {", "owners: { by: tenant, ")
        .replace("apis: [", "apis: [directory, ");
    let gateway = Gateway::start(&format!("{rules}\n{}", email_key(port))).await;
    let folder = &gateway.folder;
    add_user_with_tenants(&gateway, "ann", &["Hill Farm", "Dale Farm"]);
    run_ok(folder, &["user", "email", "ann", "ann@farm.example"]);
    let staff = string_at(
        &folder.run(&["user-role", "list", "--json"]).json()[0],
        "id",
    );
    for (name, tenant) in [("unknown", "t0"), ("left", "t0"), ("neighbour", "t1")] {
        add_user_with_address(&gateway, name);
        run_ok(folder, &["user-role", "assign", tenant, name, &staff]);
    }
    run_ok(folder, &["user", "deactivate", "left"]);

    request_consent(&gateway, "lab", json!({ "owner": "t0" })).await;
    gateway.process.line_with("cannot deliver events").await;
    let server = MailServer::start_on(port).await;
    run_ok(folder, &["webhook", "retry", "email"]);

    wait_until_all_is_sent(&gateway).await;
    let mails = server.wait_for(1).await;
    assert_eq!(
        Vec::from_iter(mails.iter().map(|mail| &mail.to)),
        ["ann@farm.example"]
    );
    assert_contains(&mails[0].text, "The data of: Hill Farm");
    assert_lacks(&mails[0].text, "Dale");
}
