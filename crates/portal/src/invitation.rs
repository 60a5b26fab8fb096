//! The page to which a client's invitation leads any owner, and its QR code.

use axum::response::{IntoResponse, Response};
use grantway_api::{BuiltInRequest, Problem, ResourceLists, invitation_url};
use grantway_guard::{Code, Denial};
use grantway_pages::{AccessForm, Form, FormValues, Occasion, Proposal, redirect, with_query};
use grantway_store::{Consent, Invitation, InvitationStatus, NewConsent, Terms, Way};
use http::{StatusCode, header};
use qrcode::QrCode;
use qrcode::render::svg;
use serde::Deserialize;

use crate::context::{PageContext, PageResult};
use crate::requests::review::{ACCEPT, DECLINE};

const QR_CODE_PIXELS: u32 = 300;

/// What the client has added to the invitation's URL.
#[derive(Deserialize)]
struct InvitationQuery {
    /// It goes back to the client's return address, and is stored nowhere.
    state: Option<String>,
    /// Which of the client's URLs that is.
    return_to: Option<String>,
}

/// An invitation as it stands for one owner.
struct Review<'a> {
    context: &'a PageContext,
    query: InvitationQuery,
    invitation: Invitation,
    terms: Terms,
    active_consent: Option<Consent>,
    lists: ResourceLists,
}

pub(crate) async fn show(context: &PageContext) -> PageResult {
    let review = Review::load(context).await?;
    if let Some(page) = review.refusal().await? {
        return Ok(page);
    }

    review.form_page(review.proposal().initial_values()).await
}

pub(crate) async fn answer(context: &PageContext, submitted: &Form) -> PageResult {
    let review = Review::load(context).await?;
    if let Some(page) = review.refusal().await? {
        return Ok(page);
    }

    let decision = submitted.get("decision");
    if decision == Some(DECLINE.value) {
        return Ok(match review.return_url(&[("status", "declined")]) {
            Some(url) => redirect(&url).map(Into::into),
            None => context.notice_with_way_home(StatusCode::OK, "invitation-declined"),
        });
    }
    if decision != Some(ACCEPT.value) && !AccessForm::is_being_edited(submitted) {
        return Err(Denial::invalid("decision", "must be `accept` or `decline`"));
    }

    match review.proposal().read(submitted, Way::Invitation) {
        Ok(accepted) => review.accept(accepted).await,
        Err(values) => review.form_page(values).await,
    }
}

/// It needs no session: it holds only the URL that was asked for.
pub(crate) async fn qr_code(incoming: BuiltInRequest) -> Result<Response, Problem> {
    let invitation = incoming
        .store()?
        .invitation(incoming.path_parameter("id"))
        .await?;

    let code = QrCode::new(invitation_url(incoming.guard(), &invitation.id)).map_err(|_| {
        Denial::new(
            Code::Unprocessable,
            "`public_url` is too long for a QR code",
        )
    })?;
    let image = code
        .render::<svg::Color>()
        .min_dimensions(QR_CODE_PIXELS, QR_CODE_PIXELS)
        .build();

    Ok(([(header::CONTENT_TYPE, "image/svg+xml")], image).into_response())
}

impl<'a> Review<'a> {
    async fn load(context: &'a PageContext) -> Result<Self, Denial> {
        let call = &context.call;
        let invitation = call.store()?.invitation(call.path_parameter("id")).await?;
        let terms = invitation.offer.to_owner(&context.owner);

        Ok(Self {
            context,
            query: call.query()?,
            active_consent: context.active_consent(&terms.grantee).await?,
            lists: context.resource_lists(&terms.access).await,
            invitation,
            terms,
        })
    }

    fn proposal(&self) -> Proposal<'_> {
        Proposal {
            labels: self.context.labels(),
            terms: &self.terms,
            active_consent: self.active_consent.as_ref(),
            lists: &self.lists,
        }
    }

    /// The page that says why the owner cannot accept, if they cannot.
    async fn refusal(&self) -> Result<Option<Response>, Denial> {
        let context = self.context;

        let (status, message_key) = if self.invitation.status != InvitationStatus::Active {
            (StatusCode::GONE, "invitation-over")
        } else if context
            .call
            .store()?
            .is_blocked(&context.owner, &self.terms.grantee)
            .await?
        {
            (StatusCode::FORBIDDEN, "blocked-app")
        } else {
            return Ok(None);
        };
        Ok(Some(context.notice_with_way_home(status, message_key)))
    }

    async fn form_page(&self, values: FormValues) -> PageResult {
        let context = self.context;
        let grantee = context.labels().grantee_label(&self.terms.grantee);

        let title = context.language.format("invitation.title", grantee.name);
        let mut page = context.page("requests", &title).await?;
        page.leads_to_app = self.return_url(&[]).is_some();
        for (link, owner) in page.owners.iter_mut().zip(context.call.owners()) {
            link.url = self.url_for(&owner);
            link.count = 0;
        }

        let occasion = Occasion {
            heading: "invitation.from",
            form_url: self.url_for(&context.owner),
            csrf: &context.session.csrf,
            buttons: &[ACCEPT, DECLINE],
            via_client: None,
            rights: Vec::new(),
            footnote: context.language.text("invitation.note").into(),
        };
        Ok(self
            .proposal()
            .render(page, occasion, values)
            .map(Into::into))
    }

    async fn accept(&self, new: NewConsent) -> PageResult {
        let context = self.context;
        let call = &context.call;
        call.require_acts_for(&new.terms.owner)?;

        let accepted = call
            .store()?
            .accept_offer(new, Some(&self.invitation.id), &call.actor())
            .await;
        let consent = match accepted.map_err(Denial::from) {
            Ok(consent) => consent,
            Err(denial) if denial.code == Code::Conflict => {
                return Ok(context.notice_with_way_home(StatusCode::GONE, "invitation-over"));
            }
            Err(denial) => return Err(denial),
        };

        let url = self
            .return_url(&[("status", "accepted"), ("consent", &consent.id)])
            .unwrap_or_else(|| context.url("sharing", &[("changed", &consent.id)]));
        Ok(redirect(&url).map(Into::into))
    }

    /// This page, for one of the user's owners.
    fn url_for(&self, owner: &str) -> String {
        let parameters = [
            ("state", self.query.state.as_deref().unwrap_or_default()),
            (
                "return_to",
                self.query.return_to.as_deref().unwrap_or_default(),
            ),
        ];
        let page = format!("invitations/{}", self.invitation.id);
        self.context.url_for_owner(owner, &page, &parameters)
    }

    /// The client's registered URL, with the outcome and the client's `state`.
    fn return_url(&self, outcome: &[(&str, &str)]) -> Option<String> {
        let settings = &self.context.portal.settings;
        let url = settings.return_url(self.terms.grantee.id(), self.query.return_to.as_deref())?;

        let mut pairs = vec![("invitation", self.invitation.id.as_str())];
        pairs.extend(outcome);
        pairs.extend(self.query.state.as_deref().map(|state| ("state", state)));
        Some(with_query(url, pairs))
    }
}
