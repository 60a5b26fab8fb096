//! TLS towards clients, upstreams and key URLs.

use std::net::SocketAddr;
use std::sync::Arc;

use grantway_testkit::{Body, eventually, serve_io, whole};
use http::{Request, Response};
use hyper::body::Incoming;
use rcgen::{CertifiedKey, KeyPair};
use reqwest::{Certificate, Version};
use serde_json::json;
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig, crypto};

use crate::harness::{
    Folder, Gateway, ISSUER, OPEN, SIGNER, client, echo, file, outcome, send, token,
};

type Identity = CertifiedKey<KeyPair>;

/// Writes `NAME.crt` and `NAME.key`.
pub fn identity(folder: &Folder, name: &str, host: &str) -> Identity {
    let identity = rcgen::generate_simple_self_signed([host.into()]).unwrap();
    folder.write(&format!("{name}.crt"), identity.cert.pem());
    folder.write(&format!("{name}.key"), identity.signing_key.serialize_pem());
    identity
}

/// Serves the signer's keys at `/keys`, and echoes all else.
async fn tls_server(own: &Identity, protocol: &str, client: Option<&Identity>) -> SocketAddr {
    let answer = async |request: Request<_>| {
        if request.uri() == "/keys" {
            whole(SIGNER.key_set())
        } else {
            echo(request).await
        }
    };
    serve_tls(own, protocol, client, answer).await
}

pub async fn serve_tls<F: Future<Output = Response<Body>> + Send + 'static>(
    own: &Identity,
    protocol: &str,
    client: Option<&Identity>,
    answer: impl Fn(Request<Incoming>) -> F + Clone + Send + 'static,
) -> SocketAddr {
    let provider = Arc::new(crypto::aws_lc_rs::default_provider());
    let verifier = client.map_or(WebPkiClientVerifier::no_client_auth(), |client| {
        let mut roots = RootCertStore::empty();
        roots.add(client.cert.der().clone()).unwrap();
        WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone())
            .build()
            .unwrap()
    });
    let builder = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap();
    let key = own.signing_key.serialize_der().try_into().unwrap();
    let mut config = builder
        .with_client_cert_verifier(verifier)
        .with_single_cert(vec![own.cert.der().clone()], key)
        .unwrap();
    config.alpn_protocols = vec![protocol.into()];
    let (acceptor, listener) = (
        TlsAcceptor::from(Arc::new(config)),
        TcpListener::bind("127.0.0.1:0").await.unwrap(),
    );
    let address = listener.local_addr().unwrap();
    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            if let Ok(socket) = acceptor.accept(socket).await {
                tokio::spawn(serve_io(socket, answer.clone()));
            }
        }
    });
    address
}

#[tokio::test]
async fn both_versions_meet_over_tls_on_both_sides() {
    for (protocol, upstream_version) in [("h2", "HTTP/2.0"), ("http/1.1", "HTTP/1.1")] {
        let folder = Folder::new();
        let [front, back, own] =
            ["front", "back", "own"].map(|name| identity(&folder, name, "127.0.0.1"));
        let settings = "tls: { cert: front.crt, key: front.key }\nupstream_tls: { ca: back.crt, client: { cert: own.crt, key: own.key } }";
        let upstream = tls_server(&back, protocol, Some(&own)).await;
        folder.write(
            "grantway.yaml",
            file(
                &format!("https://{upstream}"),
                &format!("{OPEN}\n{settings}"),
            ),
        );
        let gateway = Gateway::in_folder(folder).await;
        for (client, version) in [
            (client(), Version::HTTP_2),
            (client().http1_only(), Version::HTTP_11),
        ] {
            let client = client
                .tls_certs_only([Certificate::from_der(front.cert.der()).unwrap()])
                .build()
                .unwrap();
            let response = client
                .post(format!("https://{}/", gateway.address))
                .body("in")
                .send()
                .await
                .unwrap();
            assert_eq!(response.version(), version);
            let seen: serde_json::Value = response.json().await.unwrap();
            assert_eq!(
                [
                    &seen["version"],
                    &seen["body"],
                    &seen["headers"]["x-forwarded-proto"]
                ],
                [upstream_version, "in", "https"]
            );
        }
    }
}

#[tokio::test]
async fn a_certificate_of_another_authority_or_name_is_refused() {
    for (ca, host, expected) in [
        ("server", "127.0.0.1", ["200", "200"]),
        ("other", "127.0.0.1", ["502 bad_gateway", "503 unavailable"]),
        (
            "server",
            "other.example",
            ["502 bad_gateway", "503 unavailable"],
        ),
    ] {
        let folder = Folder::new();
        let [server, _] = ["server", "other"].map(|name| identity(&folder, name, host));
        let url = format!("https://{}", tls_server(&server, "http/1.1", None).await);
        let trust = format!(
            "trust: {{ issuer: '{ISSUER}', audience: api, keys: '{url}/keys', ca: {ca}.crt }}"
        );
        folder.write(
            "grantway.yaml",
            file(
                &url,
                &format!("{OPEN}\nupstream_tls: {{ ca: {ca}.crt }}\n{trust}"),
            ),
        );
        let gateway = Gateway::in_folder(folder).await;
        let with_token = gateway.request("GET /").bearer_auth(token(json!({})));
        assert_eq!(
            [
                outcome(gateway.request("GET /")).await,
                outcome(with_token).await
            ],
            expected
        );
    }
}

#[tokio::test]
async fn a_renewed_certificate_is_served_without_a_restart() {
    let folder = Folder::with_rules("tls: { cert: front.crt, key: front.key }");
    identity(&folder, "front", "127.0.0.1");
    let gateway = Gateway::in_folder(folder).await;
    let renewed = identity(&gateway.folder, "front", "127.0.0.1");
    let client = client()
        .tls_certs_only([Certificate::from_der(renewed.cert.der()).unwrap()])
        .build()
        .unwrap();
    let request = || client.get(format!("https://{}/", gateway.address));
    eventually("the new certificate is served", async || {
        request().send().await.is_ok()
    })
    .await;
    assert_eq!(send(request()).await.0, 404);

    gateway
        .folder
        .write("front.key", KeyPair::generate().unwrap().serialize_pem());
    gateway
        .folder
        .run(&["check"])
        .expect(1, &["the key does not belong to the certificate"]);
}
