//! KST and DFC cannot express bounds. `authorization_details` can.

use serde_json::json;

use super::{Grid, RULES, m1_in_2025};
use crate::harness::{assert_lacks, token};
use crate::oauth::{Caller, string_at};
use crate::sign_in::{authorization_url, code_exchange_form};
use crate::user_agent::{UserAgent, add_user};

#[tokio::test]
async fn kst_leaves_a_narrowed_type_out_and_does_not_accept_one() {
    let grid = Grid::with_rules(&RULES.replace("portal]", "portal, kst]")).await;
    let scope = "owner.consent:manage owner.audit:read owner.audit:manage";
    let ann = Caller::new(
        &grid.gateway,
        token(json!({ "sub": "ann", "client_id": "own", "scope": scope })),
    );
    let id = string_at(&grid.request(m1_in_2025()).await, "id");

    let acceptance = json!({ "id": id, "status": "ACCEPTED" });
    ann.send(
        &format!("PATCH /owner/consent-request/{id}"),
        acceptance,
        409,
    )
    .await;
    grid.grant(m1_in_2025()).await;

    for path in ["/owner/consent", "/owner/consent-request"] {
        assert_eq!(
            ann.get(path).await[0]["consumedDataItemTypes"],
            json!(["Bill"])
        );
    }
    let log = ann
        .get("/owner/audit/log?begin=2000-01-01T00:00:00Z&end=2100-01-01T00:00:00Z")
        .await;
    assert_eq!(log[0]["dataItemTypes"], json!(["Bill"]));
}

#[tokio::test]
async fn dfc_shows_no_narrowed_scope_and_no_round_trip_widens_one() {
    const PLATFORM: &str = "/api/dfc/enterprises/ann/platforms/app";

    let rules = RULES.replace("portal]", "portal, dfc]").replace(
        "  Bill: {}",
        "    scope: { read: ReadMeters }\n  Bill: { scope: { read: ReadBills } }",
    );
    let grid = Grid::with_rules(&rules).await;
    let both = json!({ "dfc-t:assignedScope": ["ReadBills", "ReadMeters"] });
    grid.request(m1_in_2025()).await;
    grid.ann
        .send(&format!("PUT {PLATFORM}"), both.clone(), 409)
        .await;
    grid.grant(m1_in_2025()).await;

    let document = grid.ann.get(PLATFORM).await;
    assert_lacks(&document.to_string(), "ReadMeters");
    assert_eq!(document["dfc-t:assignedScope"].as_array().unwrap().len(), 1);

    grid.ann
        .send(&format!("PUT {PLATFORM}"), document, 200)
        .await;
    grid.ann.send(&format!("PUT {PLATFORM}"), both, 409).await;
    assert_eq!(grid.active_consent().await["only"], m1_in_2025());
}

#[tokio::test]
async fn authorization_details_ask_for_a_part_and_the_token_response_shows_it() {
    let issuer =
        "issuer: { audience: api, clients: { web: { redirect_uris: 'https://app.example/cb' } } }";
    let grid = Grid::with_rules(&format!("{RULES}\n{issuer}")).await;
    add_user(&grid.gateway, "cy");
    let mut cy = UserAgent::new(&grid.gateway);
    let url_for = |details: serde_json::Value| {
        let encoded: String =
            form_urlencoded::byte_serialize(details.to_string().as_bytes()).collect();
        format!(
            "{}&authorization_details={encoded}",
            authorization_url("web", "openid")
        )
    };
    let whole = json!({ "type": "consent", "datatypes": ["Reading"], "actions": ["write"] });
    let part = json!({ "type": "consent", "datatypes": ["Reading"], "actions": ["read"], "only": m1_in_2025() });

    cy.open(&url_for(json!([part, whole]))).await;
    assert_eq!(
        cy.query_parameter("error").unwrap(),
        "invalid_authorization_details"
    );

    cy.open(&url_for(json!([part]))).await;
    cy.sign_in("cy").await.expect(200, &["Meters: only Barn"]);
    cy.submit("allow=yes&access=read:Reading&resource.Reading=m1")
        .await;

    let (_, tokens) = grid
        .gateway
        .post_token_form(&code_exchange_form("web", &cy))
        .await;
    assert_eq!(tokens["authorization_details"][0]["only"], m1_in_2025());
}
