//! The sign-in page: a password form, and a link for each external provider.

use askama::Template;
use axum::response::Response;
use grantway_api::BuiltInRequest;
use grantway_guard::{Code, Denial};
use grantway_pages::{Form, Language, csrf_token, with_query};
use grantway_store::new_secret;
use http::StatusCode;
use serde::Deserialize;

use super::cookie::Cookie;
use super::reset::RESET_PATH;
use super::{AUTHORIZE_PATH, SIGN_IN_PATH, SignIn, SignInDemand, safe_next, sign_in_url};

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignInPage<'a> {
    language: Language,
    form_url: String,
    has_password_form: bool,
    reset_url: Option<String>,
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
}

struct FailedAttempt<'a> {
    name: &'a str,
    denial: Denial,
}

/// Ties a form to one browser, before there is a session.
pub(super) struct FormSecret(String);

impl FormSecret {
    pub(super) fn of(incoming: &BuiltInRequest) -> Result<Self, Denial> {
        match Cookie::SignInForm.read(incoming) {
            Some(secret) => Ok(Self(secret.into())),
            None => Ok(Self(new_secret()?)),
        }
    }

    pub(super) fn csrf(&self) -> String {
        csrf_token(&self.0)
    }

    pub(super) fn save(&self, response: &mut Response, incoming: &BuiltInRequest) {
        Cookie::SignInForm.set(response, incoming, &self.0, None);
    }

    pub(super) fn verify(incoming: &BuiltInRequest) -> Option<Form> {
        Form::verify(incoming, &csrf_token(Cookie::SignInForm.read(incoming)?))
    }
}

impl SignIn {
    /// Shows the page, or redirects to a provider if one was chosen or there is no other choice.
    pub(super) async fn show_form(&self, incoming: &BuiltInRequest) -> Result<Response, Denial> {
        let query: SignInQuery = incoming.query().unwrap_or_default();
        let next = safe_next(query.next.as_deref());
        let mut demand: SignInDemand = incoming.query().unwrap_or_default();
        demand.fresh |= Cookie::SignedOut.read(incoming).is_some();

        let has_no_choice = provider_count(incoming) == 1 && !has_password_form(incoming)?;
        let provider_index = match query.provider {
            Some(index) => index,
            None if has_no_choice => 0,
            None => return self.render_form(incoming, next, demand, None),
        };

        self.start_external(incoming, provider_index, next, demand)
            .await
    }

    pub(super) async fn submit_form(&self, incoming: &BuiltInRequest) -> Result<Response, Denial> {
        let Some(form) = FormSecret::verify(incoming) else {
            return Ok(self.notice_page(incoming, StatusCode::FORBIDDEN, "stale-form"));
        };

        let name = form.get("name").unwrap_or_default().trim();
        let password = form.get("password").unwrap_or_default();
        let next = safe_next(form.get("next"));

        match self.check_password(incoming, name, password).await {
            Ok(user) => self.start_session(incoming, user, None, next).await,
            Err(denial) if denial.code == Code::Unavailable => Err(denial),
            Err(denial) => {
                let attempt = FailedAttempt { name, denial };
                self.render_form(incoming, next, SignInDemand::default(), Some(attempt))
            }
        }
    }

    fn render_form(
        &self,
        incoming: &BuiltInRequest,
        next: &str,
        demand: SignInDemand,
        failed_attempt: Option<FailedAttempt>,
    ) -> Result<Response, Denial> {
        let language = Language::negotiate(&incoming.headers);
        let secret = FormSecret::of(incoming)?;

        let mut page = self.page(incoming, language.text("sign-in"), None);
        page.leads_to_app = next.starts_with(AUTHORIZE_PATH);

        let reset_url = with_query(&incoming.public_path(RESET_PATH), [("next", next)]);
        let mut body = SignInPage {
            language,
            form_url: incoming.public_path(SIGN_IN_PATH),
            reset_url: self.mailer.is_some().then_some(reset_url),
            has_password_form: has_password_form(incoming)?,
            providers: provider_links(incoming, next, demand),
            next,
            csrf: &secret.csrf(),
            name: "",
            error: None,
        };
        if let Some(attempt) = &failed_attempt {
            page.status = StatusCode::from_u16(attempt.denial.status).unwrap_or(StatusCode::OK);
            body.name = attempt.name;
            body.error = Some(language.text(attempt.message_key()));
        }

        let mut response: Response = page.render(&body).map(Into::into);
        secret.save(&mut response, incoming);
        if let Some(attempt) = failed_attempt {
            response.extensions_mut().insert(attempt.denial);
        }

        Ok(response)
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
    demand: SignInDemand,
) -> Vec<ProviderLink> {
    let providers = incoming.guard().verifier().sign_in_providers();

    providers
        .enumerate()
        .map(|(index, provider)| ProviderLink {
            name: provider.name(),
            url: with_query(
                &sign_in_url(incoming, next, demand),
                [("provider", index.to_string().as_str())],
            ),
        })
        .collect()
}
