//! What must hold of any input to the path, rules, token and item parsers, beyond not panicking. `scripts/fuzz` runs each.
#![forbid(unsafe_code)]

use std::path::Path;
use std::sync::LazyLock;
use std::time::SystemTime;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use futures_util::FutureExt;
use grantway_config::{Diagnostics, Fields, Limits, Source};
use grantway_policy::{Decision, DecisionInput, Identity, Policy};
use grantway_token::Verifier;
use serde_json::Value;

const RULES: &str = "trust: { issuer: i, audience: a, provider: keycloak, keys: keys.json }
routes:
  /open/**: { anonymous: true, allow_in_path: [/, ';'] }
  /open/secret/**: { role: admin }
  /query: { id: { query: owner } }
  /items: { id: { item: /m/owner }, items: { response: [/list, ''], id: /id } }";

static LOADED: LazyLock<(Policy, Verifier)> = LazyLock::new(|| {
    let root = Source::new("", RULES).parse_verbatim().unwrap();
    let (mut file, mut found) = (Fields::of(&root).unwrap(), Diagnostics::default());
    let (policy, folder) = (
        Policy::load(&mut file, &mut found),
        Path::new(env!("CARGO_MANIFEST_DIR")),
    );
    let verifier = Verifier::load(
        &mut file,
        folder,
        &Limits::default(),
        policy.as_ref(),
        None,
        &mut found,
    );
    (policy.unwrap(), verifier.unwrap())
});

/// No path that is open to all leads a lenient backend to the secret, or out of `/open`.
pub fn path(input: &[u8]) {
    let Ok(target) = str::from_utf8(input) else {
        return;
    };
    let Ok(routed) = LOADED.0.route("GET", target) else {
        return;
    };
    if routed.decide(DecisionInput::new(None, &())).is_err() {
        return;
    }
    let (mut decoded, mut rest) = (Vec::new(), target.split('?').next().unwrap().as_bytes());
    while let [byte, after @ ..] = rest {
        let escaped = (*byte == b'%')
            .then(|| u8::from_str_radix(str::from_utf8(&after[..2]).unwrap(), 16).unwrap());
        decoded.push(escaped.unwrap_or(*byte));
        rest = &after[if escaped.is_some() { 2 } else { 0 }..];
    }
    let decoded = String::from_utf8(decoded).unwrap().to_lowercase();
    let segments = decoded
        .split(['/', '\\'])
        .map(|segment| segment.split(';').next().unwrap());
    let segments: Vec<_> = segments.filter(|segment| !segment.is_empty()).collect();
    assert!(
        segments[0] == "open" && segments.get(1) != Some(&"secret") && !segments.contains(&".."),
        "{target}"
    );
}

/// Every finding can be shown, and rules that load can decide.
pub fn rules(input: &[u8]) {
    let Ok(text) = grantway_config::decode_text(input) else {
        return;
    };
    let (source, mut found) = (Source::new("", text), Diagnostics::default());
    let root = found.ok(source.parse(&|_| None));
    let policy = root
        .as_ref()
        .and_then(|root| Policy::load(&mut found.ok(Fields::of(root))?, &mut found));
    for (policy, endpoint) in policy
        .iter()
        .flat_map(|policy| policy.endpoints().map(move |own| (policy, own)))
    {
        if let Ok(routed) = policy.route(endpoint.method().unwrap_or("GET"), endpoint.route()) {
            let nobody = Identity::default();
            drop(routed.explain(DecisionInput::new(Some(&nobody), &())));
        }
    }
    found
        .into_sorted()
        .iter()
        .take(5)
        .for_each(|finding| drop(finding.render(&source)));
}

/// Nobody holds the trusted key, so nothing passes: neither the input, nor a token whose parts are its lines.
pub fn token(input: &[u8]) {
    let parts: Vec<_> = input.split(|byte| *byte == b'\n').collect();
    let encoded = parts
        .iter()
        .map(|part| URL_SAFE_NO_PAD.encode(part))
        .collect::<Vec<_>>()
        .join(".");
    for token in [input, encoded.as_bytes()] {
        assert!(
            LOADED
                .1
                .verify(token, SystemTime::now())
                .now_or_never()
                .unwrap()
                .is_err()
        );
    }
    if let Some(Ok(claims)) = parts.get(1).map(|claims| serde_json::from_slice(claims)) {
        drop(LOADED.1.simulate(&claims, SystemTime::now()));
    }
}

/// Whatever is let through is, to another JSON reader too, the caller's own.
pub fn items(input: &[u8]) {
    let mut ann = Identity::default();
    ann.subject = Some("ann".into());
    let mut question = DecisionInput::new(Some(&ann), &());
    question.response = Some(input);
    let Ok(Decision::Allowed(allowed)) = LOADED.0.route("GET", "/items").unwrap().decide(question)
    else {
        return;
    };
    let passed = allowed.filtered.map_or(input.into(), |left| left.reply);
    let Ok(reply) = serde_json::from_slice::<Value>(&passed) else {
        // serde_json also refuses some valid JSON, such as 1e999. Filtering must not be what broke it.
        return assert!(serde_json::from_slice::<Value>(input).is_err());
    };
    let held = reply
        .get("list")
        .filter(|list| !list.is_null())
        .unwrap_or(&reply);
    let items = held
        .as_array()
        .map_or(std::slice::from_ref(held), Vec::as_slice);
    assert!(
        items.iter().all(|item| item["m"]["owner"] == "ann"),
        "{reply}"
    );
}

#[test]
fn the_seeds_and_past_findings_pass() {
    for (name, target) in [
        ("path", path as fn(&[u8])),
        ("rules", rules),
        ("token", token),
        ("items", items),
    ] {
        let seeds = std::fs::read_dir(
            Path::new(env!("CARGO_MANIFEST_DIR"))
                .join("seeds")
                .join(name),
        )
        .unwrap();
        assert!(
            seeds
                .map(|seed| target(&std::fs::read(seed.unwrap().path()).unwrap()))
                .count()
                > 0
        );
    }
}
