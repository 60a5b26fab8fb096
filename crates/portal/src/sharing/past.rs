//! The consents that an owner once gave.

use grantway_api::ResourceLists;
use grantway_guard::Denial;
use grantway_pages::{AccessLabel, GranteeLabel, Labels, Names};
use grantway_store::{Consent, ConsentStatus};

use crate::context::PageContext;
use crate::receipt;

const PAGE_SIZE: u32 = 10;

/// One page of them.
pub(super) struct PastList {
    pub(super) rows: Vec<PastRow>,
    pub(super) older_url: Option<String>,
}

pub(super) struct PastRow {
    pub(super) grantee: GranteeLabel,
    pub(super) access: Vec<AccessLabel>,
    pub(super) receipt_url: String,
    pub(super) period: String,
    pub(super) end_reason: &'static str,
}

impl PastList {
    pub(super) async fn load(context: &PageContext, before: Option<i64>) -> Result<Self, Denial> {
        let store = context.call.store()?;
        let labels = context.labels();

        let filter = context.owner_filter(&["revoked", "expired"])?;
        let past = store.consents(&filter, before, PAGE_SIZE).await?;
        let replaced = store.replaced_among(&past.items).await?;

        let to_row = |consent: &Consent| {
            let end_reason = match consent.status {
                ConsentStatus::Expired => "past.expired",
                _ if replaced.contains(&consent.id) => "past.replaced",
                _ => "past.revoked",
            };

            PastRow {
                grantee: labels.grantee_label(&consent.terms.grantee),
                access: labels.terms_labels(&consent.terms, &ResourceLists::new(), Names::None),
                receipt_url: receipt::url(context, consent),
                period: format_period(labels, consent),
                end_reason: context.language.text(end_reason),
            }
        };

        let older_url =
            |cursor: i64| context.url("sharing", &[("past_before", &cursor.to_string())]);
        Ok(Self {
            rows: past.items.iter().map(to_row).collect(),
            older_url: past.next.map(older_url),
        })
    }
}

fn format_period(labels: Labels, consent: &Consent) -> String {
    let first_day = labels.format_date(consent.created_at);
    let last_day = labels.format_date(consent.ended_at.unwrap_or(consent.created_at));

    if first_day == last_day {
        first_day
    } else {
        format!("{first_day} – {last_day}")
    }
}
