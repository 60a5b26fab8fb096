//! A consent that changes while a write is at the upstream.

use reqwest::RequestBuilder;

use super::api::{ALL_ACTIONS, Api, by_item, note};

/// One route for each way in which a write is decided.
fn routes() -> [String; 2] {
    ["consent: { body: /owner }".into(), by_item("response: ''")]
}

/// Ann lets the app read and write. Also returns her consent's id.
async fn start(route: &str) -> (Api, String) {
    let api = Api::serving(route, &note("1", "ann")).await;
    let consent = api.share("ann", &["read", "write"]).await;
    (api, consent)
}

fn post(api: &Api) -> RequestBuilder {
    api.request("POST /notes/1").json(&note("1", "ann"))
}

async fn outcome_after_replacing(route: &str, actions: &[&str]) -> String {
    let (api, _) = start(route).await;

    api.outcome_after(post(&api), async || {
        api.share("ann", actions).await;
    })
    .await
}

#[tokio::test]
async fn a_consent_that_still_allows_the_write_lets_its_response_through() {
    for route in routes() {
        for actions in [&ALL_ACTIONS[..], &["write"]] {
            let outcome = outcome_after_replacing(&route, actions).await;

            assert_eq!(outcome, "200", "{actions:?} under {route}");
        }
    }
}

#[tokio::test]
async fn a_consent_that_is_narrowed_to_reading_withholds_the_response() {
    for route in routes() {
        let outcome = outcome_after_replacing(&route, &["read"]).await;

        assert_eq!(outcome, "403 consent_required", "{route}");
    }
}

#[tokio::test]
async fn a_revocation_withholds_the_response() {
    for route in routes() {
        let (api, consent) = start(&route).await;

        let outcome = api
            .outcome_after(post(&api), async || api.revoke(&consent).await)
            .await;

        assert_eq!(outcome, "403 consent_required", "{route}");
    }
}
