//! Tells a local account by mail that its password has been changed.

use grantway_api::BuiltInRequest;
use grantway_guard::Denial;
use grantway_notify::Mail;
use grantway_pages::Language;
use grantway_store::new_secret;

use super::SignIn;
use super::reset::RESET_PATH;

impl SignIn {
    /// The mail is sent in the background, once. The change stands even if that fails.
    pub(super) async fn report_new_password(
        &self,
        incoming: &BuiltInRequest,
        subject: &str,
    ) -> Result<(), Denial> {
        let Some(mailer) = self.mailer.clone() else {
            return Ok(());
        };
        let contact = incoming.store()?.contact(subject).await?;
        let Some(address) = contact.and_then(|contact| contact.email) else {
            return Ok(());
        };

        let language = Language::negotiate(&incoming.headers);
        let paragraphs = [
            language.format("mail.new-password.text", subject),
            format!("{}{RESET_PATH}", incoming.guard().public_url()),
            format!("-- \n{}\n", self.branding.name),
        ];
        let mail = Mail {
            id: new_secret()?,
            to: address,
            language: language.code(),
            subject: language.format("mail.new-password", &self.branding.name),
            text: paragraphs.join("\n\n"),
            settings_url: None,
        };

        tokio::spawn(async move {
            if let Err(error) = mailer.send(mail).await {
                tracing::warn!(%error, "cannot tell a user of their new password");
            }
        });
        Ok(())
    }
}
