//! Changing a password, and resetting it by mail.

use grantway_testkit::Database;

use super::{MailServer, add_user_with_address, signed_in, start};
use crate::directory::run_ok;
use crate::harness::Gateway;
use crate::oauth::assert_not_logged;
use crate::portal::RULES;
use crate::user_agent::{PASSWORD, UserAgent, add_user};

async fn can_sign_in(gateway: &Gateway, password: &str) -> bool {
    let mut user = UserAgent::new(gateway);
    user.open("/_grantway/portal").await;
    user.submit(&format!("name=ann&password={password}")).await;
    user.status == 200
}

async fn ask_for_link(gateway: &Gateway, who: &str) -> UserAgent {
    let mut user = UserAgent::new(gateway);
    user.open("/_grantway/reset-password").await;
    user.submit(&format!("who={who}")).await;
    user
}

#[tokio::test]
async fn a_change_takes_the_current_password_and_ends_other_sessions() {
    let gateway = Gateway::start(RULES).await;
    add_user(&gateway, "ann");
    let mut elsewhere = signed_in(&gateway, "ann", "en").await;
    let mut ann = signed_in(&gateway, "ann", "en").await;
    ann.open("/_grantway/account").await;

    ann.submit("save=password&current=wrong&new=a+new+password")
        .await;
    ann.expect(400, &["not your current password"]);
    ann.submit(&format!("save=password&current={PASSWORD}&new=short"))
        .await;
    ann.expect(400, &["10 to 1,000"]);
    ann.submit(&format!(
        "save=password&current={PASSWORD}&new=a+new+password"
    ))
    .await;

    ann.expect(200, &["Your password is changed"]);
    elsewhere
        .open("/_grantway/portal")
        .await
        .expect(200, &["User name"]);
    assert!(!can_sign_in(&gateway, PASSWORD).await);
    assert!(can_sign_in(&gateway, "a+new+password").await);
    gateway
        .process
        .line_with("a wrong password was tried for the account `ann`")
        .await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL, and Python with aiosmtpd; scripts/test runs it"]
async fn a_link_works_once_and_asking_for_one_reveals_no_account() {
    for database in [Database::sqlite(), Database::postgres().await] {
        let server = MailServer::start().await;
        let gateway = start(&database, &server).await;
        add_user_with_address(&gateway, "ann");
        add_user(&gateway, "bob");

        let unknown = ask_for_link(&gateway, "nobody").await;
        let without_address = ask_for_link(&gateway, "bob").await;
        let mut ann = ask_for_link(&gateway, "ANN@farm.example").await;
        ann.expect(200, &["Check your email"]);
        assert_eq!([&unknown.html, &without_address.html], [&ann.html; 2]);

        let mail = server.wait_for(1).await.remove(0);
        assert_eq!(mail.to, "ann@farm.example");
        let link = mail.link("token=");
        ann.open(link).await;
        ann.submit("new=short").await;
        ann.expect(400, &["10 to 1,000"]);
        ann.submit("new=a+new+password").await;

        ann.expect(200, &["Your password is changed"]);
        assert!(can_sign_in(&gateway, "a+new+password").await);
        assert!(
            server.wait_for(2).await[1]
                .subject
                .ends_with("has been changed")
        );
        ann.open(link).await.expect(403, &["no longer works"]);
        assert_not_logged(&gateway, link.split_once("token=").unwrap().1);
    }
}

#[tokio::test]
#[ignore = "needs Python with aiosmtpd; scripts/test runs it"]
async fn links_are_few_and_end_with_their_address() {
    let server = MailServer::start().await;
    let database = Database::sqlite();
    let gateway = start(&database, &server).await;
    add_user_with_address(&gateway, "ann");
    add_user_with_address(&gateway, "bob");

    for _ in 0..8 {
        ask_for_link(&gateway, "ann").await;
    }
    server.wait_for(5).await;
    let mut user = ask_for_link(&gateway, "bob").await;

    let mails = server.wait_for(6).await;
    assert_eq!(mails[5].to, "bob@farm.example");
    run_ok(
        &gateway.folder,
        &["user", "email", "ann", "new@farm.example"],
    );
    user.open(mails[0].link("token="))
        .await
        .expect(403, &["no longer works"]);
}
