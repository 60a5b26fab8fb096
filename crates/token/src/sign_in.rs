//! Grantway as the client of an OpenID provider, at which people sign in.

use std::time::SystemTime;

use grantway_policy::{Account, Identity};
use reqwest::Client;
use serde::Deserialize;
use url::Url;

use crate::issuer::Issuer;
use crate::jwt::Jwt;
use crate::rejection::excerpt;
use crate::syntax::{SignIn, Use};
use crate::verifier::seconds;
use crate::{Verifier, fetch};

pub struct SignInProvider<'a> {
    verifier: &'a Verifier,
    issuer: &'a Issuer,
    client: &'a SignIn,
    ca: Option<&'a [u8]>,
}

#[derive(Deserialize)]
struct Discovery {
    issuer: String,
    authorization_endpoint: String,
    token_endpoint: String,
    token_endpoint_auth_methods_supported: Option<Vec<String>>,
}

#[derive(Deserialize)]
struct Tokens {
    id_token: String,
    access_token: Option<String>,
}

impl Verifier {
    pub fn sign_in_providers(&self) -> impl Iterator<Item = SignInProvider<'_>> {
        self.issuers.iter().filter_map(|issuer| {
            let (client, ca) = issuer.sign_in.as_ref()?;
            Some(SignInProvider {
                verifier: self,
                issuer,
                client,
                ca: ca.as_deref(),
            })
        })
    }
}

impl SignInProvider<'_> {
    pub fn issuer(&self) -> &str {
        &self.issuer.name
    }

    pub fn name(&self) -> String {
        let host = || Some(Url::parse(self.issuer()).ok()?.host_str()?.to_owned());
        self.client
            .name
            .as_ref()
            .map(ToString::to_string)
            .or_else(host)
            .unwrap_or_default()
    }

    /// Asked at each sign-in, which is rare enough, and so never stale.
    async fn discover(&self) -> Result<(Client, Discovery, [Url; 2]), String> {
        let url = format!(
            "{}/.well-known/openid-configuration",
            self.issuer().trim_end_matches('/')
        );
        let url = Url::parse(&url).map_err(|_| "its issuer is no URL")?;
        let http = fetch::client(&url, self.ca).map_err(fetch::describe)?;
        let document = fetch::get(&http, &url, self.verifier.limits.key_set).await?;
        let found: Discovery = serde_json::from_slice(&document)
            .map_err(|error| format!("its discovery document is not valid: {error}"))?;
        let endpoint = |text| {
            Url::parse(text)
                .ok()
                .filter(|endpoint| fetch::is_no_weaker(&url, endpoint))
        };
        match (
            endpoint(&found.authorization_endpoint),
            endpoint(&found.token_endpoint),
        ) {
            (Some(authorization), Some(token)) if found.issuer == self.issuer() => {
                Ok((http, found, [authorization, token]))
            }
            _ => Err(
                "its discovery document names another issuer, or an endpoint without TLS".into(),
            ),
        }
    }

    /// Where to send the browser, with these parameters beside those that name the client.
    pub async fn authorization_url(&self, parameters: &[(&str, &str)]) -> Result<String, String> {
        let (.., [mut url, _]) = self.discover().await?;
        let more = self
            .client
            .scopes
            .iter()
            .flat_map(|scopes| scopes.iter())
            .map(|scope| &**scope);
        let scope = ["openid"]
            .into_iter()
            .chain(more)
            .collect::<Vec<_>>()
            .join(" ");
        let own = [
            ("response_type", "code"),
            ("client_id", &self.client.client_id),
            ("scope", &scope),
        ];
        url.query_pairs_mut()
            .extend_pairs(own)
            .extend_pairs(parameters);
        Ok(url.into())
    }

    /// Trades the code, and gives the person that the ID token names, and what to call them.
    pub async fn finish(
        &self,
        code: &str,
        redirect_uri: &str,
        code_verifier: &str,
        nonce: &str,
    ) -> Result<(Identity, Option<String>), String> {
        let (http, found, [_, endpoint]) = self.discover().await?;
        let SignIn {
            client_id,
            client_secret,
            ..
        } = self.client;
        let mut fields = vec![
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", redirect_uri),
            ("code_verifier", code_verifier),
        ];
        let takes_basic = found
            .token_endpoint_auth_methods_supported
            .is_none_or(|all| all.iter().any(|one| one == "client_secret_basic"));
        let encoded =
            |text: &str| form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>();
        let mut request = http
            .post(endpoint.clone())
            .header("content-type", "application/x-www-form-urlencoded");
        match client_secret {
            Some(secret) if takes_basic => {
                request = request.basic_auth(encoded(client_id), Some(encoded(secret)))
            }
            secret => fields.extend(
                [("client_id", &**client_id)]
                    .into_iter()
                    .chain(secret.as_deref().map(|secret| ("client_secret", secret))),
            ),
        }
        let form = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(fields)
            .finish();
        let answer =
            fetch::read(request.body(form), &endpoint, self.verifier.limits.key_set).await?;
        let tokens: Tokens =
            serde_json::from_slice(&answer).map_err(|_| "its answer holds no ID token")?;
        let (mut person, name) = self.person(&tokens.id_token, nonce).await?;
        // Providers often put roles and tenants only into the access token.
        let now = seconds(SystemTime::now());
        if let Ok(more) = self
            .verifier
            .verify_anew(
                tokens.access_token.unwrap_or_default().as_bytes(),
                Use::SignIn,
                now,
            )
            .await
            && more.subject == person.subject
        {
            person.roles.extend(
                more.roles
                    .iter()
                    .filter(|role| !person.roles.contains(role))
                    .cloned()
                    .collect::<Vec<_>>(),
            );
            person.tenants.extend(
                more.tenants
                    .iter()
                    .filter(|tenant| !person.tenants.contains(tenant))
                    .cloned()
                    .collect::<Vec<_>>(),
            );
        }
        Ok((person, name))
    }

    async fn person(
        &self,
        id_token: &str,
        nonce: &str,
    ) -> Result<(Identity, Option<String>), String> {
        let (jwt, client) = (
            Jwt::parse(id_token).map_err(|why| why.to_string())?,
            &self.client.client_id,
        );
        let says = |claim, expected| jwt.claims.text(claim) == Some(expected);
        if !says("iss", self.issuer())
            || !says("nonce", nonce)
            || jwt
                .claims
                .text("azp")
                .is_some_and(|party| party != client.0)
        {
            return Err("its ID token is for another issuer, client or sign-in".into());
        }
        let verified = async {
            self.issuer.check_for(
                "aud",
                std::slice::from_ref(client),
                &jwt.claims,
                seconds(SystemTime::now()),
            )?;
            self.issuer.keys.signer(&jwt).await?;
            self.issuer.identity(&jwt.claims, &[])
        };
        let mut person = verified.await.map_err(|why| why.to_string())?;
        // Only a person gets through a sign-in, though an ID token lacks what marks one in an access token.
        (person.account, person.client, person.scopes) = (Account::User, None, Vec::new());
        let name = ["name", "preferred_username", "email"]
            .into_iter()
            .find_map(|claim| jwt.claims.text(claim))
            .map(excerpt);
        if person.subject.is_some() {
            Ok((person, name))
        } else {
            Err("its ID token names no subject".into())
        }
    }

    pub fn has_memberships(&self) -> bool {
        self.issuer.memberships
    }
}
