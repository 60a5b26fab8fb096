//! An API with no checks of its own. It says what it was asked, and who Grantway said was asking.

use std::convert::Infallible;
use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;

use bytes::Bytes;
use http::{HeaderValue, Request, Response, header};
use http_body_util::Full;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use serde_json::{Map, Value, json};
use tokio::net::TcpListener;

/// `samples` are paths, each with the JSON that it answers instead.
pub async fn start(samples: Vec<(&'static str, Value)>) -> io::Result<SocketAddr> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let samples = Arc::new(samples);
    let address = listener.local_addr()?;
    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            let samples = samples.clone();
            let service = service_fn(move |request| {
                std::future::ready(Ok::<_, Infallible>(answer(&request, &samples)))
            });
            tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(socket), service));
        }
    });
    Ok(address)
}

fn answer(request: &Request<Incoming>, samples: &[(&str, Value)]) -> Response<Full<Bytes>> {
    let told = request.headers().iter().filter_map(|(name, value)| {
        Some((
            name.as_str().strip_prefix("x-grantway-")?.to_owned(),
            Value::from(value.to_str().ok()?),
        ))
    });
    let asked = format!("{} {}", request.method(), request.uri());
    let body = json!({ "sample_api": asked, "caller": told.collect::<Map<_, _>>() });
    let body = samples
        .iter()
        .find(|(path, _)| *path == request.uri().path())
        .map_or(&body, |(_, sample)| sample);
    let mut response = Response::new(Full::from(format!("{body}\n")));
    response.headers_mut().insert(
        header::CONTENT_TYPE,
        HeaderValue::from_static("application/json"),
    );
    response
}
