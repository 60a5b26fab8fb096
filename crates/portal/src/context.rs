//! One request from a signed-in owner, and the frame around the page that answers it.

use std::sync::Arc;

use axum::response::Response;
use grantway_api::{Call, Side};
use grantway_guard::Denial;
use grantway_issuer::Session;
use grantway_pages::{Language, Link, Page, redirect};
use grantway_policy::Grantee;
use grantway_store::{Consent, Filter};
use http::StatusCode;
use jiff::tz::TimeZone;
use serde::Deserialize;

use crate::Portal;
use crate::portal::HOME;

pub(crate) type Answer = Result<Response, Denial>;

pub(crate) struct Visit {
    pub(crate) portal: Arc<Portal>,
    pub(crate) call: Call,
    pub(crate) session: Session,
    pub(crate) t: Language,
    /// Of the owners that this person is, the one that the page is about.
    pub(crate) owner: String,
}

impl Visit {
    pub(crate) fn choose_owner(&mut self) -> Result<(), Denial> {
        #[derive(Deserialize)]
        struct Wish {
            owner: Option<String>,
        }
        self.call.require_owner(None)?;
        let Wish { owner } = self.call.query()?;
        let chosen = self
            .call
            .owners()
            .into_iter()
            .find(|own| owner.as_ref().is_none_or(|wish| wish == own));
        self.owner = chosen.ok_or_else(Denial::not_found)?;
        Ok(())
    }

    pub(crate) fn zone(&self) -> &TimeZone {
        &self.portal.sign_in.look.zone
    }

    /// The address of a page, for the same owner. Empty values are left out.
    pub(crate) fn link(&self, page: &str, pairs: &[(&str, &str)]) -> String {
        self.link_for(&self.owner, page, pairs)
    }

    fn link_for(&self, owner: &str, page: &str, pairs: &[(&str, &str)]) -> String {
        // Named even where there is just one: a form must not come to mean another when the person's tenants change.
        let owner = (
            "owner",
            if self.call.guard().policy().owners_are_subjects() {
                ""
            } else {
                owner
            },
        );
        let pairs = pairs
            .iter()
            .chain([&owner])
            .filter(|(_, value)| !value.is_empty());
        let query = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(pairs)
            .finish();
        format!(
            "{HOME}/{page}{}{query}",
            if query.is_empty() { "" } else { "?" }
        )
    }

    pub(crate) fn go_to(&self, page: &str, pairs: &[(&str, &str)]) -> Response {
        redirect(&self.link(page, pairs)).map(Into::into)
    }

    /// This owner's consents or requests with any of these statuses.
    pub(crate) fn with_status(&self, statuses: &[&'static str]) -> Result<Filter, Denial> {
        Ok(Filter {
            owner: Some(self.owner.clone()),
            statuses: statuses.into(),
            ..self.call.own(Side::Owner)?
        })
    }

    pub(crate) async fn active_consent(
        &self,
        grantee: &Grantee,
    ) -> Result<Option<Consent>, Denial> {
        let filter = Filter {
            grantee: Some(grantee.clone()),
            ..self.with_status(&["active"])?
        };
        Ok(self
            .call
            .store()?
            .consents(&filter, None, 1)
            .await?
            .items
            .pop())
    }

    /// The frame, with `tab` as the current one.
    pub(crate) async fn page(&self, tab: &str, title: &str) -> Result<Page<'_>, Denial> {
        let owners = self.call.owners();
        let pending = self.call.store()?.pending_counts(&owners).await?;
        let waiting = |owner: &String| pending.get(owner).copied().unwrap_or_default();
        let mut page = self
            .portal
            .sign_in
            .page(&self.call, title, Some(&self.session));
        page.nav = Vec::from(["requests", "sharing", "activity"].map(|name| Link {
            url: self.link(name, &[]),
            text: self.t.say(name).into(),
            is_current: name == tab,
            count: if name == "requests" {
                waiting(&self.owner)
            } else {
                0
            },
        }));
        if !self.call.guard().policy().owners_are_subjects() {
            let switch = |owner: &String| Link {
                url: self.link_for(owner, tab, &[]),
                text: self.tenant_name(owner).unwrap_or_else(|| owner.clone()),
                is_current: *owner == self.owner,
                count: if *owner == self.owner {
                    0
                } else {
                    waiting(owner)
                },
            };
            page.owners = owners.iter().map(switch).collect();
        }
        Ok(page)
    }

    pub(crate) fn notice(
        &self,
        status: StatusCode,
        key: &str,
        next: Option<(&str, &str)>,
    ) -> Response {
        self.portal
            .sign_in
            .page(&self.call, "", Some(&self.session))
            .notice(status, key, next)
            .map(Into::into)
    }
}
