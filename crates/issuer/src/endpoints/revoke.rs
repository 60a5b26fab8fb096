//! `POST /revoke`, after RFC 7009.

use grantway_api::Incoming;
use jiff::Timestamp;

use super::for_people::Authorization;
use crate::Issuer;
use crate::error::Error;
use crate::parameters::Parameters;

/// A refresh token takes all of its authorization with it. What is no token of ours is as good as revoked.
pub(crate) async fn answer(issuer: &Issuer, incoming: Incoming) -> Result<(), Error> {
    let parameters = Parameters::parse(&incoming.body)?;
    let client = issuer
        .authenticate(&incoming, &parameters)?
        .ok_or_else(Error::invalid_client)?;
    let (token, store) = (parameters.required("token")?, incoming.store()?);
    let found = match incoming.guard().verifier().own_claims(token).await {
        Some(claims) => {
            let text = |name| Some(claims.get(name)?.as_str()?.to_owned());
            let until = claims
                .get("exp")
                .and_then(|exp| Timestamp::from_second(exp.as_i64()?).ok());
            text("jti")
                .zip(until)
                .map(|(id, until)| (text("client_id"), id, until))
        }
        None => store
            .ticket::<Authorization>(token)
            .await?
            .map(|(own, _)| (Some(own.client), own.family, own.until)),
    };
    match found {
        Some((holder, ..)) if holder.as_ref().is_some_and(|holder| *holder != client.id) => {
            Err(Error::invalid_grant("the token is another client's"))
        }
        Some((_, id, until)) if until > store.now() => Ok(store.revoke_token(&id, until).await?),
        _ => Ok(()),
    }
}
