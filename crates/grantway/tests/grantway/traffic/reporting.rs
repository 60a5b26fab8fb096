//! What operators' tools make of the log and the metrics.

use crate::harness::{CommandOutput, Gateway, OPEN, assert_contains, header_of};
use crate::oauth::assert_not_logged;

#[tokio::test]
async fn a_request_that_is_not_valid_http_is_logged_and_counted() {
    let gateway = Gateway::start(OPEN).await;

    assert_contains(&gateway.raw_get("/?q=\"S3CRET\"", "").await, "400");

    gateway.process.line_with("not valid HTTP").await;
    gateway
        .wait_for_metric(r#"grantway_requests_refused_total{code="invalid_request"} 1"#)
        .await;
    assert_not_logged(&gateway, "S3CRET");
}

#[tokio::test]
#[ignore = "needs Debian's prometheus; scripts/test runs it"]
async fn promtool_accepts_the_metrics_and_open_metrics_are_served_on_request() {
    let gateway = Gateway::start(OPEN).await;
    gateway
        .folder
        .write("metrics", gateway.internal("/metrics").await.1);

    let checked = CommandOutput::of(gateway.folder.shell("promtool check metrics < metrics"));
    checked.expect(0, &[]);

    let request = gateway
        .client
        .get(format!("http://{}/metrics", gateway.internal));
    let response = request
        .header("accept", "application/openmetrics-text")
        .send()
        .await
        .unwrap();
    assert_contains(header_of(&response, "content-type").unwrap(), "openmetrics");
    assert!(response.text().await.unwrap().ends_with("# EOF\n"));
}
