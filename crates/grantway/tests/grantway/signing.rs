//! Signing keys in the database and in a PKCS#11 token, and their rotation.

use std::process::Command;

use grantway_testkit::{Database, eventually, on_both_databases, serve};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::directory::run_ok;
use crate::harness::{CommandOutput, Folder, Gateway, assert_contains, each, echo, file};
use crate::oauth::{jwt_header, string_at};

/// Starts an issuer with these `signing` keys and the client `c`, whose secret is `s`.
pub async fn start_issuer(folder: Folder, signing: &str, more_rules: &str) -> Gateway {
    let rules = format!(
        "issuer: {{ audience: api, clients: {{ c: {{ secret: s }} }}, signing: {{ {signing} }} }}
routes: {{ /: {{ anyone: true }} }}
{more_rules}"
    );
    let upstream = format!("http://{}", serve(echo).await);

    folder.write("grantway.yaml", file(&upstream, &rules));
    Gateway::in_folder(folder).await
}

pub struct IssuedToken {
    token: String,
    pub key_id: String,
}

impl IssuedToken {
    pub async fn assert_accepted_by(&self, gateway: &Gateway) {
        let outcome = gateway.outcome_for(&self.token, "GET /").await;
        assert_eq!(outcome, "200", "a token signed by key {}", self.key_id);
    }
}

/// Gets a new token, and asserts that it has this algorithm and is accepted.
pub async fn issue_token(gateway: &Gateway, algorithm: &str) -> IssuedToken {
    let token = gateway.token_of("c", "s").await;
    let header = jwt_header(&token);
    let key_id = string_at(&header, "kid");
    let issued = IssuedToken { token, key_id };

    assert_eq!(header["alg"], algorithm);
    issued.assert_accepted_by(gateway).await;
    issued
}

async fn start_issuer_on(database: &Database, signing: &str) -> Gateway {
    let database_key = format!("database: {}", database.url);
    start_issuer(Folder::new(), signing, &database_key).await
}

on_both_databases!(a_key_is_published_before_it_signs_and_until_it_is_withdrawn);

async fn a_key_is_published_before_it_signs_and_until_it_is_withdrawn(database: Database) {
    let gateway = start_issuer_on(&database, "").await;
    let run = |args: &[&str]| gateway.folder.run(args);
    let first = issue_token(&gateway, "RS256").await;

    // A rotation publishes the next key, which does not sign yet.
    run(&["key", "rotate"]).expect(0, &["is published"]);
    assert_eq!(gateway.key_ids().await.len(), 2);
    assert_eq!(issue_token(&gateway, "RS256").await.key_id, first.key_id);

    // An immediate rotation changes the signing key, and the previous one still verifies.
    run(&["key", "rotate", "--now"]).expect(0, &[]);
    let second = issue_token(&gateway, "RS256").await;
    assert_ne!(second.key_id, first.key_id);
    first.assert_accepted_by(&gateway).await;
    run(&["key", "list"]).expect(0, &["retiring", "signing", "next"]);

    // A withdrawn key verifies nothing, and another key takes over.
    for key_id in [&first.key_id, &second.key_id] {
        run(&["key", "withdraw", key_id]).expect(0, &["is withdrawn"]);
        let published = gateway.key_ids().await;
        assert!(!published.contains(key_id), "{key_id} is still published");
    }
    eventually("the withdrawn key's token is rejected", async || {
        gateway.outcome_for(&first.token, "GET /").await == "401 invalid_token"
    })
    .await;
    issue_token(&gateway, "RS256").await;
}

/// Moves this year's timestamps in the directory. A multiple of four keeps a leap day valid.
async fn move_keys_by_years(database: &Database, years: i16) {
    let this_year = TimeZone::UTC.to_datetime(Timestamp::now()).year();
    let other_year = this_year + years;

    let update =
        format!(r#"UPDATE directory SET body = replace(body, '"{this_year}-', '"{other_year}-')"#);
    database.run(&update).await;
}

#[tokio::test]
async fn the_schedule_rotates_and_drops_a_key_only_after_its_last_token_expires() {
    let database = Database::sqlite();
    let signing = "algorithm: ES256, rotate_every: 2s, publish_ahead: 1s";
    let gateway = start_issuer_on(&database, signing).await;
    let first = issue_token(&gateway, "ES256").await;

    eventually("another key signs", async || {
        issue_token(&gateway, "ES256").await.key_id != first.key_id
    })
    .await;
    first.assert_accepted_by(&gateway).await;

    let folder = gateway.stop().await;
    move_keys_by_years(&database, -4).await;
    let gateway = Gateway::in_folder(folder).await;

    eventually("the first key is dropped", async || {
        !gateway.key_ids().await.contains(&first.key_id)
    })
    .await;
    issue_token(&gateway, "ES256").await;
}

#[tokio::test]
async fn the_only_key_signs_even_if_the_clock_has_stepped_back_behind_it() {
    let database = Database::sqlite();
    let gateway = start_issuer_on(&database, "algorithm: ES256").await;
    let before = issue_token(&gateway, "ES256").await;
    let folder = gateway.stop().await;

    move_keys_by_years(&database, 4).await;
    let gateway = Gateway::in_folder(folder).await;

    assert_eq!(issue_token(&gateway, "ES256").await.key_id, before.key_id);
}

#[tokio::test]
async fn local_keys_outlive_a_restart_and_decrypt_only_with_their_secret() {
    // Keeps the issuer's name the same when the port changes.
    let public_url = "public_url: https://api.example";
    let gateway = start_issuer(Folder::new(), "", public_url).await;
    let before = issue_token(&gateway, "RS256").await;
    let folder = gateway.stop().await;
    let secret = std::fs::read_to_string(folder.path("grantway.key")).unwrap();

    std::fs::remove_file(folder.path("grantway.key")).unwrap();
    let without_secret = folder.run(&["serve"]);
    without_secret.expect(1, &["cannot use", "grantway.key"]);

    folder.write("grantway.key", "x".repeat(43));
    let with_wrong_secret = folder.run(&["serve"]);
    with_wrong_secret.expect(1, &["another secret"]);

    let signing = format!("secret: '{}'", secret.trim());
    let gateway = start_issuer(folder, &signing, public_url).await;
    before.assert_accepted_by(&gateway).await;
    assert_eq!(issue_token(&gateway, "RS256").await.key_id, before.key_id);
}

const SOFTHSM_MODULE: &str = "/usr/lib/softhsm/libsofthsm2.so";

/// The `signing` key for the SoftHSM token with this label.
fn pkcs11_backend(label: &str) -> String {
    format!("pkcs11: {{ module: {SOFTHSM_MODULE}, token: {label}, pin: 7391 }}")
}

/// Runs a command line against the folder's SoftHSM, and returns its output.
fn run_softhsm_tool(folder: &Folder, command_line: &str) -> String {
    let (program, args) = command_line.split_once(' ').unwrap();
    let mut command = Command::new(program);
    command
        .args(args.split(' '))
        .env("SOFTHSM2_CONF", folder.path("softhsm.conf"));

    CommandOutput::of(command).expect(0, &[]).text
}

/// A folder with a SoftHSM of its own, which has one token with the label `keys`.
fn folder_with_softhsm() -> Folder {
    let mut folder = Folder::new();
    let tokens = folder.path("tokens");
    std::fs::create_dir(&tokens).unwrap();

    let config = format!("directories.tokendir = {}\n", tokens.display());
    folder.write("softhsm.conf", config);
    let config_path = folder.path("softhsm.conf").display().to_string();
    folder.env.push(("SOFTHSM2_CONF", config_path));

    let init = "softhsm2-util --init-token --free --label keys --pin 7391 --so-pin 5678";
    run_softhsm_tool(&folder, init);
    folder
}

async fn start_issuer_with_softhsm(algorithm: &str) -> Gateway {
    let signing = format!("algorithm: {algorithm}, {}", pkcs11_backend("keys"));
    start_issuer(folder_with_softhsm(), &signing, "").await
}

#[tokio::test]
#[ignore = "needs Debian's softhsm2 and opensc; scripts/test runs it"]
async fn keys_in_a_pkcs11_token_sign_and_rotate_and_cannot_be_extracted() {
    let list_private_keys = format!(
        "pkcs11-tool --module {SOFTHSM_MODULE} --token-label keys --pin 7391 \
         --list-objects --type privkey"
    );

    for algorithm in ["RS256", "ES256"] {
        let gateway = start_issuer_with_softhsm(algorithm).await;
        let folder = &gateway.folder;
        let first = issue_token(&gateway, algorithm).await;

        let private_keys = run_softhsm_tool(folder, &list_private_keys);
        let protection = "sensitive, always sensitive, never extractable";
        assert!(private_keys.contains(protection), "{private_keys}");
        assert!(
            !folder.path("grantway.key").exists(),
            "wrote a local secret"
        );

        run_ok(folder, &["key", "rotate", "--now"]);
        assert_ne!(issue_token(&gateway, algorithm).await.key_id, first.key_id);
        let keys = folder.run(&["key", "list", "--json"]).json();
        assert_eq!(each(&keys, "backend"), ["pkcs11:keys"; 2], "{algorithm}");
    }
}

#[tokio::test]
#[ignore = "needs Debian's softhsm2 and opensc; scripts/test runs it"]
async fn each_change_of_backend_signs_with_a_new_key_and_keeps_previous_tokens_valid() {
    let softhsm = pkcs11_backend("keys");
    let missing_token = pkcs11_backend("gone");
    let local = "secret_file: other.key";

    for algorithm in ["RS256", "ES256"] {
        let gateway = start_issuer_with_softhsm(algorithm).await;
        let process = &gateway.process;
        let first = issue_token(&gateway, algorithm).await;
        run_ok(&gateway.folder, &["key", "rotate", "--now"]);

        gateway.folder.edit(&softhsm, &missing_token);
        process.line_with("cannot move the signing keys").await;
        let mut used_keys = vec![issue_token(&gateway, algorithm).await.key_id];

        for (reloads, from, to) in [(1, &*missing_token, local), (2, local, &softhsm)] {
            gateway.folder.edit(from, to);
            process.lines_with("reloaded", reloads).await;

            let key_id = issue_token(&gateway, algorithm).await.key_id;
            assert!(!used_keys.contains(&key_id), "a retiring key signs: {to}");
            used_keys.push(key_id);
        }
        first.assert_accepted_by(&gateway).await;
    }
}

#[tokio::test]
#[ignore = "needs Debian's softhsm2 and opensc; scripts/test runs it"]
async fn a_pkcs11_module_stays_loaded_whatever_the_rules_say_later() {
    let gateway = start_issuer_with_softhsm("ES256").await;
    let softhsm = pkcs11_backend("keys");
    issue_token(&gateway, "ES256").await;

    gateway
        .reload_with(&softhsm, "secret_file: other.key")
        .await;
    issue_token(&gateway, "ES256").await;

    // A thread that the module keeps would crash the process once its code is unmapped.
    assert_contains(&gateway.process.memory_map(), "libsofthsm2");
}
