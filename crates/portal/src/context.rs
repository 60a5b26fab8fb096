//! What every page has to work with: the signed-in owner, links, queries and the page's frame.

use std::collections::HashMap;
use std::sync::Arc;

use axum::response::Response;
use grantway_api::{ApiCall, BuiltInRequest, ResourceLists, Side};
use grantway_guard::Denial;
use grantway_issuer::Session;
use grantway_pages::{Labels, Language, Link, Page, read_resource_lists, redirect, with_query};
use grantway_policy::{Access, Grantee, Policy};
use grantway_store::{Consent, ConsentFilter, ConsentRequest};
use http::StatusCode;
use jiff::tz::TimeZone;
use serde::Deserialize;

use crate::Portal;
use crate::portal::HOME_PATH;

/// Each is both a page's path under [`HOME_PATH`] and the message key of its title.
const TABS: [&str; 3] = ["requests", "sharing", "activity"];

pub(crate) type PageResult = Result<Response, Denial>;

/// One request from a signed-in person.
pub(crate) struct PageContext {
    pub(crate) portal: Arc<Portal>,
    pub(crate) call: ApiCall,
    pub(crate) session: Session,
    pub(crate) language: Language,
    /// The owner that the page is about. A person may act for several.
    ///
    /// It is empty until [`select_owner`](Self::select_owner) has succeeded.
    pub(crate) owner: String,
}

#[derive(Deserialize)]
struct OwnerQuery {
    owner: Option<String>,
}

impl PageContext {
    pub(crate) fn new(portal: Arc<Portal>, incoming: BuiltInRequest, session: Session) -> Self {
        Self {
            portal,
            language: Language::negotiate(&incoming.headers),
            call: ApiCall::from_session(incoming, session.identity.clone()),
            session,
            owner: String::new(),
        }
    }

    /// Selects the owner that the query names, or else the first that the person acts for.
    pub(crate) fn select_owner(&mut self) -> Result<(), Denial> {
        self.call.require_owner(None)?;
        let query: OwnerQuery = self.call.query()?;

        let mut owners = self.call.owners().into_iter();
        let selected = match query.owner {
            Some(requested) => owners.find(|owner| *owner == requested),
            None => owners.next(),
        };

        self.owner = selected.ok_or_else(Denial::not_found)?;
        Ok(())
    }

    pub(crate) fn policy(&self) -> &Policy {
        self.call.guard().policy()
    }

    pub(crate) fn labels(&self) -> Labels<'_> {
        Labels {
            guard: self.call.guard(),
            branding: &self.portal.sign_in.branding,
            language: self.language,
        }
    }

    /// The operator's time zone, in which all dates and times are shown.
    pub(crate) fn time_zone(&self) -> &TimeZone {
        &self.portal.sign_in.branding.zone
    }

    /// Whether links and forms name the owner.
    ///
    /// They name a tenant even if the person has only one, so that a form does not come to mean
    /// another owner when the person's tenants change.
    pub(crate) fn owners_are_tenants(&self) -> bool {
        !self.policy().owners_are_subjects()
    }
}

/// Links.
impl PageContext {
    /// The URL of a page, for the same owner. Parameters with an empty value are left out.
    pub(crate) fn url(&self, page: &str, parameters: &[(&str, &str)]) -> String {
        self.url_for_owner(&self.owner, page, parameters)
    }

    pub(crate) fn url_for_owner(
        &self,
        owner: &str,
        page: &str,
        parameters: &[(&str, &str)],
    ) -> String {
        let mut parameters = parameters.to_vec();
        if self.owners_are_tenants() {
            parameters.push(("owner", owner));
        }
        parameters.retain(|(_, value)| !value.is_empty());

        with_query(
            &self.call.public_path(&format!("{HOME_PATH}/{page}")),
            parameters,
        )
    }

    /// The URL of a request's page. After deciding there, the owner stays in the portal.
    pub(crate) fn request_url(&self, request: &ConsentRequest) -> String {
        self.url(&format!("requests/{}", request.id), &[("stay", "true")])
    }

    pub(crate) fn redirect_to(&self, page: &str, parameters: &[(&str, &str)]) -> Response {
        redirect(&self.url(page, parameters)).map(Into::into)
    }
}

/// The owner's consents and requests.
impl PageContext {
    /// A filter for the owner's consents or requests that have one of these statuses, or any
    /// status if there is none.
    pub(crate) fn owner_filter(&self, statuses: &[&'static str]) -> Result<ConsentFilter, Denial> {
        Ok(ConsentFilter {
            owner: Some(self.owner.clone()),
            statuses: statuses.into(),
            ..self.call.visible_from(Side::Owner)?
        })
    }

    pub(crate) async fn newest_consent(
        &self,
        filter: &ConsentFilter,
    ) -> Result<Option<Consent>, Denial> {
        let mut page = self.call.store()?.consents(filter, None, 1).await?;
        Ok(page.items.pop())
    }

    pub(crate) async fn active_consent(
        &self,
        grantee: &Grantee,
    ) -> Result<Option<Consent>, Denial> {
        self.call.require_acts_for(&self.owner)?;
        Ok(self
            .call
            .store()?
            .active_consent(&self.owner, grantee)
            .await?)
    }

    pub(crate) async fn resource_lists(&self, access: &Access) -> ResourceLists {
        read_resource_lists(&self.call, &self.session.identity, &self.owner, access).await
    }

    pub(crate) async fn pending_request(
        &self,
        grantee: &Grantee,
    ) -> Result<Option<ConsentRequest>, Denial> {
        let mut filter = self.owner_filter(&["pending"])?;
        filter.grantee = Some(grantee.clone());

        let mut page = self.call.store()?.requests(&filter, None, 1).await?;
        Ok(page.items.pop())
    }
}

/// The frame around a page.
impl PageContext {
    /// An empty page with the navigation tabs and the owner switcher.
    pub(crate) async fn page(&self, current_tab: &str, title: &str) -> Result<Page<'_>, Denial> {
        let owners = self.call.owners();
        let pending_counts = self.call.store()?.pending_counts(&owners).await?;

        let sign_in = &self.portal.sign_in;
        let mut page = sign_in.page(&self.call, title, Some(&self.session));
        page.nav = TABS
            .iter()
            .map(|tab| self.tab_link(tab, current_tab, &pending_counts))
            .collect();

        if self.owners_are_tenants() {
            page.owners = owners
                .iter()
                .map(|owner| self.owner_link(owner, current_tab, &pending_counts))
                .collect();
        }

        Ok(page)
    }

    fn tab_link(
        &self,
        tab: &str,
        current_tab: &str,
        pending_counts: &HashMap<String, usize>,
    ) -> Link {
        let count = match pending_counts.get(&self.owner) {
            Some(count) if tab == "requests" => *count,
            _ => 0,
        };

        Link {
            url: self.url(tab, &[]),
            text: self.language.text(tab).into(),
            is_current: tab == current_tab,
            count,
        }
    }

    fn owner_link(
        &self,
        owner: &str,
        current_tab: &str,
        pending_counts: &HashMap<String, usize>,
    ) -> Link {
        // The current owner's count is on the requests tab.
        let is_current = owner == self.owner;
        let count = match pending_counts.get(owner) {
            Some(count) if !is_current => *count,
            _ => 0,
        };

        Link {
            url: self.url_for_owner(owner, current_tab, &[]),
            text: self.labels().owner_name(owner),
            is_current,
            count,
        }
    }

    pub(crate) fn notice_with_way_home(&self, status: StatusCode, message_key: &str) -> Response {
        let home = self.call.public_path(HOME_PATH);
        self.notice(status, message_key, Some((&home, "to-start")))
    }

    /// A page with only a message. `link` is a URL, and the message key of the link's text.
    pub(crate) fn notice(
        &self,
        status: StatusCode,
        message_key: &str,
        link: Option<(&str, &str)>,
    ) -> Response {
        let sign_in = &self.portal.sign_in;
        let page = sign_in.page(&self.call, "", Some(&self.session));
        page.render_notice(status, message_key, link)
            .map(Into::into)
    }
}
