//! Each limit at and past its edge, and peers that fall silent.

use futures_util::{StreamExt, stream};
use grantway_testkit::serve;
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::harness::{Folder, Gateway, OPEN, body_of, outcome, send, token};
use crate::streaming::streamed;

#[tokio::test]
async fn sizes_hold_at_their_edge_and_name_their_key() {
    for (settings, headers, uri) in [
        ("", 64 << 10, 16 << 10),
        ("limits: { headers: 100KiB, uri: 100 }", 100 << 10, 100),
    ] {
        let gateway = Gateway::start(&format!("{OPEN}\n{settings}")).await;
        let padding = |size: usize| {
            format!(
                "X: {}\r\n",
                "a".repeat(size - "Host: gw\r\nConnection: close\r\nX: \r\n".len())
            )
        };
        let path = |size: usize| format!("/?{}", "a".repeat(size - 2));
        assert!(
            gateway
                .raw_get(&path(uri), &padding(headers))
                .await
                .starts_with("HTTP/1.1 200")
        );
        for (reply, status, key) in [
            (
                gateway.raw_get("/", &padding(headers + 1)).await,
                431,
                "`limits.headers`",
            ),
            (
                gateway.raw_get(&path(uri + 1), "").await,
                414,
                "`limits.uri`",
            ),
        ] {
            let problem = body_of(&reply);
            assert!(
                problem["status"] == status && problem["detail"].as_str().unwrap().contains(key),
                "{problem}"
            );
        }
        assert!(
            !gateway
                .raw_get("/", &padding(4 << 20))
                .await
                .starts_with("HTTP/1.1 200")
        );
        let (status, problem) = send(
            gateway
                .request("GET /")
                .bearer_auth(token(json!({ "pad": "a".repeat(25_000) }))),
        )
        .await;
        assert!(
            status == 401
                && problem["detail"]
                    .as_str()
                    .unwrap()
                    .contains("32 KiB (`limits.token`)")
        );
    }
}

#[test]
fn a_file_past_its_limit_is_refused() {
    let folder = Folder::with_rules(&format!(
        "{OPEN}\n{}",
        format!("#{}\n", "x".repeat(1023)).repeat(16 << 10)
    ));
    folder
        .run(&["check"])
        .expect(1, &["larger than 16 MiB", "--config-limit"]);
    folder
        .run(&["check", "--config-limit", "17MiB"])
        .expect(0, &["ok"]);
}

#[tokio::test]
async fn silence_ends_with_the_answer_that_fits() {
    let upstream = serve(async |request| match request.uri().path() {
        "/stalls" => streamed(stream::iter(["a".into()]).chain(stream::pending())),
        "/reads" => crate::harness::echo(request).await,
        _ => std::future::pending().await,
    });
    let gateway = Gateway::before(
        upstream.await,
        &format!("{OPEN}\ntimeouts: {{ idle: 500ms, headers: 500ms }}"),
    )
    .await;
    assert_eq!(
        outcome(gateway.request("GET /hangs")).await,
        "504 gateway_timeout"
    );
    assert!(
        gateway
            .request("GET /stalls")
            .send()
            .await
            .unwrap()
            .text()
            .await
            .is_err_and(|error| !error.is_timeout())
    );
    let half_a_body = gateway
        .raw(
            "POST /reads HTTP/1.1\r\nHost: gw\r\nConnection: close\r\nContent-Length: 9\r\n\r\nabc",
        )
        .await;
    assert_eq!(body_of(&half_a_body)["code"], "request_timeout");
    assert_eq!(gateway.raw("GET / HTTP/1.1\r\nHost: g").await, "");
    assert_eq!(gateway.raw("").await, "");
}

#[tokio::test]
async fn an_upstream_that_is_down_is_a_502() {
    let gateway = Gateway::in_folder(Folder::with_rules(OPEN)).await;
    let (status, problem) = send(gateway.request("GET /")).await;
    assert!(status == 502 && !problem.to_string().contains("127.0.0.1"));
    assert!(
        gateway
            .process
            .line_with("bad_gateway")
            .await
            .contains("cannot connect")
    );
}

#[tokio::test]
async fn a_connection_past_the_limit_waits_its_turn() {
    let gateway = Gateway::start(&format!("{OPEN}\nlimits: {{ connections: 1 }}")).await;
    let mut first = TcpStream::connect(gateway.address).await.unwrap();
    first
        .write_all(b"GET / HTTP/1.1\r\nHost: gw\r\n\r\n")
        .await
        .unwrap();
    first.read_u8().await.unwrap();
    let mut second = std::pin::pin!(gateway.raw_get("/", ""));
    assert!(
        tokio::time::timeout(std::time::Duration::from_millis(200), &mut second)
            .await
            .is_err()
    );
    assert_eq!(gateway.internal("/healthz").await.0, 200);
    drop(first);
    assert!(second.await.starts_with("HTTP/1.1 200"));
}
