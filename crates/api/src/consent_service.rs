//! The consent service: who may see, request, grant and revoke consents.
//!
//! The consent API, the KST and DFC adapters and the portal all go through these methods.

use grantway_config::did_you_mean;
use grantway_guard::{Code, Denial, Guard};
use grantway_policy::{Access, Account, Grantee, Policy};
use grantway_store::{
    Consent, ConsentFilter, ConsentRequest, LogEntry, LogFilter, NewConsent, Page, Party, People,
    Resolution, Terms, Way, Wording, check_name,
};

use crate::call::ApiCall;
use crate::pagination::Pagination;
use crate::wording::default_wording;

/// Refuses a data type that the policy does not define. `field` is where the caller named it.
pub fn check_data_types(policy: &Policy, field: &str, access: &Access) -> Result<(), Denial> {
    let defined = || policy.data_types().map(|data_type| &*data_type.name);

    for name in access.0.keys() {
        if defined().any(|defined| defined == name) {
            continue;
        }

        let truncated: String = name.chars().take(100).collect();
        let suggestion = did_you_mean(name, defined());
        let problem = format!("names the unknown data type `{truncated}`: {suggestion}");
        return Err(Denial::invalid(field, problem));
    }

    Ok(())
}

/// Like [`check_data_types`], and also refuses an action that no token can have a scope for.
pub fn check_requested_access(policy: &Policy, field: &str, access: &Access) -> Result<(), Denial> {
    check_data_types(policy, field, access)?;

    for (name, action) in access.pairs() {
        let data_type = policy.data_type(name);
        if data_type.is_some_and(|data_type| !data_type.usable_actions().contains(&action)) {
            let problem = format!("asks to {action} `{name}`, which no scope allows");
            return Err(Denial::invalid(field, problem));
        }
    }
    Ok(())
}

/// The users who are this owner, or belong to it.
pub fn people_of(guard: &Guard, owner: &str) -> Result<People, Denial> {
    if guard.policy().owners_are_subjects() {
        return Ok(People {
            subjects: vec![owner.into()],
            tenant: None,
        });
    }

    guard.require_node()?.directory(|directory| People {
        subjects: directory.members_of(owner).map(Into::into).collect(),
        tenant: Some(owner.into()),
    })
}

/// The side of a consent or request on which the caller must be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Owner,
    Grantee,
    Either,
}

fn forbidden(detail: &'static str) -> Denial {
    Denial::new(Code::Forbidden, detail)
}

/// Who the caller is, as an owner and as a grantee.
impl ApiCall {
    /// The owners that the caller acts for.
    pub fn owners(&self) -> Vec<String> {
        self.principal().owners().map(Into::into).collect()
    }

    /// Requires that the caller may act as an owner. `scope` replaces `owners.scope`.
    pub fn require_owner(&self, scope: Option<&str>) -> Result<(), Denial> {
        if self.has_session {
            self.principal().require_owner_in_person()
        } else {
            self.principal().require_owner(scope)
        }
    }

    /// Requires that the caller may act as this particular owner.
    pub fn require_acts_for(&self, owner: &str) -> Result<(), Denial> {
        self.require_owner(None)?;

        if !self.principal().is_owner(owner) {
            return Err(forbidden("the caller is not this owner"));
        }

        Ok(())
    }

    /// The caller's client, as a grantee.
    pub(crate) fn client_as_grantee(&self) -> Result<Grantee, Denial> {
        match self.caller.client.as_deref() {
            Some(client) => Ok(Grantee::Client(client.into())),
            None => Err(forbidden("the token names no client")),
        }
    }

    fn is_grantee(&self, grantee: &Grantee) -> bool {
        match grantee {
            Grantee::Client(id) => self.caller.client.as_deref() == Some(id),
            Grantee::User(id) => {
                self.caller.account == Account::User && self.caller.subject.as_deref() == Some(id)
            }
        }
    }

    fn owner_party(&self) -> Party {
        Party {
            owners: self.owners(),
            ..Party::default()
        }
    }

    /// As in a decision, a user's token stands for its client only for that user's own data.
    fn grantee_party(&self) -> Party {
        let subject = self.caller.subject.as_deref();
        let client = self.caller.client.as_deref();

        let client_grantee = client.map(|client| Grantee::Client(client.into()));
        let requester = subject.map(|subject| (subject.into(), client.map(Into::into)));

        match self.caller.account {
            Account::Service => Party {
                grantee: client_grantee,
                ..Party::default()
            },
            Account::User => Party {
                grantee: subject.map(|user| Grantee::User(user.into())),
                grantee_of: client_grantee.map(|client| (client, self.owners())),
                requester,
                owners: Vec::new(),
            },
            _ => Party {
                requester,
                ..Party::default()
            },
        }
    }

    fn party_on_both_sides(&self) -> Party {
        Party {
            owners: self.owners(),
            ..self.grantee_party()
        }
    }
}

/// Reading consents, requests and the access log.
impl ApiCall {
    /// A filter for all the consents or requests that the caller may see from this side.
    pub fn visible_from(&self, side: Side) -> Result<ConsentFilter, Denial> {
        let party = match side {
            Side::Owner => {
                self.require_owner(None)?;
                self.owner_party()
            }
            Side::Grantee => self.grantee_party(),
            Side::Either => match self.require_owner(None) {
                Ok(()) => self.party_on_both_sides(),
                Err(denial) if denial.code == Code::Unavailable => return Err(denial),
                Err(_) => self.grantee_party(),
            },
        };

        Ok(ConsentFilter {
            party: Some(party),
            ..ConsentFilter::default()
        })
    }

    /// Finds the request whose id is in the path.
    pub async fn find_request(&self, side: Side) -> Result<ConsentRequest, Denial> {
        let store = self.store()?.clone();
        self.find(side, async move |filter| {
            let mut page = store.requests(&filter, None, 1).await?;
            Ok(page.items.pop())
        })
        .await
    }

    /// Finds the consent whose id is in the path.
    pub(crate) async fn find_consent(&self, side: Side) -> Result<Consent, Denial> {
        let store = self.store()?.clone();
        self.find(side, async move |filter| {
            let mut page = store.consents(&filter, None, 1).await?;
            Ok(page.items.pop())
        })
        .await
    }

    /// Finds the record whose id is in the path.
    ///
    /// Someone else's record is a 404. The caller's own record is a 403 if the caller is on the
    /// wrong side of it.
    async fn find<T>(
        &self,
        side: Side,
        look_up: impl AsyncFn(ConsentFilter) -> Result<Option<T>, Denial>,
    ) -> Result<T, Denial> {
        let id = self.path_parameter("id");

        let denial_if_involved = match self.visible_from(side) {
            Ok(mut filter) => {
                filter.id = Some(id.into());
                if let Some(record) = look_up(filter).await? {
                    return Ok(record);
                }

                if side == Side::Either {
                    self.require_owner(None).err()
                } else {
                    Some(forbidden("this is for the other side to do"))
                }
            }
            Err(denial) => Some(denial),
        };

        let on_any_side = ConsentFilter {
            id: Some(id.into()),
            party: Some(self.party_on_both_sides()),
            ..ConsentFilter::default()
        };
        let is_involved = look_up(on_any_side).await?.is_some();

        match denial_if_involved {
            Some(denial) if is_involved => Err(denial),
            _ => Err(Denial::not_found()),
        }
    }

    /// Reads a page of an owner's access log.
    ///
    /// `scope` replaces `owners.scope`. `owner` may be `None` if the caller acts for only one.
    pub async fn access_log(
        &self,
        scope: Option<&str>,
        owner: Option<&str>,
        filter: &LogFilter,
        pagination: Pagination,
    ) -> Result<Page<LogEntry>, Denial> {
        self.require_owner(scope)?;
        let owner = self.select_owner(owner)?;

        self.node()?.flush_refusals().await?;

        let page = self
            .store()?
            .access_log(&owner, filter, pagination.before, pagination.limit)
            .await?;
        Ok(page)
    }

    fn select_owner(&self, requested: Option<&str>) -> Result<String, Denial> {
        let owners = self.owners();

        if let Some(requested) = requested {
            return owners
                .into_iter()
                .find(|owner| owner == requested)
                .ok_or_else(Denial::not_found);
        }

        match owners.as_slice() {
            [only] => Ok(only.clone()),
            _ => Err(Denial::invalid(
                "owner",
                "is needed, since the caller acts for several",
            )),
        }
    }
}

/// Changing consents and requests.
impl ApiCall {
    /// Asks an owner for consent.
    ///
    /// Without `may_replace`, an active consent between the owner and the grantee is a conflict.
    pub(crate) async fn create_request(
        &self,
        terms: Terms,
        may_replace: bool,
    ) -> Result<ConsentRequest, Denial> {
        if !self.is_grantee(&terms.grantee) {
            return Err(forbidden(
                "a caller can ask only for its own client or its own user",
            ));
        }
        check_data_types(self.guard().policy(), "access", &terms.access)?;
        self.check_request_rate()?;

        Ok(self
            .store()?
            .request_consent(terms, self.actor(), may_replace)
            .await?)
    }

    pub(crate) fn check_request_rate(&self) -> Result<(), Denial> {
        let limit = self.guard().limits().consent_requests;
        let limiter = &self.context.consent_request_limiter;
        if limiter.try_acquire(self.actor(), true, limit) {
            return Ok(());
        }

        let detail = format!(
            "a caller may make {limit} consent requests a minute (`limits.consent_requests`)"
        );
        Err(Denial::new(Code::TooManyRequests, detail))
    }

    /// Accepts, declines or retracts the request whose id is in the path.
    pub async fn resolve_request(
        &self,
        mut resolution: Resolution,
    ) -> Result<ConsentRequest, grantway_store::Error> {
        let side = match resolution {
            Resolution::Accept(_) | Resolution::Decline => Side::Owner,
            Resolution::Retract => Side::Grantee,
        };
        let request = self.find_request(side).await?;

        if let Resolution::Accept(acceptance) = &mut resolution {
            let access = acceptance.access.as_ref().unwrap_or(&request.terms.access);
            self.check_grant(&request.terms.grantee, access)?;

            // The store reports an acceptance that does not fit, unless the request has ended.
            if let Ok(terms) = acceptance.apply_to(&request.terms) {
                self.ensure_wording(&mut acceptance.wording, &terms);
            }
        }

        self.store()?
            .resolve_request(&request.id, resolution, &self.actor())
            .await
    }

    /// Grants a consent as its owner, without a request.
    pub async fn grant_consent(&self, mut consent: NewConsent) -> Result<Consent, Denial> {
        self.require_acts_for(&consent.terms.owner)?;
        self.check_grant(&consent.terms.grantee, &consent.terms.access)?;
        self.ensure_wording(&mut consent.wording, &consent.terms);

        Ok(self.store()?.grant(consent, &self.actor()).await?)
    }

    /// A page brings its own.
    fn ensure_wording(&self, wording: &mut Option<Wording>, terms: &Terms) {
        wording.get_or_insert_with(|| default_wording(self.guard().policy(), terms, Way::Api));
    }

    fn check_grant(&self, grantee: &Grantee, access: &Access) -> Result<(), Denial> {
        if self.is_grantee(grantee) {
            return Err(forbidden("a grantee cannot approve itself"));
        }

        check_data_types(self.guard().policy(), "access", access)
    }

    /// Revokes the consent whose id is in the path.
    pub(crate) async fn revoke_consent(&self, side: Side) -> Result<Revocation, Denial> {
        let id = self.find_consent(side).await?.id;
        let (consent, was_active) = self.store()?.revoke(&id, &self.actor()).await?;

        Ok(Revocation {
            consent,
            was_active,
        })
    }

    /// Ends all of the grantee's access to the owner's data, and returns the consent that it had.
    ///
    /// With `block`, it cannot ask again.
    pub async fn stop_sharing(
        &self,
        owner: &str,
        grantee: &Grantee,
        block: bool,
    ) -> Result<Option<Consent>, Denial> {
        self.require_acts_for(owner)?;
        check_name("grantee", grantee.id())?;

        let people = people_of(self.guard(), owner)?;
        let store = self.store()?;
        Ok(store
            .stop_sharing(owner, &people, grantee, block, &self.actor())
            .await?)
    }
}

pub(crate) struct Revocation {
    pub(crate) consent: Consent,
    /// False if the consent had already ended.
    pub(crate) was_active: bool,
}
