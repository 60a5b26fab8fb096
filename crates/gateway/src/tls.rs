//! Certificates and keys, for both sides of the proxy.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use grantway_config::{Diagnostic, Name, Size, Span, Spanned};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore, ServerConfig};
use tokio_rustls::TlsAcceptor;

use crate::syntax::{Tls, UpstreamTls};

pub(crate) const H2: &[u8] = b"h2";
const HTTP1: &[u8] = b"http/1.1";

/// Reads the PEM files that a configuration names, and remembers which they were.
pub(crate) struct Files<'a> {
    folder: &'a Path,
    upstream_tls: &'a UpstreamTls,
    client: Option<ClientTls>,
    pub(crate) read: Vec<PathBuf>,
}

#[derive(Debug, Clone)]
pub(crate) struct ClientTls {
    pub(crate) any_version: Arc<ClientConfig>,
    /// For WebSocket, whose handshake is HTTP/1.1.
    pub(crate) http1: Arc<ClientConfig>,
}

impl<'a> Files<'a> {
    pub(crate) fn new(folder: &'a Path, upstream_tls: &'a UpstreamTls) -> Self {
        Self {
            folder,
            upstream_tls,
            client: None,
            read: Vec::new(),
        }
    }

    pub(crate) fn acceptor(&mut self, tls: &Tls) -> Result<TlsAcceptor, Diagnostic> {
        let builder =
            ServerConfig::builder_with_provider(provider()).with_safe_default_protocol_versions();
        let builder = builder
            .map_err(|error| unusable(tls, &error))?
            .with_no_client_auth();
        let config = builder.with_single_cert(self.certificates(&tls.cert)?, self.key(&tls.key)?);
        let mut config = config.map_err(|error| unusable(tls, &error))?;
        config.alpn_protocols = vec![H2.into(), HTTP1.into()];
        Ok(Arc::new(config).into())
    }

    /// Made for the first `https` upstream, which stands at `needed_by`.
    pub(crate) fn client(&mut self, needed_by: Span) -> Result<ClientTls, Diagnostic> {
        if let Some(client) = &self.client {
            return Ok(client.clone());
        }
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(match &self.upstream_tls.ca {
            Some(ca) => self.certificates(ca)?,
            None => rustls_native_certs::load_native_certs().certs,
        });
        if roots.is_empty() {
            return Err(Diagnostic::error(
                "there is no certificate authority to check this upstream against",
            )
            .at(needed_by)
            .help("install the system's certificates, or name a file in `upstream_tls.ca`"));
        }
        let builder =
            ClientConfig::builder_with_provider(provider()).with_safe_default_protocol_versions();
        let builder = builder
            .map_err(|error| Diagnostic::error(error.to_string()))?
            .with_root_certificates(roots);
        let config = match &self.upstream_tls.client {
            Some(tls) => builder
                .with_client_auth_cert(self.certificates(&tls.cert)?, self.key(&tls.key)?)
                .map_err(|error| unusable(tls, &error))?,
            None => builder.with_no_client_auth(),
        };
        let offering = |protocols: &[&[u8]]| {
            let mut config = config.clone();
            config.alpn_protocols = protocols.iter().map(|protocol| protocol.to_vec()).collect();
            Arc::new(config)
        };
        Ok(self
            .client
            .insert(ClientTls {
                any_version: offering(&[H2, HTTP1]),
                http1: offering(&[HTTP1]),
            })
            .clone())
    }

    fn certificates(
        &mut self,
        file: &Spanned<Name>,
    ) -> Result<Vec<CertificateDer<'static>>, Diagnostic> {
        let all: Result<Vec<_>, _> =
            CertificateDer::pem_slice_iter(self.text(file)?.as_bytes()).collect();
        all.ok()
            .filter(|all| !all.is_empty())
            .ok_or_else(|| unreadable(file, "it holds no PEM certificate"))
    }

    fn key(&mut self, file: &Spanned<Name>) -> Result<PrivateKeyDer<'static>, Diagnostic> {
        PrivateKeyDer::from_pem_slice(self.text(file)?.as_bytes())
            .map_err(|_| unreadable(file, "it holds no unencrypted PEM private key"))
    }

    fn text(&mut self, file: &Spanned<Name>) -> Result<String, Diagnostic> {
        let path = self.folder.join(&file.0);
        let bytes = grantway_config::read_file(&path, Size::mib(16))
            .map_err(|error| unreadable(file, &error.to_string()))?;
        self.read.push(path);
        grantway_config::decode(&bytes).map_err(|why| unreadable(file, &why))
    }
}

fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    rustls::crypto::aws_lc_rs::default_provider().into()
}

/// Leaves the name out: a key pasted here in place of its path must not reach a log.
fn unreadable(file: &Spanned<Name>, why: &str) -> Diagnostic {
    Diagnostic::error(format!("cannot read this file: {why}"))
        .at(file.span)
        .help("paths start at this file's folder")
}

fn unusable(tls: &Tls, error: &rustls::Error) -> Diagnostic {
    let why = match error {
        rustls::Error::InconsistentKeys(_) => "the key does not belong to the certificate".into(),
        other => other.to_string(),
    };
    Diagnostic::error(format!("cannot use this certificate: {why}"))
        .at(tls.cert.span)
        .at(tls.key.span)
}
