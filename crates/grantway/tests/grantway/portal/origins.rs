//! The pages under a path prefix, and beside other origins.

use std::process::Command;

use grantway_testkit::{eventually, free_port};
use serde_json::json;

use super::{RULES, new_signed_in_user, request_consent};
use crate::harness::{Gateway, Process, header_of};
use crate::sign_in::authorization_url;
use crate::user_agent::{UserAgent, add_user};

const ISSUER: &str =
    "issuer: { audience: api, clients: { app: { redirect_uris: 'https://app.example/cb' } } }";

#[tokio::test]
async fn cors_applies_to_nothing_that_rests_on_the_cookie() {
    let cors = "cors: { origins: 'https://shop.example', credentials: true }";
    let gateway = Gateway::start(&format!("{RULES}\n{ISSUER}\n{cors}")).await;
    let ann = new_signed_in_user(&gateway, "ann").await;
    let cookie = format!("grantway_session={}", ann.cookies["grantway_session"]);

    for (path, is_open) in [
        ("/_grantway/portal/activity.json", false),
        ("/_grantway/portal/activity.csv/", false),
        ("/_grantway/account", false),
        (&authorization_url("app", "openid"), false),
        ("/_grantway/consents", true),
        ("/_grantway/userinfo", true),
        ("/_grantway/token/keys", true),
    ] {
        for method in ["GET", "OPTIONS"] {
            let request = gateway
                .request(&format!("{method} {path}"))
                .header("origin", "https://shop.example")
                .header("access-control-request-method", "GET")
                .header("cookie", &cookie);

            let response = request.send().await.unwrap();

            let allowed_origin = header_of(&response, "access-control-allow-origin");
            assert_eq!(allowed_origin.is_some(), is_open, "{method} {path}");
        }
    }
}

#[tokio::test]
#[ignore = "needs nginx; scripts/test runs it"]
async fn behind_nginx_every_link_form_and_redirect_keeps_the_prefix() {
    let port = free_port();
    let public_url = format!("http://127.0.0.1:{port}/gw");
    let gateway = Gateway::start(&format!("{RULES}\n{ISSUER}\npublic_url: {public_url}")).await;
    add_user(&gateway, "ann");
    let approval_url = request_consent(&gateway, "lab", json!({})).await;

    let paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|name| format!("{name}_temp_path .;"));
    let config = format!(
        "daemon off; master_process off; pid nginx.pid; events {{}}
         http {{
             access_log off; {}
             server {{ listen 127.0.0.1:{port}; location /gw/ {{ proxy_pass http://{}/; }} }}
         }}",
        paths.join(" "),
        gateway.address,
    );
    gateway.folder.write("nginx.conf", config);
    let mut nginx = Command::new("nginx");
    nginx
        .args(["-e", "stderr", "-c", "nginx.conf", "-p"])
        .arg(gateway.folder.path(""));
    let _nginx = Process::start(nginx);
    eventually("nginx listens", async || {
        std::net::TcpStream::connect(("127.0.0.1", port)).is_ok()
    })
    .await;

    let check = |user: &UserAgent| {
        user.expect(200, &[r#""/gw/_grantway/assets/"#]);
        for attribute in ["href", "src", "action"] {
            user.expect_absent(&format!(r#"{attribute}="/_grantway"#));
        }
    };
    let mut ann = UserAgent::new(&gateway).at_origin(&format!("http://127.0.0.1:{port}"));
    check(ann.open(&format!("{approval_url}?stay=true")).await);
    check(ann.sign_in("ann").await);
    ann.submit("decision=accept&access=read:Milk").await;
    check(&ann);

    let authorize = authorization_url("app", "openid").replace("/_grantway/", "");
    for page in [
        "portal",
        "portal/activity",
        "portal/share",
        "account",
        "end-session",
        &authorize,
    ] {
        check(ann.open(&format!("{public_url}/_grantway/{page}")).await);
    }
    ann.open(&format!("{public_url}/_grantway/portal/requests"))
        .await;
    ann.sign_out().await;
    check(&ann);
}
