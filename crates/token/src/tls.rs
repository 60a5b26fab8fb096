//! Checks a server against the certificates in a `ca` file, as curl does.
//!
//! `openssl req -x509` makes a self-signed certificate that is marked as an authority, and names its
//! host only in the subject. webpki accepts neither of a server. Here both pass, but only for a
//! certificate that is itself in the file.

use std::sync::Arc;

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::aws_lc_rs::default_provider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
};
use webpki::EndEntityCert;

/// A client's configuration that trusts only the certificates in this PEM text.
pub fn client_config_trusting(pem: &[u8]) -> Result<ClientConfig, Error> {
    let certificates = CertificateDer::pem_slice_iter(pem).flatten().collect();

    Ok(
        ClientConfig::builder_with_provider(default_provider().into())
            .with_safe_default_protocol_versions()?
            .dangerous()
            .with_custom_certificate_verifier(verifier_trusting(certificates)?)
            .with_no_client_auth(),
    )
}

pub fn verifier_trusting(
    certificates: Vec<CertificateDer<'static>>,
) -> Result<Arc<dyn ServerCertVerifier>, Error> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(certificates.iter().cloned());

    let webpki =
        WebPkiServerVerifier::builder_with_provider(roots.into(), default_provider().into())
            .build()
            .map_err(|_| CertificateError::BadEncoding)?;
    Ok(Arc::new(Verifier {
        webpki,
        certificates,
    }))
}

#[derive(Debug)]
struct Verifier {
    webpki: Arc<WebPkiServerVerifier>,
    certificates: Vec<CertificateDer<'static>>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        end_entity: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let result =
            self.webpki
                .verify_server_cert(end_entity, intermediates, name, ocsp_response, now);

        match result {
            Err(error) if is_excusable(&error) && self.certificates.contains(end_entity) => {
                if !names_host(end_entity, name) {
                    return Err(CertificateError::NotValidForName.into());
                }
                Ok(ServerCertVerified::assertion())
            }
            result => result,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.webpki
            .verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.webpki
            .verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.webpki.supported_verify_schemes()
    }
}

/// webpki checks a certificate's dates before either of these, so an expired one stays refused.
fn is_excusable(error: &Error) -> bool {
    match error {
        Error::InvalidCertificate(CertificateError::NotValidForNameContext { .. }) => true,
        Error::InvalidCertificate(CertificateError::Other(other)) => {
            matches!(
                other.0.downcast_ref(),
                Some(webpki::Error::CaUsedAsEndEntity)
            )
        }
        _ => false,
    }
}

/// The subject's common name counts only if the certificate lists no names.
fn names_host(certificate: &CertificateDer<'_>, name: &ServerName<'_>) -> bool {
    let Ok(certificate) = EndEntityCert::try_from(certificate) else {
        return false;
    };

    match certificate.verify_is_valid_for_subject_name(name) {
        Ok(()) => true,
        Err(webpki::Error::CertNotValidForName(names)) if names.presented.is_empty() => {
            has_common_name(certificate.subject(), name.to_str().as_bytes())
        }
        Err(_) => false,
    }
}

/// In DER, the common name's object id is followed by the string's type, its length and its text.
fn has_common_name(subject: &[u8], host: &[u8]) -> bool {
    const COMMON_NAME: &[u8] = &[0x06, 0x03, 0x55, 0x04, 0x03];

    let mut attributes = subject.windows(COMMON_NAME.len() + 2 + host.len());
    attributes.any(|attribute| match attribute.strip_prefix(COMMON_NAME) {
        Some([_, length, text @ ..]) => {
            usize::from(*length) == host.len() && text.eq_ignore_ascii_case(host)
        }
        _ => false,
    })
}
