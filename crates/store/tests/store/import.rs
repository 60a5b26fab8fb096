//! Import and export.

use grantway_policy::{Action, FoundConsent, PolicyData};
use grantway_store::{
    Actor, ConflictReason, Error, Import, ImportCounts, ImportLine, ImportProgress,
    ImportedConsent, Node, Store, Terms, View,
};
use grantway_testkit::{Database, eventually, merge, on_both_databases};
use jiff::Timestamp;
use serde_json::{Value, json};
use tokio::sync::Notify;

use crate::support::{
    Clock, allows, app, count_rows, export_text, grant, open, parse_export, start_node, terms,
};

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
    consents_that_were_dated_before_their_import_can_be_exported_and_imported,
    a_line_that_says_sharing_has_ended_ends_it,
    a_line_about_an_earlier_consent_ends_nothing,
    a_line_that_takes_access_away_is_applied_or_refused,
    the_order_of_an_active_and_an_ended_line_does_not_matter,
    what_an_owner_does_during_an_import_has_the_last_word,
    an_import_that_is_stopped_has_done_nothing_or_is_finished_by_a_node,
);

/// A line in which the owner lets `app` read `A`, with more members.
fn line(owner: &str, more: Value) -> ImportedConsent {
    let base = json!({
        "owner": owner,
        "grantee": { "client": "app" },
        "access": { "A": ["read"] },
    });
    let line: ImportLine = serde_json::from_value(merge(base, more)).unwrap();
    line.into_imported().unwrap()
}

fn plain_line(owner: &str) -> ImportedConsent {
    line(owner, json!({}))
}

fn numbered_lines(count: usize) -> Vec<ImportedConsent> {
    (0..count)
        .map(|number| plain_line(&format!("owner-{number}")))
        .collect()
}

fn file_of(consents: &[ImportedConsent]) -> Import {
    Import {
        notifies: false,
        consents: consents.to_vec(),
        erasures: Vec::new(),
    }
}

async fn try_import(store: &Store, consents: &[ImportedConsent]) -> Result<ImportCounts, Error> {
    store.import(file_of(consents), |_| ()).await
}

/// Imports the consents, and describes the counts that are not zero, as in `1 added, 2 known`.
async fn import(store: &Store, consents: &[ImportedConsent]) -> String {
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

async fn export(store: &Store) -> Vec<ImportedConsent> {
    parse_export(&export_text(store).await).consents
}

#[track_caller]
fn conflict_reason(result: Result<ImportCounts, Error>) -> ConflictReason {
    match result {
        Err(Error::Import(conflict)) => conflict.reason,
        other => panic!("expected a conflict, and got {other:?}"),
    }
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
    assert_eq!(export_text(&copy).await, export_text(&original).await);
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
    imported_file: Vec<ImportedConsent>,
    /// An export from when all four were active. Unlike the imported file, it has dates.
    exported_file: Vec<ImportedConsent>,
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
        for line in &imported_file[..2] {
            store
                .revoke(&line.consent.id, &Actor::default())
                .await
                .unwrap();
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

    state.clock.advance(1);
    let newer = line("revoked", json!({ "created_at": state.clock.now() }));

    assert_eq!(import(state.node.store(), &[newer]).await, "1 added");
    assert_eq!(allows(&state.node, "revoked"), Ok(true));
}

async fn an_id_cannot_move_to_another_owner(database: Database) {
    let node = start_node(&database).await;
    let consent = grant(node.store(), terms("ann")).await;

    let same_id = line("bob", json!({ "id": consent.id, "status": "revoked" }));
    let result = try_import(node.store(), &[same_id]).await;

    assert_eq!(conflict_reason(result), ConflictReason::IdOfOtherPair);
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

    let file = numbered_lines(5000);
    assert_eq!(import(&store, &file).await, "5000 added");

    eventually("the view is loaded", async || node.has_lease()).await;
    for line in &file {
        let owner = &line.consent.terms.owner;
        assert_eq!(allows(&node, owner), Ok(true), "owner `{owner}`");
    }
}

async fn consents_that_were_dated_before_their_import_can_be_exported_and_imported(
    database: Database,
) {
    let store = open(&database).await;
    for created_at in ["2024-01-01T00:00:00Z", "2025-01-01T00:00:00Z"] {
        import(&store, &[line("ann", json!({ "created_at": created_at }))]).await;
    }
    let file = export(&store).await;

    let other_database = database.another().await;
    let copy = start_node(&other_database).await;

    assert_eq!(import(&store, &file).await, "2 known");
    assert_eq!(import(copy.store(), &file).await, "2 added");
    assert_eq!(allows(&copy, "ann"), Ok(true));
}

async fn a_line_that_says_sharing_has_ended_ends_it(database: Database) {
    let clock = Clock::new();
    let node = clock.start_node(&database).await;
    let endings = [
        ("without-id", json!({ "status": "revoked" })),
        ("other-id", json!({ "id": "theirs", "status": "revoked" })),
        (
            "past-its-end",
            json!({ "expires_at": clock.after(-86_400) }),
        ),
        (
            "dated",
            json!({ "created_at": clock.after(-9), "ended_at": clock.after(9) }),
        ),
    ];
    for (owner, _) in &endings {
        grant(node.store(), terms(owner)).await;
    }
    clock.advance(10);

    for (owner, ending) in endings {
        let counts = import(node.store(), &[line(owner, ending)]).await;

        assert_eq!(counts, "1 added, 1 revoked", "{owner}");
        assert_eq!(allows(&node, owner), Ok(false), "{owner}");
    }
}

async fn a_line_about_an_earlier_consent_ends_nothing(database: Database) {
    let clock = Clock::new();
    let node = clock.start_node(&database).await;
    let known = line("ann", json!({ "id": "known", "status": "revoked" }));
    import(node.store(), std::slice::from_ref(&known)).await;
    clock.advance(10);
    grant(node.store(), terms("ann")).await;

    let history = [
        known,
        line("ann", json!({ "id": "old", "ended_at": clock.after(-1) })),
        line(
            "ann",
            json!({ "created_at": clock.after(-9), "expires_at": clock.after(-1) }),
        ),
    ];

    assert_eq!(import(node.store(), &history).await, "2 added, 1 known");
    assert_eq!(allows(&node, "ann"), Ok(true));
}

async fn a_line_that_takes_access_away_is_applied_or_refused(database: Database) {
    let clock = Clock::new();
    let node = clock.start_node(&database).await;
    let store = node.store();
    let wide = json!({ "A": ["read", "write"] });
    grant(store, terms("ann")).await;
    clock.advance(1);
    let later = json!({ "id": "c1", "access": wide, "created_at": clock.after(0) });
    import(store, &[line("ann", later)]).await;

    for less in [
        json!({ "id": "c1" }),
        json!({ "id": "c1", "access": wide, "expires_at": clock.after(9) }),
    ] {
        let result = try_import(store, &[line("ann", less)]).await;
        assert_eq!(conflict_reason(result), ConflictReason::LessThanStored);
    }

    // An earlier consent of the two has ended, after which an undated line may narrow but not widen.
    assert_eq!(import(store, &[plain_line("ann")]).await, "1 added");
    assert_eq!(
        node.consent("ann", app().to(), "A", Action::Write),
        Ok(None)
    );
    assert_eq!(
        import(store, &[line("ann", json!({ "access": wide }))]).await,
        "1 outdated"
    );
}

async fn the_order_of_an_active_and_an_ended_line_does_not_matter(database: Database) {
    let clock = Clock::new();
    let node = clock.start_node(&database).await;

    for (owner, is_new_first) in [("ann", true), ("bob", false)] {
        let old = grant(node.store(), terms(owner)).await;
        clock.advance(10);

        // The two lines are batches apart.
        let mut file = vec![line(owner, json!({ "created_at": clock.after(-1) }))];
        file.extend(numbered_lines(200));
        file.push(line(
            owner,
            json!({ "id": old.id, "ended_at": clock.after(-1) }),
        ));
        if !is_new_first {
            file.reverse();
        }
        import(node.store(), &file).await;

        assert_eq!(allows(&node, owner), Ok(true), "{owner}");
    }
}

/// Stops an import at the moment at which it has been accepted, as if its process had died.
async fn abandon_import(store: &Store, consents: &[ImportedConsent]) {
    let accepted = Notify::new();
    let on_progress = |progress| {
        if progress == ImportProgress::Applied(0) {
            accepted.notify_one();
        }
    };

    tokio::select! {
        biased;
        () = accepted.notified() => {}
        result = store.import(file_of(consents), on_progress) => panic!("it has finished: {result:?}"),
    }
}

async fn what_an_owner_does_during_an_import_has_the_last_word(database: Database) {
    let clock = Clock::new();
    let store = clock.open(&database).await;
    let revoked = grant(&store, terms("revokes")).await;
    abandon_import(
        &store,
        &["revokes", "is-erased", "grants", "idle"].map(plain_line),
    )
    .await;

    clock.advance(1);
    store.revoke(&revoked.id, &Actor::default()).await.unwrap();
    store.erase("is-erased").await.unwrap();
    let own_terms = Terms {
        access: [("B", Action::Read)].into_iter().collect(),
        ..terms("grants")
    };
    grant(&store, own_terms).await;
    store.finish_jobs().await.unwrap();

    let node = Node::start(store).await.unwrap();
    for owner in ["revokes", "is-erased", "grants"] {
        assert_eq!(allows(&node, owner), Ok(false), "{owner}");
    }
    assert_eq!(allows(&node, "idle"), Ok(true));
}

async fn an_import_that_is_stopped_has_done_nothing_or_is_finished_by_a_node(database: Database) {
    let clock = Clock::new();
    let importer = clock.open(&database).await;
    abandon_import(&importer, &[plain_line("not-accepted")]).await;
    database.run("UPDATE imports SET is_accepted = 0").await;

    abandon_import(&importer, &numbered_lines(300)).await;
    clock.advance(61);
    let node = clock.start_node(&database).await;

    eventually("no batch is left", async || {
        count_rows(&database, "import_batches").await == 0 && allows(&node, "owner-299") == Ok(true)
    })
    .await;
    assert_eq!(count_rows(&database, "consents").await, 300);
    assert_eq!(allows(&node, "not-accepted"), Ok(false));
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
        view.simulate(&line("ann", json!({ "id": id })).consent);

        let data = view.at(Timestamp::now());
        let id_in_view = data.consent("ann", app().to(), "A", Action::Read);
        assert_eq!(id_in_view, Ok(Some(FoundConsent::whole(id))));
    }
}
