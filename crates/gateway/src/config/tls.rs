//! Certificates and keys, for both sides of the proxy.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use grantway_config::{Diagnostic, Name, Size, Spanned};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use super::syntax::Tls;

pub(crate) const ALPN_HTTP1: &[u8] = b"http/1.1";
pub(crate) const ALPN_HTTP2: &[u8] = b"h2";

/// Reads the PEM files that a configuration names, and remembers their paths.
pub(crate) struct PemFiles<'a> {
    folder: &'a Path,
    paths: Vec<PathBuf>,
}

impl<'a> PemFiles<'a> {
    pub(super) fn new(folder: &'a Path) -> Self {
        Self {
            folder,
            paths: Vec::new(),
        }
    }

    /// The files that have been read.
    pub(super) fn into_paths(self) -> Vec<PathBuf> {
        self.paths
    }

    pub(crate) fn certificates(
        &mut self,
        file: &Spanned<Name>,
    ) -> Result<Vec<CertificateDer<'static>>, Diagnostic> {
        let pem = self.read(file)?;
        let parsed: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem.as_bytes()).collect();

        match parsed {
            Ok(certificates) if !certificates.is_empty() => Ok(certificates),
            _ => Err(unreadable(file, "it holds no PEM certificate")),
        }
    }

    pub(crate) fn private_key(
        &mut self,
        file: &Spanned<Name>,
    ) -> Result<PrivateKeyDer<'static>, Diagnostic> {
        let pem = self.read(file)?;
        PrivateKeyDer::from_pem_slice(pem.as_bytes())
            .map_err(|_| unreadable(file, "it holds no unencrypted PEM private key"))
    }

    fn read(&mut self, file: &Spanned<Name>) -> Result<String, Diagnostic> {
        let path = self.folder.join(&file.0);
        let bytes = grantway_config::read_file(&path, Size::mib(16))
            .map_err(|error| unreadable(file, error))?;
        self.paths.push(path);

        grantway_config::decode_text(&bytes).map_err(|error| unreadable(file, error))
    }
}

pub(crate) fn crypto_provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::aws_lc_rs::default_provider())
}

pub(crate) fn unusable_certificate(tls: &Tls, error: &rustls::Error) -> Diagnostic {
    let reason = match error {
        rustls::Error::InconsistentKeys(_) => "the key does not belong to the certificate".into(),
        other => other.to_string(),
    };

    Diagnostic::error(format!("cannot use this certificate: {reason}"))
        .at(tls.cert.span)
        .at(tls.key.span)
}

/// The message leaves out the file's name: a key that was pasted in place of its path must not
/// reach a log.
fn unreadable(file: &Spanned<Name>, reason: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("cannot read this file: {reason}"))
        .at(file.span)
        .help("paths start at this file's folder")
}
