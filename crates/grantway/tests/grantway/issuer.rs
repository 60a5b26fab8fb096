//! Client credentials, and the issuer's keys in the file.

use serde_json::json;

use crate::harness::{Folder, Gateway, send, token};
use crate::oauth::{FOR_ITSELF, part, text, verdict};

const RULES: &str = "
issuer:
  audience: api
  resources: ['https://other.example']
  clients:
    meter: { secret: 'a+b %c', roles: [reader], tenant: acme, scopes: [read, write, 'owner.consent:manage'] }
    off: { secret: '' }
    app: { redirect_uris: ['https://app.example/cb'] }
owners: { clients: [meter] }
limits: { failed_sign_ins: 3 }
routes: { /**: { role: reader, scope: read } }";
const SECRET: &str = "a+b %c";

#[tokio::test]
async fn a_client_gets_an_rfc_9068_token_with_the_scopes_that_it_may_have() {
    let gateway = Gateway::start(RULES).await;
    let response = gateway
        .form("token", FOR_ITSELF)
        .basic_auth("meter", Some("a%2Bb+%25c"))
        .send()
        .await
        .unwrap();
    assert_eq!(response.headers()["cache-control"], "no-store");
    let answer: serde_json::Value = response.json().await.unwrap();
    assert_eq!(
        [
            &answer["token_type"],
            &answer["expires_in"],
            &answer["scope"]
        ],
        [&json!("Bearer"), &json!(900), &json!("read write")]
    );
    let token = text(&answer, "access_token");
    let (header, claims) = (part(&token, 0), part(&token, 1));
    assert_eq!(
        header,
        json!({ "alg": "RS256", "typ": "at+jwt", "kid": gateway.key_ids().await[0] })
    );
    let expected = json!({
        "iss": format!("http://{}/_grantway", gateway.address), "sub": "meter", "client_id": "meter", "aud": "api",
        "iat": claims["iat"], "exp": claims["iat"].as_u64().unwrap() + 900, "jti": text(&claims, "jti"),
        "scope": "read write", "roles": ["reader"], "tenant": "acme",
    });
    assert_eq!(claims, expected);
    assert_eq!(gateway.tries(&token, "GET /a").await, "200");

    let in_form = format!("{FOR_ITSELF}&client_id=meter&client_secret=a%2Bb+%25c&scope=write");
    let narrow = text(
        &send(gateway.form("token", &in_form)).await.1,
        "access_token",
    );
    assert_eq!(
        gateway.tries(&narrow, "GET /a").await,
        "403 insufficient_scope"
    );
    let elsewhere = gateway
        .ask_token(
            "meter",
            SECRET,
            &format!("{FOR_ITSELF}&resource=https://other.example"),
        )
        .await
        .1;
    assert_eq!(
        part(&text(&elsewhere, "access_token"), 1)["aud"],
        "https://other.example"
    );
    assert_eq!(
        gateway
            .tries(&text(&elsewhere, "access_token"), "GET /a")
            .await,
        "401 invalid_token"
    );
    assert!(
        !gateway
            .process
            .lines()
            .iter()
            .any(|line| line.contains(SECRET) || line.contains(&narrow))
    );
}

#[tokio::test]
async fn errors_follow_rfc_6749() {
    let gateway = Gateway::start(RULES).await;
    for (form, expected) in [
        (
            "grant_type=client_credentials&scope=read+admin",
            "400 invalid_scope",
        ),
        (
            "grant_type=client_credentials&scope=owner.consent:manage",
            "400 invalid_scope",
        ),
        (
            "grant_type=client_credentials&scope=grantway:admin",
            "400 invalid_scope",
        ),
        (
            "grant_type=client_credentials&scope=openid",
            "400 invalid_scope",
        ),
        (
            "grant_type=client_credentials&resource=https://third.example",
            "400 invalid_target",
        ),
        (
            "grant_type=client_credentials&scope=read&scope=write",
            "400 invalid_request",
        ),
        (
            "grant_type=client_credentials&client_secret=x",
            "400 invalid_request",
        ),
        (
            "grant_type=client_credentials&client_id=app",
            "400 invalid_request",
        ),
        ("grant_type=password", "400 unsupported_grant_type"),
        (
            "grant_type=refresh_token&refresh_token=%00",
            "400 invalid_grant",
        ),
        ("", "400 invalid_request"),
    ] {
        assert_eq!(
            verdict(gateway.ask_token("meter", SECRET, form).await),
            expected,
            "{form}"
        );
    }
    for client in [
        "",
        "&client_id=app",
        "&client_id=meter",
        "&client_id=off",
        "&client_id=off&client_secret=",
    ] {
        assert_eq!(
            verdict(send(gateway.form("token", &format!("{FOR_ITSELF}{client}"))).await),
            "401 invalid_client",
            "{client}"
        );
    }
}

#[tokio::test]
async fn a_wrong_secret_and_an_unknown_client_look_the_same_up_to_the_429() {
    let gateway = Gateway::start(RULES).await;
    let mut stories = Vec::new();
    for client in ["meter", "nobody"] {
        let mut answers = Vec::new();
        // The count starts anew each minute, which may fall in between.
        while answers.last().is_none_or(|(status, _)| *status == 401) && answers.len() < 8 {
            answers.push(gateway.ask_token(client, "wrong", FOR_ITSELF).await);
        }
        assert!(answers.len() > 3);
        answers.dedup();
        stories.push(answers);
    }
    assert_eq!(stories[0], stories[1]);
    assert_eq!(
        stories
            .remove(0)
            .into_iter()
            .map(verdict)
            .collect::<Vec<_>>(),
        ["401 invalid_client", "429 slow_down"]
    );
}

#[tokio::test]
async fn right_secrets_that_arrive_together_use_up_no_attempt() {
    let gateway = Gateway::start(&format!(
        "{}\nworkers: 4",
        RULES.replace("sign_ins: 3", "sign_ins: 1")
    ))
    .await;
    // Refused after the secret is checked and before anything is signed, which keeps the workers busy.
    let form = format!("{FOR_ITSELF}&scope=unknown");
    let ask = async |secret| verdict(gateway.ask_token("meter", secret, &form).await);
    let ask_often = async |_| {
        for _ in 0..40 {
            assert_eq!(ask(SECRET).await, "400 invalid_scope");
        }
    };
    futures_util::future::join_all((0..16).map(ask_often)).await;
    assert_eq!(
        [ask("wrong").await, ask(SECRET).await],
        ["401 invalid_client", "429 slow_down"]
    );
}

#[tokio::test]
async fn both_discovery_documents_name_the_endpoints() {
    let gateway = Gateway::start(&format!("{RULES}\npublic_url: https://api.example/")).await;
    let (_, openid) =
        send(gateway.request("GET /_grantway/.well-known/openid-configuration")).await;
    assert_eq!(
        send(gateway.request("GET /.well-known/oauth-authorization-server/_grantway"))
            .await
            .1,
        openid
    );
    assert_eq!(
        [&openid["issuer"], &openid["jwks_uri"]],
        [
            "https://api.example/_grantway",
            "https://api.example/_grantway/token/keys"
        ]
    );
    let (_, set) = send(gateway.request("GET /_grantway/token/keys")).await;
    assert_eq!(
        Vec::from_iter(set["keys"][0].as_object().unwrap().keys()),
        ["e", "kty", "n", "kid", "alg", "use"]
    );
    let forged = token(
        json!({ "iss": openid["issuer"], "sub": "meter", "roles": "reader", "scope": "read" }),
    );
    assert_eq!(gateway.tries(&forged, "GET /a").await, "401 invalid_token");
}

#[tokio::test]
async fn a_revoked_token_and_a_removed_client_stop_at_once() {
    let gateway = Gateway::start(RULES).await;
    let (first, second) = (
        gateway.token_of("meter", SECRET).await,
        gateway.token_of("meter", SECRET).await,
    );
    assert_eq!(gateway.tries(&first, "GET /a").await, "200");
    assert_eq!(
        verdict(send(gateway.form("revoke", &format!("client_id=app&token={first}"))).await),
        "400 invalid_grant"
    );
    for token in [&*first, "unknown"] {
        assert_eq!(
            send(
                gateway
                    .form("revoke", &format!("token={token}"))
                    .basic_auth("meter", Some(SECRET))
            )
            .await
            .0,
            200
        );
    }
    assert_eq!(
        [
            gateway.tries(&first, "GET /a").await,
            gateway.tries(&second, "GET /a").await
        ],
        ["401 invalid_token", "200"]
    );
    gateway.folder.edit(SECRET, "");
    gateway.process.line_with("reloaded").await;
    assert_eq!(gateway.tries(&second, "GET /a").await, "401 invalid_token");
}

#[test]
fn mistakes_in_the_issuers_keys_are_named() {
    for (keys, expected) in [
        ("claims: { roles: sub }", "the claim `sub` is in use"),
        (
            "clients: { a: { secret: x, roles: ['system:tenants'] } }",
            "system",
        ),
        (
            "clients: { a: { redirect_uris: ['https://a.example/#x'] } }",
            "fragment",
        ),
        ("signing: { secret: short }", "32 or more"),
        (
            "signing: { rotate_every: 1m }",
            "longer than `publish_ahead`",
        ),
        ("signing: { algorithm: HS256 }", "RS256"),
        (
            "signing: { secret_file: a, pkcs11: { module: m, token: t, pin: p } }",
            "keys live in one place",
        ),
        (
            "signing: { azure: { vault: 'http://127.0.0.1:1', key: k, credential: client_secret } }",
            "https",
        ),
    ] {
        Folder::with_rules(&format!("issuer: {{ audience: api, {keys} }}"))
            .run(&["check"])
            .expect(1, &[expected]);
    }
    let unprefixed =
        "issuer: { audience: api }\ntrust: { issuer: x, audience: api, keys: keys.json }";
    Folder::with_rules(unprefixed)
        .run(&["check"])
        .expect(1, &["each needs a `prefix`"]);
}

#[tokio::test]
async fn wrong_guesses_lock_out_only_a_secret_that_could_be_guessed() {
    let long = "k".repeat(32);
    let rules = format!(
        "limits: {{ failed_sign_ins: 1 }}\nissuer: {{ audience: api, clients: {{ a: {{ secret: {long} }}, b: {{ secret: {} }} }} }}",
        long.split_at(1).1
    );
    let gateway = Gateway::start(&rules).await;
    for (client, secret, expected) in [
        ("a", &*long, "200"),
        ("b", long.split_at(1).1, "429 slow_down"),
    ] {
        while gateway.ask_token(client, "wrong", FOR_ITSELF).await.0 != 429 {}
        assert_eq!(
            verdict(gateway.ask_token(client, secret, FOR_ITSELF).await),
            expected
        );
    }
    gateway
        .process
        .line_with("a wrong secret for the client `a`")
        .await;
}
