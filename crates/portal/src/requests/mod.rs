//! The requests tab: the list of an owner's pending consent requests.

pub(crate) mod review;

use askama::Template;
use grantway_api::ResourceLists;
use grantway_pages::{AccessLabel, GranteeLabel, Language, Names, non_blank};
use grantway_store::ConsentRequest;
use serde::Deserialize;

use crate::context::{PageContext, PageResult};

const PAGE_SIZE: u32 = 50;

/// The query of both the list and a request's page.
#[derive(Deserialize)]
struct RequestsQuery {
    /// The list's cursor.
    before: Option<i64>,
    /// Which of the client's URLs to send the owner to after the decision.
    return_to: Option<String>,
    /// Set in the portal's own links. The owner did not come from the client, so is not sent there.
    #[serde(default)]
    stay: bool,
}

#[derive(Template)]
#[template(path = "requests.html")]
struct RequestListPage {
    t: Language,
    requests: Vec<RequestSummary>,
    older_url: Option<String>,
    sharing_url: String,
}

struct RequestSummary {
    url: String,
    grantee: GranteeLabel,
    requested_on: String,
    purpose: Option<String>,
    access: Vec<AccessLabel>,
    expiry: String,
}

impl RequestSummary {
    fn new(context: &PageContext, request: &ConsentRequest) -> Self {
        let terms = &request.terms;
        let date = context.labels().format_date(request.created_at);

        Self {
            url: context.request_url(request),
            grantee: context.labels().grantee_label(&terms.grantee),
            requested_on: context.language.format("asked-on", date),
            purpose: non_blank(terms.purpose.as_deref()).map(String::from),
            access: context
                .labels()
                .terms_labels(terms, &ResourceLists::new(), Names::None),
            expiry: context.labels().format_expiry(terms),
        }
    }
}

/// Redirects to the pending requests of any owner that the person acts for, or else to the sharing
/// tab. The selected owner's requests come first.
pub(crate) async fn home(context: &mut PageContext) -> PageResult {
    let owners = context.call.owners();
    let pending_counts = context.call.store()?.pending_counts(&owners).await?;
    let has_pending = |owner: &String| pending_counts.contains_key(owner);

    if !has_pending(&context.owner) {
        let Some(other_owner) = owners.into_iter().find(has_pending) else {
            return Ok(context.redirect_to("sharing", &[]));
        };
        context.owner = other_owner;
    }

    Ok(context.redirect_to("requests", &[]))
}

pub(crate) async fn list(context: &PageContext) -> PageResult {
    let query: RequestsQuery = context.call.query()?;
    let store = context.call.store()?;
    let filter = context.owner_filter(&["pending"])?;
    let pending = store.requests(&filter, query.before, PAGE_SIZE).await?;

    let body = RequestListPage {
        t: context.language,
        requests: pending
            .items
            .iter()
            .map(|request| RequestSummary::new(context, request))
            .collect(),
        older_url: pending
            .next
            .map(|cursor| context.url("requests", &[("before", &cursor.to_string())])),
        sharing_url: context.url("sharing", &[]),
    };

    let title = context.language.text("requests");
    let page = context.page("requests", title).await?;
    Ok(page.render(&body).map(Into::into))
}
