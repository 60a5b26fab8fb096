//! The owner's portal, as a browser's forms reach it.

use grantway_testkit::{Database, merge, on_both_databases};
use serde_json::{Value, json};

use crate::harness::{Gateway, each, token};
use crate::oidc::provider;
use crate::visitor::{PASSWORD, Visitor};

pub const RULES: &str = "apis: [consent, portal]
owners: { clients: own-app }
operator: { name: Valley Dairy, time_zone: Asia/Tokyo }
data_types:
  Milk: { title: Milk yields, scope: { read: 'milk:read', write: 'milk:write' } }
  Herd: { title: Tiergesundheitsdokumentation }
portal:
  clients:
    vet: { name: <i>Vet</i> & Co, return_urls: ['https://vet.example/done?a=1', 'https://vet.example/other'] }
    lab: { name: Milk Lab, return_urls: 'https://lab.example/' }
    own-app: { name: Our App }
routes:
  /:owner/milk/**: { data: Milk, consent: owner }
  /:owner/herd: { data: Herd, consent: owner }";
const SHARING: &str = "/_grantway/portal/sharing";

fn service(client: &str) -> String {
    token(json!({ "sub": client, "client_id": client, "scope": "milk:read milk:write" }))
}

/// Gives the `approval_url`.
pub async fn ask(gateway: &Gateway, client: &str, changes: Value) -> String {
    let wish = merge(
        json!({ "owner": "ann", "access": { "Milk": ["read", "write"] } }),
        changes,
    );
    let (status, request) = gateway
        .call(&service(client), "POST /_grantway/consent-requests", wish)
        .await;
    assert_eq!(status, 201, "{request}");
    request["approval_url"].as_str().unwrap().into()
}

/// Makes a user who works for tenants of these names, with the ids `t0`, `t1` and so on.
pub fn organizations(gateway: &Gateway, user: &str, names: &[&str]) {
    gateway
        .folder
        .set_password("add", user, PASSWORD)
        .expect(0, &[]);
    let run = |args: &[&str]| {
        gateway
            .folder
            .run(args)
            .expect(0, &[])
            .text
            .trim()
            .to_owned()
    };
    let staff = run(&["user-role", "add", "Staff"]);
    for (number, name) in names.iter().enumerate() {
        run(&[
            "user-role",
            "assign",
            &run(&["tenant", "add", name, "--id", &format!("t{number}")]),
            user,
            &staff,
        ]);
    }
}

async fn signed_in(gateway: &Gateway, name: &str) -> Visitor {
    gateway
        .folder
        .set_password("add", name, PASSWORD)
        .expect(0, &[]);
    let mut visitor = Visitor::of(gateway);
    visitor.open("/_grantway/portal").await.sign_in(name).await;
    visitor
}

async fn uses(gateway: &Gateway, client: &str) -> [String; 3] {
    let token = service(client);
    let status = async |request| {
        gateway
            .tries(&token, request)
            .await
            .chars()
            .take(3)
            .collect()
    };
    [
        status("GET /ann/milk").await,
        status("POST /ann/milk").await,
        status("GET /ann/herd").await,
    ]
}

async fn a_request_is_accepted_in_part_replaced_and_stopped(database: Database) {
    let gateway = Gateway::start(&format!("{RULES}\ndatabase: '{}'", database.url)).await;
    let mut ann = signed_in(&gateway, "ann").await;
    ann.expect(200, &["You are not sharing anything", "Valley Dairy"]);
    let url = ask(
        &gateway,
        "vet",
        json!({ "purpose": "<script>", "expires_at": "2090-01-10T00:00:00Z" }),
    )
    .await;
    ann.open(&url).await.expect(
        200,
        &[
            "Milk yields",
            "&#60;script&#62;",
            "&#60;i&#62;Vet",
            "<code>vet</code>",
            "Until 10 January 2090",
        ],
    );
    assert!(!ann.html.contains("<script") && !ann.html.contains("<i>"));
    for (fields, error) in [
        ("", "Tick at least one"),
        ("access=read:Herd&access=delete:Milk", "Tick at least one"),
        ("access=read:Milk&until=2020-01-01", "in the past"),
        ("access=read:Milk&until=2090-01-11", "too late"),
        ("access=read:Milk&until=soon", "end date"),
    ] {
        ann.submit(&format!("decision=accept&{fields}"))
            .await
            .expect(400, &[error]);
    }
    assert_eq!(uses(&gateway, "vet").await, ["403"; 3]);
    ann.submit("decision=accept&access=read:Milk&access=read:Herd&until=2090-01-05")
        .await;
    assert_eq!(
        ann.url.as_str(),
        format!(
            "https://vet.example/done?a=1&request={}&status=accepted",
            url.rsplit('/').next().unwrap()
        )
    );
    assert_eq!(uses(&gateway, "vet").await, ["200", "403", "403"]);
    let (_, consents) = gateway
        .call(&service("vet"), "GET /_grantway/consents", Value::Null)
        .await;
    assert_eq!(
        each(&consents, "expires_at"),
        ["2090-01-05T14:59:59Z"],
        "the day ends in the operator's zone"
    );
    ann.open(SHARING)
        .await
        .expect(200, &["Until 5 January 2090", "activity?who=client%3Avet"]);
    let stale_sharing = ann.html.clone();

    let url = ask(&gateway, "vet", json!({ "access": { "Herd": ["read"] } })).await;
    ann.open(&url).await.expect(
        200,
        &["This replaces", "No longer shared", "Until 5 January 2090"],
    );
    let stale_request = ann.html.clone();
    ann.submit("decision=accept&access=read:Herd").await;
    assert_eq!(uses(&gateway, "vet").await, ["403", "403", "200"]);
    ann.html = stale_request;
    ann.submit("decision=decline")
        .await
        .expect(409, &["was accepted", "your answer changed nothing"]);
    let forged = format!("{SHARING}?changed={}", each(&consents, "id")[0]);
    assert!(!ann.open(&forged).await.html.contains("no longer share"));
    ann.html = stale_sharing;
    ann.submit("stop=client:vet")
        .await
        .expect(200, &["You no longer share with", "Stopped", "Replaced"]);
    assert_eq!(uses(&gateway, "vet").await, ["403"; 3]);
}

async fn activity_is_narrowed_charted_and_downloaded(database: Database) {
    let gateway = Gateway::start(&format!("{RULES}\ndatabase: '{}'", database.url)).await;
    let mut ann = signed_in(&gateway, "ann").await;
    ann.open("/_grantway/portal/activity")
        .await
        .expect(200, &["Nothing has happened yet"]);
    ann.open("/_grantway/portal/share?who=client:lab")
        .await
        .submit("access=read:Milk")
        .await;
    for _ in 0..60 {
        assert_eq!(gateway.tries(&service("lab"), "GET /ann/milk").await, "200");
    }
    uses(&gateway, "=cmd|'/c calc'").await;
    uses(&gateway, "=cmd|'/c calc'").await;
    for (query, lines, parts) in [
        (
            "",
            50,
            &[
                "60 uses",
                "Show older",
                "Tried to change: Milk yields",
                "2 times",
            ][..],
        ),
        ("kind=refused&from=&to=&who=", 3, &[]),
        ("who=client:lab&kind=consent", 1, &["Sharing began"]),
        ("who=user:lab", 0, &["Nothing matches"]),
        ("from=2001-01-01&to=2000-01-01", 0, &["Nothing matches"]),
        ("from=0001-01-01&to=9998-12-31", 50, &["60 uses"]),
    ] {
        ann.open(&format!("/_grantway/portal/activity?{query}"))
            .await
            .expect(200, parts);
        assert_eq!(
            ann.html.matches(r#"class="time""#).count(),
            lines,
            "{query}"
        );
    }
    for bad in [
        "kind=x",
        "from=tomorrow",
        "to=9999-12-31",
        "who=lab",
        "before=x",
        "who=client:%00",
    ] {
        ann.open(&format!("/_grantway/portal/activity?{bad}"))
            .await
            .expect(400, &["We could not read that"]);
    }
    ann.open("/_grantway/portal/activity.csv")
        .await
        .expect(200, &[",'=cmd|"]);
    assert!(
        ann.html.lines().count() == 65 && !ann.html.contains(",=cmd"),
        "{}",
        ann.html
    );
    let records = serde_json::from_str(
        &ann.open("/_grantway/portal/activity.json?kind=read")
            .await
            .html,
    )
    .unwrap();
    assert_eq!(each(&records, "client"), ["lab"; 60]);
    let mut bob = signed_in(&gateway, "bob").await;
    assert_eq!(
        bob.open("/_grantway/portal/activity.json").await.html,
        "[\n]\n"
    );
    bob.open("/_grantway/portal/activity.json?owner=ann")
        .await
        .expect(404, &[]);
}

on_both_databases!(
    a_request_is_accepted_in_part_replaced_and_stopped,
    activity_is_narrowed_charted_and_downloaded
);

#[tokio::test]
async fn an_owner_is_sent_back_only_to_a_registered_address() {
    let gateway = Gateway::start(RULES).await;
    let mut ann = signed_in(&gateway, "ann").await;
    for (client, query, ends_at) in [
        (
            "vet",
            "?return_to=https://vet.example/other",
            Some("https://vet.example/other?request="),
        ),
        ("vet", "?return_to=https://vet.example/other/", None),
        ("vet", "?return_to=https://lab.example/", None),
        ("vet", "?stay=true", None),
        ("stranger", "?return_to=https://vet.example/other", None),
    ] {
        let url = ask(&gateway, client, json!({})).await;
        ann.open(&format!("{url}{query}"))
            .await
            .submit("decision=decline")
            .await;
        assert!(
            ann.url.as_str().starts_with(ends_at.unwrap_or(&url)),
            "{query} led to {}",
            ann.url
        );
        ann.open(&url).await.expect(200, &["was declined"]);
    }
}

#[tokio::test]
async fn sharing_unasked_is_for_known_clients() {
    let gateway = Gateway::start(RULES).await;
    let mut ann = signed_in(&gateway, "ann").await;
    assert!(
        !ann.open("/_grantway/portal/share")
            .await
            .expect(200, &["Milk Lab"])
            .html
            .contains("Our App")
    );
    let url = ask(&gateway, "lab", json!({})).await;
    let stale = ann.open(&url).await.html.clone();
    ann.open("/_grantway/portal/share?who=client:lab").await;
    assert!(ann.html.contains("delete:Herd") && !ann.html.contains("delete:Milk"));
    let form = ann.html.clone();
    ann.submit("access=read:Herd")
        .await
        .expect(200, &["You now share with Milk Lab", "No use recorded"]);
    ann.html = stale;
    ann.submit("decision=accept&access=read:Milk")
        .await
        .expect(400, &["changed while this page was open"]);
    assert_eq!(uses(&gateway, "lab").await, ["403", "403", "200"]);
    ask(
        &gateway,
        "vet",
        json!({ "purpose": "Check the herd", "expires_at": "2090-01-09T15:00:00Z" }),
    )
    .await;
    ann.open("/_grantway/portal/share?who=client:vet")
        .await
        .expect(200, &["See the request"]);
    ann.submit("access=read:Milk&access=write:Milk")
        .await
        .expect(200, &["Check the herd", "Until 9 January 2090"]);
    let url = ask(
        &gateway,
        "vet",
        json!({ "expires_at": "9999-12-31T23:59:59Z" }),
    )
    .await;
    ann.open(&url)
        .await
        .expect(200, &["Until 31 December 9999"]);
    ann.submit("decision=accept&access=read:Milk&until=9999-12-31")
        .await
        .expect(303, &[]);
    ann.open(SHARING)
        .await
        .expect(200, &["Until 31 December 9999"]);
    assert_eq!(uses(&gateway, "vet").await, ["200", "403", "403"]);
    ann.open("/_grantway/portal/nothing/here")
        .await
        .expect(404, &["There is nothing here"]);
    for stranger in ["client%3Astranger", "user%3Alab", "client%3Aown-app"] {
        ann.html = form.replace("client%3Alab", stranger);
        ann.submit("access=read:Herd").await.expect(404, &[]);
    }
}

#[tokio::test]
async fn only_the_signed_in_owners_own_form_changes_anything() {
    let gateway = Gateway::start(&format!(
        "{}\nsessions: {{ lifetime: 1h }}",
        RULES.replace("owners: {", "owners: { role: farmer, ")
    ))
    .await;
    let url = ask(&gateway, "vet", json!({})).await;
    let (mut ann, mut bob) = (
        signed_in(&gateway, "ann").await,
        signed_in(&gateway, "bob").await,
    );
    ann.open(&url)
        .await
        .expect(403, &["no data to manage", "Sign out"]);
    for name in ["ann", "bob"] {
        gateway
            .folder
            .run(&["role", "add", name, "farmer"])
            .expect(0, &[]);
    }
    let accept = "decision=accept&access=read:Milk";
    bob.open(&url).await.expect(404, &[]);
    let bobs_token = bob
        .html
        .split(r#"name="csrf" value=""#)
        .nth(1)
        .unwrap()
        .split('"')
        .next()
        .unwrap()
        .to_owned();
    bob.post(&url, &format!("{accept}&csrf={bobs_token}"))
        .await
        .expect(404, &[]);
    for csrf in ["", &bobs_token] {
        ann.post(&url, &format!("{accept}&csrf={csrf}"))
            .await
            .expect(403, &["out of date"]);
    }
    let owners_token =
        token(json!({ "sub": "ann", "client_id": "own-app", "scope": "owner.consent:manage" }));
    for bearer in [service("ann"), owners_token] {
        let reply = gateway
            .request(&format!("GET {SHARING}"))
            .bearer_auth(bearer)
            .send()
            .await
            .unwrap();
        assert_eq!(reply.url().path(), "/_grantway/sign-in");
    }
    let form = ann.open(&url).await.html.clone();
    let policy = ann.headers["content-security-policy"].to_str().unwrap();
    assert!(
        policy.starts_with("default-src 'none'")
            && policy.ends_with("frame-ancestors 'none'; form-action 'self' https://vet.example")
    );
    let cookies = ann.cookies.clone();
    ann.open("/_grantway/portal/requests")
        .await
        .submit("")
        .await
        .expect(200, &["You are signed out"]);
    (ann.cookies, ann.html) = (cookies, form);
    ann.submit(accept)
        .await
        .expect(403, &["You were signed out"]);
    assert_eq!(uses(&gateway, "vet").await, ["403"; 3]);
}

#[tokio::test]
async fn someone_who_acts_for_several_switches_between_them() {
    let gateway = Gateway::start(&RULES.replace(
        "portal]\nowners: {",
        "portal, directory]\nowners: { by: tenant, ",
    ))
    .await;
    organizations(&gateway, "ann", &["Hill Farm", "Dale Farm"]);
    let [second, other] = [
        ask(&gateway, "lab", json!({ "owner": "t1" })).await,
        ask(&gateway, "lab", json!({ "owner": "t2" })).await,
    ];
    let mut ann = Visitor::of(&gateway);
    ann.language = "fr-CH, en;q=0.5";
    ann.open("/_grantway/portal")
        .await
        .sign_in("ann")
        .await
        .expect(200, &["Hill Farm", r#""true">Dale Farm"#, "Milk Lab"]);
    ann.open("/_grantway/portal/requests?owner=t0")
        .await
        .expect(200, &["Personne n’attend de réponse"]);
    ann.open(&other).await.expect(404, &[]);
    ann.open("/_grantway/portal/sharing?owner=t2")
        .await
        .expect(404, &[]);
    ann.open(&format!("{second}?stay=true&owner=t0"))
        .await
        .submit("decision=accept&access=read:Milk")
        .await;
    assert_eq!(ann.parameter("owner").unwrap(), "t1");
    let lab = service("lab");
    assert_eq!(
        [
            gateway.tries(&lab, "GET /t1/milk").await,
            gateway.tries(&lab, "GET /t0/milk").await
        ],
        ["200", "403 consent_required"]
    );
    signed_in(&gateway, "bob")
        .await
        .expect(403, &["no data to manage"]);
}

#[tokio::test]
#[ignore = "needs Node.js and `npm ci` in tests/node; scripts/test runs it"]
async fn an_outside_provider_needs_no_built_in_issuer() {
    let (_provider, issuer) = provider().await;
    let trust = format!(
        "trust: {{ issuer: '{issuer}', audience: api, use: [api, sign_in], sign_in: {{ client_id: grantway, client_secret: secret }} }}"
    );
    let gateway = Gateway::start(&format!("{RULES}\n{trust}")).await;
    let mut ann = Visitor::of(&gateway);
    ann.open("/_grantway/portal/share?who=client:lab")
        .await
        .submit("login=ann&password=any")
        .await
        .submit("")
        .await;
    ann.submit("access=read:Herd")
        .await
        .expect(200, &["You now share with Milk Lab"]);
    gateway
        .folder
        .run(&["consent", "list", "--owner", "ann"])
        .expect(0, &["lab", "Herd"]);
    ann.open("/_grantway/portal/requests")
        .await
        .submit("")
        .await
        .expect(200, &["You are signed out"]);
    ann.open("/_grantway/portal")
        .await
        .expect(200, &[r#"name="login""#]);
}
