//! TLS towards clients, upstreams and key URLs.

use std::net::SocketAddr;
use std::sync::Arc;

use grantway_testkit::{Body, eventually, ok_response, serve_connection};
use http::{Request, Response};
use hyper::body::Incoming;
use rcgen::{CertifiedKey, KeyPair};
use reqwest::{Certificate, Client, ClientBuilder, Version};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig, crypto};

use crate::harness::{
    Folder, Gateway, ISSUER, OPEN, SIGNER, client, echo, file, outcome, send, token,
};

const LISTENER_TLS: &str = "tls: { cert: front.crt, key: front.key }";
const UPSTREAM_TLS: &str = "upstream_tls:
  ca: upstream.crt
  client: { cert: client.crt, key: client.key }";

type Identity = CertifiedKey<KeyPair>;

/// Makes a self-signed certificate for `host`, and writes `NAME.crt` and `NAME.key`.
pub fn identity(folder: &Folder, name: &str, host: &str) -> Identity {
    let identity = rcgen::generate_simple_self_signed([host.into()]).unwrap();
    folder.write(&format!("{name}.crt"), identity.cert.pem());
    folder.write(&format!("{name}.key"), identity.signing_key.serialize_pem());
    identity
}

/// Serves on loopback with this ALPN protocol. With `client`, it demands that certificate.
pub async fn serve_tls<F: Future<Output = Response<Body>> + Send + 'static>(
    server: &Identity,
    protocol: &str,
    client: Option<&Identity>,
    handler: impl Fn(Request<Incoming>) -> F + Clone + Send + 'static,
) -> SocketAddr {
    let acceptor = TlsAcceptor::from(Arc::new(server_config(server, protocol, client)));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();

    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            if let Ok(socket) = acceptor.accept(socket).await {
                tokio::spawn(serve_connection(socket, handler.clone()));
            }
        }
    });
    address
}

fn server_config(server: &Identity, protocol: &str, client: Option<&Identity>) -> ServerConfig {
    let provider = Arc::new(crypto::aws_lc_rs::default_provider());
    let verifier = match client {
        Some(client) => {
            let mut roots = RootCertStore::empty();
            roots.add(client.cert.der().clone()).unwrap();
            WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone())
                .build()
                .unwrap()
        }
        None => WebPkiClientVerifier::no_client_auth(),
    };

    let key = server.signing_key.serialize_der().try_into().unwrap();
    let mut config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_client_cert_verifier(verifier)
        .with_single_cert(vec![server.cert.der().clone()], key)
        .unwrap();
    config.alpn_protocols = vec![protocol.into()];
    config
}

async fn keys_or_echo(request: Request<Incoming>) -> Response<Body> {
    if request.uri() == "/keys" {
        return ok_response(SIGNER.jwks());
    }
    echo(request).await
}

fn trusting(builder: ClientBuilder, server: &Identity) -> Client {
    let certificate = Certificate::from_der(server.cert.der()).unwrap();
    builder.tls_certs_only([certificate]).build().unwrap()
}

/// Starts with TLS on the listener, and mutual TLS to an upstream that speaks `protocol`.
/// Also returns the listener's identity.
async fn start_with_tls_on_both_sides(protocol: &str) -> (Gateway, Identity) {
    let folder = Folder::new();
    let front = identity(&folder, "front", "127.0.0.1");
    let server = identity(&folder, "upstream", "127.0.0.1");
    let client = identity(&folder, "client", "127.0.0.1");
    let upstream = serve_tls(&server, protocol, Some(&client), echo).await;

    let rules = format!("{OPEN}\n{LISTENER_TLS}\n{UPSTREAM_TLS}");
    folder.write(
        "grantway.yaml",
        file(&format!("https://{upstream}"), &rules),
    );
    (Gateway::in_folder(folder).await, front)
}

/// Starts with one server as upstream and key URL. Its certificate is `server.crt`, made for
/// `host`. The gateway trusts only `ca`.
async fn start_trusting(ca: &str, host: &str) -> Gateway {
    let folder = Folder::new();
    let server = identity(&folder, "server", host);
    identity(&folder, "other", host);
    let address = serve_tls(&server, "http/1.1", None, keys_or_echo).await;

    let url = format!("https://{address}");
    let rules = format!(
        "{OPEN}
upstream_tls: {{ ca: {ca} }}
trust: {{ issuer: '{ISSUER}', audience: api, keys: '{url}/keys', ca: {ca} }}"
    );
    folder.write("grantway.yaml", file(&url, &rules));
    Gateway::in_folder(folder).await
}

#[tokio::test]
async fn each_http_version_of_a_client_reaches_each_of_an_upstream() {
    for (protocol, upstream_version) in [("h2", "HTTP/2.0"), ("http/1.1", "HTTP/1.1")] {
        let (gateway, front) = start_with_tls_on_both_sides(protocol).await;
        let url = format!("https://{}/", gateway.address);

        for (builder, version) in [
            (client(), Version::HTTP_2),
            (client().http1_only(), Version::HTTP_11),
        ] {
            let request = trusting(builder, &front).post(&url).body("in");

            let response = request.send().await.unwrap();

            let case = format!("{version:?} to {protocol}");
            assert_eq!(response.version(), version, "{case}");
            let seen: Value = response.json().await.unwrap();
            assert_eq!(seen["version"], upstream_version, "{case}");
            assert_eq!(seen["body"], "in", "{case}");
            assert_eq!(seen["headers"]["x-forwarded-proto"], "https", "{case}");
        }
    }
}

#[tokio::test]
async fn an_upstream_and_a_key_url_with_a_trusted_certificate_are_used() {
    let gateway = start_trusting("server.crt", "127.0.0.1").await;

    let without_token = outcome(gateway.request("GET /")).await;
    let with_token = gateway.outcome_for(&token(json!({})), "GET /").await;

    assert_eq!(without_token, "200");
    assert_eq!(with_token, "200");
}

#[tokio::test]
async fn a_certificate_of_another_authority_or_name_is_refused() {
    for (ca, host) in [("other.crt", "127.0.0.1"), ("server.crt", "other.example")] {
        let gateway = start_trusting(ca, host).await;

        let needs_upstream = outcome(gateway.request("GET /")).await;
        let needs_keys = gateway.outcome_for(&token(json!({})), "GET /").await;

        assert_eq!(needs_upstream, "502 bad_gateway", "{ca} and {host}");
        assert_eq!(needs_keys, "503 unavailable", "{ca} and {host}");
    }
}

#[tokio::test]
async fn a_renewed_certificate_is_served_without_a_restart() {
    let folder = Folder::with_rules(LISTENER_TLS);
    identity(&folder, "front", "127.0.0.1");
    let gateway = Gateway::in_folder(folder).await;
    let url = format!("https://{}/", gateway.address);

    let renewed = identity(&gateway.folder, "front", "127.0.0.1");

    let client = trusting(client(), &renewed);
    eventually("the new certificate is served", async || {
        client.get(&url).send().await.is_ok()
    })
    .await;
    let (status, problem) = send(client.get(&url)).await;
    assert_eq!(status, 404, "{problem}");
}

#[test]
fn a_key_of_another_certificate_is_reported() {
    let folder = Folder::with_rules(LISTENER_TLS);
    identity(&folder, "front", "127.0.0.1");
    folder.write("front.key", KeyPair::generate().unwrap().serialize_pem());

    let ran = folder.run(&["check"]);

    ran.expect(1, &["the key does not belong to the certificate"]);
}
