//! Links that ask any owner.

use grantway_testkit::{Database, on_both_databases};
use serde_json::{Value, json};

use super::{Tokens, new_user, service, start};
use crate::directory::run_ok;
use crate::harness::{assert_contains, assert_lacks, each};
use crate::oauth::{Caller, string_at};
use crate::user_agent::{UserAgent, add_user};

const CREATE: &str = "POST /_grantway/consent-invitations";

on_both_databases!(
    any_owner_accepts_once_and_the_state_goes_only_to_the_return_address,
    only_its_maker_sees_an_invitation_and_retracts_it,
);

async fn invite(caller: &Caller) -> Value {
    let body = json!({ "access": { "Milk": ["read"], "Herd": ["read"] }, "purpose": "<b>Health" });
    caller.send(CREATE, body, 201).await
}

async fn any_owner_accepts_once_and_the_state_goes_only_to_the_return_address(database: Database) {
    let gateway = start(&database).await;
    let vet = service(&gateway, "vet").await;
    let url = string_at(&invite(&vet).await, "url") + "?state=s%263cret";
    add_user(&gateway, "ann");
    let mut ann = UserAgent::new(&gateway);

    ann.open(&url).await;
    ann.sign_in("ann")
        .await
        .expect(200, &["Hill Vets", "&#60;b&#62;Health"]);
    vet.expect("GET /ann/milk", "403 consent_required").await;
    let page = ann.html.clone();
    ann.submit("decision=accept&access=read:Milk").await;

    assert_eq!(ann.url.host_str(), Some("vet.example"));
    assert_eq!(ann.query_parameter("state").unwrap(), "s&3cret");
    let id = ann.query_parameter("consent").unwrap();
    assert_eq!(
        vet.get(&format!("/_grantway/consents/{id}")).await["owner"],
        "ann"
    );
    vet.expect("GET /ann/milk", "200").await;
    vet.expect("GET /ann/herd", "403 consent_required").await;

    // A second tap is the same success. Another choice on the stale page is not.
    ann.html.clone_from(&page);
    ann.submit("decision=accept&access=read:Milk").await;
    assert_eq!(ann.query_parameter("consent").unwrap(), id);
    ann.html = page;
    ann.submit("decision=accept&access=read:Herd").await;
    ann.expect(400, &["changed while this page was open", "Shared already"]);

    let mut bob = new_user(&gateway, "bob").await;
    bob.open(&format!("{url}&return_to=https://evil.example/"))
        .await;
    bob.submit("decision=decline").await;
    bob.expect(200, &["You declined"]);

    let events = vet.get("/_grantway/events").await;
    assert_eq!(each(&events, "type"), ["consent.granted"]);
    assert_lacks(&events.to_string(), "3cret");
}

async fn only_its_maker_sees_an_invitation_and_retracts_it(database: Database) {
    let gateway = start(&database).await;
    let vet = service(&gateway, "vet").await;
    let lab = service(&gateway, "lab").await;
    let invitation = invite(&vet).await;
    let id = string_at(&invitation, "id");
    let retract = format!("POST /_grantway/consent-invitations/{id}/retract");
    let mut ann = new_user(&gateway, "ann").await;
    ann.open(&string_at(&invitation, "url")).await;

    let image = gateway
        .client
        .get(string_at(&invitation, "qr_code_url"))
        .send()
        .await
        .unwrap();
    assert_contains(&image.text().await.unwrap(), "<svg");
    lab.expect(&retract, "404 not_found").await;
    assert_eq!(
        lab.get("/_grantway/consent-invitations").await["items"],
        json!([])
    );
    assert_eq!(
        each(&vet.get("/_grantway/consent-invitations").await, "id"),
        [&id]
    );
    assert_eq!(
        vet.send(&retract, Value::Null, 200).await["status"],
        "retracted"
    );

    ann.submit("decision=accept&access=read:Milk").await;
    ann.expect(410, &["This invitation has ended"]);
    vet.expect("GET /ann/milk", "403 consent_required").await;

    // Two users of one app do not share theirs.
    let mut bob = new_user(&gateway, "bob").await;
    let as_ann = Tokens::without_consent(&gateway, &mut ann)
        .await
        .caller(&gateway);
    let as_bob = Tokens::without_consent(&gateway, &mut bob)
        .await
        .caller(&gateway);
    let anns = string_at(&invite(&as_ann).await, "id");
    as_bob
        .expect(
            &format!("POST /_grantway/consent-invitations/{anns}/retract"),
            "404 not_found",
        )
        .await;
}

#[tokio::test]
async fn a_refusal_names_the_field_or_the_pending_request() {
    let database = Database::sqlite();
    let gateway = start(&database).await;
    let vet = service(&gateway, "vet").await;
    let ask = "POST /_grantway/consent-requests";

    let unusable = json!({ "Milk": ["write"] });
    assert_eq!(
        vet.send(CREATE, json!({ "access": unusable }), 400).await["field"],
        "access"
    );
    assert_eq!(
        vet.send(ask, json!({ "owner": "ann", "access": unusable }), 400)
            .await["field"],
        "access"
    );

    let terms = json!({ "owner": "ann", "access": { "Herd": ["read"] } });
    let request = vet.send(ask, terms.clone(), 201).await;
    assert_eq!(vet.send(ask, terms, 409).await["request"], request["id"]);
    assert_eq!(
        vet.send("GET /ann/herd", Value::Null, 403).await["request"],
        request["id"]
    );
    let lab = service(&gateway, "lab").await;
    assert_eq!(
        lab.send("GET /ann/herd", Value::Null, 403)
            .await
            .get("request"),
        None
    );

    let created_at = string_at(&request, "created_at");
    for (query, count) in [
        (format!("since={created_at}"), 1),
        ("since=2999-01-01T00:00:00Z".into(), 0),
    ] {
        let page = vet
            .get(&format!("/_grantway/consent-requests?{query}"))
            .await;
        assert_eq!(each(&page, "id").len(), count, "{query}");
    }

    let id = string_at(&request, "id");
    vet.expect(
        &format!("POST /_grantway/consent-requests/{id}/retract"),
        "200",
    )
    .await;
    assert_eq!(
        vet.send("GET /ann/herd", Value::Null, 403)
            .await
            .get("request"),
        None
    );
}

#[tokio::test]
async fn deleting_a_client_retracts_its_invitations() {
    let database = Database::sqlite();
    let gateway = start(&database).await;
    let folder = &gateway.folder;
    run_ok(folder, &["tenant", "add", "Lab", "--id", "lab-ltd"]);
    let client = folder.run(&["client", "add", "lab-ltd"]).json();
    let id = string_at(&client, "client_id");
    let token = gateway.token_for(&client).await;
    invite(&Caller::new(&gateway, token)).await;
    invite(&service(&gateway, "vet").await).await;

    run_ok(folder, &["client", "delete", &id]);

    let active = "SELECT count(*) FROM invitations WHERE status = 'active'";
    assert_eq!(database.query_i64(active).await, 1);
}
