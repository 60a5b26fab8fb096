//! Tenants, their clients and their users.

mod deactivation;
mod memberships;
mod provisioning;

use grantway_testkit::{Database, serve};
use serde_json::json;

use crate::harness::{Folder, Gateway, echo};
use crate::oauth::{CLIENT_CREDENTIALS, Caller, oauth_outcome, string_at};

/// Runs a command that must succeed. Returns its trimmed output, such as the id of a new entry.
#[track_caller]
pub fn run_ok(folder: &Folder, args: &[&str]) -> String {
    let output = folder.run(args).expect(0, &[]).text;
    output.trim().to_owned()
}

fn read_asset_of(tenant: &str) -> String {
    format!("GET /api/mgmt/v4alpha/participants/{tenant}/assets/7")
}

/// The `edcv` preset, with the client that creates its tenants.
struct Edcv {
    gateway: Gateway,
    provisioner: Caller,
}

/// A tenant's first client.
struct Participant {
    client_id: String,
    secret: String,
    caller: Caller,
}

impl Edcv {
    async fn start(database: &Database) -> Self {
        let database_key = format!("database: {}", database.url);
        let (gateway, _) = Gateway::preset("edcv", serve(echo).await, &database_key).await;
        let token = gateway.token_of("provisioner", "secret").await;

        Self {
            provisioner: Caller::new(&gateway, token),
            gateway,
        }
    }

    /// Creates a tenant and its first client, and gets a token for that client.
    async fn provision(&self, tenant: &str) -> Participant {
        let body = json!({ "id": tenant, "name": tenant });
        let create_tenant = "POST /_grantway/tenants";
        self.provisioner.send(create_tenant, body, 201).await;

        let create_client = format!("{create_tenant}/{tenant}/clients");
        let credentials = self.provisioner.send(&create_client, json!({}), 201).await;

        let token = self.gateway.token_for(&credentials).await;
        Participant {
            client_id: string_at(&credentials, "client_id"),
            secret: string_at(&credentials, "client_secret"),
            caller: Caller::new(&self.gateway, token),
        }
    }

    /// The outcome of a client credentials grant, with more form `parameters`.
    async fn token_outcome(&self, client: &str, secret: &str, parameters: &str) -> String {
        let form = format!("{CLIENT_CREDENTIALS}{parameters}");
        oauth_outcome(self.gateway.request_token(client, secret, &form).await)
    }
}
