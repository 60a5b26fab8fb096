//! The demo's upstream: an API with no checks of its own.
//!
//! It echoes each request, with the caller that Grantway's headers name. The routes that filter
//! get sample data of several owners instead.

use std::convert::Infallible;
use std::io;
use std::net::{Ipv4Addr, SocketAddr};

use bytes::Bytes;
use http::header::CONTENT_TYPE;
use http::{HeaderValue, Request, Response, Uri};
use http_body_util::Full;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use serde_json::{Map, Value, json};
use tokio::net::TcpListener;

use crate::preset::Preset;

const DFC_CONTEXT: &str = "https://www.datafoodconsortium.org";
const DFC_SCOPES: &str =
    "https://github.com/datafoodconsortium/taxonomies/releases/latest/download/scopes.rdf";

/// The id, owner and text of each note.
const NOTES: [(u32, &str, &str); 3] = [
    (1, "alice", "Buy milk"),
    (2, "bob", "Renew the passport"),
    (3, "alice", "Call the vet"),
];

/// Starts serving on a free port, and returns the address.
pub async fn start(preset: Preset) -> io::Result<SocketAddr> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let address = listener.local_addr()?;

    tokio::spawn(serve(listener, preset));
    Ok(address)
}

async fn serve(listener: TcpListener, preset: Preset) {
    while let Ok((socket, _)) = listener.accept().await {
        let service =
            service_fn(
                move |request| async move { Ok::<_, Infallible>(respond(&request, preset)) },
            );

        let connection = http1::Builder::new().serve_connection(TokioIo::new(socket), service);
        tokio::spawn(connection);
    }
}

fn respond(request: &Request<Incoming>, preset: Preset) -> Response<Full<Bytes>> {
    let body = sample_data(preset, request.uri()).unwrap_or_else(|| echo(request));

    let mut response = Response::new(Full::from(format!("{body}\n")));
    let content_type = HeaderValue::from_static("application/json");
    response.headers_mut().insert(CONTENT_TYPE, content_type);

    response
}

fn echo(request: &Request<Incoming>) -> Value {
    let mut caller = Map::new();
    for (name, value) in request.headers() {
        if let Some(name) = name.as_str().strip_prefix("x-grantway-")
            && let Ok(value) = value.to_str()
        {
            caller.insert(name.to_owned(), value.into());
        }
    }

    let request_line = format!("{} {}", request.method(), request.uri());
    json!({ "sample_api": request_line, "caller": caller })
}

fn sample_data(preset: Preset, uri: &Uri) -> Option<Value> {
    let data = match (preset, uri.path()) {
        (Preset::Basic, "/notes") => notes_page(uri.query().unwrap_or_default()),
        (Preset::Basic, "/users/alice/albums") => json!([
            { "id": "holidays", "name": "Holidays" },
            { "id": "family", "name": "Family" },
        ]),
        (Preset::Dfc, "/.well-known/dfc/") => json!({
            format!("{DFC_SCOPES}#ReadEnterprise"): "/api/dfc/enterprises/",
            format!("{DFC_SCOPES}#ReadProducts"): "/api/dfc/supplied_products/",
        }),
        (Preset::Dfc, "/api/dfc/supplied_products/") => json!({
            "@context": DFC_CONTEXT,
            "@graph": [product(10_000, "Apples"), product(20_000, "Goat's cheese")],
        }),
        (Preset::Kst, "/consumer/data") => json!([
            meter_reading("1", "olga", 212),
            meter_reading("2", "oscar", 340),
        ]),
        (Preset::Kst, "/consumer/data/1") => meter_reading("1", "olga", 212),
        _ => return None,
    };

    Some(data)
}

/// The notes of the owners in the parameter `owners`, or all notes without it.
fn notes_page(query: &str) -> Value {
    let owners = query
        .split('&')
        .find_map(|pair| pair.strip_prefix("owners="));

    let mut results = Vec::new();
    for (id, owner, text) in NOTES {
        if owners.is_none_or(|owners| owners.split(',').any(|named| named == owner)) {
            results.push(json!({ "id": id, "owner": owner, "text": text }));
        }
    }

    json!({ "count": results.len(), "next": null, "results": results })
}

fn product(farm_id: u32, name: &str) -> Value {
    json!({
        "@id": format!("https://shop.example/api/dfc/enterprises/{farm_id}/supplied_products/1"),
        "@type": "dfc-b:SuppliedProduct",
        "dfc-b:name": name,
    })
}

fn meter_reading(id: &str, owner: &str, kwh: u32) -> Value {
    json!({
        "id": id,
        "metaData": { "dataItemType": "Electricity", "ownerId": owner },
        "data": { "kWh": kwh },
    })
}
