//! TLS to PostgreSQL, with the meaning that libpq gives to `sslmode` and `sslrootcert`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{
    WebPkiSupportedAlgorithms, aws_lc_rs, verify_tls12_signature, verify_tls13_signature,
};
use rustls::pki_types::pem::{self, PemObject};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::version::{TLS12, TLS13};
use rustls::{ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme};
use tokio_postgres::config::SslMode;

use super::parameters::Parameters;
use super::{PostgresError, UrlError};

/// In rising order of strictness.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Mode {
    Disable,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

#[derive(Clone, PartialEq, Eq)]
pub(super) struct TlsSettings {
    mode: Mode,
    /// `None` stands for the system's certificate authorities.
    roots: Option<PathBuf>,
    /// The client's certificate and its key.
    identity: Option<(PathBuf, PathBuf)>,
    allows_tls12: bool,
}

impl TlsSettings {
    pub(super) fn new(parameters: &Parameters) -> Result<Self, UrlError> {
        let written_mode = parameters.get("sslmode").map(parse_mode).transpose()?;

        let (mode, roots) = match (written_mode, parameters.get("sslrootcert")) {
            (None | Some(Mode::VerifyFull), Some("system")) => (Mode::VerifyFull, None),
            (Some(_), Some("system")) => return Err(UrlError::WeakModeWithSystemRoots),
            (Some(Mode::Require), Some(file)) => (Mode::VerifyCa, Some(file.into())),
            (mode, file) => (mode.unwrap_or(Mode::Prefer), file.map(PathBuf::from)),
        };

        let identity = match (parameters.get("sslcert"), parameters.get("sslkey")) {
            (Some(certificate), Some(key)) => Some((certificate.into(), key.into())),
            (None, None) => None,
            _ if mode == Mode::Disable => None,
            _ => return Err(UrlError::HalfAnIdentity),
        };

        Ok(Self {
            mode,
            roots,
            identity,
            allows_tls12: allows_tls12(parameters)?,
        })
    }

    pub(super) fn ssl_mode(&self) -> SslMode {
        match self.mode {
            Mode::Disable => SslMode::Disable,
            Mode::Prefer => SslMode::Prefer,
            Mode::Require | Mode::VerifyCa | Mode::VerifyFull => SslMode::Require,
        }
    }

    /// Reads the files anew, so that a renewed certificate needs no restart.
    pub(super) fn client_config(&self) -> Result<ClientConfig, PostgresError> {
        let provider = Arc::new(aws_lc_rs::default_provider());
        let verifier = Verifier {
            trusted: self.trusted_certificates()?,
            checks_name: self.mode == Mode::VerifyFull,
            algorithms: provider.signature_verification_algorithms,
        };

        let mut versions = vec![&TLS13];
        if self.allows_tls12 {
            versions.push(&TLS12);
        }

        let builder = ClientConfig::builder_with_provider(provider)
            .with_protocol_versions(&versions)?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier));

        match &self.identity {
            Some((certificate, key)) if self.mode != Mode::Disable => {
                let chain = read_certificates("sslcert", certificate)?;
                let key = PrivateKeyDer::from_pem_slice(&read_pem("sslkey", key)?)
                    .map_err(|source| pem_error("sslkey", key, source))?;
                Ok(builder.with_client_auth_cert(chain, key)?)
            }
            _ => Ok(builder.with_no_client_auth()),
        }
    }

    fn trusted_certificates(&self) -> Result<Option<Vec<CertificateDer<'static>>>, PostgresError> {
        if self.mode < Mode::VerifyCa {
            return Ok(None);
        }

        match &self.roots {
            Some(file) => read_certificates("sslrootcert", file).map(Some),
            None => Ok(Some(rustls_native_certs::load_native_certs().certs)),
        }
    }
}

fn allows_tls12(parameters: &Parameters) -> Result<bool, UrlError> {
    let name = "ssl_min_protocol_version";

    match parameters.get(name).map(str::to_ascii_lowercase).as_deref() {
        None | Some("tlsv1" | "tlsv1.1" | "tlsv1.2") => Ok(true),
        Some("tlsv1.3") => Ok(false),
        Some(_) => Err(UrlError::InvalidValue {
            name,
            expected: "`TLSv1.2` or `TLSv1.3`",
        }),
    }
}

fn parse_mode(text: &str) -> Result<Mode, UrlError> {
    match text.to_ascii_lowercase().as_str() {
        "disable" => Ok(Mode::Disable),
        "allow" | "prefer" => Ok(Mode::Prefer),
        "require" => Ok(Mode::Require),
        "verify-ca" => Ok(Mode::VerifyCa),
        "verify-full" => Ok(Mode::VerifyFull),
        _ => Err(UrlError::InvalidValue {
            name: "sslmode",
            expected: "`disable`, `allow`, `prefer`, `require`, `verify-ca` or `verify-full`",
        }),
    }
}

fn read_certificates(
    parameter: &'static str,
    path: &Path,
) -> Result<Vec<CertificateDer<'static>>, PostgresError> {
    let text = read_pem(parameter, path)?;
    let certificates: Vec<_> = CertificateDer::pem_slice_iter(&text)
        .collect::<Result<_, _>>()
        .map_err(|source| pem_error(parameter, path, source))?;

    if certificates.is_empty() {
        return Err(pem_error(parameter, path, pem::Error::NoItemsFound));
    }
    Ok(certificates)
}

/// A variable such as `PGSSLROOTCERT` may hold the PEM text itself, in place of a file's name.
fn read_pem(parameter: &'static str, path: &Path) -> Result<Vec<u8>, PostgresError> {
    if is_inline(path) {
        return Ok(path.as_os_str().as_encoded_bytes().into());
    }
    std::fs::read(path).map_err(|error| pem_error(parameter, path, pem::Error::Io(error)))
}

fn is_inline(path: &Path) -> bool {
    path.to_string_lossy().contains("-----BEGIN")
}

fn pem_error(parameter: &'static str, path: &Path, source: pem::Error) -> PostgresError {
    let path = if is_inline(path) {
        "its value".into()
    } else {
        path.into()
    };

    PostgresError::Pem {
        parameter,
        path,
        source,
    }
}

/// Chooses which of rustls's checks apply. The handshake's signature is always checked.
#[derive(Debug)]
struct Verifier {
    /// `None` accepts any certificate.
    trusted: Option<Vec<CertificateDer<'static>>>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        end_entity: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        server_name: &ServerName<'_>,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let Some(trusted) = &self.trusted else {
            return Ok(ServerCertVerified::assertion());
        };
        let certificate = ParsedCertificate::try_from(end_entity)?;

        // A self-signed server is trusted by naming its own certificate, which forms no chain.
        if !trusted.contains(end_entity) {
            let mut roots = RootCertStore::empty();
            roots.add_parsable_certificates(trusted.iter().cloned());
            verify_server_cert_signed_by_trust_anchor(
                &certificate,
                &roots,
                intermediates,
                now,
                self.algorithms.all,
            )?;
        }

        if self.checks_name {
            verify_server_name(&certificate, server_name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
