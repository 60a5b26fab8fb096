//! Opens a connection to an upstream.

use std::io;

use hyper::client::conn::{http1, http2};
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use crate::pool::Sender;
use crate::upstream::{Transport, Upstream};

/// The name is resolved anew each time, so a backend may move.
pub(crate) async fn connect(upstream: &Upstream, http1_only: bool) -> io::Result<Sender> {
    let stream = TcpStream::connect((upstream.host.as_str(), upstream.port)).await?;
    stream.set_nodelay(true)?;
    let sender = match &upstream.transport {
        Transport::Http => handshake(stream, false).await,
        Transport::H2c => handshake(stream, !http1_only).await,
        Transport::Tls(tls, name) => {
            let config = if http1_only {
                &tls.http1
            } else {
                &tls.any_version
            };
            let stream = TlsConnector::from(config.clone())
                .connect(name.clone(), stream)
                .await?;
            let is_http2 = stream.get_ref().1.alpn_protocol() == Some(crate::tls::H2);
            handshake(stream, is_http2).await
        }
    };
    sender.map_err(io::Error::other)
}

async fn handshake(
    io: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    is_http2: bool,
) -> hyper::Result<Sender> {
    let io = TokioIo::new(io);
    if is_http2 {
        let (sender, connection) = http2::Builder::new(TokioExecutor::new())
            // All requests share this connection. Its window has room for many streams that slow clients hold up.
            .initial_stream_window_size(512 << 10)
            .initial_connection_window_size(1 << 30)
            .max_header_list_size(256 << 10)
            .timer(TokioTimer::new())
            .keep_alive_interval(std::time::Duration::from_secs(300))
            .handshake(io)
            .await?;
        tokio::spawn(connection);
        Ok(Sender::Http2(sender))
    } else {
        let (sender, connection) = http1::Builder::new().writev(false).handshake(io).await?;
        tokio::spawn(connection.with_upgrades());
        Ok(Sender::Http1(sender))
    }
}
