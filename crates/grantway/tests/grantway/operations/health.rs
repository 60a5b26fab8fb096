//! `/readyz` and `/metrics` show each state in which a node cannot do its job.

use grantway_testkit::{Database, eventually, on_both_databases};

use super::{CONSENT_REQUIRED, READ_NOTES};
use crate::consent::{ConsentFixture, share};
use crate::harness::{Gateway, assert_contains};

on_both_databases!(
    a_log_that_cannot_be_written_shows_until_it_is_repaired,
    refusals_that_could_not_be_written_are_written_later,
    a_chore_that_keeps_failing_shows_and_holds_up_no_other,
);

const BREAK_THE_LOG: &str = "ALTER TABLE access_log RENAME TO hidden";
const REPAIR_THE_LOG: &str = "ALTER TABLE hidden RENAME TO access_log";

impl Gateway {
    /// `sample` is a whole line of `/metrics`.
    pub async fn wait_for_metric(&self, sample: &str) {
        eventually(sample, async || {
            let (_, page) = self.internal("/metrics").await;
            page.lines().any(|line| line == sample)
        })
        .await;
    }

    pub async fn assert_readiness(&self, expected_status: u16, expected_text: &str) {
        let (status, text) = self.internal("/readyz").await;

        assert_contains(&text, expected_text);
        assert_eq!(status, expected_status, "{text}");
    }
}

async fn a_log_that_cannot_be_written_shows_until_it_is_repaired(database: Database) {
    let ConsentFixture { gateway, app, .. } = &ConsentFixture::start(&database).await;
    share(gateway, "ann").await;

    database.run(BREAK_THE_LOG).await;
    app.expect(READ_NOTES, "503 unavailable").await;

    gateway
        .wait_for_metric("grantway_access_log_is_writable 0")
        .await;
    gateway
        .assert_readiness(503, "the access log cannot be written")
        .await;

    // A node that is not ready gets no requests, so it must notice by itself.
    database.run(REPAIR_THE_LOG).await;

    gateway
        .wait_for_metric("grantway_access_log_is_writable 1")
        .await;
    gateway.assert_readiness(200, "ready").await;
}

async fn refusals_that_could_not_be_written_are_written_later(database: Database) {
    let ConsentFixture { gateway, ann, app } = &ConsentFixture::start(&database).await;
    database.run(BREAK_THE_LOG).await;
    for _ in 0..3 {
        app.expect(READ_NOTES, CONSENT_REQUIRED).await;
    }
    gateway.process.line_with("log_refusals").await;

    database.run(REPAIR_THE_LOG).await;

    eventually("all three refusals are in the log", async || {
        let log = ann.get("/_grantway/access-log").await;
        let records = log["items"].as_array().unwrap().iter();
        records
            .filter_map(|record| record["count"].as_u64())
            .sum::<u64>()
            == 3
    })
    .await;
}

async fn a_chore_that_keeps_failing_shows_and_holds_up_no_other(database: Database) {
    let ConsentFixture { gateway, .. } = &ConsentFixture::start(&database).await;
    share(gateway, "ann").await;
    let sample = |value| format!("grantway_chore_is_failing{{chore=\"prune_tickets\"}} {value}");

    database.run("ALTER TABLE tickets RENAME TO hidden").await;

    gateway.wait_for_metric(&sample(1)).await;
    gateway
        .assert_readiness(200, "the chore `prune_tickets` keeps failing")
        .await;

    database.run("UPDATE consents SET expires_at = 1").await;
    eventually("the consent is marked as expired", async || {
        database.query_strings("SELECT status FROM consents").await == ["expired"]
    })
    .await;

    database.run("ALTER TABLE hidden RENAME TO tickets").await;
    gateway.wait_for_metric(&sample(0)).await;
}

#[tokio::test]
async fn a_refused_reload_shows_until_the_file_is_mended() {
    let gateway = Gateway::start("routes: { /: { anonymous: true } }").await;

    gateway.refused_reload_with("anonymous", "nonsense").await;
    gateway
        .wait_for_metric("grantway_reload_is_refused 1")
        .await;

    gateway.reload_with("nonsense", "anonymous").await;
    gateway
        .wait_for_metric("grantway_reload_is_refused 0")
        .await;
}

#[tokio::test]
async fn a_sqlite_file_that_is_replaced_or_deleted_stops_the_node() {
    for is_replaced in [true, false] {
        let database = Database::sqlite();
        let ConsentFixture { gateway, app, .. } = &ConsentFixture::start(&database).await;
        share(gateway, "ann").await;
        let file = database.url.strip_prefix("sqlite:").unwrap();
        let copy = format!("{file}.copy");
        gateway.folder.run(&["backup", &copy]).expect(0, &[]);

        if is_replaced {
            std::fs::rename(copy, file).unwrap();
        } else {
            std::fs::remove_file(file).unwrap();
        }

        app.expect(READ_NOTES, "503 unavailable").await;
        gateway.process.line_with("replaced or deleted").await;
        gateway.wait_for_metric("grantway_store_is_current 0").await;
        gateway
            .assert_readiness(503, "the database is unavailable")
            .await;
    }
}
