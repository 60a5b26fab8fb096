//! Whatever is read or changed is, to another JSON parser too, of an owner who has allowed that,
//! and that owner has a record.

use std::sync::Arc;

use grantway_policy::{
    Account, Action, Allowed, Decision, DecisionInput, FoundConsent, Grantee, Identity, PolicyData,
    Unavailable,
};
use serde_json::Value;

use crate::LOADED;

/// Ann allows everything, Cy only reading, and nobody else anything.
struct Consents;

fn allows(owner: &str, action: Action) -> bool {
    owner == "ann" || (owner == "cy" && action == Action::Read)
}

impl PolicyData for Consents {
    fn consent(
        &self,
        owner: &str,
        _grantee: Grantee<&str>,
        _data: &str,
        action: Action,
    ) -> Result<Option<FoundConsent>, Unavailable> {
        Ok(allows(owner, action).then(|| FoundConsent::whole(owner)))
    }

    fn consenting_owners(
        &self,
        _grantee: Grantee<&str>,
        _data: &str,
        action: Action,
        max: usize,
    ) -> Result<Vec<Arc<str>>, Unavailable> {
        let owners = ["ann", "cy"]
            .into_iter()
            .filter(|owner| allows(owner, action));
        Ok(owners.take(max).map(Arc::from).collect())
    }

    fn roles(&self, _subject: &str) -> Result<Vec<Arc<str>>, Unavailable> {
        Ok(Vec::new())
    }
}

/// The input is the upstream's JSON, and then after a NUL byte a request's body.
pub fn items(input: &[u8]) {
    let mut parts = input.splitn(2, |byte| *byte == 0);
    let response = parts.next().unwrap_or_default();
    let body = parts.next().unwrap_or_default();

    let mut app = Identity::default();
    app.account = Account::Service;
    app.client = Some("app".into());
    let mut input = DecisionInput::new(Some(&app), &Consents);
    input.response = Some(response);
    input.body = Some(body);

    if let Some(allowed) = allowed("GET", "/items", input) {
        check_served(response, &allowed, &[&allowed]);
    }

    if let Some(change) = allowed("PUT", "/items", input) {
        check_change(response, body, &change);

        let routed = LOADED.policy.route("PUT", "/items").unwrap();
        input.response = Some(body);
        input.body = Some(b"");
        let of_response = routed
            .decide_mutation_response(input, &change.records)
            .unwrap();
        check_served(body, &of_response, &[&change, &of_response]);
    }

    input.body = Some(response);
    if let Some(allowed) = allowed("POST", "/items/bulk", input)
        && let Some(bulk) = parse(response)
    {
        for item in items_of(&bulk) {
            check_item(item, Action::Write, &[&allowed]);
        }
    }
}

fn allowed(method: &str, path: &str, input: DecisionInput) -> Option<Allowed> {
    match LOADED.policy.route(method, path).unwrap().decide(input) {
        Ok(Decision::Allowed(allowed)) => Some(allowed),
        _ => None,
    }
}

/// serde_json also refuses some valid JSON, such as `1e999`.
fn parse(json: &[u8]) -> Option<Value> {
    serde_json::from_slice(json).ok()
}

fn owner_of(item: &Value) -> &Value {
    &item["m"]["owner"]
}

fn is_envelope(document: &Value) -> bool {
    document.get("list").is_some() || document.get("more").is_some()
}

/// All that is in the lists, the single items, and a whole that names an owner.
fn items_of(document: &Value) -> Vec<&Value> {
    let mut places = vec![&document["list"], &document["more"]];
    let names_owner = !owner_of(document).is_null() && owner_of(document) != "";
    if !is_envelope(document) || names_owner {
        places.push(document);
    }

    let mut items = Vec::new();
    for place in places {
        match place {
            Value::Array(list) => items.extend(list),
            Value::Null => {}
            single => items.push(single),
        }
    }
    items
}

fn check_item(item: &Value, action: Action, decisions: &[&Allowed]) {
    let owner = owner_of(item).as_str().unwrap_or_default();
    let mut records = decisions.iter().flat_map(|allowed| &allowed.records);

    assert!(
        allows(owner, action),
        "nobody has allowed `{action}` on {item}"
    );
    assert!(
        records.any(|record| *record.owner == *owner),
        "{item} is not logged"
    );
}

fn check_served(response: &[u8], allowed: &Allowed, decisions: &[&Allowed]) {
    let served = allowed
        .filtered
        .as_ref()
        .map_or(response, |filtered| &filtered.body);
    if served.is_empty() {
        return;
    }

    let Some(document) = parse(served) else {
        return assert!(parse(response).is_none(), "filtering broke the JSON");
    };

    if let Some(members) = document.as_object()
        && allowed.filtered.is_some()
    {
        // `keep` has left nothing.
        if members.is_empty() {
            return;
        }

        let is_known = |key: &String| ["list", "more", "next"].contains(&key.as_str());
        assert!(
            members.keys().all(is_known),
            "`keep` let {document} through"
        );
    }

    for item in items_of(&document) {
        check_item(item, Action::Read, decisions);
    }
}

fn check_change(stored: &[u8], body: &[u8], change: &Allowed) {
    if let Some(stored) = parse(stored) {
        let singles = [&stored["list"], &stored["more"], &stored];
        for item in items_of(&stored) {
            if singles.iter().any(|single| std::ptr::eq(*single, item)) {
                check_item(item, Action::Write, &[change]);
            }
        }
    }

    // What the body leaves out stays as it is stored.
    if let Some(body) = parse(body) {
        for item in items_of(&body) {
            if !owner_of(item).is_null() {
                check_item(item, Action::Write, &[change]);
            }
        }
    }
}
