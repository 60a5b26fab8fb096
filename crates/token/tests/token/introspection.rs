//! Opaque tokens, against a provider that answers as it is told and counts the questions.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use futures_util::future::join_all;
use grantway_testkit::{merge, now, ok_response, serve};
use http_body_util::BodyExt;
use serde_json::{Value, json};

use crate::support::{
    Fixture, ISSUER, assert_accepted, assert_rejected, describe, load, signer, valid_claims,
};

#[derive(Default)]
struct State {
    answers: HashMap<String, Value>,
    asked: Vec<String>,
    is_down: bool,
}

#[derive(Clone, Default)]
struct Provider(Arc<Mutex<State>>);

impl Provider {
    /// Returns the value of `introspection`, without its braces.
    async fn serve(&self) -> String {
        let provider = self.clone();
        let address = serve(move |request| {
            let provider = provider.clone();
            async move {
                let form = request.into_body().collect().await.unwrap().to_bytes();
                let (_, token) = form_urlencoded::parse(&form).next().unwrap();
                ok_response(provider.answer(&token))
            }
        });
        format!(
            "client_id: gw, client_secret: s, url: 'http://{}'",
            address.await
        )
    }

    async fn start() -> (Self, Fixture) {
        let provider = Self::default();
        let settings = format!("introspection: {{ {} }}", provider.serve().await);
        (provider, Fixture::trusting(signer().jwks(), &settings))
    }

    fn answer(&self, token: &str) -> String {
        let mut state = self.0.lock().unwrap();
        state.asked.push(token.into());

        match state.answers.get(token) {
            _ if state.is_down => "<html>".into(),
            Some(answer) => answer.to_string(),
            None => json!({ "active": false }).to_string(),
        }
    }

    fn issue(&self, token: &str, changes: Value) {
        let usual = json!({ "active": true, "aud": "api", "sub": "ann", "client_id": "app" });
        self.0
            .lock()
            .unwrap()
            .answers
            .insert(token.into(), merge(usual, changes));
    }

    fn asked(&self) -> Vec<String> {
        self.0.lock().unwrap().asked.clone()
    }
}

#[tokio::test]
async fn an_answer_names_a_user_or_a_service() {
    let (provider, fixture) = Provider::start().await;

    for (token, changes, expected) in [
        ("a", json!({ "scope": "x y" }), "user ann app [] [] [x,y]"),
        ("b", json!({ "sub": null }), "service - app [] [] []"),
        ("c", json!({ "sub": "app" }), "service app app [] [] []"),
        (
            "d",
            json!({ "sub": null, "username": "bob" }),
            "user bob app [] [] []",
        ),
        (
            "e",
            json!({ "sub": null, "username": "app" }),
            "user app app [] [] []",
        ),
    ] {
        provider.issue(token, changes);

        let verified = assert_accepted(fixture.verify(token).await, token);
        assert_eq!(describe(&verified), expected);
    }
}

#[tokio::test]
async fn an_answer_must_pass_what_a_jwt_must() {
    let (provider, fixture) = Provider::start().await;

    for (number, (changes, expected)) in [
        (json!({ "active": false }), "not active"),
        (json!({ "active": "true" }), "not active"),
        (json!({ "aud": "other" }), "is for `other`"),
        (json!({ "aud": null }), "no usable `aud`"),
        (json!({ "iss": "https://other.example" }), "not trusted"),
        (json!({ "exp": now() - 1 }), "expired"),
        (json!({ "nbf": now() + 600 }), "not valid"),
        (json!({ "cnf": { "jkt": "x" } }), "`cnf`"),
        (json!({ "token_type": "refresh_token" }), "another type"),
        (json!({ "token_type": "DPoP" }), "another type"),
        (json!({ "token_use": "refresh_token" }), "another type"),
        (json!({ "typ": "Refresh" }), "`typ`"),
        (
            json!({ "iss": ISSUER, "aud": null }),
            "no type and no audience",
        ),
    ]
    .into_iter()
    .enumerate()
    {
        let token = format!("t{number}");
        provider.issue(&token, changes.clone());

        assert_rejected(fixture.verify(&token).await, expected, &changes.to_string());
    }
}

#[tokio::test]
async fn an_answer_is_believed_for_the_cache_time_and_never_past_the_expiry() {
    let (provider, fixture) = Provider::start().await;
    provider.issue("long", json!({}));
    provider.issue("short", json!({ "exp": now() + 10 }));
    for token in ["long", "short"] {
        assert_accepted(fixture.verify(token).await, token);
        provider.issue(token, json!({ "active": false }));
    }

    assert_accepted(fixture.verify_after(20, "long").await, "within the time");
    assert_rejected(
        fixture.verify_after(31, "long").await,
        "not active",
        "after it",
    );
    assert_rejected(
        fixture.verify_after(11, "short").await,
        "not active",
        "after `exp`",
    );
}

#[tokio::test]
async fn an_outage_is_not_blamed_on_the_token() {
    let (provider, fixture) = Provider::start().await;
    provider.issue("t", json!({}));
    provider.0.lock().unwrap().is_down = true;

    let rejection = fixture.verify("t").await.unwrap_err();

    assert_eq!(grantway_policy::Denial::from(rejection).status, 503);
}

#[tokio::test]
async fn requests_with_one_token_share_one_question() {
    let (provider, fixture) = Provider::start().await;
    provider.issue("good", json!({}));

    for _ in 0..2 {
        join_all(
            ["good", "bad"]
                .repeat(50)
                .into_iter()
                .map(|token| fixture.verify(token)),
        )
        .await;
    }

    assert_eq!(provider.asked().len(), 2);
}

#[tokio::test]
async fn no_provider_sees_a_jwt_or_a_secret_of_ours() {
    let (provider, fixture) = Provider::start().await;
    let jwt = signer().sign(&valid_claims());

    for token in [
        &jwt,
        &format!("{jwt}!"),
        jwt.split_at(40).0,
        &format!("Bearer%20{jwt}"),
        "grantway_refresh",
        "two words",
        "",
    ] {
        assert!(fixture.verify(token).await.is_err(), "{token} was accepted");
    }

    assert_eq!(provider.asked(), [""; 0]);
}

#[tokio::test]
async fn each_provider_sees_only_the_tokens_with_its_prefix() {
    let (a, b) = (Provider::default(), Provider::default());
    let rules = format!(
        "trust:
  - {{ issuer: 'https://a', audience: api, prefix: 'a:', token_prefix: a_, introspection: {{ {} }} }}
  - {{ issuer: 'https://b', audience: api, prefix: 'b:', token_prefix: b_, introspection: {{ {} }} }}",
        a.serve().await,
        b.serve().await,
    );
    let fixture = Fixture::start(&rules, "");

    for token in ["a_1", "b_1", "c_1"] {
        assert!(fixture.verify(token).await.is_err());
    }
    assert_eq!(
        (a.asked(), b.asked()),
        (vec!["a_1".into()], vec!["b_1".into()])
    );

    for unsafe_rules in [
        rules.replace("token_prefix: b_, ", ""),
        rules.replace("b_", "a_b"),
    ] {
        assert!(load(&unsafe_rules, "").verifier.is_none(), "{unsafe_rules}");
    }
}

#[tokio::test]
async fn a_flood_of_made_up_tokens_is_slowed_and_shuts_out_no_other_address() {
    let (provider, fixture) = Provider::start().await;
    let verify = async |token: String, address: [u8; 4]| {
        let address = Some(IpAddr::from(address));
        fixture
            .verifier
            .verify_from(token.as_bytes(), address, SystemTime::now())
            .await
    };
    let started = Instant::now();

    let flood = join_all((0..2000).map(|number| verify(format!("bad{number}"), [10, 0, 0, 1])));
    let good_callers = async {
        for number in 0..50 {
            let token = format!("good{number}");
            provider.issue(&token, json!({}));
            assert_accepted(verify(token, [10, 0, 0, 2]).await, "beside the flood");
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    tokio::select! {
        biased;
        _ = flood => panic!("the whole flood was answered first"),
        () = good_callers => {}
    }

    // Eight at once, and each of them four times a second.
    let allowed = 8.0 + 32.0 * started.elapsed().as_secs_f64();
    let bad = provider
        .asked()
        .iter()
        .filter(|token| token.starts_with("bad"))
        .count();
    assert!(
        bad as f64 <= allowed,
        "{bad} questions, where {allowed} may pass"
    );
}

#[test]
fn a_list_of_issuers_must_say_which_endpoint_sees_its_tokens() {
    let entry = "issuer: ['https://a', 'https://b'], audience: api";
    let rules =
        format!("trust: {{ {entry}, introspection: {{ client_id: a, client_secret: b }} }}");

    let diagnostics = load(&rules, "").diagnostics;

    assert!(diagnostics[0].contains("needs `url`"), "{diagnostics:?}");
}
