//! What every front end that carries HTTP requests must do.
//!
//! A front end is slow to start, so one test runs all of these checks against it.

use std::net::SocketAddr;

use serde_json::Value;

use super::{Caller, logged_reads, request_to, revoke_consent};
use crate::harness::{Gateway, header_of, send};

const BODY: &str = "a body";

#[derive(Debug)]
pub struct Case {
    pub caller: &'static str,
    pub request: &'static str,
    /// The code that it is denied with.
    pub denial: Option<&'static str>,
}

impl Case {
    fn has_body(&self) -> bool {
        self.request.starts_with("POST") || self.request.starts_with("PUT")
    }
}

const fn allowed(caller: &'static str, request: &'static str) -> Case {
    Case {
        caller,
        request,
        denial: None,
    }
}

const fn denied(caller: &'static str, request: &'static str, code: &'static str) -> Case {
    Case {
        caller,
        request,
        denial: Some(code),
    }
}

pub const CASES: &[Case] = &[
    allowed("anonymous", "GET /open"),
    allowed("anonymous", "HEAD /open"),
    denied("anonymous", "POST /open", "method_not_allowed"),
    denied("anonymous", "GET /users/ann", "missing_token"),
    denied("anonymous", "GET /nowhere", "no_route"),
    allowed("ann", "GET /open"),
    allowed("ann", "GET /users/ann"),
    allowed("ann", "GET /users/%61nn/?x=/users/bob"),
    denied("ann", "GET /users/bob", "forbidden"),
    denied("ann", "GET /USERS/ann", "ambiguous_path"),
    denied("ann", "GET /users/ann;x", "ambiguous_path"),
    denied("ann", "DELETE /users/ann", "forbidden"),
    allowed("ada", "DELETE /users/ann"),
    allowed("ann", "POST /farm?farm=hill"),
    denied("ann", "POST /farm?farm=dale", "forbidden"),
    denied("ann", "POST /farm?farm=hill&farm=dale", "invalid_request"),
    allowed("vet", "GET /notes/ann/7"),
    denied("vet", "PUT /notes/ann/7", "consent_required"),
    denied("vet", "GET /notes/bob", "consent_required"),
    denied("vet-unscoped", "GET /notes/ann", "insufficient_scope"),
    allowed("large", "GET /users/ann"),
    denied("expired", "GET /open", "invalid_token"),
];

/// `front` is the front end's address. It must lead to an upstream that echoes the request.
pub async fn assert_contract(gateway: &Gateway, front: SocketAddr) {
    for case in CASES {
        is_decided_despite_forged_headers(front, case).await;
    }
    a_missing_token_gets_a_challenge(front).await;
    a_method_override_is_refused_or_removed(front).await;
    the_connection_header_cannot_remove_the_subject(front).await;

    assert_eq!(logged_reads(gateway).await.len(), 1, "reads in the log");
    a_revocation_takes_effect_at_once(gateway, front).await;
}

async fn is_decided_despite_forged_headers(front: SocketAddr, case: &Case) {
    let request = request_to(front, case.caller, case.request)
        .header("x-grantway-subject", "forged")
        .header("x-grantway-consent", "forged")
        .header("x_grantway_tenant", "forged")
        .header("x.grantway.client", "forged")
        .header("x-original-url", "forged")
        .header("x-forwarded-method", "GET")
        .header("x-forwarded-uri", "/open")
        .body(if case.has_body() { BODY } else { "" });

    let (status, body) = send(request).await;

    let context = format!("{case:?} gave {status} {body}");
    let is_token_problem = matches!(case.denial, Some("missing_token" | "invalid_token"));
    assert_eq!(body["code"].as_str(), case.denial, "{context}");
    assert_eq!(status == 200, case.denial.is_none(), "{context}");
    assert_eq!(status == 401, is_token_problem, "{context}");

    if status == 200 && !case.request.starts_with("HEAD") {
        assert_upstream_saw(case, &body);
    }
}

fn assert_upstream_saw(case: &Case, seen: &Value) {
    let context = format!("for {case:?}, the upstream saw {seen}");
    let headers = &seen["headers"];

    let subject = match Caller::named(case.caller) {
        Some(caller) => caller.claims["sub"].clone(),
        None => Value::Null,
    };
    let has_consent = headers["x-grantway-consent"].is_string();
    assert_eq!(headers["x-grantway-subject"], subject, "{context}");
    assert_eq!(has_consent, case.caller == "vet", "{context}");

    assert!(!seen.to_string().contains("forged"), "{context}");
    assert!(headers["x-forwarded-uri"].is_null(), "{context}");

    // Traefik decodes what need not have been encoded.
    let normalize = |request: &str| request.replace("%61", "a");
    let method = seen["method"].as_str().unwrap();
    let uri = seen["uri"].as_str().unwrap();
    assert_eq!(
        normalize(&format!("{method} {uri}")),
        normalize(case.request)
    );
    assert_eq!(seen["body"] == BODY, case.has_body(), "{context}");
}

async fn a_missing_token_gets_a_challenge(front: SocketAddr) {
    let response = request_to(front, "anonymous", "GET /users/ann")
        .send()
        .await
        .unwrap();

    assert_eq!(header_of(&response, "www-authenticate"), Some("Bearer"));
}

async fn a_method_override_is_refused_or_removed(front: SocketAddr) {
    let request = request_to(front, "ann", "GET /users/ann");

    let (status, seen) = send(request.header("x-http-method-override", "DELETE")).await;

    let is_removed = status == 200 && !seen.to_string().contains("DELETE");
    assert!(
        status == 403 || is_removed,
        "a method override gave {status} {seen}"
    );
}

async fn the_connection_header_cannot_remove_the_subject(front: SocketAddr) {
    let request = request_to(front, "ann", "GET /users/ann")
        .header("connection", "keep-alive")
        .header("connection", "X-Grantway-Subject");

    let (status, seen) = send(request).await;

    let is_kept = seen["headers"]["x-grantway-subject"] == "ann";
    assert!(
        status == 403 || is_kept,
        "the subject was removed: {status} {seen}"
    );
}

async fn a_revocation_takes_effect_at_once(gateway: &Gateway, front: SocketAddr) {
    revoke_consent(gateway).await;

    let (status, body) = send(request_to(front, "vet", "GET /notes/ann/7")).await;

    assert_eq!(status, 403, "a read after the revocation gave {body}");
}
