//! Who may use the portal, and for which owners.

use serde_json::json;

use super::{
    RULES, SHARE_WITH_LAB_PAGE, SHARING_PAGE, add_user_with_tenants, assert_allowed_only,
    new_signed_in_user, request_consent, service,
};
use crate::directory::run_ok;
use crate::harness::{Gateway, token};
use crate::oauth::Caller;
use crate::oidc::OpenIdProvider;
use crate::user_agent::{UserAgent, attribute};

const ACCEPT: &str = "decision=accept&access=read:Milk";

/// A gateway whose owners need the role `farmer`, and the vet's pending request to Ann.
struct PendingRequest {
    gateway: Gateway,
    approval_url: String,
}

impl PendingRequest {
    async fn start() -> Self {
        let rules = RULES.replace("owners: {", "owners: { role: farmer, ");
        let gateway = Gateway::start(&format!("{rules}\nsessions: {{ lifetime: 1h }}")).await;

        Self {
            approval_url: request_consent(&gateway, "vet", json!({})).await,
            gateway,
        }
    }

    async fn signed_in_farmer(&self, name: &str) -> UserAgent {
        let farmer = new_signed_in_user(&self.gateway, name).await;
        run_ok(&self.gateway.folder, &["role", "add", name, "farmer"]);
        farmer
    }
}

#[tokio::test]
async fn a_user_without_the_owners_role_has_nothing_to_manage() {
    let pending = PendingRequest::start().await;
    let mut ann = new_signed_in_user(&pending.gateway, "ann").await;

    ann.open(&pending.approval_url).await;

    ann.expect(403, &["no data to manage", "Sign out"]);
}

#[tokio::test]
async fn a_decision_needs_the_owners_own_session_and_csrf_token() {
    let pending = PendingRequest::start().await;
    let url = &pending.approval_url;
    let mut ann = pending.signed_in_farmer("ann").await;
    let mut bob = pending.signed_in_farmer("bob").await;

    bob.open(url).await;
    bob.expect(404, &[]);
    let (_, csrf_input) = bob.html.split_once(r#"name="csrf""#).unwrap();
    let bobs_csrf = attribute(csrf_input, "value");
    bob.post(url, &format!("{ACCEPT}&csrf={bobs_csrf}")).await;
    bob.expect(404, &[]);

    for csrf in ["", &bobs_csrf] {
        ann.post(url, &format!("{ACCEPT}&csrf={csrf}")).await;
        ann.expect(403, &["out of date"]);
    }

    assert_allowed_only(&pending.gateway, "vet", &[]).await;
}

#[tokio::test]
async fn a_bearer_token_does_not_open_the_portal() {
    let PendingRequest { gateway, .. } = &PendingRequest::start().await;
    run_ok(&gateway.folder, &["role", "add", "ann", "farmer"]);
    let claims = json!({ "sub": "ann", "client_id": "own-app", "scope": "owner.consent:manage" });
    let owner = Caller::new(gateway, token(claims));

    for caller in [service(gateway, "ann"), owner] {
        let request = caller.request(&format!("GET {SHARING_PAGE}"));
        let response = request.send().await.unwrap();

        assert_eq!(response.url().path(), "/_grantway/sign-in");
    }
}

#[tokio::test]
async fn no_page_can_be_framed_and_only_one_that_leads_to_an_app_posts_elsewhere() {
    let pending = PendingRequest::start().await;
    let mut ann = pending.signed_in_farmer("ann").await;

    for (url, ending) in [
        (pending.approval_url.as_str(), "frame-ancestors 'none'"),
        (SHARING_PAGE, "frame-ancestors 'none'; form-action 'self'"),
    ] {
        ann.open(url).await;

        let policy = ann.headers["content-security-policy"].to_str().unwrap();
        assert!(policy.starts_with("default-src 'none'"), "{policy}");
        assert!(policy.ends_with(ending), "{policy}");
    }
}

#[tokio::test]
async fn a_form_and_a_cookie_kept_from_before_signing_out_change_nothing() {
    let pending = PendingRequest::start().await;
    let mut ann = pending.signed_in_farmer("ann").await;
    ann.open(&pending.approval_url).await;
    let kept_page = ann.html.clone();
    let kept_cookies = ann.cookies.clone();
    ann.open("/_grantway/portal/requests").await;
    ann.sign_out().await;

    ann.html = kept_page;
    ann.cookies = kept_cookies;
    ann.submit(ACCEPT).await;

    ann.expect(403, &["You were signed out"]);
    assert_allowed_only(&pending.gateway, "vet", &[]).await;
}

/// A gateway whose owners are tenants. Ann works for Hill Farm (`t0`) and Dale Farm (`t1`).
async fn start_with_tenants_as_owners() -> Gateway {
    let rules = RULES
        .replace("[consent, portal]", "[consent, portal, directory]")
        .replace("owners: {", "owners: { by: tenant, ");
    let gateway = Gateway::start(&rules).await;

    add_user_with_tenants(&gateway, "ann", &["Hill Farm", "Dale Farm"]);
    gateway
}

#[tokio::test]
async fn a_user_of_several_tenants_switches_between_them() {
    let gateway = start_with_tenants_as_owners().await;
    let to_dale_farm = request_consent(&gateway, "lab", json!({ "owner": "t1" })).await;
    let mut ann = UserAgent::new(&gateway);
    ann.accept_language = "fr-CH, en;q=0.5";

    // The portal opens at the tenant that has a pending request.
    ann.open("/_grantway/portal").await;
    ann.sign_in("ann").await;
    ann.expect(200, &["Hill Farm", r#""true">Dale Farm"#, "Milk Lab"]);

    ann.open("/_grantway/portal/requests?owner=t0").await;
    ann.expect(200, &["Personne n’attend de réponse"]);

    // A decision is for the request's owner, whichever tenant the URL names.
    let naming_hill_farm = format!("{to_dale_farm}?stay=true&owner=t0");
    ann.open(&naming_hill_farm).await;
    ann.submit(ACCEPT).await;
    assert_eq!(ann.query_parameter("owner").as_deref(), Some("t1"));
    let lab = service(&gateway, "lab");
    lab.expect("GET /t1/milk", "200").await;
    lab.expect("GET /t0/milk", "403 consent_required").await;
}

#[tokio::test]
async fn a_user_reaches_only_the_tenants_that_they_work_for() {
    let gateway = start_with_tenants_as_owners().await;
    let to_another_tenant = request_consent(&gateway, "lab", json!({ "owner": "t2" })).await;
    let mut ann = UserAgent::new(&gateway);
    ann.open("/_grantway/portal").await;
    ann.sign_in("ann").await;

    for url in [&to_another_tenant, "/_grantway/portal/sharing?owner=t2"] {
        ann.open(url).await;
        ann.expect(404, &[]);
    }

    let without_tenants = new_signed_in_user(&gateway, "bob").await;
    without_tenants.expect(403, &["no data to manage"]);
}

#[tokio::test]
#[ignore = "needs Node.js and `npm ci` in tests/node; scripts/test runs it"]
async fn the_portal_works_with_an_external_provider_and_no_built_in_issuer() {
    let provider = OpenIdProvider::start().await;
    let rules = format!(
        "{RULES}
trust:
  issuer: '{}'
  audience: api
  use: [api, sign_in]
  sign_in: {{ client_id: grantway, client_secret: secret }}",
        provider.issuer
    );
    let gateway = Gateway::start(&rules).await;
    let mut ann = UserAgent::new(&gateway);

    ann.open(SHARE_WITH_LAB_PAGE).await;
    provider.sign_in(&mut ann, "ann").await;
    ann.submit("access=read:Herd").await;

    ann.expect(200, &["You now share with Milk Lab"]);
    let listed = gateway.folder.run(&["consent", "list", "--owner", "ann"]);
    listed.expect(0, &["lab", "Herd"]);

    // After signing out, the provider asks for a login again.
    ann.open("/_grantway/portal/requests").await;
    ann.sign_out().await;
    ann.open("/_grantway/portal").await;
    ann.expect(200, &[r#"name="login""#]);
}
