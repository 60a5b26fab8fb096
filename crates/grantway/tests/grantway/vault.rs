//! Azure Key Vault, against a stand-in on loopback that challenges, pages and throttles.

use std::sync::{Arc, Mutex};

use aws_lc_rs::digest::{Digest, SHA256};
use aws_lc_rs::rsa::KeySize;
use aws_lc_rs::signature::{
    ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair, RSA_PKCS1_SHA256, RsaKeyPair,
    RsaPublicKeyComponents,
};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use grantway_testkit::{base64url, now, whole};
use http::Request;
use http::request::Parts;
use http_body_util::BodyExt;
use hyper::body::Incoming;
use serde_json::{Value, json};

use crate::harness::{Folder, Gateway};
use crate::oauth::{FOR_ITSELF, text, verdict};
use crate::signing::{with_signing, working_token};
use crate::tls::{identity, serve_tls};

enum Key {
    Rsa(RsaKeyPair),
    Ec(EcdsaKeyPair),
    Disabled,
}

#[derive(Default)]
struct Vault {
    versions: Vec<Key>,
    /// How many of the next signatures get a 429.
    throttled: usize,
    is_down: bool,
    challenges: usize,
}

fn new_key(kind: &str) -> Key {
    match kind {
        "RSA" => Key::Rsa(RsaKeyPair::generate(KeySize::Rsa2048).unwrap()),
        _ => Key::Ec(EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING).unwrap()),
    }
}

impl Vault {
    fn bundle(&self, base: &str, version: usize) -> Value {
        let kid = format!("{base}/{version}");
        let key = match &self.versions[version] {
            Key::Rsa(pair) => {
                let RsaPublicKeyComponents::<Vec<u8>> { n, e } = pair.public_key().into();
                json!({ "kid": kid, "kty": "RSA", "n": base64url(n), "e": base64url(e) })
            }
            Key::Ec(pair) => {
                let point = pair.public_key().as_ref();
                json!({ "kid": kid, "kty": "EC", "crv": "P-256", "x": base64url(&point[1..33]), "y": base64url(&point[33..]) })
            }
            Key::Disabled => Value::Null,
        };
        json!({ "kid": kid, "attributes": { "enabled": !key.is_null(), "created": now() - 1000 + version as u64 }, "key": key })
    }

    /// Takes nothing but a digest.
    fn sign(&self, version: usize, wish: &Value) -> Vec<u8> {
        let digest = Digest::import_less_safe(
            &URL_SAFE_NO_PAD.decode(text(wish, "value")).unwrap(),
            &SHA256,
        )
        .unwrap();
        match (&self.versions[version], &*text(wish, "alg")) {
            (Key::Rsa(pair), "RS256") => {
                let mut signature = vec![0; 256];
                pair.sign_digest(&RSA_PKCS1_SHA256, &digest, &mut signature)
                    .unwrap();
                signature
            }
            (Key::Ec(pair), "ES256") => pair.sign_digest(&digest).unwrap().as_ref().into(),
            _ => panic!("{wish}"),
        }
    }

    fn answer(&mut self, head: &Parts, body: &[u8]) -> (u16, Value) {
        let (base, wish) = (
            format!("https://{}/keys/k", head.headers["host"].to_str().unwrap()),
            serde_json::from_slice(body).unwrap_or_default(),
        );
        let error = |status, code| {
            (
                status,
                json!({ "error": { "code": code, "message": code } }),
            )
        };
        match head.uri.path().split('/').skip(1).collect::<Vec<_>>()[..] {
            ["tenant", "oauth2", "v2.0", "token"]
                if String::from_utf8_lossy(body).contains("client_secret=hush") =>
            {
                (
                    200,
                    json!({ "token_type": "Bearer", "access_token": "pass", "expires_in": 3600, "ext_expires_in": 3600 }),
                )
            }
            _ if self.is_down => error(503, "ServiceUnavailable"),
            _ if head
                .headers
                .get("authorization")
                .is_none_or(|given| given != "Bearer pass") =>
            {
                self.challenges += 1;
                error(401, "Unauthorized")
            }
            ["keys", "k", "create"] => {
                self.versions.push(new_key(&text(&wish, "kty")));
                (200, self.bundle(&base, self.versions.len() - 1))
            }
            _ if self.versions.is_empty() => error(404, "KeyNotFound"),
            ["keys", "k", "versions"] => {
                let skip = head
                    .uri
                    .query()
                    .unwrap()
                    .split('&')
                    .find_map(|pair| pair.strip_prefix("skip="))
                    .map_or(0, |skip| skip.parse().unwrap());
                let page: Vec<_> = (skip..self.versions.len())
                    .take(25)
                    .map(|version| self.bundle(&base, version))
                    .collect();
                let next = (skip + 25 < self.versions.len())
                    .then(|| format!("{base}/versions?skip={}", skip + 25));
                (200, json!({ "value": page, "nextLink": next }))
            }
            ["keys", "k", _, "sign"] if self.throttled > 0 => {
                self.throttled -= 1;
                error(429, "Throttled")
            }
            ["keys", "k", version, "sign"] => (
                200,
                json!({ "kid": format!("{base}/{version}"), "value": base64url(self.sign(version.parse().unwrap(), &wish)) }),
            ),
            ["keys", "k", version] => (200, self.bundle(&base, version.parse().unwrap())),
            _ => error(404, "NotFound"),
        }
    }
}

async fn before(vault: &Arc<Mutex<Vault>>, algorithm: &str) -> Gateway {
    let (mut folder, vault) = (Folder::new(), vault.clone());
    let answer = move |request: Request<Incoming>| {
        let vault = vault.clone();
        async move {
            let (head, body) = request.into_parts();
            let body = body.collect().await.unwrap().to_bytes();
            let (status, json) = vault.lock().unwrap().answer(&head, &body);
            let mut response = whole(json.to_string());
            *response.status_mut() = status.try_into().unwrap();
            let challenge = format!(
                r#"Bearer authorization="https://{}/tenant", resource="https://vault.azure.net""#,
                head.headers["host"].to_str().unwrap()
            );
            let headers = [
                ("content-type", "application/json"),
                if status == 401 {
                    ("www-authenticate", &*challenge)
                } else {
                    ("retry-after", "1")
                },
            ];
            headers.into_iter().for_each(|(name, value)| {
                drop(response.headers_mut().insert(name, value.parse().unwrap()))
            });
            response
        }
    };
    let url = format!(
        "https://{}",
        serve_tls(
            &identity(&folder, "vault", "127.0.0.1"),
            "http/1.1",
            None,
            answer
        )
        .await
    );
    folder.1.push(("AZURE_AUTHORITY_HOST", url.clone()));
    let credential =
        "credential: client_secret, tenant_id: tenant, client_id: me, client_secret: hush";
    with_signing(
        folder,
        &format!("algorithm: {algorithm}, azure: {{ vault: '{url}', key: k, ca: vault.crt, {credential} }}"),
        "",
    )
    .await
}

#[tokio::test]
async fn the_vault_makes_the_key_and_its_outage_stops_only_new_tokens() {
    let vault = Arc::default();
    let gateway = before(&vault, "RS256").await;
    vault.lock().unwrap().throttled = 1;
    let (old, _) = working_token(&gateway, "RS256").await;
    {
        let mut vault = vault.lock().unwrap();
        assert!(vault.challenges > 0 && vault.throttled == 0 && vault.versions.len() == 1);
        vault.is_down = true;
    }
    assert_eq!(
        verdict(gateway.ask_token("c", "s", FOR_ITSELF).await),
        "503 temporarily_unavailable"
    );
    assert_eq!(
        (
            &*gateway.tries(&old, "GET /").await,
            gateway.key_ids().await.len()
        ),
        ("200", 1)
    );
    vault.lock().unwrap().is_down = false;
    working_token(&gateway, "RS256").await;
    assert!(
        !gateway
            .process
            .lines()
            .iter()
            .any(|line| line.contains("hush"))
    );
}

#[tokio::test]
async fn the_newest_enabled_version_is_found_on_a_later_page() {
    let versions = (0..30)
        .map(|version| {
            if version == 27 {
                new_key("EC")
            } else {
                Key::Disabled
            }
        })
        .collect();
    let vault = Arc::new(Mutex::new(Vault {
        versions,
        ..Vault::default()
    }));
    let gateway = before(&vault, "ES256").await;
    let (_, first) = working_token(&gateway, "ES256").await;
    assert_eq!(vault.lock().unwrap().versions.len(), 30);
    let rotate = gateway.folder.command(&["key", "rotate", "--now"]);
    tokio::task::spawn_blocking(|| crate::harness::Ran::of(rotate).expect(0, &[]))
        .await
        .unwrap();
    assert_ne!(working_token(&gateway, "ES256").await.1, first);
    assert_eq!(vault.lock().unwrap().versions.len(), 31);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_withdrawn_version_is_not_taken_up_again() {
    let vault: Arc<Mutex<Vault>> = Arc::default();
    let gateway = before(&vault, "ES256").await;
    let first = gateway.key_ids().await;
    // The vault tells times to the second.
    tokio::time::sleep(std::time::Duration::from_millis(1100)).await;
    gateway.folder.run(&["key", "rotate"]).expect(0, &[]);
    gateway
        .folder
        .run(&["key", "withdraw", &gateway.key_ids().await[1]])
        .expect(0, &[]);
    assert_eq!(
        Gateway::in_folder(gateway.stop().await)
            .await
            .key_ids()
            .await,
        first
    );
}
