//! Signing keys in the database and in a PKCS#11 token, and their rotation.

use std::process::Command;

use grantway_testkit::{Database, eventually, on_both_databases, serve};

use crate::harness::{Folder, Gateway, Ran, each, echo, file};
use crate::oauth::{part, text};

pub async fn with_signing(folder: Folder, signing: &str, more: &str) -> Gateway {
    let rules = format!(
        "issuer: {{ audience: api, clients: {{ c: {{ secret: s }} }}, signing: {{ {signing} }} }}\nroutes: {{ /: {{ anyone: true }} }}\n{more}"
    );
    folder.write(
        "grantway.yaml",
        file(&format!("http://{}", serve(echo).await), &rules),
    );
    Gateway::in_folder(folder).await
}

/// A new token that works, and its key's id.
pub async fn working_token(gateway: &Gateway, algorithm: &str) -> (String, String) {
    let token = gateway.token_of("c", "s").await;
    assert_eq!(
        (
            &*gateway.tries(&token, "GET /").await,
            &*text(&part(&token, 0), "alg")
        ),
        ("200", algorithm)
    );
    let id = text(&part(&token, 0), "kid");
    (token, id)
}

async fn a_key_is_published_before_it_signs_and_after(database: Database) {
    let gateway = with_signing(Folder::new(), "", &format!("database: {}", database.url)).await;
    let (old, first) = working_token(&gateway, "RS256").await;
    gateway
        .folder
        .run(&["key", "rotate"])
        .expect(0, &["is published"]);
    assert_eq!(
        (
            gateway.key_ids().await.len(),
            &working_token(&gateway, "RS256").await.1
        ),
        (2, &first)
    );
    gateway
        .folder
        .run(&["key", "rotate", "--now"])
        .expect(0, &[]);
    let (_, second) = working_token(&gateway, "RS256").await;
    assert_ne!(second, first);
    assert_eq!(gateway.tries(&old, "GET /").await, "200");
    gateway
        .folder
        .run(&["key", "list"])
        .expect(0, &["retiring", "signing", "next"]);
    for id in [&first, &second] {
        gateway
            .folder
            .run(&["key", "withdraw", id])
            .expect(0, &["is withdrawn"]);
        assert!(!gateway.key_ids().await.contains(id));
    }
    eventually("the withdrawn key's token stops", async || {
        gateway.tries(&old, "GET /").await == "401 invalid_token"
    })
    .await;
    working_token(&gateway, "RS256").await;
}

on_both_databases!(a_key_is_published_before_it_signs_and_after);

#[tokio::test]
async fn the_schedule_rotates_and_drops_a_key_only_after_its_last_token() {
    let database = Database::sqlite();
    let signing = "algorithm: ES256, rotate_every: 2s, publish_ahead: 1s";
    let gateway = with_signing(
        Folder::new(),
        signing,
        &format!("database: {}", database.url),
    )
    .await;
    let (old, first) = working_token(&gateway, "ES256").await;
    eventually("another key signs", async || {
        working_token(&gateway, "ES256").await.1 != first
    })
    .await;
    assert_eq!(gateway.tries(&old, "GET /").await, "200");
    let folder = gateway.stop().await;
    // As if four years had passed since.
    let year = jiff::tz::TimeZone::UTC
        .to_datetime(jiff::Timestamp::now())
        .year();
    database
        .run(&format!(
            "UPDATE directory SET body = replace(body, '\"{year}-', '\"{}-')",
            year - 4
        ))
        .await;
    let gateway = Gateway::in_folder(folder).await;
    eventually("the first key is dropped", async || {
        !gateway.key_ids().await.contains(&first)
    })
    .await;
    working_token(&gateway, "ES256").await;
}

#[tokio::test]
async fn local_keys_outlive_a_restart_and_open_only_with_their_secret() {
    let gateway = with_signing(Folder::new(), "", "public_url: https://api.example").await;
    let (token, id) = working_token(&gateway, "RS256").await;
    let folder = gateway.stop().await;
    let secret = std::fs::read_to_string(folder.path("grantway.key")).unwrap();
    std::fs::remove_file(folder.path("grantway.key")).unwrap();
    folder
        .run(&["serve"])
        .expect(1, &["cannot use", "grantway.key"]);
    folder.write("grantway.key", "x".repeat(43));
    folder.run(&["serve"]).expect(1, &["another secret"]);
    let gateway = with_signing(
        folder,
        &format!("secret: '{}'", secret.trim()),
        "public_url: https://api.example",
    )
    .await;
    assert_eq!(
        (
            &*gateway.tries(&token, "GET /").await,
            working_token(&gateway, "RS256").await.1
        ),
        ("200", id)
    );
}

#[tokio::test]
#[ignore = "needs Debian's softhsm2 and opensc; scripts/test runs it"]
async fn a_key_in_a_pkcs11_token_signs_and_cannot_leave_it() {
    const MODULE: &str = "/usr/lib/softhsm/libsofthsm2.so";
    for algorithm in ["RS256", "ES256"] {
        let mut folder = Folder::new();
        std::fs::create_dir(folder.path("tokens")).unwrap();
        folder.write(
            "softhsm.conf",
            format!(
                "directories.tokendir = {}\n",
                folder.path("tokens").display()
            ),
        );
        folder.1.push((
            "SOFTHSM2_CONF",
            folder.path("softhsm.conf").display().to_string(),
        ));
        let environment = folder.1.clone();
        let tool = |line: &str| {
            let (program, args) = line.split_once(' ').unwrap();
            let mut command = Command::new(program);
            command.args(args.split(' ')).envs(environment.clone());
            Ran::of(command).expect(0, &[]).text
        };
        tool("softhsm2-util --init-token --free --label keys --pin 7391 --so-pin 5678");
        let signing = format!(
            "algorithm: {algorithm}, pkcs11: {{ module: {MODULE}, token: keys, pin: 7391 }}"
        );
        let gateway = with_signing(folder, &signing, "").await;
        let (old, first) = working_token(&gateway, algorithm).await;
        let held = tool(&format!(
            "pkcs11-tool --module {MODULE} --token-label keys --pin 7391 --list-objects --type privkey"
        ));
        assert!(
            held.contains("sensitive, always sensitive, never extractable"),
            "{held}"
        );
        assert!(!gateway.folder.path("grantway.key").exists());
        gateway
            .folder
            .run(&["key", "rotate", "--now"])
            .expect(0, &[]);
        assert_ne!(working_token(&gateway, algorithm).await.1, first);
        assert_eq!(
            each(
                &gateway.folder.run(&["key", "list", "--json"]).json(),
                "backend"
            ),
            ["pkcs11:keys"; 2]
        );

        gateway.folder.edit("token: keys", "token: gone");
        gateway
            .process
            .line_with("cannot move the signing keys")
            .await;
        let mut ids = vec![working_token(&gateway, algorithm).await.1];
        let (in_token, local) = (
            format!("pkcs11: {{ module: {MODULE}, token: keys, pin: 7391 }}"),
            "secret_file: other.key",
        );
        for (from, to) in [
            (&*in_token.replace("keys", "gone"), local),
            (local, &in_token),
        ] {
            gateway.folder.edit(from, to);
            gateway.process.lines_with("reloaded", ids.len()).await;
            let (_, id) = working_token(&gateway, algorithm).await;
            assert!(
                !ids.contains(&id),
                "a key that is on its way out signs again"
            );
            ids.push(id);
        }
        assert_eq!(gateway.tries(&old, "GET /").await, "200");
    }
}
