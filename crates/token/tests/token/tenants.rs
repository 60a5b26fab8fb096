//! Several issuers in one entry, and an issuer with `{tenantid}`.

use grantway_testkit::{Signer, merge};
use grantway_token::{Rejection, Verified};
use serde_json::{Value, json};

use crate::support::{Fixture, assert_accepted, assert_rejected, claims, describe, load, signer};

const V1: &str = "https://sts.example/{tenantid}/";
const V2: &str = "https://login.example/{tenantid}/v2.0";

struct Entra {
    signer: Signer,
    fixture: Fixture,
}

impl Entra {
    /// `key` is merged into the signer's JWK.
    fn start(tenants: &str, key: Value) -> Self {
        let signer = signer();
        let jwks: Value = serde_json::from_str(&signer.jwks()).unwrap();
        let jwk = merge(jwks["keys"][0].clone(), key);

        let rules = format!(
            "trust: {{ issuer: ['{V1}', '{V2}'], tenants: {tenants}, provider: entra, audience: api, keys: keys }}"
        );
        let fixture = Fixture::start(&rules, jwk.to_string());
        Self { signer, fixture }
    }

    async fn verify(
        &self,
        issuer: &str,
        tenant_in_issuer: &str,
        tid: &str,
    ) -> Result<Verified, Rejection> {
        let issuer = issuer.replace("{tenantid}", tenant_in_issuer);
        let token = json!({ "iss": issuer, "tid": tid, "oid": "o", "azp": "app", "scp": "a", "roles": ["admin"] });
        self.fixture.verify(&self.signer.sign(&claims(token))).await
    }
}

#[tokio::test]
async fn only_the_listed_tenants_are_accepted_under_either_issuer() {
    let entra = Entra::start("[t1, t2]", json!({}));

    for issuer in [V1, V2] {
        let verified = assert_accepted(entra.verify(issuer, "t1", "t1").await, issuer);
        assert_eq!(describe(&verified), "user o app [t1] [admin] [a]");

        assert_rejected(
            entra.verify(issuer, "t3", "t3").await,
            "not among",
            "unlisted",
        );
        assert_rejected(
            entra.verify(issuer, "t3", "t1").await,
            "not trusted",
            "another's `tid`",
        );
    }
}

#[tokio::test]
async fn under_any_tenant_its_clients_and_roles_carry_its_id() {
    let entra = Entra::start("any", json!({}));

    let verified = assert_accepted(entra.verify(V2, "t9", "t9").await, "any");
    assert_eq!(describe(&verified), "user o t9:app [t9] [t9:admin] [a]");

    for tid in ["t1:x", "", "{tenantid}", "a/b"] {
        assert_rejected(entra.verify(V2, tid, tid).await, "not trusted", tid);
    }
}

#[tokio::test]
async fn a_key_that_names_its_issuer_counts_only_for_that_one() {
    let entra = Entra::start("any", json!({ "issuer": V2.replace("{tenantid}", "t1") }));
    assert_accepted(entra.verify(V2, "t1", "t1").await, "its own tenant");
    assert_rejected(
        entra.verify(V2, "t2", "t2").await,
        "a key that is for",
        "another tenant",
    );

    let entra = Entra::start("any", json!({ "issuer": V2 }));
    assert_accepted(entra.verify(V2, "t2", "t2").await, "any tenant");
    assert_rejected(
        entra.verify(V1, "t2", "t2").await,
        "a key that is for",
        "v1",
    );
}

#[test]
fn the_placeholder_and_the_tenants_go_together() {
    for (entry, error) in [
        (format!("issuer: '{V2}'"), "`{tenantid}` needs `tenants`"),
        (
            "issuer: 'https://a', tenants: any".into(),
            "needs `{tenantid}`",
        ),
        (
            format!("issuer: '{V2}', tenants: [any, t1]"),
            "or else `any`",
        ),
    ] {
        let loaded = load(&format!("trust: {{ {entry}, audience: api }}"), "");

        assert!(loaded.verifier.is_none(), "{entry} loaded");
        assert!(
            loaded.diagnostics[0].contains(error),
            "{:?}",
            loaded.diagnostics
        );
    }
}

#[tokio::test]
async fn under_any_tenant_a_claim_that_an_administrator_chooses_counts_only_with_the_tenant() {
    let signer = signer();
    let rules = format!(
        "trust:
  issuer: '{V2}'
  tenants: any
  audience: api
  keys: keys
  claims: {{ subject: email, tenant: org }}"
    );
    let fixture = Fixture::start(&rules, signer.jwks());
    let issuer = V2.replace("{tenantid}", "t2");
    let token = json!({ "iss": issuer, "tid": "t2", "email": "ann@a", "org": "acme" });

    let verified = fixture.verify(&signer.sign(&claims(token))).await.unwrap();

    assert_eq!(describe(&verified), "user t2:ann@a - [t2:acme] [] []");
}

#[tokio::test]
async fn one_fixed_issuer_takes_a_key_of_another_host_only_for_its_own_tenant() {
    let issuer = V1.replace("{tenantid}", "t1");
    let rules = format!("trust: {{ issuer: '{issuer}', audience: api, keys: keys }}");
    let signer = signer();
    let jwks: Value = serde_json::from_str(&signer.jwks()).unwrap();
    let token = signer.sign(&claims(json!({ "iss": issuer, "tid": "t1" })));

    for (tenant, is_accepted) in [("{tenantid}", true), ("t1", true), ("t2", false)] {
        let named = json!({ "issuer": V2.replace("{tenantid}", tenant) });
        let fixture = Fixture::start(&rules, merge(jwks["keys"][0].clone(), named).to_string());

        assert_eq!(
            fixture.verify(&token).await.is_ok(),
            is_accepted,
            "{tenant}"
        );
    }
}
