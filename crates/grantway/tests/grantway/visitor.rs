//! Just enough of a browser for forms: cookies, hidden fields, and redirects on loopback.

use std::collections::BTreeMap;

use http::HeaderMap;
use reqwest::redirect::Policy;
use reqwest::{Client, RequestBuilder, Url};

use crate::harness::{Gateway, client};

pub const PASSWORD: &str = "correct horse";

pub struct Visitor {
    client: Client,
    pub cookies: BTreeMap<String, String>,
    pub language: &'static str,
    pub home: Url,
    pub url: Url,
    pub status: u16,
    pub headers: HeaderMap,
    pub html: String,
}

impl Visitor {
    pub fn of(gateway: &Gateway) -> Self {
        let home: Url = format!("http://{}", gateway.address).parse().unwrap();
        Self {
            client: client().redirect(Policy::none()).build().unwrap(),
            cookies: BTreeMap::new(),
            language: "en",
            url: home.clone(),
            home,
            status: 0,
            headers: HeaderMap::new(),
            html: String::new(),
        }
    }

    pub async fn open(&mut self, url: &str) -> &mut Self {
        self.go(self.client.get(self.home.join(url).unwrap())).await
    }

    /// Sends the page's last form that is posted.
    pub async fn submit(&mut self, fields: &str) -> &mut Self {
        let forms = self
            .html
            .split("<form")
            .skip(1)
            .filter(|form| form.contains(r#"method="post""#));
        let form = forms
            .last()
            .unwrap_or_else(|| panic!("no form in {}", self.html))
            .split("</form")
            .next()
            .unwrap();
        let hidden = form
            .split(r#"type="hidden""#)
            .skip(1)
            .map(|input| (attribute(input, "name"), attribute(input, "value")));
        let hidden = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(hidden)
            .finish();
        self.post(&attribute(form, "action"), &format!("{fields}&{hidden}"))
            .await
    }

    pub async fn post(&mut self, url: &str, form: &str) -> &mut Self {
        let request = self
            .client
            .post(self.home.join(url).unwrap())
            .header("content-type", "application/x-www-form-urlencoded");
        self.go(request.body(form.to_owned())).await
    }

    pub async fn sign_in(&mut self, name: &str) -> &mut Self {
        self.submit(&format!("name={name}&password={PASSWORD}"))
            .await
    }

    /// It stops, with the status 303, at an address that is not on loopback.
    async fn go(&mut self, mut request: RequestBuilder) -> &mut Self {
        loop {
            let cookies: Vec<_> = self
                .cookies
                .iter()
                .map(|(name, value)| format!("{name}={value}"))
                .collect();
            let response = request
                .header("cookie", cookies.join("; "))
                .header("accept-language", self.language)
                .send()
                .await
                .unwrap();
            (self.url, self.status, self.headers) = (
                response.url().clone(),
                response.status().as_u16(),
                response.headers().clone(),
            );
            for cookie in self.headers.get_all("set-cookie") {
                let (name, value) = cookie
                    .to_str()
                    .unwrap()
                    .split(';')
                    .next()
                    .unwrap()
                    .split_once('=')
                    .unwrap();
                self.cookies.insert(name.into(), value.into());
            }
            self.html = response.text().await.unwrap();
            let Some(next) = self.headers.get("location") else {
                return self;
            };
            self.url = self.url.join(next.to_str().unwrap()).unwrap();
            if self.url.host_str() != Some("127.0.0.1") {
                return self;
            }
            request = self.client.get(self.url.clone());
        }
    }

    pub fn parameter(&self, name: &str) -> Option<String> {
        self.url
            .query_pairs()
            .find(|(known, _)| known == name)
            .map(|(_, value)| value.into())
    }

    #[track_caller]
    pub fn expect(&mut self, status: u16, parts: &[&str]) -> &mut Self {
        assert_eq!(self.status, status, "{}\n{}", self.url, self.html);
        parts.iter().for_each(|part| {
            assert!(
                self.html.contains(part),
                "`{part}` is not in:\n{}",
                self.html
            )
        });
        self
    }
}

fn attribute(html: &str, name: &str) -> String {
    html.split_once(&format!(r#" {name}=""#))
        .unwrap()
        .1
        .split('"')
        .next()
        .unwrap()
        .replace("&#38;", "&")
}
