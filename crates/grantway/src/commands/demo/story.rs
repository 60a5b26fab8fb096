//! What the demo asks its user to try, and what its sample API holds.

use serde_json::{Value, json};

use super::step::{Step, step};
use crate::preset::Preset;

pub fn of(preset: Preset) -> Vec<Step> {
    match preset {
        Preset::Basic => basic(),
        Preset::Dfc => dfc(),
        Preset::Kst => kst(),
        Preset::Edcv => edcv(),
        Preset::Datahub => datahub(),
    }
}

fn basic() -> Vec<Step> {
    let notes = "GET /users/alice/notes";
    vec![
        step(
            200,
            "Alice reads her own notes, in her own app",
            "alice",
            notes,
        ),
        step(401, "without a token, nobody does", "", notes),
        step(
            403,
            "a print shop has a valid token, but not her consent",
            "printer",
            notes,
        ),
        step(
            201,
            "so it asks",
            "printer",
            "POST /_grantway/consent-requests",
        )
        .with(r#"{"owner":"alice","access":{"Notes":["read"]},"purpose":"Print a book"}"#),
        step(
            200,
            "Alice accepts the newest request",
            "alice",
            "POST /_grantway/consent-requests/%/accept",
        )
        .filled_from("/_grantway/consent-requests"),
        step(200, "now the print shop may read", "printer", notes),
        step(
            200,
            "and Alice sees that in her log",
            "alice",
            "GET /_grantway/access-log?event=read&limit=1",
        ),
        step(
            200,
            "she revokes",
            "alice",
            "POST /_grantway/consents/%/revoke",
        )
        .filled_from("/_grantway/consents"),
        step(403, "and the print shop is out again", "printer", notes),
    ]
}

fn dfc() -> Vec<Step> {
    let (own, all) = (
        "GET /api/dfc/enterprises/10000/supplied_products",
        "GET /api/dfc/supplied_products/",
    );
    let put = |says| {
        step(
            200,
            says,
            "farm",
            "PUT /api/dfc/enterprises/10000/platforms/portal",
        )
    };
    vec![
        step(
            200,
            "anyone learns where the lists are",
            "",
            "GET /.well-known/dfc/",
        ),
        step(401, "but a farm's products need a token", "", own),
        step(
            403,
            "the portal has the scope, but not the farm's grant",
            "portal",
            own,
        ),
        step(
            200,
            "so the list of all farms' products is empty for it",
            "portal",
            all,
        ),
        put("the farm grants it products and prices")
            .with(r#"{"dfc-t:assignedScope":["ReadProducts"]}"#),
        step(
            200,
            "now the list holds that farm's, and no other's",
            "portal",
            all,
        ),
        step(
            200,
            "the farm sees who looked",
            "farm",
            "GET /_grantway/access-log?event=read",
        ),
        put("it takes everything back").with(r#"{"dfc-t:assignedScope":[]}"#),
        step(403, "and the portal is out again", "portal", own),
    ]
}

fn kst() -> Vec<Step> {
    let (list, item) = (
        "GET /consumer/data?dataItemType=Electricity",
        "GET /consumer/data/1",
    );
    let provided = r#"{"metaData":{"dataItemType":"Electricity","ownerId":"olga"},"data":{}}"#;
    vec![
        step(401, "data needs a token", "", list),
        step(200, "without consent, a consumer's list is empty", "consumer", list),
        step(404, "and one item is not there", "consumer", item),
        step(403, "nor can a provider write", "provider", "POST /provider/data").with(provided),
        step(201, "the consumer asks Olga", "consumer", "POST /consumer/consent-request")
            .with(r#"{"ownerId":"olga","dataItemTypes":["Electricity"],"dataUsageStatement":"A grid study","purpose":"RESEARCH"}"#),
        step(204, "she accepts", "olga", "PATCH /owner/consent-request/%").with(r#"{"id":"%","status":"ACCEPTED"}"#).filled_from("/owner/consent-request"),
        step(200, "now the list holds her item, and nobody else's", "consumer", list),
        step(200, "she sees that in her log", "olga", "GET /owner/audit/log?begin=2000-01-01T00:00:00Z&end=2100-01-01T00:00:00Z"),
        step(204, "she revokes", "olga", "PATCH /owner/consent/%").with(r#"{"id":"%","status":"REVOKED"}"#).filled_from("/owner/consent"),
        step(404, "and the item is gone again", "consumer", item),
    ]
}

fn token(says: &'static str, client: &'static str, saved_as: &'static str) -> Step {
    step(200, says, client, "POST /_grantway/token")
        .with("grant_type=client_credentials")
        .saved_as(saved_as)
}

fn edcv() -> Vec<Step> {
    let (asset, provisioner) = (
        "GET /api/mgmt/v4alpha/participants/acme/assets/7",
        "provisioner.token",
    );
    vec![
        token("the provisioner gets a token", "first.client", provisioner),
        step(
            201,
            "it creates the participant context Acme",
            provisioner,
            "POST /_grantway/tenants",
        )
        .with(r#"{"id":"acme","name":"Acme"}"#),
        step(
            201,
            "and a client for it",
            provisioner,
            "POST /_grantway/tenants/acme/clients",
        )
        .saved_as("acme.client"),
        token(
            "Acme gets a token with that client",
            "acme.client",
            "acme.token",
        ),
        step(200, "and reads its own asset", "acme.token", asset),
        step(
            403,
            "but not another participant's",
            "acme.token",
            "GET /api/mgmt/v4alpha/participants/globex/assets/7",
        ),
        step(
            403,
            "the provisioner reaches no participant's assets",
            provisioner,
            asset,
        ),
        step(
            204,
            "it deletes Acme",
            provisioner,
            "DELETE /_grantway/tenants/acme",
        ),
        step(401, "and Acme's token has stopped", "acme.token", asset),
    ]
}

fn datahub() -> Vec<Step> {
    let (organizations, operator) = ("GET /organizations", "operator.token");
    let trade = |status, says| {
        step(status, says, "", "POST /_grantway/token")
            .with(r#"{"actorId":"sunpower","externalToken":"%"}"#)
            .filled_from("ulla-outside")
    };
    vec![
        step(
            401,
            "Ulla's token from the outside provider opens no route",
            "ulla-outside",
            organizations,
        ),
        token("the operator gets a token", "first.client", operator),
        step(
            201,
            "it creates an actor",
            operator,
            "POST /_grantway/tenants",
        )
        .with(r#"{"id":"sunpower","name":"Sunpower","kind":"EnergySupplier"}"#),
        trade(
            401,
            "Ulla does not work for it yet, so her token is not traded",
        ),
        step(
            201,
            "the operator bundles a permission into a user role",
            operator,
            "POST /_grantway/user-roles",
        )
        .with(r#"{"name":"Viewer","kind":"EnergySupplier","permissions":[1]}"#)
        .saved_as("viewer.id"),
        step(
            200,
            "and assigns it to her",
            operator,
            "PUT /_grantway/tenants/sunpower/users/ulla/roles",
        )
        .with(r#"{"roles":["%"]}"#)
        .filled_from("viewer.id"),
        trade(200, "now her token is traded").saved_as("ulla.token"),
        step(
            200,
            "the new one lets her view organizations",
            "ulla.token",
            organizations,
        ),
        step(
            403,
            "but not manage them",
            "ulla.token",
            "POST /organizations",
        ),
    ]
}

/// Replies with several owners' data, for the routes that filter.
pub fn samples(preset: Preset) -> Vec<(&'static str, Value)> {
    let product = |farm: u32, name| json!({ "@id": format!("https://shop.example/api/dfc/enterprises/{farm}/supplied_products/1"), "@type": "dfc-b:SuppliedProduct", "dfc-b:name": name });
    let reading = |id, owner, kwh: u32| json!({ "id": id, "metaData": { "dataItemType": "Electricity", "ownerId": owner }, "data": { "kWh": kwh } });
    let scope = |name| {
        format!(
            "https://github.com/datafoodconsortium/taxonomies/releases/latest/download/scopes.rdf#{name}"
        )
    };
    match preset {
        Preset::Dfc => vec![
            (
                "/.well-known/dfc/",
                json!({ scope("ReadEnterprise"): "/api/dfc/enterprises/", scope("ReadProducts"): "/api/dfc/supplied_products/" }),
            ),
            (
                "/api/dfc/supplied_products/",
                json!({ "@graph": [product(10_000, "Apples"), product(20_000, "Goat's cheese")] }),
            ),
        ],
        Preset::Kst => vec![
            (
                "/consumer/data",
                json!([reading("1", "olga", 212), reading("2", "oscar", 340)]),
            ),
            ("/consumer/data/1", reading("1", "olga", 212)),
        ],
        Preset::Basic | Preset::Edcv | Preset::Datahub => Vec::new(),
    }
}
