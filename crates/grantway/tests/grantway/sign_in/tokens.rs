//! Exchanging authorization codes and refresh tokens.

use grantway_testkit::{Database, on_both_databases};
use serde_json::Value;

use super::{SignedIn, authorization_url};
use crate::harness::Gateway;
use crate::oauth::{Caller, jwt_claims, oauth_outcome, string_at};
use crate::user_agent::PASSWORD;

on_both_databases!(
    a_code_yields_an_access_token_and_with_openid_an_id_token,
    a_replayed_code_revokes_its_tokens,
    a_code_works_only_as_it_was_issued,
    a_refresh_token_is_bound_to_its_client_and_scope,
    a_replayed_refresh_token_revokes_its_whole_family_and_no_other,
    a_deleted_user_loses_every_token_and_the_name_stays_taken,
);

async fn refresh(gateway: &Gateway, tokens: &Value, parameters: &str) -> (u16, Value) {
    let refresh_token = string_at(tokens, "refresh_token");
    let form = format!("grant_type=refresh_token&refresh_token={refresh_token}&{parameters}");
    gateway.post_token_form(&form).await
}

/// Asserts that neither the refresh token nor the access token of a token response works.
async fn assert_revoked(session: &SignedIn, tokens: &Value) {
    let refreshed = refresh(&session.gateway, tokens, "client_id=app").await;
    assert_eq!(oauth_outcome(refreshed), "400 invalid_grant");

    let app = session.caller(tokens);
    app.expect("GET /ann", "401 invalid_token").await;
}

async fn a_code_yields_an_access_token_and_with_openid_an_id_token(database: Database) {
    let mut session = SignedIn::start(&database).await;

    let with_openid = session.obtain_tokens("app", "openid+read").await;
    let without_openid = session.obtain_tokens("app", "read").await;

    assert_eq!(session.ann.query_parameter("state").unwrap(), "a&b");
    let app = session.caller(&with_openid);
    app.expect("GET /ann", "200").await;
    app.expect("GET /bob", "403 forbidden").await;

    let id_token = string_at(&with_openid, "id_token");
    let claims = jwt_claims(&id_token);
    assert_eq!(claims["sub"], "ann");
    assert_eq!(claims["aud"], "app");
    assert_eq!(claims["nonce"], "n");
    let with_id_token = Caller::new(&session.gateway, id_token);
    with_id_token.expect("GET /ann", "401 invalid_token").await;
    assert_eq!(without_openid.get("id_token"), None);
}

async fn a_replayed_code_revokes_its_tokens(database: Database) {
    let mut session = SignedIn::start(&database).await;
    let form = session.authorize("app", "openid+read").await;
    let (_, tokens) = session.gateway.post_token_form(&form).await;
    let app = session.caller(&tokens);
    app.expect("GET /ann", "200").await;

    let replayed = session.gateway.post_token_form(&form).await;

    assert_eq!(oauth_outcome(replayed), "400 invalid_grant");
    app.expect("GET /ann", "401 invalid_token").await;
}

async fn a_code_works_only_as_it_was_issued(database: Database) {
    let mut session = SignedIn::start(&database).await;

    for (right, wrong) in [
        ("verifier=dB", "verifier=db"),
        ("/cb", "/cb/"),
        ("client_id=app", "client_id=own"),
        ("&code=", "&code=x"),
    ] {
        let form = session.authorize("app", "read").await.replace(right, wrong);

        let response = session.gateway.post_token_form(&form).await;

        assert_eq!(oauth_outcome(response), "400 invalid_grant", "{wrong}");
    }
}

async fn a_refresh_token_is_bound_to_its_client_and_scope(database: Database) {
    let mut session = SignedIn::start(&database).await;
    let tokens = session.obtain_tokens("app", "read").await;

    // The last case shows that the failed attempts have not used the token up.
    for (parameters, expected) in [
        ("client_id=own", "400 invalid_grant"),
        ("client_id=app&scope=openid", "400 invalid_scope"),
        ("client_id=app", "200"),
    ] {
        let response = refresh(&session.gateway, &tokens, parameters).await;
        assert_eq!(oauth_outcome(response), expected, "{parameters}");
    }
}

async fn a_replayed_refresh_token_revokes_its_whole_family_and_no_other(database: Database) {
    let mut session = SignedIn::start(&database).await;
    let first = session.obtain_tokens("app", "read").await;
    let unrelated = session.obtain_tokens("app", "read").await;
    let (_, second) = refresh(&session.gateway, &first, "client_id=app").await;
    session.caller(&second).expect("GET /ann", "200").await;

    // This check is itself the replay.
    assert_revoked(&session, &first).await;

    assert_revoked(&session, &second).await;
    session.caller(&unrelated).expect("GET /ann", "200").await;
}

async fn a_deleted_user_loses_every_token_and_the_name_stays_taken(database: Database) {
    let mut session = SignedIn::start(&database).await;
    let tokens = session.obtain_tokens("app", "read").await;
    let app = session.caller(&tokens);
    app.expect("GET /ann", "200").await;
    let folder = &session.gateway.folder;

    folder.run(&["user", "delete", "ann"]).expect(0, &[]);

    app.expect("GET /ann", "401 invalid_token").await;
    assert_revoked(&session, &tokens).await;

    session.ann.open(&authorization_url("app", "read")).await;
    session.ann.sign_in("ann").await;
    session.ann.expect(403, &["do not match"]);

    let added_again = folder.set_password("add", "ann", PASSWORD);
    added_again.expect(1, &["once was"]);
}
