//! TLS for upstream connections.

use std::sync::Arc;

use grantway_config::{Diagnostic, Span};
use grantway_guard::verifier_trusting;
use rustls::ClientConfig;
use rustls::client::danger::ServerCertVerifier;

use crate::config::syntax::UpstreamTls;
use crate::config::tls::{ALPN_HTTP1, ALPN_HTTP2, PemFiles, crypto_provider, unusable_certificate};

#[derive(Debug, Clone)]
pub(super) struct ClientTls {
    pub(super) any_version: Arc<ClientConfig>,
    /// For WebSocket, whose handshake is HTTP/1.1.
    pub(super) http1_only: Arc<ClientConfig>,
}

/// Loads `upstream_tls` once, when the first `https` upstream needs it.
pub(crate) struct ClientTlsLoader<'a, 'f> {
    settings: &'a UpstreamTls,
    files: &'a mut PemFiles<'f>,
    loaded: Option<ClientTls>,
}

impl<'a, 'f> ClientTlsLoader<'a, 'f> {
    pub(crate) fn new(settings: &'a UpstreamTls, files: &'a mut PemFiles<'f>) -> Self {
        Self {
            settings,
            files,
            loaded: None,
        }
    }

    /// `upstream` is the position of the URL that needs it, for diagnostics.
    pub(super) fn get(&mut self, upstream: Span) -> Result<ClientTls, Diagnostic> {
        if let Some(loaded) = &self.loaded {
            return Ok(loaded.clone());
        }

        let config = self.client_config(upstream)?;
        let loaded = ClientTls {
            any_version: with_alpn(config.clone(), &[ALPN_HTTP2, ALPN_HTTP1]),
            http1_only: with_alpn(config, &[ALPN_HTTP1]),
        };

        self.loaded = Some(loaded.clone());
        Ok(loaded)
    }

    fn client_config(&mut self, upstream: Span) -> Result<ClientConfig, Diagnostic> {
        let verifier = self.verifier(upstream)?;
        let builder = ClientConfig::builder_with_provider(crypto_provider())
            .with_safe_default_protocol_versions()
            .map_err(|error| Diagnostic::error(error.to_string()))?
            .dangerous()
            .with_custom_certificate_verifier(verifier);

        let Some(client) = &self.settings.client else {
            return Ok(builder.with_no_client_auth());
        };

        let chain = self.files.certificates(&client.cert)?;
        let key = self.files.private_key(&client.key)?;
        builder
            .with_client_auth_cert(chain, key)
            .map_err(|error| unusable_certificate(client, &error))
    }

    fn verifier(&mut self, upstream: Span) -> Result<Arc<dyn ServerCertVerifier>, Diagnostic> {
        let certificates = match &self.settings.ca {
            Some(file) => self.files.certificates(file)?,
            None => rustls_native_certs::load_native_certs().certs,
        };

        verifier_trusting(certificates).map_err(|_| {
            Diagnostic::error("there is no certificate authority to check this upstream against")
                .at(upstream)
                .help("install the system's certificates, or name a file in `upstream_tls.ca`")
        })
    }
}

fn with_alpn(mut config: ClientConfig, protocols: &[&[u8]]) -> Arc<ClientConfig> {
    config.alpn_protocols = protocols.iter().map(|protocol| protocol.to_vec()).collect();
    Arc::new(config)
}
