//! The pages on which an owner grants a consent without a request, or changes an active one.

use askama::Template;
use grantway_api::ResourceLists;
use grantway_guard::Denial;
use grantway_pages::{
    AccessForm, AccessFormView, Form, FormValues, GranteeLabel, Language, PartForm, Selection,
};
use grantway_policy::{Access, Grantee, Only};
use grantway_store::{Consent, ConsentRequest, NewConsent, Terms, Way};
use serde::Deserialize;

use crate::context::{PageContext, PageResult};
use crate::sharing::is_authorized;

#[derive(Deserialize)]
struct ShareQuery {
    /// The grantee's [`key`](GranteeLabel::key).
    who: Option<String>,
}

#[derive(Template)]
#[template(path = "pick_client.html")]
struct PickClientPage {
    t: Language,
    clients: Vec<ClientLink>,
    sharing_url: String,
}

struct ClientLink {
    label: GranteeLabel,
    url: String,
}

#[derive(Template)]
#[template(path = "share.html")]
struct SharePage<'a> {
    t: Language,
    form_url: String,
    csrf: &'a str,
    grantee: GranteeLabel,
    /// The terms of the grantee's active consent.
    current_terms: Option<&'a Terms>,
    pending_request_url: Option<String>,
    form: AccessFormView,
    sharing_url: String,
    /// Whether it has a consent, or acts for any of the owner's people.
    has_access: bool,
}

/// Shows the form for the grantee in the query. Without one, it shows the clients to choose from.
pub(crate) async fn show(context: &PageContext) -> PageResult {
    let Some(grantee) = selected_grantee(context).await? else {
        return pick_client_page(context).await;
    };
    let active_consent = context.active_consent(&grantee).await?;

    let mut values = FormValues::new(Access::default(), String::new());
    if let Some(consent) = &active_consent {
        values.checked = consent.terms.access.clone();
        if let Some(expires_at) = consent.terms.expires_at {
            values.until = context.labels().last_valid_day(expires_at).to_string();
        }
    }

    let lists = context.resource_lists(&all_access(context)).await;
    let form = access_form(context, active_consent.as_ref(), &lists);
    form_page(context, &grantee, &form, values).await
}

pub(crate) async fn grant(context: &PageContext, submitted: &Form) -> PageResult {
    let Some(grantee) = selected_grantee(context).await? else {
        return Err(Denial::not_found());
    };
    let active_consent = context.active_consent(&grantee).await?;

    let lists = context.resource_lists(&all_access(context)).await;
    let form = access_form(context, active_consent.as_ref(), &lists);
    let selection = match form.parse(context.labels(), submitted) {
        Ok(selection) => selection,
        Err(values) => return form_page(context, &grantee, &form, values).await,
    };

    let pending_request = context.pending_request(&grantee).await?;

    // The form may have been sent twice.
    if let Some(consent) = &active_consent
        && selection.matches(&consent.terms)
        && pending_request.is_none()
    {
        context.call.store()?.wait_for_committed_changes().await?;
        return Ok(context.redirect_to("sharing", &[("changed", &consent.id)]));
    }

    let terms = new_terms(context, grantee, selection, pending_request, active_consent);
    let new_consent = NewConsent {
        wording: Some(context.labels().wording(&terms, Way::Portal, &lists)),
        ..terms.into()
    };

    let consent = context.call.grant_consent(new_consent).await?;
    Ok(context.redirect_to("sharing", &[("changed", &consent.id)]))
}

/// The owner's selection, completed from the grantee's pending request or active consent.
fn new_terms(
    context: &PageContext,
    grantee: Grantee,
    selection: Selection,
    pending_request: Option<ConsentRequest>,
    active_consent: Option<Consent>,
) -> Terms {
    let mut terms = Terms {
        owner: context.owner.clone(),
        grantee,
        access: selection.access,
        only: selection.only,
        purpose: None,
        statement: None,
        expires_at: selection.expires_at,
    };

    if let Some(request) = pending_request
        && terms.covers_data_of(&request.terms)
    {
        // This consent settles the request, whose expiry applies unless the owner chose another.
        terms.purpose = request.terms.purpose;
        terms.statement = request.terms.statement;
        terms.expires_at = terms.expires_at.or(request.terms.expires_at);
    } else if let Some(consent) = active_consent {
        // What the grantee promised about the data still holds when it gets more or less of it.
        terms.purpose = consent.terms.purpose;
        terms.statement = consent.terms.statement;
    }

    terms
}

/// The clients that the rules file offers to owners, except for the apps in which owners decide.
fn offered_clients(context: &PageContext) -> Vec<Grantee> {
    let mut ids = Vec::new();
    for (id, client) in &context.portal.settings.clients {
        if client.is_offered {
            ids.push(id.clone());
        }
    }
    for platform in context.call.platforms() {
        ids.push(platform.client_id.clone());
    }

    ids.retain(|id| !context.policy().is_owners_client(id));
    ids.sort_unstable();
    ids.dedup();
    ids.into_iter().map(Grantee::Client).collect()
}

/// The grantee that the query names, if it names one.
///
/// It must be offered, authorized, or have had a consent from this owner. Otherwise, a crafted link could lead
/// an owner to share with a stranger.
async fn selected_grantee(context: &PageContext) -> Result<Option<Grantee>, Denial> {
    let query: ShareQuery = context.call.query()?;
    let Some(key) = query.who else {
        return Ok(None);
    };
    let grantee: Grantee = Grantee::parse(&key).ok_or_else(Denial::not_found)?.to();

    let mut any_consent = context.owner_filter(&[])?;
    any_consent.grantee = Some(grantee.clone());

    let is_offered = offered_clients(context).contains(&grantee);
    if !is_offered
        && context.newest_consent(&any_consent).await?.is_none()
        && !is_authorized(context, &grantee).await?
    {
        return Err(Denial::not_found());
    }

    Ok(Some(grantee))
}

fn all_access(context: &PageContext) -> Access {
    let mut pairs = Vec::new();
    for data_type in context.policy().data_types() {
        for action in data_type.usable_actions() {
            pairs.push((&*data_type.name, action));
        }
    }
    pairs.into_iter().collect()
}

fn access_form<'a>(
    context: &PageContext,
    active_consent: Option<&'a Consent>,
    lists: &'a ResourceLists,
) -> AccessForm<'a> {
    let current_bounds = active_consent.map(|consent| consent.terms.only.clone());

    AccessForm {
        offered: all_access(context),
        parts: PartForm {
            limit: Only::default(),
            preset: current_bounds.unwrap_or_default(),
            lists,
        },
        latest_expiry: None,
        active_consent,
    }
}

async fn pick_client_page(context: &PageContext) -> PageResult {
    let mut clients = Vec::new();
    for client in offered_clients(context) {
        let label = context.labels().grantee_label(&client);
        let url = context.url("share", &[("who", &label.key)]);
        clients.push(ClientLink { label, url });
    }
    clients.sort_by_key(|client| client.label.name.to_lowercase());

    let body = PickClientPage {
        t: context.language,
        clients,
        sharing_url: context.url("sharing", &[]),
    };

    let title = context.language.text("share");
    let page = context.page("sharing", title).await?;
    Ok(page.render(&body).map(Into::into))
}

async fn form_page(
    context: &PageContext,
    grantee: &Grantee,
    form: &AccessForm<'_>,
    values: FormValues,
) -> PageResult {
    let label = context.labels().grantee_label(grantee);
    let title = context.language.format("share.with", &label.name);

    let mut page = context.page("sharing", &title).await?;
    page.status = values.status();

    let pending_request = context.pending_request(grantee).await?;
    let body = SharePage {
        t: context.language,
        form_url: context.url("share", &[("who", &label.key)]),
        csrf: &context.session.csrf,
        grantee: label,
        has_access: form.active_consent.is_some() || is_authorized(context, grantee).await?,
        current_terms: form.active_consent.map(|consent| &consent.terms),
        pending_request_url: pending_request.map(|request| context.request_url(&request)),
        form: form.view(context.labels(), values),
        sharing_url: context.url("sharing", &[]),
    };
    Ok(page.render(&body).map(Into::into))
}
