//! A new gateway in front of a [`Backend`], and the client `app`.

use reqwest::header::HeaderMap;
use serde_json::{Value, json};

use super::backend::{Backend, Page};
use crate::consent::{NO_BODY, owner, service};
use crate::harness::{Gateway, each};
use crate::oauth::{Caller, string_at};

pub const READ: &[&str] = &["read"];
pub const EVERY_ACTION: &[&str] = &["read", "write", "delete"];

/// More routes may be appended. Both backends build their links from the `Host` header.
pub fn rules(backend: &Backend) -> String {
    format!(
        "apis: [consent]
preserve_host: true
data_types: {{ Reading: {{}} }}
routes:
  /readings:
    data: Reading
    GET: {}
    POST: {{ consent: {{ body: /owner }} }}
    /:id/**:
      consent: {{ item: /owner }}
      allow_in_query: []
      items: {{ response: '', id: /id }}",
        backend.dialect.list_rules
    )
}

pub struct Fixture<'a> {
    pub app: Caller,
    pub gateway: Gateway,
    backend: &'a Backend,
}

impl<'a> Fixture<'a> {
    pub async fn start(backend: &'a Backend) -> Self {
        Self::with_rules(backend, &rules(backend)).await
    }

    pub async fn with_rules(backend: &'a Backend, rules: &str) -> Self {
        let gateway = Gateway::in_front_of(backend.address, rules).await;
        Self {
            app: Caller::new(&gateway, service("app")),
            gateway,
            backend,
        }
    }

    fn owner(&self, name: &str) -> Caller {
        Caller::new(&self.gateway, owner(name))
    }

    /// The owner lets `app` do this with their readings. Returns the consent's id.
    pub async fn share(&self, name: &str, actions: &[&str]) -> String {
        let terms = json!({
            "owner": name,
            "grantee": { "client": "app" },
            "access": { "Reading": actions },
        });

        let owner = self.owner(name);
        let consent = owner.send("POST /_grantway/consents", terms, 201).await;
        string_at(&consent, "id")
    }

    pub async fn revoke(&self, name: &str, consent: &str) {
        let request = format!("POST /_grantway/consents/{consent}/revoke");
        self.owner(name).send(&request, NO_BODY, 200).await;
    }

    /// The `item` of each such event in the owner's log, sorted. It is `-` where there is none.
    pub async fn logged_items(&self, name: &str, event: &str) -> Vec<String> {
        let path = format!("/_grantway/access-log?event={event}");
        let log = self.owner(name).get(&path).await;

        let mut items = each(&log, "item");
        items.sort_unstable();
        items.into_iter().map(String::from).collect()
    }

    /// What `app` gets for a GET: the status, the headers but for the time, and the body.
    pub async fn whole_response(&self, path: &str) -> (u16, HeaderMap, String) {
        let request = self.app.request(&format!("GET {path}"));
        let response = request.send().await.unwrap();

        let status = response.status().as_u16();
        let mut headers = response.headers().clone();
        headers.remove("date");
        (status, headers, response.text().await.unwrap())
    }

    pub async fn first_page(&self, more_query: &str) -> Page {
        let list = self.backend.list_path();
        let query = self.backend.dialect.first_page;
        self.page(&format!("{list}?{query}{more_query}")).await
    }

    /// Follows `next`, which must lead to the gateway.
    pub async fn page_after(&self, page: &Page) -> Option<Page> {
        let next = page.next.as_ref()?;
        let Some(path) = next.strip_prefix(&format!("http://{}", self.gateway.address)) else {
            panic!("`next` does not lead to the gateway: {next}");
        };
        Some(self.page(path).await)
    }

    async fn page(&self, path: &str) -> Page {
        let (status, headers, body) = self.whole_response(path).await;
        assert_eq!(status, 200, "{path} gave {body}");

        let body: Value = serde_json::from_str(&body).unwrap();
        (self.backend.dialect.read_page)(&headers, &body)
    }
}
