//! Running short of file descriptors, disk space or buffers.

use std::time::Duration;

use grantway_testkit::{Database, serve};
use serde_json::json;
use tokio::net::TcpStream;

use crate::consent::{ConsentFixture, rules};
use crate::harness::{
    CommandOutput, Folder, Gateway, OPEN, assert_contains, assert_lacks, echo, file, outcome,
};

#[tokio::test]
async fn idle_connections_make_room_under_a_low_limit_on_open_files() {
    const OPEN_FILES: usize = 200;
    let folder = Folder::new();
    folder.write(
        "grantway.yaml",
        file(&format!("http://{}", serve(echo).await), OPEN),
    );
    let command = folder.shell(&format!("ulimit -n {OPEN_FILES} && exec $0 serve"));
    let gateway = Gateway::with_command(folder, command).await;

    let mut idle = Vec::new();
    for _ in 0..OPEN_FILES + 20 {
        idle.push(TcpStream::connect(gateway.address).await.unwrap());
    }

    // Well before `timeouts.headers` would close any.
    let request = gateway.request("GET /").timeout(Duration::from_secs(40));
    assert_eq!(outcome(request).await, "200");
    assert_eq!(gateway.internal("/healthz").await.0, 200);
}

/// Its export is much longer than a pipe's buffer, and than 200 KiB.
fn folder_with_many_consents(database: &Database) -> Folder {
    let folder = Folder::with_rules(&rules(database));
    let line = |number| {
        let owner = format!("owner-{number}");
        json!({ "owner": owner, "grantee": { "client": "app" }, "access": { "Notes": ["read"] } })
            .to_string()
    };

    folder.write(
        "in.jsonl",
        (0..2000).map(line).collect::<Vec<_>>().join("\n"),
    );
    folder
        .run(&["consent", "import", "in.jsonl"])
        .expect(0, &[]);
    folder
}

fn run_script(folder: &Folder, script: &str) -> CommandOutput {
    CommandOutput::of(folder.shell(script))
}

#[test]
fn a_full_disk_under_standard_output_is_a_plain_error() {
    let database = Database::sqlite();
    let folder = folder_with_many_consents(&database);

    for command in ["list", "list --json", "export", "export --format csv"] {
        let output = run_script(&folder, &format!("$0 consent {command} > /dev/full"));

        let output = output.expect(1, &["No space left"]);
        assert_lacks(&output.text, "panicked");
    }
}

#[test]
fn an_export_that_does_not_fit_leaves_no_file() {
    let database = Database::sqlite();
    let folder = folder_with_many_consents(&database);

    let script = "mkdir out && trap '' XFSZ && ulimit -f 200 && $0 consent export out/all.jsonl";
    run_script(&folder, script).expect(1, &["cannot write", "all.jsonl"]);

    assert_eq!(std::fs::read_dir(folder.path("out")).unwrap().count(), 0);
}

#[test]
fn a_reader_that_has_seen_enough_is_no_error() {
    let database = Database::sqlite();
    let folder = folder_with_many_consents(&database);

    for command in ["list --limit 2000", "export", "export --format csv"] {
        let script = format!("$0 consent {command} | head -n 1 > /dev/null");

        assert_eq!(
            run_script(&folder, &script).expect(0, &[]).text,
            "",
            "{command}"
        );
    }
}

#[tokio::test]
async fn a_large_body_without_a_token_is_refused_before_it_is_read() {
    let database = Database::sqlite();
    let ConsentFixture { gateway, .. } = &ConsentFixture::start(&database).await;

    for authorization in ["", "Authorization: Bearer forged\r\n"] {
        // The body itself is never sent.
        let head = format!(
            "POST /_grantway/consents HTTP/1.1\r\nHost: gw\r\nConnection: close\r\n\
             Content-Length: 1000000\r\n{authorization}\r\n"
        );

        assert_contains(&gateway.raw(head).await, "HTTP/1.1 401");
    }
}
