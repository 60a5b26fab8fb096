//! A consent's receipt, as a page to print and as JSON.

use askama::Template;
use axum::Json;
use axum::response::IntoResponse;
use grantway_api::{Receipt, Side};
use grantway_pages::{AccessLabel, GranteeLabel, Labels, Language, Names, non_blank};
use grantway_store::{Consent, DataWording};
use http::header;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::context::{PageContext, PageResult};

#[derive(Template)]
#[template(path = "receipt.html")]
struct ReceiptPage<'a> {
    t: Language,
    id: &'a str,
    /// That of the titles, which may not be the page's.
    language: &'a str,
    operator: &'a str,
    owner: &'a str,
    grantee: GranteeLabel,
    access: Vec<AccessLabel>,
    purpose: Option<&'a str>,
    statement: Option<&'a str>,
    given_at: String,
    way: &'static str,
    expiry: String,
    ended_at: Option<String>,
    /// In full, since it is read on paper too.
    stop_address: String,
    sharing_url: String,
    json_url: String,
}

pub(crate) fn url(context: &PageContext, consent: &Consent) -> String {
    context.url(&format!("receipts/{}", consent.id), &[])
}

pub(crate) async fn show(context: &mut PageContext) -> PageResult {
    let Receipt { consent, wording } = Receipt::find(&context.call, Side::Owner).await?;
    let terms = &consent.terms;
    context.owner.clone_from(&terms.owner);

    // The days stay those that the owner picked, even if the operator's zone has changed.
    let mut branding = context.labels().branding.clone();
    if let Some(Ok(zone)) = wording.time_zone.as_deref().map(TimeZone::get) {
        branding.zone = zone;
    }
    let labels = Labels {
        branding: &branding,
        ..context.labels()
    };

    let language = context.language;
    let mut grantee = labels.grantee_label(&terms.grantee);
    if let Some(name) = &wording.grantee_name {
        grantee.name.clone_from(name);
        grantee.is_known = true;
    }
    let owner = wording
        .owner_name
        .unwrap_or_else(|| labels.owner_name(&terms.owner));

    let body = ReceiptPage {
        t: language,
        id: &consent.id,
        language: &wording.language,
        operator: wording.operator.as_ref().unwrap_or(&labels.branding.name),
        owner: &owner,
        grantee,
        access: wording
            .data
            .iter()
            .map(|data| access_label(labels, data))
            .collect(),
        purpose: non_blank(terms.purpose.as_deref()),
        statement: non_blank(terms.statement.as_deref()),
        given_at: format_moment(labels, consent.created_at),
        way: language.text(&format!("way.{}", wording.way.as_str())),
        expiry: labels.format_expiry(terms),
        ended_at: consent.ended_at.map(|at| format_moment(labels, at)),
        stop_address: format!("{}/_grantway/portal/sharing", labels.guard.public_url()),
        sharing_url: context.url("sharing", &[]),
        json_url: context.url(&format!("receipts/{}/receipt.json", consent.id), &[]),
    };

    let page = context.page("sharing", language.text("receipt")).await?;
    Ok(page.render(&body).map(Into::into))
}

pub(crate) async fn json(context: &PageContext) -> PageResult {
    let receipt = Receipt::find(&context.call, Side::Owner).await?;

    let download = [(
        header::CONTENT_DISPOSITION,
        "attachment; filename=\"receipt.json\"",
    )];
    Ok((download, Json(receipt.into_response(&context.call))).into_response())
}

fn access_label(labels: Labels, data: &DataWording) -> AccessLabel {
    AccessLabel {
        title: data.title.clone(),
        description: data.description.clone(),
        actions: data
            .actions
            .iter()
            .map(|action| labels.action_tag(*action))
            .collect(),
        bounds: labels.describe_bounds(data, Names::All),
    }
}

fn format_moment(labels: Labels, at: Timestamp) -> String {
    let zone = labels.branding.zone.iana_name().unwrap_or("UTC");
    format!(
        "{}, {} ({zone})",
        labels.format_date(at),
        labels.format_time(at)
    )
}
