//! Sharing with a known client that has not asked, or changing what it has.

use askama::Template;
use grantway_guard::Denial;
use grantway_issuer::Form;
use grantway_pages::Language;
use grantway_policy::{Access, Action, DataType, Grantee};
use grantway_store::{Consent, Filter, NewConsent, Request, Terms};
use http::StatusCode;
use serde::Deserialize;

use crate::choice::{Choice, Filling, Offer};
use crate::visit::{Answer, Visit};
use crate::words::Who;

#[derive(Template)]
#[template(path = "pick.html")]
struct PickPage {
    t: Language,
    /// Each with its link.
    clients: Vec<(Who, String)>,
    sharing: String,
}

#[derive(Template)]
#[template(path = "share.html")]
struct SharePage<'a> {
    t: Language,
    action: String,
    csrf: &'a str,
    who: Who,
    held: Option<&'a Terms>,
    /// The link to its pending request.
    request: Option<String>,
    choice: Choice,
    sharing: String,
}

#[derive(Deserialize)]
struct Wish {
    who: Option<String>,
}

/// Those that the file offers, but for the apps in which owners decide.
fn listed(visit: &Visit) -> Vec<Grantee> {
    let named = visit
        .portal
        .settings
        .clients
        .iter()
        .filter(|(_, known)| known.is_offered);
    let mut ids: Vec<_> = named
        .map(|(id, _)| id.as_str())
        .chain(visit.call.platforms().map(|(_, id)| id))
        .collect();
    ids.retain(|id| !visit.call.guard().policy().is_owners_client(id));
    ids.sort_unstable();
    ids.dedup();
    ids.into_iter()
        .map(|id| Grantee::Client(id.into()))
        .collect()
}

/// The grantee that the link names. It must be listed, or have had a consent from this owner, so that no link can bring in a stranger.
async fn chosen(visit: &Visit) -> Result<Option<Grantee>, Denial> {
    let Wish { who: Some(who) } = visit.call.query()? else {
        return Ok(None);
    };
    let grantee: Grantee = Grantee::parse(&who).ok_or_else(Denial::not_found)?.to();
    let earlier = Filter {
        grantee: Some(grantee.clone()),
        ..visit.with_status(&[])?
    };
    let is_known = listed(visit).contains(&grantee)
        || !visit
            .call
            .store()?
            .consents(&earlier, None, 1)
            .await?
            .items
            .is_empty();
    is_known
        .then_some(Some(grantee))
        .ok_or_else(Denial::not_found)
}

async fn pending(visit: &Visit, grantee: &Grantee) -> Result<Option<Request>, Denial> {
    let filter = Filter {
        grantee: Some(grantee.clone()),
        ..visit.with_status(&["pending"])?
    };
    Ok(visit
        .call
        .store()?
        .requests(&filter, None, 1)
        .await?
        .items
        .pop())
}

/// Every action that a token could have the scope for.
fn offer<'a>(visit: &Visit, held: Option<&'a Consent>) -> Offer<'a> {
    let is_possible = |data: &DataType, action| {
        data.scopes(action).next().is_some()
            || Action::ALL
                .iter()
                .all(|any| data.scopes(*any).next().is_none())
    };
    let all = visit
        .call
        .guard()
        .policy()
        .data_types()
        .flat_map(|data| Action::ALL.map(|action| (data, action)));
    let possible = all.filter(|(data, action)| is_possible(data, *action));
    Offer {
        access: possible
            .map(|(data, action)| (&*data.name, action))
            .collect(),
        latest: None,
        held,
    }
}

pub(crate) async fn show(visit: &Visit) -> Answer {
    let Some(grantee) = chosen(visit).await? else {
        return pick(visit).await;
    };
    let held = visit.active_consent(&grantee).await?;
    let end = held.as_ref().and_then(|held| held.terms.expires_at);
    let filling = Filling {
        ticked: held
            .as_ref()
            .map_or_else(Access::default, |held| held.terms.access.clone()),
        until: end
            .map(|end| visit.last_day(end).to_string())
            .unwrap_or_default(),
        error: None,
    };
    form(visit, &grantee, &offer(visit, held.as_ref()), filling).await
}

async fn pick(visit: &Visit) -> Answer {
    let with_link = |who: Who| {
        let link = visit.link("share", &[("who", &who.key)]);
        (who, link)
    };
    let mut clients: Vec<_> = listed(visit)
        .iter()
        .map(|client| with_link(visit.who(client)))
        .collect();
    clients.sort_by_key(|(who, _)| who.name.to_lowercase());
    let body = PickPage {
        t: visit.t,
        clients,
        sharing: visit.link("sharing", &[]),
    };
    Ok(visit
        .page("sharing", visit.t.say("share"))
        .await?
        .show(&body)
        .map(Into::into))
}

async fn form(visit: &Visit, grantee: &Grantee, offer: &Offer<'_>, filling: Filling) -> Answer {
    let who = visit.who(grantee);
    let mut page = visit
        .page("sharing", &visit.t.with("share.with", &who.name))
        .await?;
    page.status = filling
        .error
        .map_or(StatusCode::OK, |_| StatusCode::BAD_REQUEST);
    let body = SharePage {
        t: visit.t,
        action: visit.link("share", &[("who", &who.key)]),
        csrf: &visit.session.csrf,
        who,
        held: offer.held.map(|held| &held.terms),
        request: pending(visit, grantee)
            .await?
            .map(|own| visit.link(&format!("requests/{}", own.id), &[("stay", "true")])),
        choice: offer.show(visit, filling),
        sharing: visit.link("sharing", &[]),
    };
    Ok(page.show(&body).map(Into::into))
}

pub(crate) async fn give(visit: &Visit, given: &Form) -> Answer {
    let grantee = chosen(visit).await?.ok_or_else(Denial::not_found)?;
    let held = visit.active_consent(&grantee).await?;
    let offer = offer(visit, held.as_ref());
    let (access, expires_at) = match offer.read(visit, given) {
        Ok(choice) => choice,
        Err(filling) => return form(visit, &grantee, &offer, filling).await,
    };
    // This answers a request that asks for no more, whose end holds unless the owner picks another.
    let asked = pending(visit, &grantee)
        .await?
        .map(|request| request.terms)
        .filter(|asked| access.covers(&asked.access));
    let expires_at = expires_at.or(asked.as_ref().and_then(|asked| asked.expires_at));
    // What it promised about the data still holds when the owner changes how much it gets.
    let (purpose, statement) = asked
        .or(held.map(|held| held.terms))
        .map(|terms| (terms.purpose, terms.statement))
        .unwrap_or_default();
    let terms = Terms {
        owner: visit.owner.clone(),
        grantee,
        access,
        purpose,
        statement,
        expires_at,
    };
    let consent = visit
        .call
        .grant(NewConsent {
            terms,
            scopes: Vec::new(),
        })
        .await?;
    Ok(visit.go_to("sharing", &[("changed", &consent.id)]))
}
