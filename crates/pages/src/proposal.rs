//! The page on which an owner answers what a grantee proposes: in a request, in an invitation, or at
//! `/authorize`.

use askama::Template;
use bytes::Bytes;
use grantway_policy::Access;
use grantway_store::{Consent, Terms};
use http::Response;

use crate::{
    AccessForm, AccessFormView, AccessLabel, Form, FormValues, GranteeLabel, Labels, Language,
    Page, non_blank,
};

pub struct Proposal<'a> {
    pub labels: Labels<'a>,
    pub terms: &'a Terms,
    /// The consent that accepting would replace.
    pub active_consent: Option<&'a Consent>,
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
            latest_expiry: self.terms.expires_at,
            active_consent: self.active_consent,
        }
    }

    pub fn initial_values(&self) -> FormValues {
        FormValues::new(self.terms.access.clone(), String::new())
    }

    /// The terms that the owner has accepted, or else the values to show the form again with.
    pub fn read(&self, submitted: &Form) -> Result<Terms, FormValues> {
        let selection = self.form().parse(self.labels, submitted)?;

        Ok(Terms {
            access: selection.access,
            expires_at: selection.expires_at,
            ..self.terms.clone()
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
            access: labels.access_labels(&self.terms.access),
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

        Some(Changes {
            gained: labels.access_labels(&difference(offered, &current.access)),
            kept: labels.access_labels(&difference(&current.access, &lost)),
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
