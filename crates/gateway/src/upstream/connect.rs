//! Opens a connection to an upstream.

use std::io;
use std::net::IpAddr;
use std::time::{Duration, Instant};

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use hyper::client::conn::{http1, http2};
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpStream, UnixStream, lookup_host};
use tokio::time::timeout;
use tokio_rustls::TlsConnector;

use super::address::{Address, Socket, Transport};
use super::pool::{Pooled, Sender};
use crate::config::tls::ALPN_HTTP2;

/// How long one of a name's addresses is waited for before the next is tried too (RFC 8305).
const ATTEMPT_DELAY: Duration = Duration::from_millis(250);

/// A connection to a name takes no new request after this, so that a new address is followed.
const MAX_AGE_BY_NAME: Duration = Duration::from_secs(30);

pub(super) async fn connect(address: &Address, http1_only: bool) -> io::Result<Pooled> {
    let mut retire_at = None;

    let sender = match &address.socket {
        Socket::Unix(path) => {
            let stream = UnixStream::connect(path).await?;
            http1_handshake(stream).await.map_err(io::Error::other)?
        }
        Socket::Tcp { host, port } => {
            if host.parse::<IpAddr>().is_err() {
                retire_at = Some(Instant::now() + MAX_AGE_BY_NAME);
            }
            let stream = connect_to_any(host, *port).await?;
            handshake(stream, &address.transport, http1_only).await?
        }
    };

    Ok(Pooled {
        sender,
        timer: None,
        retire_at,
    })
}

/// The first connection that any of the name's addresses accepts.
async fn connect_to_any(host: &str, port: u16) -> io::Result<TcpStream> {
    let mut untried = lookup_host((host, port)).await?;
    let mut attempts = FuturesUnordered::new();
    let mut last_error = io::Error::other("the name has no address");

    loop {
        attempts.extend(untried.next().map(TcpStream::connect));

        match timeout(ATTEMPT_DELAY, attempts.next()).await {
            Ok(Some(Ok(stream))) => return Ok(stream),
            Ok(Some(Err(error))) => last_error = error,
            Ok(None) => return Err(last_error),
            Err(_still_waiting) => {}
        }
    }
}

async fn handshake(
    stream: TcpStream,
    transport: &Transport,
    http1_only: bool,
) -> io::Result<Sender> {
    stream.set_nodelay(true)?;

    let sender = match transport {
        Transport::H2c if !http1_only => http2_handshake(stream).await,
        Transport::H2c | Transport::Http => http1_handshake(stream).await,
        Transport::Tls {
            client,
            server_name,
        } => {
            let config = if http1_only {
                &client.http1_only
            } else {
                &client.any_version
            };
            let connector = TlsConnector::from(config.clone());
            let stream = connector.connect(server_name.clone(), stream).await?;

            let (_, session) = stream.get_ref();
            if session.alpn_protocol() == Some(ALPN_HTTP2) {
                http2_handshake(stream).await
            } else {
                http1_handshake(stream).await
            }
        }
    };

    sender.map_err(io::Error::other)
}

async fn http1_handshake(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
) -> hyper::Result<Sender> {
    let (sender, connection) = http1::Builder::new()
        .writev(false)
        .handshake(TokioIo::new(stream))
        .await?;

    tokio::spawn(connection.with_upgrades());
    Ok(Sender::Http1(sender))
}

async fn http2_handshake(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
) -> hyper::Result<Sender> {
    // All requests share this connection, so its window has room for many streams that slow
    // clients hold up.
    let (sender, connection) = http2::Builder::new(TokioExecutor::new())
        .initial_stream_window_size(512 << 10)
        .initial_connection_window_size(1 << 30)
        .max_header_list_size(256 << 10)
        .timer(TokioTimer::new())
        .keep_alive_interval(Duration::from_secs(300))
        .handshake(TokioIo::new(stream))
        .await?;

    tokio::spawn(connection);
    Ok(Sender::Http2(sender))
}
