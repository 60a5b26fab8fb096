//! Decisions as HTTP replies and log lines.

use grantway_testkit::{Provider, eventually, serve, whole};
use serde_json::{Value, json};

use crate::harness::{Gateway, ISSUER, SIGNER, body_of, outcome, send, token};

const RULES: &str = "routes:
  /open: { anonymous: true, anyone: true }
  /users/:user/**: { id: user, scope: 'data:read', GET: {} }";

#[tokio::test]
async fn each_denial_has_its_status_code_and_challenge() {
    let gateway = Gateway::start(RULES).await;
    let good = token(json!({ "scope": "data:read" }));
    assert_eq!(
        outcome(gateway.request("GET /users/alice/x").bearer_auth(&good)).await,
        "200"
    );
    assert_eq!(
        outcome(
            gateway
                .request("GET /users/alice/x")
                .header("authorization", format!("bearer  {good}"))
        )
        .await,
        "200"
    );
    let bearer = |token: &str| Some(format!("Bearer {token}"));
    let no_scope = r#"www-authenticate: Bearer error="insufficient_scope", scope="data:read""#;
    for (request, authorization, status, code, header) in [
        (
            "GET /users/alice",
            None,
            401,
            "missing_token",
            "www-authenticate: Bearer",
        ),
        (
            "GET /open",
            Some("Basic YTpi".into()),
            401,
            "missing_token",
            "www-authenticate: Bearer",
        ),
        (
            "GET /open",
            bearer("junk"),
            401,
            "invalid_token",
            r#"www-authenticate: Bearer error="invalid_token""#,
        ),
        (
            "GET /users/alice",
            bearer(&token(json!({}))),
            403,
            "insufficient_scope",
            no_scope,
        ),
        (
            "GET /users/bob",
            bearer(&good),
            403,
            "forbidden",
            "cache-control: no-store",
        ),
        (
            "GET /other",
            bearer(&good),
            404,
            "no_route",
            "cache-control: no-store",
        ),
        (
            "PUT /users/alice",
            bearer(&good),
            405,
            "method_not_allowed",
            "allow: GET, HEAD",
        ),
        (
            "GET /Users/alice",
            bearer(&good),
            400,
            "ambiguous_path",
            "cache-control: no-store",
        ),
    ] {
        let request = authorization
            .into_iter()
            .fold(gateway.request(request), |request, value| {
                request.header("authorization", value)
            });
        let response = request.send().await.unwrap();
        let (name, value) = header.split_once(": ").unwrap();
        assert_eq!(
            (
                response.status().as_u16(),
                response.headers()[name].to_str().unwrap()
            ),
            (status, value)
        );
        assert_eq!(
            response.headers()["content-type"],
            "application/problem+json"
        );
        let body: Value = response.json().await.unwrap();
        assert_eq!(
            (&body["status"], &body["code"]),
            (&json!(status), &json!(code))
        );
    }
}

#[tokio::test]
async fn a_request_that_could_be_read_two_ways_is_refused() {
    let gateway = Gateway::start(RULES).await;
    let authorization = format!(
        "Authorization: Bearer {}\r\n",
        token(json!({ "scope": "data:read" }))
    );
    for (target, more, code) in [
        ("/users/alice/../bob", "", "ambiguous_path"),
        ("/users/alice/%2e%2e/bob", "", "ambiguous_path"),
        ("/users/alice/..%5Cbob", "", "ambiguous_path"),
        ("http://other/users/alice/../bob", "", "ambiguous_path"),
        (
            "/users/alice",
            "Authorization: Bearer other\r\n",
            "invalid_request",
        ),
        ("http://user:pw@other/users/alice", "", "invalid_request"),
        ("/users/alice", "Host: other\r\n", "invalid_request"),
        (
            "/users/alice",
            "Transfer-Encoding: gzip, chunked\r\n",
            "invalid_request",
        ),
    ] {
        assert_eq!(
            body_of(
                &gateway
                    .raw_get(target, &format!("{authorization}{more}"))
                    .await
            )["code"],
            code,
            "{target} {more}"
        );
    }
    for garbage in [
        "GET /open HTTP/1.1\r\nConnection: close\r\n\r\n",
        "GET /open HTTP/1.1\r\nHost: a/b\r\nConnection: close\r\n\r\n",
        "CONNECT other:80 HTTP/1.1\r\nConnection: close\r\n\r\n",
        "\u{16}\u{3}\u{1}junk\r\n\r\n",
    ] {
        assert!(
            gateway.raw(garbage).await.starts_with("HTTP/1.1 400"),
            "{garbage}"
        );
    }
}

#[tokio::test]
async fn the_path_is_forwarded_as_it_came_to_the_routes_upstream() {
    let other = serve(crate::harness::echo).await;
    let gateway = Gateway::start(&format!(
        "routes: {{ anonymous: true, /a/:x: {{}}, /b: {{ upstream: 'http://{other}/base/' }} }}"
    ))
    .await;
    assert_eq!(
        body_of(&gateway.raw_get("/%61/x%20y/?q=%2F&q", "").await)["uri"],
        "/%61/x%20y/?q=%2F&q"
    );
    assert_eq!(
        body_of(&gateway.raw_get("http://other/a/x#/../../b", "").await)["uri"],
        "/a/x"
    );
    let (_, seen) = send(gateway.request("PUT /b?x").body("text")).await;
    assert_eq!(
        [&seen["uri"], &seen["body"], &seen["headers"]["host"]],
        ["/base/b?x", "text", &other.to_string()]
    );
}

#[tokio::test]
async fn without_keys_the_answer_is_503_until_they_arrive() {
    let provider = Provider::start().await;
    let gateway = Gateway::start(&format!(
        "{RULES}\ntrust: {{ issuer: '{}', audience: api }}",
        provider.issuer
    ))
    .await;
    let request = || {
        gateway
            .request("GET /open")
            .bearer_auth(token(json!({ "iss": provider.issuer })))
    };
    assert_eq!(outcome(request()).await, "503 unavailable");
    assert_eq!(outcome(gateway.request("GET /open")).await, "200");
    assert_eq!(
        (
            gateway.internal("/readyz").await.0,
            gateway.internal("/healthz").await.0
        ),
        (503, 200)
    );
    provider.publish(&[&SIGNER]);
    eventually("it is ready", async || {
        gateway.internal("/readyz").await.0 == 200
    })
    .await;
    assert_eq!(outcome(request()).await, "200");
}

#[tokio::test]
async fn denials_are_logged_and_counted_without_a_secret() {
    let gateway = Gateway::start(RULES).await;
    let (good, slashed) = (
        token(json!({})),
        token(json!({ "iss": format!("{ISSUER}/") })),
    );
    send(gateway.request("GET /open").bearer_auth(&good)).await;
    let leaky = format!("GET /users/bob/{good}?access_token={good}&key=hunter2");
    send(
        gateway
            .request(&leaky)
            .bearer_auth(&good)
            .header("cookie", "s=hunter2"),
    )
    .await;
    send(gateway.request("GET /open;jsessionid=hunter2")).await;
    send(
        gateway
            .request("GET /open")
            .header("authorization", "hunter2"),
    )
    .await;
    let (_, told) = send(gateway.request("GET /open").bearer_auth(&slashed)).await;
    assert!(
        !told.to_string().contains("slash"),
        "the caller learns nothing of the file"
    );

    assert!(
        gateway
            .process
            .line_with("invalid_token")
            .await
            .contains("by a trailing slash")
    );
    let lines: Vec<Value> = gateway
        .process
        .lines()
        .iter()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let requests: Vec<_> = lines
        .iter()
        .filter(|line| line["status"].is_number())
        .collect();
    assert_eq!(requests.len(), 4, "only the denials");
    assert_eq!(
        [
            &requests[0]["path"],
            &requests[0]["subject"],
            &requests[0]["route"]
        ],
        ["/users/bob/…", "alice", "/users/:user/**"]
    );
    let log = gateway.process.lines().concat();
    assert!(
        good.split('.')
            .chain(slashed.split('.'))
            .chain(["hunter2"])
            .all(|secret| !log.contains(secret)),
        "{log}"
    );

    let (_, metrics) = gateway.internal("/metrics").await;
    for line in [
        r#"served_total{status="2xx"} 1"#,
        r#"refused_total{code="invalid_token"} 1"#,
        "duration_seconds_count 5",
    ] {
        assert!(metrics.contains(line), "{metrics}");
    }
    assert_eq!(
        outcome(gateway.request("GET /metrics")).await,
        "404 no_route"
    );
}

#[tokio::test]
async fn every_request_can_be_logged() {
    let gateway = Gateway::start(&format!("{RULES}\nlog: {{ requests: all }}")).await;
    send(gateway.request("GET /open")).await;
    assert!(
        gateway
            .process
            .line_with("served")
            .await
            .contains(r#""status":200"#)
    );
}

#[tokio::test]
async fn cors_covers_preflights_replies_and_denials() {
    let upstream = serve(async |_| {
        let mut response = whole("");
        response
            .headers_mut()
            .insert("access-control-allow-origin", "*".parse().unwrap());
        response
    });
    let rules =
        format!("{RULES}\ncors: {{ origins: ['https://App.example/'], credentials: true }}");
    let gateway = Gateway::before(upstream.await, &rules).await;
    let from = |origin, request| gateway.request(request).header("origin", origin);
    let preflight = |origin| {
        let asking =
            from(origin, "OPTIONS /users/alice").header("access-control-request-method", "GET");
        asking.header("access-control-request-headers", "authorization")
    };
    let (app, near_miss) = ("https://app.example", "https://app.example.evil");
    for (request, status, is_marked) in [
        (preflight(app), 204, true),
        (preflight(near_miss), 403, false),
        (from(app, "OPTIONS /users/alice"), 405, true),
        (from(app, "GET /users/alice"), 401, true),
        (from(app, "GET /open"), 200, true),
        (from(near_miss, "GET /open"), 200, false),
    ] {
        let response = request.send().await.unwrap();
        let header = |name: &str| {
            response
                .headers()
                .get(format!("access-control-{name}"))
                .map(|value| value.to_str().unwrap())
        };
        assert_eq!(
            (response.status().as_u16(), header("allow-origin")),
            (status, is_marked.then_some(app))
        );
        assert_eq!(header("allow-credentials"), is_marked.then_some("true"));
        assert_eq!(
            header("allow-headers"),
            (status == 204).then_some("authorization")
        );
        assert!(
            response
                .headers()
                .get_all("vary")
                .iter()
                .any(|value| value == "origin")
        );
    }
}
