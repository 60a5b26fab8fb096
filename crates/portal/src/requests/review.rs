//! Requests: who is asking, and the owner's answer.

use askama::Template;
use grantway_api::{Side, check_data_types};
use grantway_guard::{Code, Denial};
use grantway_issuer::{Form, SignIn};
use grantway_pages::{Language, redirect};
use grantway_policy::{Access, Grantee};
use grantway_store::{Consent, Request, RequestStatus, Resolution};
use http::StatusCode;
use serde::Deserialize;

use crate::choice::{Choice, Filling, Offer};
use crate::visit::{Answer, Visit};
use crate::words::{Right, Who};

#[derive(Template)]
#[template(path = "requests.html")]
struct ListPage {
    t: Language,
    requests: Vec<Summary>,
    more: Option<String>,
    sharing: String,
}

struct Summary {
    url: String,
    who: Who,
    asked: String,
    purpose: Option<String>,
    rights: Vec<Right>,
    until: String,
}

#[derive(Template)]
#[template(path = "request.html")]
struct RequestPage<'a> {
    t: Language,
    action: String,
    csrf: &'a str,
    request: Summary,
    statement: Option<&'a str>,
    /// The app through which a person asks for themselves.
    through: Option<Who>,
    changes: Option<Changes>,
    choice: Choice,
}

/// How a request differs from the consent that it would replace.
struct Changes {
    gained: Vec<Right>,
    lost: Vec<Right>,
    /// The present end, if the request has another.
    old_end: Option<String>,
}

#[derive(Template)]
#[template(path = "decided.html")]
struct DecidedPage {
    t: Language,
    who: Who,
    title: &'static str,
    text: &'static str,
    home: String,
    /// The client's address, with the outcome.
    back: Option<String>,
}

#[derive(Deserialize)]
struct Wish {
    before: Option<i64>,
    return_to: Option<String>,
    /// On the portal's own links: the owner did not come from the client, and is not sent there.
    #[serde(default)]
    stay: bool,
}

/// Leads to whatever waits for an answer, or else to what is shared.
pub(crate) async fn home(visit: &mut Visit) -> Answer {
    let owners = visit.call.owners();
    let pending = visit.call.store()?.pending_counts(&owners).await?;
    let waiting = [visit.owner.clone()]
        .into_iter()
        .chain(owners)
        .find(|owner| pending.contains_key(owner));
    let Some(owner) = waiting else {
        return Ok(visit.go_to("sharing", &[]));
    };
    visit.owner = owner;
    Ok(visit.go_to("requests", &[]))
}

fn summary(visit: &Visit, request: &Request) -> Summary {
    Summary {
        url: visit.link(&format!("requests/{}", request.id), &[("stay", "true")]),
        who: visit.who(&request.terms.grantee),
        asked: visit.t.with("asked-on", visit.date(request.created_at)),
        purpose: request
            .terms
            .purpose
            .clone()
            .filter(|text| !text.trim().is_empty()),
        rights: visit.rights(&request.terms.access),
        until: visit.until(&request.terms),
    }
}

pub(crate) async fn list(visit: &Visit) -> Answer {
    let Wish { before, .. } = visit.call.query()?;
    let pending = visit
        .call
        .store()?
        .requests(&visit.with_status(&["pending"])?, before, 50)
        .await?;
    let body = ListPage {
        t: visit.t,
        requests: pending
            .items
            .iter()
            .map(|request| summary(visit, request))
            .collect(),
        more: pending
            .next
            .map(|next| visit.link("requests", &[("before", &next.to_string())])),
        sharing: visit.link("sharing", &[]),
    };
    Ok(visit
        .page("requests", visit.t.say("requests"))
        .await?
        .show(&body)
        .map(Into::into))
}

/// The request that the path names, and the consent that it would replace. The visit becomes its owner's.
async fn open(visit: &mut Visit) -> Result<(Request, Option<Consent>), Denial> {
    let request = visit.call.request(Side::Owner).await?;
    visit.owner.clone_from(&request.terms.owner);
    let held = visit.active_consent(&request.terms.grantee).await?;
    Ok((request, held))
}

fn offer<'a>(visit: &Visit, request: &Request, held: Option<&'a Consent>) -> Offer<'a> {
    let exists = |pair: &(&str, _)| {
        check_data_types(visit.call.guard().policy(), "", &Access::from_iter([*pair])).is_ok()
    };
    Offer {
        access: request.terms.access.pairs().filter(exists).collect(),
        latest: request.terms.expires_at,
        held,
    }
}

/// The client's registered address, with the request's id and status.
fn way_back(visit: &Visit, request: &Request) -> Result<Option<String>, Denial> {
    let Wish {
        return_to, stay, ..
    } = visit.call.query()?;
    let client = request.asker.client.as_deref().filter(|_| !stay);
    let address =
        client.and_then(|client| visit.portal.settings.way_back(client, return_to.as_deref()));
    Ok(address.map(|address| {
        let join = if address.contains('?') { '&' } else { '?' };
        format!(
            "{address}{join}request={}&status={}",
            request.id,
            request.status.as_str()
        )
    }))
}

pub(crate) async fn show(visit: &mut Visit) -> Answer {
    let (request, held) = open(visit).await?;
    if request.status != RequestStatus::Pending {
        return decided(visit, &request, StatusCode::OK).await;
    }
    let filling = Filling {
        ticked: request.terms.access.clone(),
        until: String::new(),
        error: None,
    };
    form(
        visit,
        &request,
        &offer(visit, &request, held.as_ref()),
        filling,
    )
    .await
}

async fn form(visit: &Visit, request: &Request, offer: &Offer<'_>, filling: Filling) -> Answer {
    let (terms, shown) = (&request.terms, summary(visit, request));
    let mut page = visit
        .page("requests", &visit.t.with("request.title", &shown.who.name))
        .await?;
    page.form_targets
        .extend(way_back(visit, request)?.and_then(|address| SignIn::origin(&address)));
    page.status = filling
        .error
        .map_or(StatusCode::OK, |_| StatusCode::BAD_REQUEST);
    let part = |of: &Access, other: &Access| {
        visit.rights(
            &of.pairs()
                .filter(|(data, action)| !other.allows(data, *action))
                .collect(),
        )
    };
    let changes = offer.held.map(|held| Changes {
        gained: part(&offer.access, &held.terms.access),
        lost: part(&held.terms.access, &offer.access),
        old_end: Some(visit.until(&held.terms)).filter(|old| *old != shown.until),
    });
    let through = request
        .asker
        .client
        .clone()
        .filter(|_| matches!(terms.grantee, Grantee::User(_)));
    let body = RequestPage {
        t: visit.t,
        action: visit.call.uri.to_string(),
        csrf: &visit.session.csrf,
        request: shown,
        statement: terms
            .statement
            .as_deref()
            .filter(|text| !text.trim().is_empty()),
        through: through.map(|client| visit.who(&Grantee::Client(client))),
        changes,
        choice: offer.show(visit, filling),
    };
    Ok(page.show(&body).map(Into::into))
}

async fn decided(visit: &Visit, request: &Request, status: StatusCode) -> Answer {
    let t = visit.t;
    let text = match (status, request.status) {
        (StatusCode::CONFLICT, _) => "request.too-late",
        (_, RequestStatus::Accepted) => "request.see-sharing",
        _ => "request.gave-nothing",
    };
    let body = DecidedPage {
        t,
        who: visit.who(&request.terms.grantee),
        title: t.say(&format!("request.{}", request.status.as_str())),
        text: t.say(text),
        home: visit.link("", &[]),
        back: way_back(visit, request)?,
    };
    let mut page = visit.page("requests", body.title).await?;
    page.status = status;
    Ok(page.show(&body).map(Into::into))
}

pub(crate) async fn decide(visit: &mut Visit, given: &Form) -> Answer {
    let (request, held) = open(visit).await?;
    if request.status != RequestStatus::Pending {
        return decided(visit, &request, StatusCode::CONFLICT).await;
    }
    let offer = offer(visit, &request, held.as_ref());
    let decision = match (given.get("decision"), offer.read(visit, given)) {
        (Some("decline"), _) => Resolution::Decline,
        (Some("accept"), Ok((access, expires_at))) => Resolution::Accept {
            access: Some(access),
            expires_at,
            may_replace: held.is_some(),
        },
        (Some("accept"), Err(filling)) => return form(visit, &request, &offer, filling).await,
        _ => return Err(Denial::invalid("decision", "must be `accept` or `decline`")),
    };
    let request = match visit.call.decide(decision).await.map_err(Denial::from) {
        Err(denial) if denial.code == Code::Conflict => return show(visit).await,
        outcome => outcome?,
    };
    Ok(match (way_back(visit, &request)?, &request.consent) {
        (Some(address), _) => redirect(&address).map(Into::into),
        (None, Some(consent)) => visit.go_to("sharing", &[("changed", consent)]),
        (None, None) => visit.go_to(&format!("requests/{}", request.id), &[("stay", "true")]),
    })
}
