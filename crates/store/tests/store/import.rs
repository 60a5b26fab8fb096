//! Import and export.

use grantway_policy::{Action, Grantee, PolicyData};
use grantway_store::{Actor, Consent, ImportLine, Node, Store, Terms, View};
use grantway_testkit::{Database, merge, on_both_databases};
use jiff::Timestamp;
use serde_json::{Value, json};

use crate::{Clock, grant, open, shares, terms};

fn line(owner: &str, more: Value) -> Consent {
    let line = merge(
        json!({ "owner": owner, "grantee": { "client": "app" }, "access": { "A": ["read"] } }),
        more,
    );
    serde_json::from_value::<ImportLine>(line)
        .unwrap()
        .into_consent()
        .unwrap()
}

/// Added, revoked, known, outdated.
async fn import(store: &Store, consents: &[Consent]) -> [usize; 4] {
    let imported = store.import(consents.to_vec(), |_| ()).await.unwrap();
    [
        imported.added,
        imported.revoked,
        imported.known,
        imported.outdated,
    ]
}

async fn export(store: &Store) -> Vec<Consent> {
    let mut lines = Vec::new();
    let as_text = |consent| {
        lines.push(serde_json::to_string(&ImportLine::from(consent))?);
        Ok(())
    };
    store.export(as_text).await.unwrap();
    lines
        .iter()
        .map(|line| {
            serde_json::from_str::<ImportLine>(line)
                .unwrap()
                .into_consent()
                .unwrap()
        })
        .collect()
}

async fn an_export_imports_whole_and_carries_later_changes(database: Database) {
    let ((clock, store), other) = (Clock::with_store(&database).await, database.another().await);
    let texts = Terms {
        purpose: Some("é\n\"".into()),
        statement: Some("s".into()),
        expires_at: Some(clock.after(900)),
        ..terms("ann")
    };
    for terms in [terms("ann"), texts, terms("bob")] {
        grant(&store, terms).await;
    }
    let (_, copy) = Clock::with_store(&other).await;
    assert_eq!(import(&copy, &export(&store).await).await, [3, 0, 0, 0]);
    assert_eq!(export(&copy).await, export(&store).await);

    clock.advance(1);
    grant(&store, terms("bob")).await;
    assert_eq!(import(&copy, &export(&store).await).await, [1, 1, 2, 0]);
    assert_eq!(shares(&Node::start(copy).await.unwrap(), "bob"), Some(true));
}

async fn an_import_never_brings_back_what_has_ended(database: Database) {
    let (clock, store) = Clock::with_store(&database).await;
    let node = Node::start(store.clone()).await.unwrap();
    let file = [
        line("revoked", json!({ "id": "c1" })),
        line("no-id", json!({})),
        line("erased", json!({})),
        line("stays", json!({})),
    ];
    assert_eq!(import(&store, &file).await, [4, 0, 0, 0]);
    assert_eq!(shares(&node, "no-id"), Some(true));
    let exported = export(&store).await;
    clock.advance(1);
    for consent in &file[..2] {
        store.revoke(&consent.id, &Actor::default()).await.unwrap();
    }
    store.erase("erased").await.unwrap();

    assert_eq!(
        [import(&store, &file).await, import(&store, &exported).await],
        [[0, 0, 1, 3]; 2]
    );
    let disguised = [
        line("revoked", json!({ "id": "c2" })),
        line("no-id", json!({ "purpose": "another" })),
    ];
    assert_eq!(import(&store, &disguised).await, [0, 0, 0, 2]);
    assert_eq!(
        import(&store, &[line("erased", json!({ "purpose": "another" }))]).await,
        [0, 0, 0, 1]
    );
    assert!(
        store
            .import(
                vec![line(
                    "other",
                    json!({ "id": file[3].id, "status": "revoked" })
                )],
                |_| ()
            )
            .await
            .is_err()
    );
    assert_eq!(
        import(&store, &[line("ends", json!({}))]).await,
        [1, 0, 0, 0]
    );
    assert_eq!(
        import(
            &store,
            &[line("ends", json!({ "ended_at": clock.after(0) }))]
        )
        .await,
        [0, 1, 0, 0]
    );
    assert_eq!(
        import(
            &store,
            &[line("late", json!({ "expires_at": clock.after(0) }))]
        )
        .await,
        [1, 0, 0, 0]
    );
    assert_eq!(
        ["revoked", "no-id", "erased", "late", "stays"].map(|owner| shares(&node, owner).unwrap()),
        [false, false, false, false, true]
    );
    assert_eq!(
        import(
            &store,
            &[line("revoked", json!({ "created_at": clock.after(1) }))]
        )
        .await,
        [1, 0, 0, 0]
    );
}

async fn a_large_import_is_all_or_nothing_and_reaches_a_running_node(database: Database) {
    let (store, node) = (
        open(&database).await,
        Node::start(open(&database).await).await.unwrap(),
    );
    let mut file: Vec<_> = (0..21_000)
        .map(|number| line(&format!("owner-{number}"), json!({})))
        .collect();
    let twice = [&file[..600], &file[..1]].concat();
    assert!(store.import(twice, |_| ()).await.is_err());
    assert_eq!(database.number("SELECT count(*) FROM consents").await, 0);
    file.reverse();
    assert_eq!(import(&store, &file).await, [21_000, 0, 0, 0]);
    grantway_testkit::eventually("the view is loaded", async || {
        shares(&node, "owner-0").is_some()
    })
    .await;
    assert!((0..21_000).all(|number| shares(&node, &format!("owner-{number}")) == Some(true)));
}

on_both_databases!(
    an_export_imports_whole_and_carries_later_changes,
    an_import_never_brings_back_what_has_ended,
    a_large_import_is_all_or_nothing_and_reaches_a_running_node,
);

#[test]
fn an_id_keeps_its_spelling_in_the_view() {
    let usual = "0193e5a1-7c2b-7def-8abc-0123456789ab";
    for id in [
        usual,
        &usual.to_uppercase(),
        &usual.replace('-', ""),
        "legacy-7",
    ] {
        let mut view = View::default();
        view.simulate(&line("ann", json!({ "id": id })));
        let found =
            view.at(Timestamp::now())
                .consent("ann", Grantee::Client("app"), "A", Action::Read);
        assert_eq!(found, Ok(Some(id.into())));
    }
}
