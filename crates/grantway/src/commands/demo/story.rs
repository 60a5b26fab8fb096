//! What the demo asks its user to try, and what its sample API holds.

use std::net::SocketAddr;

use serde_json::{Value, json};

use crate::preset::Preset;

#[derive(Default)]
pub struct Step {
    pub status: u16,
    pub says: &'static str,
    /// A caller in the preset's test file, or none.
    caller: &'static str,
    /// A method and a path.
    request: &'static str,
    body: &'static str,
    /// A list whose newest entry's id takes the place of `%` in the path and body.
    id_from: &'static str,
}

impl Step {
    fn with(self, body: &'static str) -> Self {
        Self { body, ..self }
    }

    fn on_newest(self, id_from: &'static str) -> Self {
        Self { id_from, ..self }
    }

    /// One line that needs nothing from the lines before it.
    pub fn curl(&self, address: SocketAddr, folder: &str) -> String {
        let (method, path) = self.request.split_once(' ').unwrap_or_default();
        let url = |path| quote(&format!("http://{address}{path}"));
        let unless_empty = |value: &str, words: String| if value.is_empty() { String::new() } else { words };
        let token =
            unless_empty(self.caller, format!(" -H {}", quote(&format!("@{folder}/{}", self.caller))));
        let field = if self.id_from.starts_with("/_grantway") { 6 } else { 4 };
        let find = unless_empty(
            self.id_from,
            format!("curl -s{token} {} | cut -d'\"' -f{field} | xargs -I % ", url(self.id_from)),
        );
        let method = unless_empty(method.trim_start_matches("GET"), format!(" -X {method}"));
        let body =
            unless_empty(self.body, format!(" -H content-type:application/json -d {}", quote(self.body)));
        format!("{find}curl -i{method}{token} {}{body}", url(path))
    }
}

fn quote(word: &str) -> String {
    match word.chars().all(|c| c.is_ascii_alphanumeric() || "@/:._-%".contains(c)) {
        true => word.into(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}

fn step(status: u16, says: &'static str, caller: &'static str, request: &'static str) -> Step {
    Step { status, says, caller, request, ..Step::default() }
}

pub fn of(preset: Preset) -> Vec<Step> {
    match preset {
        Preset::Basic => basic(),
        Preset::Dfc => dfc(),
        Preset::Kst => kst(),
        Preset::Edcv => edcv(),
    }
}

fn basic() -> Vec<Step> {
    let notes = "GET /users/alice/notes";
    vec![
        step(200, "Alice reads her own notes, in her own app", "alice", notes),
        step(401, "without a token, nobody does", "", notes),
        step(403, "a print shop has a valid token, but not her consent", "printer", notes),
        step(201, "so it asks", "printer", "POST /_grantway/consent-requests")
            .with(r#"{"owner":"alice","access":{"Notes":["read"]},"purpose":"Print a book"}"#),
        step(200, "Alice accepts the newest request", "alice", "POST /_grantway/consent-requests/%/accept")
            .on_newest("/_grantway/consent-requests"),
        step(200, "now the print shop may read", "printer", notes),
        step(200, "and Alice sees that in her log", "alice", "GET /_grantway/access-log?event=read"),
        step(200, "she revokes", "alice", "POST /_grantway/consents/%/revoke")
            .on_newest("/_grantway/consents"),
        step(403, "and the print shop is out again", "printer", notes),
    ]
}

fn dfc() -> Vec<Step> {
    let (own, all) = ("GET /api/dfc/enterprises/10000/supplied_products", "GET /api/dfc/supplied_products/");
    let put = |says| step(200, says, "farm", "PUT /api/dfc/enterprises/10000/platforms/portal");
    vec![
        step(200, "anyone learns where the lists are", "", "GET /.well-known/dfc/"),
        step(401, "but a farm's products need a token", "", own),
        step(403, "the portal has the scope, but not the farm's grant", "portal", own),
        step(200, "so the list of all farms' products is empty for it", "portal", all),
        put("the farm grants it products and prices").with(r#"{"dfc-t:assignedScope":["ReadProducts"]}"#),
        step(200, "now the list holds that farm's, and no other's", "portal", all),
        step(200, "the farm sees who looked", "farm", "GET /_grantway/access-log?event=read"),
        put("it takes everything back").with(r#"{"dfc-t:assignedScope":[]}"#),
        step(403, "and the portal is out again", "portal", own),
    ]
}

fn kst() -> Vec<Step> {
    let (list, item) = ("GET /consumer/data?dataItemType=Electricity", "GET /consumer/data/1");
    let provided = r#"{"metaData":{"dataItemType":"Electricity","ownerId":"olga"},"data":{}}"#;
    vec![
        step(401, "data needs a token", "", list),
        step(200, "without consent, a consumer's list is empty", "consumer", list),
        step(404, "and one item is not there", "consumer", item),
        step(403, "nor can a provider write", "provider", "POST /provider/data").with(provided),
        step(201, "the consumer asks Olga", "consumer", "POST /consumer/consent-request")
            .with(r#"{"ownerId":"olga","dataItemTypes":["Electricity"],"dataUsageStatement":"A grid study","purpose":"RESEARCH"}"#),
        step(204, "she accepts", "olga", "PATCH /owner/consent-request/%").with(r#"{"id":"%","status":"ACCEPTED"}"#).on_newest("/owner/consent-request"),
        step(200, "now the list holds her item, and nobody else's", "consumer", list),
        step(200, "she sees that in her log", "olga", "GET /owner/audit/log?begin=2000-01-01T00:00:00Z&end=2100-01-01T00:00:00Z"),
        step(204, "she revokes", "olga", "PATCH /owner/consent/%").with(r#"{"id":"%","status":"REVOKED"}"#).on_newest("/owner/consent"),
        step(404, "and the item is gone again", "consumer", item),
    ]
}

fn edcv() -> Vec<Step> {
    let asset = "GET /api/mgmt/v4alpha/participants/acme/assets/7";
    vec![
        step(200, "the participant Acme reads its own asset", "acme", asset),
        step(401, "without a token, nobody does", "", asset),
        step(403, "another participant does not", "globex", asset),
        step(
            200,
            "the provisioner creates a participant context",
            "provisioner",
            "POST /api/mgmt/v4alpha/participants",
        ),
        step(403, "but reaches no participant's assets", "provisioner", asset),
    ]
}

/// Replies with several owners' data, for the routes that filter.
pub fn samples(preset: Preset) -> Vec<(&'static str, Value)> {
    let product = |farm: u32, name| json!({ "@id": format!("https://shop.example/api/dfc/enterprises/{farm}/supplied_products/1"), "@type": "dfc-b:SuppliedProduct", "dfc-b:name": name });
    let reading = |id, owner, kwh: u32| json!({ "id": id, "metaData": { "dataItemType": "Electricity", "ownerId": owner }, "data": { "kWh": kwh } });
    let scope = |name| {
        format!("https://github.com/datafoodconsortium/taxonomies/releases/latest/download/scopes.rdf#{name}")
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
            ("/consumer/data", json!([reading("1", "olga", 212), reading("2", "oscar", 340)])),
            ("/consumer/data/1", reading("1", "olga", 212)),
        ],
        Preset::Basic | Preset::Edcv => Vec::new(),
    }
}
