//! The access log loses records only when the operator has clearly said so.

use std::time::Duration;

use grantway_testkit::{Database, eventually, now};

use crate::consent::{rules, share};
use crate::harness::{Folder, Gateway};

const COUNT_OLD_RECORDS: &str = "SELECT count(*) FROM access_log WHERE owner = 'old'";

/// Long enough for the chore that prunes the log to run twice.
const TWO_RUNS: Duration = Duration::from_millis(2500);

async fn start_with_old_record(database: &Database, retention: &str) -> Gateway {
    let rules = format!(
        "{}\naccess_log: {{ retention: {retention} }}",
        rules(database)
    );
    let gateway = Gateway::start(&rules).await;

    let a_day_ago = (now() - 86_400) * 1000;
    let insert =
        format!("INSERT INTO access_log (owner, at, event) VALUES ('old', {a_day_ago}, 'read')");
    database.run(&insert).await;
    gateway
}

#[tokio::test]
async fn a_refused_reload_does_not_shorten_the_retention() {
    let database = Database::sqlite();
    let gateway = start_with_old_record(&database, "1y").await;
    share(&gateway, "ann").await;

    gateway
        .refused_reload_with("1y }", "1h }\nowners: { by: tenant }")
        .await;

    tokio::time::sleep(TWO_RUNS).await;
    assert_eq!(database.query_i64(COUNT_OLD_RECORDS).await, 1);
}

#[tokio::test]
async fn a_bare_m_deletes_nothing_and_is_named() {
    let database = Database::sqlite();
    let gateway = start_with_old_record(&database, "6m").await;

    gateway
        .process
        .line_with("could mean minutes or months")
        .await;
    let checked = gateway.folder.run(&["check"]);
    checked.expect(0, &["advice", "`mo` for months"]);
    tokio::time::sleep(TWO_RUNS).await;
    assert_eq!(database.query_i64(COUNT_OLD_RECORDS).await, 1);

    gateway.reload_with("6m }", "6min }").await;

    eventually("the record is pruned", async || {
        database.query_i64(COUNT_OLD_RECORDS).await == 0
    })
    .await;
}

#[test]
fn minutes_months_and_years_can_be_written_without_doubt() {
    for retention in ["6min", "6mo", "1y", "400d"] {
        let rules = format!("apis: [roles]\naccess_log: {{ retention: {retention} }}");

        let checked = Folder::with_rules(&rules).run(&["check", "--pedantic"]);

        checked.expect(0, &["ok"]);
    }
}
