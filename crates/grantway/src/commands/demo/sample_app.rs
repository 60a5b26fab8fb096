//! The print shop's side of the demo: a webhook that prints the events that it gets.

use std::convert::Infallible;
use std::io;
use std::net::{Ipv4Addr, SocketAddr};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use http::{Request, Response};
use http_body_util::{BodyExt, Empty, Limited};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use serde::Deserialize;
use serde_json::{Map, Value};
use tokio::net::TcpListener;

use crate::error::CommandResult;
use crate::output::{BOLD, GREEN};
use crate::terminal::println;

const MAX_EVENT_BYTES: usize = 1 << 20;

#[derive(Deserialize)]
struct Event {
    #[serde(rename = "type")]
    kind: String,
    data: Map<String, Value>,
}

/// Starts serving on a free port, and returns the `webhooks` key that leads to it.
pub async fn start() -> CommandResult<String> {
    let address = listen().await?;
    let secret = STANDARD.encode(grantway_store::new_secret()?);

    Ok(format!(
        "\nwebhooks:\n  printer: {{ url: http://{address}/hook, secret: whsec_{secret}, client: printer }}\n"
    ))
}

async fn listen() -> io::Result<SocketAddr> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let address = listener.local_addr()?;

    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            let connection =
                http1::Builder::new().serve_connection(TokioIo::new(socket), service_fn(receive));
            tokio::spawn(connection);
        }
    });
    Ok(address)
}

/// A real app verifies the signature first, as the tutorial shows.
async fn receive(request: Request<Incoming>) -> Result<Response<Empty<Bytes>>, Infallible> {
    if let Ok(body) = Limited::new(request.into_body(), MAX_EVENT_BYTES)
        .collect()
        .await
        && let Ok(Event { kind, data }) = serde_json::from_slice(&body.to_bytes())
    {
        let owner = data
            .get("owner")
            .and_then(Value::as_str)
            .unwrap_or("an erased owner");
        println!("{GREEN}webhook{GREEN:#} the print shop hears {BOLD}{kind}{BOLD:#} about {owner}");
    }

    Ok(Response::new(Empty::new()))
}
