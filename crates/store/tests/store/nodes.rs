//! Several processes on one database, each played by a store of its own.

use std::future::poll_fn;

use futures_util::future::join_all;
use grantway_policy::{Code, Denial, Grantee};
use grantway_store::{Actor, Filter, Node, Resolution};
use grantway_testkit::{Database, eventually, on_both_databases};

use crate::log::used;
use crate::{grant, open, shares, terms};

async fn every_node_obeys_a_change_once_it_has_returned(database: Database) {
    let stores = join_all([(); 3].map(|()| open(&database))).await;
    let nodes = [
        Node::start(stores[0].clone()).await.unwrap(),
        Node::start(stores[1].clone()).await.unwrap(),
    ];
    for store in stores.iter().cycle().take(9) {
        let consent = grant(store, terms("ann")).await;
        assert_eq!(
            nodes.each_ref().map(|node| shares(node, "ann")),
            [Some(true); 2]
        );
        let mut stream = nodes[1].watch(&[used(&nodes[1], "ann")]).unwrap();
        let (revoked, ()) = tokio::join!(
            store.revoke(
                &consent.id,
                &Actor {
                    subject: None,
                    client: None
                }
            ),
            poll_fn(|cx| stream.poll_ended(cx))
        );
        assert!(revoked.unwrap().1);
        assert_eq!(
            nodes.each_ref().map(|node| shares(node, "ann")),
            [Some(false); 2]
        );
    }
}

async fn a_node_that_cannot_follow_stops_deciding_before_a_change_returns(database: Database) {
    let (store, node) = (
        open(&database).await,
        Node::start(open(&database).await).await.unwrap(),
    );
    let consent = grant(&store, terms("ann")).await;
    // Changes still commit, but nothing can say that it has them.
    database.run("ALTER TABLE followers RENAME TO hidden").await;
    store.revoke(&consent.id, &Actor::default()).await.unwrap();
    assert_eq!(shares(&node, "ann"), None);
    database
        .run("ALTER TABLE hidden RENAME TO followers; DELETE FROM followers; DELETE FROM changes")
        .await;
    eventually("the node recovers", async || {
        shares(&node, "ann")
            .inspect(|shares| assert!(!shares))
            .is_some()
    })
    .await;
    grant(&store, terms("ann")).await;
    assert_eq!(shares(&node, "ann"), Some(true));
}

async fn a_dead_node_is_waited_out_once(database: Database) {
    let store = open(&database).await;
    drop(Node::start(open(&database).await).await.unwrap());
    Node::start(open(&database).await)
        .await
        .unwrap()
        .stop()
        .await;
    assert_eq!(database.number("SELECT count(*) FROM followers").await, 1);
    grant(&store, terms("ann")).await;
    assert_eq!(database.number("SELECT count(*) FROM followers").await, 0);
}

async fn of_racing_calls_exactly_one_wins(database: Database) {
    let stores = join_all([(); 3].map(|()| open(&database))).await;
    let (actor, accept) = (
        Actor::default(),
        Resolution::Accept {
            access: None,
            expires_at: None,
            may_replace: true,
        },
    );
    for round in 0..10 {
        let owner = format!("owner-{round}");
        let asked = join_all(
            stores
                .iter()
                .map(|store| store.ask(terms(&owner), Actor::default(), true)),
        )
        .await;
        let [request] = &asked.into_iter().flatten().collect::<Vec<_>>()[..] else {
            panic!("not one request")
        };
        let decisions = [accept.clone(), Resolution::Decline, accept.clone()]
            .into_iter()
            .cycle()
            .skip(round);
        let outcomes = join_all(
            stores
                .iter()
                .zip(decisions)
                .map(|(store, decision)| store.decide(&request.id, decision, &actor)),
        )
        .await;
        let (won, lost): (Vec<_>, Vec<_>) = outcomes
            .into_iter()
            .map(|outcome| outcome.map_err(Denial::from))
            .partition(Result::is_ok);
        assert_eq!(
            lost.into_iter()
                .map(|outcome| outcome.unwrap_err().code)
                .collect::<Vec<_>>(),
            [Code::Conflict; 2]
        );
        let filter = Filter {
            owner: Some(owner),
            grantee: Some(Grantee::Client("app".into())),
            ..Filter::default()
        };
        let consents = stores[0]
            .consents(&filter, None, 10)
            .await
            .unwrap()
            .map(|consent| consent.id)
            .items;
        assert_eq!(consents, Vec::from_iter(won[0].clone().unwrap().consent));
    }
}

on_both_databases!(
    every_node_obeys_a_change_once_it_has_returned,
    a_node_that_cannot_follow_stops_deciding_before_a_change_returns,
    a_dead_node_is_waited_out_once,
    of_racing_calls_exactly_one_wins,
);

#[tokio::test]
#[ignore = "needs a PostgreSQL at GRANTWAY_TEST_POSTGRES; scripts/test starts one"]
async fn a_node_does_not_follow_a_standby() {
    let database = Database::postgres().await;
    let node = Node::start(open(&database).await).await.unwrap();
    grant(node.store(), terms("ann")).await;
    let name = database.url.rsplit('/').next().unwrap();
    let fail_over = async |read_only: &str| {
        database.run(&format!("BEGIN READ WRITE; ALTER DATABASE {name} SET default_transaction_read_only = {read_only}; COMMIT")).await;
        let others =
            "pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()";
        database
            .run(&format!("SELECT pg_terminate_backend(pid) FROM {others}"))
            .await;
    };
    fail_over("on").await;
    eventually("the node stops deciding", async || {
        shares(&node, "ann").is_none()
    })
    .await;
    fail_over("off").await;
    eventually("the node recovers", async || {
        shares(&node, "ann") == Some(true)
    })
    .await;
}
