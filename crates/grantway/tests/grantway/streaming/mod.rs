//! Streamed bodies, WebSockets and HTTP/2.

mod filtered;
mod upstream_failures;

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::{SinkExt, Stream, StreamExt, stream};
use grantway_testkit::{Body, serve};
use http::{HeaderMap, Request, Response};
use http_body_util::{BodyExt, StreamBody};
use hyper::body::{Frame, Incoming};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio::sync::Notify;
use tokio_tungstenite::connect_async;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::{Error, Message};

use crate::harness::{Folder, Gateway, OPEN, client, echo, file, send, token};

const SHORT_TIMEOUTS: &str = "timeouts: { idle: 2s, headers: 2s, connect: 500ms }";
const WEBSOCKET_RULES: &str = "routes: { /ws: { anyone: true } }";

/// A response that sends each chunk as it comes.
pub fn streamed(chunks: impl Stream<Item = Bytes> + Send + 'static) -> Response<Body> {
    let frames = chunks.map(|chunk| Ok(Frame::data(chunk)));
    Response::new(StreamBody::new(frames).boxed_unsync())
}

/// Starts a WebSocket server that sends each message back.
pub async fn websocket_echo() -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();

    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            let websocket = tokio_tungstenite::accept_async(socket).await.unwrap();
            let (sink, source) = websocket.split();
            tokio::spawn(source.forward(sink));
        }
    });
    address
}

/// 40 bytes that take longer than any of [`SHORT_TIMEOUTS`], with no pause that long.
fn trickle() -> impl Stream<Item = Bytes> {
    stream::iter(0..40).then(async |_| {
        tokio::time::sleep(Duration::from_millis(100)).await;
        Bytes::from("x")
    })
}

#[tokio::test]
async fn an_event_arrives_before_the_next_is_sent() {
    let send_second = Arc::new(Notify::new());
    let signal = send_second.clone();
    let upstream = serve(move |_| {
        let signal = signal.clone();
        let first = stream::iter([Bytes::from("data: 1\n\n")]);
        let second = stream::once(async move {
            signal.notified().await;
            Bytes::from("data: 2\n\n")
        });
        async { streamed(first.chain(second)) }
    });
    let gateway = Gateway::in_front_of(upstream.await, OPEN).await;

    let mut events = gateway.request("GET /events").send().await.unwrap();
    let first = events.chunk().await.unwrap().unwrap();
    send_second.notify_one();
    let rest = events.text().await.unwrap();

    assert_eq!(first, "data: 1\n\n");
    assert_eq!(rest, "data: 2\n\n");
}

#[tokio::test]
async fn no_timeout_ends_a_transfer_while_bytes_move() {
    let rules = format!("{OPEN}\n{SHORT_TIMEOUTS}");
    let receiving = Gateway::start(&rules).await;
    let sending = Gateway::in_front_of(serve(async |_| streamed(trickle())).await, &rules).await;
    let slow_body = reqwest::Body::wrap_stream(trickle().map(Ok::<_, Infallible>));

    // Each takes four seconds, so they run side by side.
    let upload = send(receiving.request("POST /").body(slow_body));
    let download = async {
        let response = sending.request("GET /").send().await.unwrap();
        response.text().await.unwrap()
    };
    let ((_, seen), downloaded) = tokio::join!(upload, download);

    assert_eq!(seen["body"], "x".repeat(40), "the upload gave {seen}");
    assert_eq!(downloaded, "x".repeat(40), "the download");
}

#[tokio::test]
async fn a_gibibyte_passes_in_constant_memory() {
    let upstream = serve(async |_| {
        let mebibyte = Bytes::from(vec![7; 1 << 20]);
        streamed(stream::repeat(mebibyte).take(1024))
    });
    let gateway = Gateway::in_front_of(upstream.await, OPEN).await;

    let mut response = gateway.request("GET /").send().await.unwrap();
    let mut received = 0;
    while let Some(chunk) = response.chunk().await.unwrap() {
        received += chunk.len();
    }

    assert_eq!(received, 1 << 30);
    if let Some(peak) = gateway.process.peak_megabytes() {
        assert!(peak < 100, "the gateway took {peak} MB");
    }
}

/// A handshake whose `Connection` header has two options, as Firefox sends it.
fn handshake(gateway: &Gateway) -> Request<()> {
    let url = format!("ws://{}/ws", gateway.address);
    let mut request = url.into_client_request().unwrap();
    request
        .headers_mut()
        .insert("connection", "keep-alive, Upgrade".parse().unwrap());
    request
}

#[tokio::test]
async fn a_websocket_handshake_without_a_token_is_refused() {
    let gateway = Gateway::in_front_of(websocket_echo().await, WEBSOCKET_RULES).await;

    let error = connect_async(handshake(&gateway)).await.unwrap_err();

    let Error::Http(response) = error else {
        panic!("the handshake got no response: {error}");
    };
    assert_eq!(response.status(), 401);
}

#[tokio::test]
async fn an_allowed_websocket_carries_messages_both_ways() {
    let gateway = Gateway::in_front_of(websocket_echo().await, WEBSOCKET_RULES).await;
    let mut request = handshake(&gateway);
    let authorization = format!("Bearer {}", token(json!({})));
    request
        .headers_mut()
        .insert("authorization", authorization.parse().unwrap());

    let (mut socket, response) = connect_async(request).await.unwrap();

    assert_eq!(response.status(), 101);
    for message in [Message::text("hello"), Message::binary(vec![1; 100_000])] {
        socket.send(message.clone()).await.unwrap();
        assert_eq!(socket.next().await.unwrap().unwrap(), message);
    }
}

async fn echo_with_trailers(request: Request<Incoming>) -> Response<Body> {
    let mut trailers = HeaderMap::new();
    trailers.insert("grpc-status", "0".parse().unwrap());

    let response = echo(request).await;
    response.map(|body| {
        body.with_trailers(async { Some(Ok(trailers)) })
            .boxed_unsync()
    })
}

#[tokio::test]
async fn http2_goes_through_with_its_trailers() {
    let upstream = serve(echo_with_trailers).await;
    let folder = Folder::new();
    folder.write("grantway.yaml", file(&format!("h2c://{upstream}"), OPEN));
    let gateway = Gateway::in_folder(folder).await;
    let client = client().http2_prior_knowledge().build().unwrap();
    let url = format!("http://{}/a?b", gateway.address);

    // The later requests reuse the connections of the first.
    for number in 1..=3 {
        let request = client.post(&url).header("te", "trailers").body("in");
        let response = request.send().await.unwrap();

        let body = reqwest::Body::from(response).collect().await.unwrap();
        assert_eq!(
            body.trailers().unwrap()["grpc-status"],
            "0",
            "request {number}"
        );
        let seen: Value = serde_json::from_slice(&body.to_bytes()).unwrap();
        assert_eq!(seen["version"], "HTTP/2.0", "request {number}");
        assert_eq!(seen["body"], "in", "request {number}");
        assert_eq!(seen["headers"]["te"], "trailers", "request {number}");
    }
}
