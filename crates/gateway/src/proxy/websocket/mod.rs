//! WebSocket handshakes and tunnels.
//!
//! No other upgrade is passed on: `h2c` would open a tunnel for requests that no rule has seen.

mod frames;
mod tunnel;

use std::sync::Arc;

use bytes::Bytes;
use grantway_guard::{BEARER_SUBPROTOCOL, ConsentWatch, Denial, Forwarding};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Method, Response, header};
use hyper::body::Incoming;
use hyper::upgrade::OnUpgrade;

use self::tunnel::run_tunnel;
use super::headers;
use crate::body::ResponseBody;
use crate::server::Connection;
use crate::upstream::bad_gateway;

/// The client's side of a tunnel.
pub(super) struct ClientUpgrade {
    socket: OnUpgrade,
    /// Whether it has offered the subprotocol that carries a token.
    has_offered_bearer: bool,
}

/// Takes the client's side of the tunnel, if the request is a WebSocket handshake.
pub(super) fn take_upgrade(head: &mut Parts, forwarding: &Forwarding) -> Option<ClientUpgrade> {
    let has_offered_bearer = forwarding.takes_subprotocol() && remove_token(&mut head.headers);

    let is_handshake = upgrades_to_websocket(&head.headers)
        && head.method == Method::GET
        && headers::list_contains(&head.headers, header::CONNECTION, "upgrade");
    if !is_handshake {
        return None;
    }

    Some(ClientUpgrade {
        socket: head.extensions.remove()?,
        has_offered_bearer,
    })
}

/// Takes `bearer` and the token off the subprotocols. Returns whether they were there.
fn remove_token(headers: &mut HeaderMap) -> bool {
    let mut offered = Vec::from_iter(headers::split_values(
        headers,
        header::SEC_WEBSOCKET_PROTOCOL,
        b',',
    ));
    let Some(position) = offered
        .iter()
        .position(|name| *name == BEARER_SUBPROTOCOL.as_bytes())
    else {
        return false;
    };
    offered.drain(position..offered.len().min(position + 2));

    match headers::join_values(offered.into_iter(), ", ") {
        Some(others) if !others.is_empty() => {
            headers.insert(header::SEC_WEBSOCKET_PROTOCOL, others)
        }
        _ => headers.remove(header::SEC_WEBSOCKET_PROTOCOL),
    };
    true
}

/// Restores the two headers of a handshake that are removed as hop-by-hop.
pub(super) fn add_upgrade_headers(headers: &mut HeaderMap) {
    headers.insert(header::CONNECTION, HeaderValue::from_static("upgrade"));
    headers.insert(header::UPGRADE, HeaderValue::from_static("websocket"));
}

/// Starts a tunnel after the upstream's 101, and returns the 101 for the client.
pub(super) fn open_tunnel(
    mut response: Response<Incoming>,
    client: Option<ClientUpgrade>,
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

    // A browser fails the handshake unless one of the subprotocols that it offered is chosen.
    if client.has_offered_bearer {
        let chosen = response.headers_mut().entry(header::SEC_WEBSOCKET_PROTOCOL);
        chosen.or_insert(HeaderValue::from_static(BEARER_SUBPROTOCOL));
    }

    let upstream = hyper::upgrade::on(&mut response);
    let tunnel = run_tunnel(client.socket, upstream, watch, connection.clone());
    connection.worker.tasks.spawn(tunnel);

    Ok(response.map(|_| ResponseBody::Full(Bytes::new())))
}

fn upgrades_to_websocket(headers: &HeaderMap) -> bool {
    headers::list_contains(headers, header::UPGRADE, "websocket")
}
