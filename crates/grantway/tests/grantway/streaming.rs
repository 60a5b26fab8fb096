//! Bodies that flow, sockets, and upstream connections that close.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytes::Bytes;
use futures_util::{SinkExt, Stream, StreamExt, stream};
use grantway_testkit::{Body, serve};
use http::{HeaderMap, Response};
use http_body_util::{BodyExt, StreamBody};
use hyper::body::Frame;
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;
use tokio::sync::Notify;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::{Error, Message};

use crate::harness::{Folder, Gateway, OPEN, client, echo, file, outcome, send, token};

pub fn streamed(chunks: impl Stream<Item = Bytes> + Send + 'static) -> Response<Body> {
    Response::new(StreamBody::new(chunks.map(|chunk| Ok(Frame::data(chunk)))).boxed_unsync())
}

/// Goes on for longer than the idle timeout of these tests, but never pauses that long.
fn trickle() -> impl Stream<Item = Bytes> {
    stream::iter(0..40).then(async |_| {
        tokio::time::sleep(Duration::from_millis(100)).await;
        Bytes::from("x")
    })
}

pub async fn websocket_echo() -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            let (sink, source) = tokio_tungstenite::accept_async(socket)
                .await
                .unwrap()
                .split();
            tokio::spawn(source.forward(sink));
        }
    });
    address
}

#[tokio::test]
async fn an_event_arrives_before_the_next_is_sent() {
    let next = Arc::new(Notify::new());
    let waiting = next.clone();
    let upstream = serve(move |_| {
        let waiting = waiting.clone();
        let later = stream::once(async move { waiting.notified().await })
            .map(|()| Bytes::from("data: 2\n\n"));
        async { streamed(stream::iter([Bytes::from("data: 1\n\n")]).chain(later)) }
    });
    let gateway = Gateway::before(upstream.await, OPEN).await;
    let mut events = gateway.request("GET /events").send().await.unwrap();
    assert_eq!(events.chunk().await.unwrap().unwrap(), "data: 1\n\n");
    next.notify_one();
    assert_eq!(events.text().await.unwrap(), "data: 2\n\n");
}

#[tokio::test]
async fn a_transfer_is_never_cut_while_bytes_move() {
    let rules = format!("{OPEN}\ntimeouts: {{ idle: 2s, headers: 2s, connect: 500ms }}");
    let (up, down) = (
        Gateway::start(&rules).await,
        Gateway::before(serve(async |_| streamed(trickle())).await, &rules).await,
    );
    let upload = send(up.request("POST /").body(reqwest::Body::wrap_stream(
        trickle().map(Ok::<_, Infallible>),
    )));
    let download = async {
        down.request("GET /")
            .send()
            .await
            .unwrap()
            .text()
            .await
            .unwrap()
    };
    let ((_, seen), downloaded) = tokio::join!(upload, download);
    assert_eq!(
        [seen["body"].as_str().unwrap(), &downloaded],
        [&"x".repeat(40); 2]
    );
}

#[tokio::test]
async fn a_gibibyte_passes_in_constant_memory() {
    let upstream =
        serve(async |_| streamed(stream::repeat(Bytes::from(vec![7; 1 << 20])).take(1024)));
    let gateway = Gateway::before(upstream.await, OPEN).await;
    let (mut response, mut received) = (gateway.request("GET /").send().await.unwrap(), 0);
    while let Some(chunk) = response.chunk().await.unwrap() {
        received += chunk.len();
    }
    assert_eq!(received, 1 << 30);
    assert!(
        gateway
            .process
            .peak_megabytes()
            .is_none_or(|peak| peak < 100)
    );
}

#[tokio::test]
async fn a_websocket_is_decided_and_then_works() {
    let gateway =
        Gateway::before(websocket_echo().await, "routes: { /ws: { anyone: true } }").await;
    let mut request = format!("ws://{}/ws", gateway.address)
        .into_client_request()
        .unwrap();
    request
        .headers_mut()
        .insert("connection", "keep-alive, Upgrade".parse().unwrap());
    let refused = tokio_tungstenite::connect_async(request.clone())
        .await
        .unwrap_err();
    assert!(matches!(refused, Error::Http(response) if response.status() == 401));

    request.headers_mut().insert(
        "authorization",
        format!("Bearer {}", token(json!({}))).parse().unwrap(),
    );
    let (mut socket, response) = tokio_tungstenite::connect_async(request).await.unwrap();
    assert_eq!(response.status(), 101);
    for message in [Message::text("hello"), Message::binary(vec![1; 100_000])] {
        socket.send(message.clone()).await.unwrap();
        assert_eq!(socket.next().await.unwrap().unwrap(), message);
    }
}

#[tokio::test]
async fn http2_goes_through_with_its_trailers() {
    let upstream = serve(async |request| {
        let trailers =
            HeaderMap::from_iter([("grpc-status".parse().unwrap(), "0".parse().unwrap())]);
        echo(request).await.map(|body| {
            body.with_trailers(async { Some(Ok(trailers)) })
                .boxed_unsync()
        })
    });
    let folder = Folder::new();
    folder.write(
        "grantway.yaml",
        file(&format!("h2c://{}", upstream.await), OPEN),
    );
    let gateway = Gateway::in_folder(folder).await;
    let client = client().http2_prior_knowledge().build().unwrap();
    for _ in 0..3 {
        let response = client
            .post(format!("http://{}/a?b", gateway.address))
            .header("te", "trailers")
            .body("in")
            .send()
            .await
            .unwrap();
        let body = reqwest::Body::from(response).collect().await.unwrap();
        assert_eq!(body.trailers().unwrap()["grpc-status"], "0");
        let seen: serde_json::Value = serde_json::from_slice(&body.to_bytes()).unwrap();
        assert_eq!(
            [&seen["version"], &seen["body"], &seen["headers"]["te"]],
            ["HTTP/2.0", "in", "trailers"]
        );
    }
}

/// Sends `reply` to each connection's first request. Then it closes: at once, or once it has read a second.
async fn closing_upstream(
    reply: &'static str,
    reads_another: bool,
) -> (SocketAddr, Arc<Mutex<Vec<String>>>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (address, requests) = (
        listener.local_addr().unwrap(),
        Arc::new(Mutex::new(Vec::new())),
    );
    let seen = requests.clone();
    tokio::spawn(async move {
        while let Ok((mut socket, _)) = listener.accept().await {
            let seen = seen.clone();
            tokio::spawn(async move {
                let mut buffer = [0; 4096];
                for reply in [reply, ""].into_iter().take(1 + usize::from(reads_another)) {
                    let length = socket.read(&mut buffer).await.unwrap();
                    seen.lock().unwrap().extend(
                        String::from_utf8_lossy(&buffer[..length])
                            .split_once(" HTTP")
                            .map(|line| line.0.into()),
                    );
                    socket.write_all(reply.as_bytes()).await.unwrap();
                }
            });
        }
    });
    (address, requests)
}

const OK: &str = "HTTP/1.1 200 OK\r\ncontent-length: 2\r\n\r\n{}";

#[tokio::test]
async fn a_pooled_connection_that_was_closed_costs_no_request() {
    let (upstream, requests) = closing_upstream(OK, false).await;
    let gateway = Gateway::before(upstream, OPEN).await;
    for request in ["GET /", "POST /", "DELETE /"].repeat(3) {
        assert_eq!(outcome(gateway.request(request)).await, "200");
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    assert_eq!(requests.lock().unwrap().len(), 9);
}

#[tokio::test]
async fn only_what_has_no_effect_is_sent_twice() {
    let (upstream, requests) = closing_upstream(OK, true).await;
    let gateway = Gateway::before(upstream, &format!("{OPEN}\nworkers: 1")).await;
    for request in ["GET /1", "GET /2"] {
        assert_eq!(outcome(gateway.request(request)).await, "200");
    }
    // On a slow machine the pooled connection is too old for a POST by now, and a new one answers it.
    assert!(["502 bad_gateway", "200"].contains(&&*outcome(gateway.request("POST /3")).await));
    assert_eq!(
        *requests.lock().unwrap(),
        ["GET /1", "GET /2", "GET /2", "POST /3"]
    );
}

#[tokio::test]
async fn an_upstream_that_misbehaves_is_a_502_or_a_cut_reply() {
    for reply in [
        "nonsense\r\n\r\n",
        "HTTP/1.1 101 Switching\r\nconnection: upgrade\r\nupgrade: h2c\r\n\r\n",
        "",
    ] {
        let gateway = Gateway::before(closing_upstream(reply, false).await.0, OPEN).await;
        assert_eq!(
            outcome(gateway.request("GET /")).await,
            "502 bad_gateway",
            "{reply}"
        );
    }
    let cut = "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n2\r\nab\r\n";
    let gateway = Gateway::before(closing_upstream(cut, false).await.0, OPEN).await;
    assert!(
        async { gateway.request("GET /").send().await?.text().await }
            .await
            .is_err()
    );
}
