//! Consents through pgbouncer, with its default settings but for the pooling mode.

use std::fs::{Permissions, set_permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::process::Command;

use futures_util::future::join_all;
use grantway_testkit::{Database, free_port};

use crate::consent::{ConsentFixture, NO_BODY, owner, rules, service, share};
use crate::harness::{Folder, Gateway, Process, each};
use crate::oauth::Caller;

struct Pgbouncer {
    database: Database,
    _process: Process,
    _folder: Folder,
}

impl Pgbouncer {
    async fn in_front_of(database: &Database, mode: &str) -> Self {
        let (server, name) = database.url.rsplit_once('/').unwrap();
        let (_, server_port) = server.rsplit_once(':').unwrap();
        let port = free_port();

        let folder = Folder::new();
        set_permissions(folder.path(""), Permissions::from_mode(0o755)).unwrap();
        folder.write("users.txt", r#""grantway" "secret""#);
        let settings = format!(
            "[databases]
* = host=127.0.0.1 port={server_port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_file = users.txt
pool_mode = {mode}
"
        );
        folder.write("pgbouncer.ini", settings);

        let mut command = Command::new("pgbouncer");
        command.arg("pgbouncer.ini").current_dir(folder.path(""));
        let is_root = folder.path("").metadata().unwrap().uid() == 0;
        if is_root {
            command.args(["--user", "nobody"]);
        }

        let process = Process::start(command);
        process.line_with("process up").await;
        Self {
            database: Database::at(format!(
                "postgres://grantway:secret@127.0.0.1:{port}/{name}"
            )),
            _process: process,
            _folder: folder,
        }
    }
}

/// Grants on one node, and reads on another before and after the revocation.
async fn consent_cycle(first: &Gateway, second: &Gateway, name: String) {
    let owner = Caller::new(first, owner(&name));
    let app = Caller::new(second, service("app"));
    let read = format!("GET /{name}/notes");

    let id = share(first, &name).await;
    app.expect(&read, "200").await;

    let revoke = format!("POST /_grantway/consents/{id}/revoke");
    owner.send(&revoke, NO_BODY, 200).await;
    let log = owner.get("/_grantway/access-log").await;
    assert_eq!(
        each(&log, "event"),
        ["consent_revoked", "read", "consent_granted"]
    );

    app.expect(&read, "403 consent_required").await;
}

#[tokio::test]
#[ignore = "needs Debian's pgbouncer and a PostgreSQL; scripts/test runs it"]
async fn the_consent_cycle_works_in_session_mode_and_in_transaction_mode() {
    for mode in ["session", "transaction"] {
        let pgbouncer = Pgbouncer::in_front_of(&Database::postgres().await, mode).await;
        let first = ConsentFixture::start(&pgbouncer.database).await.gateway;
        // Together, the nodes stay within pgbouncer's default of 20 sessions.
        let second =
            Gateway::start(&(rules(&pgbouncer.database) + "\ndatabase_connections: 6")).await;

        let cycles =
            (0..20).map(|number| consent_cycle(&first, &second, format!("owner-{number}")));
        join_all(cycles).await;

        first
            .folder
            .run(&["consent", "export", "all.jsonl"])
            .expect(0, &[]);
        let imported = first.folder.run(&["consent", "import", "all.jsonl"]);
        imported.expect(0, &["20 here already"]);
    }
}
