//! The PostgreSQL view `grantway_active_consents`, as a backend on the same database uses it.

use grantway_testkit::{Database, ok_response, serve};
use serde_json::json;

use crate::consent::service;
use crate::harness::{Folder, Gateway, assert_contains, assert_lacks, each, repository};
use crate::oauth::Caller;

/// A client's id may hold colons, as the stored grantee does after its kind.
const CLIENT: &str = "urn:example:app";
const CONSENTING_OWNERS: usize = 100_000;
const PAGE_SIZE: usize = 2_000;

/// For each way of not sharing readings with [`CLIENT`]: a name, and the consent's grantee, access,
/// status and expiry.
const NEAR_MISSES: &str = r#"
    ('revoked', 'client:urn:example:app', '{"Reading":["read"]}', 'revoked', NULL),
    ('expired', 'client:urn:example:app', '{"Reading":["read"]}', 'active', 1000),
    ('write-only', 'client:urn:example:app', '{"Reading":["write"]}', 'active', NULL),
    ('other-data', 'client:urn:example:app', '{"Note":["read"]}', 'active', NULL),
    ('other-client', 'client:urn:example', '{"Reading":["read"]}', 'active', NULL),
    ('other-kind', 'user:urn:example:app', '{"Reading":["read"]}', 'active', NULL)"#;

fn rules(database: &Database) -> String {
    format!(
        "database: {}
data_types: {{ Reading: {{}}, Note: {{}} }}
routes:
  /readings:
    data: Reading
    GET:
      consent: {{ item: /owner }}
      allow_in_query: [after]
      items: {{ response: /results, keep: [/next] }}",
        database.url
    )
}

/// A database that no server runs on, so nothing in it is marked as expired.
async fn migrated_database() -> Database {
    let database = Database::postgres().await;
    let folder = Folder::with_rules(&rules(&database));
    folder.run(&["consent", "list"]).expect(0, &[]);
    database
}

fn consenting_owner(number: usize) -> String {
    format!("owner{number:06}")
}

/// Adds this many owners who share with [`CLIENT`]. Every hundredth is followed by owners who do
/// not: one for each near miss, and one with no consent. Each owner has one reading.
async fn database_with_owners(count: usize) -> Database {
    let database = migrated_database().await;

    let insert = format!(
        r#"
        CREATE TEMPORARY VIEW numbered AS
            SELECT n, 'owner' || lpad(CAST(n AS text), 6, '0') AS owner
            FROM generate_series(1, {count}) AS n;

        INSERT INTO consents (id, owner, grantee, access, status, created_at)
            SELECT gen_random_uuid(), owner, 'client:{CLIENT}', '{{"Reading":["read","write"]}}',
                   'active', 0
            FROM numbered;

        INSERT INTO consents (id, owner, grantee, access, status, expires_at, created_at)
            SELECT gen_random_uuid(), owner || name, grantee, access, status, expires_at, 0
            FROM numbered,
                 (VALUES {NEAR_MISSES}) AS miss (name, grantee, access, status, expires_at)
            WHERE n % 100 = 1;

        CREATE TABLE readings (owner TEXT NOT NULL, id BIGINT GENERATED ALWAYS AS IDENTITY);
        INSERT INTO readings (owner) SELECT owner FROM consents;
        INSERT INTO readings (owner) SELECT owner || 'none' FROM numbered WHERE n % 100 = 1;
        CREATE INDEX ON readings (owner, id);
        ANALYZE consents, readings"#
    );
    database.run(&insert).await;
    database
}

/// The test backend's query. The values are the test's own, so they need no quoting.
fn page_query(client: &str, after: &str, limit: usize) -> String {
    format!(
        "SELECT readings.owner
         FROM readings
         JOIN grantway_active_consents AS shared ON shared.owner = readings.owner
         WHERE shared.grantee_kind = 'client' AND shared.grantee = '{client}'
           AND shared.data = 'Reading' AND shared.action = 'read'
           AND shared.owner > '{after}' AND readings.owner > '{after}'
         ORDER BY readings.owner
         LIMIT {limit}"
    )
}

/// Starts a backend that pages through the readings that are shared with the calling client.
async fn start_backend_and_gateway(database: &Database) -> Gateway {
    let url = database.url.clone();

    let backend = serve(move |request| {
        let database = Database::at(url.clone());
        let client = request.headers()["x-grantway-client"].to_str().unwrap();
        let query = request.uri().query().unwrap_or_default();
        let select = page_query(client, query.trim_start_matches("after="), PAGE_SIZE);

        async move {
            let owners = database.query_strings(&select).await;

            let next = owners.last().map(|last| format!("/readings?after={last}"));
            let rows: Vec<_> = owners.iter().map(|name| json!({ "owner": name })).collect();
            let page = json!({ "results": rows, "next": next });

            let mut response = ok_response(page.to_string());
            let json = "application/json".parse().unwrap();
            response.headers_mut().insert("content-type", json);
            response
        }
    })
    .await;

    Gateway::in_front_of(backend, &rules(database)).await
}

#[tokio::test]
#[ignore = "needs a PostgreSQL at GRANTWAY_TEST_POSTGRES; scripts/test starts one"]
async fn a_client_pages_through_100_000_consenting_owners() {
    let database = database_with_owners(CONSENTING_OWNERS).await;
    let gateway = start_backend_and_gateway(&database).await;
    let app = Caller::new(&gateway, service(CLIENT));

    // A row that the view should have left out would be dropped, and leave its page short.
    let mut page = app.get("/readings").await;
    for first in (1..=CONSENTING_OWNERS).step_by(PAGE_SIZE) {
        let expected: Vec<_> = (first..first + PAGE_SIZE).map(consenting_owner).collect();
        assert_eq!(each(&page["results"], "owner"), expected);

        page = app.get(page["next"].as_str().unwrap()).await;
    }
    assert_eq!(page, json!({ "results": [], "next": null }));

    let logged = "SELECT count(DISTINCT owner) FROM access_log WHERE event = 'read'";
    let logged = database.query_i64(logged).await;
    assert_eq!(logged, CONSENTING_OWNERS as i64, "owners with a read");
}

#[tokio::test]
#[ignore = "needs a PostgreSQL at GRANTWAY_TEST_POSTGRES; scripts/test starts one"]
async fn a_page_is_read_from_the_index_in_order() {
    let database = database_with_owners(5_000).await;
    // For a client that has nearly all consents, the index by owner would do as well.
    let add_other_clients = "
        INSERT INTO consents (id, owner, grantee, access, status, created_at)
            SELECT gen_random_uuid(), owner, 'client:other' || other, access, status, 0
            FROM consents, generate_series(1, 5) AS other;
        ANALYZE consents";
    database.run(add_other_clients).await;
    let select = page_query(CLIENT, &consenting_owner(1_000), 100);

    let plan = database.query_strings(&format!("EXPLAIN {select}")).await;

    let plan = plan.join("\n");
    assert_contains(&plan, "Index Scan using consents_by_grantee_id");
    assert_lacks(&plan, "Sort");
}

#[tokio::test]
#[ignore = "needs a PostgreSQL at GRANTWAY_TEST_POSTGRES; scripts/test starts one"]
async fn the_view_has_a_row_for_each_action_of_each_consent_in_force() {
    let database = migrated_database().await;
    let insert = r#"
        INSERT INTO consents (id, owner, grantee, access, status, expires_at, created_at)
        SELECT id, owner, grantee, access, status, (extract(epoch FROM now()) + seconds) * 1000, 0
        FROM (VALUES
            ('c1', 'ann', 'client:a:b', '{"Note":["read"],"Reading":["read","write"]}',
             'active', NULL),
            ('c2', 'bob', 'user:client:x', '{"Note":["delete"]}', 'active', 3600),
            ('c3', 'cy', 'client:a:b', '{"Note":["read"]}', 'active', -1),
            ('c4', 'dee', 'client:a:b', '{"Note":["read"]}', 'revoked', NULL),
            ('c5', 'ann', 'client:a:b', '{"Note":["write"]}', 'replaced', NULL)
        ) AS given (id, owner, grantee, access, status, seconds)"#;
    database.run(insert).await;

    let select = "
        SELECT concat_ws(' ', owner, grantee_kind, grantee, data, action, consent)
        FROM grantway_active_consents
        ORDER BY consent, data, action";
    let rows = database.query_strings(select).await;

    let expected = [
        "ann client a:b Note read c1",
        "ann client a:b Reading read c1",
        "ann client a:b Reading write c1",
        "bob user client:x Note delete c2",
    ];
    assert_eq!(rows, expected);
}

/// The manual's GRANT, join and row-level security policy.
fn examples_in_the_manual() -> [String; 3] {
    let page = std::fs::read_to_string(repository().join("docs/store.md")).unwrap();

    let mut examples = Vec::new();
    for rest in page.split("```sql\n").skip(1) {
        let (sql, _) = rest.split_once("```").unwrap();
        examples.push(sql.replace("vet-app", CLIENT));
    }
    examples.try_into().expect("three SQL examples")
}

#[tokio::test]
#[ignore = "needs a PostgreSQL at GRANTWAY_TEST_POSTGRES; scripts/test starts one"]
async fn the_examples_in_the_manual_give_only_shared_rows() {
    let database = database_with_owners(2).await;
    let [grant, join, policy] = examples_in_the_manual();
    let shared = [consenting_owner(1), consenting_owner(2)];

    // A role belongs to the server, so an earlier run may have left it.
    let create_role = "
        DO 'BEGIN CREATE ROLE backend; EXCEPTION WHEN duplicate_object THEN NULL; END';
        GRANT SELECT ON readings TO backend";
    database.run(create_role).await;
    database.run(&grant).await;
    let backend = Database::at(format!("{}?options=-crole%3Dbackend", database.url));

    let join = join.replace("$1", "''").replace("$2", "0");
    assert_eq!(backend.query_strings(&join).await, shared, "the join");

    database.run(&policy).await;
    let select = "SELECT owner FROM readings ORDER BY owner";
    let for_client = Database::at(format!("{}%20-capp.client%3D{CLIENT}", backend.url));
    assert_eq!(for_client.query_strings(select).await, shared, "the policy");

    let rows = backend.query_strings(select).await;
    assert!(rows.is_empty(), "with no client set, it gave {rows:?}");
}
