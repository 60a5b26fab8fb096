//! The page that asks a user whether a client may act for them. It makes no consent.

use askama::Template;
use axum::response::Response;
use grantway_pages::Language;

use super::Flow;

#[derive(Template)]
#[template(path = "authorize.html")]
struct RightsPage<'a> {
    language: Language,
    client_name: &'a str,
    client_id: &'a str,
    /// What the requested scopes allow, in words.
    permissions: Vec<String>,
    /// Whether any of the scopes is for a data type.
    is_about_data: bool,
    form_url: String,
    csrf: &'a str,
}

impl Flow<'_> {
    pub(super) fn rights_page(&self) -> Response {
        let sign_in = &self.issuer.sign_in;
        let labels = sign_in.labels(self.incoming);
        let client = &self.request.client;
        let client_name = labels
            .client_name(&client.id)
            .unwrap_or_else(|| client.id.clone());

        let title = labels.language.format("authorize.title", &client_name);
        let mut page = sign_in.page(self.incoming, title, Some(&self.session));
        page.leads_to_app = true;

        let policy = self.incoming.guard().policy();
        let scopes = &self.grant.scopes;
        let body = RightsPage {
            language: labels.language,
            client_name: &client_name,
            client_id: &client.id,
            permissions: labels.describe_scopes(scopes),
            is_about_data: scopes
                .iter()
                .any(|scope| !policy.access_of_scope(scope).is_empty()),
            form_url: self.incoming.public_path(&self.incoming.uri.to_string()),
            csrf: &self.session.csrf,
        };
        page.render(&body).map(Into::into)
    }
}
