//! Signing keys in Azure Key Vault, against a mock on loopback.

mod key_version;
mod mock;
mod rotation;

use std::time::Duration;

use self::key_version::KeyVersion;
use self::mock::MockVault;
use crate::directory::run_ok;
use crate::harness::{CommandOutput, Folder, Gateway};
use crate::oauth::{CLIENT_CREDENTIALS, assert_not_logged, oauth_outcome};
use crate::signing::{issue_token, start_issuer};

async fn start_issuer_with(vault: &MockVault, algorithm: &str) -> Gateway {
    let signing = format!("algorithm: {algorithm}");
    start_configured(vault, &signing, mock::CLIENT_SECRET, "").await
}

/// `signing` holds the keys beside `azure`.
async fn start_configured(
    vault: &MockVault,
    signing: &str,
    secret: &str,
    more_rules: &str,
) -> Gateway {
    let mut folder = Folder::new();
    let url = vault.serve(&folder).await;
    // The mock is also the identity provider that the gateway gets its vault token from.
    folder.env.push(("AZURE_AUTHORITY_HOST", url.clone()));

    let signing = format!(
        "{signing}, azure: {{ vault: '{url}', key: k, ca: vault.crt, \
         credential: client_secret, tenant_id: tenant, client_id: me, client_secret: {secret} }}"
    );
    start_issuer(folder, &signing, more_rules).await
}

#[tokio::test]
async fn the_vault_creates_the_key_and_signs_despite_a_challenge_and_throttling() {
    let vault = MockVault::default();
    let gateway = start_issuer_with(&vault, "RS256").await;
    vault.state().signatures_to_throttle = 1;

    issue_token(&gateway, "RS256").await;

    let state = vault.state();
    assert!(state.challenges_sent > 0, "the vault never challenged");
    assert_eq!(state.signatures_to_throttle, 0);
    assert_eq!(state.versions.len(), 1);
    assert_not_logged(&gateway, mock::CLIENT_SECRET);
}

#[tokio::test]
async fn an_outage_of_the_vault_prevents_only_new_tokens() {
    let vault = MockVault::default();
    let gateway = start_issuer_with(&vault, "RS256").await;
    let before_outage = issue_token(&gateway, "RS256").await;

    vault.state().is_down = true;

    let response = gateway.request_token("c", "s", CLIENT_CREDENTIALS).await;
    assert_eq!(oauth_outcome(response), "503 temporarily_unavailable");
    before_outage.assert_accepted_by(&gateway).await;
    assert_eq!(gateway.key_ids().await.len(), 1);
    gateway.wait_for_metric("grantway_can_sign 0").await;

    vault.state().is_down = false;

    issue_token(&gateway, "RS256").await;
    gateway.wait_for_metric("grantway_can_sign 1").await;
    assert_not_logged(&gateway, mock::CLIENT_SECRET);
}

#[tokio::test]
async fn a_wrong_secret_is_reported_by_the_providers_code_and_leaves_the_node_unready() {
    let vault = MockVault::default();

    let gateway = start_configured(&vault, "algorithm: ES256", "mistaken", "").await;

    gateway.process.line_with("AADSTS7000215").await;
    gateway.wait_for_metric("grantway_has_signing_key 0").await;
    gateway.assert_readiness(503, "no signing key").await;
    assert_not_logged(&gateway, "mistaken");
}

#[tokio::test]
async fn the_newest_enabled_version_is_found_on_a_later_page() {
    let vault = MockVault::default();
    for index in 0..30 {
        let mut version = KeyVersion::aged(1000 - index);
        version.is_enabled = index == 27;
        vault.state().versions.push(version);
    }

    let gateway = start_issuer_with(&vault, "ES256").await;

    let first = issue_token(&gateway, "ES256").await;
    assert_eq!(vault.state().versions.len(), 30, "a version was created");

    // The command calls the mock, which runs on this thread.
    let rotate = gateway.folder.command(&["key", "rotate", "--now"]);
    let rotated = tokio::task::spawn_blocking(|| CommandOutput::of(rotate)).await;
    rotated.unwrap().expect(0, &[]);

    assert_ne!(issue_token(&gateway, "ES256").await.key_id, first.key_id);
    assert_eq!(vault.state().versions.len(), 31);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_withdrawn_version_is_not_adopted_again_after_a_restart() {
    let vault = MockVault::default();
    let gateway = start_issuer_with(&vault, "ES256").await;
    let original_keys = gateway.key_ids().await;
    // The vault's timestamps have whole seconds.
    tokio::time::sleep(Duration::from_millis(1100)).await;
    run_ok(&gateway.folder, &["key", "rotate"]);
    let new_key = &gateway.key_ids().await[1];
    run_ok(&gateway.folder, &["key", "withdraw", new_key]);

    let restarted = Gateway::in_folder(gateway.stop().await).await;

    assert_eq!(restarted.key_ids().await, original_keys);
}
