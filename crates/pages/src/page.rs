//! The frame around every page, and the headers that keep it safe.

use askama::Template;
use bytes::Bytes;
use http::{HeaderValue, Response, StatusCode, header};

use crate::{Language, Look};

pub struct Link {
    pub url: String,
    pub text: String,
    pub is_current: bool,
    /// Shown beside the text, unless it is zero.
    pub count: usize,
}

/// Who is signed in.
pub struct Person {
    pub name: String,
    pub csrf: String,
}

pub struct Page<'a> {
    look: &'a Look,
    t: Language,
    title: String,
    pub status: StatusCode,
    pub person: Option<Person>,
    pub nav: Vec<Link>,
    /// The organizations to switch between.
    pub owners: Vec<Link>,
    /// Origins beside our own to which a form here may lead. Browsers hold redirects against them too.
    pub form_targets: Vec<String>,
}

#[derive(Template)]
#[template(path = "frame.html")]
struct Frame<'a> {
    page: &'a Page<'a>,
    t: Language,
    /// What another template rendered, and so escaped.
    body: String,
}

#[derive(Template)]
#[template(path = "notice.html")]
struct Notice<'a> {
    title: &'a str,
    text: &'a str,
    next: Option<(&'a str, &'a str)>,
}

impl<'a> Page<'a> {
    pub fn new(look: &'a Look, t: Language, title: impl Into<String>) -> Self {
        Self {
            look,
            t,
            title: title.into(),
            status: StatusCode::OK,
            person: None,
            nav: Vec::new(),
            owners: Vec::new(),
            form_targets: Vec::new(),
        }
    }

    pub fn show(self, body: &impl Template) -> Response<Bytes> {
        let html = body.render().and_then(|body| {
            Frame {
                page: &self,
                t: self.t,
                body,
            }
            .render()
        });
        let mut response = Response::new(Bytes::new());
        let policy = format!(
            "default-src 'none'; style-src 'self'; img-src 'self'; base-uri 'none'; frame-ancestors 'none'; form-action 'self' {}",
            self.form_targets.join(" ")
        );
        let (Ok(html), Ok(policy)) = (html, HeaderValue::try_from(policy.trim_end())) else {
            *response.status_mut() = StatusCode::INTERNAL_SERVER_ERROR;
            return response;
        };
        (*response.status_mut(), *response.body_mut()) = (self.status, html.into());
        let fixed = [
            (header::CONTENT_TYPE, "text/html; charset=utf-8"),
            (header::X_FRAME_OPTIONS, "DENY"),
            (header::REFERRER_POLICY, "same-origin"),
            (header::CONTENT_LANGUAGE, self.t.code()),
        ];
        response
            .headers_mut()
            .extend(fixed.map(|(name, value)| (name, HeaderValue::from_static(value))));
        response
            .headers_mut()
            .insert(header::CONTENT_SECURITY_POLICY, policy);
        response
    }

    /// A page that only tells something: the messages `KEY.title` and `KEY.text`, and where to go on, with that link's message.
    pub fn notice(
        mut self,
        status: StatusCode,
        key: &str,
        next: Option<(&str, &str)>,
    ) -> Response<Bytes> {
        let t = self.t;
        let (title, text) = (
            t.say(&format!("{key}.title")),
            t.say(&format!("{key}.text")),
        );
        (self.status, self.title) = (status, title.into());
        self.show(&Notice {
            title,
            text,
            next: next.map(|(url, label)| (url, t.say(label))),
        })
    }
}

/// 303, so that the browser follows with a GET and never posts a form on.
pub fn redirect(url: &str) -> Response<Bytes> {
    let mut response = Response::new(Bytes::new());
    match HeaderValue::try_from(url) {
        Ok(url) => {
            *response.status_mut() = StatusCode::SEE_OTHER;
            response.headers_mut().insert(header::LOCATION, url);
        }
        Err(_) => *response.status_mut() = StatusCode::BAD_REQUEST,
    }
    response
}
