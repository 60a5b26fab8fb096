//! The mails that tell owners of requests, and of sharing that begins or ends.

use std::sync::Arc;
use std::time::Duration;

use grantway_api::{ResourceLists, people_of};
use grantway_config::escape_controls;
use grantway_guard::{Denial, Guard};
use grantway_issuer::{ACCOUNT_PATH, SignIn, may_act_for};
use grantway_notify::{Mail, MailError, Mailer, Topic, mail_outbox};
use grantway_pages::{Labels, Language, Names, non_blank, with_query};
use grantway_policy::Grantee;
use grantway_store::{
    ConsentEvent, ConsentFilter, Contact, CountedMail, DailyLimit, Dispatcher, EventData,
    EventType, Node, Receiver, Terms, sha256,
};
use jiff::SignedDuration;

use crate::portal::HOME_PATH;

const REMINDER_INTERVAL: Duration = Duration::from_secs(1);

/// How long a mailbox that refuses a mail may hold up the next ones to the owner's other people.
const PATIENCE_WITH_A_MAILBOX: SignedDuration = SignedDuration::from_mins(15);

/// Each topic is counted apart, so that an app's requests cannot crowd out the news that it has
/// been given access.
const REQUEST_LIMIT: DailyLimit = DailyLimit {
    per_cause: 2,
    total: 10,
};
const CHANGE_LIMIT: DailyLimit = DailyLimit {
    per_cause: 3,
    total: 10,
};
const REMINDER_LIMIT: DailyLimit = DailyLimit {
    per_cause: 1,
    total: 10,
};

/// Does nothing unless the rules file has `email`.
pub(crate) async fn start(sign_in: Arc<SignIn>, guard: Arc<Guard>) {
    let (Some(mailer), Some(node)) = (sign_in.mailer.clone(), guard.node().cloned()) else {
        return;
    };

    let store = node.store().clone();
    let receiver = OwnerMail {
        sign_in,
        mailer,
        guard,
        node: node.clone(),
    };
    Dispatcher::start(&node, mail_outbox(), receiver).await;

    node.spawn_for_configuration(async move {
        loop {
            // The dispatcher reports a database that fails.
            let _ = store.record_reminders().await;
            tokio::time::sleep(REMINDER_INTERVAL).await;
        }
    });
}

struct OwnerMail {
    sign_in: Arc<SignIn>,
    mailer: Arc<Mailer>,
    guard: Arc<Guard>,
    node: Arc<Node>,
}

#[derive(Debug, thiserror::Error)]
enum NoticeError {
    #[error(transparent)]
    Directory(#[from] Denial),
    #[error(transparent)]
    Store(#[from] grantway_store::Error),
    #[error(transparent)]
    Mail(#[from] MailError),
}

/// What an event gives an owner to know.
struct Notice<'a> {
    event: &'a ConsentEvent,
    terms: &'a Terms,
    /// The app or user whose daily limit it counts against.
    cause: Grantee,
    /// Where the owner can act on it.
    url: String,
}

impl Receiver for OwnerMail {
    /// One at a time, which keeps the daily limits exact.
    const CONCURRENCY: usize = 1;

    type Error = NoticeError;

    async fn deliver(&self, event: &ConsentEvent) -> Result<(), NoticeError> {
        let Some(notice) = self.notice(event).await? else {
            return Ok(());
        };

        let people = people_of(&self.guard, &notice.terms.owner)?;
        let topic = Topic::of(event.kind);

        // One mailbox that is full must not keep the mail from the others.
        let mut refusal = None;
        let mut has_served_someone = false;
        for contact in self.node.store().contacts(&people).await? {
            let is_muted = contact.muted.iter().any(|muted| muted == topic.as_str());
            if !is_muted && may_act_for(&self.guard, &contact, &notice.terms.owner)? {
                match self.send(&notice, contact).await {
                    Ok(()) => has_served_someone = true,
                    Err(error @ NoticeError::Mail(MailError::Refused { .. })) => {
                        refusal = Some(error)
                    }
                    Err(error) => return Err(error),
                }
            }
        }

        let Some(error) = refusal else {
            return Ok(());
        };
        let age = self.node.store().now().duration_since(event.at);
        if has_served_someone && age > PATIENCE_WITH_A_MAILBOX {
            tracing::warn!(%error, "gave up on a mail to one of an owner's people");
            return Ok(());
        }
        Err(error)
    }
}

impl OwnerMail {
    /// `None` if there is nothing to say, or no longer.
    async fn notice<'a>(&self, event: &'a ConsentEvent) -> Result<Option<Notice<'a>>, NoticeError> {
        let store = self.node.store();

        let notice = match &event.data {
            EventData::Request(request) => {
                let still_pending = ConsentFilter {
                    id: Some(request.id.clone()),
                    statuses: vec!["pending"],
                    ..ConsentFilter::default()
                };
                if store
                    .requests(&still_pending, None, 1)
                    .await?
                    .items
                    .is_empty()
                {
                    return Ok(None);
                }

                // An app can ask in the name of each of its users.
                let client = request.requester.client.clone().map(Grantee::Client);
                Notice {
                    event,
                    terms: &request.terms,
                    cause: client.unwrap_or_else(|| request.terms.grantee.clone()),
                    url: self.url(
                        &format!("requests/{}", request.id),
                        &request.terms,
                        ("stay", "true"),
                    ),
                }
            }
            EventData::Consent(consent) => {
                let terms = &consent.terms;
                let url = if event.kind == EventType::EndsSoon {
                    let active = store.active_consent(&terms.owner, &terms.grantee).await?;
                    if active.is_none_or(|active| active.id != consent.id) {
                        return Ok(None);
                    }
                    self.url("share", terms, ("who", &terms.grantee.to_string()))
                } else {
                    self.url("sharing", terms, ("changed", &consent.id))
                };

                Notice {
                    event,
                    terms,
                    cause: terms.grantee.clone(),
                    url,
                }
            }
            EventData::Erasure { .. } => return Ok(None),
        };
        Ok(Some(notice))
    }

    fn url(&self, page: &str, terms: &Terms, parameter: (&str, &str)) -> String {
        let mut pairs = vec![parameter];
        if !self.guard.policy().owners_are_subjects() {
            pairs.push(("owner", &terms.owner));
        }
        with_query(
            &format!("{}{HOME_PATH}/{page}", self.guard.public_url()),
            pairs,
        )
    }

    async fn send(&self, notice: &Notice<'_>, contact: Contact) -> Result<(), NoticeError> {
        let store = self.node.store();
        let topic = Topic::of(notice.event.kind);
        let limit = match topic {
            Topic::Request => REQUEST_LIMIT,
            Topic::Change => CHANGE_LIMIT,
            Topic::Reminder => REMINDER_LIMIT,
        };

        let counted = CountedMail {
            subject: &contact.subject,
            id: &notice.event.id,
            topic: topic.as_str(),
            cause: &notice.cause.to_string(),
        };
        if !store.may_send(&counted, limit).await? {
            return Ok(());
        }

        match self.mailer.send(self.compose(notice, &contact)).await {
            Err(error) if error.is_bad_mailbox() => {
                tracing::warn!(subject = contact.subject, "a user's address takes no mail");
            }
            sent => sent?,
        }
        Ok(store.count_as_sent(&counted).await?)
    }

    fn compose(&self, notice: &Notice, contact: &Contact) -> Mail {
        let code = contact
            .language
            .as_ref()
            .or(self.mailer.default_language.as_ref());
        let language = code
            .and_then(|code| Language::from_code(code))
            .unwrap_or_default();
        let labels = Labels {
            guard: &self.guard,
            branding: &self.sign_in.branding,
            language,
        };

        let key = format!("mail.{}", notice.event.kind.as_str());
        let headline = language.format(&key, labels.grantee_label(&notice.terms.grantee).name);
        let settings_url = format!("{}{ACCOUNT_PATH}", self.guard.public_url());

        let mut paragraphs = vec![format!("{headline}."), facts(labels, notice)];
        if let Some(purpose) = non_blank(notice.terms.purpose.as_deref()) {
            paragraphs.push(format!("{}\n{}", language.text("mail.why"), quote(purpose)));
        }
        paragraphs.push(format!(
            "{}\n{}",
            language.text(&format!("{key}.next")),
            notice.url
        ));
        paragraphs.push(signature(labels, &settings_url));

        Mail {
            id: sha256(&format!("{}:{}", notice.event.id, contact.subject)),
            to: contact.email.clone().unwrap_or_default(),
            language: language.code(),
            subject: headline,
            text: paragraphs.join("\n\n"),
            settings_url: Some(settings_url),
        }
    }
}

/// Who, whose, what, and for how long.
fn facts(labels: Labels, notice: &Notice) -> String {
    let terms = notice.terms;
    let grantee = labels.grantee_label(&terms.grantee);

    let mut lines = vec![format!("{} {}", grantee.id_caption, grantee.id)];
    if !labels.guard.policy().owners_are_subjects() {
        lines.push(
            labels
                .language
                .format("mail.owner", labels.owner_name(&terms.owner)),
        );
    }
    for access in labels.terms_labels(terms, &ResourceLists::new(), Names::None) {
        lines.push(format!("- {}", access.as_text()));
    }
    if !matches!(notice.event.kind, EventType::Revoked | EventType::Expired) {
        lines.push(labels.format_expiry(terms));
    }
    lines.join("\n")
}

/// An app's text as one quoted line, so that none of it can pass for ours. Mail programs would turn
/// its addresses into links, which then seem to come from the operator.
fn quote(text: &str) -> String {
    let words: Vec<_> = text.split_whitespace().collect();
    let line = escape_controls(&words.join(" "))
        .replace(['“', '”'], "\"")
        .replace("://", "[:]//");
    format!("> “{}”", bracket_dots_before_letters(&line))
}

fn bracket_dots_before_letters(text: &str) -> String {
    let mut parts = text.split('.');
    let mut result = String::from(parts.next().unwrap_or_default());

    for part in parts {
        let is_in_a_name = part.starts_with(char::is_alphabetic);
        result.push_str(if is_in_a_name { "[.]" } else { "." });
        result.push_str(part);
    }
    result
}

fn signature(labels: Labels, settings_url: &str) -> String {
    let Labels {
        branding, language, ..
    } = labels;

    let mut lines = vec!["-- ".into(), branding.name.clone()];
    if let Some(contact) = &branding.contact {
        lines.push(language.format("contact", &contact.text));
    }
    lines.push(language.text("mail.settings").into());
    lines.push(format!("{settings_url}\n"));
    lines.join("\n")
}
