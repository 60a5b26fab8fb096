//! One client connection, from its handshake to its close.

use std::convert::Infallible;
use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use futures_util::FutureExt;
use http::{Request, Response};
use hyper::body::Incoming;
use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto::Builder;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::sync::oneshot;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::acceptor::{Accepted, ListenerKind};
use super::context::{Connection, Peer, Worker};
use super::internal;
use crate::body::ResponseBody;
use crate::config::Config;
use crate::config::syntax::Timeouts;
use crate::idle::{IdleIo, PendingRequests};
use crate::proxy;
use crate::telemetry::report_invalid_http;

/// How long an idle connection stays open after it is asked to close, because its next request
/// may already be on the wire.
const LINGER: Duration = Duration::from_millis(300);

/// Serves a connection until it closes. Only a request that is not valid HTTP is reported: any other
/// failure concerns only the client, which can no longer be told.
///
/// Each way of serving is boxed, so that a connection holds only the future that it uses.
pub(super) async fn serve(accepted: Accepted, worker: Arc<Worker>) {
    let config = worker.server.config.load_full();
    let builder = http_builder(&config);
    let timeouts = config.timeouts;
    let tls = match accepted.listener {
        ListenerKind::Public => config.tls.clone(),
        ListenerKind::Internal => None,
    };
    // A long-lived connection must not keep a replaced configuration alive.
    drop(config);

    let Ok(address_header) = accepted.address.to_string().parse() else {
        return;
    };
    let peer = Peer {
        address: accepted.address,
        address_header,
        is_tls: tls.is_some(),
    };
    let connection = Arc::new(Connection::new(peer, worker, accepted.slot));

    let pending = connection.pending_requests.clone();
    let Ok(socket) = prepare_socket(accepted.socket, timeouts, pending) else {
        return;
    };

    if let Some(tls) = tls {
        let handshake = Box::pin(timeout(timeouts.headers.0, tls.accept(socket)));
        let closing = &connection.slot.closing;
        let socket = match closing.run_until_cancelled(handshake).await {
            Some(Ok(Ok(socket))) => Box::new(socket),
            _ => return,
        };
        Box::pin(serve_http(socket, builder, connection, proxy::handle)).await;
    } else if accepted.listener == ListenerKind::Internal {
        Box::pin(serve_http(socket, builder, connection, internal::handle)).await;
    } else {
        Box::pin(serve_http(socket, builder, connection, proxy::handle)).await;
    }
}

fn prepare_socket(
    socket: std::net::TcpStream,
    timeouts: Timeouts,
    pending: PendingRequests,
) -> io::Result<IdleIo<TcpStream>> {
    let socket = TcpStream::from_std(socket)?;
    socket.set_nodelay(true)?;

    // A last resort against a client that stops reading. It is longer than the other timeouts,
    // because those can still send a response.
    let longest_wait = timeouts.headers.0.max(timeouts.idle.0 + timeouts.connect.0);
    Ok(IdleIo::new(
        socket,
        longest_wait + Duration::from_secs(1),
        pending,
    ))
}

fn http_builder(config: &Config) -> Builder<TokioExecutor> {
    // hyper's limits are set above the configured ones, so that a client gets the denial that
    // names the limit.
    let max_head_size = 2 * (config.limits.headers.0 + config.limits.uri.0);

    let mut builder = Builder::new(TokioExecutor::new());
    builder
        .http1()
        .timer(TokioTimer::new())
        .header_read_timeout(config.timeouts.headers.0)
        // Joining a head and a body for one plain write costs less than a vectored write.
        .writev(false)
        .max_buf_size(max_head_size.max(64 << 10));
    builder
        .http2()
        .timer(TokioTimer::new())
        .max_header_list_size(max_head_size.try_into().unwrap_or(u32::MAX));

    builder
}

async fn serve_http<F>(
    socket: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    builder: Builder<TokioExecutor>,
    connection: Arc<Connection>,
    handle: impl Fn(Request<Incoming>, Arc<Connection>) -> F + Copy + Send + 'static,
) where
    F: Future<Output = Response<ResponseBody>> + Send + 'static,
{
    let service = service_fn({
        let connection = connection.clone();
        move |request| {
            connection
                .has_received_request
                .store(true, Ordering::Relaxed);
            handle(request, connection.clone()).map(Ok::<_, Infallible>)
        }
    });
    let mut serving = pin!(builder.serve_connection_with_upgrades(TokioIo::new(socket), service));
    let shutdown = shutdown_signal(connection.slot.closing.clone());

    tokio::select! {
        biased;
        result = &mut serving => {
            if let Err(error) = result
                && let Some(error) = error.downcast_ref::<hyper::Error>()
                && error.is_parse()
            {
                report_invalid_http(&connection, error);
            }
            return;
        }
        _ = shutdown => serving.as_mut().graceful_shutdown(),
    }

    // Before the first request, hyper would go on waiting for the rest of its head.
    if connection.has_received_request.load(Ordering::Relaxed) {
        let _ = serving.await;
    }
}

/// Fires [`LINGER`] after the connection is asked to close.
///
/// The signal is polled for each request, and polling a token takes a lock. So a separate task
/// waits for the token, and the connection polls only a channel.
fn shutdown_signal(closing: CancellationToken) -> oneshot::Receiver<()> {
    let (mut sender, receiver) = oneshot::channel();

    tokio::spawn(async move {
        let lingered = async {
            closing.cancelled().await;
            sleep(LINGER).await;
        };

        tokio::select! {
            () = sender.closed() => {}
            () = lingered => {
                let _ = sender.send(());
            }
        }
    });

    receiver
}
