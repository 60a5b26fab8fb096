//! WebSocket handshakes and tunnels.
//!
//! No other upgrade is passed on: `h2c` would open a tunnel for requests that no rule has seen.

use std::future::poll_fn;
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use grantway_guard::{ConsentWatch, Denial};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Method, Response, header};
use hyper::body::Incoming;
use hyper::upgrade::{OnUpgrade, Upgraded};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf, join, split};

use super::headers;
use crate::body::ResponseBody;
use crate::server::Connection;
use crate::upstream::bad_gateway;

/// Takes the client's side of the tunnel, if the request is a WebSocket handshake.
pub(super) fn take_upgrade(head: &mut Parts) -> Option<OnUpgrade> {
    let is_handshake = upgrades_to_websocket(&head.headers)
        && head.method == Method::GET
        && headers::list_contains(&head.headers, header::CONNECTION, "upgrade");
    if !is_handshake {
        return None;
    }

    head.extensions.remove()
}

/// Restores the two headers of a handshake that are removed as hop-by-hop.
pub(super) fn add_upgrade_headers(headers: &mut HeaderMap) {
    headers.insert(header::CONNECTION, HeaderValue::from_static("upgrade"));
    headers.insert(header::UPGRADE, HeaderValue::from_static("websocket"));
}

/// Starts a tunnel after the upstream's 101, and returns the 101 for the client.
pub(super) fn open_tunnel(
    mut response: Response<Incoming>,
    client: Option<OnUpgrade>,
    watch: Option<ConsentWatch>,
    connection: &Arc<Connection>,
) -> Result<Response<ResponseBody>, Denial> {
    let client = match client {
        Some(client) if upgrades_to_websocket(response.headers()) => client,
        _ => {
            let reason = "it switched to a protocol that was not asked for";
            return Err(bad_gateway(reason));
        }
    };

    headers::rewrite_response(response.headers_mut());
    add_upgrade_headers(response.headers_mut());

    let upstream = hyper::upgrade::on(&mut response);
    let tunnel = run_tunnel(client, upstream, watch, connection.clone());
    connection.worker.tasks.spawn(tunnel);

    Ok(response.map(|_| ResponseBody::Full(Bytes::new())))
}

/// Copies bytes both ways, until a side closes or a consent ends.
///
/// It holds the connection, so that the socket goes on counting against `limits.connections`.
async fn run_tunnel(
    client: OnUpgrade,
    upstream: OnUpgrade,
    mut watch: Option<ConsentWatch>,
    _connection: Arc<Connection>,
) {
    let Ok((client, upstream)) = tokio::try_join!(client, upstream) else {
        return;
    };
    let mut client = watched(client, watch.clone());
    let mut upstream = watched(upstream, watch.clone());

    let consent_ended = poll_fn(|cx| match &mut watch {
        Some(watch) => watch.poll_ended(cx),
        None => Poll::Pending,
    });

    // Either side may disconnect at any time, so an error is not worth reporting.
    tokio::select! {
        biased;
        () = consent_ended => {}
        _ = tokio::io::copy_bidirectional(&mut client, &mut upstream) => {}
    }
}

fn watched(socket: Upgraded, watch: Option<ConsentWatch>) -> impl AsyncRead + AsyncWrite + Unpin {
    let (reader, writer) = split(TokioIo::new(socket));
    join(WatchedReader { reader, watch }, writer)
}

/// Checks the consents after each read, so that nothing that arrives after their end is relayed.
struct WatchedReader<R> {
    reader: R,
    watch: Option<ConsentWatch>,
}

impl<R: AsyncRead + Unpin> AsyncRead for WatchedReader<R> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        let filled_before = buffer.filled().len();
        ready!(Pin::new(&mut self.reader).poll_read(cx, buffer))?;

        if let Some(watch) = &self.watch
            && watch.all_active() != Ok(true)
        {
            buffer.set_filled(filled_before);
            return Poll::Ready(Err(io::ErrorKind::PermissionDenied.into()));
        }
        Poll::Ready(Ok(()))
    }
}

fn upgrades_to_websocket(headers: &HeaderMap) -> bool {
    headers::list_contains(headers, header::UPGRADE, "websocket")
}
