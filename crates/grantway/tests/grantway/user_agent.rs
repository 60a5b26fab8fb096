//! Just enough of a browser for forms: cookies, hidden fields, and redirects on loopback.

use std::collections::BTreeMap;

use http::HeaderMap;
use reqwest::redirect::Policy;
use reqwest::{Client, RequestBuilder, Response, Url};

use crate::harness::{Gateway, client};
use crate::oauth::FORM_CONTENT_TYPE;

pub const PASSWORD: &str = "correct horse";

/// Creates a local account with [`PASSWORD`].
#[track_caller]
pub fn add_user(gateway: &Gateway, name: &str) {
    let added = gateway.folder.set_password("add", name, PASSWORD);
    added.expect(0, &[]);
}

/// `url`, `status`, `headers` and `html` describe the current page.
pub struct UserAgent {
    client: Client,
    base_url: Url,
    pub cookies: BTreeMap<String, String>,
    pub accept_language: &'static str,
    pub url: Url,
    pub status: u16,
    pub headers: HeaderMap,
    pub html: String,
}

impl UserAgent {
    pub fn new(gateway: &Gateway) -> Self {
        Self {
            client: client().redirect(Policy::none()).build().unwrap(),
            base_url: base_url(gateway),
            cookies: BTreeMap::new(),
            accept_language: "en",
            url: base_url(gateway),
            status: 0,
            headers: HeaderMap::new(),
            html: String::new(),
        }
    }

    /// Sends later requests to another node, keeping the cookies and the current page.
    pub fn switch_to(&mut self, gateway: &Gateway) {
        self.base_url = base_url(gateway);
    }

    /// For a gateway behind a proxy.
    pub fn at_origin(mut self, origin: &str) -> Self {
        self.base_url = origin.parse().unwrap();
        self
    }

    pub async fn open(&mut self, url: &str) -> &Self {
        let url = self.base_url.join(url).unwrap();
        self.navigate(self.client.get(url)).await;
        self
    }

    /// Submits `fields` and a form's hidden fields. The form is the one that has the first of
    /// `fields`, or else the page's last.
    pub async fn submit(&mut self, fields: &str) {
        let form = post_form(&self.html, fields);
        let action = attribute(form, "action");

        let mut hidden = form_urlencoded::Serializer::new(String::new());
        for input in form.split(r#"type="hidden""#).skip(1) {
            hidden.append_pair(&attribute(input, "name"), &attribute(input, "value"));
        }
        let body = format!("{fields}&{}", hidden.finish());

        self.post(&action, &body).await;
    }

    pub async fn post(&mut self, url: &str, form: &str) {
        let request = self
            .client
            .post(self.base_url.join(url).unwrap())
            .header("content-type", FORM_CONTENT_TYPE)
            .body(form.to_owned());
        self.navigate(request).await;
    }

    /// Submits the sign-in form on the current page.
    pub async fn sign_in(&mut self, name: &str) -> &Self {
        let fields = format!("name={name}&password={PASSWORD}");
        self.submit(&fields).await;
        self
    }

    /// Submits the sign-out form, which must be the last form on the current page.
    pub async fn sign_out(&mut self) {
        self.submit("").await;
        self.expect(200, &["You are signed out"]);
    }

    /// Follows redirects on loopback. At any other, it stops with the status 303 and that URL.
    async fn navigate(&mut self, mut request: RequestBuilder) {
        loop {
            let response = request
                .header("cookie", self.cookie_header())
                .header("accept-language", self.accept_language)
                .send()
                .await
                .unwrap();
            self.load(response).await;

            let Some(location) = self.headers.get("location") else {
                return;
            };
            self.url = self.url.join(location.to_str().unwrap()).unwrap();
            if self.url.host_str() != Some("127.0.0.1") {
                return;
            }
            request = self.client.get(self.url.clone());
        }
    }

    fn cookie_header(&self) -> String {
        let pairs: Vec<_> = self
            .cookies
            .iter()
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        pairs.join("; ")
    }

    /// Makes the response the current page, and stores its cookies.
    async fn load(&mut self, response: Response) {
        self.url = response.url().clone();
        self.status = response.status().as_u16();
        self.headers = response.headers().clone();
        self.html = response.text().await.unwrap();

        for cookie in self.headers.get_all("set-cookie") {
            let pair = cookie.to_str().unwrap().split(';').next().unwrap();
            let (name, value) = pair.split_once('=').unwrap();
            self.cookies.insert(name.into(), value.into());
        }
    }

    pub fn query_parameter(&self, name: &str) -> Option<String> {
        self.url
            .query_pairs()
            .find(|(key, _)| key == name)
            .map(|(_, value)| value.into())
    }

    /// Asserts the current page's status, and that it contains each of `texts`.
    #[track_caller]
    pub fn expect(&self, status: u16, texts: &[&str]) {
        let Self { url, html, .. } = self;

        assert_eq!(self.status, status, "{url}\n{html}");
        for text in texts {
            assert!(html.contains(text), "`{text}` is not in {url}:\n{html}");
        }
    }

    #[track_caller]
    pub fn expect_absent(&self, text: &str) {
        let Self { url, html, .. } = self;

        assert!(!html.contains(text), "`{text}` is in {url}:\n{html}");
    }
}

fn base_url(gateway: &Gateway) -> Url {
    format!("http://{}", gateway.address).parse().unwrap()
}

fn post_form<'a>(html: &'a str, fields: &str) -> &'a str {
    let forms: Vec<_> = html
        .split("<form")
        .skip(1)
        .map(|from_form_on| from_form_on.split("</form").next().unwrap())
        .filter(|form| form.contains(r#"method="post""#))
        .collect();

    let first_field = fields.split('&').next().unwrap();
    let (name, value) = first_field.split_once('=').unwrap_or_default();
    let control = format!(r#"name="{name}" value="{value}""#);

    let with_control = forms.iter().find(|form| form.contains(&control));
    with_control
        .or(forms.last())
        .unwrap_or_else(|| panic!("no POST form in {html}"))
}

/// The value of the first attribute with this name.
pub fn attribute(html: &str, name: &str) -> String {
    let (_, rest) = html.split_once(&format!(r#" {name}=""#)).unwrap();
    let (value, _) = rest.split_once('"').unwrap();
    value.replace("&#38;", "&")
}
