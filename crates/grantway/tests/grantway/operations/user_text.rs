//! Text that people have typed, on its way into a secret, a terminal, a log or a file.

use grantway_testkit::Database;
use serde_json::json;

use crate::consent::{ConsentFixture, rules, service};
use crate::harness::{Folder, Gateway, assert_contains, assert_lacks, file};
use crate::oauth::{Caller, assert_not_logged};

/// It has an override of the text's direction, and the one-byte form of an escape sequence's start.
const DECEPTIVE_NAME: &str = "ann\u{202e}gpj\u{9b}2J";

#[track_caller]
fn assert_escaped(text: &str) {
    assert_contains(text, "gpj");
    assert_lacks(text, "\u{202e}");
    assert_lacks(text, "\u{9b}");
}

#[test]
fn controls_are_escaped_in_the_output_of_commands() {
    let database = Database::sqlite();
    let folder = Folder::with_rules(&rules(&database));
    let line = json!({
        "owner": "ann\u{202e}gpj",
        "grantee": { "client": "app" },
        "access": { "Notes": ["read"] },
        "statement": "\u{202e}",
    });
    folder.write("in.jsonl", line.to_string());
    folder
        .run(&["consent", "import", "in.jsonl"])
        .expect(0, &[]);

    for args in [
        &["list"][..],
        &["list", "--json"],
        &["export"],
        &["export", "--format", "csv"],
        &["revoke", DECEPTIVE_NAME],
    ] {
        assert_escaped(&folder.run(&[&["consent"], args].concat()).text);
    }
}

#[tokio::test]
async fn controls_are_escaped_in_the_log() {
    let database = Database::sqlite();
    let gateway = Gateway::start(&rules(&database)).await;

    let caller = Caller::new(&gateway, service(DECEPTIVE_NAME));
    caller.outcome("GET /ann%E2%80%AEgpj/notes").await;

    assert_escaped(&gateway.process.line_with("denied").await);
}

#[tokio::test]
async fn no_part_of_a_query_reaches_the_log() {
    let database = Database::sqlite();
    let ConsentFixture { gateway, ann, .. } = &ConsentFixture::start(&database).await;
    let queries = ["event=S3CRET", "since=S3CRET", "limit=S3CRET"];

    for query in queries {
        let request = format!("GET /_grantway/access-log?{query}");
        ann.expect(&request, "400 invalid_request").await;
    }

    gateway.process.lines_with("denied", queries.len()).await;
    assert_not_logged(gateway, "S3CRET");
}

#[tokio::test]
async fn a_line_end_after_a_secret_is_not_a_part_of_it() {
    let mut folder = Folder::new();
    folder.env.push(("SECRET", "hush\r\n".into()));
    let rules = "issuer: { audience: api, clients: { c: { secret: '${SECRET}' } } }";
    folder.write("grantway.yaml", file("http://127.0.0.1:1", rules));

    let gateway = Gateway::in_folder(folder).await;

    assert!(!gateway.token_of("c", "hush").await.is_empty());
}
