//! The `kst` preset with its adapter.

use grantway_testkit::{merge, serve, whole};
use http::StatusCode;
use serde_json::{Value, json};

use crate::consent::NO_BODY;
use crate::harness::{Gateway, each, token};

const LOG: &str = "GET /owner/audit/log?begin=2000-01-01T00:00:00Z&end=2100-01-01T00:00:00Z";

struct Kst {
    gateway: Gateway,
    issuer: String,
}

fn item(owner: &str) -> Value {
    json!({ "id": format!("of-{owner}"), "metaData": { "dataItemType": "Electricity", "ownerId": owner } })
}

fn keys(object: &Value) -> String {
    let mut keys: Vec<_> = object
        .as_object()
        .unwrap()
        .keys()
        .map(String::as_str)
        .collect();
    keys.sort_unstable();
    keys.join(" ")
}

impl Kst {
    async fn start() -> Self {
        let upstream = serve(async |request| {
            let is_list = request.uri().path().ends_with("/data");
            let mut response = whole(
                if is_list {
                    json!([item("olga"), item("oscar")])
                } else {
                    item("olga")
                }
                .to_string(),
            );
            *response.status_mut() = if request.uri().query() == Some("fail") {
                StatusCode::CONFLICT
            } else {
                StatusCode::OK
            };
            response
        });
        let (gateway, issuer) = Gateway::preset("kst", upstream.await, "").await;
        Self { gateway, issuer }
    }

    fn token(&self, role: &str, scope: &str, claims: Value) -> String {
        token(merge(
            json!({ "iss": self.issuer, "aud": "account", "realm_access": { "roles": [role] }, "scope": scope }),
            claims,
        ))
    }

    fn owner(&self, name: &str) -> String {
        self.token(
            "OWNER",
            "owner.consent:manage owner.audit:manage owner.data:manage owner.profile:manage",
            json!({ "sub": name, "azp": "owner-ui" }),
        )
    }

    /// Its client id is its kind.
    fn client(&self, kind: &str) -> String {
        self.token(
            &kind.to_uppercase(),
            &format!("{kind}.consent:manage {kind}.data:manage"),
            json!({ "sub": "s", "azp": kind, "client_id": kind }),
        )
    }

    async fn ask(&self, kind: &str, changes: Value) -> (u16, Value) {
        let types = json!(["Electricity"]);
        let all = json!({
            "ownerId": "olga", "dataItemTypes": types, "consumedDataItemTypes": types, "providedDataItemTypes": types,
            "dataUsageStatement": "A study", "purpose": "RESEARCH",
        });
        self.gateway
            .call(
                &self.client(kind),
                &format!("POST /{kind}/consent-request"),
                merge(all, changes),
            )
            .await
    }

    async fn patch(&self, caller: &str, path: &str, id: &Value, status: &str) -> u16 {
        self.gateway
            .call(
                caller,
                &format!("PATCH {path}/{}", id.as_str().unwrap()),
                json!({ "id": id, "status": status }),
            )
            .await
            .0
    }

    async fn share_with(&self, kind: &str) {
        assert_eq!(
            self.patch(
                &self.owner("olga"),
                "/owner/consent-request",
                &self.ask(kind, json!({})).await.1["id"],
                "ACCEPTED"
            )
            .await,
            204
        );
    }

    async fn get(&self, caller: &str, request: &str) -> Value {
        self.gateway.call(caller, request, NO_BODY).await.1
    }
}

#[tokio::test]
async fn each_api_has_its_own_shapes() {
    let kst = Kst::start().await;
    let two =
        "consumedDataItemTypes dataUsageStatement id ownerId providedDataItemTypes purpose status";
    for (kind, request, consent) in [
        (
            "consumer",
            "dataItemTypes dataUsageStatement id ownerId purpose status",
            "consentRequestId createdAt dataItemTypes dataUsageStatement id ownerId purpose status",
        ),
        (
            "provider",
            "dataItemTypes id ownerId status",
            "consentRequestId createdAt dataItemTypes id ownerId status",
        ),
        (
            "prosumer",
            two,
            "consentRequestId consumedDataItemTypes createdAt dataUsageStatement id providedDataItemTypes purpose status",
        ),
    ] {
        kst.share_with(kind).await;
        for (list, status, expected) in [
            ("consent-request", "ACCEPTED", request),
            ("consent", "ACTIVE", consent),
        ] {
            let listed = kst
                .get(
                    &kst.client(kind),
                    &format!("GET /{kind}/{list}?status={status}"),
                )
                .await;
            assert_eq!(
                (keys(&listed[0]), each(&listed, "status")),
                (expected.into(), vec![status])
            );
            assert_eq!(
                kst.get(
                    &kst.client(kind),
                    &format!("GET /{kind}/{list}/{}", each(&listed, "id")[0])
                )
                .await,
                listed[0]
            );
        }
    }
    let olga = kst.owner("olga");
    let requests = kst
        .get(&olga, "GET /owner/consent-request?requesterId=provider")
        .await;
    assert_eq!(
        [
            &requests[0]["requester"]["id"],
            &requests[0]["providedDataItemTypes"][0],
            &requests[1]
        ],
        [&json!("provider"), &json!("Electricity"), &NO_BODY]
    );
    let consent = "actor consentRequestId consumedDataItemTypes createdAt dataUsageStatement id providedDataItemTypes purpose status";
    assert_eq!(
        keys(&kst.get(&olga, "GET /owner/consent").await[0]),
        consent
    );
    assert_eq!(
        kst.get(&olga, "GET /catalog/data-item/type").await[0],
        json!({ "id": "Electricity", "name": "Electricity readings" })
    );
    assert_eq!(
        kst.get(&olga, "GET /catalog/data-item/type/Electricity/schema")
            .await["type"],
        "object"
    );
    assert_eq!(
        kst.gateway
            .tries(&olga, "GET /catalog/data-item/type/Heating/schema")
            .await,
        "404 not_found"
    );
}

#[tokio::test]
async fn states_change_as_kst_says() {
    let kst = Kst::start().await;
    let (olga, consumer) = (kst.owner("olga"), kst.client("consumer"));
    for wrong in [
        json!({ "purpose": null }),
        json!({ "purpose": "FUN" }),
        json!({ "dataItemTypes": ["Gas"] }),
        json!({ "dataItemTypes": [] }),
    ] {
        let (status, error) = kst.ask("consumer", wrong).await;
        assert!(
            status == 400
                && ["timestamp", "reason", "message"]
                    .iter()
                    .all(|key| error[key].is_string()),
            "{error}"
        );
    }
    let (status, error) = kst
        .gateway
        .call(&consumer, "PATCH /consumer/consent-request", NO_BODY)
        .await;
    assert_eq!(
        (status, &error["reason"]),
        (405, &json!("Method Not Allowed"))
    );
    assert_eq!(
        kst.ask(
            "prosumer",
            json!({ "consumedDataItemTypes": [], "purpose": null, "dataUsageStatement": null })
        )
        .await
        .0,
        201
    );
    for (caller, path, status, expected) in [
        (&consumer, "/consumer/consent-request", "RETRACTED", 200),
        (&olga, "/owner/consent-request", "REJECTED", 204),
    ] {
        let id = kst.ask("consumer", json!({})).await.1["id"].take();
        assert_eq!(kst.ask("consumer", json!({})).await.0, 409);
        assert_eq!(
            kst.patch(&consumer, "/consumer/consent-request", &id, "ACCEPTED")
                .await,
            400
        );
        assert_eq!(
            kst.patch(
                &kst.owner("oscar"),
                "/owner/consent-request",
                &id,
                "ACCEPTED"
            )
            .await,
            404
        );
        assert_eq!(
            [
                kst.patch(caller, path, &id, status).await,
                kst.patch(caller, path, &id, status).await
            ],
            [expected, 400]
        );
    }
    kst.share_with("consumer").await;
    assert_eq!(kst.ask("consumer", json!({})).await.0, 409);
    let id = kst.get(&olga, "GET /owner/consent").await[0]["id"].take();
    for (status, expected) in [("ACTIVE", 400), ("REVOKED", 204), ("REVOKED", 400)] {
        assert_eq!(
            kst.patch(&olga, "/owner/consent", &id, status).await,
            expected
        );
    }
    assert_eq!(
        each(&kst.get(&olga, LOG).await, "eventType"),
        ["ConsentRevoked", "ConsentCreated"]
    );
    assert_eq!(
        each(
            &kst.get(&consumer, "GET /consumer/consent-request").await,
            "status"
        ),
        ["ACCEPTED", "REJECTED", "RETRACTED"]
    );
}

#[tokio::test]
async fn each_api_takes_its_own_role_scope_and_client() {
    let kst = Kst::start().await;
    let (scope, service) = (
        "consumer.consent:manage owner.consent:manage",
        json!({ "azp": "c", "client_id": "c" }),
    );
    for (caller, path) in [
        (
            kst.token("PROVIDER", scope, service.clone()),
            "/consumer/consent",
        ),
        (
            kst.token("CONSUMER", "consumer.data:read", service.clone()),
            "/consumer/consent",
        ),
        (
            kst.token("CONSUMER", scope, json!({ "azp": "c" })),
            "/consumer/consent",
        ),
        (
            kst.token("OWNER", scope, json!({ "azp": "c" })),
            "/owner/consent",
        ),
        (
            kst.token("OWNER", scope, json!({ "azp": "owner-ui" })),
            "/owner/audit/event-type",
        ),
        (
            kst.token(
                "OWNER",
                scope,
                json!({ "azp": "owner-ui", "client_id": "owner-ui" }),
            ),
            "/owner/consent",
        ),
    ] {
        assert_eq!(
            kst.gateway
                .call(&caller, &format!("GET {path}"), NO_BODY)
                .await
                .0,
            403,
            "{path}"
        );
    }
    let on_behalf = kst.token(
        "OWNER",
        "provider.consent:manage",
        json!({ "sub": "olga", "azp": "c" }),
    );
    for (owner, status) in [("oscar", 403), ("olga", 201)] {
        assert_eq!(
            kst.gateway
                .call(
                    &on_behalf,
                    "POST /provider/consent-request",
                    json!({ "ownerId": owner, "dataItemTypes": ["Heating"] })
                )
                .await
                .0,
            status
        );
    }
    kst.share_with("consumer").await;
    kst.gateway
        .folder
        .run(&["role", "add", "olga", "CONSUMER"])
        .expect(1, &["for services only"]);
    kst.gateway
        .folder
        .run(&["role", "add", "s", "CONSUMER", "PROVIDER"])
        .expect(1, &["cannot be held together"]);
}

#[tokio::test]
async fn the_log_tells_what_was_consumed_and_provided_until_the_account_goes() {
    let kst = Kst::start().await;
    let (olga, prosumer) = (kst.owner("olga"), kst.client("prosumer"));
    kst.share_with("prosumer").await;
    assert_eq!(
        kst.get(&prosumer, "GET /prosumer/data?dataItemType=Electricity")
            .await,
        json!([item("olga")])
    );
    assert_eq!(
        kst.gateway
            .call(
                &prosumer,
                "POST /prosumer/data/bulk",
                json!([item("olga"), item("oscar")])
            )
            .await
            .0,
        403
    );
    assert_eq!(
        kst.gateway
            .call(&prosumer, "POST /prosumer/data", item("olga"))
            .await
            .0,
        200
    );
    assert_eq!(
        kst.gateway.tries(&olga, "DELETE /owner/data/of-olga").await,
        "200"
    );
    let log = kst.get(&olga, LOG).await;
    assert_eq!(
        each(&log, "eventType"),
        [
            "DataItemDeleted",
            "DataItemCreated",
            "DataItemConsumed",
            "ConsentCreated"
        ]
    );
    assert_eq!(
        keys(&log[2]),
        "actorId dataItemTypes entityId eventType id operation ownerId timestamp"
    );
    assert_eq!(
        [
            &log[2]["entityId"],
            &log[2]["actorId"],
            &log[2]["dataItemTypes"][0]
        ],
        ["of-olga", "prosumer", "Electricity"]
    );
    assert_eq!(
        kst.get(&olga, &format!("{LOG}&eventType=DataItemConsumed"))
            .await,
        json!([log[2]])
    );
    let one = format!("GET /owner/audit/log/{}", each(&log, "id")[2]);
    assert_eq!(
        (
            kst.get(&olga, &one).await,
            kst.gateway.tries(&kst.owner("oscar"), &one).await
        ),
        (log[2].clone(), "404 not_found".into())
    );

    for (caller, query, status) in [
        (&kst.owner("oscar"), "", "403 forbidden"),
        (&olga, "?fail", "409"),
    ] {
        assert_eq!(
            kst.gateway
                .tries(caller, &format!("DELETE /owner/account/olga{query}"))
                .await,
            status
        );
        assert_eq!(kst.get(&olga, LOG).await, log);
    }
    assert_eq!(
        kst.gateway
            .tries(&olga, "DELETE /owner/%61ccount/%6Flga/")
            .await,
        "200"
    );
    assert_eq!(
        [
            kst.get(&olga, LOG).await,
            kst.get(&olga, "GET /owner/consent").await,
            kst.get(&prosumer, "GET /prosumer/data").await
        ],
        [json!([]), json!([]), json!([])]
    );
}
