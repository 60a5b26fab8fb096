//! The consent API, and its effect on the proxy.

use grantway_testkit::{Database, eventually, merge, on_both_databases};
use serde_json::{Value, json};

use crate::harness::{Gateway, each, outcome, send, token};

pub const NO_BODY: Value = Value::Null;

pub fn rules(database: &Database) -> String {
    format!(
        "database: {}
apis: [consent]
data_types: {{ Notes: {{}}, Photos: {{}} }}
routes:
  /:owner:
    rule: {{ id: owner, client: own }}
    consent: owner
    /notes/**: {{ data: Notes }}
    /photos: {{ data: Photos }}",
        database.url
    )
}

pub fn owner(name: &str) -> String {
    token(json!({ "sub": name, "azp": "own", "scope": "owner.consent:manage" }))
}

pub fn service(name: &str) -> String {
    token(json!({ "sub": name, "azp": name }))
}

/// The owner lets `app` read and write notes. Gives the consent's id.
pub async fn share(gateway: &Gateway, name: &str) -> String {
    let terms = json!({ "owner": name, "grantee": { "client": "app" }, "access": { "Notes": ["read", "write"] } });
    let (status, consent) = gateway
        .call(&owner(name), "POST /_grantway/consents", terms)
        .await;
    assert_eq!(status, 201, "{consent}");
    consent["id"].as_str().unwrap().into()
}

fn wish(changes: Value) -> Value {
    merge(
        json!({ "owner": "ann", "access": { "Notes": ["read", "write"], "Photos": ["read"] }, "purpose": "Print", "statement": "<b>" }),
        changes,
    )
}

/// Gives the request's path.
async fn ask(gateway: &Gateway, token: &str, changes: Value) -> String {
    let (status, request) = gateway
        .call(token, "POST /_grantway/consent-requests", wish(changes))
        .await;
    assert_eq!(
        (status, &request["status"]),
        (201, &json!("pending")),
        "{request}"
    );
    let path = format!(
        "/_grantway/consent-requests/{}",
        request["id"].as_str().unwrap()
    );
    assert_eq!(
        request["approval_url"],
        format!("http://{}{path}", gateway.address)
    );
    path
}

async fn the_whole_story(database: Database) {
    let (gateway, ann, app) = (
        Gateway::start(&rules(&database)).await,
        owner("ann"),
        service("app"),
    );
    gateway.tries(&app, "GET /ann/notes").await;
    let (status, refusal) = gateway.call(&app, "GET /ann/notes", NO_BODY).await;
    assert_eq!(
        (status, &refusal["code"]),
        (403, &json!("consent_required"))
    );
    let how = json!({ "owner": "ann", "access": { "Notes": ["read"] } });
    assert_eq!(
        refusal["ask"],
        json!({ "method": "POST", "url": format!("http://{}/_grantway/consent-requests", gateway.address), "body": how })
    );
    assert_eq!(
        gateway
            .call(&ann, "GET /_grantway/access-log?event=refused", NO_BODY)
            .await
            .1["items"][0]["count"],
        2
    );

    let request = ask(&gateway, &app, json!({})).await;
    assert_eq!(
        gateway
            .call(&app, "POST /_grantway/consent-requests", wish(json!({})))
            .await
            .0,
        409
    );
    let (status, accepted) = gateway
        .call(
            &ann,
            &format!("POST {request}/accept"),
            json!({ "access": { "Notes": ["read"] } }),
        )
        .await;
    assert_eq!((status, &accepted["status"]), (200, &json!("accepted")));
    assert_eq!(
        gateway
            .tries(&ann, &format!("POST {request}/decline"))
            .await,
        "409 conflict"
    );

    let (status, seen) = gateway
        .call(&app, "GET /ann/notes/7?secret=1", NO_BODY)
        .await;
    assert_eq!(
        (status, &seen["headers"]["x-grantway-consent"]),
        (200, &accepted["consent"])
    );
    for request in ["PUT /ann/notes/7", "GET /ann/photos", "GET /bob/notes"] {
        assert_eq!(gateway.tries(&app, request).await, "403 consent_required");
    }
    assert_eq!(
        [
            gateway.tries(&ann, "GET /ann/notes").await,
            gateway.tries(&ann, "DELETE /ann/notes/7").await
        ],
        ["200", "200"]
    );

    let revoke = format!(
        "POST /_grantway/consents/{}/revoke",
        accepted["consent"].as_str().unwrap()
    );
    for side in [&ann, &app] {
        assert_eq!(
            gateway.call(side, &revoke, NO_BODY).await.1["status"],
            "revoked"
        );
        assert_eq!(
            gateway.tries(&app, "GET /ann/notes").await,
            "403 consent_required"
        );
    }
    let (_, log) = gateway
        .call(&ann, "GET /_grantway/access-log?owner=ann", NO_BODY)
        .await;
    let events: Vec<_> = each(&log, "event")
        .into_iter()
        .filter(|event| *event != "refused")
        .collect();
    assert_eq!(
        events,
        [
            "consent_revoked",
            "delete",
            "read",
            "consent_granted",
            "consent_requested"
        ]
    );
    let read = &gateway
        .call(
            &ann,
            "GET /_grantway/access-log?event=read&client=app",
            NO_BODY,
        )
        .await
        .1["items"][0];
    assert_eq!(
        [&read["path"], &read["data"], &read["consent"]],
        [
            &json!("/ann/notes/7"),
            &json!("Notes"),
            &accepted["consent"]
        ]
    );
}

async fn each_side_sees_and_does_only_its_own(database: Database) {
    let (gateway, ann, app) = (
        Gateway::start(&rules(&database)).await,
        owner("ann"),
        service("app"),
    );
    let consent = format!("/_grantway/consents/{}", share(&gateway, "ann").await);
    let request = ask(&gateway, &app, json!({})).await;
    let bob_in_app = token(json!({ "sub": "bob", "azp": "app", "scope": "owner.consent:manage" }));
    for stranger in [owner("bob"), service("other"), service("ann"), bob_in_app] {
        for call in [
            "GET R",
            "POST R/accept",
            "POST R/decline",
            "POST R/retract",
            "GET C",
            "POST C/revoke",
        ] {
            let call = call
                .replace(" R", &format!(" {request}"))
                .replace(" C", &format!(" {consent}"));
            assert_eq!(
                gateway.tries(&stranger, &call).await,
                "404 not_found",
                "{call}"
            );
        }
        for list in ["consents", "consent-requests", "consents?owner=ann"] {
            assert_eq!(
                gateway
                    .call(&stranger, &format!("GET /_grantway/{list}"), NO_BODY)
                    .await
                    .1,
                json!({ "items": [], "next": null })
            );
        }
    }
    let ann_in_app = token(json!({ "sub": "ann", "azp": "app", "scope": "owner.consent:manage" }));
    let ann_without_scope = token(json!({ "sub": "ann", "azp": "own" }));
    for (caller, call, expected) in [
        (&app, format!("POST {request}/accept"), "403 forbidden"),
        (
            &ann_in_app,
            format!("POST {request}/accept"),
            "403 forbidden",
        ),
        (
            &ann_without_scope,
            format!("POST {request}/accept"),
            "403 insufficient_scope",
        ),
        (
            &ann_without_scope,
            format!("POST {consent}/revoke"),
            "403 insufficient_scope",
        ),
        (&ann, format!("POST {request}/retract"), "403 forbidden"),
        (
            &ann,
            "GET /_grantway/access-log?owner=bob".into(),
            "404 not_found",
        ),
        (
            &app,
            "GET /_grantway/access-log?owner=ann".into(),
            "403 forbidden",
        ),
        (&ann, "GET /_grantway/consents/%00".into(), "404 not_found"),
        (
            &ann,
            "DELETE /_grantway/consents".into(),
            "405 method_not_allowed",
        ),
        (&ann, "GET /_grantway/other".into(), "404 no_route"),
        (&app, format!("GET {consent}/"), "200"),
        (&app, format!("POST {request}/retract"), "200"),
    ] {
        assert_eq!(gateway.tries(caller, &call).await, expected, "{call}");
    }
    for (caller, path, changes) in [
        (
            &app,
            "consent-requests",
            json!({ "grantee": { "client": "other" } }),
        ),
        (
            &app,
            "consent-requests",
            json!({ "grantee": { "user": "app" } }),
        ),
        (
            &ann_in_app,
            "consents",
            json!({ "grantee": { "client": "app" } }),
        ),
        (
            &owner("bob"),
            "consents",
            json!({ "grantee": { "client": "app" } }),
        ),
    ] {
        assert_eq!(
            gateway
                .call(caller, &format!("POST /_grantway/{path}"), wish(changes))
                .await
                .0,
            403
        );
    }
    assert_eq!(
        outcome(gateway.request("GET /_grantway/consents")).await,
        "401 missing_token"
    );
}

async fn bad_input_names_the_field_and_changes_nothing(database: Database) {
    let (gateway, ann, app) = (
        Gateway::start(&rules(&database)).await,
        owner("ann"),
        service("app"),
    );
    let malformed = [
        "{\"owner\":",
        r#"{"owner":"a","access":{"Notes":["read"],"Notes":["write"]}}"#,
        "[]",
        "{} x",
        "\u{feff}{}",
    ]
    .map(|text| (text.to_owned(), ""));
    let wrong = [
        (json!({ "access": { "Nots": ["read"] } }), "access"),
        (
            json!({ "access": { "Notes": ["reed"] } }),
            "access.Notes[0]",
        ),
        (json!({ "access": { "Notes": [] } }), "access"),
        (json!({ "access": null }), "access"),
        (
            json!({ "expires_at": "2020-01-01T00:00:00Z" }),
            "expires_at",
        ),
        (json!({ "expires_at": "2099-01-01" }), "expires_at"),
        (json!({ "expires_at": "9999-12-31" }), "expires_at"),
        (json!({ "expires_at": "9999-12-31T23:59:59" }), "expires_at"),
        (
            json!({ "expires_at": "9999-12-32T00:00:00Z" }),
            "expires_at",
        ),
        (
            json!({ "expires_at": "-009999-01-01T00:00:00Z" }),
            "expires_at",
        ),
        (json!({ "expires": "2099-01-01T00:00:00Z" }), "expires"),
        (json!({ "owner": "" }), "owner"),
        (json!({ "owner": 7 }), "owner"),
        (json!({ "purpose": "a\u{0}" }), "purpose"),
        (json!({ "statement": "x".repeat(10_001) }), "statement"),
    ];
    for (body, field) in wrong
        .into_iter()
        .map(|(changes, field)| (wish(changes).to_string(), field))
        .chain(malformed)
    {
        let (status, problem) = send(
            gateway
                .request("POST /_grantway/consent-requests")
                .bearer_auth(&app)
                .body(body.clone()),
        )
        .await;
        assert!(
            status == 400 && problem["field"].as_str().unwrap().starts_with(field),
            "{body} gave {problem}"
        );
    }
    assert_eq!(
        outcome(
            gateway
                .request("POST /_grantway/consents")
                .body(vec![b' '; (1 << 20) + 1])
        )
        .await,
        "413 body_too_large"
    );
    let request = ask(
        &gateway,
        &app,
        json!({ "expires_at": "2090-01-01T00:00:00Z" }),
    )
    .await;
    for (wider, field) in [
        (json!({ "access": { "Photos": ["write"] } }), "access"),
        (
            json!({ "expires_at": "2090-01-01T00:00:01Z" }),
            "expires_at",
        ),
    ] {
        assert_eq!(
            gateway
                .call(&ann, &format!("POST {request}/accept"), wider)
                .await
                .1["field"],
            field
        );
    }
    assert_eq!(
        outcome(
            gateway
                .request(&format!("POST {request}/decline"))
                .bearer_auth(&ann)
                .body("{bad")
        )
        .await,
        "400 invalid_request"
    );
    for (query, field) in [
        ("limit=0", "limit"),
        ("cursor=x", "cursor"),
        ("status=gone", "status"),
        ("owner=%00", "owner"),
    ] {
        assert_eq!(
            gateway
                .call(&ann, &format!("GET /_grantway/consents?{query}"), NO_BODY)
                .await
                .1["field"],
            field
        );
    }
    assert_eq!(
        each(
            &gateway
                .call(&ann, "GET /_grantway/access-log", NO_BODY)
                .await
                .1,
            "event"
        ),
        ["consent_requested"]
    );
}

async fn a_new_consent_replaces_the_old_and_lists_are_paged(database: Database) {
    let (gateway, app) = (Gateway::start(&rules(&database)).await, service("app"));
    let mut ids = Vec::new();
    for name in ["ann", "bob", "ann", "cem", "dan"] {
        ids.insert(0, share(&gateway, name).await);
    }
    let (mut next, mut listed) = (json!("/_grantway/consents?limit=2"), Vec::new());
    while let Some(path) = next.as_str() {
        let (_, page) = gateway.call(&app, &format!("GET {path}"), NO_BODY).await;
        listed.extend(each(&page, "id").into_iter().map(String::from));
        next = page["next"].clone();
    }
    assert_eq!(listed, ids);
    assert_eq!(
        gateway
            .tries(&app, &format!("POST /_grantway/consents/{}/revoke", ids[4]))
            .await,
        "409 conflict"
    );
    assert_eq!(
        each(
            &gateway
                .call(&owner("ann"), "GET /_grantway/consents", NO_BODY)
                .await
                .1,
            "status"
        ),
        ["active", "revoked"]
    );
    assert_eq!(
        each(
            &gateway
                .call(&app, "GET /_grantway/consents?status=revoked", NO_BODY)
                .await
                .1,
            "id"
        ),
        [&ids[4]]
    );
}

async fn a_consent_for_a_user_ends_at_its_expiry(database: Database) {
    let (gateway, ann) = (Gateway::start(&rules(&database)).await, owner("ann"));
    let vet = token(json!({ "sub": "vet", "azp": "any-app" }));
    let request = ask(&gateway, &vet, json!({ "grantee": { "user": "vet" } })).await;
    let end = jiff::Timestamp::now() + std::time::Duration::from_secs(3);
    assert_eq!(
        gateway
            .call(
                &ann,
                &format!("POST {request}/accept"),
                json!({ "expires_at": end })
            )
            .await
            .0,
        200
    );
    assert_eq!(
        gateway.tries(&service("any-app"), "GET /ann/notes").await,
        "403 consent_required"
    );
    // A reply that is under way at that instant is cut off.
    let read = async || {
        gateway
            .request("GET /ann/notes")
            .bearer_auth(&vet)
            .send()
            .await
    };
    eventually("it ends", async || {
        !read().await.is_ok_and(|reply| reply.status() == 200)
    })
    .await;
    assert!(jiff::Timestamp::now().as_millisecond() >= end.as_millisecond());
    assert_eq!(
        gateway.tries(&vet, "GET /ann/notes").await,
        "403 consent_required"
    );
    assert_eq!(
        each(
            &gateway
                .call(&vet, "GET /_grantway/consents", NO_BODY)
                .await
                .1,
            "status"
        ),
        ["expired"]
    );
    let log = async || {
        gateway
            .call(&ann, "GET /_grantway/access-log", NO_BODY)
            .await
            .1
    };
    eventually("that is logged", async || {
        each(&log().await, "event").contains(&"consent_expired")
    })
    .await;
}

on_both_databases!(
    the_whole_story,
    each_side_sees_and_does_only_its_own,
    bad_input_names_the_field_and_changes_nothing,
    a_new_consent_replaces_the_old_and_lists_are_paged,
    a_consent_for_a_user_ends_at_its_expiry,
);

#[tokio::test]
async fn requests_are_limited_for_each_caller() {
    let database = Database::sqlite();
    let gateway = Gateway::start(&format!(
        "{}\nlimits: {{ consent_requests: 2 }}",
        rules(&database)
    ))
    .await;
    for (caller, name, status) in [
        ("app", "a", 201),
        ("app", "b", 201),
        ("app", "c", 429),
        ("other", "c", 201),
    ] {
        assert_eq!(
            gateway
                .call(
                    &service(caller),
                    "POST /_grantway/consent-requests",
                    wish(json!({ "owner": name }))
                )
                .await
                .0,
            status
        );
    }
}

#[tokio::test]
async fn the_database_is_opened_only_once_something_needs_it() {
    let gateway =
        Gateway::start("database: sqlite:grantway.db\nroutes: { /**: { anyone: true } }").await;
    assert_eq!(
        gateway
            .tries(&owner("ann"), "GET /_grantway/consents")
            .await,
        "404 no_route"
    );
    assert!(!gateway.folder.path("grantway.db").exists());
    let text = std::fs::read_to_string(gateway.folder.path("grantway.yaml")).unwrap();
    gateway.folder.write(
        "grantway.yaml",
        text.replace("grantway.db", "missing/x.db") + "apis: [consent]",
    );
    gateway.process.line_with("the old rules stay").await;
    gateway
        .folder
        .write("grantway.yaml", text + "apis: [consent]");
    gateway.process.line_with("reloaded").await;
    assert_eq!(
        gateway
            .tries(&owner("ann"), "GET /_grantway/consents")
            .await,
        "200"
    );
}

#[tokio::test]
async fn the_openapi_document_describes_what_is_served() {
    let gateway = Gateway::start("apis: [consent, roles, directory, kst, dfc]").await;
    let (_, document) = send(gateway.request("GET /_grantway/openapi.json")).await;
    let mut names = std::collections::HashSet::new();
    for (path, operations) in document["paths"].as_object().unwrap() {
        for (method, operation) in operations.as_object().unwrap() {
            assert_eq!(
                outcome(gateway.request(&format!("{} {path}", method.to_uppercase()))).await,
                "401 missing_token",
                "{method} {path}"
            );
            assert!(
                names.insert(operation["operationId"].to_string())
                    && operation["summary"].is_string(),
                "{operation}"
            );
        }
    }
    assert_eq!(names.len(), 68);
    for reference in document.to_string().split(r##""$ref":"#"##).skip(1) {
        assert!(
            document
                .pointer(reference.split('"').next().unwrap())
                .is_some(),
            "{reference:.60}"
        );
    }
}

#[tokio::test]
async fn the_last_day_of_9999_reads_as_the_latest_time() {
    let database = Database::sqlite();
    let (gateway, ann) = (Gateway::start(&rules(&database)).await, owner("ann"));
    for end in [
        "9999-12-31T23:59:59Z",
        "9999-12-31T00:00:00.5+01:00",
        "9999-12-30T20:00:00-05:00",
    ] {
        let request = ask(&gateway, &service("app"), json!({ "expires_at": end })).await;
        let (_, accepted) = gateway
            .call(
                &ann,
                &format!("POST {request}/accept"),
                json!({ "expires_at": end }),
            )
            .await;
        assert_eq!(accepted["expires_at"], "9999-12-30T22:00:00Z", "{accepted}");
    }
    assert_eq!(
        gateway.tries(&service("app"), "GET /ann/photos").await,
        "200"
    );
    let log = async |query: &str| {
        gateway
            .call(&ann, &format!("GET /_grantway/access-log?{query}"), NO_BODY)
            .await
            .1
    };
    assert_eq!(
        each(&log("event=read&until=9999-12-31T23:59:59Z").await, "event"),
        ["read"]
    );
    let problem = log("since=yesterday").await;
    assert!(
        problem["detail"]
            .as_str()
            .unwrap()
            .contains("is not a time such as"),
        "{problem}"
    );

    let line = r#"{"owner":"bob","grantee":{"client":"app"},"access":{"Photos":["read"]},"expires_at":"9999-12-31T00:00:00Z"}"#;
    gateway.folder.write("in.jsonl", line);
    gateway
        .folder
        .run(&["consent", "import", "in.jsonl"])
        .expect(0, &[]);
    assert_eq!(
        gateway.tries(&service("app"), "GET /bob/photos").await,
        "200"
    );
}
