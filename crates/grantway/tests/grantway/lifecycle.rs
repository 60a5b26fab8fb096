//! Reloading and draining.

use std::cell::Cell;
use std::os::unix::fs::symlink;
use std::sync::Arc;

use futures_util::future::join_all;
use grantway_testkit::{eventually, serve, whole};
use serde_json::json;
use tokio::net::TcpStream;
use tokio::sync::Semaphore;

use crate::harness::{Folder, Gateway, OPEN, echo, file, outcome, token};

#[tokio::test]
async fn a_config_map_is_followed_and_a_broken_one_is_not() {
    let (folder, upstream) = (Folder::new(), format!("http://{}", serve(echo).await));
    let opening = |path| {
        file(
            &upstream,
            &format!("routes: {{ {path}: {{ anonymous: true }} }}"),
        )
    };
    let swap = |folder: &Folder, version: &str, text: &str| {
        std::fs::create_dir(folder.path(version)).unwrap();
        folder.write(&format!("{version}/grantway.yaml"), text);
        symlink(version, folder.path("..data_tmp")).unwrap();
        std::fs::rename(folder.path("..data_tmp"), folder.path("..data")).unwrap();
    };
    swap(&folder, "..1", &opening("/one"));
    symlink("..data/grantway.yaml", folder.path("grantway.yaml")).unwrap();
    let gateway = Gateway::in_folder(folder).await;

    swap(&gateway.folder, "..2", &opening("/two"));
    gateway.process.line_with("reloaded").await;
    assert_eq!(
        [
            outcome(gateway.request("GET /one")).await,
            outcome(gateway.request("GET /two")).await
        ],
        ["404 no_route", "200"]
    );

    for (count, broken) in [(1, "routes: [ {"), (2, "")] {
        swap(&gateway.folder, &format!("..broken{count}"), broken);
        gateway
            .process
            .lines_with("the old rules stay", count)
            .await;
        assert_eq!(outcome(gateway.request("GET /two")).await, "200");
    }
    gateway
        .process
        .line_with("grantway.yaml:1: invalid YAML")
        .await;

    swap(&gateway.folder, "..3", &opening("/three"));
    eventually("the third is loaded", async || {
        outcome(gateway.request("GET /three")).await == "200"
    })
    .await;
    assert!(
        gateway
            .internal("/metrics")
            .await
            .1
            .contains("grantway_failed_reloads_total 2")
    );
}

#[tokio::test]
async fn reloads_under_load_drop_no_request() {
    let gateway = Gateway::start("routes: { /: { anyone: true } }").await;
    let (token, done) = (token(json!({})), Cell::new(false));
    let caller = async |request| {
        while !done.get() {
            assert_eq!(
                outcome(gateway.request(request).bearer_auth(&token).body("x")).await,
                "200"
            );
        }
    };
    let reloads = async {
        for count in 1..=15 {
            gateway.process.signal("HUP");
            gateway.process.lines_with("reloaded", count).await;
        }
        done.set(true);
    };
    tokio::join!(
        join_all(["GET /", "POST /"].repeat(4).into_iter().map(&caller)),
        reloads
    );
}

/// A gateway with one request open, which the upstream answers once the semaphore has a permit.
async fn busy(
    settings: &str,
) -> (
    Gateway,
    Arc<Semaphore>,
    tokio::task::JoinHandle<reqwest::Result<reqwest::Response>>,
) {
    let (arrived, release) = (Arc::new(Semaphore::new(0)), Arc::new(Semaphore::new(0)));
    let signals = (arrived.clone(), release.clone());
    let upstream = serve(move |_| {
        let (arrived, release) = signals.clone();
        async move {
            arrived.add_permits(1);
            drop(release.acquire().await);
            whole("late")
        }
    });
    let gateway = Gateway::before(upstream.await, &format!("{OPEN}\n{settings}")).await;
    let open = tokio::spawn(gateway.request("GET /").send());
    drop(arrived.acquire().await);
    (gateway, release, open)
}

#[tokio::test]
async fn sigterm_lets_open_requests_finish() {
    let (mut gateway, release, open) = busy("timeouts: { drain: 1h }").await;
    let _idle = TcpStream::connect(gateway.address).await.unwrap();
    gateway.process.signal("TERM");
    eventually("the port closes", async || {
        TcpStream::connect(gateway.address).await.is_err()
    })
    .await;
    assert_eq!(gateway.internal("/readyz").await.0, 503);
    release.add_permits(1);
    assert_eq!(open.await.unwrap().unwrap().text().await.unwrap(), "late");
    assert!(gateway.process.exit().await.success());
}

#[tokio::test]
async fn draining_has_an_end() {
    let (mut gateway, _release, open) = busy("timeouts: { drain: 100ms }").await;
    gateway.process.signal("TERM");
    assert!(gateway.process.exit().await.success());
    assert!(open.await.unwrap().is_err());
}

#[tokio::test]
async fn a_taken_port_is_named() {
    let (taken, folder) = (serve(echo).await, Folder::new());
    folder.write("grantway.yaml", format!("listen: {taken}"));
    folder
        .run(&["serve"])
        .expect(1, &[&format!("cannot listen on {taken}")]);
}
