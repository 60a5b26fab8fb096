//! The page that asks an owner for a consent and for the client's rights, in one step.

use std::ops::ControlFlow;

use axum::response::Response;
use grantway_api::ResourceLists;
use grantway_pages::{Button, Form, FormValues, Link, Occasion, Proposal, read_resource_lists};
use grantway_policy::Access;
use grantway_store::{Actor, Consent, Offer, Terms, Way};

use super::Flow;
use crate::error::{ErrorCode, OAuthError};

const BUTTONS: [Button; 2] = [
    Button {
        name: "allow",
        value: "yes",
        text: "authorize.allow",
    },
    Button {
        name: "deny",
        value: "yes",
        text: "authorize.deny",
    },
];

impl Flow<'_> {
    /// The owner that the request names, if the user acts for it.
    fn chosen_owner(&self) -> Option<&str> {
        let chosen = self.request.chosen_owner()?;
        self.principal().is_owner(chosen).then_some(chosen)
    }

    pub(super) async fn ask_for_consent(&self, offer: &Offer) -> Result<Response, OAuthError> {
        let owner = self.chosen_owner().or(self.principal().owners().next());
        let terms = offer.to_owner(owner.ok_or_else(not_this_owner)?);
        let active_consent = self.active_consent(&terms).await?;
        let lists = self.resource_lists(&terms).await;

        let proposal = self.proposal(&terms, active_consent.as_ref(), &lists);
        Ok(self.consent_page(&proposal, proposal.initial_values()))
    }

    /// Goes on with the new consent, or breaks with the form if that is unfinished.
    pub(super) async fn give_consent(
        &self,
        offer: &Offer,
        form: &Form,
    ) -> Result<ControlFlow<Response, Consent>, OAuthError> {
        // The form names its owner, so that it cannot come to mean another.
        let terms = offer.to_owner(self.chosen_owner().ok_or_else(not_this_owner)?);
        let active_consent = self.active_consent(&terms).await?;
        let lists = self.resource_lists(&terms).await;

        let proposal = self.proposal(&terms, active_consent.as_ref(), &lists);
        let accepted = match proposal.read(form, Way::Authorization) {
            Ok(accepted) => accepted,
            Err(values) => return Ok(ControlFlow::Break(self.consent_page(&proposal, values))),
        };

        let actor = Actor::from(&self.session.identity);
        let consent = self
            .incoming
            .store()?
            .accept_offer(accepted, None, &actor)
            .await?;
        Ok(ControlFlow::Continue(consent))
    }

    /// Whether the scope is for something that the owner has unticked, and for nothing that they
    /// share. Such a scope would still open the routes that ask for no consent.
    pub(super) fn is_withheld(&self, scope: &str, shared: &Access) -> bool {
        let served = self.incoming.guard().policy().access_of_scope(scope);
        let serves_any_of = |access: &Access| {
            access
                .pairs()
                .any(|pair| served.pairs().any(|each| each == pair))
        };

        let is_asked = self
            .grant
            .offer
            .as_ref()
            .is_some_and(|offer| serves_any_of(&offer.access));
        is_asked && !serves_any_of(shared)
    }

    async fn active_consent(&self, terms: &Terms) -> Result<Option<Consent>, OAuthError> {
        Ok(self
            .incoming
            .store()?
            .active_consent(&terms.owner, &terms.grantee)
            .await?)
    }

    async fn resource_lists(&self, terms: &Terms) -> ResourceLists {
        read_resource_lists(
            self.incoming,
            &self.session.identity,
            &terms.owner,
            &terms.access,
        )
        .await
    }

    fn proposal<'p>(
        &'p self,
        terms: &'p Terms,
        active_consent: Option<&'p Consent>,
        lists: &'p ResourceLists,
    ) -> Proposal<'p> {
        Proposal {
            labels: self.issuer.sign_in.labels(self.incoming),
            terms,
            active_consent,
            lists,
        }
    }

    fn consent_page(&self, proposal: &Proposal, values: FormValues) -> Response {
        let labels = proposal.labels;
        let owner = &proposal.terms.owner;
        let url_for = |owner| {
            self.incoming
                .public_path(&self.request.url_for_owner(owner))
        };

        let client_name = labels.grantee_label(&proposal.terms.grantee).name;
        let title = labels.language.format("request.title", client_name);
        let mut page = self
            .issuer
            .sign_in
            .page(self.incoming, title, Some(&self.session));
        page.leads_to_app = true;

        if !labels.guard.policy().owners_are_subjects() {
            let to_link = |each| Link {
                url: url_for(each),
                text: labels.owner_name(each),
                is_current: each == owner,
                count: 0,
            };
            page.owners = self.principal().owners().map(to_link).collect();
        }

        let occasion = Occasion {
            heading: "request.from",
            form_url: url_for(owner),
            csrf: &self.session.csrf,
            buttons: &BUTTONS,
            via_client: None,
            rights: labels.describe_scopes(&self.grant.scopes),
            footnote: labels.language.text("authorize.note").into(),
        };
        proposal.render(page, occasion, values).map(Into::into)
    }
}

fn not_this_owner() -> OAuthError {
    OAuthError::new(
        ErrorCode::AccessDenied,
        "the user does not act for this owner",
    )
}
