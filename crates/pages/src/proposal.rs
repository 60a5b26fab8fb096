//! The page on which an owner answers what a grantee proposes: in a request, in an invitation, or at
//! `/authorize`.

use askama::Template;
use bytes::Bytes;
use grantway_api::ResourceLists;
use grantway_policy::{Access, Only};
use grantway_store::{Consent, NewConsent, Terms, Way};
use http::Response;

use crate::{
    AccessForm, AccessFormView, AccessLabel, Form, FormValues, GranteeLabel, Labels, Language,
    Names, Page, PartForm, non_blank,
};

pub struct Proposal<'a> {
    pub labels: Labels<'a>,
    pub terms: &'a Terms,
    /// The consent that accepting would replace.
    pub active_consent: Option<&'a Consent>,
    pub lists: &'a ResourceLists,
}

/// What differs between the ways in which a proposal reaches an owner.
pub struct Occasion<'a> {
    /// The message key of the words above the grantee's name.
    pub heading: &'static str,
    pub form_url: String,
    pub csrf: &'a str,
    /// The first one accepts.
    pub buttons: &'a [Button],
    /// If the grantee is a user, the client through which that user asked.
    pub via_client: Option<GranteeLabel>,
    /// What accepting also lets the client do in the user's name.
    pub rights: Vec<String>,
    pub footnote: String,
}

pub struct Button {
    pub name: &'static str,
    pub value: &'static str,
    /// A message key.
    pub text: &'static str,
}

#[derive(Template)]
#[template(path = "proposal.html")]
struct ProposalPage<'a> {
    t: Language,
    occasion: Occasion<'a>,
    grantee: GranteeLabel,
    access: Vec<AccessLabel>,
    purpose: Option<&'a str>,
    statement: Option<&'a str>,
    expiry: String,
    changes: Option<Changes>,
    form: AccessFormView,
}

/// How a proposal differs from the consent that it would replace.
struct Changes {
    gained: Vec<AccessLabel>,
    lost: Vec<AccessLabel>,
    kept: Vec<AccessLabel>,
    /// The data types that both have, but with other bounds, as the consent has them.
    previous_bounds: Vec<AccessLabel>,
    /// The consent's expiry, if the proposal has another.
    previous_expiry: Option<String>,
}

impl Proposal<'_> {
    /// Offers what was asked for, except for data types that the rules file no longer defines.
    fn form(&self) -> AccessForm<'_> {
        let policy = self.labels.guard.policy();
        let asked_for = self.terms.access.pairs();

        AccessForm {
            offered: asked_for
                .filter(|(name, _)| policy.data_type(name).is_some())
                .collect(),
            parts: PartForm {
                limit: self.terms.only.clone(),
                preset: self.initial_bounds(),
                lists: self.lists,
            },
            latest_expiry: self.terms.expires_at,
            active_consent: self.active_consent,
        }
    }

    /// A request for a whole data type does not undo the owner's earlier bounds unless they do.
    fn initial_bounds(&self) -> Only {
        let current = self
            .active_consent
            .map(|consent| consent.terms.only.clone());

        let mut bounds = current.unwrap_or_default();
        bounds.0.extend(self.terms.only.0.clone());
        bounds
    }

    pub fn initial_values(&self) -> FormValues {
        FormValues::new(self.terms.access.clone(), String::new())
    }

    /// What the owner has accepted, or else the values to show the form again with.
    pub fn read(&self, submitted: &Form, way: Way) -> Result<NewConsent, FormValues> {
        let selection = self.form().parse(self.labels, submitted)?;

        let terms = Terms {
            access: selection.access,
            only: selection.only,
            expires_at: selection.expires_at,
            ..self.terms.clone()
        };
        Ok(NewConsent {
            wording: Some(self.labels.wording(&terms, way, self.lists)),
            ..terms.into()
        })
    }

    pub fn render(
        &self,
        mut page: Page,
        occasion: Occasion,
        values: FormValues,
    ) -> Response<Bytes> {
        let labels = self.labels;
        let form = self.form();
        page.status = values.status();
        page.is_wide = true;

        page.render(&ProposalPage {
            t: labels.language,
            occasion,
            grantee: labels.grantee_label(&self.terms.grantee),
            access: labels.terms_labels(self.terms, self.lists, Names::Few),
            purpose: non_blank(self.terms.purpose.as_deref()),
            statement: non_blank(self.terms.statement.as_deref()),
            expiry: labels.format_expiry(self.terms),
            changes: self.changes(&form.offered),
            form: form.view(labels, values),
        })
    }

    fn changes(&self, offered: &Access) -> Option<Changes> {
        let labels = self.labels;
        let current = &self.active_consent?.terms;
        let current_expiry = labels.format_expiry(current);
        let lost = difference(&current.access, offered);

        let mut kept = current.clone();
        kept.access = difference(&current.access, &lost);
        let mut rebounded = kept.clone();
        let has_same_bounds = |name: &String| current.only.get(name) == self.terms.only.get(name);
        kept.access.0.retain(|name, _| has_same_bounds(name));
        rebounded.access.0.retain(|name, _| !has_same_bounds(name));

        let mut previous_bounds = labels.terms_labels(&rebounded, self.lists, Names::Few);
        for label in previous_bounds
            .iter_mut()
            .filter(|label| label.bounds.is_empty())
        {
            label.bounds.push(labels.language.text("part.whole").into());
        }

        Some(Changes {
            gained: labels.access_labels(&difference(offered, &current.access)),
            kept: labels.terms_labels(&kept, self.lists, Names::Few),
            previous_bounds,
            lost: labels.access_labels(&lost),
            previous_expiry: (current_expiry != labels.format_expiry(self.terms))
                .then_some(current_expiry),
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
