//! Rotation in a vault that has its own rules, versions and limits.

use std::time::Duration;

use grantway_testkit::{Database, eventually, now};

use super::key_version::KeyVersion;
use super::mock::{CLIENT_SECRET, MockVault};
use super::{start_configured, start_issuer_with};
use crate::directory::run_ok;
use crate::harness::Gateway;
use crate::signing::issue_token;

const DAY: u64 = 86_400;

fn vault_with(version: KeyVersion) -> MockVault {
    let vault = MockVault::default();
    vault.state().versions.push(version);
    vault
}

#[tokio::test(flavor = "multi_thread")]
async fn a_successor_keeps_the_type_and_the_size() {
    let vault = vault_with(KeyVersion::generate("RSA-HSM", Some(3072)));
    let gateway = start_issuer_with(&vault, "RS256").await;

    run_ok(&gateway.folder, &["key", "rotate", "--now"]);

    issue_token(&gateway, "RS256").await;
    let successor = &vault.state().versions[1];
    assert_eq!(successor.key_type, "RSA-HSM");
    assert_eq!(successor.rsa_bits(), Some(3072));
}

#[tokio::test]
async fn a_managed_hsm_gets_a_key_of_its_own_type() {
    let vault = MockVault::default();
    vault.state().is_managed_hsm = true;

    let gateway = start_issuer_with(&vault, "ES256").await;

    issue_token(&gateway, "ES256").await;
    assert_eq!(vault.state().versions[0].key_type, "EC-HSM");
}

#[tokio::test]
async fn a_version_that_may_not_sign_or_has_expired_is_passed_over() {
    let mut only_verifies = KeyVersion::aged(10);
    only_verifies.operation = "verify";
    let mut expired = KeyVersion::aged(10);
    expired.expires = Some(now() - 1);

    for version in [only_verifies, expired] {
        let vault = vault_with(version);

        let gateway = start_issuer_with(&vault, "ES256").await;

        issue_token(&gateway, "ES256").await;
        assert_eq!(vault.state().versions.len(), 2);
    }
}

#[tokio::test]
async fn a_version_that_expires_is_replaced_before_it_does() {
    let vault = vault_with(KeyVersion::aged(10));
    let signing = "algorithm: ES256, publish_ahead: 1s";
    let gateway = start_configured(&vault, signing, CLIENT_SECRET, "").await;
    let first = issue_token(&gateway, "ES256").await;
    let folder = gateway.stop().await;
    vault.state().versions[0].expires = Some(now() + 20);

    let gateway = Gateway::in_folder(folder).await;

    // Each request for a token must succeed meanwhile.
    eventually("another key signs", async || {
        issue_token(&gateway, "ES256").await.key_id != first.key_id
    })
    .await;
}

#[tokio::test]
async fn an_overdue_key_signs_with_a_warning_if_no_other_may_be_created() {
    let vault = vault_with(KeyVersion::aged(400 * DAY));
    vault.state().forbids_creating = true;

    let gateway = start_issuer_with(&vault, "ES256").await;

    issue_token(&gateway, "ES256").await;
    gateway.process.line_with("overdue for rotation").await;
    let failing = "grantway_chore_is_failing{chore=\"rotate_keys\"} 1";
    gateway.wait_for_metric(failing).await;
    gateway.assert_readiness(200, "rotate_keys").await;
}

#[tokio::test]
async fn a_key_that_cannot_be_stored_is_kept_for_the_next_try() {
    let vault = MockVault::default();
    let database = Database::sqlite();
    let signing = "algorithm: ES256, rotate_every: 4s, publish_ahead: 1s";
    let database_key = format!("database: {}", database.url);
    let gateway = start_configured(&vault, signing, CLIENT_SECRET, &database_key).await;
    let refuse_writes =
        "CREATE TRIGGER full BEFORE INSERT ON directory BEGIN SELECT raise(FAIL, 'no room'); END";
    database.run(refuse_writes).await;
    let published = gateway.key_ids().await.len();

    // Long enough for two more tries.
    gateway.process.line_with("no room").await;
    tokio::time::sleep(Duration::from_secs(11)).await;

    assert_eq!(vault.state().versions.len(), published + 1);

    database.run("DROP TRIGGER full").await;
    eventually("the key is published", async || {
        gateway.key_ids().await.len() > published
    })
    .await;
}
