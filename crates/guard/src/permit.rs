//! The proof that a request was allowed.

use std::borrow::Cow;
use std::task::Poll;

use axum::extract::FromRequestParts;
use grantway_policy::{Account, Allowed, Code, Denial, Endpoint, Identity};
use grantway_store::ConsentWatch;
use grantway_token::Verified;
use http::request::Parts;
use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

const SUBJECT: HeaderName = HeaderName::from_static("x-grantway-subject");
const CLIENT: HeaderName = HeaderName::from_static("x-grantway-client");
const TENANT: HeaderName = HeaderName::from_static("x-grantway-tenant");
const CONSENT: HeaderName = HeaderName::from_static("x-grantway-consent");
const ACCOUNT: HeaderName = HeaderName::from_static("x-grantway-account");

/// What could end a header, be trimmed off it, split a list, or pass for an escape.
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b',').add(b'%');
/// As much as one name of the greatest length can take.
const MAX_TENANTS: usize = 3 * 384;
const MAX_CONSENTS: usize = 6;

/// The proof that a request was allowed, with who made it. Only a decision makes one.
///
/// An axum handler takes it as an argument; any other service finds it among the request's extensions. For a request
/// without credentials, every part of it is `None` or empty.
///
/// ```
/// use grantway_guard::{Account, Permit};
///
/// async fn readings(permit: Permit) -> String {
///     match (permit.account(), permit.tenant()) {
///         (Account::Service, _) => format!("shared under {:?}", permit.consents()),
///         (_, Some(actor)) => format!("the readings of {actor}"),
///         _ => "nothing".into(),
///     }
/// }
/// let _: axum::Router = axum::Router::new().route("/readings", axum::routing::get(readings));
/// ```
#[derive(Debug, Clone)]
pub struct Permit {
    caller: Option<Verified>,
    allowed: Allowed,
    watch: Option<ConsentWatch>,
    upstream: Option<usize>,
}

impl Permit {
    /// The user or service that the token stands for.
    pub fn subject(&self) -> Option<&str> {
        self.caller()?.subject.as_deref()
    }

    /// The application that the token was issued to.
    pub fn client(&self) -> Option<&str> {
        self.caller()?.client.as_deref()
    }

    /// Whether the subject is a user or a service.
    pub fn account(&self) -> Account {
        self.caller()
            .map_or(Account::Unknown, |caller| caller.account)
    }

    /// The tenant that a `tenant` directive matched, or else the caller's only one.
    pub fn tenant(&self) -> Option<&str> {
        match (&self.allowed.tenant, self.caller()?.tenants.as_slice()) {
            (Some(one), _) | (None, [one]) => Some(one),
            _ => None,
        }
    }

    /// All the tenants that the caller acts for.
    pub fn tenants(&self) -> impl Iterator<Item = &str> {
        self.caller()
            .into_iter()
            .flat_map(|caller| &caller.tenants)
            .map(|tenant| &**tenant)
    }

    /// The token's scopes, without those that they stand for.
    pub fn scopes(&self) -> impl Iterator<Item = &str> {
        self.caller()
            .into_iter()
            .flat_map(|caller| &caller.scopes)
            .map(AsRef::as_ref)
    }

    /// The token's roles and permissions, without stored and included ones. To demand a role, write it in the rules.
    pub fn roles(&self) -> impl Iterator<Item = &str> {
        let all = self
            .caller()
            .into_iter()
            .flat_map(|caller| &caller.roles)
            .map(AsRef::as_ref);
        all.filter(|role| !grantway_policy::is_system(role))
    }

    /// The ids of the consents that the request rests on.
    pub fn consents(&self) -> Vec<&str> {
        let mut ids: Vec<&str> = self
            .allowed
            .records
            .iter()
            .filter_map(|used| Some(&*used.consent.as_ref()?.1))
            .collect();
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    /// Completes once such a consent has ended or can no longer be confirmed, and never if there is none.
    ///
    /// A handler that streams should stop then, as the gateway does.
    pub async fn revoked(&self) {
        let mut watch = self.watch.clone();
        std::future::poll_fn(|cx| {
            watch
                .as_mut()
                .map_or(Poll::Pending, |watch| watch.poll_ended(cx))
        })
        .await;
    }
}

/// A handler that no [`GuardLayer`](crate::GuardLayer) stands before answers 500, and never runs.
impl<S: Sync> FromRequestParts<S> for Permit {
    type Rejection = (StatusCode, &'static str);

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Self::Rejection> {
        let unguarded = (
            StatusCode::INTERNAL_SERVER_ERROR,
            "this route needs a permit, and has no `GuardLayer`",
        );
        parts.extensions.get().cloned().ok_or(unguarded)
    }
}

#[doc(hidden)]
impl Permit {
    pub(crate) fn new(
        endpoint: &Endpoint,
        caller: Option<Verified>,
        allowed: Allowed,
        watch: Option<ConsentWatch>,
    ) -> Self {
        Self {
            caller,
            allowed,
            watch,
            upstream: endpoint.upstream(),
        }
    }

    /// `None` for a request without credentials.
    pub fn caller(&self) -> Option<&Identity> {
        self.caller.as_deref()
    }

    /// Tells when a consent that this rests on has ended, if it rests on any.
    pub fn watch(&self) -> Option<&ConsentWatch> {
        self.watch.as_ref()
    }

    /// Fails if such a consent has ended since the decision.
    pub fn confirm(&self) -> Result<(), Denial> {
        match self.watch.as_ref().map_or(Ok(true), ConsentWatch::holds) {
            Ok(true) => Ok(()),
            Ok(false) => Err(Denial::new(
                Code::ConsentRequired,
                "the consent ended while the request was being served",
            )),
            Err(_) => Err(Denial::store_unavailable()),
        }
    }

    /// Where the reply was a list: what is left of it.
    pub fn take_filtered(&mut self) -> Option<Vec<u8>> {
        self.allowed.filtered.take().map(|filtered| filtered.reply)
    }

    /// A position among the policy's upstreams, if the route names its own.
    pub fn upstream(&self) -> Option<usize> {
        self.upstream
    }

    /// Adds the `X-Grantway-*` headers that say who is calling.
    pub fn add_headers(&self, headers: &mut HeaderMap) {
        let Some(caller) = &self.caller else { return };
        let [subject, client] = caller.header_values(|name| value(&escape(name))).clone();
        let tenant = match (self.tenant(), caller.tenants.as_slice()) {
            (Some(one), _) => value(&escape(one)),
            (None, []) => None,
            (None, all) => Some(
                all.iter()
                    .map(|tenant| escape(tenant))
                    .collect::<Vec<_>>()
                    .join(","),
            )
            .filter(|list| list.len() <= MAX_TENANTS)
            .and_then(|list| value(&list)),
        };
        let consent = match self.allowed.records.as_slice() {
            [] => None,
            [only] => only.consent.as_ref().and_then(|(_, id)| value(id)),
            // A list that is too long is left out, since a part of it would mislead.
            _ => Some(self.consents())
                .filter(|ids| (1..=MAX_CONSENTS).contains(&ids.len()))
                .and_then(|ids| value(&ids.join(","))),
        };
        for (name, value) in [
            (SUBJECT, subject),
            (CLIENT, client),
            (TENANT, tenant),
            (CONSENT, consent),
        ] {
            if let Some(value) = value {
                headers.insert(name, value);
            }
        }
        headers.insert(ACCOUNT, HeaderValue::from_static(caller.account.as_str()));
    }
}

fn value(text: &str) -> Option<HeaderValue> {
    HeaderValue::from_str(text).ok()
}

fn escape(name: &str) -> Cow<'_, str> {
    utf8_percent_encode(name, ESCAPED).into()
}
