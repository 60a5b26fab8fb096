//! The sign-in page, and the routes around it.

use std::sync::Arc;

use askama::Template;
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get, post};
use grantway_api::{Incoming, Problem, RouteProvider};
use grantway_guard::{Code, Denial};
use grantway_pages::Language;
use grantway_store::new_secret;
use http::StatusCode;
use serde::Deserialize;

use super::cookie::Cookie;
use super::{Form, SignIn, form, link, outside, safe_next};

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignInPage<'a> {
    t: Language,
    has_local: bool,
    /// Each one's name, and the link that starts there.
    providers: Vec<(String, String)>,
    next: &'a str,
    csrf: &'a str,
    name: &'a str,
    error: Option<&'a str>,
}

#[derive(Default, Deserialize)]
struct Wish {
    next: Option<String>,
    /// The position of an outside provider.
    provider: Option<usize>,
    /// Asks that provider not to rest on its own session.
    fresh: Option<bool>,
}

impl SignIn {
    async fn show(&self, incoming: &Incoming) -> Result<Response, Denial> {
        let wish: Wish = incoming.query().unwrap_or_default();
        let next = safe_next(wish.next.as_deref());
        let only_one = incoming.guard().verifier().sign_in_providers().count() == 1
            && !Self::has_local(incoming)?;
        let fresh = wish.fresh == Some(true) || Cookie::Left.read(incoming).is_some();
        match wish.provider.or(only_one.then_some(0)) {
            Some(provider) => self.start_outside(incoming, provider, next, fresh).await,
            None => self.form(incoming, next, fresh, None),
        }
    }

    fn has_local(incoming: &Incoming) -> Result<bool, Denial> {
        Ok(incoming
            .guard()
            .verifier()
            .sign_in_providers()
            .next()
            .is_none()
            || incoming.node()?.directory(|all| all.has_passwords())?)
    }

    /// `refusal` is the name that was tried, and why it failed.
    fn form(
        &self,
        incoming: &Incoming,
        next: &str,
        fresh: bool,
        refusal: Option<(&str, Denial)>,
    ) -> Result<Response, Denial> {
        let (t, secret) = (
            Language::of(&incoming.headers),
            Cookie::Form
                .read(incoming)
                .map_or_else(new_secret, |known| Ok(known.into()))?,
        );
        let providers = incoming
            .guard()
            .verifier()
            .sign_in_providers()
            .enumerate()
            .map(|(position, provider)| {
                (
                    provider.name(),
                    link(&[
                        ("next", next),
                        ("provider", &position.to_string()),
                        ("fresh", &fresh.to_string()),
                    ]),
                )
            });
        let mut page = self.page(incoming, t.say("sign-in"), None);
        let mut onward =
            form_urlencoded::parse(next.split_once('?').unwrap_or_default().1.as_bytes());
        page.form_targets.extend(
            onward
                .find(|(name, uri)| {
                    name == "redirect_uri" && self.redirect_uris.iter().any(|own| own == uri)
                })
                .and_then(|(_, uri)| Self::origin(&uri)),
        );
        let (name, denial) = refusal.unzip();
        let error = denial.as_ref().map(|denial| {
            t.say(if denial.code == Code::TooManyRequests {
                "sign-in.too-many"
            } else {
                "sign-in.wrong"
            })
        });
        page.status = denial
            .as_ref()
            .and_then(|denial| StatusCode::from_u16(denial.status).ok())
            .unwrap_or(StatusCode::OK);
        let csrf = form::csrf(&secret);
        let body = SignInPage {
            t,
            has_local: Self::has_local(incoming)?,
            providers: providers.collect(),
            next,
            csrf: &csrf,
            name: name.unwrap_or_default(),
            error,
        };
        let mut response: Response = page.show(&body).map(Into::into);
        Cookie::Form.set(&mut response, incoming, &secret, None);
        denial.map(|denial| response.extensions_mut().insert(denial));
        Ok(response)
    }

    async fn submit(&self, incoming: &Incoming) -> Result<Response, Denial> {
        let Some(form) = Cookie::Form
            .read(incoming)
            .and_then(|secret| Form::of(incoming, &form::csrf(secret)))
        else {
            return Ok(self.notice(incoming, StatusCode::FORBIDDEN, "stale-form"));
        };
        let (name, next) = (
            form.get("name").unwrap_or_default().trim(),
            safe_next(form.get("next")),
        );
        match self
            .check_password(incoming, name, form.get("password").unwrap_or_default())
            .await
        {
            Ok(person) => self.begin(incoming, person, next).await,
            Err(denial) if denial.code == Code::Unavailable => Err(denial),
            Err(denial) => self.form(incoming, next, false, Some((name, denial))),
        }
    }
}

impl RouteProvider for SignIn {
    fn routes(self: Arc<Self>) -> Vec<(&'static str, MethodRouter)> {
        macro_rules! page {
            ($method:ident) => {{
                let this = self.clone();
                async move |incoming: Incoming| {
                    this.$method(&incoming)
                        .await
                        .unwrap_or_else(|denial| this.trouble(&incoming, denial))
                }
            }};
        }
        let this = self.clone();
        let asset =
            async move |incoming: Incoming| match this.look.asset(incoming.parameter("name")) {
                Some(asset) => asset.map(Into::into),
                None => Problem(Denial::not_found()).into_response(),
            };
        vec![
            ("/_grantway/sign-in", get(page!(show)).post(page!(submit))),
            (outside::CALLBACK, get(page!(finish_outside))),
            ("/_grantway/sign-out", post(page!(end))),
            (grantway_pages::ASSETS, get(asset)),
        ]
    }
}
