//! Several processes on one database. Each is played by a store of its own.

use std::future::poll_fn;

use futures_util::future::join_all;
use grantway_policy::{Action, Grantee, PolicyData, Unavailable};
use grantway_store::{Acceptance, Actor, ConsentFilter, Error, Node, Resolution, Store, Terms};
use grantway_testkit::{Database, eventually, on_both_databases};

use crate::support::{access_record, allows, count_rows, grant, open, start_node, terms};

on_both_databases!(
    a_change_is_in_effect_on_every_node_when_it_returns,
    a_revocation_ends_a_stream_on_another_node,
    a_replacement_ends_a_stream_only_if_it_takes_its_access_away,
    the_grantee_index_follows_the_changes_of_other_processes,
    the_grantee_index_can_be_added_to_a_running_node,
    a_node_that_cannot_follow_stops_deciding_before_a_change_returns,
    a_node_recovers_even_if_the_changes_it_missed_are_gone,
    a_dead_node_is_waited_for_only_once,
    a_stopped_node_unregisters,
    of_concurrent_requests_exactly_one_is_stored,
    of_concurrent_resolutions_exactly_one_wins,
);

async fn a_change_is_in_effect_on_every_node_when_it_returns(database: Database) {
    let nodes = [start_node(&database).await, start_node(&database).await];
    let without_node = open(&database).await;
    let stores = [nodes[0].store(), nodes[1].store(), &without_node];
    let decisions = || nodes.each_ref().map(|node| allows(node, "ann"));

    for (round, store) in stores.iter().cycle().take(9).enumerate() {
        let consent = grant(store, terms("ann")).await;
        assert_eq!(decisions(), [Ok(true), Ok(true)], "after grant {round}");

        let (_, was_active) = store.revoke(&consent.id, &Actor::default()).await.unwrap();
        assert!(was_active, "consent {round} had already ended");
        assert_eq!(
            decisions(),
            [Ok(false), Ok(false)],
            "after revocation {round}"
        );
    }
}

async fn a_revocation_ends_a_stream_on_another_node(database: Database) {
    let store = open(&database).await;
    let node = start_node(&database).await;
    let consent = grant(&store, terms("ann")).await;
    let mut watch = node
        .watch(&[access_record(&node, "ann")], Action::Read, None)
        .unwrap();
    assert_eq!(watch.all_active(), Ok(true), "before the revocation");

    let actor = Actor::default();
    let stream_ended = poll_fn(|cx| watch.poll_ended(cx));
    let (revoked, ()) = tokio::join!(store.revoke(&consent.id, &actor), stream_ended);

    revoked.unwrap();
    assert_eq!(watch.all_active(), Ok(false), "after the revocation");
}

/// Ann's usual terms, with these actions in place of the usual ones.
fn terms_for(actions: &[Action]) -> Terms {
    let mut terms = terms("ann");
    for allowed in terms.access.0.values_mut() {
        *allowed = actions.iter().copied().collect();
    }
    terms
}

async fn a_replacement_ends_a_stream_only_if_it_takes_its_access_away(database: Database) {
    let node = start_node(&database).await;
    grant(node.store(), terms("ann")).await;
    let watch = node
        .watch(&[access_record(&node, "ann")], Action::Read, None)
        .unwrap();

    grant(node.store(), terms_for(&[Action::Read, Action::Write])).await;
    assert_eq!(watch.all_active(), Ok(true), "after a wider consent");

    grant(node.store(), terms_for(&[Action::Write])).await;
    assert_eq!(watch.all_active(), Ok(false), "after one without `read`");

    grant(node.store(), terms("ann")).await;
    assert_eq!(
        watch.all_active(),
        Ok(false),
        "an ended stream must stay ended"
    );
}

/// Who lets the client read the data of the usual terms.
fn consenting_owners(node: &Node, client: &str) -> Result<Vec<String>, Unavailable> {
    let access = terms("anyone").access;
    let (data, _) = access.pairs().next().unwrap();

    let owners = node.consenting_owners(Grantee::Client(client), data, Action::Read, 10)?;
    let mut owners: Vec<_> = owners.iter().map(ToString::to_string).collect();
    owners.sort();
    Ok(owners)
}

async fn the_grantee_index_follows_the_changes_of_other_processes(database: Database) {
    let store = open(&database).await;
    grant(&store, terms("ann")).await;
    let bobs = grant(&store, terms("bob")).await;
    let node = Node::start_with(open(&database).await, true).await.unwrap();

    grant(&store, terms("cy")).await;
    assert_eq!(
        consenting_owners(&node, "app").unwrap(),
        ["ann", "bob", "cy"]
    );
    assert_eq!(consenting_owners(&node, "other").unwrap(), [""; 0]);

    store.revoke(&bobs.id, &Actor::default()).await.unwrap();
    grant(&store, terms_for(&[Action::Write])).await;
    assert_eq!(consenting_owners(&node, "app").unwrap(), ["cy"]);

    store.erase("cy").await.unwrap();
    assert_eq!(consenting_owners(&node, "app").unwrap(), [""; 0]);
}

async fn the_grantee_index_can_be_added_to_a_running_node(database: Database) {
    let node = start_node(&database).await;
    grant(node.store(), terms("ann")).await;
    assert_eq!(
        consenting_owners(&node, "app"),
        Err(Unavailable),
        "without the index"
    );

    node.add_grantee_index().await;

    eventually("the index is loaded", async || {
        consenting_owners(&node, "app").is_ok()
    })
    .await;
    assert_eq!(consenting_owners(&node, "app").unwrap(), ["ann"]);
}

/// Grants a consent, and revokes it while the node cannot poll.
async fn revoke_while_cut_off(database: &Database, store: &Store) -> Node {
    let node = start_node(database).await;
    let consent = grant(store, terms("ann")).await;

    // Without this table changes still commit, but no node can report that it has them.
    database.run("ALTER TABLE followers RENAME TO hidden").await;
    store.revoke(&consent.id, &Actor::default()).await.unwrap();
    node
}

async fn a_node_that_cannot_follow_stops_deciding_before_a_change_returns(database: Database) {
    let store = open(&database).await;

    let node = revoke_while_cut_off(&database, &store).await;

    assert_eq!(allows(&node, "ann"), Err(Unavailable));
}

async fn a_node_recovers_even_if_the_changes_it_missed_are_gone(database: Database) {
    const RECONNECT: &str = "
        ALTER TABLE hidden RENAME TO followers;
        DELETE FROM followers;
        DELETE FROM changes";

    let store = open(&database).await;
    let node = revoke_while_cut_off(&database, &store).await;

    database.run(RECONNECT).await;

    eventually("the node recovers", async || {
        let decision = allows(&node, "ann");
        assert_ne!(decision, Ok(true), "the node honours a revoked consent");
        decision.is_ok()
    })
    .await;

    grant(&store, terms("ann")).await;
    assert_eq!(allows(&node, "ann"), Ok(true), "the node must follow again");
}

async fn a_dead_node_is_waited_for_only_once(database: Database) {
    let store = open(&database).await;
    drop(start_node(&database).await);
    let registered = count_rows(&database, "followers").await;
    assert_eq!(registered, 1, "a dead node cannot unregister itself");

    grant(&store, terms("ann")).await;

    let registered = count_rows(&database, "followers").await;
    assert_eq!(registered, 0, "the change must unregister the dead node");
}

async fn a_stopped_node_unregisters(database: Database) {
    let node = start_node(&database).await;

    node.stop().await;

    assert_eq!(count_rows(&database, "followers").await, 0);
}

async fn open_three(database: &Database) -> Vec<Store> {
    join_all((0..3).map(|_| open(database))).await
}

async fn of_concurrent_requests_exactly_one_is_stored(database: Database) {
    let stores = open_three(&database).await;

    for round in 0..10 {
        let owner = format!("owner-{round}");
        let asks = stores
            .iter()
            .map(|store| store.request_consent(terms(&owner), Actor::default(), true));

        let results = join_all(asks).await;

        let stored = results.iter().filter(|result| result.is_ok()).count();
        assert_eq!(stored, 1, "{results:?}");
    }
}

async fn of_concurrent_resolutions_exactly_one_wins(database: Database) {
    let stores = open_three(&database).await;
    let actor = Actor::default();
    let accept = Resolution::from(Acceptance {
        may_replace: true,
        ..Acceptance::default()
    });
    let mut resolutions = [accept.clone(), Resolution::Decline, accept];

    for round in 0..10 {
        let owner = format!("owner-{round}");
        let request = stores[0]
            .request_consent(terms(&owner), actor.clone(), true)
            .await
            .unwrap();

        resolutions.rotate_left(1);
        let attempts = stores
            .iter()
            .zip(resolutions.clone())
            .map(|(store, resolution)| store.resolve_request(&request.id, resolution, &actor));
        let results = join_all(attempts).await;

        let too_late = results
            .iter()
            .filter(|result| matches!(result, Err(Error::NotPending)))
            .count();
        assert_eq!(too_late, 2, "{results:?}");

        let winner = results.into_iter().find_map(Result::ok).unwrap();
        assert_eq!(
            consent_ids(&stores[0], &owner).await,
            winner.consent.as_slice(),
            "only the winner may create a consent"
        );
    }
}

async fn consent_ids(store: &Store, owner: &str) -> Vec<String> {
    let filter = ConsentFilter {
        owner: Some(owner.into()),
        grantee: Some(terms(owner).grantee),
        ..ConsentFilter::default()
    };
    let page = store.consents(&filter, None, 10).await.unwrap();
    page.map(|consent| consent.id).items
}

#[tokio::test]
#[ignore = "needs a PostgreSQL at GRANTWAY_TEST_POSTGRES; scripts/test starts one"]
async fn a_node_does_not_follow_a_standby() {
    let database = Database::postgres().await;
    let node = start_node(&database).await;
    grant(node.store(), terms("ann")).await;

    fail_over(&database, "on").await;
    eventually("the node stops deciding", async || {
        allows(&node, "ann").is_err()
    })
    .await;

    fail_over(&database, "off").await;
    eventually("the node recovers", async || {
        allows(&node, "ann") == Ok(true)
    })
    .await;
}

/// Imitates a failover: sets whether new connections are read-only, and closes the current ones.
async fn fail_over(database: &Database, read_only: &str) {
    const CLOSE_OTHER_CONNECTIONS: &str = "
        SELECT pg_terminate_backend(pid)
        FROM pg_stat_activity
        WHERE datname = current_database() AND pid <> pg_backend_pid()";

    let name = database.url.rsplit('/').next().unwrap();
    let set_mode = format!(
        "BEGIN READ WRITE;
         ALTER DATABASE {name} SET default_transaction_read_only = {read_only};
         COMMIT"
    );

    database.run(&set_mode).await;
    database.run(CLOSE_OTHER_CONNECTIONS).await;
}
