//! `id_token_hint`: an earlier ID token, by which a client says which user it means.

use grantway_api::BuiltInRequest;

pub(super) struct IdTokenHint {
    pub(super) subject: String,
    pub(super) client_id: String,
}

impl IdTokenHint {
    /// `None` unless this issuer has signed it as an ID token. It may have expired.
    pub(super) async fn verify(incoming: &BuiltInRequest, token: &str) -> Option<Self> {
        let claims = incoming
            .guard()
            .verifier()
            .built_in_token_claims(token)
            .await?;
        let text = |name| claims.get(name)?.as_str();

        if text("typ") != Some("ID") {
            return None;
        }
        Some(Self {
            subject: text("sub")?.into(),
            client_id: text("aud")?.into(),
        })
    }
}
