//! The `dfc` preset with its adapter.

use grantway_testkit::{merge, serve, whole};
use serde_json::{Value, json};

use crate::consent::NO_BODY;
use crate::harness::{Folder, Gateway, each, send, token};

const PREFIX: &str =
    "https://github.com/datafoodconsortium/taxonomies/releases/latest/download/scopes.rdf#";
const PLATFORMS: &str = "/api/dfc/enterprises/10000/platforms";

struct Dfc {
    gateway: Gateway,
    issuer: String,
    farm: String,
}

impl Dfc {
    async fn start() -> Self {
        let node = |path, kind| json!({ "@id": format!("https://shop.example/api/dfc/{path}"), "@type": format!("dfc-b:{kind}") });
        let farm = merge(
            node("enterprises/10000", "Enterprise"),
            json!({ "dfc-b:hasAddress": "https://shop.example/api/dfc/addresses/4" }),
        );
        let graph = [
            farm,
            node("addresses/4", "Address"),
            node("enterprises/10000/offers/7", "Offer"),
            node("enterprises/2/offers/8", "Offer"),
        ];
        let reply = json!({ "@context": "https://www.datafoodconsortium.org", "@graph": graph })
            .to_string();
        let (gateway, issuer) = Gateway::preset(
            "dfc",
            serve(move |_| std::future::ready(whole(reply.clone()))).await,
            "",
        )
        .await;
        let mut dfc = Self {
            gateway,
            issuer,
            farm: String::new(),
        };
        dfc.farm = dfc
            .token(json!({ "azp": "owner-ui", "organization": ["10000"], "scope": "owner.consent:manage" }));
        dfc
    }

    fn token(&self, claims: Value) -> String {
        token(merge(
            json!({ "iss": self.issuer, "aud": "account" }),
            claims,
        ))
    }

    fn platform(&self, client: &str) -> String {
        self.token(
            json!({ "azp": client, "client_id": client, "scope": "ReadEnterprise ReadProducts" }),
        )
    }

    async fn put(&self, local_id: &str, body: Value) -> (u16, Value) {
        let request = self
            .gateway
            .request(&format!("PUT {PLATFORMS}/{local_id}"))
            .bearer_auth(&self.farm);
        send(
            request
                .header("content-type", "application/ld+json")
                .body(body.to_string()),
        )
        .await
    }

    async fn listed(&self) -> Value {
        let (_, mut document) = self
            .gateway
            .call(&self.farm, &format!("GET {PLATFORMS}"), NO_BODY)
            .await;
        assert_eq!(document["@context"], "https://www.datafoodconsortium.org");
        assert_eq!(
            document["@id"],
            format!("http://{}{PLATFORMS}", self.gateway.address)
        );
        assert_eq!(document["dfc-t:platforms"]["@type"], "rdf:List");
        document["dfc-t:platforms"]["@list"].take()
    }
}

fn scopes(platform: &Value) -> Vec<&str> {
    each(&platform["dfc-t:hasAssignedScopes"]["@list"], "dfc-t:scope")
}

#[tokio::test]
async fn a_put_replaces_what_a_platform_may_read() {
    let dfc = Dfc::start().await;
    let portal = dfc.platform("https://portal.example/profile");
    let types = async || {
        each(
            &dfc.gateway
                .call(&portal, "GET /api/dfc/enterprises/", NO_BODY)
                .await
                .1["@graph"],
            "@type",
        )
        .join(" ")
    };
    let mut document = dfc.listed().await[0].take();
    assert_eq!(
        [&document["@type"], &document["@id"], &document["localId"]],
        ["dfc-t:Platform", "https://portal.example/profile", "portal"]
    );
    assert_eq!((scopes(&document).len(), types().await), (0, String::new()));

    document["dfc-t:hasAssignedScopes"]["@list"] =
        json!([{ "@id": format!("{PREFIX}ReadProducts"), "@type": "dfc-t:Scope" }]);
    let (status, mut document) = dfc.put("portal", document).await;
    assert_eq!(
        (status, scopes(&document), types().await),
        (200, vec!["ReadProducts"], "dfc-b:Offer".into())
    );
    assert_eq!(
        document["dfc-t:assignedScope"],
        json!([format!("{PREFIX}ReadProducts")])
    );

    document["dfc-t:hasAssignedScopes"]["@list"] = json!([]);
    for _ in 0..2 {
        assert_eq!(
            (dfc.put("portal", document.clone()).await.0, types().await),
            (200, String::new())
        );
    }
    let document = json!({ "dfc-t:assignedScope": "http://w3id.org/dfc/taxonomies/scopes.rdf#ReadEnterprise" });
    assert_eq!(
        scopes(&dfc.put("portal", document).await.1),
        ["ReadEnterprise"]
    );
    assert_eq!(types().await, "dfc-b:Enterprise dfc-b:Address");

    for wrong in [
        json!({}),
        json!({ "dfc-t:assignedScope": ["ReadAll"] }),
        json!({ "dfc-t:assignedScope": ["https://other.example/#ReadOrder"] }),
    ] {
        assert_eq!(dfc.put("portal", wrong).await.0, 400);
    }
    assert_eq!(
        dfc.put("unknown", json!({ "dfc-t:assignedScope": [] }))
            .await
            .0,
        404
    );
    assert_eq!(
        dfc.gateway
            .tries(&portal, "GET /api/dfc/Enterprises/10000/SocialMedias/1")
            .await,
        "200"
    );
    assert_eq!(
        dfc.put(
            "portal",
            json!({ "dfc-t:hasAssignedScopes": { "@list": [] } })
        )
        .await
        .0,
        200
    );
    assert_eq!(
        dfc.gateway
            .tries(&portal, "GET /api/dfc/Enterprises/10000/SocialMedias/1")
            .await,
        "403 consent_required"
    );
}

#[tokio::test]
async fn a_platform_that_asks_is_listed_with_what_it_requires() {
    let dfc = Dfc::start().await;
    for client in ["shop", "portal"] {
        let wish =
            json!({ "owner": "10000", "access": { "Price": ["read"] }, "purpose": "Compare" });
        assert_eq!(
            dfc.gateway
                .call(
                    &dfc.platform(client),
                    "POST /_grantway/consent-requests",
                    wish
                )
                .await
                .0,
            201
        );
    }
    let limited = json!({ "owner": "10000", "grantee": { "client": "shop" }, "access": { "Order": ["read"] }, "expires_at": "2090-01-01T00:00:00Z" });
    assert_eq!(
        dfc.gateway
            .call(&dfc.farm, "POST /_grantway/consents", limited)
            .await
            .0,
        201
    );
    let listed = dfc.listed().await;
    assert_eq!(
        each(&listed, "localId"),
        ["portal", "client:portal", "shop"]
    );
    assert_eq!(
        listed[2]["dfc-t:requiredScope"],
        json!([format!("{PREFIX}ReadPrice")])
    );
    assert_eq!(
        dfc.put("shop", json!({ "dfc-t:assignedScope": ["ReadPrice"] }))
            .await
            .1["dfc-t:requiredScope"],
        json!([])
    );
    let (_, consents) = dfc
        .gateway
        .call(
            &dfc.platform("shop"),
            "GET /_grantway/consents?status=active",
            NO_BODY,
        )
        .await;
    assert_eq!(
        [each(&consents, "purpose"), each(&consents, "expires_at")],
        [["Compare"], ["2090-01-01T00:00:00Z"]]
    );
}

#[tokio::test]
async fn only_the_enterprises_own_people_reach_its_documents() {
    let dfc = Dfc::start().await;
    let owner =
        json!({ "azp": "owner-ui", "organization": "10000", "scope": "owner.consent:manage" });
    for change in [
        json!({ "organization": "2" }),
        json!({ "azp": "shop" }),
        json!({ "client_id": "owner-ui" }),
        json!({ "scope": "" }),
    ] {
        let caller = dfc.token(merge(owner.clone(), change));
        assert_eq!(
            dfc.gateway
                .call(&caller, &format!("GET {PLATFORMS}"), NO_BODY)
                .await
                .0,
            403
        );
        assert_eq!(
            dfc.gateway
                .call(
                    &caller,
                    &format!("PUT {PLATFORMS}/portal"),
                    json!({ "dfc-t:assignedScope": [] })
                )
                .await
                .0,
            403
        );
    }
}

#[test]
fn each_subject_and_action_takes_its_own_scope_and_no_other() {
    let subjects = [
        ("Enterprise", "addresses"),
        ("Product", "catalogs"),
        ("Price", "offers"),
        ("Order", "orders"),
    ];
    let methods = [
        ("Read", "GET"),
        ("Read", "HEAD"),
        ("Write", "POST"),
        ("Write", "PUT"),
        ("Write", "PATCH"),
        ("Delete", "DELETE"),
    ];
    let plurals = [
        ("ReadProducts", "ReadProduct"),
        ("ReadProducts", "ReadPrice"),
        ("WriteProducts", "WriteProduct"),
        ("ReadOrders", "ReadOrder"),
        ("WriteOrders", "WriteOrder"),
    ];
    let singulars = subjects
        .map(|(subject, _)| methods.map(|(action, _)| format!("{action}{subject}")))
        .concat();
    let scopes = || {
        singulars
            .iter()
            .map(String::as_str)
            .chain(plurals.map(|(plural, _)| plural))
    };
    let each = |value: &dyn Fn(&str) -> Value| {
        Value::from_iter(scopes().map(|scope| (scope, value(scope))))
    };
    let mut cases = Vec::new();
    for (subject, path) in subjects {
        for (action, method) in methods {
            let needed = format!("{action}{subject}");
            let expect = each(&|held| {
                json!(if held == needed || plurals.contains(&(held, &needed)) {
                    "allow"
                } else {
                    "insufficient_scope"
                })
            });
            cases.push(
                json!({ "request": format!("{method} /api/dfc/enterprises/1/{path}/7"), "expect": expect }),
            );
        }
    }
    let everything = Value::from_iter(
        subjects.map(|(subject, _)| (subject, json!(["read", "write", "delete"]))),
    );
    let tests = json!({
        "callers": each(&|scope| json!({ "sub": "s", "azp": "app", "client_id": "app", "scope": scope })),
        "consents": [{ "owner": "1", "grantee": { "client": "app" }, "access": everything }],
        "cases": cases,
    });
    let folder = Folder::new();
    folder.run(&["init", "dfc"]).expect(0, &[]);
    folder.write("grantway.test.yaml", tests.to_string());
    folder.run(&["test"]).expect(0, &["384 "]);
}
