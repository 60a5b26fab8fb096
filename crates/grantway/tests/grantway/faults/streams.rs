//! Downloads and WebSockets that stay open while their consent is revoked.
//!
//! Each message is the time at which it was sent. Whoever receives them records the last one, so the
//! checker can tell whether anything was relayed that was sent after a revocation's answer.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::{SinkExt, Stream, StreamExt, stream};
use grantway_testkit::serve;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::handshake::server::{Request, Response};
use tokio_tungstenite::{WebSocketStream, accept_hdr_async, connect_async};

use super::history::{Channel, Event, History, Relayed};
use super::rights::Right;
use crate::harness::client;
use crate::streaming::streamed;

const MESSAGE_INTERVAL: Duration = Duration::from_millis(10);

/// Ends a stream that the gateway fails to end.
const MAX_DURATION: Duration = Duration::from_secs(30);

/// The time, again and again.
fn ticks(history: Arc<History>) -> impl Stream<Item = u64> {
    stream::unfold(history, async |history| {
        sleep(MESSAGE_INTERVAL).await;
        Some((history.now(), history))
    })
}

pub async fn serve_downloads(history: Arc<History>) -> SocketAddr {
    serve(move |_| {
        let lines = ticks(history.clone()).map(|time| Bytes::from(format!("{time}\n")));
        async { streamed(lines) }
    })
    .await
}

/// The path is `/socket/RIGHT`.
pub async fn serve_websockets(history: Arc<History>) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();

    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            tokio::spawn(accept_websocket(socket, history.clone()));
        }
    });
    address
}

async fn accept_websocket(socket: TcpStream, history: Arc<History>) {
    let mut right = String::new();
    let read_path = |request: &Request, response: Response| {
        right = request.uri().path().replace("/socket/", "");
        Ok(response)
    };

    if let Ok(websocket) = accept_hdr_async(socket, read_path).await {
        let last_sent = exchange_ticks(websocket, &history).await;
        record(&history, &right, Channel::WebSocketToUpstream, last_sent);
    }
}

/// Reads a download until the gateway ends it.
pub async fn hold_download(node: SocketAddr, right: Right, history: Arc<History>) {
    let client = client().timeout(MAX_DURATION).build().unwrap();
    let request = client.get(format!("http://{node}/download/{}", right.name));
    let response = request.bearer_auth(&right.holder_token).send().await;
    let Ok(mut response) = response.and_then(|response| response.error_for_status()) else {
        return;
    };

    let mut received = String::new();
    while let Ok(Some(chunk)) = response.chunk().await {
        received.push_str(std::str::from_utf8(&chunk).unwrap());
    }

    // A line that was cut off reads as an earlier time.
    let last_sent = received.lines().map(|line| line.parse().unwrap()).max();
    record(&history, &right.name, Channel::Download, last_sent);
}

/// Sends and receives on a WebSocket until the gateway ends it.
pub async fn hold_websocket(node: SocketAddr, right: Right, history: Arc<History>) {
    let url = format!("ws://{node}/socket/{}", right.name);
    let mut request = url.into_client_request().unwrap();
    let bearer = format!("Bearer {}", right.holder_token).parse().unwrap();
    request.headers_mut().insert("authorization", bearer);

    if let Ok((websocket, _)) = connect_async(request).await {
        let last_sent = exchange_ticks(websocket, &history).await;
        record(&history, &right.name, Channel::WebSocketToClient, last_sent);
    }
}

/// Returns the last tick that arrived from the other end.
async fn exchange_ticks(
    websocket: WebSocketStream<impl AsyncRead + AsyncWrite + Unpin>,
    history: &Arc<History>,
) -> Option<u64> {
    let (mut sink, mut source) = websocket.split();
    let mut last_received = None;

    let send = async {
        let messages = ticks(history.clone()).map(|time| Ok(Message::text(time.to_string())));
        let _ = sink.send_all(&mut Box::pin(messages)).await;
    };
    let receive = async {
        while let Some(Ok(Message::Text(time))) = source.next().await {
            last_received = Some(time.parse().unwrap());
        }
    };

    let _ = timeout(MAX_DURATION, async { tokio::join!(send, receive) }).await;
    last_received
}

fn record(history: &History, right: &str, channel: Channel, last_sent: Option<u64>) {
    if let Some(last_sent) = last_sent {
        history.record(Event::Relayed(Relayed {
            right: right.into(),
            channel,
            last_sent,
        }));
    }
}
