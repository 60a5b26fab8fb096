//! The page that asks a user whether a client may act for them.

use askama::Template;
use axum::response::Response;
use grantway_api::BuiltInRequest;
use grantway_pages::Language;
use grantway_policy::Policy;

use super::request::AuthorizeRequest;
use crate::{Session, SignIn};

#[derive(Template)]
#[template(path = "authorize.html")]
struct ConsentPage<'a> {
    language: Language,
    client_name: &'a str,
    client_id: &'a str,
    /// What the requested scopes allow, in words.
    permissions: Vec<String>,
    /// The authorization request's query, which the form posts back to.
    query: &'a str,
    csrf: &'a str,
}

pub(super) fn render(
    sign_in: &SignIn,
    incoming: &BuiltInRequest,
    request: &AuthorizeRequest,
    session: &Session,
    scopes: &[String],
) -> Response {
    let language = Language::negotiate(&incoming.headers);
    let client = &request.client;
    let client_name = client.name.as_deref().unwrap_or(&client.id);

    let title = language.format("authorize.title", client_name);
    let mut page = sign_in.page(incoming, title, Some(session));
    if let Some(origin) = SignIn::csp_source(&request.redirect_uri) {
        page.form_targets.push(origin);
    }

    let body = ConsentPage {
        language,
        client_name,
        client_id: &client.id,
        permissions: describe_scopes(scopes, language, incoming.guard().policy()),
        query: incoming.uri.query().unwrap_or_default(),
        csrf: &session.csrf,
    };
    page.render(&body).map(Into::into)
}

/// Describes each scope, leaving out what a previous scope already allows.
fn describe_scopes(scopes: &[String], language: Language, policy: &Policy) -> Vec<String> {
    let mut descriptions = Vec::new();

    for scope in scopes {
        if scope == "offline_access" {
            continue;
        }

        let mut additions = describe_scope(scope, language, policy);
        additions.retain(|description| !descriptions.contains(description));
        descriptions.append(&mut additions);
    }

    descriptions
}

/// Uses the scope's own message, or else the data that it gives access to, or else its name.
fn describe_scope(scope: &str, language: Language, policy: &Policy) -> Vec<String> {
    let message = language.text(&format!("scope.{scope}"));
    if !message.is_empty() {
        return vec![message.into()];
    }

    let access = policy.access_of_scope(scope);
    if access.is_empty() {
        return vec![language.format("other-scope", scope)];
    }

    access
        .pairs()
        .map(|(data_type, action)| {
            let title = data_type_title(data_type, policy);
            language.format(&format!("scope-to.{action}"), title)
        })
        .collect()
}

fn data_type_title<'a>(name: &'a str, policy: &'a Policy) -> &'a str {
    policy
        .data_types()
        .find(|data_type| *data_type.name == *name)
        .map_or(name, |data_type| &data_type.title)
}
