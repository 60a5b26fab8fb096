//! Erasing an owner.

use grantway_store::{Actor, ErasureCounts, Event, Node};
use grantway_testkit::{Database, on_both_databases};

use crate::support::{allows, file_contents, grant, logged_events, start_node, terms};

const ERASED_OWNER: &str = "ann-to-forget";

on_both_databases!(
    erasing_removes_the_owners_consents_requests_and_log,
    erasing_leaves_other_owners_alone,
);

/// Gives two owners an accepted request each, and erases the first owner.
async fn erase_one_of_two_owners(node: &Node) -> ErasureCounts {
    let store = node.store();
    for owner in [ERASED_OWNER, "bob"] {
        store
            .request_consent(terms(owner), Actor::default(), true)
            .await
            .unwrap();
        grant(store, terms(owner)).await;
    }

    store.erase(ERASED_OWNER).await.unwrap()
}

async fn erasing_removes_the_owners_consents_requests_and_log(database: Database) {
    let node = start_node(&database).await;

    let erased = erase_one_of_two_owners(&node).await;

    assert_eq!(erased.consents, 1, "{erased:?}");
    assert_eq!(erased.requests, 1, "{erased:?}");
    assert_eq!(erased.log_records, 2, "{erased:?}");
    assert_eq!(allows(&node, ERASED_OWNER), Ok(false));
}

async fn erasing_leaves_other_owners_alone(database: Database) {
    let node = start_node(&database).await;

    erase_one_of_two_owners(&node).await;

    assert_eq!(allows(&node, "bob"), Ok(true));
    assert_eq!(
        logged_events(node.store(), "bob").await,
        [Event::Granted, Event::Requested]
    );
}

#[tokio::test]
async fn erasing_leaves_no_trace_in_the_sqlite_file() {
    let database = Database::sqlite();
    let node = start_node(&database).await;

    erase_one_of_two_owners(&node).await;
    node.stop().await;

    let file = file_contents(&database).unwrap();
    assert!(
        !String::from_utf8_lossy(&file).contains("to-forget"),
        "the owner's name is still in the file"
    );
}
