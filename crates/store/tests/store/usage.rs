//! The counts of how often grantees used an owner's data.

use std::collections::HashMap;
use std::time::Duration;

use grantway_store::{Node, Store};
use grantway_testkit::{Database, eventually, on_both_databases};
use jiff::Timestamp;

use crate::support::{Clock, app, count_refusal, count_rows, grant, log_reads, terms};

on_both_databases!(
    aggregation_does_not_change_the_counts,
    erasure_and_retention_delete_hourly_usage,
);

/// A log of four hours, with enough reads to fill two batches of the aggregation.
struct History {
    node: Node,
    /// The start, and one, two and four hours later.
    edges: [Timestamp; 4],
    /// The number of ann's reads between each edge and the next.
    anns_histogram: Vec<i64>,
}

impl History {
    async fn log(database: &Database) -> Self {
        let clock = Clock::new();
        let node = clock.start_node(database).await;
        let edges = [0, 3600, 7200, 14_400].map(|seconds| clock.after(seconds));
        grant(node.store(), terms("ann")).await;
        grant(node.store(), terms("bob")).await;

        // SQLite's batches are eight times as large.
        let scale = if database.is_sqlite() { 8 } else { 1 };
        log_reads(&node, "ann", 2500 * scale).await;
        clock.advance(7199);
        log_reads(&node, "ann", 3000 * scale).await;
        clock.advance(1);
        log_reads(&node, "ann", 7 * scale).await;
        log_reads(&node, "bob", 3000 * scale).await;

        // Neither counts: these reads are on the last edge, and a refusal is not a use.
        clock.advance(7200);
        log_reads(&node, "ann", scale).await;
        count_refusal(&node, "ann");
        node.flush_refusals().await.unwrap();

        let anns_histogram = [2500, 3000, 7].map(|reads| reads * scale as i64).into();
        Self {
            node,
            edges,
            anns_histogram,
        }
    }

    fn store(&self) -> &Store {
        self.node.store()
    }

    /// One call is not enough: it stops if the node's own task has claimed a batch first.
    async fn wait_until_aggregated(&self, database: &Database) {
        eventually(
            "three of ann's hours and one of bob's are stored",
            async || {
                self.store().aggregate_usage().await.unwrap();
                count_rows(database, "use_by_hour").await == 4
            },
        )
        .await;
    }

    async fn assert_counts(&self, when: &str) {
        let histograms = self
            .store()
            .usage_histogram("ann", &self.edges)
            .await
            .unwrap();
        let expected = HashMap::from([(app(), self.anns_histogram.clone())]);
        assert_eq!(histograms, expected, "ann's uses {when}");

        for (owner, expected) in [("ann", self.edges[3]), ("bob", self.edges[2])] {
            let last_uses = self.store().last_uses(owner).await.unwrap();
            assert_eq!(last_uses[&app()], expected, "{owner}'s last use {when}");
        }
    }
}

async fn aggregation_does_not_change_the_counts(database: Database) {
    let history = History::log(&database).await;
    let store = history.store();
    history.assert_counts("before aggregation").await;

    // Two at once must not count a batch twice.
    tokio::try_join!(store.aggregate_usage(), store.aggregate_usage()).unwrap();

    history.wait_until_aggregated(&database).await;
    history.assert_counts("after aggregation").await;
}

async fn erasure_and_retention_delete_hourly_usage(database: Database) {
    let history = History::log(&database).await;
    let store = history.store();
    history.wait_until_aggregated(&database).await;

    store.erase("bob").await.unwrap();
    let three_hours = Duration::from_secs(3 * 3600);
    store.prune_access_log(|| Some(three_hours)).await.unwrap();

    let mut expected = history.anns_histogram.clone();
    expected[0] = 0;
    let histograms = store.usage_histogram("ann", &history.edges).await.unwrap();
    assert_eq!(histograms[&app()], expected, "the first hour must be gone");

    let hours = count_rows(&database, "use_by_hour").await;
    assert_eq!(hours, 2, "only ann's second and third hour must be left");
}
