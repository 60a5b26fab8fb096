//! json-server, whose list is the whole body, with its count and its links in headers.

use reqwest::header::HeaderMap;
use serde_json::Value;

use super::backend::{Backend, Dialect, Page, ids_of};
use super::check_lists_and_changes;

const JSON_SERVER: Dialect = Dialect {
    interpreter: "node",
    script: "node/json-server.mjs",
    trailing_slash: "",
    list_rules: "{ \
        consent: { item: /owner }, \
        allow_in_query: [_page, _limit, q, _sort, _order], \
        items: { response: '', id: /id, owners_query: { name: owner, repeat: true } } \
    }",
    owners_parameter: "owner",
    search_parameter: "q",
    first_page: "_page=1&_limit=2",
    listed_queries: &[
        "",
        "_page=1&_limit=2",
        "_page=2&_limit=2",
        "_page=140&_limit=2",
        "_limit=1000",
        "q=insulin",
        "q=insulin&_page=1&_limit=2",
        "q=milk&_page=1&_limit=2",
        "q=abe",
        "_sort=note&_page=1&_limit=2",
        "_sort=owner,id&_order=asc,desc&_page=2&_limit=2",
        "q=insulin&_page=1&owner=ann&owner=bob",
        "q=insulin&_page=1&owner=ann&owner[]=bob",
        "q=insulin&_page=1&owner=ann&%6Fwner=bob",
    ],
    unlisted_queries: &[
        "_expand=owner",
        "_embed=readings",
        "note_like=^ins",
        "owner_ne=ann",
        "id_gte=100",
        "_end=5",
        "callback=f",
    ],
    read_page,
};

fn read_page(headers: &HeaderMap, body: &Value) -> Page {
    let header = |name: &str| headers.get(name).map(|value| value.to_str().unwrap());

    let count = header("x-total-count").expect("the count must be passed on");
    let next = header("link")
        .unwrap_or_default()
        .split(", ")
        .find_map(|link| link.strip_prefix('<')?.strip_suffix(r#">; rel="next""#));

    Page {
        ids: ids_of(body),
        count: count.parse().unwrap(),
        next: next.map(String::from),
    }
}

#[tokio::test]
#[ignore = "needs Node.js with json-server; scripts/test runs it"]
async fn json_server_serves_only_what_is_shared() {
    let backend = Backend::start(JSON_SERVER).await;

    check_lists_and_changes(&backend).await;
}
