//! One client connection, from its handshake to its close.

use std::convert::Infallible;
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

use crate::config::Config;
use crate::context::{Connection, Peer, Worker};
use crate::door::Accepted;
use crate::idle::IdleIo;
use crate::reply::Reply;
use crate::{handler, internal};

/// How long an idle connection stays open once it is asked to close: its next request may be on the wire.
const LINGER: Duration = Duration::from_millis(300);

/// A connection that fails is the client's affair, and there is nobody left to tell.
pub(crate) async fn serve(accepted: Accepted, worker: Arc<Worker>) -> Option<()> {
    let Accepted {
        socket,
        address,
        is_internal,
        slot,
    } = accepted;
    let socket = TcpStream::from_std(socket).ok()?;
    socket.set_nodelay(true).ok()?;
    let config = worker.shared.config.load_full();
    let (builder, timeouts, tls) = (
        builder(&config),
        config.timeouts,
        config.tls.clone().filter(|_| !is_internal),
    );
    drop(config);
    let peer = Peer {
        address,
        header: address.to_string().parse().ok()?,
        is_tls: tls.is_some(),
    };
    worker.shared.metrics.connections.inc();
    let connection = Arc::new(Connection {
        peer,
        worker,
        slot,
        has_asked: false.into(),
    });
    // A last resort against a client that stops reading. The timeouts that can still answer come first.
    let patience =
        timeouts.headers.0.max(timeouts.idle.0 + timeouts.connect.0) + Duration::from_secs(1);
    let socket = IdleIo::new(socket, patience);
    match tls {
        Some(tls) => {
            let handshake = Box::pin(tokio::time::timeout(timeouts.headers.0, tls.accept(socket)));
            let socket = Box::new(
                connection
                    .slot
                    .closing
                    .run_until_cancelled(handshake)
                    .await?
                    .ok()?
                    .ok()?,
            );
            Box::pin(run(socket, builder, connection, handler::handle)).await
        }
        None if is_internal => Box::pin(run(socket, builder, connection, internal::handle)).await,
        None => Box::pin(run(socket, builder, connection, handler::handle)).await,
    }
}

/// hyper's own bounds lie beyond the configured ones, so that the refusal which names the limit comes first.
/// Joining a head and a body for one plain write costs less than a vectored one.
fn builder(config: &Config) -> Builder<TokioExecutor> {
    let head = 2 * (config.limits.headers.0 + config.limits.uri.0);
    let mut builder = Builder::new(TokioExecutor::new());
    builder
        .http1()
        .timer(TokioTimer::new())
        .header_read_timeout(config.timeouts.headers.0)
        .writev(false)
        .max_buf_size(head.max(64 << 10));
    builder
        .http2()
        .timer(TokioTimer::new())
        .max_header_list_size(head.try_into().unwrap_or(u32::MAX));
    builder
}

async fn run<F: Future<Output = Response<Reply>> + Send + 'static>(
    socket: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    builder: Builder<TokioExecutor>,
    connection: Arc<Connection>,
    handle: impl Fn(Request<Incoming>, Arc<Connection>) -> F + Copy + Send + 'static,
) -> Option<()> {
    let own = connection.clone();
    let service = service_fn(move |request| {
        connection.has_asked.store(true, Ordering::Relaxed);
        handle(request, connection.clone()).map(Ok::<_, Infallible>)
    });
    let mut serving = pin!(builder.serve_connection_with_upgrades(TokioIo::new(socket), service));
    // In a task of its own, since polling a token takes a lock, and this one is polled for each request.
    let (closing, (mut tell, closing_time)) = (own.slot.closing.clone(), oneshot::channel());
    tokio::spawn(async move {
        tokio::select! {
            () = tell.closed() => {}
            () = async { closing.cancelled().await; tokio::time::sleep(LINGER).await } => tell.send(()).unwrap_or_default(),
        }
    });
    tokio::select! {
        biased;
        outcome = &mut serving => return outcome.ok(),
        _ = closing_time => serving.as_mut().graceful_shutdown(),
    }
    // hyper would go on waiting for the rest of a first request's head.
    own.has_asked
        .load(Ordering::Relaxed)
        .then_some(serving)?
        .await
        .ok()
}
