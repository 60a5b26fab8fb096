//! The extractors for a request to a built-in route: its input, and its authenticated caller.

use std::net::IpAddr;
use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use axum::extract::{FromRequest, FromRequestParts, OriginalUri, RawPathParams, Request};
use bytes::Bytes;
use grantway_guard::{
    ClientAddress, Code, Denial, Guard, InvalidInput, ResourceReader, Verified, read_json,
};
use grantway_policy::{Identity, Principal, check_json};
use grantway_store::{Actor, Node, Store};
use http::{HeaderMap, Uri};
use http_body_util::BodyExt;
use serde::de::{DeserializeOwned, IgnoredAny};

use crate::problem::{ApiResult, Problem};
use crate::rate_limit::RateLimiter;
use crate::settings::{Platform, Settings};

/// What [`Api`](crate::Api) passes to the handlers, as an extension of each request.
#[derive(Clone)]
pub(crate) struct RequestContext {
    pub(crate) guard: Arc<Guard>,
    pub(crate) settings: Arc<Settings>,
    pub(crate) consent_request_limiter: Arc<RateLimiter<Actor>>,
    /// Set once the token is verified, so that the request log can name the caller.
    pub(crate) caller: Arc<OnceLock<Verified>>,
}

/// A request to a built-in route, which has not been authenticated.
pub struct BuiltInRequest {
    pub(crate) context: RequestContext,
    pub uri: Uri,
    pub headers: HeaderMap,
    pub body: Bytes,
    address: Option<IpAddr>,
    /// `None` if no data type has `resources`.
    pub resource_reader: Option<ResourceReader>,
    path_parameters: RawPathParams,
}

impl FromRequest<()> for BuiltInRequest {
    type Rejection = Problem;

    async fn from_request(request: Request, (): &()) -> ApiResult<Self> {
        let (mut head, body) = request.into_parts();
        let context = head
            .extensions
            .remove::<RequestContext>()
            .ok_or_else(Denial::store_unavailable)?;

        let path_parameters = RawPathParams::from_request_parts(&mut head, &())
            .await
            .map_err(|_| Denial::not_found())?;

        // A nested router strips its prefix from `head.uri`.
        let uri = match head.extensions.remove() {
            Some(OriginalUri(original)) => original,
            None => head.uri,
        };

        let body = body
            .collect()
            .await
            .map_err(|_| Denial::new(Code::InvalidRequest, "the body cannot be read"))?;

        Ok(Self {
            context,
            uri,
            address: head.extensions.get().map(|ClientAddress(address)| *address),
            resource_reader: head.extensions.remove(),
            headers: head.headers,
            body: body.to_bytes(),
            path_parameters,
        })
    }
}

impl BuiltInRequest {
    pub fn guard(&self) -> &Guard {
        &self.context.guard
    }

    pub fn node(&self) -> Result<&Node, Denial> {
        self.guard().require_node().map(Arc::as_ref)
    }

    pub fn store(&self) -> Result<&Store, Denial> {
        self.node().map(Node::store)
    }

    /// The platforms under `dfc.platforms`, which every owner is shown.
    pub fn platforms(&self) -> &[Platform] {
        &self.context.settings.platforms
    }

    pub fn has_portal(&self) -> bool {
        self.context.settings.has_portal
    }

    /// Whether an owner has any way to end a consent.
    pub fn manages_consents(&self) -> bool {
        self.context.settings.manages_consents
    }

    /// One of Grantway's paths, as a browser or a client must ask for it.
    pub fn public_path(&self, path: &str) -> String {
        format!("{}{path}", self.guard().public_path())
    }

    /// A path parameter, percent-decoded. It is empty if the route has none of that name.
    pub fn path_parameter(&self, name: &str) -> &str {
        self.path_parameters
            .iter()
            .find(|(key, _)| *key == name)
            .map_or("", |(_, value)| value)
    }

    pub(crate) fn query_pairs(&self) -> form_urlencoded::Parse<'_> {
        let query = self.uri.query().unwrap_or_default();
        form_urlencoded::parse(query.as_bytes())
    }

    /// Parses the query string.
    pub fn query<T: DeserializeOwned>(&self) -> Result<T, Denial> {
        for (name, value) in self.query_pairs() {
            if value.contains(char::is_control) {
                return Err(Denial::invalid(&name, "holds a control character"));
            }
        }

        let deserializer = serde_urlencoded::Deserializer::new(self.query_pairs());
        serde_path_to_error::deserialize(deserializer)
            // The detail may quote a part of the query, which no log may hold.
            .map_err(|error| {
                InvalidInput::from(error)
                    .into_denial("query")
                    .because("the query is not valid")
            })
    }

    /// Parses the body. An empty body counts as `{}`.
    pub fn json<T: DeserializeOwned>(&self) -> Result<T, Denial> {
        let body: &[u8] = if self.body.is_empty() {
            b"{}"
        } else {
            &self.body
        };
        let value = read_json(body).map_err(|error| error.into_denial("body"))?;

        let max_depth = self.guard().limits().json_depth.get();
        check_json(body, max_depth).map_err(|error| Denial::invalid("body", error))?;

        Ok(value)
    }
}

/// A request whose caller is authenticated, by a bearer token or by a sign-in session.
///
/// As an extractor, it requires a bearer token.
pub struct ApiCall {
    incoming: BuiltInRequest,
    pub caller: Identity,
    /// True if the caller is a person who has signed in to the portal.
    pub(crate) has_session: bool,
}

impl Deref for ApiCall {
    type Target = BuiltInRequest;

    fn deref(&self) -> &BuiltInRequest {
        &self.incoming
    }
}

impl FromRequest<()> for ApiCall {
    type Rejection = Problem;

    async fn from_request(request: Request, (): &()) -> ApiResult<Self> {
        let incoming = BuiltInRequest::from_request(request, &()).await?;

        let caller = incoming
            .guard()
            .authenticate(&incoming.headers, incoming.address);
        let Some(verified) = caller.await? else {
            let denial = Denial::new(Code::MissingToken, "this route needs a bearer token");
            return Err(denial.into());
        };
        let verified = incoming.context.caller.get_or_init(|| verified);
        let caller = Identity::clone(verified);

        Ok(Self {
            incoming,
            caller,
            has_session: false,
        })
    }
}

impl ApiCall {
    /// A call by a person whose session has already been checked.
    pub fn from_session(incoming: BuiltInRequest, caller: Identity) -> Self {
        Self {
            incoming,
            caller,
            has_session: true,
        }
    }

    pub fn principal(&self) -> Principal<'_> {
        let guard = self.guard();
        Principal::new(guard.policy(), &self.caller, guard.policy_data())
    }

    /// The caller, as the access log and the audit log record it.
    pub fn actor(&self) -> Actor {
        Actor::from(&self.caller)
    }

    /// Refuses a malformed body, for an operation that does not otherwise read it.
    pub(crate) fn check_unused_body(&self) -> Result<(), Denial> {
        self.json::<IgnoredAny>()?;
        Ok(())
    }
}
