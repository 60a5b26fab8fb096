//! nginx, Traefik, Caddy and Envoy, each running its file from `examples/`.

use std::net::SocketAddr;
use std::process::Command;

use grantway_testkit::{eventually, free_port};
use serde_json::json;

use super::contract::assert_contract;
use super::{request_to, start_gateway};
use crate::harness::{Folder, Gateway, Process, repository, send};

/// A gateway and its upstream, and the example files with their three ports changed to match.
struct Deployment {
    gateway: Gateway,
    examples: Folder,
    /// Where the other proxy is to listen.
    front: SocketAddr,
}

impl Deployment {
    async fn prepare() -> Self {
        let (gateway, upstream) = start_gateway().await;
        let front = SocketAddr::from(([127, 0, 0, 1], free_port()));
        let ports = [
            (8000, front.port()),
            (8081, gateway.internal.port()),
            (9000, upstream.port()),
        ];

        let examples = Folder::new();
        for entry in std::fs::read_dir(repository().join("examples")).unwrap() {
            let entry = entry.unwrap();
            let mut text = std::fs::read_to_string(entry.path()).unwrap();
            for (usual, actual) in ports {
                text = text
                    .replace(&format!(":{usual}"), &format!(":{actual}"))
                    .replace(&format!(": {usual}"), &format!(": {actual}"));
            }
            examples.write(entry.file_name().to_str().unwrap(), text);
        }

        Self {
            gateway,
            examples,
            front,
        }
    }

    /// Starts the other proxy, and runs every check through it.
    async fn assert_contract_behind(self, program: &str, args: &[&str]) {
        let _proxy = self.start_proxy(program, args).await;

        assert_contract(&self.gateway, self.front).await;
        routes_that_need_a_body_or_a_response_are_denied(self.front).await;
        nothing_passes_while_grantway_is_down(self.gateway, self.front).await;
    }

    async fn start_proxy(&self, program: &str, args: &[&str]) -> Process {
        let mut command = Command::new(program);
        command
            .args(args)
            .current_dir(self.examples.path(""))
            .env_clear()
            .env("HOME", self.examples.path(""))
            .env("PATH", std::env::var_os("PATH").unwrap());
        let proxy = Process::start(command);

        eventually(&format!("{program} serves a request"), async || {
            let response = request_to(self.front, "anonymous", "GET /open")
                .send()
                .await;
            response.is_ok_and(|response| response.status() == 200)
        })
        .await;
        proxy
    }
}

async fn routes_that_need_a_body_or_a_response_are_denied(front: SocketAddr) {
    let body = json!({ "owner": "ann" });

    for request in ["POST /by-body", "GET /by-item"] {
        let (status, response) = send(request_to(front, "ann", request).json(&body)).await;

        assert_eq!(status, 403, "{request} gave {response}");
    }
}

async fn nothing_passes_while_grantway_is_down(gateway: Gateway, front: SocketAddr) {
    gateway.stop().await;

    let (status, _) = send(request_to(front, "anonymous", "GET /open")).await;

    assert!(status >= 500, "a request got {status} without Grantway");
}

fn envoy_args(file: &str) -> [&str; 5] {
    ["--disable-hot-restart", "--concurrency", "1", "-c", file]
}

#[tokio::test]
#[ignore = "needs nginx; scripts/test runs it"]
async fn nginx_keeps_the_contract() {
    let deployment = Deployment::prepare().await;
    let args = [
        "-e",
        "stderr",
        "-p",
        ".",
        "-c",
        "nginx.conf",
        "-g",
        "master_process off;",
    ];

    deployment.assert_contract_behind("nginx", &args).await;
}

#[tokio::test]
#[ignore = "needs Traefik; scripts/test runs it"]
async fn traefik_keeps_the_contract() {
    let deployment = Deployment::prepare().await;
    let args = ["--configFile", "traefik.yaml"];

    deployment.assert_contract_behind("traefik", &args).await;
}

#[tokio::test]
#[ignore = "needs Caddy; scripts/test runs it"]
async fn caddy_keeps_the_contract() {
    let deployment = Deployment::prepare().await;
    let args = ["run", "--config", "Caddyfile"];

    deployment.assert_contract_behind("caddy", &args).await;
}

#[tokio::test]
#[ignore = "needs Envoy; scripts/test runs it"]
async fn envoy_keeps_the_contract_over_http() {
    let deployment = Deployment::prepare().await;
    let args = envoy_args("envoy-http.yaml");

    deployment.assert_contract_behind("envoy", &args).await;
}

#[tokio::test]
#[ignore = "needs Envoy; scripts/test runs it"]
async fn envoy_keeps_the_contract_over_grpc() {
    let deployment = Deployment::prepare().await;
    let args = envoy_args("envoy-grpc.yaml");

    deployment.assert_contract_behind("envoy", &args).await;
}

#[tokio::test]
#[ignore = "needs Envoy; scripts/test runs it"]
async fn envoy_keeps_the_contract_over_grpc_with_joined_headers() {
    let deployment = Deployment::prepare().await;
    let raw = std::fs::read_to_string(deployment.examples.path("envoy-grpc.yaml")).unwrap();
    let joined = raw.replace("raw_headers: true", "raw_headers: false");
    assert_ne!(joined, raw, "the example no longer sets `raw_headers`");
    deployment.examples.write("envoy-grpc.yaml", joined);
    let args = envoy_args("envoy-grpc.yaml");

    deployment.assert_contract_behind("envoy", &args).await;
}
