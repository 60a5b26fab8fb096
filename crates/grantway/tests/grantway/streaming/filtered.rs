//! Responses that are read whole, and filtered, before the client gets any of them.

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use grantway_testkit::serve;
use serde_json::{Value, json};

use super::{SHORT_TIMEOUTS, streamed, trickle};
use crate::harness::{Gateway, token};

const RULES: &str = "routes: { /notes: { id: { item: /owner }, items: { response: '' } } }";
const START: &str = r#"[{"owner":"bob"},{"owner":"alice","text":""#;
const END: &str = r#""}]"#;

fn chunk(text: &'static str) -> impl futures_util::Stream<Item = Bytes> {
    stream::iter([Bytes::from(text)])
}

#[tokio::test]
async fn a_response_that_trickles_in_is_served() {
    let upstream = serve(async |_| streamed(chunk(START).chain(trickle()).chain(chunk(END))));
    let gateway = Gateway::in_front_of(upstream.await, &format!("{RULES}\n{SHORT_TIMEOUTS}")).await;

    let response = gateway
        .call(&token(json!({})), "GET /notes", Value::Null)
        .await;

    let expected = json!([{ "owner": "alice", "text": "x".repeat(40) }]);
    assert_eq!(response, (200, expected));
}

#[tokio::test]
async fn a_response_that_stalls_is_an_error() {
    let upstream = serve(async |_| streamed(chunk(START).chain(stream::pending())));
    let rules = format!("{RULES}\ntimeouts: {{ idle: 500ms }}");
    let gateway = Gateway::in_front_of(upstream.await, &rules).await;

    let outcome = gateway.outcome_for(&token(json!({})), "GET /notes").await;

    assert_eq!(outcome, "502 bad_gateway");
}
