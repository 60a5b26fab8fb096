//! Writing, searching and pruning the access log.

use std::time::Duration;

use futures_util::future::join_all;
use grantway_store::{Event, LogFilter, Store, Terms};
use grantway_testkit::{Database, on_both_databases};

use crate::support::{
    Clock, access_record, count_refusal, count_rows, grant, log_reads, log_request, logged_events,
    search_log, start_node, terms,
};

on_both_databases!(
    pages_hold_each_of_an_owners_entries_once,
    refusals_within_an_hour_share_an_entry,
    one_caller_cannot_flood_the_log_with_refusals,
    replacement_and_expiry_are_logged,
    retention_deletes_only_older_entries,
    old_changes_are_pruned,
    a_search_covers_aggregated_and_recent_entries,
    erasing_covers_aggregated_and_recent_entries,
);

async fn pages_hold_each_of_an_owners_entries_once(database: Database) {
    let node = start_node(&database).await;
    let store = node.store();
    let consent = grant(store, terms("ann")).await;
    grant(store, terms("bob")).await;

    let records = [access_record(&node, "ann"), access_record(&node, "bob")];
    join_all((0..150).map(|_| log_request(&node, &records))).await;

    let reads = LogFilter {
        events: vec![Event::Read],
        ..LogFilter::default()
    };
    let mut ids = Vec::new();
    let mut before = None;
    for number in 1..=3 {
        let page = store.access_log("ann", &reads, before, 50).await.unwrap();
        assert_eq!(
            page.next.is_none(),
            number == 3,
            "is page {number} the last?"
        );

        for entry in &page.items {
            assert_eq!(entry.owner, "ann");
            assert_eq!(entry.consent.as_ref(), Some(&consent.id));
            ids.push(entry.id);
        }
        before = page.next;
    }

    assert_eq!(ids.len(), 150);
    assert!(ids.is_sorted_by(|a, b| a > b), "ids must descend: {ids:?}");
}

async fn refusals_within_an_hour_share_an_entry(database: Database) {
    let clock = Clock::new();
    let node = clock.start_node(&database).await;

    for (seconds_later, refusals) in [(0, 3), (60, 2), (3600, 1)] {
        clock.advance(seconds_later);
        for _ in 0..refusals {
            count_refusal(&node, "ann");
        }
        node.flush_refusals().await.unwrap();
    }

    let entries = search_log(node.store(), "ann", &LogFilter::default()).await;
    assert_eq!(entries, [(Event::Refused, 1), (Event::Refused, 5)]);
}

async fn one_caller_cannot_flood_the_log_with_refusals(database: Database) {
    let node = Clock::new().start_node(&database).await;

    for number in 0..500 {
        count_refusal(&node, &format!("nobody-{number}"));
    }
    node.flush_refusals().await.unwrap();

    let entries = count_rows(&database, "access_log").await;
    assert_eq!(entries, 100, "a caller starts 100 entries a minute at most");
}

/// Ann grants a consent, and 1,000 seconds later replaces it with one that expires after 10 more.
async fn store_with_expired_consent(database: &Database) -> Store {
    let clock = Clock::new();
    let store = clock.open(database).await;
    grant(&store, terms("ann")).await;

    clock.advance(1000);
    let short_lived = Terms {
        expires_at: Some(clock.after(10)),
        ..terms("ann")
    };
    grant(&store, short_lived).await;

    clock.advance(10);
    store.expire_consents().await.unwrap();
    store
}

async fn replacement_and_expiry_are_logged(database: Database) {
    let store = store_with_expired_consent(&database).await;

    assert_eq!(
        logged_events(&store, "ann").await,
        [
            Event::Expired,
            Event::Granted,
            Event::Replaced,
            Event::Granted
        ]
    );
}

async fn retention_deletes_only_older_entries(database: Database) {
    let store = store_with_expired_consent(&database).await;

    store
        .prune_access_log(|| Some(Duration::from_secs(10)))
        .await
        .unwrap();

    assert_eq!(
        logged_events(&store, "ann").await,
        [Event::Expired, Event::Granted, Event::Replaced],
        "only the first grant is older than the retention"
    );
}

async fn old_changes_are_pruned(database: Database) {
    let store = store_with_expired_consent(&database).await;

    store.prune_changes().await.unwrap();

    let changes = count_rows(&database, "changes").await;
    assert_eq!(changes, 2, "only the first of three changes is old");
    let events = logged_events(&store, "ann").await;
    assert_eq!(events.len(), 4, "the access log must be left alone");
}

/// More than one batch of the aggregation, on either database.
const BOBS_READS: usize = 32_010;

/// Fills the log so that ann and bob both have entries on each side of the last aggregated row.
///
/// Ann's refusals share an entry from before that row, whose `last_at` is the clock's final time.
async fn fill_log_past_one_batch(database: &Database) -> Clock {
    let clock = Clock::new();
    let node = clock.start_node(database).await;
    let store = node.store();

    grant(store, terms("bob")).await;
    count_refusal(&node, "ann");
    node.flush_refusals().await.unwrap();
    log_reads(&node, "bob", BOBS_READS).await;

    clock.advance(3599);
    store.aggregate_usage().await.unwrap();
    let last_aggregated = database.query_i64("SELECT counted FROM state").await;
    assert!(
        last_aggregated > 2,
        "ann's refusal must have been aggregated"
    );

    count_refusal(&node, "ann");
    node.flush_refusals().await.unwrap();
    grant(store, terms("ann")).await;
    node.stop().await;
    clock
}

async fn assert_searches_find_everything(store: &Store, clock: &Clock) {
    let since = |time| LogFilter {
        since: Some(time),
        ..LogFilter::default()
    };
    assert_eq!(
        search_log(store, "ann", &since(clock.now())).await,
        [(Event::Granted, 1), (Event::Refused, 2)],
        "`since` must include an old entry whose last refusal is recent"
    );
    assert_eq!(search_log(store, "ann", &since(clock.after(1))).await, []);

    let all = LogFilter::default();
    let first_page = store.access_log("bob", &all, None, 1).await.unwrap();
    let newest = first_page.items[0].id;
    let page = store
        .access_log("bob", &all, Some(newest), 50)
        .await
        .unwrap();
    assert_eq!(
        page.map(|entry| entry.id).items,
        Vec::from_iter((newest - 50..newest).rev()),
        "a page must have no gap at the last aggregated row"
    );
}

async fn a_search_covers_aggregated_and_recent_entries(database: Database) {
    let clock = fill_log_past_one_batch(&database).await;

    assert_searches_find_everything(&clock.open(&database).await, &clock).await;
}

#[tokio::test]
async fn migrating_from_format_3_indexes_the_aggregated_entries() {
    const BACK_TO_FORMAT_3: &str = "
        DROP VIEW owners_log;
        DROP TABLE wordings;
        ALTER TABLE consents DROP COLUMN parts;
        ALTER TABLE requests DROP COLUMN parts;
        ALTER TABLE access_log DROP COLUMN resource;
        ALTER TABLE access_log DROP COLUMN narrowed;
        DROP TABLE events;
        DROP TABLE outboxes;
        DROP TABLE deliveries;
        DROP TABLE status_changes;
        DROP TABLE invitations;
        DROP TABLE blocks;
        DROP TABLE authorizations;
        DROP TABLE authorization_tenants;
        DROP TABLE contacts;
        DROP TABLE contact_tenants;
        DROP TABLE sent_mails;
        DROP INDEX consents_by_reminder;
        ALTER TABLE consents DROP COLUMN remind_at;
        ALTER TABLE consents DROP COLUMN is_suspended;
        ALTER TABLE state DROP COLUMN last_event;
        ALTER TABLE state DROP COLUMN events_pruned;
        DROP TABLE imports;
        DROP TABLE import_batches;
        DROP TABLE erasures;
        DROP INDEX consents_ended;
        ALTER TABLE consents DROP COLUMN import;
        DROP TRIGGER log_by_owner_follows;
        DROP TABLE log_by_owner;
        CREATE INDEX access_log_by_owner ON access_log (owner, n);
        DELETE FROM _sqlx_migrations WHERE version >= 4";

    let database = Database::sqlite();
    let clock = fill_log_past_one_batch(&database).await;
    database.run(BACK_TO_FORMAT_3).await;

    assert_searches_find_everything(&clock.open(&database).await, &clock).await;
}

#[tokio::test]
async fn a_batch_that_was_indexed_in_part_is_found_once_and_finished() {
    const INTERRUPT: &str = "
        UPDATE state SET counted = 0;
        DELETE FROM use_by_hour;
        DELETE FROM log_by_owner WHERE n % 2 = 0";

    let database = Database::sqlite();
    let clock = fill_log_past_one_batch(&database).await;
    database.run(INTERRUPT).await;
    let store = clock.open(&database).await;
    assert_searches_find_everything(&store, &clock).await;

    store.aggregate_usage().await.unwrap();

    assert_eq!(count_rows(&database, "log_by_owner").await, 32_000);
    assert_searches_find_everything(&store, &clock).await;
}

async fn erasing_covers_aggregated_and_recent_entries(database: Database) {
    let clock = fill_log_past_one_batch(&database).await;
    let store = clock.open(&database).await;

    let erased = store.erase("bob").await.unwrap();

    assert_eq!(
        erased.log_records,
        BOBS_READS as u64 + 1,
        "the reads and the grant"
    );
    if database.is_sqlite() {
        let indexed_owners = database
            .query_strings("SELECT owner FROM log_by_owner")
            .await;
        assert_eq!(indexed_owners, ["ann"]);
    }
}
