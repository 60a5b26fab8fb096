//! What claims must say, and where each provider puts things.

use grantway_policy::Identity;
use grantway_testkit::{Signer, now};
use grantway_token::Rejection;
use serde_json::{Value, json};

use crate::{ISSUER, Setup, claims, signer};

#[tokio::test]
async fn issuer_audience_and_times_are_checked() {
    let signer = signer();
    let setup = Setup::trusting(signer.key_set(), "leeway: 1m");
    for (changes, expected) in [
        (json!({ "aud": ["other", "api2"] }), "ok"),
        (json!({ "exp": now() as f64 + 0.5 }), "ok"),
        (json!({ "exp": now() - 5, "nbf": now() + 30 }), "ok"),
        (json!({ "iss": null }), "no usable `iss`"),
        (json!({ "iss": [ISSUER] }), "no usable `iss`"),
        (json!({ "iss": format!("{ISSUER}.evil") }), "is not trusted"),
        (
            json!({ "iss": format!("{ISSUER}/") }),
            "by a trailing slash",
        ),
        (json!({ "aud": null }), "no usable `aud`"),
        (json!({ "aud": [] }), "no usable `aud`"),
        (
            json!({ "aud": "api other" }),
            "is for `api other`, not for `api` or `api2`",
        ),
        (json!({ "exp": null }), "no usable `exp`"),
        (json!({ "exp": "9999999999" }), "no usable `exp`"),
        (json!({ "exp": now() - 61 }), "expired 1m"),
        (json!({ "exp": -1e300 }), "expired"),
        (json!({ "nbf": now() + 500 }), "not valid for another"),
        (json!({ "nbf": 1e300 }), "not valid for another"),
        (json!({ "nbf": "0" }), "no usable `nbf`"),
        (json!({ "typ": "ID" }), "marks an ID"),
        (json!({ "token_use": "id" }), "not `access`"),
        (json!({ "cnf": { "jkt": "x" } }), "bound to a key"),
        (json!({ "sub": "x".repeat(385) }), "longer than 384 bytes"),
    ] {
        let outcome = setup.outcome(&signer.sign(&claims(changes.clone()))).await;
        assert!(
            outcome == expected || (expected != "ok" && outcome.contains(expected)),
            "{changes} gave {outcome}"
        );
    }
}

#[tokio::test]
async fn a_cached_token_still_expires() {
    let signer = signer();
    let setup = Setup::trusting(signer.key_set(), "");
    let token = signer.sign(&claims(json!({})));
    let (first, second) = (
        setup.verify(&token).await.unwrap(),
        setup.verify_in(500, &token).await.unwrap(),
    );
    assert!(
        std::ptr::eq::<Identity>(&*first, &*second),
        "the second comes from the cache"
    );
    assert!(matches!(
        setup.verify_in(611, &token).await,
        Err(Rejection::Expired(_))
    ));
}

#[tokio::test]
async fn the_cache_keeps_no_more_than_it_may() {
    let signer = signer();
    let tokens: Vec<_> = (0..100)
        .map(|n| signer.sign(&claims(json!({ "sub": n }))))
        .collect();
    for (capacity, fewest, most) in [(0, 0, 0), (10, 0, 10), (1000, 100, 100)] {
        let file = format!(
            "token_cache: {capacity}\ntrust: {{ issuer: {ISSUER}, audience: api, keys: keys }}"
        );
        let (setup, mut first, mut kept) = (Setup::start(&file, signer.key_set()), Vec::new(), 0);
        for token in &tokens {
            first.push(setup.verify(token).await.unwrap());
        }
        for (token, first) in tokens.iter().zip(&first) {
            kept += usize::from(std::ptr::eq::<Identity>(
                &**first,
                &*setup.verify(token).await.unwrap(),
            ));
        }
        assert!((fewest..=most).contains(&kept), "{kept} of {capacity}");
    }
}

/// As `account subject client [tenants] [roles] [scopes]`.
async fn identity(signer: &Signer, entry: &str, changes: Value) -> String {
    let setup = Setup::trusting(signer.key_set(), entry);
    setup
        .verify(&signer.sign(&claims(changes)))
        .await
        .map_or_else(|why| why.to_string(), |who| describe(&who))
}

fn describe(who: &Identity) -> String {
    let (subject, client) = (
        who.subject.as_deref().unwrap_or("-"),
        who.client.as_deref().unwrap_or("-"),
    );
    let tenants: Vec<&str> = who.tenants.iter().map(|tenant| &**tenant).collect();
    let [tenants, roles, scopes] = [tenants.join(","), who.roles.join(","), who.scopes.join(",")];
    format!(
        "{} {subject} {client} [{tenants}] [{roles}] [{scopes}]",
        who.account.as_str()
    )
}

#[tokio::test]
async fn each_provider_is_read_where_it_puts_things() {
    let signer = signer();
    let keycloak = json!({
        "azp": "app", "scope": "a b", "typ": "Bearer", "preferred_username": "service-account-app", "roles": ["no"],
        "realm_access": { "roles": ["r1"] }, "resource_access": { "api": { "roles": ["r2"] }, "other": { "roles": ["no"] } },
    });
    for (provider, changes, expected) in [
        (
            "generic",
            json!({ "client_id": "app", "scope": "a  b", "roles": ["r"], "tenant": "t" }),
            "user alice app [t] [r] [a,b]",
        ),
        (
            "generic",
            json!({ "azp": "alice", "scp": ["a", "b"], "role": "x y" }),
            "service alice alice [] [x y] [a,b]",
        ),
        (
            "generic",
            json!({ "sub": 7, "scope": ["a"], "scp": "b c", "tenant": [1, "", "t"] }),
            "user 7 - [1,t] [] [a,b,c]",
        ),
        (
            "generic",
            json!({ "sub": null, "roles": { "admin": true } }),
            "unknown - - [] [] []",
        ),
        ("keycloak", keycloak, "user alice app [] [r1,r2] [a,b]"),
        (
            "keycloak",
            json!({ "azp": "app", "client_id": "app" }),
            "service alice app [] [] []",
        ),
        (
            "keycloak",
            json!({ "azp": "app", "clientId": "app" }),
            "service alice app [] [] []",
        ),
        (
            "entra",
            json!({ "oid": "o", "tid": "t", "azp": "app", "scp": "a b" }),
            "user o app [t] [] [a,b]",
        ),
        (
            "entra",
            json!({ "oid": "o", "appid": "app", "idtyp": "app", "roles": ["r"] }),
            "service o app [] [r] []",
        ),
        (
            "entra",
            json!({ "oid": "o", "roles": ["r"] }),
            "unknown o - [] [r] []",
        ),
        (
            "auth0",
            json!({ "azp": "app", "scope": "a", "permissions": ["p"] }),
            "user alice app [] [p] [a]",
        ),
        (
            "auth0",
            json!({ "sub": "app@clients", "client_id": "app" }),
            "service app@clients app [] [] []",
        ),
        (
            "okta",
            json!({ "uid": "u", "cid": "app", "scp": ["a"], "groups": ["g"] }),
            "user alice app [] [g] [a]",
        ),
        (
            "okta",
            json!({ "cid": "app" }),
            "service alice app [] [] []",
        ),
        (
            "cognito",
            json!({ "aud": null, "client_id": "api", "token_use": "access", "username": "u", "cognito:groups": ["g"], "scope": "a" }),
            "user alice api [] [g] [a]",
        ),
        (
            "cognito",
            json!({ "aud": null, "client_id": "api", "token_use": "access" }),
            "service alice api [] [] []",
        ),
        (
            "cognito",
            json!({ "client_id": "other", "token_use": "access" }),
            "the token is for `other`, not for `api` or `api2`",
        ),
        (
            "cognito",
            json!({ "client_id": "api" }),
            "the token is not a bearer access token: its `token_use` is not `access`",
        ),
        (
            "datahub",
            json!({ "azp": "alice", "role": "p", "scope": "a" }),
            "user alice - [alice] [p] []",
        ),
    ] {
        assert_eq!(
            identity(&signer, &format!("provider: {provider}"), changes).await,
            expected,
            "{provider}"
        );
    }
}

#[tokio::test]
async fn the_file_can_name_other_places() {
    let signer = signer();
    let places = "claims: { roles: 'https://x.example/roles', tenant: /org/0/id, subject: '/odd', client: '/a~1b/c' }";
    let changes = json!({ "https://x.example/roles": ["r"], "roles": ["no"], "org": [{ "id": "t" }], "/odd": "s", "a/b": { "c": "app" } });
    assert_eq!(
        identity(&signer, places, changes).await,
        "user s app [t] [r] []"
    );
    for (rule, changes, account) in [
        (
            "{ claim: gty, equals: cc }",
            json!({ "gty": "cc" }),
            "service",
        ),
        (
            "{ claim: gty, equals: cc }",
            json!({ "gty": "password", "azp": "alice" }),
            "user",
        ),
        (
            "{ claim: bot, equals: true }",
            json!({ "bot": true }),
            "service",
        ),
        ("{ claim: email, present: false }", json!({}), "service"),
        (
            "{ claim: email, present: false }",
            json!({ "email": "a@b" }),
            "user",
        ),
    ] {
        assert!(
            identity(&signer, &format!("service_when: {rule}"), changes)
                .await
                .starts_with(account),
            "{rule}"
        );
    }
}

#[tokio::test]
async fn one_issuer_cannot_pass_for_another() {
    let signer = signer();
    let entry = |name, prefix| {
        format!("- {{ issuer: {name}, audience: api, keys: keys, prefix: '{prefix}' }}\n")
    };
    let setup = Setup::start(
        &format!(
            "trust:\n{}{}{}",
            entry("own", ""),
            entry("p", "p:"),
            entry("pq", "p:q:")
        ),
        signer.key_set(),
    );
    let token = |changes| signer.sign(&claims(changes));
    let partner = setup
        .verify(&token(
            json!({ "iss": "p", "azp": "alice", "tenant": "t", "roles": ["admin"], "scope": "s" }),
        ))
        .await;
    assert_eq!(
        describe(&partner.unwrap()),
        "service p:alice p:alice [p:t] [p:admin] [s]"
    );
    assert_eq!(
        setup
            .outcome(&token(
                json!({ "iss": "own", "sub": "paul", "roles": ["pp"] })
            ))
            .await,
        "ok"
    );
    for changes in [
        json!({ "iss": "own", "sub": "p:alice" }),
        json!({ "iss": "own", "azp": "p:app" }),
        json!({ "iss": "own", "tenant": ["t", "p:t"] }),
        json!({ "iss": "own", "roles": ["p:admin"] }),
        json!({ "iss": "own", "roles": ["p"] }),
        json!({ "iss": "p", "sub": "q:alice" }),
        json!({ "iss": "p", "roles": ["q"] }),
    ] {
        assert!(
            matches!(
                setup.verify(&token(changes.clone())).await,
                Err(Rejection::ForeignName { .. })
            ),
            "{changes}"
        );
    }
}

#[tokio::test]
async fn a_nested_token_must_be_valid_too() {
    let (outer, inner) = (signer(), signer());
    let folder = tempfile::TempDir::new().unwrap();
    let inner_keys = folder.path().join("inner");
    std::fs::write(&inner_keys, inner.key_set()).unwrap();
    let file = format!(
        "trust:
        - {{ issuer: {ISSUER}, audience: api, keys: keys, provider: datahub, nested: b2c, prefix: '' }}
        - {{ issuer: b2c, audience: api, keys: {}, use: [exchange], prefix: '' }}",
        inner_keys.display()
    );
    let setup = Setup::start(&file, outer.key_set());
    let wrap = |token: &str| outer.sign(&claims(json!({ "token": token })));
    let outside = claims(json!({ "iss": "b2c", "exp": now() + 100 }));
    let good = wrap(&inner.sign(&outside));
    assert_eq!(setup.outcome(&good).await, "ok");
    assert!(matches!(
        setup.verify_in(200, &good).await,
        Err(Rejection::Nested(_))
    ));
    for (token, expected) in [
        (inner.sign(&outside), "open no route"),
        (
            wrap(&outer.sign(&outside)),
            "nested token: the token's signature is wrong",
        ),
        (wrap(&good), "nested token: the issuer"),
        (outer.sign(&claims(json!({}))), "no usable `token`"),
    ] {
        assert!(setup.outcome(&token).await.contains(expected), "{expected}");
    }
}
