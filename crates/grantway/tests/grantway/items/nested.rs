//! Bob's item, which has one of Ann's in its member `data`.

use serde_json::{Value, json};

use super::api::{ALL_ACTIONS, Api, by_item, note};

const OWNERS: [&str; 2] = ["ann", "bob"];
const REQUESTS: [(&str, &str); 3] = [
    ("GET /notes/1", "read"),
    ("PUT /notes/1", "write"),
    ("DELETE /notes/1", "delete"),
];

fn nested_item(text: &str) -> Value {
    json!({ "id": "outer", "owner": "bob", "text": text, "data": note("inner", "ann") })
}

async fn serving(item: &Value) -> Api {
    Api::serving(&by_item("response: [/data, '']"), item).await
}

/// Both owners share. Returns the id of this one's consent.
async fn share_both(api: &Api, owner: &str) -> String {
    for other in OWNERS.into_iter().filter(|other| *other != owner) {
        api.share(other, &ALL_ACTIONS).await;
    }
    api.share(owner, &ALL_ACTIONS).await
}

#[tokio::test]
async fn one_owners_consent_opens_it_for_no_method() {
    for owner in OWNERS {
        let api = serving(&nested_item("")).await;
        api.share(owner, &ALL_ACTIONS).await;

        for (request, _) in REQUESTS {
            let outcome = api.outcome(request).await;

            assert_eq!(outcome, "404 not_found", "{request} if only {owner} shares");
        }
        let changes = api.received_changes();
        assert!(changes.is_empty(), "the upstream got {changes:?}");
    }
}

#[tokio::test]
async fn with_both_consents_each_access_is_in_both_logs() {
    let api = serving(&nested_item("")).await;
    share_both(&api, "ann").await;

    for (request, event) in REQUESTS {
        assert_eq!(api.outcome(request).await, "200", "{request}");

        assert_eq!(api.logged("ann", event).await, ["inner"], "{request}");
        assert_eq!(api.logged("bob", event).await, ["outer"], "{request}");
    }
}

#[tokio::test]
async fn a_revocation_by_either_owner_cuts_off_a_read() {
    // Too large for the sockets' buffers, so most of it is still to be sent.
    let item = nested_item(&"x".repeat(40 << 20));

    for owner in OWNERS {
        let api = serving(&item).await;
        let consent = share_both(&api, owner).await;
        let response = api.request("GET /notes/1").send().await.unwrap();
        assert_eq!(response.status(), 200);

        api.revoke(&consent).await;

        let is_cut_off = response.bytes().await.is_err();
        assert!(is_cut_off, "the whole body arrived after {owner} revoked");
    }
}

#[tokio::test]
async fn a_revocation_by_either_owner_withholds_the_response_to_a_change() {
    for owner in OWNERS {
        let api = serving(&nested_item("")).await;
        let consent = share_both(&api, owner).await;

        let change = api.request("PUT /notes/1");
        let outcome = api
            .outcome_after(change, async || api.revoke(&consent).await)
            .await;

        assert_eq!(outcome, "403 consent_required", "after {owner} revoked");
    }
}
