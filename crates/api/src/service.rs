//! The one consent service: who may see, ask, decide and revoke. Every API goes through it.

use grantway_config::did_you_mean;
use grantway_guard::{Code, Denial};
use grantway_policy::{Access, Account, Grantee, Policy};
use grantway_store::{
    Consent, Filter, LogEntry, LogFilter, NewConsent, Page, Party, Request, Resolution, Terms,
};

use crate::call::Call;

/// `field` is where the caller named them.
pub fn check_data_types(policy: &Policy, field: &str, access: &Access) -> Result<(), Denial> {
    let known = || policy.data_types().map(|data| &*data.name);
    access
        .0
        .keys()
        .find(|name| known().all(|own| own != *name))
        .map_or(Ok(()), |unknown| {
            let shown: String = unknown.chars().take(100).collect();
            Err(Denial::invalid(
                field,
                format_args!(
                    "names the unknown data type `{shown}`: {}",
                    did_you_mean(unknown, known())
                ),
            ))
        })
}

/// The sides from which a caller may look.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Owner,
    Grantee,
    Either,
}

fn forbidden(why: &'static str) -> Denial {
    Denial::new(Code::Forbidden, why)
}

impl Call {
    /// A user's token stands for its client only in that user's own data, here as in a decision.
    fn as_grantee(&self) -> Party {
        let (subject, client) = (
            self.caller.subject.as_deref(),
            self.caller.client.as_deref(),
        );
        let as_client = client.map(|client| Grantee::Client(client.into()));
        let asker = subject.map(|subject| (subject.into(), client.map(Into::into)));
        match self.caller.account {
            Account::Service => Party {
                grantee: as_client,
                ..Party::default()
            },
            Account::User => Party {
                grantee: subject.map(|user| Grantee::User(user.into())),
                grantee_of: as_client.map(|client| (client, self.owners())),
                asker,
                owners: Vec::new(),
            },
            _ => Party {
                asker,
                ..Party::default()
            },
        }
    }

    /// `scope` stands in for `owners.scope`.
    pub fn require_owner(&self, scope: Option<&str>) -> Result<(), Denial> {
        if self.is_in_person {
            self.principal().require_owner_in_person()
        } else {
            self.principal().require_owner(scope)
        }
    }

    pub fn owners(&self) -> Vec<String> {
        self.principal().owners().map(Into::into).collect()
    }

    /// Everything that is the caller's own from this side.
    pub fn own(&self, side: Side) -> Result<Filter, Denial> {
        let party = match (side, self.require_owner(None)) {
            (Side::Owner, allowed) => allowed.map(|()| Party {
                owners: self.owners(),
                ..Party::default()
            })?,
            (Side::Either, Ok(())) => Party {
                owners: self.owners(),
                ..self.as_grantee()
            },
            (Side::Either, Err(denial)) if denial.code == Code::Unavailable => return Err(denial),
            _ => self.as_grantee(),
        };
        Ok(Filter {
            party: Some(party),
            ..Filter::default()
        })
    }

    /// Finds the thing named by the path. Someone else's is a 404, and one's own from the wrong side a 403.
    async fn find<T>(
        &self,
        side: Side,
        look: impl AsyncFn(Filter) -> Result<Page<T>, Denial>,
    ) -> Result<T, Denial> {
        let id = Some(self.parameter("id").to_owned());
        let refusal = match self.own(side) {
            Ok(own) => match look(Filter {
                id: id.clone(),
                ..own
            })
            .await?
            .items
            .pop()
            {
                Some(found) => return Ok(found),
                None if side == Side::Either => self.require_owner(None).err(),
                None => Some(forbidden("this is for the other side to do")),
            },
            Err(denial) => Some(denial),
        };
        let any_side = Filter {
            id,
            party: Some(Party {
                owners: self.owners(),
                ..self.as_grantee()
            }),
            ..Filter::default()
        };
        let is_involved = !look(any_side).await?.items.is_empty();
        Err(refusal
            .filter(|_| is_involved)
            .unwrap_or_else(Denial::not_found))
    }

    pub async fn request(&self, side: Side) -> Result<Request, Denial> {
        let store = self.store()?.clone();
        self.find(side, async move |filter| {
            Ok(store.requests(&filter, None, 1).await?)
        })
        .await
    }

    pub async fn consent(&self, side: Side) -> Result<Consent, Denial> {
        let store = self.store()?.clone();
        self.find(side, async move |filter| {
            Ok(store.consents(&filter, None, 1).await?)
        })
        .await
    }

    pub fn own_client(&self) -> Result<Grantee, Denial> {
        self.caller
            .client
            .as_deref()
            .map(|client| Grantee::Client(client.into()))
            .ok_or_else(|| forbidden("the token names no client"))
    }

    fn is_grantee(&self, grantee: &Grantee) -> bool {
        match grantee {
            Grantee::Client(id) => self.caller.client.as_deref() == Some(id),
            Grantee::User(id) => {
                self.caller.account == Account::User && self.caller.subject.as_deref() == Some(id)
            }
        }
    }

    pub async fn ask(&self, terms: Terms, may_replace: bool) -> Result<Request, Denial> {
        if !self.is_grantee(&terms.grantee) {
            return Err(forbidden(
                "a caller can ask only for its own client or its own user",
            ));
        }
        check_data_types(self.guard().policy(), "access", &terms.access)?;
        let limit = self.guard().limits().consent_requests;
        if !self.context.asks.count(self.actor(), true, limit) {
            let detail = format!(
                "a caller may make {limit} consent requests a minute (`limits.consent_requests`)"
            );
            return Err(Denial::new(Code::TooManyRequests, detail));
        }
        Ok(self.store()?.ask(terms, self.actor(), may_replace).await?)
    }

    /// Decides on the request that the path names.
    pub async fn decide(&self, decision: Resolution) -> Result<Request, grantway_store::Error> {
        let request = self
            .request(if matches!(decision, Resolution::Retract) {
                Side::Grantee
            } else {
                Side::Owner
            })
            .await?;
        if let Resolution::Accept { access, .. } = &decision {
            self.check_giving(
                &request.terms.grantee,
                access.as_ref().unwrap_or(&request.terms.access),
            )?;
        }
        self.store()?
            .decide(&request.id, decision, &self.actor())
            .await
    }

    pub(crate) fn require_owner_of(&self, owner: &str) -> Result<(), Denial> {
        self.require_owner(None)?;
        self.principal()
            .is_owner(owner)
            .then_some(())
            .ok_or_else(|| forbidden("the caller is not this owner"))
    }

    pub async fn grant(&self, grant: NewConsent) -> Result<Consent, Denial> {
        self.require_owner_of(&grant.terms.owner)?;
        self.check_giving(&grant.terms.grantee, &grant.terms.access)?;
        Ok(self.store()?.grant(grant, &self.actor()).await?)
    }

    fn check_giving(&self, grantee: &Grantee, access: &Access) -> Result<(), Denial> {
        if self.is_grantee(grantee) {
            return Err(forbidden("a grantee cannot approve itself"));
        }
        check_data_types(self.guard().policy(), "access", access)
    }

    /// Revokes the consent that the path names, and says whether it was active.
    pub async fn revoke(&self, side: Side) -> Result<(Consent, bool), Denial> {
        let consent = self.consent(side).await?;
        Ok(self.store()?.revoke(&consent.id, &self.actor()).await?)
    }

    /// Ends whichever consent the two have, and gives it.
    pub async fn stop_sharing(
        &self,
        owner: &str,
        grantee: &Grantee,
    ) -> Result<Option<Consent>, Denial> {
        self.require_owner_of(owner)?;
        Ok(self
            .store()?
            .revoke_between(owner, grantee, &self.actor())
            .await?)
    }

    /// `scope` stands in for `owners.scope`. Without `owner`, the caller must be just one.
    pub async fn log(
        &self,
        scope: Option<&str>,
        owner: Option<&str>,
        filter: &LogFilter,
        (before, limit): (Option<i64>, u32),
    ) -> Result<Page<LogEntry>, Denial> {
        self.require_owner(scope)?;
        let owners = self.owners();
        let owner = match (owner, owners.as_slice()) {
            (Some(owner), _) => owners
                .iter()
                .find(|own| *own == owner)
                .ok_or_else(Denial::not_found)?,
            (None, [only]) => only,
            (None, _) => {
                return Err(Denial::invalid(
                    "owner",
                    "is needed, since the caller acts for several",
                ));
            }
        };
        self.node()?.flush().await?;
        Ok(self
            .store()?
            .access_log(owner, filter, before, limit)
            .await?)
    }

    /// This call's path and query, with another cursor.
    pub(crate) fn next_page(&self, cursor: i64) -> String {
        let others = form_urlencoded::parse(self.uri.query().unwrap_or_default().as_bytes())
            .filter(|(name, _)| name != "cursor");
        let query = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(others)
            .append_pair("cursor", &cursor.to_string())
            .finish();
        format!("{}?{query}", self.uri.path())
    }
}
