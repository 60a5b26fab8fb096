//! TLS for client connections.

use std::sync::Arc;

use grantway_config::Diagnostic;
use rustls::ServerConfig;
use tokio_rustls::TlsAcceptor;

use crate::config::syntax::Tls;
use crate::config::tls::{ALPN_HTTP1, ALPN_HTTP2, PemFiles, crypto_provider, unusable_certificate};

pub(crate) fn acceptor(tls: &Tls, files: &mut PemFiles) -> Result<TlsAcceptor, Diagnostic> {
    let builder = ServerConfig::builder_with_provider(crypto_provider())
        .with_safe_default_protocol_versions()
        .map_err(|error| unusable_certificate(tls, &error))?;

    let chain = files.certificates(&tls.cert)?;
    let key = files.private_key(&tls.key)?;
    let mut config = builder
        .with_no_client_auth()
        .with_single_cert(chain, key)
        .map_err(|error| unusable_certificate(tls, &error))?;
    config.alpn_protocols = vec![ALPN_HTTP2.into(), ALPN_HTTP1.into()];

    Ok(TlsAcceptor::from(Arc::new(config)))
}
