//! Opens a connection to an upstream.

use std::io;
use std::time::Duration;

use hyper::client::conn::{http1, http2};
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use super::pool::Sender;
use super::{Transport, Upstream};
use crate::config::tls::ALPN_HTTP2;

/// The host name is resolved for each connection, so a backend may change its address.
pub(super) async fn connect(upstream: &Upstream, http1_only: bool) -> io::Result<Sender> {
    let stream = TcpStream::connect((upstream.host.as_str(), upstream.port)).await?;
    stream.set_nodelay(true)?;

    let sender = match &upstream.transport {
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
