//! The `dfc` preset with its adapter.

use grantway_testkit::{merge, ok_response, serve};
use serde_json::{Map, Value, json};

use crate::consent::NO_BODY;
use crate::harness::{Folder, Gateway, each, send, token};
use crate::oauth::Caller;

const SCOPE_PREFIX: &str =
    "https://github.com/datafoodconsortium/taxonomies/releases/latest/download/scopes.rdf#";
const CONTEXT: &str = "https://www.datafoodconsortium.org";
const PLATFORMS: &str = "/api/dfc/enterprises/10000/platforms";
/// The client id of the preset's platform, whose local id is `portal`.
const PORTAL: &str = "https://portal.example/profile";

/// What the upstream always returns: enterprise 10000, its address and offer, and another's offer.
fn upstream_graph() -> String {
    let base = "https://shop.example/api/dfc";
    let graph = json!([
        {
            "@id": format!("{base}/enterprises/10000"),
            "@type": "dfc-b:Enterprise",
            "dfc-b:hasAddress": format!("{base}/addresses/4"),
        },
        { "@id": format!("{base}/addresses/4"), "@type": "dfc-b:Address" },
        { "@id": format!("{base}/enterprises/10000/offers/7"), "@type": "dfc-b:Offer" },
        { "@id": format!("{base}/enterprises/2/offers/8"), "@type": "dfc-b:Offer" },
    ]);
    json!({ "@context": CONTEXT, "@graph": graph, "totalItems": 4 }).to_string()
}

struct Dfc {
    gateway: Gateway,
    issuer: String,
}

impl Dfc {
    async fn start() -> Self {
        let upstream = serve(async |_| ok_response(upstream_graph())).await;
        let (gateway, issuer) = Gateway::preset("dfc", upstream, "").await;
        Self { gateway, issuer }
    }

    fn caller(&self, claims: Value) -> Caller {
        let claims = merge(json!({ "iss": self.issuer, "aud": "account" }), claims);
        Caller::new(&self.gateway, token(claims))
    }

    /// A user of enterprise 10000.
    fn owner(&self) -> Caller {
        self.caller(json!({
            "azp": "owner-ui",
            "organization": ["10000"],
            "scope": "owner.consent:manage",
        }))
    }

    fn platform(&self, client: &str) -> Caller {
        let scope = "ReadEnterprise ReadProducts";
        self.caller(json!({ "azp": client, "client_id": client, "scope": scope }))
    }

    /// The owner replaces a platform's document. Asserts the status, and returns the response.
    async fn put_platform(&self, local_id: &str, document: &Value, expected_status: u16) -> Value {
        let request = self
            .owner()
            .request(&format!("PUT {PLATFORMS}/{local_id}"))
            .header("content-type", "application/ld+json")
            .body(document.to_string());

        let (status, response) = send(request).await;
        assert_eq!(status, expected_status, "{document} returned {response}");
        response
    }

    async fn list_platforms(&self) -> Value {
        let mut document = self.owner().get(PLATFORMS).await;

        let url = format!("http://{}{PLATFORMS}", self.gateway.address);
        assert_eq!(document["@context"], CONTEXT);
        assert_eq!(document["@id"], url);
        assert_eq!(document["dfc-t:platforms"]["@type"], "rdf:List");
        document["dfc-t:platforms"]["@list"].take()
    }

    /// The types of the upstream's nodes that reach the portal, separated by spaces.
    async fn types_visible_to_portal(&self) -> String {
        let document = self.platform(PORTAL).get("/api/dfc/enterprises/").await;
        each(&document["@graph"], "@type").join(" ")
    }
}

fn assigned_scopes(platform: &Value) -> Vec<&str> {
    each(&platform["dfc-t:hasAssignedScopes"]["@list"], "dfc-t:scope")
}

#[tokio::test]
async fn a_list_keeps_its_context_and_nothing_else_beside_the_graph() {
    let dfc = Dfc::start().await;

    let document = dfc.platform(PORTAL).get("/api/dfc/enterprises/").await;

    assert_eq!(document, json!({ "@context": CONTEXT, "@graph": [] }));
}

#[tokio::test]
async fn a_platform_starts_without_scopes_and_sees_nothing() {
    let dfc = Dfc::start().await;

    let platforms = dfc.list_platforms().await;

    let portal = &platforms[0];
    assert_eq!(portal["@type"], "dfc-t:Platform");
    assert_eq!(portal["@id"], PORTAL);
    assert_eq!(portal["localId"], "portal");
    assert_eq!(assigned_scopes(portal), [""; 0]);
    assert_eq!(dfc.types_visible_to_portal().await, "");
}

#[tokio::test]
async fn a_put_replaces_what_a_platform_may_read() {
    let dfc = Dfc::start().await;
    let read_products = format!("{SCOPE_PREFIX}ReadProducts");
    let mut document = dfc.list_platforms().await[0].take();

    document["dfc-t:hasAssignedScopes"]["@list"] =
        json!([{ "@id": read_products, "@type": "dfc-t:Scope" }]);
    let mut document = dfc.put_platform("portal", &document, 200).await;

    assert_eq!(assigned_scopes(&document), ["ReadProducts"]);
    assert_eq!(document["dfc-t:assignedScope"], json!([read_products]));
    assert_eq!(dfc.types_visible_to_portal().await, "dfc-b:Offer");

    // The second time, there is nothing left to revoke.
    document["dfc-t:hasAssignedScopes"]["@list"] = json!([]);
    for _ in 0..2 {
        dfc.put_platform("portal", &document, 200).await;
        assert_eq!(dfc.types_visible_to_portal().await, "");
    }
}

#[tokio::test]
async fn the_enterprise_scope_covers_the_enterprise_and_its_parts_until_it_is_removed() {
    let dfc = Dfc::start().await;
    let portal = dfc.platform(PORTAL);
    let social_media = "GET /api/dfc/Enterprises/10000/SocialMedias/1";

    let scope = "http://w3id.org/dfc/taxonomies/scopes.rdf#ReadEnterprise";
    let one_scope = json!({ "dfc-t:assignedScope": scope });
    let document = dfc.put_platform("portal", &one_scope, 200).await;

    assert_eq!(assigned_scopes(&document), ["ReadEnterprise"]);
    let visible = dfc.types_visible_to_portal().await;
    assert_eq!(visible, "dfc-b:Enterprise dfc-b:Address");
    portal.expect(social_media, "200").await;

    let no_scopes = json!({ "dfc-t:hasAssignedScopes": { "@list": [] } });
    dfc.put_platform("portal", &no_scopes, 200).await;

    portal.expect(social_media, "403 consent_required").await;
}

#[tokio::test]
async fn an_invalid_put_changes_nothing() {
    let dfc = Dfc::start().await;
    let assigning = |scopes: &[&str]| json!({ "dfc-t:assignedScope": scopes });
    let valid = assigning(&["ReadEnterprise"]);
    dfc.put_platform("portal", &valid, 200).await;

    for invalid in [
        json!({}),
        assigning(&["ReadAll"]),
        assigning(&["https://other.example/#ReadOrder"]),
    ] {
        dfc.put_platform("portal", &invalid, 400).await;
    }
    dfc.put_platform("unknown", &assigning(&[]), 404).await;

    let social_media = "GET /api/dfc/Enterprises/10000/SocialMedias/1";
    dfc.platform(PORTAL).expect(social_media, "200").await;
}

async fn request_prices(platform: &Caller) {
    let body = json!({ "owner": "10000", "access": { "Price": ["read"] }, "purpose": "Compare" });
    let request = "POST /_grantway/consent-requests";
    platform.send(request, body, 201).await;
}

/// The owner lets `shop` read orders until 2090.
async fn share_orders_with_shop(dfc: &Dfc) {
    let terms = json!({
        "owner": "10000",
        "grantee": { "client": "shop" },
        "access": { "Order": ["read"] },
        "expires_at": "2090-01-01T00:00:00Z",
    });
    let owner = dfc.owner();
    owner.send("POST /_grantway/consents", terms, 201).await;
}

#[tokio::test]
async fn a_platform_with_a_pending_request_is_listed_with_the_scopes_it_requires() {
    let dfc = Dfc::start().await;
    request_prices(&dfc.platform("shop")).await;
    // This client's id is the local id of another platform.
    request_prices(&dfc.platform("portal")).await;
    share_orders_with_shop(&dfc).await;

    let platforms = dfc.list_platforms().await;

    let local_ids = each(&platforms, "localId");
    assert_eq!(local_ids, ["portal", "client:portal", "shop"]);
    let read_price = format!("{SCOPE_PREFIX}ReadPrice");
    assert_eq!(platforms[2]["dfc-t:requiredScope"], json!([read_price]));
}

#[tokio::test]
async fn a_put_accepts_the_pending_request_and_keeps_the_previous_expiry() {
    let dfc = Dfc::start().await;
    let shop = dfc.platform("shop");
    request_prices(&shop).await;
    share_orders_with_shop(&dfc).await;

    let prices = json!({ "dfc-t:assignedScope": ["ReadPrice"] });
    let document = dfc.put_platform("shop", &prices, 200).await;

    assert_eq!(document["dfc-t:requiredScope"], json!([]));
    let consents = shop.get("/_grantway/consents?status=active").await;
    assert_eq!(each(&consents, "purpose"), ["Compare"]);
    assert_eq!(each(&consents, "expires_at"), ["2090-01-01T00:00:00Z"]);
}

#[tokio::test]
async fn only_users_of_the_enterprise_reach_its_platform_documents() {
    let dfc = Dfc::start().await;
    let owner = json!({
        "azp": "owner-ui",
        "organization": "10000",
        "scope": "owner.consent:manage",
    });
    let list = format!("GET {PLATFORMS}");
    let replace = format!("PUT {PLATFORMS}/portal");

    for change in [
        json!({ "organization": "2" }),
        json!({ "azp": "shop" }),
        json!({ "client_id": "owner-ui" }),
        json!({ "scope": "" }),
    ] {
        let caller = dfc.caller(merge(owner.clone(), change));

        caller.send(&list, NO_BODY, 403).await;
        let no_scopes = json!({ "dfc-t:assignedScope": [] });
        caller.send(&replace, no_scopes, 403).await;
    }
}

/// Each of DFC's subjects, with a path segment that holds it.
const SUBJECTS: [(&str, &str); 4] = [
    ("Enterprise", "addresses"),
    ("Product", "catalogs"),
    ("Price", "offers"),
    ("Order", "orders"),
];

/// Each action, with a method that takes it.
const ACTIONS: [(&str, &str); 6] = [
    ("Read", "GET"),
    ("Read", "HEAD"),
    ("Write", "POST"),
    ("Write", "PUT"),
    ("Write", "PATCH"),
    ("Delete", "DELETE"),
];

/// Each plural scope, with a singular scope that it includes.
const PLURAL_SCOPES: [(&str, &str); 5] = [
    ("ReadProducts", "ReadProduct"),
    ("ReadProducts", "ReadPrice"),
    ("WriteProducts", "WriteProduct"),
    ("ReadOrders", "ReadOrder"),
    ("WriteOrders", "WriteOrder"),
];

/// The callers of a policy test: one for each scope, named after it.
fn one_caller_for_each_scope() -> Map<String, Value> {
    let mut scopes = PLURAL_SCOPES.map(|(plural, _)| plural.to_owned()).to_vec();
    for (subject, _) in SUBJECTS {
        scopes.extend(ACTIONS.map(|(action, _)| format!("{action}{subject}")));
    }

    let mut callers = Map::new();
    for scope in scopes {
        let claims = json!({ "sub": "s", "azp": "app", "client_id": "app", "scope": scope });
        callers.insert(scope, claims);
    }
    callers
}

/// A policy test case in which only callers that hold `needed`, or its plural, are allowed.
fn case_needing(needed: &str, request: &str, callers: &Map<String, Value>) -> Value {
    let mut expect = Map::new();
    for held in callers.keys() {
        let is_enough = held == needed || PLURAL_SCOPES.contains(&(held, needed));
        let outcome = if is_enough {
            "allow"
        } else {
            "insufficient_scope"
        };
        expect.insert(held.clone(), outcome.into());
    }
    json!({ "request": request, "expect": expect })
}

#[test]
fn each_subject_and_action_takes_its_own_scope_and_no_other() {
    let callers = one_caller_for_each_scope();
    let mut cases = Vec::new();
    let mut full_access = Map::new();
    for (subject, segment) in SUBJECTS {
        full_access.insert(subject.into(), json!(["read", "write", "delete"]));
        for (action, method) in ACTIONS {
            let needed = format!("{action}{subject}");
            let request = format!("{method} /api/dfc/enterprises/1/{segment}/7");
            cases.push(case_needing(&needed, &request, &callers));
        }
    }
    let tests = json!({
        "callers": callers,
        "consents": [{ "owner": "1", "grantee": { "client": "app" }, "access": full_access }],
        "cases": cases,
    });
    let folder = Folder::new();
    folder.run(&["init", "dfc"]).expect(0, &[]);
    folder.write("grantway.test.yaml", tests.to_string());

    let tested = folder.run(&["test"]);

    // 24 requests by 16 callers.
    tested.expect(0, &["384 "]);
}
