//! Import and export.

use grantway_policy::{Action, PolicyData};
use grantway_store::{Actor, Consent, Error, ImportCounts, ImportLine, Node, Store, Terms, View};
use grantway_testkit::{Database, eventually, merge, on_both_databases};
use jiff::Timestamp;
use serde_json::{Value, json};

use crate::support::{Clock, allows, app, count_rows, grant, open, start_node, terms};

on_both_databases!(
    an_export_imports_unchanged,
    a_later_export_carries_later_changes,
    importing_a_file_again_adds_nothing,
    an_import_does_not_restore_what_was_revoked_or_erased,
    another_id_does_not_restore_what_was_revoked_or_erased,
    a_consent_created_after_a_revocation_is_imported,
    an_id_cannot_move_to_another_owner,
    an_import_can_end_a_stored_consent,
    an_expired_consent_is_imported_but_allows_nothing,
    an_import_that_fails_in_a_later_batch_stores_nothing,
    a_large_import_reaches_a_running_node,
);

/// A line in which the owner lets `app` read `A`, with more members.
fn line(owner: &str, more: Value) -> Consent {
    let base = json!({
        "owner": owner,
        "grantee": { "client": "app" },
        "access": { "A": ["read"] },
    });
    let line: ImportLine = serde_json::from_value(merge(base, more)).unwrap();
    line.into_consent().unwrap()
}

fn plain_line(owner: &str) -> Consent {
    line(owner, json!({}))
}

fn numbered_lines(count: usize) -> Vec<Consent> {
    (0..count)
        .map(|number| plain_line(&format!("owner-{number}")))
        .collect()
}

async fn try_import(store: &Store, consents: &[Consent]) -> Result<ImportCounts, Error> {
    store.import(consents.to_vec(), |_| ()).await
}

/// Imports the consents, and describes the counts that are not zero, as in `1 added, 2 known`.
async fn import(store: &Store, consents: &[Consent]) -> String {
    let imported = try_import(store, consents).await.unwrap();
    let counts = [
        (imported.added, "added"),
        (imported.revoked, "revoked"),
        (imported.known, "known"),
        (imported.outdated, "outdated"),
    ];

    let descriptions: Vec<_> = counts
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, name)| format!("{count} {name}"))
        .collect();
    descriptions.join(", ")
}

/// Exports every consent as JSON, and reads it back.
async fn export(store: &Store) -> Vec<Consent> {
    let mut consents = Vec::new();
    let round_trip = |consent| {
        let text = serde_json::to_string(&ImportLine::from(consent))?;
        let line: ImportLine = serde_json::from_str(&text)?;
        consents.push(line.into_consent().unwrap());
        Ok(())
    };

    store.export(round_trip).await.unwrap();
    consents
}

async fn an_export_imports_unchanged(database: Database) {
    let clock = Clock::new();
    let original = clock.open(&database).await;
    let with_every_field = Terms {
        purpose: Some("é\n\"".into()),
        statement: Some("s".into()),
        expires_at: Some(clock.after(900)),
        ..terms("ann")
    };
    for terms in [terms("ann"), with_every_field, terms("bob")] {
        grant(&original, terms).await;
    }
    let file = export(&original).await;

    let other_database = database.another().await;
    let copy = clock.open(&other_database).await;

    assert_eq!(import(&copy, &file).await, "3 added");
    assert_eq!(export(&copy).await, file);
}

async fn a_later_export_carries_later_changes(database: Database) {
    let clock = Clock::new();
    let original = clock.open(&database).await;
    grant(&original, terms("ann")).await;
    grant(&original, terms("bob")).await;

    let other_database = database.another().await;
    let copy = clock.open(&other_database).await;
    import(&copy, &export(&original).await).await;

    clock.advance(1);
    grant(&original, terms("bob")).await;
    let file = export(&original).await;

    assert_eq!(import(&copy, &file).await, "1 added, 1 revoked, 1 known");
    let node = Node::start(copy).await.unwrap();
    assert_eq!(
        allows(&node, "bob"),
        Ok(true),
        "bob's new consent must count"
    );
}

async fn importing_a_file_again_adds_nothing(database: Database) {
    let node = start_node(&database).await;
    let file = [line("ann", json!({ "id": "c1" })), plain_line("bob")];

    assert_eq!(import(node.store(), &file).await, "2 added");
    assert_eq!(import(node.store(), &file).await, "2 known");
    assert_eq!(allows(&node, "bob"), Ok(true));
}

/// A database into which four consents were imported, of which three have since ended.
struct AfterEnding {
    clock: Clock,
    node: Node,
    imported_file: Vec<Consent>,
    /// An export from when all four were active. Unlike the imported file, it has dates.
    exported_file: Vec<Consent>,
}

impl AfterEnding {
    async fn new(database: &Database) -> Self {
        let clock = Clock::new();
        let node = clock.start_node(database).await;
        let store = node.store();

        let imported_file = vec![
            line("revoked", json!({ "id": "c1" })),
            plain_line("revoked-without-id"),
            plain_line("erased"),
            plain_line("untouched"),
        ];
        assert_eq!(import(store, &imported_file).await, "4 added");
        let exported_file = export(store).await;

        clock.advance(1);
        for consent in &imported_file[..2] {
            store.revoke(&consent.id, &Actor::default()).await.unwrap();
        }
        store.erase("erased").await.unwrap();

        Self {
            clock,
            node,
            imported_file,
            exported_file,
        }
    }

    fn assert_nothing_was_restored(&self) {
        for owner in ["revoked", "revoked-without-id", "erased"] {
            assert_eq!(allows(&self.node, owner), Ok(false), "owner `{owner}`");
        }
        assert_eq!(allows(&self.node, "untouched"), Ok(true));
    }
}

async fn an_import_does_not_restore_what_was_revoked_or_erased(database: Database) {
    let state = AfterEnding::new(&database).await;

    for file in [&state.imported_file, &state.exported_file] {
        let counts = import(state.node.store(), file).await;

        assert_eq!(counts, "1 known, 3 outdated", "{file:#?}");
        state.assert_nothing_was_restored();
    }
}

async fn another_id_does_not_restore_what_was_revoked_or_erased(database: Database) {
    let state = AfterEnding::new(&database).await;

    // A line without an id gets another one when its purpose changes.
    let file = [
        line("revoked", json!({ "id": "c2" })),
        line("revoked-without-id", json!({ "purpose": "another" })),
        line("erased", json!({ "purpose": "another" })),
    ];

    assert_eq!(import(state.node.store(), &file).await, "3 outdated");
    state.assert_nothing_was_restored();
}

async fn a_consent_created_after_a_revocation_is_imported(database: Database) {
    let state = AfterEnding::new(&database).await;

    let newer = line("revoked", json!({ "created_at": state.clock.after(1) }));

    assert_eq!(import(state.node.store(), &[newer]).await, "1 added");
    assert_eq!(allows(&state.node, "revoked"), Ok(true));
}

async fn an_id_cannot_move_to_another_owner(database: Database) {
    let node = start_node(&database).await;
    let consent = grant(node.store(), terms("ann")).await;

    let same_id = line("bob", json!({ "id": consent.id, "status": "revoked" }));
    let result = try_import(node.store(), &[same_id]).await;

    assert!(matches!(result, Err(Error::Refused(_))), "{result:?}");
    assert_eq!(allows(&node, "ann"), Ok(true), "ann's consent must stay");
}

async fn an_import_can_end_a_stored_consent(database: Database) {
    let clock = Clock::new();
    let node = clock.start_node(&database).await;
    assert_eq!(import(node.store(), &[plain_line("ann")]).await, "1 added");

    let ended = line("ann", json!({ "ended_at": clock.now() }));

    assert_eq!(import(node.store(), &[ended]).await, "1 revoked");
    assert_eq!(allows(&node, "ann"), Ok(false));
}

async fn an_expired_consent_is_imported_but_allows_nothing(database: Database) {
    let clock = Clock::new();
    let node = clock.start_node(&database).await;

    let expired = line("ann", json!({ "expires_at": clock.now() }));

    assert_eq!(import(node.store(), &[expired]).await, "1 added");
    assert_eq!(allows(&node, "ann"), Ok(false));
}

async fn an_import_that_fails_in_a_later_batch_stores_nothing(database: Database) {
    let store = open(&database).await;
    let mut file = numbered_lines(600);
    file.push(file[0].clone());

    let result = try_import(&store, &file).await;

    assert!(result.is_err(), "the duplicate was accepted: {result:?}");
    assert_eq!(count_rows(&database, "consents").await, 0);
}

async fn a_large_import_reaches_a_running_node(database: Database) {
    let store = open(&database).await;
    let node = start_node(&database).await;

    // That is too many to list as edits, so the node must reload its view.
    let file = numbered_lines(21_000);
    assert_eq!(import(&store, &file).await, "21000 added");

    eventually("the view is loaded", async || node.has_lease()).await;
    for consent in &file {
        let owner = &consent.terms.owner;
        assert_eq!(allows(&node, owner), Ok(true), "owner `{owner}`");
    }
}

#[test]
fn an_id_keeps_its_spelling_in_the_view() {
    let uuid = "0193e5a1-7c2b-7def-8abc-0123456789ab";

    for id in [
        uuid,
        &uuid.to_uppercase(),
        &uuid.replace('-', ""),
        "legacy-7",
    ] {
        let mut view = View::default();
        view.simulate(&line("ann", json!({ "id": id })));

        let data = view.at(Timestamp::now());
        let id_in_view = data.consent("ann", app().to(), "A", Action::Read);
        assert_eq!(id_in_view, Ok(Some(id.into())));
    }
}
