//! The sharing tab: an owner's active consents, each with a button to revoke it, and past ones.

use std::collections::HashMap;

use askama::Template;
use grantway_guard::Denial;
use grantway_issuer::Form;
use grantway_pages::Language;
use grantway_policy::Grantee;
use grantway_store::{Consent, ConsentStatus, Page, Terms};
use jiff::Timestamp;
use serde::Deserialize;

use crate::context::{PageContext, PageResult};
use crate::labels::{AccessLabel, GranteeLabel, Tag};

const ACTIVE_PAGE_SIZE: u32 = 100;
const PAST_PAGE_SIZE: u32 = 20;

/// With more data types than this, the table is shown as cards on a screen of any width.
const MAX_COLUMNS: usize = 5;

#[derive(Deserialize)]
struct SharingQuery {
    /// The id of a consent that has just been granted or revoked.
    changed: Option<String>,
    /// The cursor of the active consents.
    active_before: Option<i64>,
    /// The cursor of the past consents.
    past_before: Option<i64>,
}

#[derive(Template)]
#[template(path = "sharing.html")]
struct SharingPage<'a> {
    t: Language,
    form_url: String,
    csrf: &'a str,
    confirmation: Option<String>,
    column_titles: Vec<String>,
    fits_in_table: bool,
    active: Vec<ActiveRow>,
    more_active_url: Option<String>,
    past: Vec<PastRow>,
    more_past_url: Option<String>,
    share_url: String,
}

struct ActiveRow {
    grantee: GranteeLabel,
    expiry: String,
    purpose: Option<String>,
    /// One for each column.
    cells: Vec<Cell>,
    last_use: Option<LastUse>,
    edit_url: String,
}

struct Cell {
    /// The column's title, which is repeated in each cell when the rows are shown as cards.
    title: String,
    actions: Vec<Tag>,
}

struct LastUse {
    when: String,
    activity_url: String,
}

struct PastRow {
    grantee: GranteeLabel,
    access: Vec<AccessLabel>,
    period: String,
    end_reason: &'static str,
}

pub(crate) async fn show(context: &PageContext) -> PageResult {
    let query: SharingQuery = context.call.query()?;
    let consents = Consents::load(context, &query).await?;
    let confirmation = match query.changed {
        Some(consent_id) => confirmation(context, consent_id).await?,
        None => None,
    };

    let active = &consents.active.items;
    let columns = context.ordered_data_types(active.iter().map(|consent| &consent.terms.access));
    let next_page_url = |parameter, cursor: Option<i64>| {
        cursor.map(|cursor| context.url("sharing", &[(parameter, &cursor.to_string())]))
    };

    let body = SharingPage {
        t: context.language,
        form_url: context.url("sharing", &[]),
        csrf: &context.session.csrf,
        confirmation,
        column_titles: columns
            .iter()
            .map(|data_type| context.data_type_title(data_type))
            .collect(),
        fits_in_table: columns.len() <= MAX_COLUMNS,
        active: active
            .iter()
            .map(|consent| consents.active_row(context, &consent.terms, &columns))
            .collect(),
        more_active_url: next_page_url("active_before", consents.active.next),
        past: consents.past_rows(context),
        more_past_url: next_page_url("past_before", consents.past.next),
        share_url: context.url("share", &[]),
    };

    let title = context.language.text("sharing");
    let page = context.page("sharing", title).await?;
    Ok(page.render(&body).map(Into::into))
}

/// The form names the grantee and not a consent, so it works even if the page is out of date.
pub(crate) async fn revoke(context: &PageContext, submitted: &Form) -> PageResult {
    let grantee: Grantee = submitted
        .get("stop")
        .and_then(Grantee::parse)
        .ok_or_else(|| Denial::invalid("stop", "names no grantee"))?
        .to();

    let call = &context.call;
    let revoked = call.revoke_between(&context.owner, &grantee).await?;

    let consent_id = revoked.map(|consent| consent.id).unwrap_or_default();
    Ok(context.redirect_to("sharing", &[("changed", &consent_id)]))
}

/// The message that says whether the owner now shares with this consent's grantee.
///
/// That comes from the store, so that a crafted link cannot claim that sharing has stopped.
async fn confirmation(context: &PageContext, consent_id: String) -> Result<Option<String>, Denial> {
    let mut filter = context.owner_filter(&[])?;
    filter.id = Some(consent_id);
    let Some(consent) = context.newest_consent(&filter).await? else {
        return Ok(None);
    };

    let grantee = &consent.terms.grantee;
    let message_key = match context.active_consent(grantee).await? {
        Some(_) => "sharing.given",
        None => "sharing.stopped",
    };

    let name = context.grantee_label(grantee).name;
    Ok(Some(context.language.format(message_key, name)))
}

/// The consents on one page.
struct Consents {
    active: Page<Consent>,
    past: Page<Consent>,
    last_uses: HashMap<Grantee, Timestamp>,
    /// True if a consent that is newer than one in `past` may be on another page.
    may_omit_newer: bool,
}

impl Consents {
    async fn load(context: &PageContext, query: &SharingQuery) -> Result<Self, Denial> {
        let store = context.call.store()?;

        let active_filter = context.owner_filter(&["active"])?;
        let active = store
            .consents(&active_filter, query.active_before, ACTIVE_PAGE_SIZE)
            .await?;

        let past_filter = context.owner_filter(&["revoked", "expired"])?;
        let past = store
            .consents(&past_filter, query.past_before, PAST_PAGE_SIZE)
            .await?;

        let is_first_page = query.active_before.is_none() && query.past_before.is_none();
        Ok(Self {
            may_omit_newer: !is_first_page || active.next.is_some(),
            active,
            past,
            last_uses: store.last_uses(&context.owner).await?,
        })
    }

    fn active_row(&self, context: &PageContext, terms: &Terms, columns: &[&str]) -> ActiveRow {
        let grantee = context.grantee_label(&terms.grantee);
        let grantee_parameter = [("who", grantee.key.as_str())];

        let cells = columns.iter().map(|data_type| Cell {
            title: context.data_type_title(data_type),
            actions: context.action_tags(&terms.access, data_type),
        });
        let last_use = self.last_uses.get(&terms.grantee).map(|at| LastUse {
            when: format_last_use(context, *at),
            activity_url: context.url("activity", &grantee_parameter),
        });

        ActiveRow {
            expiry: context.format_expiry(terms),
            purpose: terms.purpose.clone(),
            cells: cells.collect(),
            last_use,
            edit_url: context.url("share", &grantee_parameter),
            grantee,
        }
    }

    fn past_rows(&self, context: &PageContext) -> Vec<PastRow> {
        let rows = self.past.items.iter().map(|consent| PastRow {
            grantee: context.grantee_label(&consent.terms.grantee),
            access: context.access_labels(&consent.terms.access),
            period: format_period(context, consent),
            end_reason: context.language.text(self.end_reason_key(consent)),
        });

        rows.collect()
    }

    /// The store marks a replaced consent as revoked. Only its successor tells the two apart.
    fn end_reason_key(&self, consent: &Consent) -> &'static str {
        let mut on_this_page = self.active.items.iter().chain(&self.past.items);

        if consent.status == ConsentStatus::Expired {
            "past.expired"
        } else if on_this_page.any(|other| replaced(other, consent)) {
            "past.replaced"
        } else if self.may_omit_newer {
            // Its successor may be on another page.
            "past.ended"
        } else {
            "past.revoked"
        }
    }
}

fn replaced(newer: &Consent, older: &Consent) -> bool {
    newer.id != older.id
        && newer.terms.grantee == older.terms.grantee
        && Some(newer.created_at) == older.ended_at
}

fn format_period(context: &PageContext, consent: &Consent) -> String {
    let first_day = context.format_date(consent.created_at);
    let last_day = context.format_date(consent.ended_at.unwrap_or(consent.created_at));

    if first_day == last_day {
        first_day
    } else {
        format!("{first_day} – {last_day}")
    }
}

fn format_last_use(context: &PageContext, at: Timestamp) -> String {
    let day = context.local_date(at);
    let today = context.today();

    if day == today {
        context.language.format("today-at", context.format_time(at))
    } else if today.yesterday().is_ok_and(|yesterday| day == yesterday) {
        let time = context.format_time(at);
        context.language.format("yesterday-at", time)
    } else {
        context.format_date(at)
    }
}
