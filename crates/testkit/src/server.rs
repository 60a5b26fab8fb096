//! An HTTP/1.1 and HTTP/2 server on a free loopback port.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicU32, Ordering};

use bytes::Bytes;
use http::{Request, Response};
use http_body_util::combinators::UnsyncBoxBody;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto::Builder;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpListener;

pub type Body = UnsyncBoxBody<Bytes, Infallible>;

/// A 200 response with this body.
pub fn ok_response(body: impl Into<Bytes>) -> Response<Body> {
    Response::new(Full::new(body.into()).boxed_unsync())
}

/// Returns a port for a program that must be told which one to listen on.
///
/// It is below the range that the system assigns, and no other test in this process gets it.
pub fn free_port() -> u16 {
    const FIRST_PORT: u16 = 10_000;
    const PORT_COUNT: u32 = 20_000;
    static NEXT_ATTEMPT: AtomicU32 = AtomicU32::new(0);

    // Each process starts at a different port, so that concurrent test runs rarely collide.
    let start = std::process::id() * 100;

    loop {
        let attempt = NEXT_ATTEMPT.fetch_add(1, Ordering::Relaxed);
        let port = FIRST_PORT + ((start + attempt) % PORT_COUNT) as u16;

        if std::net::TcpListener::bind(("127.0.0.1", port)).is_ok() {
            return port;
        }
    }
}

/// Serves on a new port until the test's runtime ends.
pub async fn serve<F>(
    handler: impl Fn(Request<Incoming>) -> F + Clone + Send + 'static,
) -> SocketAddr
where
    F: Future<Output = Response<Body>> + Send + 'static,
{
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();

    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            socket.set_nodelay(true).unwrap();
            tokio::spawn(serve_connection(socket, handler.clone()));
        }
    });

    address
}

/// Serves one connection.
pub async fn serve_connection<F>(
    io: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    handler: impl Fn(Request<Incoming>) -> F,
) where
    F: Future<Output = Response<Body>> + Send + 'static,
{
    let service = service_fn(move |request| {
        let response = handler(request);
        async { Ok::<_, Infallible>(response.await) }
    });

    let mut builder = Builder::new(TokioExecutor::new());
    builder.http2().max_header_list_size(1 << 20);

    // Tests break connections on purpose, so an error here is not a failure.
    let _ = builder
        .serve_connection_with_upgrades(TokioIo::new(io), service)
        .await;
}
