//! What must hold of any input to the path, rules, token and item parsers, beyond not panicking.
//!
//! `scripts/fuzz` runs each of these functions.
#![forbid(unsafe_code)]

mod items;

use std::path::Path;
use std::sync::LazyLock;
use std::time::SystemTime;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use futures_util::FutureExt;
use grantway_config::{Diagnostics, Fields, Limits, Source, decode_text};
use grantway_policy::{DecisionInput, Identity, Policy};
use grantway_token::Verifier;

pub use self::items::items;

const RULES: &str = "trust: { issuer: i, audience: a, provider: keycloak, keys: keys.json }
data_types: { A: {} }
routes:
  /open/**: { anonymous: true, allow_in_path: [/, ';'] }
  /open/secret/**: { role: admin }
  /query: { id: { query: owner } }
  /items:
    data: A
    consent: { item: /m/owner }
    items: { response: [/list, /more, ''], id: /id, keep: [/next] }
    /: {}
    /bulk: { items: { body: [/list, /more, ''], id: /id } }";

struct Loaded {
    policy: Policy,
    verifier: Verifier,
}

static LOADED: LazyLock<Loaded> = LazyLock::new(|| {
    let root = Source::new("", RULES).parse_verbatim().unwrap();
    let mut file = Fields::of(&root).unwrap();
    let mut diagnostics = Diagnostics::default();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));

    let policy = Policy::load(&mut file, &mut diagnostics).unwrap();
    let limits = Limits::default();
    let verifier = Verifier::load(
        &mut file,
        folder,
        &limits,
        Some(&policy),
        None,
        &mut diagnostics,
    );

    Loaded {
        policy,
        verifier: verifier.unwrap(),
    }
});

/// No path that is open to all leads a lenient backend to the secret, or out of `/open`.
pub fn path(input: &[u8]) {
    let Ok(target) = str::from_utf8(input) else {
        return;
    };
    let Ok(routed) = LOADED.policy.route("GET", target) else {
        return;
    };
    if routed.decide(DecisionInput::new(None, &())).is_err() {
        return;
    }

    let path = percent_decode(target.split('?').next().unwrap()).to_lowercase();
    let segments: Vec<_> = path
        .split(['/', '\\'])
        .map(|segment| segment.split(';').next().unwrap())
        .filter(|segment| !segment.is_empty())
        .collect();

    assert_eq!(segments[0], "open", "{target}");
    assert_ne!(segments.get(1), Some(&"secret"), "{target}");
    assert!(!segments.contains(&".."), "{target}");
}

/// Written out, so that a mistake in the router's decoder is not repeated here.
fn percent_decode(path: &str) -> String {
    let mut decoded = Vec::new();
    let mut bytes = path.bytes();

    while let Some(byte) = bytes.next() {
        if byte == b'%' {
            let hex = [bytes.next().unwrap(), bytes.next().unwrap()];
            decoded.push(u8::from_str_radix(str::from_utf8(&hex).unwrap(), 16).unwrap());
        } else {
            decoded.push(byte);
        }
    }

    String::from_utf8(decoded).unwrap()
}

/// Every diagnostic can be shown, and rules that load can decide.
pub fn rules(input: &[u8]) {
    let Ok(text) = decode_text(input) else {
        return;
    };
    let source = Source::new("", text);
    let mut diagnostics = Diagnostics::default();

    if let Some(root) = diagnostics.ok(source.parse(&|_| None))
        && let Some(mut file) = diagnostics.ok(Fields::of(&root))
        && let Some(policy) = Policy::load(&mut file, &mut diagnostics)
    {
        explain_each_endpoint(&policy);
    }

    for diagnostic in diagnostics.into_sorted().iter().take(5) {
        diagnostic.render(&source);
    }
}

fn explain_each_endpoint(policy: &Policy) {
    let nobody = Identity::default();

    for endpoint in policy.endpoints() {
        let method = endpoint.method().unwrap_or("GET");
        if let Ok(routed) = policy.route(method, endpoint.route()) {
            routed.explain(DecisionInput::new(Some(&nobody), &()));
        }
    }
}

/// Nobody holds the trusted key, so nothing passes: neither the input, nor a token whose parts are
/// the input's lines.
pub fn token(input: &[u8]) {
    let lines: Vec<_> = input.split(|byte| *byte == b'\n').collect();
    let parts: Vec<_> = lines
        .iter()
        .map(|line| URL_SAFE_NO_PAD.encode(line))
        .collect();

    for token in [input, parts.join(".").as_bytes()] {
        let verifying = LOADED.verifier.verify(token, SystemTime::now());
        assert!(verifying.now_or_never().unwrap().is_err());
    }

    if let Some(payload) = lines.get(1)
        && let Ok(claims) = serde_json::from_slice(payload)
    {
        let _ = LOADED.verifier.simulate(&claims, SystemTime::now());
    }
}

#[test]
fn the_seeds_and_past_findings_pass() {
    type Target = fn(&[u8]);
    let targets: [(&str, Target); 4] = [
        ("path", path),
        ("rules", rules),
        ("token", token),
        ("items", items),
    ];

    for (name, target) in targets {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("seeds")
            .join(name);
        let seeds: Vec<_> = std::fs::read_dir(folder).unwrap().collect();
        assert!(!seeds.is_empty(), "`{name}` has no seed");

        for seed in seeds {
            target(&std::fs::read(seed.unwrap().path()).unwrap());
        }
    }
}
