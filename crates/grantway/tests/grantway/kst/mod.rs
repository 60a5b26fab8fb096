//! The `kst` preset with its adapter.

mod audit_log;
mod consents;
mod permissions;
mod response_shapes;

use grantway_testkit::{merge, ok_response, serve};
use http::StatusCode;
use serde_json::{Value, json};

use crate::harness::{Gateway, token};
use crate::oauth::{Caller, string_at};

const AUDIT_LOG: &str = "/owner/audit/log?begin=2000-01-01T00:00:00Z&end=2100-01-01T00:00:00Z";

fn data_item(owner: &str) -> Value {
    json!({
        "id": format!("of-{owner}"),
        "metaData": { "dataItemType": "Electricity", "ownerId": owner },
    })
}

/// The names of an object's members, sorted and separated by spaces.
fn member_names(object: &Value) -> String {
    let members = object.as_object().unwrap();
    let mut names: Vec<_> = members.keys().map(String::as_str).collect();
    names.sort_unstable();
    names.join(" ")
}

/// Sets the status of a consent or a consent request, and asserts the HTTP status.
async fn patch_status(caller: &Caller, collection: &str, id: &str, status: &str, expected: u16) {
    let request = format!("PATCH {collection}/{id}");
    let body = json!({ "id": id, "status": status });
    caller.send(&request, body, expected).await;
}

struct Kst {
    gateway: Gateway,
    issuer: String,
}

impl Kst {
    /// The upstream returns an item of Olga's, and in lists one of Oscar's too.
    /// It responds with 409 to the query `fail`.
    async fn start() -> Self {
        let upstream = serve(async |request| {
            let body = if request.uri().path().ends_with("/data") {
                json!([data_item("olga"), data_item("oscar")])
            } else {
                data_item("olga")
            };

            let mut response = ok_response(body.to_string());
            if request.uri().query() == Some("fail") {
                *response.status_mut() = StatusCode::CONFLICT;
            }
            response
        });

        let (gateway, issuer) = Gateway::preset("kst", upstream.await, "").await;
        Self { gateway, issuer }
    }

    fn caller(&self, role: &str, scope: &str, claims: Value) -> Caller {
        let common = json!({
            "iss": self.issuer,
            "aud": "account",
            "realm_access": { "roles": [role] },
            "scope": scope,
        });
        Caller::new(&self.gateway, token(merge(common, claims)))
    }

    fn owner(&self, name: &str) -> Caller {
        let scope =
            "owner.consent:manage owner.audit:manage owner.data:manage owner.profile:manage";
        self.caller("OWNER", scope, json!({ "sub": name, "azp": "owner-ui" }))
    }

    /// A `consumer`, `provider` or `prosumer`, whose client id is that same word.
    fn client(&self, kind: &str) -> Caller {
        let scope = format!("{kind}.consent:manage {kind}.data:manage");
        let claims = json!({ "sub": "s", "azp": kind, "client_id": kind });
        self.caller(&kind.to_uppercase(), &scope, claims)
    }

    /// The client of this kind asks Olga for her electricity data. Asserts the status.
    async fn request_consent(&self, kind: &str, changes: Value, status: u16) -> Value {
        let valid_for_every_kind = json!({
            "ownerId": "olga",
            "dataItemTypes": ["Electricity"],
            "consumedDataItemTypes": ["Electricity"],
            "providedDataItemTypes": ["Electricity"],
            "dataUsageStatement": "A study",
            "purpose": "RESEARCH",
        });
        let body = merge(valid_for_every_kind, changes);

        let request = format!("POST /{kind}/consent-request");
        self.client(kind).send(&request, body, status).await
    }

    /// The client of this kind asks, and Olga accepts.
    async fn share_with(&self, kind: &str) {
        let request = self.request_consent(kind, json!({}), 201).await;
        let id = string_at(&request, "id");

        let olga = self.owner("olga");
        patch_status(&olga, "/owner/consent-request", &id, "ACCEPTED", 204).await;
    }
}
