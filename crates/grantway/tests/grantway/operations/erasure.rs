//! An erasure that takes long, beside an owner who comes back.

use grantway_testkit::{Database, eventually, on_both_databases};

use super::READ_NOTES;
use crate::consent::{ConsentFixture, share};
use crate::harness::{Process, each};

on_both_databases!(what_an_owner_grants_during_an_erasure_stays_with_its_log);

async fn what_an_owner_grants_during_an_erasure_stays_with_its_log(database: Database) {
    let ConsentFixture { gateway, ann, app } = &ConsentFixture::start(&database).await;
    share(gateway, "ann").await;

    // The erasure waits for a lagging node for so long that the gateway takes it for abandoned.
    database
        .run("INSERT INTO followers VALUES ('behind', 0)")
        .await;
    let erasing = Process::start(gateway.folder.command(&["consent", "erase", "ann"]));
    eventually("the consent is erased", async || {
        database.query_i64("SELECT count(*) FROM consents").await == 0
    })
    .await;
    share(gateway, "ann").await;
    erasing.succeeds().await;
    gateway.folder.run(&["consent", "export"]).expect(0, &[]);

    app.expect(READ_NOTES, "200").await;
    let log = ann.get("/_grantway/access-log").await;
    assert_eq!(each(&log, "event"), ["read", "consent_granted"]);
}
