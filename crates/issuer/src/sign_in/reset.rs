//! Resetting a local account's password with a link that is sent by mail.
//!
//! Nothing tells whether an account exists: the answer is always the same, and all the work is done
//! after it has been given.

use std::sync::Arc;
use std::time::Duration;

use askama::Template;
use axum::response::Response;
use grantway_api::BuiltInRequest;
use grantway_guard::Denial;
use grantway_notify::{Mail, MailError, Mailer};
use grantway_pages::{Form, Language, with_query};
use grantway_store::directory::Status;
use grantway_store::{Actor, Contact, CountedMail, DailyLimit, Node, Ticket, new_secret};
use http::StatusCode;
use serde::{Deserialize, Serialize};
use tokio::sync::Mutex;

use super::password::hash_new_password;
use super::sign_in_page::FormSecret;
use super::{SignIn, SignInDemand, safe_next, sign_in_url};

pub(super) const RESET_PATH: &str = "/_grantway/reset-password";

/// Beyond this many at once, requests for a link are dropped.
pub(super) const MAX_PENDING: usize = 64;

const LINK_LIFETIME: Duration = Duration::from_secs(3600);
const DAILY_LIMIT: DailyLimit = DailyLimit {
    per_cause: 5,
    total: 5,
};

/// Keeps parallel requests within the daily limit.
static COUNTING: Mutex<()> = Mutex::const_new(());

#[derive(Serialize, Deserialize)]
struct PasswordReset {
    subject: String,
    /// Where the link was sent. It works only while that is the account's address.
    email: String,
    /// The page to continue to after signing in.
    next: String,
}

impl Ticket for PasswordReset {
    const KIND: &str = "password_reset";

    fn subject(&self) -> &str {
        &self.subject
    }
}

#[derive(Template)]
#[template(path = "reset.html")]
struct ResetPage<'a> {
    language: Language,
    title: &'static str,
    form_url: String,
    csrf: String,
    /// The account whose link has been opened. Without one, the page asks for a link.
    account_name: Option<&'a str>,
    error: Option<&'static str>,
}

#[derive(Default, Deserialize)]
struct ResetQuery {
    token: Option<String>,
    next: Option<String>,
}

impl SignIn {
    pub(super) async fn show_reset(&self, incoming: &BuiltInRequest) -> Result<Response, Denial> {
        if self.mailer.is_none() {
            return Ok(self.notice_page(incoming, StatusCode::NOT_FOUND, "not-found"));
        }

        let query: ResetQuery = incoming.query().unwrap_or_default();
        let Some(token) = query.token else {
            return self.reset_page(incoming, None, None);
        };
        match find_reset(incoming, &token).await? {
            Some(reset) => self.reset_page(incoming, Some(&reset.subject), None),
            None => Ok(self.link_is_over_page(incoming)),
        }
    }

    pub(super) async fn submit_reset(&self, incoming: &BuiltInRequest) -> Result<Response, Denial> {
        let Some(mailer) = &self.mailer else {
            return Ok(self.notice_page(incoming, StatusCode::NOT_FOUND, "not-found"));
        };
        let Some(form) = FormSecret::verify(incoming) else {
            return Ok(self.notice_page(incoming, StatusCode::FORBIDDEN, "stale-form"));
        };

        let query: ResetQuery = incoming.query().unwrap_or_default();
        if let Some(token) = &query.token {
            return self.set_new_password(incoming, token, &form).await;
        }

        let guard = incoming.guard();
        let request = LinkRequest {
            node: guard.require_node()?.clone(),
            mailer: mailer.clone(),
            language: Language::negotiate(&incoming.headers),
            operator: self.branding.name.clone(),
            reset_url: format!("{}{RESET_PATH}", guard.public_url()),
            who: form.get("who").unwrap_or_default().trim().into(),
            next: safe_next(query.next.as_deref()).into(),
        };
        if let Ok(slot) = self.reset_slots.clone().try_acquire_owned() {
            tokio::spawn(async move {
                if let Err(error) = request.send_links().await {
                    tracing::warn!(%error, "cannot send a link for a new password");
                }
                drop(slot);
            });
        }

        Ok(self.notice_page(incoming, StatusCode::OK, "reset-sent"))
    }

    async fn set_new_password(
        &self,
        incoming: &BuiltInRequest,
        token: &str,
        form: &Form,
    ) -> Result<Response, Denial> {
        let Some(reset) = find_reset(incoming, token).await? else {
            return Ok(self.link_is_over_page(incoming));
        };
        let Some(hash) = hash_new_password(form.get("new").unwrap_or_default()).await? else {
            return self.reset_page(incoming, Some(&reset.subject), Some("password.length"));
        };

        let store = incoming.store()?;
        if !store.redeem_ticket(token).await? {
            return Ok(self.link_is_over_page(incoming));
        }

        let is_new = false;
        let actor = Actor {
            subject: Some(reset.subject.clone()),
            client: None,
        };
        store
            .set_password(&reset.subject, hash, is_new, &actor)
            .await?;
        self.report_new_password(incoming, &reset.subject).await?;

        let sign_in_url = sign_in_url(incoming, &reset.next, SignInDemand::default());
        let page = self.page(incoming, "", None);
        Ok(page
            .render_notice(
                StatusCode::OK,
                "reset-done",
                Some((&sign_in_url, "sign-in")),
            )
            .map(Into::into))
    }

    /// `error` is a message key.
    fn reset_page(
        &self,
        incoming: &BuiltInRequest,
        account_name: Option<&str>,
        error: Option<&str>,
    ) -> Result<Response, Denial> {
        let language = Language::negotiate(&incoming.headers);
        let secret = FormSecret::of(incoming)?;
        let title = match account_name {
            Some(_) => language.text("reset.choose"),
            None => language.text("reset"),
        };

        let mut page = self.page(incoming, title, None);
        if error.is_some() {
            page.status = StatusCode::BAD_REQUEST;
        }

        let body = ResetPage {
            language,
            title,
            form_url: incoming.public_path(&incoming.uri.to_string()),
            csrf: secret.csrf(),
            account_name,
            error: error.map(|key| language.text(key)),
        };
        let mut response = page.render(&body).map(Into::into);
        secret.save(&mut response, incoming);
        Ok(response)
    }

    fn link_is_over_page(&self, incoming: &BuiltInRequest) -> Response {
        let link = (&*incoming.public_path(RESET_PATH), "reset.send");
        let page = self.page(incoming, "", None);
        page.render_notice(StatusCode::FORBIDDEN, "reset-over", Some(link))
            .map(Into::into)
    }
}

/// `None` unless the link still works.
async fn find_reset(
    incoming: &BuiltInRequest,
    token: &str,
) -> Result<Option<PasswordReset>, Denial> {
    let store = incoming.store()?;
    let Some((reset, is_used)) = store.ticket::<PasswordReset>(token).await? else {
        return Ok(None);
    };

    let address = store
        .contact(&reset.subject)
        .await?
        .and_then(|contact| contact.email);
    let still_works = !is_used
        && address.as_ref() == Some(&reset.email)
        && is_active_local_account(incoming.node()?, &reset.subject)?;
    Ok(still_works.then_some(reset))
}

fn is_active_local_account(node: &Node, name: &str) -> Result<bool, Denial> {
    node.directory(|directory| {
        let user = directory.user(name);
        user.is_some_and(|user| user.status == Status::Active && user.password_hash.is_some())
    })
}

struct LinkRequest {
    node: Arc<Node>,
    mailer: Arc<Mailer>,
    language: Language,
    operator: String,
    reset_url: String,
    /// An account's name or address, as it was typed.
    who: String,
    next: String,
}

#[derive(Debug, thiserror::Error)]
enum LinkError {
    #[error(transparent)]
    Directory(#[from] Denial),
    #[error(transparent)]
    Store(#[from] grantway_store::Error),
    #[error(transparent)]
    Mail(#[from] MailError),
}

impl LinkRequest {
    async fn send_links(self) -> Result<(), LinkError> {
        for Contact { subject, email, .. } in self.node.store().local_contacts(&self.who).await? {
            let id = new_secret()?;
            if let Some(email) = email
                && is_active_local_account(&self.node, &subject)?
                && self.count_mail(&subject, &id).await?
            {
                self.send_link(id, subject, email).await?;
            }
        }
        Ok(())
    }

    /// False if the account has had enough links for one day.
    async fn count_mail(&self, subject: &str, id: &str) -> Result<bool, LinkError> {
        let store = self.node.store();
        let mail = CountedMail {
            subject,
            id,
            topic: PasswordReset::KIND,
            cause: "",
        };

        let _counting = COUNTING.lock().await;
        let may_send = store.may_send(&mail, DAILY_LIMIT).await?;
        if may_send {
            store.count_as_sent(&mail).await?;
        }
        Ok(may_send)
    }

    /// It does not go through the outbox, which would have to store the link.
    async fn send_link(&self, id: String, subject: String, email: String) -> Result<(), LinkError> {
        let store = self.node.store();
        let now = store.now();
        let reset = PasswordReset {
            subject,
            email,
            next: self.next.clone(),
        };
        let token = store
            .issue_ticket(&reset, now.checked_add(LINK_LIFETIME).unwrap_or(now))
            .await?;

        let language = self.language;
        let paragraphs = [
            language.format("mail.reset.text", &reset.subject),
            with_query(&self.reset_url, [("token", token.as_str())]),
            language.text("mail.reset.ignore").into(),
            format!("-- \n{}\n", self.operator),
        ];
        let mail = Mail {
            id,
            to: reset.email,
            language: language.code(),
            subject: language.format("mail.reset", &self.operator),
            text: paragraphs.join("\n\n"),
            settings_url: None,
        };
        Ok(self.mailer.send(mail).await?)
    }
}
