//! Grantway as the client of an OpenID provider at which users sign in.

mod endpoints;
mod error;

use std::time::SystemTime;

use grantway_policy::{Account, Identity};
use serde_json::Value;
use url::Url;

use self::endpoints::Endpoints;
pub use self::error::SignInError;
use crate::config::syntax::{SignIn, TokenUse};
use crate::issuer::{Issuer, check_audience};
use crate::jwt::Jwt;
use crate::provider::Provider;
use crate::rejection::excerpt;
use crate::validity::{Validity, unix_seconds};
use crate::{Claims, Verifier};

/// Grantway's client at a provider.
pub(crate) struct SignInClient {
    pub(crate) settings: SignIn,
    /// The certificate authorities to trust for the provider, instead of the system's.
    pub(crate) ca_pem: Option<Vec<u8>>,
}

/// What a provider has said of a user who signed in there.
#[non_exhaustive]
pub struct ProviderUser {
    pub identity: Identity,
    pub name: Option<String>,
    /// Only if the provider has verified it.
    pub email: Option<String>,
    /// UserInfo could not be read, so claims may be missing.
    pub is_incomplete: bool,
    /// When they last proved who they are, in seconds since 1970.
    pub auth_time: Option<i64>,
}

/// A trusted issuer with `use: [sign_in]`.
pub struct SignInProvider<'a> {
    verifier: &'a Verifier,
    issuer: &'a Issuer,
    client: &'a SignInClient,
}

impl Verifier {
    pub fn sign_in_providers(&self) -> impl Iterator<Item = SignInProvider<'_>> {
        self.issuers.iter().filter_map(|issuer| {
            Some(SignInProvider {
                verifier: self,
                issuer,
                client: issuer.sign_in.as_ref()?,
            })
        })
    }
}

impl SignInProvider<'_> {
    pub fn issuer(&self) -> &str {
        &self.issuer.name
    }

    /// What the sign-in page calls the provider.
    pub fn name(&self) -> String {
        if let Some(name) = &self.client.settings.name {
            return name.to_string();
        }

        match Url::parse(self.issuer()) {
            Ok(url) => url.host_str().unwrap_or_default().to_owned(),
            Err(_) => String::new(),
        }
    }

    pub fn has_memberships(&self) -> bool {
        self.issuer.has_memberships
    }

    /// Where to send the browser. `parameters` are added to those that describe the client.
    pub async fn authorization_url(
        &self,
        parameters: &[(&str, &str)],
        wants_email: bool,
    ) -> Result<String, SignInError> {
        let settings = &self.client.settings;
        let endpoints = self.discover().await?;
        let mut url = endpoints.authorization;

        let mut scopes = vec!["openid"];
        if let Some(extra) = &settings.scopes {
            scopes.extend(extra.iter().map(|scope| &**scope));
        } else if wants_email && endpoints.has_email_scope {
            scopes.push("email");
        }

        url.query_pairs_mut()
            .append_pair("response_type", "code")
            .append_pair("client_id", &settings.client_id)
            .append_pair("scope", &scopes.join(" "))
            .extend_pairs(parameters);
        Ok(url.into())
    }

    /// Redeems the code, and returns the user whom the ID token names.
    pub async fn finish(
        &self,
        code: &str,
        redirect_uri: &str,
        code_verifier: &str,
        nonce: &str,
    ) -> Result<ProviderUser, SignInError> {
        let endpoints = self.discover().await?;
        let tokens = endpoints
            .redeem_code(&self.client.settings, code, redirect_uri, code_verifier)
            .await?;

        let id_token = Jwt::parse(tokens.id_token.as_bytes())?;
        self.verify_id_token(&id_token, nonce).await?;

        let access_token = tokens.access_token.as_deref();
        let user_info = self
            .user_info(&endpoints, access_token, &id_token.claims)
            .await?;
        let is_incomplete = user_info.is_none();
        let user_info = user_info.unwrap_or_default();

        // What the provider has signed comes first.
        let mut claims = user_info.clone();
        claims.0.extend(id_token.claims.0.clone());

        let mut identity = self.user(&claims)?;
        if let Some(access_token) = access_token {
            self.merge_access_token(&mut identity, &id_token.claims, access_token)
                .await;
        }

        let auth_time = id_token.claims.get("auth_time").and_then(Value::as_f64);
        Ok(ProviderUser {
            identity,
            name: display_name(&claims),
            email: verified_email(&id_token.claims).or_else(|| verified_email(&user_info)),
            is_incomplete,
            auth_time: auth_time.map(|seconds| seconds as i64),
        })
    }

    /// Many providers give their claims only here. `None` if they cannot be read.
    async fn user_info(
        &self,
        endpoints: &Endpoints,
        access_token: Option<&str>,
        id_claims: &Claims,
    ) -> Result<Option<Claims>, SignInError> {
        let Some(access_token) = access_token else {
            return Ok(Some(Claims::default()));
        };

        match endpoints.user_info(access_token).await {
            Ok(Some(claims)) if claims.get("sub") == id_claims.get("sub") => Ok(Some(claims)),
            Ok(Some(_)) => Err(SignInError::MismatchedUserInfo),
            Ok(None) => Ok(Some(Claims::default())),
            Err(error) => {
                tracing::warn!(issuer = self.issuer(), %error, "cannot read a user's claims at UserInfo");
                Ok(None)
            }
        }
    }

    /// Sign-ins are rare, so the document is fetched for each, and is never stale.
    async fn discover(&self) -> Result<Endpoints, SignInError> {
        Endpoints::discover(self.issuer(), self.client, self.verifier.limits.key_set).await
    }

    async fn verify_id_token(&self, id_token: &Jwt<'_>, nonce: &str) -> Result<(), SignInError> {
        let claims = &id_token.claims;
        let client_id = &self.client.settings.client_id;

        let is_for_this_sign_in = claims.text("iss") == Some(self.issuer())
            && claims.text("nonce") == Some(nonce)
            && claims.text("azp").is_none_or(|party| party == client_id.0);
        if !is_for_this_sign_in {
            return Err(SignInError::MismatchedIdToken);
        }

        check_audience(claims, &["aud".into()], std::slice::from_ref(client_id))?;
        Validity::check(claims, self.issuer.leeway, unix_seconds(SystemTime::now()))?;
        self.issuer.verify_signature(id_token).await?;

        Ok(())
    }

    fn user(&self, claims: &Claims) -> Result<Identity, SignInError> {
        let mut user = self.issuer.identity(claims, &[])?;
        if user.subject.is_none() {
            return Err(SignInError::NoSubject);
        }

        // Only a user can sign in, though an ID token lacks what marks a user in an access token.
        user.account = Account::User;
        user.client = None;
        user.scopes.clear();

        Ok(user)
    }

    /// Providers often put roles and tenants only into the access token. One that does not verify,
    /// or that is for another subject, is ignored.
    async fn merge_access_token(
        &self,
        user: &mut Identity,
        id_claims: &Claims,
        access_token: &str,
    ) {
        let now = unix_seconds(SystemTime::now());
        let result = self
            .verifier
            .verify_uncached(access_token.as_bytes(), TokenUse::SignIn, now)
            .await;

        let Ok(verified) = result else {
            return;
        };

        if self.is_same_okta_user(id_claims, access_token) {
            user.subject.clone_from(&verified.subject);
        }
        if verified.subject == user.subject {
            add_missing(&mut user.roles, &verified.roles);
            add_missing(&mut user.tenants, &verified.tenants);
        }
    }

    /// Okta's ID token has the user's id as its `sub`. Its access token has the login there, and
    /// the id in `uid`. The owner must have the same name in the portal as in the API.
    fn is_same_okta_user(&self, id_claims: &Claims, access_token: &str) -> bool {
        let Ok(Jwt { claims, .. }) = Jwt::parse(access_token.as_bytes()) else {
            return false;
        };

        self.issuer.provider == Provider::Okta
            && claims.text("iss") == Some(self.issuer())
            && claims
                .text("uid")
                .is_some_and(|id| id_claims.text("sub") == Some(id))
    }
}

fn add_missing<T: Clone + PartialEq>(list: &mut Vec<T>, additions: &[T]) {
    let mut missing = additions.to_vec();
    missing.retain(|item| !list.contains(item));
    list.append(&mut missing);
}

/// Cognito writes `email_verified` as a string.
fn verified_email(claims: &Claims) -> Option<String> {
    let is_verified = claims.get("email_verified")?;
    if *is_verified != true && *is_verified != "true" {
        return None;
    }
    claims.text("email").map(Into::into)
}

fn display_name(claims: &Claims) -> Option<String> {
    ["name", "preferred_username", "email"]
        .into_iter()
        .find_map(|claim| claims.text(claim))
        .map(excerpt)
}
