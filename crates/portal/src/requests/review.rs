//! The page on which an owner reviews one consent request, and accepts or declines it.

use askama::Template;
use grantway_api::{ResourceLists, Side};
use grantway_guard::{Code, Denial};
use grantway_pages::{
    AccessForm, Button, Form, FormValues, GranteeLabel, Language, Occasion, Proposal, redirect,
    with_query,
};
use grantway_policy::Grantee;
use grantway_store::{Acceptance, Consent, ConsentRequest, RequestStatus, Resolution, Way};
use http::StatusCode;

use super::RequestsQuery;
use crate::context::{PageContext, PageResult};

pub(crate) const ACCEPT: Button = Button {
    name: "decision",
    value: "accept",
    text: "accept",
};
pub(crate) const DECLINE: Button = Button {
    name: "decision",
    value: "decline",
    text: "decline",
};
const BLOCK: Button = Button {
    name: "decision",
    value: "block",
    text: "block.decline",
};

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

    review
        .form_page(context, review.proposal(context).initial_values())
        .await
}

pub(crate) async fn decide(context: &mut PageContext, submitted: &Form) -> PageResult {
    let review = Review::load(context).await?;
    let decision = submitted.get("decision");
    if decision == Some(BLOCK.value) {
        return review.block(context).await;
    }
    if review.request.status != RequestStatus::Pending {
        return review.answer_too_late(context, submitted).await;
    }

    let resolution = if decision == Some(DECLINE.value) {
        Resolution::Decline
    } else if decision == Some(ACCEPT.value) || AccessForm::is_being_edited(submitted) {
        match review.proposal(context).read(submitted, Way::Request) {
            Ok(accepted) => Resolution::from(Acceptance {
                access: Some(accepted.terms.access),
                only: accepted.terms.only,
                expires_at: accepted.terms.expires_at,
                may_replace: review.active_consent.is_some(),
                wording: accepted.wording,
            }),
            Err(values) => return review.form_page(context, values).await,
        }
    } else {
        return Err(Denial::invalid(
            "decision",
            "must be `accept`, `decline` or `block`",
        ));
    };

    match context.call.resolve_request(resolution).await {
        Ok(request) => redirect_after_decision(context, &request),
        Err(grantway_store::Error::NotPending) => {
            let review = Review::load(context).await?;
            review.answer_too_late(context, submitted).await
        }
        // The grantee's consent has just changed, so show how it is now.
        Err(grantway_store::Error::Refused(denial)) if denial.code == Code::Conflict => {
            show(context).await
        }
        Err(error) => Err(error.into()),
    }
}

/// A request, and the consent that accepting it would replace.
struct Review {
    request: ConsentRequest,
    active_consent: Option<Consent>,
    lists: ResourceLists,
}

impl Review {
    /// Loads the request whose id is in the path, and makes its owner the page's owner.
    async fn load(context: &mut PageContext) -> Result<Self, Denial> {
        let request = context.call.find_request(Side::Owner).await?;
        context.owner.clone_from(&request.terms.owner);

        let active_consent = context.active_consent(&request.terms.grantee).await?;
        Ok(Self {
            lists: context.resource_lists(&request.terms.access).await,
            request,
            active_consent,
        })
    }

    fn proposal<'a>(&'a self, context: &'a PageContext) -> Proposal<'a> {
        Proposal {
            labels: context.labels(),
            terms: &self.request.terms,
            active_consent: self.active_consent.as_ref(),
            lists: &self.lists,
        }
    }

    async fn form_page(&self, context: &PageContext, values: FormValues) -> PageResult {
        let labels = context.labels();
        let grantee = labels.grantee_label(&self.request.terms.grantee);

        let title = context.language.format("request.title", grantee.name);
        let mut page = context.page("requests", &title).await?;
        page.leads_to_app = return_url(context, &self.request)?.is_some();

        // Blocking also stops sharing, and the page promises that declining changes nothing.
        let buttons: &[Button] = match self.active_consent {
            Some(_) => &[ACCEPT, DECLINE],
            None => &[ACCEPT, DECLINE, BLOCK],
        };
        let occasion = Occasion {
            heading: "request.from",
            form_url: context.call.public_path(&context.call.uri.to_string()),
            csrf: &context.session.csrf,
            buttons,
            via_client: self.via_client(context),
            rights: Vec::new(),
            footnote: context
                .language
                .format("asked-on", labels.format_date(self.request.created_at)),
        };
        Ok(self
            .proposal(context)
            .render(page, occasion, values)
            .map(Into::into))
    }

    fn via_client(&self, context: &PageContext) -> Option<GranteeLabel> {
        if !matches!(self.request.terms.grantee, Grantee::User(_)) {
            return None;
        }

        let client = self.request.requester.client.clone()?;
        Some(context.labels().grantee_label(&Grantee::Client(client)))
    }

    async fn block(&self, context: &PageContext) -> PageResult {
        let grantee = &self.request.terms.grantee;
        context
            .call
            .stop_sharing(&context.owner, grantee, true)
            .await?;

        Ok(context.redirect_to("sharing", &[("stopped", &grantee.to_string())]))
    }

    /// A second tap on the same button is a success too. Any other answer has changed nothing.
    async fn answer_too_late(&self, context: &PageContext, submitted: &Form) -> PageResult {
        let decision = submitted.get("decision");
        let is_repeat = match self.request.status {
            RequestStatus::Declined => decision == Some(DECLINE.value),
            RequestStatus::Accepted => {
                decision == Some(ACCEPT.value) && self.has_led_to(context, submitted)
            }
            _ => false,
        };
        if !is_repeat {
            return decided_page(context, &self.request, StatusCode::CONFLICT).await;
        }

        context.call.store()?.wait_for_committed_changes().await?;
        redirect_after_decision(context, &self.request)
    }

    /// Whether the request's consent is active, and is just what the form says.
    fn has_led_to(&self, context: &PageContext, submitted: &Form) -> bool {
        let Some(consent) = &self.active_consent else {
            return false;
        };

        self.request.consent.as_ref() == Some(&consent.id)
            && self
                .proposal(context)
                .read(submitted, Way::Request)
                .is_ok_and(|accepted| accepted.terms == consent.terms)
    }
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
        grantee: context.labels().grantee_label(&request.terms.grantee),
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

    let outcome = [
        ("request", request.id.as_str()),
        ("status", request.status.as_str()),
    ];
    Ok(Some(with_query(url, outcome)))
}
