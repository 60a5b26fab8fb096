//! The `datahub` preset: its token exchange, and the permissions that it puts into tokens.

mod exchange;
mod permissions;

use grantway_testkit::{merge, now, serve};
use serde_json::{Value, json};

use crate::harness::{Gateway, echo, send, token};
use crate::oauth::{Caller, jwt_claims, string_at};

/// The preset with two actors, `energinet` and `sunpower`, and the user Ulla who works for both.
struct DataHub {
    gateway: Gateway,
    operator: Caller,
    /// Ulla's token from the external identity provider.
    external_token: String,
    /// The id of the user role that Ulla has at both actors.
    admin_role: String,
}

fn external_token(changes: Value) -> String {
    let claims = json!({
        "iss": "https://login.example/datahub",
        "aud": "datahub-frontend",
        "sub": "ulla",
    });
    token(merge(claims, changes))
}

const CREATE_USER_ROLE: &str = "POST /_grantway/user-roles";

impl DataHub {
    async fn start() -> Self {
        let (gateway, _) = Gateway::preset("datahub", serve(echo).await, "").await;
        let operator = Caller::new(&gateway, gateway.token_of("operator", "secret").await);

        let role = json!({
            "name": "Admin",
            "kind": "DataHubAdministrator",
            "permissions": [1, 2],
        });
        let admin_role = string_at(&operator.send(CREATE_USER_ROLE, role, 201).await, "id");

        let energinet = json!({
            "id": "energinet",
            "name": "Energinet",
            "kind": "DataHubAdministrator",
            "membership": "fas",
        });
        let sunpower = json!({ "id": "sunpower", "name": "Sunpower", "kind": "EnergySupplier" });
        for actor in [energinet, sunpower] {
            let id = string_at(&actor, "id");
            operator.send("POST /_grantway/tenants", actor, 201).await;

            let assign = format!("PUT /_grantway/tenants/{id}/users/ulla/roles");
            let roles = json!({ "roles": [admin_role] });
            operator.send(&assign, roles, 200).await;
        }

        Self {
            gateway,
            operator,
            external_token: external_token(json!({ "exp": now() + 300 })),
            admin_role,
        }
    }

    /// Calls the token endpoint with DataHub's JSON body.
    async fn exchange(&self, actor: &str, external_token: &str) -> (u16, Value) {
        let body = json!({ "actorId": actor, "externalToken": external_token });
        send(self.gateway.request("POST /_grantway/token").json(&body)).await
    }

    /// Ulla, with a newly exchanged token for the actor.
    async fn ulla_at(&self, actor: &str) -> Caller {
        let (_, response) = self.exchange(actor, &self.external_token).await;
        Caller::new(&self.gateway, string_at(&response, "token"))
    }

    /// The permissions in a newly exchanged token for the actor.
    async fn permissions_at(&self, actor: &str) -> Value {
        let ulla = self.ulla_at(actor).await;
        jwt_claims(&ulla.token)["roles"].take()
    }
}
