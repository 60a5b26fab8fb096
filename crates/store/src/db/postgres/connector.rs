//! Connects to the primary among a URL's hosts.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use tokio::time::timeout;
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;

use super::password_file::find_password;
use super::url::Host;
use super::{PostgresError, PostgresUrl, Session};
use crate::db::Role;

const SINGLE_HOST_TIMEOUT: Duration = Duration::from_secs(10);
/// Shorter, since a dead host delays the search for the primary.
const SEVERAL_HOSTS_TIMEOUT: Duration = Duration::from_secs(3);

pub(in crate::db) struct Connector {
    url: PostgresUrl,
    /// The index of the host that was last found to be the primary. It is tried first.
    primary: AtomicUsize,
}

impl Connector {
    pub(in crate::db) fn new(url: &PostgresUrl) -> Self {
        for parameter in url.ignored_parameters() {
            tracing::warn!(parameter, "this parameter of `database` has no effect");
        }

        Self {
            url: url.clone(),
            primary: AtomicUsize::new(0),
        }
    }

    pub(in crate::db) async fn connect(&self, role: Role) -> Result<Session, PostgresError> {
        let [only_host] = self.url.hosts.as_slice() else {
            return self.find_primary().await;
        };
        let session = self.connect_to(only_host, SINGLE_HOST_TIMEOUT).await?;

        // A command may read from a standby. A node may not: a standby can lag, and a view that
        // followed it would still allow what the primary has revoked.
        if session.is_read_only && role != Role::General {
            return Err(PostgresError::ReadOnly);
        }
        Ok(session)
    }

    async fn find_primary(&self) -> Result<Session, PostgresError> {
        let hosts = &self.url.hosts;
        let first = self.primary.load(Ordering::Relaxed);
        let in_turn = hosts.iter().enumerate().cycle().skip(first);

        let mut failures = Vec::new();
        for (index, host) in in_turn.take(hosts.len()) {
            let error = match self.connect_to(host, SEVERAL_HOSTS_TIMEOUT).await {
                Ok(session) if session.is_read_only => PostgresError::ReadOnly,
                Ok(session) => {
                    self.primary.store(index, Ordering::Relaxed);
                    return Ok(session);
                }
                Err(error) => error,
            };
            failures.push((format!("{}:{}", host.name, host.port), error));
        }
        Err(PostgresError::NoPrimary(failures))
    }

    async fn connect_to(
        &self,
        host: &Host,
        default_timeout: Duration,
    ) -> Result<Session, PostgresError> {
        let mut config = self.url.config.clone();
        config.host(&host.name).port(host.port);

        if let Some(address) = host.address {
            config.hostaddr(address);
        }
        if config.get_password().is_none()
            && let Some(password) = find_password(&self.url, host)
        {
            config.password(password);
        }

        // As in libpq, a Unix socket is never encrypted.
        if host.is_socket() {
            config.ssl_mode(SslMode::Disable);
        } else {
            config.ssl_mode(self.url.tls.ssl_mode());
        }

        let tls = MakeRustlsConnect::new(self.url.tls.client_config()?);
        let limit = self.url.connect_timeout.unwrap_or(default_timeout);
        timeout(limit, Session::open(&config, tls))
            .await
            .map_err(|_| PostgresError::ConnectTimeout)?
    }
}
