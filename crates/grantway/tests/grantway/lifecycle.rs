//! Starting, reloading and draining.

use std::cell::Cell;
use std::os::unix::fs::symlink;
use std::sync::Arc;

use futures_util::future::join_all;
use grantway_testkit::{eventually, ok_response, serve};
use serde_json::json;
use tokio::net::TcpStream;
use tokio::sync::Notify;
use tokio::task::JoinHandle;

use crate::harness::{Folder, Gateway, OPEN, assert_contains, echo, file, outcome, token};

#[tokio::test]
async fn a_port_that_is_taken_is_named() {
    let taken = serve(echo).await;
    let folder = Folder::new();
    folder.write("grantway.yaml", format!("listen: {taken}"));

    let ran = folder.run(&["serve"]);

    ran.expect(1, &[&format!("cannot listen on {taken}")]);
}

/// A rules file that opens this one path, in front of an upstream of its own.
async fn file_that_opens(path: &str) -> String {
    let upstream = format!("http://{}", serve(echo).await);
    file(
        &upstream,
        &format!("routes: {{ {path}: {{ anonymous: true }} }}"),
    )
}

/// Publishes a new version as Kubernetes does for a ConfigMap: by swapping a symlink.
fn publish(folder: &Folder, version: &str, text: &str) {
    std::fs::create_dir(folder.path(version)).unwrap();
    folder.write(&format!("{version}/grantway.yaml"), text);
    symlink(version, folder.path("..data_tmp")).unwrap();
    std::fs::rename(folder.path("..data_tmp"), folder.path("..data")).unwrap();
}

/// Starts from a ConfigMap that opens `/old`.
async fn start_from_config_map() -> Gateway {
    let folder = Folder::new();
    publish(&folder, "..old", &file_that_opens("/old").await);
    symlink("..data/grantway.yaml", folder.path("grantway.yaml")).unwrap();
    Gateway::in_folder(folder).await
}

#[tokio::test]
async fn a_changed_config_map_replaces_the_rules() {
    let gateway = start_from_config_map().await;

    publish(&gateway.folder, "..new", &file_that_opens("/new").await);

    gateway.process.line_with("reloaded").await;
    assert_eq!(outcome(gateway.request("GET /old")).await, "404 no_route");
    assert_eq!(outcome(gateway.request("GET /new")).await, "200");
}

#[tokio::test]
async fn a_broken_config_map_is_reported_and_ignored_until_it_is_repaired() {
    let gateway = start_from_config_map().await;

    for (count, broken) in [(1, "routes: [ {"), (2, "")] {
        publish(&gateway.folder, &format!("..broken{count}"), broken);

        gateway
            .process
            .lines_with("the old rules stay", count)
            .await;
        assert_eq!(
            outcome(gateway.request("GET /old")).await,
            "200",
            "after {broken:?}"
        );
    }
    gateway
        .process
        .line_with("grantway.yaml:1: invalid YAML")
        .await;

    publish(&gateway.folder, "..new", &file_that_opens("/new").await);

    eventually("the repaired file is loaded", async || {
        outcome(gateway.request("GET /new")).await == "200"
    })
    .await;
    let (_, metrics) = gateway.internal("/metrics").await;
    assert_contains(&metrics, "grantway_failed_reloads_total 2\n");
}

#[tokio::test]
async fn reloads_under_load_drop_no_request() {
    let gateway = Gateway::start("routes: { /: { anyone: true } }").await;
    let token = token(json!({}));
    let is_done = Cell::new(false);

    let keep_calling = async |request| {
        while !is_done.get() {
            let builder = gateway.request(request).bearer_auth(&token).body("x");
            assert_eq!(outcome(builder).await, "200", "{request}");
        }
    };
    let callers = ["GET /", "POST /"].repeat(4).into_iter().map(&keep_calling);
    let reloads = async {
        for count in 1..=15 {
            gateway.process.signal("HUP");
            gateway.process.lines_with("reloaded", count).await;
        }
        is_done.set(true);
    };

    tokio::join!(join_all(callers), reloads);
}

/// A gateway with one request that has reached the upstream and waits there.
struct Busy {
    gateway: Gateway,
    request: JoinHandle<reqwest::Result<reqwest::Response>>,
    /// Makes the upstream respond.
    release: Arc<Notify>,
}

impl Busy {
    async fn start(settings: &str) -> Self {
        let arrived = Arc::new(Notify::new());
        let release = Arc::new(Notify::new());
        let upstream = serve({
            let arrived = arrived.clone();
            let release = release.clone();
            move |_| {
                arrived.notify_one();
                let release = release.clone();
                async move {
                    release.notified().await;
                    ok_response("late")
                }
            }
        });

        let gateway = Gateway::in_front_of(upstream.await, &format!("{OPEN}\n{settings}")).await;
        let request = tokio::spawn(gateway.request("GET /").send());
        arrived.notified().await;
        Self {
            gateway,
            request,
            release,
        }
    }
}

#[tokio::test]
async fn sigterm_closes_the_port_and_lets_open_requests_finish() {
    let Busy {
        mut gateway,
        request,
        release,
    } = Busy::start("timeouts: { drain: 1h }").await;
    let _idle_connection = TcpStream::connect(gateway.address).await.unwrap();

    gateway.process.signal("TERM");

    eventually("the port closes", async || {
        TcpStream::connect(gateway.address).await.is_err()
    })
    .await;
    let (readiness, _) = gateway.internal("/readyz").await;
    assert_eq!(readiness, 503);

    release.notify_one();

    let response = request.await.unwrap().unwrap();
    assert_eq!(response.text().await.unwrap(), "late");
    assert_eq!(gateway.process.exit().await.code(), Some(0));
}

#[tokio::test]
async fn a_request_that_outlasts_the_drain_timeout_is_cut_off() {
    let Busy {
        mut gateway,
        request,
        ..
    } = Busy::start("timeouts: { drain: 100ms }").await;

    gateway.process.signal("TERM");

    assert_eq!(gateway.process.exit().await.code(), Some(0));
    let result = request.await.unwrap();
    assert!(result.is_err(), "the request got {result:?}");
}
