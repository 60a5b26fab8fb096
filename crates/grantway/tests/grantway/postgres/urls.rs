//! The forms of a URL, and databases that Grantway cannot use.

use grantway_testkit::{Database, free_port};

use super::{assert_like_psql, write_rules, write_to};
use crate::consent::{ConsentFixture, rules, service, share};
use crate::harness::{Folder, Gateway, Postgres, assert_lacks};

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Debian's PostgreSQL; scripts/test runs it"]
async fn sockets_and_several_hosts_work_and_the_primary_is_found() {
    let folder = Folder::new();
    let mut postgres = Postgres::start();
    let standby = free_port();
    postgres.start_standby(standby);

    let port = postgres.port;
    let sockets = postgres
        .database()
        .query_strings("SHOW unix_socket_directories")
        .await
        .remove(0);
    let escaped_sockets = sockets.replace('/', "%2F");

    for url in [
        format!("postgres://grantway:pw@/postgres?host={sockets}&port={port}"),
        format!("postgresql://grantway@{escaped_sockets}:{port}/postgres?sslmode=require"),
        format!("postgres:///postgres?user=grantway&hostaddr=127.0.0.1&port={port}"),
        format!("postgres://grantway@127.0.0.1:1,127.0.0.1:{standby},127.0.0.1:{port}/postgres"),
        format!("postgres://grantway@/postgres?host=127.0.0.1,127.0.0.1&port={standby},{port}"),
    ] {
        assert_like_psql(&folder, &url, None);
    }

    let without_primary = format!("postgres://grantway@127.0.0.1:1,127.0.0.1:{standby}/postgres");
    write_to(&folder, &without_primary).expect(1, &["no host is a primary", "it is read-only"]);

    write_rules(
        &folder,
        &format!("postgres://grantway@127.0.0.1:{standby}/postgres"),
    );
    folder.run(&["serve"]).expect(1, &["must name the primary"]);
}

#[test]
fn a_parameter_that_would_weaken_the_connection_is_refused_without_its_value() {
    let folder = Folder::new();

    for (query, cause) in [
        ("ssl_mode=S3CRET", "did you mean `sslmode`?"),
        ("sslRootCert=S3CRET", "did you mean `sslrootcert`?"),
        ("channel_binding=S3CRET", "`channel_binding` must be"),
        ("ssl=S3CRET", "`ssl` must be `true`"),
        (
            "ssl_min_protocol_version=S3CRET",
            "must be `TLSv1.2` or `TLSv1.3`",
        ),
        ("sslcrl=S3CRET", "`sslcrl` is not supported"),
        (
            "sslrootcert=system&sslmode=require&password=S3CRET",
            "needs `sslmode=verify-full`",
        ),
    ] {
        write_rules(&folder, &format!("postgres://u@127.0.0.1:1/x?{query}"));

        let checked = folder.run(&["check"]).expect(1, &[cause]);

        assert_lacks(&checked.text, "S3CRET");
    }
}

#[tokio::test]
#[ignore = "needs a PostgreSQL at GRANTWAY_TEST_POSTGRES; scripts/test starts one"]
async fn a_parameter_without_effect_is_named_and_its_value_is_not_logged() {
    let url = Database::postgres().await.url + "?sslpassword=S3CRET&statement-cache-capacity=0";

    let gateway = Gateway::start(&rules(&Database::at(url))).await;

    gateway
        .process
        .line_with(r#""parameter":"sslpassword""#)
        .await;
    assert_lacks(&gateway.process.lines().concat(), "S3CRET");
    let checked = gateway.folder.run(&["check", "--strict"]);
    assert_lacks(&checked.expect(0, &["`sslpassword`"]).text, "S3CRET");
}

#[tokio::test]
#[ignore = "needs a PostgreSQL at GRANTWAY_TEST_POSTGRES; scripts/test starts one"]
async fn a_latin1_database_is_refused_with_the_cause() {
    let other = Database::postgres().await;
    let (_, name) = other.url.rsplit_once('/').unwrap();
    let create = format!("CREATE DATABASE {name}_latin1 ENCODING 'LATIN1' TEMPLATE template0");
    other.run(&create).await;

    let written = write_to(&Folder::new(), &format!("{}_latin1", other.url));

    written.expect(1, &["encoding is LATIN1", "UTF8"]);
}

#[tokio::test]
#[ignore = "needs a PostgreSQL at GRANTWAY_TEST_POSTGRES; scripts/test starts one"]
async fn another_applications_migrations_are_named_and_a_schema_of_its_own_works() {
    for version in [1, 20240131120000_i64] {
        let database = Database::postgres().await;
        let foreign = format!(
            "CREATE TABLE _sqlx_migrations (version BIGINT, checksum BYTEA);
             INSERT INTO _sqlx_migrations VALUES ({version}, 'theirs');
             CREATE SCHEMA own"
        );
        database.run(&foreign).await;
        let folder = Folder::new();

        write_to(&folder, &database.url).expect(1, &["another application's migrations"]);

        let own_schema = format!("{}?options=-csearch_path%3Down", database.url);
        write_to(&folder, &own_schema).expect(0, &[]);
    }
}

#[tokio::test]
#[ignore = "needs a PostgreSQL at GRANTWAY_TEST_POSTGRES; scripts/test starts one"]
async fn a_connection_limit_is_named_and_can_be_kept() {
    let database = Database::postgres().await;
    let (_, name) = database.url.rsplit_once('/').unwrap();
    let create_role = format!(
        "CREATE ROLE {name} LOGIN CONNECTION LIMIT 0; GRANT ALL ON SCHEMA public TO {name}"
    );
    database.run(&create_role).await;
    let limited = Database::at(database.url.replace("grantway@", &format!("{name}@")));

    write_to(&Folder::new(), &limited.url)
        .expect(1, &["too many connections", "`database_connections`"]);

    database
        .run(&format!("ALTER ROLE {name} CONNECTION LIMIT 3"))
        .await;
    let gateway = Gateway::start(&(rules(&limited) + "\ndatabase_connections: 3")).await;
    let owners: Vec<_> = (0..30).map(|number| format!("owner-{number}")).collect();
    futures_util::future::join_all(owners.iter().map(|owner| share(&gateway, owner))).await;

    let outcome = gateway
        .outcome_for(&service("app"), "GET /owner-29/notes")
        .await;
    assert_eq!(outcome, "200");
}

#[tokio::test]
#[ignore = "needs a PostgreSQL at GRANTWAY_TEST_POSTGRES; scripts/test starts one"]
async fn a_server_that_does_not_flush_commits_is_made_to() {
    let database = Database::postgres().await;
    let url = format!("{}?options[synchronous_commit]=off", database.url);
    let fixture = ConsentFixture::start(&Database::at(url)).await;
    let require_flush =
        "ALTER TABLE access_log ADD CHECK (current_setting('synchronous_commit') = 'on')";
    database.run(require_flush).await;

    share(&fixture.gateway, "ann").await;

    fixture.app.expect("GET /ann/notes", "200").await;
}
