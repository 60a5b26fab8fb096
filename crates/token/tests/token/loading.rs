//! What loading refuses, and what it warns of.

use crate::{load, signer};

#[test]
fn each_mistake_in_trust_is_named() {
    let keys = signer().key_set();
    let a = "issuer: a, audience: x, keys: keys";
    let b = "issuer: b, audience: x, keys: keys";
    for (file, loads, expected) in [
        (
            "trust: { issuer: a, keys: keys }".into(),
            false,
            "the key `audience` is missing",
        ),
        (
            "trust: { issuer: a, audience: [], keys: keys }".into(),
            false,
            "`audience` is empty",
        ),
        (
            "trust: { issuer: login.example, audience: x }".into(),
            false,
            "no http or https URL",
        ),
        (
            "trust: { issuer: a, audience: x, keys: gone }".into(),
            false,
            "no such file",
        ),
        (
            format!("trust: {{ {a}, provider: keycloack }}"),
            false,
            "did you mean `keycloak`?",
        ),
        (
            format!("trust: {{ {a}, key_refresh: 1d }}"),
            false,
            "shorter than `key_max_age`",
        ),
        (
            format!("trust: {{ {a}, service_when: {{ claim: c }} }}"),
            false,
            "one of `equals` and `present`",
        ),
        (
            format!("trust: {{ {a}, nested: a }}"),
            false,
            "only one level deep",
        ),
        (
            format!("trust: {{ {a}, nested: b }}"),
            false,
            "has no `trust` entry",
        ),
        (
            format!("trust: [{{ {a}, prefix: '' }}, {{ {b} }}]"),
            false,
            "each needs a `prefix`",
        ),
        (
            format!("trust: [{{ {a}, prefix: p }}, {{ {a}, prefix: q }}]"),
            false,
            "trusted twice",
        ),
        (
            format!("trust: [{{ {a}, prefix: '' }}, {{ {b}, prefix: '' }}]"),
            true,
            "the same prefix",
        ),
        (
            "trust: { issuer: 'http://login.example', audience: x }".into(),
            true,
            "without TLS",
        ),
        (
            format!("trust: {{ {a} }}\nroles: {{ admin: {{ for: users }} }}"),
            true,
            "rests on the `generic` provider",
        ),
    ] {
        let (setup, findings) = load(&file, &keys);
        assert_eq!(setup.is_some(), loads, "{file}");
        assert!(
            findings.len() == 1 && findings[0].contains(expected),
            "{file} gave {findings:?}"
        );
    }
}

#[test]
fn a_key_file_without_a_fit_key_is_an_error() {
    let short_rsa = format!(
        r#"{{"keys":[{{"kty":"RSA","e":"AQAB","n":"{}"}}]}}"#,
        grantway_testkit::base64url([0xc1; 128])
    );
    for (keys, expected) in [
        (short_rsa, "no key in it can verify"),
        (
            rcgen::KeyPair::generate().unwrap().serialize_pem(),
            "it holds a private key",
        ),
        (
            "-----BEGIN PUBLIC KEY-----\nabc".into(),
            "its PEM is damaged",
        ),
        ("secret".into(), "neither PEM nor JSON"),
    ] {
        let (_, findings) = load("trust: { issuer: a, audience: x, keys: keys }", keys);
        assert!(findings[0].contains(expected), "{findings:?}");
    }
}
