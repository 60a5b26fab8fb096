//! The frame around every page, and its security headers.

use askama::Template;
use bytes::Bytes;
use http::{HeaderValue, Response, StatusCode, header};

use crate::{Branding, Labels, Language};

const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; style-src 'self'; img-src 'self'; \
    base-uri 'none'; frame-ancestors 'none'";

/// A link in the page's navigation.
pub struct Link {
    pub url: String,
    pub text: String,
    pub is_current: bool,
    /// A number to show beside the text, unless it is zero.
    pub count: usize,
}

/// The user who is signed in.
pub struct SignedInUser {
    pub name: String,
    /// The CSRF token for the sign-out form.
    pub csrf: String,
    /// Whether there is anything for them to change on the account page.
    pub has_settings: bool,
}

/// Everything on a page except its body.
pub struct Page<'a> {
    branding: &'a Branding,
    language: Language,
    /// What precedes each of Grantway's paths.
    base: &'a str,
    title: String,
    pub status: StatusCode,
    pub user: Option<SignedInUser>,
    pub nav: Vec<Link>,
    /// The organizations that the user can switch between.
    pub owners: Vec<Link>,
    /// Whether a form on this page may end at an app. Browsers check each redirect after a form
    /// against `form-action`, and an app may send the user on to anywhere.
    pub leads_to_app: bool,
    /// Whether it takes the whole width even without tabs.
    pub is_wide: bool,
}

#[derive(Template)]
#[template(path = "frame.html")]
struct Frame<'a> {
    page: &'a Page<'a>,
    language: Language,
    /// The output of another template, so it is already escaped.
    body: String,
}

#[derive(Template)]
#[template(path = "notice.html")]
struct Notice<'a> {
    title: &'a str,
    text: &'a str,
    button: Option<Button<'a>>,
}

struct Button<'a> {
    url: &'a str,
    label: &'a str,
}

impl<'a> Page<'a> {
    pub fn new(labels: Labels<'a>, title: impl Into<String>) -> Self {
        Self {
            branding: labels.branding,
            language: labels.language,
            base: labels.guard.public_path(),
            title: title.into(),
            status: StatusCode::OK,
            user: None,
            nav: Vec::new(),
            owners: Vec::new(),
            leads_to_app: false,
            is_wide: false,
        }
    }

    /// Renders `body` inside the frame.
    pub fn render(self, body: &impl Template) -> Response<Bytes> {
        let Ok(html) = self.render_html(body) else {
            return empty_response(StatusCode::INTERNAL_SERVER_ERROR);
        };
        let Some(policy) = self.content_security_policy() else {
            return empty_response(StatusCode::INTERNAL_SERVER_ERROR);
        };

        let mut response = Response::new(Bytes::from(html));
        *response.status_mut() = self.status;

        let headers = response.headers_mut();
        for (name, value) in [
            (header::CONTENT_TYPE, "text/html; charset=utf-8"),
            (header::X_FRAME_OPTIONS, "DENY"),
            (header::REFERRER_POLICY, "same-origin"),
            (header::CONTENT_LANGUAGE, self.language.code()),
        ] {
            headers.insert(name, HeaderValue::from_static(value));
        }
        headers.insert(header::CONTENT_SECURITY_POLICY, policy);

        response
    }

    /// Renders a page that shows only the messages `KEY.title` and `KEY.text`.
    ///
    /// `next` adds a button. It is the URL to continue to, and the message key of the label.
    pub fn render_notice(
        mut self,
        status: StatusCode,
        key: &str,
        next: Option<(&str, &str)>,
    ) -> Response<Bytes> {
        let language = self.language;
        let notice = Notice {
            title: language.text(&format!("{key}.title")),
            text: language.text(&format!("{key}.text")),
            button: next.map(|(url, label_key)| Button {
                url,
                label: language.text(label_key),
            }),
        };

        self.status = status;
        self.title = notice.title.into();
        self.render(&notice)
    }

    fn render_html(&self, body: &impl Template) -> askama::Result<String> {
        let frame = Frame {
            page: self,
            language: self.language,
            body: body.render()?,
        };

        frame.render()
    }

    fn content_security_policy(&self) -> Option<HeaderValue> {
        let mut policy = CONTENT_SECURITY_POLICY.to_owned();
        if !self.leads_to_app {
            policy.push_str("; form-action 'self'");
        }
        HeaderValue::try_from(policy).ok()
    }
}

/// Redirects with 303, so that the browser follows with a GET and never posts a form again.
pub fn redirect(url: &str) -> Response<Bytes> {
    let Ok(location) = HeaderValue::try_from(url) else {
        return empty_response(StatusCode::BAD_REQUEST);
    };

    let mut response = empty_response(StatusCode::SEE_OTHER);
    response.headers_mut().insert(header::LOCATION, location);

    response
}

/// The URL with these parameters added to its query.
pub fn with_query<'a>(url: &str, pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let query = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(pairs)
        .finish();
    if query.is_empty() {
        return url.into();
    }

    let separator = if url.contains('?') { '&' } else { '?' };
    format!("{url}{separator}{query}")
}

fn empty_response(status: StatusCode) -> Response<Bytes> {
    let mut response = Response::new(Bytes::new());
    *response.status_mut() = status;

    response
}
