//! The sharing tab: all who can reach an owner's data, each with a button that ends that.

mod active;
mod past;

use askama::Template;
use grantway_guard::Denial;
use grantway_pages::{Form, GranteeLabel, Language};
use grantway_policy::Grantee;
use serde::Deserialize;

use self::active::ActiveList;
pub(crate) use self::active::is_authorized;
use self::past::PastList;
use crate::context::{PageContext, PageResult};

#[derive(Default, Deserialize)]
#[serde(default)]
struct SharingQuery {
    /// The id of a consent that has just been granted or revoked.
    changed: Option<String>,
    /// The key of a grantee that has just been stopped or blocked.
    stopped: Option<String>,
    /// A part of a grantee's name or id.
    search: String,
    /// Which page of the grantees to show, from 1.
    page: usize,
    /// The cursor of the past consents.
    past_before: Option<i64>,
}

#[derive(Template)]
#[template(path = "sharing.html")]
struct SharingPage<'a> {
    t: Language,
    form_url: String,
    csrf: &'a str,
    /// For the search form, if it must name the owner.
    owner: Option<&'a str>,
    search: &'a str,
    confirmation: Option<String>,
    active: ActiveList,
    blocked: Vec<GranteeLabel>,
    past: PastList,
    share_url: String,
}

pub(crate) async fn show(context: &PageContext) -> PageResult {
    let query: SharingQuery = context.call.query()?;
    let blocked = context
        .call
        .store()?
        .blocked_grantees(&context.owner)
        .await?;

    let body = SharingPage {
        t: context.language,
        form_url: context.url("sharing", &[]),
        csrf: &context.session.csrf,
        owner: context.owners_are_tenants().then_some(&context.owner),
        search: &query.search,
        confirmation: confirmation(context, &query, &blocked).await?,
        active: ActiveList::load(context, query.search.trim(), query.page).await?,
        blocked: blocked
            .iter()
            .map(|each| context.labels().grantee_label(each))
            .collect(),
        past: PastList::load(context, query.past_before).await?,
        share_url: context.url("share", &[]),
    };

    let title = context.language.text("sharing");
    let page = context.page("sharing", title).await?;
    Ok(page.render(&body).map(Into::into))
}

/// The form names the grantee and not a consent, so it works even if the page is out of date.
pub(crate) async fn submit(context: &PageContext, submitted: &Form) -> PageResult {
    let call = &context.call;
    let grantee_in =
        |field| -> Option<Grantee> { Some(Grantee::parse(submitted.get(field)?)?.to()) };

    if let Some(grantee) = grantee_in("unblock") {
        call.require_acts_for(&context.owner)?;
        call.store()?.unblock(&context.owner, &grantee).await?;
        return Ok(context.redirect_to("sharing", &[]));
    }

    let to_block = grantee_in("block");
    let block = to_block.is_some();
    let grantee = to_block
        .or_else(|| grantee_in("stop"))
        .ok_or_else(|| Denial::invalid("stop", "names no grantee"))?;

    call.stop_sharing(&context.owner, &grantee, block).await?;
    Ok(context.redirect_to("sharing", &[("stopped", &grantee.to_string())]))
}

/// The message that says how things stand with the grantee that the query names.
///
/// That comes from the store, so that a crafted link cannot claim that sharing has stopped.
async fn confirmation(
    context: &PageContext,
    query: &SharingQuery,
    blocked: &[Grantee],
) -> Result<Option<String>, Denial> {
    let Some(grantee) = changed_grantee(context, query, blocked).await? else {
        return Ok(None);
    };

    let message_key = if context.active_consent(&grantee).await?.is_some() {
        "sharing.given"
    } else if is_authorized(context, &grantee).await? {
        return Ok(None);
    } else if blocked.contains(&grantee) {
        "sharing.blocked"
    } else {
        "sharing.stopped"
    };

    let name = context.labels().grantee_label(&grantee).name;
    Ok(Some(context.language.format(message_key, name)))
}

/// A link can name anyone, so this is `None` for a grantee that nobody here knows.
async fn changed_grantee(
    context: &PageContext,
    query: &SharingQuery,
    blocked: &[Grantee],
) -> Result<Option<Grantee>, Denial> {
    let mut any_consent = context.owner_filter(&[])?;

    if let Some(grantee) = query.stopped.as_deref().and_then(Grantee::parse) {
        let grantee: Grantee = grantee.to();
        if blocked.contains(&grantee) || context.labels().grantee_label(&grantee).is_known {
            return Ok(Some(grantee));
        }
        any_consent.grantee = Some(grantee);
    } else if query.changed.is_some() {
        any_consent.id.clone_from(&query.changed);
    } else {
        return Ok(None);
    }

    let consent = context.newest_consent(&any_consent).await?;
    Ok(consent.map(|consent| consent.terms.grantee))
}
