//! TLS and passwords, beside `psql` with the same URL.

use std::fs::{Permissions, set_permissions};
use std::os::unix::fs::PermissionsExt;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

use super::{assert_like_psql, write_to};
use crate::harness::{Folder, Postgres};

const ACCESS_RULES: &str = "
host    all grantway    127.0.0.1/32 trust
hostssl all by_password 127.0.0.1/32 scram-sha-256
hostssl all by_cert     127.0.0.1/32 cert
";

const SETUP: [&str; 4] = [
    "CREATE ROLE by_password LOGIN SUPERUSER PASSWORD 'p@ss:word'",
    "CREATE ROLE by_cert LOGIN SUPERUSER",
    "ALTER SYSTEM SET ssl = on",
    "ALTER SYSTEM SET ssl_ca_file = 'ca.crt'",
];

const UNKNOWN_ISSUER: Option<&str> = Some("UnknownIssuer");

fn parameters(name: &str) -> CertificateParams {
    let mut parameters = CertificateParams::new([name.into()]).unwrap();
    parameters.distinguished_name.push(DnType::CommonName, name);
    parameters
}

/// Writes `NAME.crt`.
fn authority(folder: &Folder, name: &str) -> CertifiedIssuer<'static, KeyPair> {
    let mut parameters = parameters(name);
    parameters.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);

    let issuer = CertifiedIssuer::self_signed(parameters, KeyPair::generate().unwrap()).unwrap();
    folder.write(&format!("{name}.crt"), issuer.pem());
    issuer
}

fn write_private(folder: &Folder, name: &str, content: &str) {
    folder.write(name, content);
    set_permissions(folder.path(name), Permissions::from_mode(0o600)).unwrap();
}

/// A server whose certificate is for `localhost`, by the authority in `ca.crt`.
async fn start_with_tls(folder: &Folder) -> Postgres {
    authority(folder, "other");
    let issuer = authority(folder, "ca");
    for (file, name) in [("server", "localhost"), ("client", "by_cert")] {
        let key = KeyPair::generate().unwrap();
        let certificate = parameters(name).signed_by(&key, &issuer).unwrap();
        folder.write(&format!("{file}.crt"), certificate.pem());
        write_private(folder, &format!("{file}.key"), &key.serialize_pem());
    }
    folder.write("pg_hba.conf", ACCESS_RULES);

    let mut postgres = Postgres::start();
    for file in ["server.crt", "server.key", "ca.crt", "pg_hba.conf"] {
        postgres.install(&folder.path(file));
    }
    for statement in SETUP {
        postgres.database().run(statement).await;
    }

    postgres.restart("fast");
    postgres
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Debian's PostgreSQL; scripts/test runs it"]
async fn only_the_named_authority_is_trusted() {
    let mut folder = Folder::new();
    let postgres = start_with_tls(&folder).await;
    let url = |host, query| {
        format!(
            "postgres://grantway@{host}:{}/postgres?{query}",
            postgres.port
        )
    };

    let system_roots = url("localhost", "sslrootcert=system");
    write_to(&folder, &system_roots).expect(1, &["UnknownIssuer"]);

    // From here on the system trusts the server, which must not count beside a named file.
    folder.env.push(("SSL_CERT_FILE", "ca.crt".into()));
    write_to(&folder, &system_roots).expect(0, &[]);

    for (host, query, cause) in [
        ("localhost", "sslmode=require", None),
        ("localhost", "sslmode=require&sslrootcert=ca.crt", None),
        (
            "localhost",
            "sslmode=require&sslrootcert=other.crt",
            UNKNOWN_ISSUER,
        ),
        ("127.0.0.1", "sslmode=verify-ca&sslrootcert=ca.crt", None),
        (
            "localhost",
            "sslmode=verify-ca&sslrootcert=other.crt",
            UNKNOWN_ISSUER,
        ),
        ("localhost", "sslmode=verify-full&sslrootcert=ca.crt", None),
        (
            "localhost",
            "sslmode=verify-full&sslrootcert=other.crt",
            UNKNOWN_ISSUER,
        ),
        (
            "127.0.0.1",
            "sslmode=verify-full&sslrootcert=ca.crt",
            Some("not valid for name"),
        ),
        (
            "localhost",
            "sslmode=verify-full&sslrootcert=gone.crt",
            Some("`gone.crt`"),
        ),
        (
            "localhost",
            "ssl_mode=verify-full",
            Some("did you mean `sslmode`?"),
        ),
        ("localhost", "sslmode=verify", Some("`sslmode` must be")),
    ] {
        assert_like_psql(&folder, &url(host, query), cause);
    }

    // psql would lower this to `require`.
    let jdbc_style = url(
        "127.0.0.1",
        "sslmode=verify-full&sslrootcert=ca.crt&ssl=true",
    );
    write_to(&folder, &jdbc_style).expect(1, &["not valid for name"]);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Debian's PostgreSQL; scripts/test runs it"]
async fn passwords_certificates_and_channel_binding_are_honoured() {
    let mut folder = Folder::new();
    let postgres = start_with_tls(&folder).await;
    let url = |user, query| {
        format!(
            "postgres://{user}@localhost:{}/postgres?{query}",
            postgres.port
        )
    };
    write_private(
        &folder,
        "passwords",
        "other:*:*:*:no\n*:*:postgres:by_password:p@ss\\:word\n",
    );

    for (user, query, cause) in [
        ("by_password:p%40ss%3Aword", "channel_binding=require", None),
        (
            "by_password:wrong",
            "",
            Some("password authentication failed"),
        ),
        ("by_password", "passfile=passwords", None),
        ("by_password", "", Some("password missing")),
        (
            "grantway",
            "channel_binding=require",
            Some("channel binding"),
        ),
        ("by_cert", "sslcert=client.crt&sslkey=client.key", None),
        (
            "by_cert",
            "sslmode=require",
            Some("requires a valid client certificate"),
        ),
    ] {
        assert_like_psql(&folder, &url(user, query), cause);
    }

    folder.env.push(("PGPASSWORD", "p@ss:word".into()));
    assert_like_psql(&folder, &url("by_password", ""), None);
}
