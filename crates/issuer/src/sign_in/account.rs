//! The page on which a user chooses which mails they get, and changes a local account's password.

use askama::Template;
use axum::response::Response;
use grantway_api::BuiltInRequest;
use grantway_guard::{Code, Denial};
use grantway_notify::Topic;
use grantway_pages::{Form, Language, redirect};
use grantway_store::Actor;
use http::StatusCode;
use serde::Deserialize;

use super::password::hash_new_password;
use super::{ACCOUNT_PATH, PORTAL_PATH, Session, SignIn, SignInDemand};

#[derive(Template)]
#[template(path = "account.html")]
struct AccountPage<'a> {
    language: Language,
    form_url: String,
    csrf: &'a str,
    confirmation: Option<&'static str>,
    error: Option<&'static str>,
    mail: Option<MailChoices>,
    /// `None` for a provider's user, who has no password here.
    account_name: Option<&'a str>,
    portal_url: Option<String>,
}

struct MailChoices {
    address: Option<String>,
    topics: Vec<TopicChoice>,
}

struct TopicChoice {
    name: &'static str,
    text: &'static str,
    is_on: bool,
}

#[derive(Default, Deserialize)]
struct AccountQuery {
    saved: Option<String>,
}

impl SignIn {
    pub(super) async fn show_account(&self, incoming: &BuiltInRequest) -> Result<Response, Denial> {
        match self.session(incoming).await? {
            Some(session) => self.account_page(incoming, &session, None).await,
            None => Ok(Self::redirect_to_sign_in(
                incoming,
                ACCOUNT_PATH,
                SignInDemand::default(),
            )),
        }
    }

    pub(super) async fn change_account(
        &self,
        incoming: &BuiltInRequest,
    ) -> Result<Response, Denial> {
        let Some(session) = self.session(incoming).await? else {
            let link = (&*incoming.public_path(ACCOUNT_PATH), "sign-in-again");
            let page = self.page(incoming, "", None);
            return Ok(page
                .render_notice(StatusCode::FORBIDDEN, "session-over", Some(link))
                .map(Into::into));
        };
        let Some(form) = Form::verify(incoming, &session.csrf) else {
            return Ok(self.notice_page(incoming, StatusCode::FORBIDDEN, "stale-form"));
        };

        match form.get("save") {
            Some("mail") if self.mails_owners(incoming) => {
                save_topics(incoming, &session, &form).await
            }
            Some("password") if session.user.is_local() => {
                self.change_password(incoming, &session, &form).await
            }
            _ => Ok(self.notice_page(incoming, StatusCode::BAD_REQUEST, "bad-link")),
        }
    }

    async fn change_password(
        &self,
        incoming: &BuiltInRequest,
        session: &Session,
        form: &Form,
    ) -> Result<Response, Denial> {
        let name = &session.user.subject;

        let user = match self
            .check_password(incoming, name, form.get("current").unwrap_or_default())
            .await
        {
            Ok(user) => user,
            Err(denial) => {
                let error = match denial.code {
                    Code::Unavailable => return Err(denial),
                    Code::TooManyRequests => "sign-in.too-many",
                    _ => "password.wrong",
                };
                let mut response = self.account_page(incoming, session, Some(error)).await?;
                response.extensions_mut().insert(denial);
                return Ok(response);
            }
        };
        let Some(hash) = hash_new_password(form.get("new").unwrap_or_default()).await? else {
            return self
                .account_page(incoming, session, Some("password.length"))
                .await;
        };

        let is_new = false;
        let actor = Actor::from(&session.identity);
        incoming
            .store()?
            .set_password(name, hash, is_new, &actor)
            .await?;
        self.report_new_password(incoming, name).await?;

        // That has ended all their sessions, this one too.
        self.start_session(
            incoming,
            user,
            None,
            &format!("{ACCOUNT_PATH}?saved=password"),
        )
        .await
    }

    /// `error` is a message key.
    async fn account_page(
        &self,
        incoming: &BuiltInRequest,
        session: &Session,
        error: Option<&str>,
    ) -> Result<Response, Denial> {
        let language = Language::negotiate(&incoming.headers);
        let query: AccountQuery = incoming.query().unwrap_or_default();
        let confirmation = match query.saved.as_deref() {
            Some("mail") => Some(language.text("account.saved")),
            Some("password") => Some(language.text("password.changed")),
            _ => None,
        };

        let mut mail = None;
        if self.mails_owners(incoming) {
            mail = Some(mail_choices(incoming, session, language).await?);
        }

        let mut page = self.page(incoming, language.text("account"), Some(session));
        if error.is_some() {
            page.status = StatusCode::BAD_REQUEST;
        }

        let body = AccountPage {
            language,
            form_url: incoming.public_path(ACCOUNT_PATH),
            csrf: &session.csrf,
            confirmation,
            error: error.map(|key| language.text(key)),
            mail,
            account_name: session.user.is_local().then_some(&session.user.subject),
            portal_url: incoming
                .has_portal()
                .then(|| incoming.public_path(PORTAL_PATH)),
        };
        Ok(page.render(&body).map(Into::into))
    }
}

async fn mail_choices(
    incoming: &BuiltInRequest,
    session: &Session,
    language: Language,
) -> Result<MailChoices, Denial> {
    let contact = incoming.store()?.contact(&session.user.subject).await?;
    let (address, muted) = contact
        .map(|contact| (contact.email, contact.muted))
        .unwrap_or_default();

    let topics = Topic::ALL.map(Topic::as_str).map(|name| TopicChoice {
        name,
        text: language.text(&format!("topic.{name}")),
        is_on: !muted.iter().any(|muted| muted == name),
    });
    Ok(MailChoices {
        address,
        topics: topics.into(),
    })
}

async fn save_topics(
    incoming: &BuiltInRequest,
    session: &Session,
    form: &Form,
) -> Result<Response, Denial> {
    let mut muted = Topic::ALL.map(Topic::as_str).to_vec();
    muted.retain(|name| !form.get_all("topic").any(|ticked| ticked == *name));
    incoming
        .store()?
        .set_muted_topics(&session.user.subject, &muted)
        .await?;

    let url = incoming.public_path(&format!("{ACCOUNT_PATH}?saved=mail"));
    Ok(redirect(&url).map(Into::into))
}
