//! The sign-in page: a password form, and a link for each external provider.

use askama::Template;
use axum::response::Response;
use grantway_api::BuiltInRequest;
use grantway_guard::{Code, Denial};
use grantway_pages::Language;
use grantway_store::new_secret;
use http::StatusCode;
use serde::Deserialize;

use super::cookie::Cookie;
use super::form::csrf_token;
use super::{Form, SignIn, safe_next, sign_in_url};

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignInPage<'a> {
    language: Language,
    has_password_form: bool,
    providers: Vec<ProviderLink>,
    next: &'a str,
    csrf: &'a str,
    /// The account name to fill in.
    name: &'a str,
    error: Option<&'a str>,
}

struct ProviderLink {
    name: String,
    url: String,
}

#[derive(Default, Deserialize)]
struct SignInQuery {
    /// The page to continue to afterwards.
    next: Option<String>,
    /// The index of the external provider to sign in at.
    provider: Option<usize>,
    /// Tells that provider not to reuse its own session.
    fresh: Option<bool>,
}

struct FailedAttempt<'a> {
    name: &'a str,
    denial: Denial,
}

impl SignIn {
    /// Shows the page, or redirects to a provider if one was chosen or there is no other choice.
    pub(super) async fn show_form(&self, incoming: &BuiltInRequest) -> Result<Response, Denial> {
        let query: SignInQuery = incoming.query().unwrap_or_default();
        let next = safe_next(query.next.as_deref());
        let has_signed_out = Cookie::SignedOut.read(incoming).is_some();
        let reauthenticate = query.fresh == Some(true) || has_signed_out;

        let has_no_choice = provider_count(incoming) == 1 && !has_password_form(incoming)?;
        let provider_index = match query.provider {
            Some(index) => index,
            None if has_no_choice => 0,
            None => return self.render_form(incoming, next, reauthenticate, None),
        };

        self.start_external(incoming, provider_index, next, reauthenticate)
            .await
    }

    pub(super) async fn submit_form(&self, incoming: &BuiltInRequest) -> Result<Response, Denial> {
        let form = Cookie::SignInForm
            .read(incoming)
            .and_then(|secret| Form::verify(incoming, &csrf_token(secret)));
        let Some(form) = form else {
            return Ok(self.notice_page(incoming, StatusCode::FORBIDDEN, "stale-form"));
        };

        let name = form.get("name").unwrap_or_default().trim();
        let password = form.get("password").unwrap_or_default();
        let next = safe_next(form.get("next"));

        match self.check_password(incoming, name, password).await {
            Ok(user) => self.start_session(incoming, user, next).await,
            Err(denial) if denial.code == Code::Unavailable => Err(denial),
            Err(denial) => {
                let attempt = FailedAttempt { name, denial };
                self.render_form(incoming, next, false, Some(attempt))
            }
        }
    }

    fn render_form(
        &self,
        incoming: &BuiltInRequest,
        next: &str,
        reauthenticate: bool,
        failed_attempt: Option<FailedAttempt>,
    ) -> Result<Response, Denial> {
        let language = Language::negotiate(&incoming.headers);
        let secret = match Cookie::SignInForm.read(incoming) {
            Some(secret) => secret.to_owned(),
            None => new_secret()?,
        };

        let mut page = self.page(incoming, language.text("sign-in"), None);
        if let Some(origin) = self.client_origin(next) {
            page.form_targets.push(origin);
        }

        let mut body = SignInPage {
            language,
            has_password_form: has_password_form(incoming)?,
            providers: provider_links(incoming, next, reauthenticate),
            next,
            csrf: &csrf_token(&secret),
            name: "",
            error: None,
        };
        if let Some(attempt) = &failed_attempt {
            page.status = StatusCode::from_u16(attempt.denial.status).unwrap_or(StatusCode::OK);
            body.name = attempt.name;
            body.error = Some(language.text(attempt.message_key()));
        }

        let mut response: Response = page.render(&body).map(Into::into);
        Cookie::SignInForm.set(&mut response, incoming, &secret, None);
        if let Some(attempt) = failed_attempt {
            response.extensions_mut().insert(attempt.denial);
        }

        Ok(response)
    }

    /// If `next` is an authorization request, submitting the form may end in a redirect to its
    /// client. Returns that client's origin, which the Content-Security-Policy must then allow.
    fn client_origin(&self, next: &str) -> Option<String> {
        let (_, query) = next.split_once('?')?;
        let is_registered = |uri: &str| self.redirect_uris.iter().any(|known| known == uri);

        let (_, redirect_uri) = form_urlencoded::parse(query.as_bytes())
            .find(|(name, value)| name == "redirect_uri" && is_registered(value))?;
        Self::csp_source(&redirect_uri)
    }
}

impl FailedAttempt<'_> {
    fn message_key(&self) -> &'static str {
        match self.denial.code {
            Code::TooManyRequests => "sign-in.too-many",
            _ => "sign-in.wrong",
        }
    }
}

fn provider_count(incoming: &BuiltInRequest) -> usize {
    incoming.guard().verifier().sign_in_providers().count()
}

/// The form is hidden if there is an external provider and no account has a password.
fn has_password_form(incoming: &BuiltInRequest) -> Result<bool, Denial> {
    if provider_count(incoming) == 0 {
        return Ok(true);
    }

    let node = incoming.node()?;
    node.directory(|directory| directory.has_passwords())
}

fn provider_links(
    incoming: &BuiltInRequest,
    next: &str,
    reauthenticate: bool,
) -> Vec<ProviderLink> {
    let providers = incoming.guard().verifier().sign_in_providers();

    providers
        .enumerate()
        .map(|(index, provider)| ProviderLink {
            name: provider.name(),
            url: sign_in_url(&[
                ("next", next),
                ("provider", &index.to_string()),
                ("fresh", &reauthenticate.to_string()),
            ]),
        })
        .collect()
}
