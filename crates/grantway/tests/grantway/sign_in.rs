//! The authorization code flow, with local accounts.

use grantway_testkit::{Database, on_both_databases};
use serde_json::{Value, json};

use crate::harness::{Gateway, send};
use crate::oauth::{part, text, verdict};
use crate::visitor::{PASSWORD, Visitor};

const RULES: &str = "
apis: [directory]
admins: [ann]
owners: { clients: [own] }
issuer:
  audience: api
  clients:
    app: { name: '<b>App', redirect_uris: &back ['https://app.example/cb'], scopes: [read, 'owner.consent:manage'] }
    own: { redirect_uris: *back, scopes: ['owner.consent:manage', 'grantway:admin'] }
limits: { failed_sign_ins: 2 }
routes: { /:user: { id: user, scope: read } }";

/// The pair in RFC 7636's appendix.
const PKCE: &str =
    "code_challenge_method=S256&code_challenge=E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM";
const VERIFIER: &str = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
const BACK: &str = "redirect_uri=https://app.example/cb";

pub fn authorize(client: &str, scope: &str) -> String {
    format!(
        "/_grantway/authorize?response_type=code&client_id={client}&{BACK}&{PKCE}&state=a%26b&nonce=n&scope={scope}"
    )
}

pub fn redeeming(client: &str, visitor: &Visitor) -> String {
    let code = visitor
        .parameter("code")
        .unwrap_or_else(|| panic!("{}", visitor.url));
    format!(
        "grant_type=authorization_code&client_id={client}&{BACK}&code_verifier={VERIFIER}&code={code}"
    )
}

async fn signed_in(database: &Database) -> (Gateway, Visitor) {
    let gateway = Gateway::start(&format!("{RULES}\ndatabase: {}", database.url)).await;
    gateway
        .folder
        .set_password("add", "ann", PASSWORD)
        .expect(0, &[]);
    let mut ann = Visitor::of(&gateway);
    ann.open(&authorize("app", "openid+read"))
        .await
        .sign_in("ann")
        .await
        .expect(
            200,
            &["Let &#60;b&#62;App act for you?", "<code>app</code>"],
        );
    (gateway, ann)
}

async fn allow(gateway: &Gateway, ann: &mut Visitor, client: &str, scope: &str) -> Value {
    send(
        gateway.form(
            "token",
            &redeeming(
                client,
                ann.open(&authorize(client, scope))
                    .await
                    .submit("allow=yes")
                    .await,
            ),
        ),
    )
    .await
    .1
}

async fn refresh(gateway: &Gateway, tokens: &Value, more: &str) -> (u16, Value) {
    send(gateway.form(
        "token",
        &format!(
            "grant_type=refresh_token&refresh_token={}&{more}",
            text(tokens, "refresh_token")
        ),
    ))
    .await
}

async fn a_code_works_once_and_only_as_it_was_issued(database: Database) {
    let (gateway, mut ann) = signed_in(&database).await;
    let form = redeeming("app", ann.submit("allow=yes").await);
    assert_eq!(ann.parameter("state").unwrap(), "a&b");
    let (_, tokens) = send(gateway.form("token", &form)).await;
    let (access, id) = (text(&tokens, "access_token"), text(&tokens, "id_token"));
    assert_eq!(
        ["sub", "aud", "nonce"].map(|claim| text(&part(&id, 1), claim)),
        ["ann", "app", "n"]
    );
    assert_eq!(
        [
            gateway.tries(&access, "GET /ann").await,
            gateway.tries(&access, "GET /bob").await
        ],
        ["200", "403 forbidden"]
    );
    assert_eq!(gateway.tries(&id, "GET /ann").await, "401 invalid_token");
    assert_eq!(
        verdict(send(gateway.form("token", &form)).await),
        "400 invalid_grant"
    );
    assert_eq!(
        gateway.tries(&access, "GET /ann").await,
        "401 invalid_token"
    );

    for (right, wrong) in [
        ("verifier=dB", "verifier=db"),
        ("/cb", "/cb/"),
        ("client_id=app", "client_id=own"),
        ("&code=", "&code=x"),
    ] {
        let form = redeeming(
            "app",
            ann.open(&authorize("app", "read"))
                .await
                .submit("allow=yes")
                .await,
        );
        assert_eq!(
            verdict(send(gateway.form("token", &form.replace(right, wrong))).await),
            "400 invalid_grant",
            "{wrong}"
        );
    }
    assert_eq!(
        allow(&gateway, &mut ann, "app", "read")
            .await
            .get("id_token"),
        None
    );
}

async fn a_refresh_token_that_is_used_twice_ends_its_whole_family(database: Database) {
    let (gateway, mut ann) = signed_in(&database).await;
    let (first, other) = (
        allow(&gateway, &mut ann, "app", "read").await,
        allow(&gateway, &mut ann, "app", "read").await,
    );
    assert_eq!(
        verdict(refresh(&gateway, &first, "client_id=own").await),
        "400 invalid_grant"
    );
    assert_eq!(
        verdict(refresh(&gateway, &first, "client_id=app&scope=openid").await),
        "400 invalid_scope"
    );
    let (_, second) = refresh(&gateway, &first, "client_id=app").await;
    assert_eq!(
        gateway
            .tries(&text(&second, "access_token"), "GET /ann")
            .await,
        "200"
    );
    for tokens in [&first, &second] {
        assert_eq!(
            verdict(refresh(&gateway, tokens, "client_id=app").await),
            "400 invalid_grant"
        );
        assert_eq!(
            gateway
                .tries(&text(tokens, "access_token"), "GET /ann")
                .await,
            "401 invalid_token"
        );
    }
    assert_eq!(
        gateway
            .tries(&text(&other, "access_token"), "GET /ann")
            .await,
        "200"
    );
    gateway
        .folder
        .run(&["user", "delete", "ann"])
        .expect(0, &[]);
    assert_eq!(
        gateway
            .tries(&text(&other, "access_token"), "GET /ann")
            .await,
        "401 invalid_token"
    );
    assert_eq!(
        verdict(refresh(&gateway, &other, "client_id=app").await),
        "400 invalid_grant"
    );
    ann.open(&authorize("app", "read"))
        .await
        .sign_in("ann")
        .await
        .expect(403, &["do not match"]);
    gateway
        .folder
        .set_password("add", "ann", PASSWORD)
        .expect(1, &["once was"]);
}

on_both_databases!(
    a_code_works_once_and_only_as_it_was_issued,
    a_refresh_token_that_is_used_twice_ends_its_whole_family
);

#[tokio::test]
async fn an_error_goes_back_only_to_a_registered_address() {
    let database = Database::sqlite();
    let ((_gateway, mut ann), good) = (signed_in(&database).await, authorize("app", "read"));
    for (right, wrong) in [
        ("/cb", "/cb/"),
        ("/cb", "/cb%3Fx"),
        ("app.example", "APP.example"),
        ("=app", "=nobody"),
        (BACK, ""),
    ] {
        ann.open(&good.replacen(right, wrong, 1))
            .await
            .expect(400, &["This link is not valid"]);
    }
    for (right, wrong, expected) in [
        ("S256", "plain", "invalid_request"),
        (PKCE, "", "invalid_request"),
        ("type=code", "type=token", "unsupported_response_type"),
        ("=read", "=owner.consent:manage", "invalid_scope"),
        ("=read", "=grantway:admin", "invalid_scope"),
        ("=read", "=read&prompt=none", "consent_required"),
    ] {
        assert_eq!(
            ann.open(&good.replace(right, wrong))
                .await
                .parameter("error")
                .unwrap(),
            expected,
            "{wrong}"
        );
        assert_eq!(ann.parameter("code"), None);
    }
    ann.post(&good, "allow=yes&csrf=x")
        .await
        .expect(403, &["out of date"]);
    assert_eq!(
        ann.open(&good)
            .await
            .submit("deny=yes")
            .await
            .parameter("error")
            .unwrap(),
        "access_denied"
    );
}

#[tokio::test]
async fn an_admin_is_one_only_in_a_client_that_lists_the_scope() {
    let database = Database::sqlite();
    let (gateway, mut ann) = signed_in(&database).await;
    for (client, scope, expected) in [
        ("app", "read", "403 insufficient_scope"),
        ("own", "grantway:admin", "200"),
    ] {
        let token = text(
            &allow(&gateway, &mut ann, client, scope).await,
            "access_token",
        );
        assert_eq!(
            gateway.tries(&token, "GET /_grantway/audit-log").await,
            expected
        );
    }
    let unasked = redeeming(
        "own",
        ann.open(&authorize("own", "owner.consent:manage")).await,
    );
    assert_eq!(
        send(gateway.form("token", &unasked)).await.1["scope"],
        json!("owner.consent:manage")
    );
}

#[tokio::test]
async fn only_owners_can_enter_the_owners_own_client() {
    let gateway = Gateway::start(&RULES.replace("owners: {", "owners: { role: OWNER,")).await;
    gateway
        .folder
        .set_password("add", "ann", PASSWORD)
        .expect(0, &[]);
    let (mut ann, entering) = (
        Visitor::of(&gateway),
        authorize("own", "owner.consent:manage"),
    );
    assert_eq!(
        ann.open(&entering)
            .await
            .sign_in("ann")
            .await
            .parameter("error")
            .unwrap(),
        "access_denied"
    );
    assert_eq!(ann.parameter("code"), None);
    gateway
        .folder
        .run(&["role", "add", "ann", "OWNER"])
        .expect(0, &[]);
    assert!(ann.open(&entering).await.parameter("code").is_some());
}

#[tokio::test]
async fn signing_in_takes_the_form_the_password_and_patience() {
    let database = Database::sqlite();
    let (gateway, mut ann) = signed_in(&database).await;
    gateway
        .folder
        .set_password("add", "bob", "short")
        .expect(1, &["10 to"]);
    gateway
        .folder
        .set_password("add", "app", PASSWORD)
        .expect(1, &["a client in the file"]);
    gateway
        .folder
        .set_password("password", "ann", "a new password")
        .expect(0, &[]);
    ann.open(&authorize("app", "read"))
        .await
        .sign_in("ann")
        .await
        .expect(403, &["do not match"]);
    ann.post("/_grantway/sign-in", "name=ann&password=a+new+password")
        .await
        .expect(403, &["out of date"]);
    ann.open("/_grantway/sign-in")
        .await
        .submit("name=ann&password=a+new+password&next=https://evil.example/")
        .await;
    assert_eq!(ann.url.host_str(), Some("127.0.0.1"));
    // Ann has used one of her tries above.
    for (name, left) in [("ann", 1), ("nobody", 2)] {
        let (mut guesser, mut tries) = (Visitor::of(&gateway), 0);
        while guesser
            .open("/_grantway/sign-in")
            .await
            .sign_in(name)
            .await
            .status
            == 403
            && tries < 6
        {
            tries += 1;
        }
        assert!(tries >= left);
        guesser.expect(429, &["Too many attempts"]);
    }
}
