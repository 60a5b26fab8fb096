//! The URL of an SMTP server.
//!
//! lettre's own reading of `smtp://` sends the password in the clear. Here that takes STARTTLS,
//! unless the server is on this machine or the URL says otherwise.

use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::client::{Certificate, CertificateStore, Tls, TlsParameters};
use lettre::{AsyncSmtpTransport, Tokio1Executor};
use percent_encoding::percent_decode_str;
use url::Url;

pub(crate) type Transport = AsyncSmtpTransport<Tokio1Executor>;

const SUBMISSIONS_PORT: u16 = 465;
const SUBMISSION_PORT: u16 = 587;
const SMTP_PORT: u16 = 25;

/// It never quotes the URL, which may hold a password.
#[derive(Debug, thiserror::Error)]
pub(crate) enum SmtpUrlError {
    #[error(
        "it is not `smtps://HOST` or `smtp://HOST`, with any user and password percent-encoded"
    )]
    Malformed,
    #[error("its only parameter is `tls`, which is `required` or, with `smtp://`, `none`")]
    Parameter,
    #[error("TLS cannot be set up: {0}")]
    Tls(#[from] lettre::transport::smtp::Error),
}

enum Encryption {
    Implicit,
    StartTls,
    None,
}

/// `ca_pem` replaces the system's certificate authorities.
pub(crate) fn transport(url: &str, ca_pem: Option<&[u8]>) -> Result<Transport, SmtpUrlError> {
    let url = Url::parse(url.trim()).map_err(|_| SmtpUrlError::Malformed)?;
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    if host.is_empty() || !matches!(url.path(), "" | "/") || url.fragment().is_some() {
        return Err(SmtpUrlError::Malformed);
    }

    let (tls, default_port) = match encryption(&url, host)? {
        Encryption::Implicit => (
            Tls::Wrapper(tls_parameters(host, ca_pem)?),
            SUBMISSIONS_PORT,
        ),
        Encryption::StartTls => (
            Tls::Required(tls_parameters(host, ca_pem)?),
            SUBMISSION_PORT,
        ),
        Encryption::None => (Tls::None, SMTP_PORT),
    };
    let mut builder = Transport::builder_dangerous(host)
        .port(url.port().unwrap_or(default_port))
        .tls(tls);

    if !url.username().is_empty() {
        let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let password = decode(url.password().unwrap_or_default());
        builder = builder.credentials(Credentials::new(decode(url.username()), password));
    }
    Ok(builder.build())
}

fn encryption(url: &Url, host: &str) -> Result<Encryption, SmtpUrlError> {
    let address = host.parse::<std::net::IpAddr>();
    let is_loopback = host == "localhost" || address.is_ok_and(|address| address.is_loopback());

    match (url.scheme(), url.query()) {
        ("smtps", None | Some("tls=required")) => Ok(Encryption::Implicit),
        ("smtp", Some("tls=none")) => Ok(Encryption::None),
        ("smtp", None) if is_loopback => Ok(Encryption::None),
        ("smtp", None | Some("tls=required")) => Ok(Encryption::StartTls),
        ("smtp" | "smtps", Some(_)) => Err(SmtpUrlError::Parameter),
        _ => Err(SmtpUrlError::Malformed),
    }
}

fn tls_parameters(host: &str, ca_pem: Option<&[u8]>) -> Result<TlsParameters, SmtpUrlError> {
    let mut builder = TlsParameters::builder(host.into());
    if let Some(pem) = ca_pem {
        builder = builder
            .certificate_store(CertificateStore::None)
            .add_root_certificate(Certificate::from_pem(pem)?);
    }
    Ok(builder.build_rustls()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_or_an_explicit_choice_goes_without_tls() {
        for (url, is_encrypted) in [
            ("smtps://mail.example", true),
            ("smtp://mail.example:25", true),
            ("smtp://127.0.0.1.example", true),
            ("smtp://localhost?tls=required", true),
            ("smtp://localhost", false),
            ("smtp://127.0.0.1:2525", false),
            ("smtp://relay?tls=none", false),
        ] {
            let url = Url::parse(url).unwrap();
            let chosen = encryption(&url, url.host_str().unwrap()).unwrap();
            assert_eq!(!matches!(chosen, Encryption::None), is_encrypted, "{url}");
        }
    }
}
