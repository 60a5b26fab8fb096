//! The page on which an owner reviews one consent request, and accepts or declines it.

use askama::Template;
use grantway_api::Side;
use grantway_guard::{Code, Denial};
use grantway_issuer::{Form, SignIn};
use grantway_pages::{Language, redirect};
use grantway_policy::{Access, Grantee};
use grantway_store::{Consent, ConsentRequest, RequestStatus, Resolution};
use http::StatusCode;

use super::{RequestSummary, RequestsQuery, non_blank};
use crate::access_form::{AccessForm, AccessFormView, FormValues};
use crate::context::{PageContext, PageResult};
use crate::labels::{AccessLabel, GranteeLabel};

#[derive(Template)]
#[template(path = "request.html")]
struct RequestPage<'a> {
    t: Language,
    form_url: String,
    csrf: &'a str,
    request: RequestSummary,
    statement: Option<&'a str>,
    /// If the grantee is a user, the client through which that user asked.
    via_client: Option<GranteeLabel>,
    changes: Option<Changes>,
    form: AccessFormView,
}

/// How a request differs from the consent that it would replace.
struct Changes {
    gained: Vec<AccessLabel>,
    lost: Vec<AccessLabel>,
    /// The consent's expiry, if the request has another.
    previous_expiry: Option<String>,
}

#[derive(Template)]
#[template(path = "decided.html")]
struct DecidedPage {
    t: Language,
    grantee: GranteeLabel,
    title: &'static str,
    text: &'static str,
    home_url: String,
    return_url: Option<String>,
}

pub(crate) async fn show(context: &mut PageContext) -> PageResult {
    let review = Review::load(context).await?;
    let request = &review.request;
    if request.status != RequestStatus::Pending {
        return decided_page(context, request, StatusCode::OK).await;
    }

    let values = FormValues {
        checked: request.terms.access.clone(),
        until: String::new(),
        error: None,
    };
    review.form_page(context, values).await
}

pub(crate) async fn decide(context: &mut PageContext, submitted: &Form) -> PageResult {
    let review = Review::load(context).await?;
    if review.request.status != RequestStatus::Pending {
        return decided_page(context, &review.request, StatusCode::CONFLICT).await;
    }

    let resolution = match submitted.get("decision") {
        Some("decline") => Resolution::Decline,
        Some("accept") => match review.access_form(context).parse(context, submitted) {
            Ok(selection) => Resolution::Accept {
                access: Some(selection.access),
                expires_at: selection.expires_at,
                may_replace: review.active_consent.is_some(),
            },
            Err(values) => return review.form_page(context, values).await,
        },
        _ => return Err(Denial::invalid("decision", "must be `accept` or `decline`")),
    };

    let result = context.call.resolve_request(resolution).await;
    match result.map_err(Denial::from) {
        Ok(request) => redirect_after_decision(context, &request),
        // The request or the grantee's consent has just changed, so show how it is now.
        Err(denial) if denial.code == Code::Conflict => show(context).await,
        Err(denial) => Err(denial),
    }
}

/// A request, and the consent that accepting it would replace.
struct Review {
    request: ConsentRequest,
    active_consent: Option<Consent>,
}

impl Review {
    /// Loads the request whose id is in the path, and makes its owner the page's owner.
    async fn load(context: &mut PageContext) -> Result<Self, Denial> {
        let request = context.call.find_request(Side::Owner).await?;
        context.owner.clone_from(&request.terms.owner);

        let active_consent = context.active_consent(&request.terms.grantee).await?;
        Ok(Self {
            request,
            active_consent,
        })
    }

    /// Offers what was requested, except for data types that the rules file no longer defines.
    fn access_form(&self, context: &PageContext) -> AccessForm<'_> {
        let is_defined = |name: &str| {
            let mut data_types = context.policy().data_types();
            data_types.any(|data_type| *data_type.name == *name)
        };
        let requested = self.request.terms.access.pairs();

        AccessForm {
            offered: requested.filter(|(name, _)| is_defined(name)).collect(),
            latest_expiry: self.request.terms.expires_at,
            active_consent: self.active_consent.as_ref(),
        }
    }

    async fn form_page(&self, context: &PageContext, values: FormValues) -> PageResult {
        let summary = RequestSummary::new(context, &self.request);
        let title = context
            .language
            .format("request.title", &summary.grantee.name);

        let mut page = context.page("requests", &title).await?;
        page.status = values.status();

        // The page's Content Security Policy must allow the form to redirect to the client.
        if let Some(url) = return_url(context, &self.request)?
            && let Some(origin) = SignIn::csp_source(&url)
        {
            page.form_targets.push(origin);
        }

        let form = self.access_form(context);
        let body = RequestPage {
            t: context.language,
            form_url: context.call.uri.to_string(),
            csrf: &context.session.csrf,
            request: summary,
            statement: non_blank(self.request.terms.statement.as_deref()),
            via_client: self.via_client(context),
            changes: self.changes(context, &form.offered),
            form: form.view(context, values),
        };
        Ok(page.render(&body).map(Into::into))
    }

    fn via_client(&self, context: &PageContext) -> Option<GranteeLabel> {
        if !matches!(self.request.terms.grantee, Grantee::User(_)) {
            return None;
        }

        let client = self.request.requester.client.clone()?;
        Some(context.grantee_label(&Grantee::Client(client)))
    }

    fn changes(&self, context: &PageContext, offered: &Access) -> Option<Changes> {
        let current = &self.active_consent.as_ref()?.terms;
        let current_expiry = context.format_expiry(current);
        let requested_expiry = context.format_expiry(&self.request.terms);

        Some(Changes {
            gained: context.access_labels(&difference(offered, &current.access)),
            lost: context.access_labels(&difference(&current.access, offered)),
            previous_expiry: (current_expiry != requested_expiry).then_some(current_expiry),
        })
    }
}

/// What `access` allows and `other` does not.
fn difference(access: &Access, other: &Access) -> Access {
    access
        .pairs()
        .filter(|(data_type, action)| !other.allows(data_type, *action))
        .collect()
}

/// The page for a request that is no longer pending. A 409 tells the owner that their decision
/// came too late.
async fn decided_page(
    context: &PageContext,
    request: &ConsentRequest,
    status: StatusCode,
) -> PageResult {
    let language = context.language;
    let text_key = if status == StatusCode::CONFLICT {
        "request.too-late"
    } else if request.status == RequestStatus::Accepted {
        "request.see-sharing"
    } else {
        "request.gave-nothing"
    };

    let body = DecidedPage {
        t: language,
        grantee: context.grantee_label(&request.terms.grantee),
        title: language.text(&format!("request.{}", request.status.as_str())),
        text: language.text(text_key),
        home_url: context.url("", &[]),
        return_url: return_url(context, request)?,
    };

    let mut page = context.page("requests", body.title).await?;
    page.status = status;
    Ok(page.render(&body).map(Into::into))
}

fn redirect_after_decision(context: &PageContext, request: &ConsentRequest) -> PageResult {
    let url = if let Some(client_url) = return_url(context, request)? {
        client_url
    } else if let Some(consent_id) = &request.consent {
        context.url("sharing", &[("changed", consent_id)])
    } else {
        context.request_url(request)
    };

    Ok(redirect(&url).map(Into::into))
}

/// The client's registered URL, with the request's id and status added to its query.
fn return_url(context: &PageContext, request: &ConsentRequest) -> Result<Option<String>, Denial> {
    let query: RequestsQuery = context.call.query()?;
    if query.stay {
        return Ok(None);
    }

    let Some(client) = &request.requester.client else {
        return Ok(None);
    };
    let settings = &context.portal.settings;
    let Some(url) = settings.return_url(client, query.return_to.as_deref()) else {
        return Ok(None);
    };

    let separator = if url.contains('?') { '&' } else { '?' };
    let id = &request.id;
    let status = request.status.as_str();
    Ok(Some(format!(
        "{url}{separator}request={id}&status={status}"
    )))
}
