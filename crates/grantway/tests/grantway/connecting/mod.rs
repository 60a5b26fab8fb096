//! How an owner connects an app in one step, and ends all its access in another.

mod at_authorize;
mod in_chromium;
mod invitations;
mod stopping;

use grantway_testkit::Database;
use serde_json::{Value, json};

use crate::harness::Gateway;
use crate::oauth::{Caller, oauth_outcome, string_at};
use crate::sign_in::{authorization_url, code_exchange_form};
use crate::user_agent::{UserAgent, add_user};

const RULES: &str = "apis: [consent, portal]
owners: { clients: own }
issuer:
  audience: api
  clients:
    app: { name: Herd App, redirect_uris: &back 'https://app.example/cb', scopes: 'milk:read' }
    own: { redirect_uris: *back, scopes: 'owner.consent:manage' }
    vet: { secret: s, scopes: 'milk:read' }
    lab: { secret: s }
portal: { clients: { vet: { name: Hill Vets, return_urls: 'https://vet.example/done' } } }
data_types:
  Milk:
    title: { fr: Production laitière, en: Milk yields }
    description: Litres for each cow
    scope: { read: 'milk:read' }
  Herd: {}
routes:
  /:owner/milk: { data: Milk, consent: owner }
  /:owner/herd: { data: Herd, consent: owner }
  /:user/profile: { id: user }";

const SHARING_PAGE: &str = "/_grantway/portal/sharing";

async fn start(database: &Database) -> Gateway {
    Gateway::start(&format!("{RULES}\ndatabase: '{}'", database.url)).await
}

async fn start_with_tenants(database: &Database) -> Gateway {
    let rules = RULES.replace("owners: {", "owners: { by: tenant, ");
    Gateway::start(&format!("{rules}\ndatabase: '{}'", database.url)).await
}

async fn sign_in(gateway: &Gateway, name: &str) -> UserAgent {
    let mut user = UserAgent::new(gateway);
    user.open(SHARING_PAGE).await;
    user.sign_in(name).await;
    user
}

async fn new_user(gateway: &Gateway, name: &str) -> UserAgent {
    add_user(gateway, name);
    sign_in(gateway, name).await
}

async fn service(gateway: &Gateway, client: &str) -> Caller {
    Caller::new(gateway, gateway.token_of(client, "s").await)
}

fn milk_and_herd() -> Value {
    json!([{ "type": "consent", "datatypes": ["Milk", "Herd"], "actions": ["read"], "purpose": "Health" }])
}

fn url_with_details(client: &str, scope: &str, details: &Value) -> String {
    let encoded: String = form_urlencoded::byte_serialize(details.to_string().as_bytes()).collect();
    format!(
        "{}&authorization_details={encoded}",
        authorization_url(client, scope)
    )
}

/// The tokens of the client `app`.
struct Tokens(Value);

impl Tokens {
    /// For the code that the user has just been redirected with.
    async fn redeem(gateway: &Gateway, user: &UserAgent) -> Self {
        let (status, response) = gateway
            .post_token_form(&code_exchange_form("app", user))
            .await;
        assert_eq!(status, 200, "{response}");
        Self(response)
    }

    /// The user allows the app, and gives no consent.
    async fn without_consent(gateway: &Gateway, user: &mut UserAgent) -> Self {
        user.open(&authorization_url("app", "openid+milk:read"))
            .await;
        user.submit("allow=yes").await;
        Self::redeem(gateway, user).await
    }

    fn caller(&self, gateway: &Gateway) -> Caller {
        Caller::new(gateway, string_at(&self.0, "access_token"))
    }

    /// Returns the outcome, and keeps any new tokens.
    async fn refresh(&mut self, gateway: &Gateway) -> String {
        let token = string_at(&self.0, "refresh_token");
        let form = format!("grant_type=refresh_token&client_id=app&refresh_token={token}");

        let (status, response) = gateway.post_token_form(&form).await;
        if status == 200 {
            self.0 = response.clone();
        }
        oauth_outcome((status, response))
    }
}
