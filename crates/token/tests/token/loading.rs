//! What loading refuses, and what it warns of.

use grantway_testkit::base64url;
use serde_json::json;

use crate::support::{Loaded, load, signer};

/// The required keys of two valid entries.
const A: &str = "issuer: a, audience: x, keys: keys";
const B: &str = "issuer: b, audience: x, keys: keys";

#[track_caller]
fn assert_only_diagnostic(loaded: &Loaded, expected: &str) {
    let diagnostics = &loaded.diagnostics;
    assert!(
        matches!(diagnostics.as_slice(), [only] if only.contains(expected)),
        "expected one diagnostic with {expected:?}, but got {diagnostics:#?}"
    );
}

#[track_caller]
fn assert_error(rules: &str, expected: &str) {
    let loaded = load(rules, signer().jwks());
    assert_only_diagnostic(&loaded, expected);
    assert!(loaded.verifier.is_none(), "it loaded despite the error");
}

#[track_caller]
fn assert_warning(rules: &str, expected: &str) {
    let loaded = load(rules, signer().jwks());
    assert_only_diagnostic(&loaded, expected);
    assert!(loaded.verifier.is_some(), "a warning kept it from loading");
}

#[track_caller]
fn assert_key_file_error(keys: &str, expected: &str) {
    let loaded = load(&format!("trust: {{ {A} }}"), keys);
    assert_only_diagnostic(&loaded, expected);
    assert!(loaded.verifier.is_none(), "it loaded despite the error");
}

#[test]
fn an_audience_is_required() {
    let rules = "trust: { issuer: a, keys: keys }";
    assert_error(rules, "the key `audience` is missing");
}

#[test]
fn the_audience_must_not_be_empty() {
    let rules = "trust: { issuer: a, audience: [], keys: keys }";
    assert_error(rules, "`audience` is empty");
}

#[test]
fn discovery_needs_an_issuer_that_is_a_url() {
    let rules = "trust: { issuer: login.example, audience: x }";
    assert_error(rules, "not an http or https URL");
}

#[test]
fn the_key_file_must_exist() {
    let rules = "trust: { issuer: a, audience: x, keys: gone }";
    assert_error(rules, "no such file");
}

#[test]
fn a_misspelled_provider_gets_a_suggestion() {
    let rules = format!("trust: {{ {A}, provider: keycloack }}");
    assert_error(&rules, "did you mean `keycloak`?");
}

#[test]
fn keys_must_be_refreshed_before_they_expire() {
    let rules = format!("trust: {{ {A}, key_refresh: 1d }}");
    assert_error(&rules, "shorter than `key_max_age`");
}

#[test]
fn service_when_needs_a_condition() {
    let rules = format!("trust: {{ {A}, service_when: {{ claim: c }} }}");
    assert_error(&rules, "one of `equals` and `present`");
}

#[test]
fn tokens_nest_only_one_level_deep() {
    let rules = format!("trust: {{ {A}, nested: a }}");
    assert_error(&rules, "only one level deep");
}

#[test]
fn a_nested_issuer_must_be_trusted() {
    let rules = format!("trust: {{ {A}, nested: b }}");
    assert_error(&rules, "has no `trust` entry");
}

#[test]
fn each_of_several_issuers_needs_a_prefix() {
    let rules = format!("trust: [{{ {A}, prefix: '' }}, {{ {B} }}]");
    assert_error(&rules, "each needs a `prefix`");
}

#[test]
fn an_issuer_cannot_be_trusted_twice() {
    let rules = format!("trust: [{{ {A}, prefix: p }}, {{ {A}, prefix: q }}]");
    assert_error(&rules, "trusted twice");
}

#[test]
fn a_shared_prefix_gets_a_warning() {
    let rules = format!("trust: [{{ {A}, prefix: '' }}, {{ {B}, prefix: '' }}]");
    assert_warning(&rules, "the same prefix");
}

#[test]
fn fetching_keys_without_tls_gets_a_warning() {
    let rules = "trust: { issuer: 'http://login.example', audience: x }";
    assert_warning(rules, "without TLS");
}

#[test]
fn a_role_for_users_under_the_generic_provider_gets_a_warning() {
    let rules = format!("trust: {{ {A} }}\nroles: {{ admin: {{ for: users }} }}");
    assert_warning(&rules, "rests on the `generic` provider");
}

#[test]
fn a_1024_bit_rsa_key_is_not_usable() {
    let keys = json!({ "keys": [{ "kty": "RSA", "e": "AQAB", "n": base64url([0xc1; 128]) }] });
    assert_key_file_error(&keys.to_string(), "no key in it can verify");
}

#[test]
fn a_private_key_is_refused() {
    let pem = rcgen::KeyPair::generate().unwrap().serialize_pem();
    assert_key_file_error(&pem, "it holds a private key");
}

#[test]
fn a_truncated_pem_file_is_refused() {
    assert_key_file_error("-----BEGIN PUBLIC KEY-----\nabc", "its PEM is damaged");
}

#[test]
fn a_shared_secret_is_refused() {
    assert_key_file_error("secret", "neither PEM nor JSON");
}
