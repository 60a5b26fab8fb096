//! The requests that the demo asks its user to try, for each preset.

use super::FIRST_CLIENT_FILE;
use super::curl::Substitution::{NewestInArray, NewestInPage, SavedId, TokenOf};
use super::curl::{Credentials, DemoRequest};
use crate::preset::Preset;

const FIRST_CLIENT: Credentials = Credentials::Client(FIRST_CLIENT_FILE);

/// The requests, in the order in which they must be made.
pub fn requests(preset: Preset) -> Vec<DemoRequest> {
    match preset {
        Preset::Basic => basic(),
        Preset::Dfc => dfc(),
        Preset::Kst => kst(),
        Preset::Edcv => edcv(),
        Preset::Datahub => datahub(),
    }
}

fn basic() -> Vec<DemoRequest> {
    let alice = Credentials::Header("alice");
    let printer = Credentials::Header("printer");
    let backup = Credentials::Header("backup");
    let notes = "/users/alice/notes";

    vec![
        get(notes)
            .by(alice)
            .gives(200, "Alice reads her own notes, in her own app"),
        get(notes).gives(401, "without a token, nobody does"),
        get(notes)
            .by(printer)
            .gives(403, "a print shop has a valid token, but not her consent"),
        post("/_grantway/consent-requests")
            .by(printer)
            .body(r#"{"owner":"alice","access":{"Notes":["read"]},"purpose":"Print a book"}"#)
            .gives(201, "so it asks"),
        post("/_grantway/consent-requests/%/accept")
            .by(alice)
            .substitute(NewestInPage("/_grantway/consent-requests"))
            .gives(200, "Alice accepts the newest request"),
        get(notes)
            .by(printer)
            .gives(200, "now the print shop may read"),
        get("/notes").by(printer).gives(
            200,
            "the list of everyone's notes holds and counts only hers",
        ),
        get("/_grantway/access-log?event=read&limit=1")
            .by(alice)
            .gives(200, "and Alice sees that in her log"),
        post("/_grantway/consents/%/revoke")
            .by(alice)
            .substitute(NewestInPage("/_grantway/consents"))
            .gives(
                200,
                "she revokes, and the print shop's webhook hears of it below",
            ),
        get(notes)
            .by(printer)
            .gives(403, "and the print shop is out again"),
        get("/users/alice/albums/holidays/photos")
            .by(backup)
            .gives(200, "Alice shares one album with her backup service"),
        get("/users/alice/albums/family/photos")
            .by(backup)
            .gives(403, "and not the other"),
        post("/_grantway/consent-invitations")
            .by(printer)
            .body(r#"{"access":{"Notes":["read"]},"purpose":"Print a book"}"#)
            .gives(
                201,
                "it makes a link that asks anyone: open its `url` in a browser",
            ),
    ]
}

fn dfc() -> Vec<DemoRequest> {
    let farm = Credentials::Header("farm");
    let portal = Credentials::Header("portal");
    let farm_products = "/api/dfc/enterprises/10000/supplied_products";
    let all_products = "/api/dfc/supplied_products/";
    let portal_grant = "/api/dfc/enterprises/10000/platforms/portal";

    vec![
        get("/.well-known/dfc/").gives(200, "anyone learns where the lists are"),
        get(farm_products).gives(401, "but a farm's products need a token"),
        get(farm_products)
            .by(portal)
            .gives(403, "the portal has the scope, but not the farm's grant"),
        get(all_products)
            .by(portal)
            .gives(200, "so the list of all farms' products is empty for it"),
        put(portal_grant)
            .by(farm)
            .body(r#"{"dfc-t:assignedScope":["ReadProducts"]}"#)
            .gives(200, "the farm grants it products and prices"),
        get(all_products)
            .by(portal)
            .gives(200, "now the list holds that farm's, and no other's"),
        get("/_grantway/access-log?event=read")
            .by(farm)
            .gives(200, "the farm sees who looked"),
        put(portal_grant)
            .by(farm)
            .body(r#"{"dfc-t:assignedScope":[]}"#)
            .gives(200, "it takes everything back"),
        get(farm_products)
            .by(portal)
            .gives(403, "and the portal is out again"),
    ]
}

fn kst() -> Vec<DemoRequest> {
    let consumer = Credentials::Header("consumer");
    let provider = Credentials::Header("provider");
    let olga = Credentials::Header("olga");
    let list = "/consumer/data?dataItemType=Electricity";
    let item = "/consumer/data/1";
    let consent_request = concat!(
        r#"{"ownerId":"olga","dataItemTypes":["Electricity"],"#,
        r#""dataUsageStatement":"A grid study","purpose":"RESEARCH"}"#,
    );

    vec![
        get(list).gives(401, "data needs a token"),
        get(list)
            .by(consumer)
            .gives(200, "without consent, a consumer's list is empty"),
        get(item)
            .by(consumer)
            .gives(404, "and one item is not there"),
        post("/provider/data")
            .by(provider)
            .body(r#"{"metaData":{"dataItemType":"Electricity","ownerId":"olga"},"data":{}}"#)
            .gives(403, "nor can a provider write"),
        post("/consumer/consent-request")
            .by(consumer)
            .body(consent_request)
            .gives(201, "the consumer asks Olga"),
        patch("/owner/consent-request/%")
            .by(olga)
            .body(r#"{"id":"%","status":"ACCEPTED"}"#)
            .substitute(NewestInArray("/owner/consent-request"))
            .gives(204, "she accepts"),
        get(list)
            .by(consumer)
            .gives(200, "now the list holds her item, and nobody else's"),
        get("/owner/audit/log?begin=2000-01-01T00:00:00Z&end=2100-01-01T00:00:00Z")
            .by(olga)
            .gives(200, "she sees that in her log"),
        patch("/owner/consent/%")
            .by(olga)
            .body(r#"{"id":"%","status":"REVOKED"}"#)
            .substitute(NewestInArray("/owner/consent"))
            .gives(204, "she revokes"),
        get(item)
            .by(consumer)
            .gives(404, "and the item is gone again"),
    ]
}

fn edcv() -> Vec<DemoRequest> {
    let provisioner = Credentials::Token("provisioner.token");
    let acme = Credentials::Token("acme.token");
    let acme_asset = "/api/mgmt/v4alpha/participants/acme/assets/7";

    vec![
        request_token(FIRST_CLIENT)
            .save_as("provisioner.token")
            .gives(200, "the provisioner gets a token"),
        post("/_grantway/tenants")
            .by(provisioner)
            .body(r#"{"id":"acme","name":"Acme"}"#)
            .gives(201, "it creates the participant context Acme"),
        post("/_grantway/tenants/acme/clients")
            .by(provisioner)
            .save_as("acme.client")
            .gives(201, "and a client for it"),
        request_token(Credentials::Client("acme.client"))
            .save_as("acme.token")
            .gives(200, "Acme gets a token with that client"),
        get(acme_asset)
            .by(acme)
            .gives(200, "and reads its own asset"),
        get("/api/mgmt/v4alpha/participants/globex/assets/7")
            .by(acme)
            .gives(403, "but not another participant's"),
        get(acme_asset)
            .by(provisioner)
            .gives(403, "the provisioner reaches no participant's assets"),
        delete("/_grantway/tenants/acme")
            .by(provisioner)
            .gives(204, "it deletes Acme"),
        get(acme_asset)
            .by(acme)
            .gives(401, "and Acme's token is refused"),
    ]
}

fn datahub() -> Vec<DemoRequest> {
    let operator = Credentials::Token("operator.token");
    let ulla = Credentials::Token("ulla.token");
    let exchange_token = || {
        post("/_grantway/token")
            .body(r#"{"actorId":"sunpower","externalToken":"%"}"#)
            .substitute(TokenOf("ulla-outside"))
    };

    vec![
        get("/organizations")
            .by(Credentials::Header("ulla-outside"))
            .gives(
                401,
                "Ulla's token from the external provider opens no route",
            ),
        request_token(FIRST_CLIENT)
            .save_as("operator.token")
            .gives(200, "the operator gets a token"),
        post("/_grantway/tenants")
            .by(operator)
            .body(r#"{"id":"sunpower","name":"Sunpower","kind":"EnergySupplier"}"#)
            .gives(201, "it creates an actor"),
        exchange_token().gives(
            401,
            "Ulla does not work for it yet, so her token is not exchanged",
        ),
        post("/_grantway/user-roles")
            .by(operator)
            .body(r#"{"name":"Viewer","kind":"EnergySupplier","permissions":[1]}"#)
            .save_as("viewer.id")
            .gives(201, "the operator bundles a permission into a user role"),
        put("/_grantway/tenants/sunpower/users/ulla/roles")
            .by(operator)
            .body(r#"{"roles":["%"]}"#)
            .substitute(SavedId("viewer.id"))
            .gives(200, "and assigns it to her"),
        exchange_token()
            .save_as("ulla.token")
            .gives(200, "now her token is exchanged"),
        get("/organizations")
            .by(ulla)
            .gives(200, "the new one lets her view organizations"),
        post("/organizations")
            .by(ulla)
            .gives(403, "but not manage them"),
    ]
}

fn request_token(client: Credentials) -> DemoRequest {
    post("/_grantway/token")
        .by(client)
        .body("grant_type=client_credentials")
}

fn get(path: &'static str) -> DemoRequest {
    DemoRequest::new("GET", path)
}

fn post(path: &'static str) -> DemoRequest {
    DemoRequest::new("POST", path)
}

fn put(path: &'static str) -> DemoRequest {
    DemoRequest::new("PUT", path)
}

fn patch(path: &'static str) -> DemoRequest {
    DemoRequest::new("PATCH", path)
}

fn delete(path: &'static str) -> DemoRequest {
    DemoRequest::new("DELETE", path)
}
