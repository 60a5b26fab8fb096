//! Upstreams that close their connections or break the protocol.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use crate::harness::{Gateway, OPEN, outcome};

const OK: &str = "HTTP/1.1 200 OK\r\ncontent-length: 2\r\n\r\n{}";
const NOTHING: &str = "";

/// On each connection, it reads one request for each response in its script, and then closes.
#[derive(Clone)]
struct ScriptedUpstream {
    address: SocketAddr,
    script: Vec<&'static str>,
    requests: Arc<Mutex<Vec<String>>>,
}

impl ScriptedUpstream {
    async fn start(script: &[&'static str]) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let upstream = Self {
            address: listener.local_addr().unwrap(),
            script: script.to_vec(),
            requests: Arc::default(),
        };

        let server = upstream.clone();
        tokio::spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                tokio::spawn(server.clone().follow_script(socket));
            }
        });
        upstream
    }

    async fn follow_script(self, mut socket: TcpStream) {
        let mut buffer = [0; 4096];
        for response in self.script {
            let length = socket.read(&mut buffer).await.unwrap();
            let received = String::from_utf8_lossy(&buffer[..length]);
            if let Some((request, _)) = received.split_once(" HTTP") {
                self.requests.lock().unwrap().push(request.to_owned());
            }

            socket.write_all(response.as_bytes()).await.unwrap();
        }
    }

    /// The method and path of each request that it has read.
    fn requests(&self) -> Vec<String> {
        self.requests.lock().unwrap().clone()
    }
}

#[tokio::test]
async fn a_pooled_connection_that_was_closed_costs_no_request() {
    let upstream = ScriptedUpstream::start(&[OK]).await;
    let gateway = Gateway::in_front_of(upstream.address, OPEN).await;
    let requests = ["GET /", "POST /", "DELETE /"].repeat(3);

    for request in &requests {
        assert_eq!(outcome(gateway.request(request)).await, "200", "{request}");
        // Lets the upstream's close arrive before the next request.
        tokio::time::sleep(Duration::from_millis(100)).await;
    }

    assert_eq!(upstream.requests(), requests);
}

#[tokio::test]
async fn only_a_safe_request_is_retried_when_the_upstream_closes_after_reading_it() {
    let upstream = ScriptedUpstream::start(&[OK, NOTHING]).await;
    let gateway = Gateway::in_front_of(upstream.address, &format!("{OPEN}\nworkers: 1")).await;
    assert_eq!(outcome(gateway.request("GET /1")).await, "200");

    let get = outcome(gateway.request("GET /2")).await;
    let post = outcome(gateway.request("POST /3")).await;

    assert_eq!(get, "200");
    // On a slow machine the pooled connection is too old for a POST, and a new one serves it.
    assert!(
        post == "502 bad_gateway" || post == "200",
        "the POST got {post}"
    );
    assert_eq!(
        upstream.requests(),
        ["GET /1", "GET /2", "GET /2", "POST /3"]
    );
}

#[tokio::test]
async fn an_upstream_that_sends_no_usable_response_is_a_502() {
    for response in [
        "nonsense\r\n\r\n",
        "HTTP/1.1 101 Switching\r\nconnection: upgrade\r\nupgrade: h2c\r\n\r\n",
        NOTHING,
    ] {
        let upstream = ScriptedUpstream::start(&[response]).await;
        let gateway = Gateway::in_front_of(upstream.address, OPEN).await;

        let outcome = outcome(gateway.request("GET /")).await;

        assert_eq!(outcome, "502 bad_gateway", "{response:?}");
    }
}

#[tokio::test]
async fn a_truncated_response_does_not_look_complete() {
    let truncated = "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n2\r\nab\r\n";
    let upstream = ScriptedUpstream::start(&[truncated]).await;
    let gateway = Gateway::in_front_of(upstream.address, OPEN).await;

    let body = async { gateway.request("GET /").send().await?.text().await }.await;

    assert!(body.is_err(), "the client got {body:?}");
}
