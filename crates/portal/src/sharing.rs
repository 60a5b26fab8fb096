//! Sharing: who has what, the way to stop it, and what has ended.

use askama::Template;
use grantway_guard::Denial;
use grantway_issuer::Form;
use grantway_pages::Language;
use grantway_policy::Grantee;
use grantway_store::{Consent, ConsentStatus, Filter};
use jiff::Timestamp;
use serde::Deserialize;

use crate::visit::{Answer, Visit};
use crate::words::{Right, Tag, Who};

/// Past this many data types, the grid is shown as cards at any width.
const MAX_COLUMNS: usize = 5;

#[derive(Template)]
#[template(path = "sharing.html")]
struct SharingPage<'a> {
    t: Language,
    action: String,
    csrf: &'a str,
    news: Option<String>,
    columns: Vec<String>,
    is_wide: bool,
    rows: Vec<Row>,
    more_active: Option<String>,
    past: Vec<Past>,
    more_past: Option<String>,
    share: String,
}

struct Row {
    who: Who,
    until: String,
    purpose: Option<String>,
    /// For each column, its title and what may be done.
    cells: Vec<(String, Vec<Tag>)>,
    /// The words, and the address of the activity.
    last_use: Option<(String, String)>,
    change: String,
}

struct Past {
    who: Who,
    rights: Vec<Right>,
    period: String,
    end: &'static str,
}

#[derive(Deserialize)]
struct Wish {
    /// A consent that has just been given or stopped.
    changed: Option<String>,
    active_before: Option<i64>,
    past_before: Option<i64>,
}

/// It is told from the store, so that no link can claim that a sharing has stopped.
async fn news(visit: &Visit, id: Option<String>) -> Result<Option<String>, Denial> {
    if id.is_none() {
        return Ok(None);
    }
    let filter = Filter {
        id,
        ..visit.with_status(&[])?
    };
    let Some(Consent { terms, .. }) = visit
        .call
        .store()?
        .consents(&filter, None, 1)
        .await?
        .items
        .pop()
    else {
        return Ok(None);
    };
    let key = if visit.active_consent(&terms.grantee).await?.is_some() {
        "sharing.given"
    } else {
        "sharing.stopped"
    };
    Ok(Some(visit.t.with(key, visit.who(&terms.grantee).name)))
}

fn follows(newer: &Consent, older: &Consent) -> bool {
    newer.id != older.id
        && newer.terms.grantee == older.terms.grantee
        && Some(newer.created_at) == older.ended_at
}

fn period(visit: &Visit, consent: &Consent) -> String {
    let [first, last] = [
        consent.created_at,
        consent.ended_at.unwrap_or(consent.created_at),
    ]
    .map(|at| visit.date(at));
    if first == last {
        first
    } else {
        format!("{first} – {last}")
    }
}

fn last_use(visit: &Visit, at: Timestamp) -> String {
    let day = |at| visit.zone().to_datetime(at).date();
    match day(Timestamp::now()) {
        today if today == day(at) => visit.t.with("today-at", visit.time(at)),
        today
            if today
                .yesterday()
                .is_ok_and(|yesterday| yesterday == day(at)) =>
        {
            visit.t.with("yesterday-at", visit.time(at))
        }
        _ => visit.date(at),
    }
}

pub(crate) async fn show(visit: &Visit) -> Answer {
    let (t, store) = (visit.t, visit.call.store()?);
    let Wish {
        changed,
        active_before,
        past_before,
    } = visit.call.query()?;
    let active = store
        .consents(&visit.with_status(&["active"])?, active_before, 100)
        .await?;
    let past = store
        .consents(
            &visit.with_status(&["revoked", "expired"])?,
            past_before,
            20,
        )
        .await?;
    let last_uses = store.last_uses(&visit.owner).await?;
    let types = visit.types_in(active.items.iter().map(|consent| &consent.terms.access));
    let row = |Consent { terms, .. }: &Consent| {
        let who = visit.who(&terms.grantee);
        let about = [("who", who.key.as_str())];
        Row {
            until: visit.until(terms),
            purpose: terms.purpose.clone(),
            cells: types
                .iter()
                .map(|data| (visit.title(data), visit.tags(&terms.access, data)))
                .collect(),
            last_use: last_uses
                .get(&terms.grantee)
                .map(|at| (last_use(visit, *at), visit.link("activity", &about))),
            change: visit.link("share", &about),
            who,
        }
    };
    let ended = |consent: &Consent| Past {
        who: visit.who(&consent.terms.grantee),
        rights: visit.rights(&consent.terms.access),
        period: period(visit, consent),
        end: t.say(match consent.status {
            ConsentStatus::Expired => "past.expired",
            _ if active
                .items
                .iter()
                .chain(&past.items)
                .any(|newer| follows(newer, consent)) =>
            {
                "past.replaced"
            }
            // Its successor may be on another page.
            _ if active_before.or(past_before).or(active.next).is_some() => "past.ended",
            _ => "past.revoked",
        }),
    };
    let more = |name, next: Option<i64>| {
        next.map(|next| visit.link("sharing", &[(name, &next.to_string())]))
    };
    let body = SharingPage {
        t,
        action: visit.link("sharing", &[]),
        csrf: &visit.session.csrf,
        news: news(visit, changed).await?,
        columns: types.iter().map(|data| visit.title(data)).collect(),
        is_wide: types.len() <= MAX_COLUMNS,
        rows: active.items.iter().map(row).collect(),
        more_active: more("active_before", active.next),
        past: past.items.iter().map(ended).collect(),
        more_past: more("past_before", past.next),
        share: visit.link("share", &[]),
    };
    Ok(visit
        .page("sharing", t.say("sharing"))
        .await?
        .show(&body)
        .map(Into::into))
}

/// The form names the grantee and not a consent, so a page that has gone stale still stops the sharing.
pub(crate) async fn stop(visit: &Visit, form: &Form) -> Answer {
    let grantee = form
        .get("stop")
        .and_then(Grantee::parse)
        .ok_or_else(|| Denial::invalid("stop", "names no grantee"))?;
    let ended = visit.call.stop_sharing(&visit.owner, &grantee.to()).await?;
    Ok(visit.go_to(
        "sharing",
        &[("changed", ended.as_ref().map_or("", |consent| &consent.id))],
    ))
}
