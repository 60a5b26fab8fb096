//! Sends mail in plain text over SMTP.

use std::time::Duration;

use grantway_config::escape_controls;
use lettre::address::AddressError;
use lettre::message::Mailbox;
use lettre::message::header::{ContentType, HeaderName, HeaderValue};
use lettre::{Address, AsyncTransport, Message};
use tokio::time::timeout;

use crate::smtp_url::Transport;

const TIMEOUT: Duration = Duration::from_secs(20);

/// The enhanced status codes (RFC 3463) that refuse one mailbox for good. A server that refuses the
/// sender or the relaying says 550 too, but none of these.
const BAD_MAILBOX: [&str; 7] = [
    "5.1.1", "5.1.2", "5.1.3", "5.1.6", "5.1.10", "5.2.1", "5.2.2",
];

pub struct Mailer {
    pub(crate) transport: Transport,
    pub(crate) from: Mailbox,
    /// For a user who has never signed in.
    pub default_language: Option<String>,
}

pub struct Mail {
    /// The same for each attempt, so that a mailbox can drop a duplicate.
    pub id: String,
    pub to: String,
    pub language: &'static str,
    pub subject: String,
    pub text: String,
    /// Where the recipient can switch such mail off.
    pub settings_url: Option<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum MailError {
    #[error("the recipient's address is not valid")]
    Address(#[from] AddressError),
    #[error("the mail cannot be written: {0}")]
    Message(#[from] lettre::error::Error),
    #[error("the mail server failed: {0}")]
    Smtp(#[from] lettre::transport::smtp::Error),
    /// `reply` has the server's words, without the recipient's address.
    #[error("the mail server refused a mail: {reply}")]
    Refused { reply: String },
    #[error("the mail server did not answer within {} seconds", TIMEOUT.as_secs())]
    Timeout,
}

impl MailError {
    fn of_sending(error: lettre::transport::smtp::Error, recipient: &str) -> Self {
        if error.status().is_none() {
            return Self::Smtp(error);
        }

        let reply = error
            .to_string()
            .replace(recipient, "…")
            .replace(&recipient.to_lowercase(), "…");
        Self::Refused { reply }
    }

    /// Whether this one address takes no mail, so that another attempt is in vain.
    pub fn is_bad_mailbox(&self) -> bool {
        match self {
            Self::Address(_) => true,
            Self::Refused { reply } => reply
                .split_whitespace()
                .any(|word| BAD_MAILBOX.contains(&word)),
            Self::Message(_) | Self::Smtp(_) | Self::Timeout => false,
        }
    }
}

pub fn is_mail_address(text: &str) -> bool {
    text.parse::<Address>().is_ok() && !text.contains(char::is_control)
}

impl Mailer {
    pub async fn send(&self, mail: Mail) -> Result<(), MailError> {
        let recipient = mail.to.clone();
        let message = self.compose(mail)?;

        timeout(TIMEOUT, self.transport.send(message))
            .await
            .map_err(|_| MailError::Timeout)?
            .map_err(|error| MailError::of_sending(error, &recipient))?;
        Ok(())
    }

    /// Connects and signs in, and sends nothing.
    pub async fn test_connection(&self) -> Result<(), MailError> {
        timeout(TIMEOUT, self.transport.test_connection())
            .await
            .map_err(|_| MailError::Timeout)??;
        Ok(())
    }

    fn compose(&self, mail: Mail) -> Result<Message, MailError> {
        let header = |name, value| HeaderValue::new(HeaderName::new_from_ascii_str(name), value);

        let mut builder = Message::builder()
            .from(self.from.clone())
            .to(mail.to.parse::<Address>()?.into())
            .subject(header_text(&mail.subject))
            .message_id(Some(format!("<{}@{}>", mail.id, self.from.email.domain())))
            .header(ContentType::TEXT_PLAIN)
            .raw_header(header("MIME-Version", "1.0".into()))
            .raw_header(header("Content-Language", mail.language.into()))
            .raw_header(header("Auto-Submitted", "auto-generated".into()));
        if let Some(url) = mail.settings_url {
            builder = builder.raw_header(header("List-Unsubscribe", format!("<{url}>")));
        }

        Ok(builder.body(mail.text)?)
    }
}

/// One line, in which nothing can be taken for an encoded word (RFC 2047).
fn header_text(text: &str) -> String {
    escape_controls(text)
        .replace(char::is_control, " ")
        .replace("=?", "= ?")
}
