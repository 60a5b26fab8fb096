//! Opaque tokens of django-oauth-toolkit and `oidc-provider`.

use grantway_testkit::{Database, eventually};
use serde_json::Value;

use super::start_python;
use crate::directory::run_ok;
use crate::harness::{Gateway, client, send};
use crate::oauth::{CLIENT_CREDENTIALS, Caller, FORM_CONTENT_TYPE, string_at};
use crate::oidc::OpenIdProvider;

/// Posts a form to a provider, as a client whose secret is `secret`.
async fn post(url: &str, client_id: &str, form: &str) -> Value {
    let request = client()
        .build()
        .unwrap()
        .post(url)
        .basic_auth(client_id, Some("secret"));

    let (status, body) = send(
        request
            .header("content-type", FORM_CONTENT_TYPE)
            .body(form.to_owned()),
    )
    .await;
    assert_eq!(status, 200, "{url} answered {body}");
    body
}

async fn wait_until_refused(caller: &Caller, request: &str) {
    eventually("the revocation counts", async || {
        caller.outcome(request).await == "401 invalid_token"
    })
    .await;
}

#[tokio::test]
#[ignore = "needs django-oauth-toolkit; scripts/test runs it"]
async fn django_oauth_toolkits_tokens_name_users_and_services_until_they_are_revoked() {
    let (provider, address) = start_python("django_oauth.py").await;
    let base = format!("http://{address}/o");
    let database = Database::sqlite();
    let rules = format!(
        "database: {}
trust:
  issuer: {base}
  audience: [app, own]
  claims: {{ audience: client_id }}
  introspection: {{ client_id: gateway, client_secret: secret, url: '{base}/introspect/', cache: 1s }}
data_types: {{ Notes: {{ scope: read }} }}
routes: {{ /:owner/notes: {{ data: Notes, rule: {{ id: owner, client: own }}, consent: owner }} }}",
        database.url
    );
    let gateway = Gateway::start(&rules).await;
    gateway.folder.write(
        "in.csv",
        "owner,client,access\nann,app,Notes: read\nann,own,Notes: read",
    );
    run_ok(&gateway.folder, &["consent", "import", "in.csv"]);
    let tokens_of = async |client, form: &str| post(&format!("{base}/token/"), client, form).await;
    let caller = |tokens: &Value, kind| Caller::new(&gateway, string_at(tokens, kind));
    let password_grant = |user| format!("grant_type=password&username={user}&password=secret");

    let service = caller(&tokens_of("app", CLIENT_CREDENTIALS).await, "access_token");
    service.expect("GET /ann/notes", "200").await;
    service
        .expect("GET /bob/notes", "403 consent_required")
        .await;

    let anns = tokens_of("own", &password_grant("ann")).await;
    caller(&anns, "access_token")
        .expect("GET /ann/notes", "200")
        .await;
    caller(&anns, "refresh_token")
        .expect("GET /ann/notes", "401 invalid_token")
        .await;

    // This user is named like the client that Ann shares with.
    let namesake = caller(
        &tokens_of("own", &password_grant("app")).await,
        "access_token",
    );
    namesake
        .expect("GET /ann/notes", "403 consent_required")
        .await;

    let of_another_client = caller(
        &tokens_of("gateway", CLIENT_CREDENTIALS).await,
        "access_token",
    );
    of_another_client
        .expect("GET /ann/notes", "401 invalid_token")
        .await;
    gateway.assert_readiness(200, "ready").await;

    post(
        &format!("{base}/revoke_token/"),
        "app",
        &format!("token={}", service.token),
    )
    .await;
    wait_until_refused(&service, "GET /ann/notes").await;

    drop(provider);
    Caller::new(&gateway, "unseen")
        .expect("GET /ann/notes", "503 unavailable")
        .await;
}

#[tokio::test]
#[ignore = "needs Node.js and `npm ci` in tests/node; scripts/test runs it"]
async fn oidc_providers_opaque_tokens_work_beside_its_jwts_until_they_are_revoked() {
    let provider = OpenIdProvider::start().await;
    let rules = format!(
        "trust:
  issuer: {}
  audience: api
  introspection: {{ client_id: grantway, client_secret: secret, cache: 1s }}
routes: {{ /: {{ client: meter, scope: 'data:read' }} }}",
        provider.issuer
    );
    let gateway = Gateway::start(&rules).await;
    let caller =
        async |resource| Caller::new(&gateway, provider.token_for_resource(resource).await);

    let meter = caller("urn:api:opaque").await;
    assert!(!meter.token.contains('.'), "this is a JWT");
    meter.expect("GET /", "200").await;
    caller("urn:api:ES256").await.expect("GET /", "200").await;
    caller("urn:other:opaque")
        .await
        .expect("GET /", "401 invalid_token")
        .await;

    let revocation = format!("{}/token/revocation", provider.issuer);
    post(&revocation, "meter", &format!("token={}", meter.token)).await;
    wait_until_refused(&meter, "GET /").await;
}
