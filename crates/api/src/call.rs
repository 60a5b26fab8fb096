//! One call to an API: its verified caller, and its input.

use std::sync::{Arc, OnceLock};

use axum::extract::{FromRequest, FromRequestParts, OriginalUri, RawPathParams, Request};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use grantway_guard::{Code, Denial, Guard, Verified, invalid_field, problem, read_json};
use grantway_policy::{Identity, Principal};
use grantway_store::{Actor, Node, Store};
use http::{HeaderMap, Uri};
use http_body_util::BodyExt;
use serde::de::DeserializeOwned;

use crate::rate::RateLimiter;
use crate::settings::Settings;

#[derive(Clone)]
pub(crate) struct Context {
    pub(crate) guard: Arc<Guard>,
    pub(crate) settings: Arc<Settings>,
    pub(crate) asks: Arc<RateLimiter<Actor>>,
    /// Set once the token is verified, for the log.
    pub(crate) caller: Arc<OnceLock<Verified>>,
}

/// A request to one of Grantway's own routes, from anyone.
pub struct Incoming {
    pub(crate) context: Context,
    pub uri: Uri,
    pub headers: HeaderMap,
    pub body: Bytes,
    parameters: RawPathParams,
}

/// A request from someone who is known: by a valid token, or by a session on Grantway's own pages.
pub struct Call {
    incoming: Incoming,
    pub caller: Identity,
    pub(crate) is_in_person: bool,
}

impl std::ops::Deref for Call {
    type Target = Incoming;

    fn deref(&self) -> &Incoming {
        &self.incoming
    }
}

pub struct Problem(pub Denial);

pub(crate) type Answer<T> = Result<T, Problem>;

impl<E: Into<Denial>> From<E> for Problem {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut response = problem(&self.0).map(Into::into);
        response.extensions_mut().insert(self.0);
        response
    }
}

pub(crate) async fn wrong_method() -> Problem {
    Problem(Denial::new(
        Code::MethodNotAllowed,
        "this route does not serve this method",
    ))
}

impl FromRequest<()> for Incoming {
    type Rejection = Problem;

    async fn from_request(request: Request, (): &()) -> Answer<Self> {
        let (mut head, body) = request.into_parts();
        let context = head
            .extensions
            .remove()
            .ok_or_else(Denial::store_unavailable)?;
        let parameters = RawPathParams::from_request_parts(&mut head, &())
            .await
            .map_err(|_| Denial::not_found())?;
        let uri = head
            .extensions
            .remove::<OriginalUri>()
            .map_or(head.uri, |original| original.0);
        let body = body
            .collect()
            .await
            .map_err(|_| Denial::new(Code::InvalidRequest, "the body cannot be read"))?;
        Ok(Self {
            context,
            uri,
            headers: head.headers,
            body: body.to_bytes(),
            parameters,
        })
    }
}

impl FromRequest<()> for Call {
    type Rejection = Problem;

    async fn from_request(request: Request, (): &()) -> Answer<Self> {
        let incoming = Incoming::from_request(request, &()).await?;
        let caller = incoming.guard().authenticate(&incoming.headers).await?;
        let caller = caller
            .ok_or_else(|| Denial::new(Code::MissingToken, "this route needs a bearer token"))?;
        let caller = Identity::clone(incoming.context.caller.get_or_init(|| caller));
        Ok(Self {
            incoming,
            caller,
            is_in_person: false,
        })
    }
}

impl Call {
    /// For a person whose session has been checked.
    pub fn in_person(incoming: Incoming, caller: Identity) -> Self {
        Self {
            incoming,
            caller,
            is_in_person: true,
        }
    }

    pub fn principal(&self) -> Principal<'_> {
        Principal::new(
            self.guard().policy(),
            &self.caller,
            self.guard().policy_data(),
        )
    }

    /// A call that takes no body still refuses a malformed one.
    pub(crate) fn without_input(&self) -> Result<&Self, Denial> {
        self.json::<serde::de::IgnoredAny>().map(|_| self)
    }

    pub(crate) fn actor(&self) -> Actor {
        Actor::from(&self.caller)
    }
}

impl Incoming {
    pub fn guard(&self) -> &Guard {
        &self.context.guard
    }

    pub fn node(&self) -> Result<&Node, Denial> {
        self.guard()
            .node()
            .map(Arc::as_ref)
            .ok_or_else(Denial::store_unavailable)
    }

    pub fn store(&self) -> Result<&Store, Denial> {
        self.node().map(Node::store)
    }

    /// The short name and client id of each platform that the file lists for every owner.
    pub fn platforms(&self) -> impl Iterator<Item = (&str, &str)> {
        self.context
            .settings
            .platforms
            .iter()
            .map(|(name, client)| (name.as_str(), client.as_str()))
    }

    /// A path parameter, decoded.
    pub fn parameter(&self, name: &str) -> &str {
        self.parameters
            .iter()
            .find(|(known, _)| *known == name)
            .map_or("", |(_, value)| value)
    }

    pub fn query<T: DeserializeOwned>(&self) -> Result<T, Denial> {
        let pairs = form_urlencoded::parse(self.uri.query().unwrap_or_default().as_bytes());
        if let Some((name, _)) = { pairs }.find(|(_, value)| value.contains(char::is_control)) {
            return Err(Denial::invalid(&name, "holds a control character"));
        }
        serde_path_to_error::deserialize(serde_urlencoded::Deserializer::new(pairs))
            .map_err(|error| invalid_field(&error, "query"))
    }

    /// No body at all counts as `{}`.
    pub fn json<T: DeserializeOwned>(&self) -> Result<T, Denial> {
        let body = if self.body.is_empty() {
            &b"{}"[..]
        } else {
            &self.body
        };
        let value = read_json(body)?;
        let depth = grantway_policy::check_json(body, self.guard().limits().json_depth.get());
        depth
            .map(|()| value)
            .map_err(|error| Denial::invalid("body", error))
    }
}
