//! The owner's portal, used through its forms as a browser would.

mod activity;
mod origins;
mod requests;
mod sessions;
mod sharing;

use grantway_testkit::{Database, merge};
use serde_json::{Value, json};

use crate::directory::run_ok;
use crate::harness::{Gateway, token};
use crate::oauth::{Caller, string_at};
use crate::user_agent::{UserAgent, add_user};

pub const RULES: &str = "apis: [consent, portal]
owners: { clients: own-app }
operator: { name: Valley Dairy, time_zone: Asia/Tokyo }
data_types:
  Milk: { title: Milk yields, scope: { read: 'milk:read', write: 'milk:write' } }
  Herd: { title: Tiergesundheitsdokumentation }
portal:
  clients:
    vet:
      name: <i>Vet</i> & Co
      return_urls: ['https://vet.example/done?a=1', 'https://vet.example/other']
    lab: { name: Milk Lab, return_urls: 'https://lab.example/' }
    own-app: { name: Our App }
routes:
  /:owner/milk/**: { data: Milk, consent: owner }
  /:owner/herd: { data: Herd, consent: owner }";

const SHARING_PAGE: &str = "/_grantway/portal/sharing";
const SHARE_WITH_LAB_PAGE: &str = "/_grantway/portal/share?who=client:lab";

const READ_MILK: &str = "GET /ann/milk";
const WRITE_MILK: &str = "POST /ann/milk";
const READ_HERD: &str = "GET /ann/herd";

async fn start_on(database: &Database) -> Gateway {
    Gateway::start(&format!("{RULES}\ndatabase: '{}'", database.url)).await
}

fn service(gateway: &Gateway, client: &str) -> Caller {
    let claims = json!({ "sub": client, "client_id": client, "scope": "milk:read milk:write" });
    Caller::new(gateway, token(claims))
}

/// The client asks to read and write Ann's milk data, unless `changes` say otherwise.
/// Returns the URL of the approval page.
pub async fn request_consent(gateway: &Gateway, client: &str, changes: Value) -> String {
    let usual = json!({ "owner": "ann", "access": { "Milk": ["read", "write"] } });
    let body = merge(usual, changes);

    let create = "POST /_grantway/consent-requests";
    let request = service(gateway, client).send(create, body, 201).await;
    string_at(&request, "approval_url")
}

/// Creates a user who works for tenants with these names, whose ids are `t0`, `t1` and so on.
pub fn add_user_with_tenants(gateway: &Gateway, user: &str, tenant_names: &[&str]) {
    let folder = &gateway.folder;
    add_user(gateway, user);
    let staff = run_ok(folder, &["user-role", "add", "Staff"]);

    for (number, name) in tenant_names.iter().enumerate() {
        let id = format!("t{number}");
        run_ok(folder, &["tenant", "add", name, "--id", &id]);
        run_ok(folder, &["user-role", "assign", &id, user, &staff]);
    }
}

/// Creates a user, and signs them in to the portal.
async fn new_signed_in_user(gateway: &Gateway, name: &str) -> UserAgent {
    add_user(gateway, name);

    let mut user = UserAgent::new(gateway);
    user.open("/_grantway/portal").await;
    user.sign_in(name).await;
    user
}

/// Sends each of the three requests for Ann's data, and asserts that only `allowed` succeed.
async fn assert_allowed_only(gateway: &Gateway, client: &str, allowed: &[&str]) {
    let caller = service(gateway, client);

    for request in [READ_MILK, WRITE_MILK, READ_HERD] {
        let status = if allowed.contains(&request) { 200 } else { 403 };
        caller.send(request, Value::Null, status).await;
    }
}
