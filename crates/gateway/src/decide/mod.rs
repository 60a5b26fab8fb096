//! The decision endpoints: they authorize requests that pass through another proxy, or that a
//! service asks about.

pub(crate) mod authzen;
pub(crate) mod envoy;
pub(crate) mod forward_auth;

use bytes::Bytes;
use grantway_guard::{
    AuthorizationRequest, Code, Denial, Guard, HttpHead, Permit, Reserved, Verified, problem,
};
use http::{HeaderMap, HeaderName, HeaderValue, Method, Response, StatusCode};

use crate::config::Config;
use crate::proxy::headers::{check_size, last_forwarded_for};
use crate::server::Connection;
use crate::telemetry::{RequestLog, RequestSummary};

/// The request that a decision is wanted for. Grantway only has a description of it.
#[derive(Clone, Copy, Default)]
struct DescribedRequest<'a> {
    method: &'a str,
    /// The path and query, as the client sent them.
    target: &'a str,
    /// The host in the request's URL, if the description has one.
    authority: Option<&'a str>,
    /// The headers in which this proxy names the host.
    host_headers: &'static [&'static str],
}

/// How the caller of a described request is identified.
enum Caller<'a> {
    /// By the bearer token in these headers, if there is one.
    FromHeaders(&'a HeaderMap),
    /// The service that asks has authenticated the caller. `None` if anonymous.
    Asserted(Option<Verified>),
}

impl<'a> DescribedRequest<'a> {
    fn path(self) -> &'a str {
        match self.target.split_once('?') {
            Some((path, _)) => path,
            None => self.target,
        }
    }

    fn summary(self, status: StatusCode) -> RequestSummary<'a> {
        RequestSummary {
            method: self.method,
            path: self.path(),
            query: self.target.split_once('?').map_or("", |(_, query)| query),
            status,
        }
    }

    async fn authorize(
        self,
        caller: Caller<'_>,
        config: &Config,
        log: &mut RequestLog,
    ) -> Result<Permit, Denial> {
        let guard = &config.guard;
        let path = self.path();
        let method = Method::from_bytes(self.method.as_bytes())
            .map_err(|_| Denial::new(Code::InvalidRequest, "the method is missing or not valid"))?;

        let no_headers = HeaderMap::new();
        let headers = match caller {
            Caller::FromHeaders(headers) => headers,
            Caller::Asserted(_) => &no_headers,
        };
        let head = HttpHead {
            headers,
            authority: self.authority,
            host_headers: self.host_headers,
            address: last_forwarded_for(headers),
        };

        let routed = guard.route(self.method, self.target, &head)?;
        log.route = Some(routed.endpoint().route().clone());
        refuse_built_in_route(&method, path, config)?;

        log.caller = match caller {
            Caller::FromHeaders(headers) => {
                check_size(headers, config)?;
                Reserved::refuse_overrides(headers)?;
                refuse_replaced_headers(guard, headers)?;
                guard
                    .authenticate_routed(self.method, &routed, &head)
                    .await?
            }
            Caller::Asserted(_) if routed.endpoint().is_public() => None,
            Caller::Asserted(Some(caller)) => Some(guard.check_directory(caller)?),
            Caller::Asserted(None) => None,
        };

        let request = AuthorizationRequest {
            guard,
            routed: &routed,
            caller: log.caller.as_ref(),
            method: self.method,
            path,
            address: head.address,
        };
        let permit = request.decide_by_headers().await?;

        refuse_headers_that_would_stay(guard, headers, &permit)?;
        Ok(permit)
    }
}

/// If the token lacks a header's claim, the proxy gets no value to replace the client's own with.
fn refuse_headers_that_would_stay(
    guard: &Guard,
    headers: &HeaderMap,
    permit: &Permit,
) -> Result<(), Denial> {
    for name in guard.replaced_headers(headers, permit.forwarding()) {
        let mut replacements = HeaderMap::new();
        permit.forwarding().add_headers(&mut replacements);

        if !replacements.contains_key(&name) {
            return Err(header_is_reserved(&name));
        }
    }
    Ok(())
}

fn header_is_reserved(name: &HeaderName) -> Denial {
    Denial::new(
        Code::InvalidRequest,
        format!("the header `{name}` is set by `upstream_headers`, and no client may send it"),
    )
}

/// Not every proxy can be told to take a header off the request.
fn refuse_replaced_headers(guard: &Guard, headers: &HeaderMap) -> Result<(), Denial> {
    match headers
        .keys()
        .find(|name| guard.is_removed_everywhere(name))
    {
        Some(name) => Err(header_is_reserved(name)),
        None => Ok(()),
    }
}

/// Another proxy can neither serve a built-in route nor run its `after_success`.
fn refuse_built_in_route(method: &Method, path: &str, config: &Config) -> Result<(), Denial> {
    let routes = &config.built_in_routes;
    if routes.serves(path) || routes.after_success(&config.guard, method, path).is_some() {
        return Err(Denial::new(
            Code::Forbidden,
            "Grantway takes part in this request, so it must go through Grantway's own proxy",
        ));
    }

    Ok(())
}

/// The response for a proxy: 200 with the identity headers, or a denial for its client.
///
/// `request` is an error if the proxy's description was not valid.
async fn respond_to_proxy(
    request: Result<DescribedRequest<'_>, Denial>,
    headers: &HeaderMap,
    connection: &Connection,
) -> Response<Bytes> {
    let config = connection.server().config.load_full();
    let mut log = RequestLog::start(connection, headers);
    let described = request.as_ref().copied().unwrap_or_default();

    let result = match request {
        Ok(request) => {
            let caller = Caller::FromHeaders(headers);
            request.authorize(caller, &config, &mut log).await
        }
        Err(denial) => Err(denial),
    };

    let response = match result {
        Ok(permit) => {
            let mut response = Response::new(Bytes::new());
            permit.forwarding().add_headers(response.headers_mut());
            response
        }
        Err(mut denial) => {
            let mut response = denial_for_proxy(&mut denial);
            config
                .guard
                .point_to_metadata(response.headers_mut(), described.target);
            if let Some(cors) = &config.cors {
                cors.add_headers(response.headers_mut(), cors.allowed_origin(headers));
            }
            log.denial = Some(denial);
            response
        }
    };

    log.finish(&described.summary(response.status()), &config, connection);
    response
}

fn denial_for_proxy(denial: &mut Denial) -> Response<Bytes> {
    // nginx turns every status but 401 and 403 into a 500.
    if !matches!(denial.status, 401 | 503) {
        denial.status = StatusCode::FORBIDDEN.as_u16();
    }

    // nginx does not pass the body on, so the code is repeated in a header.
    let mut response = problem(denial);
    let code = HeaderValue::from_static(denial.code.as_str());
    response.headers_mut().insert("x-grantway-code", code);
    response
}

/// The path and query of a URL.
///
/// The client chooses the host, and a `?` or `#` in it must not hide the path. Such a URL is
/// returned whole, and routing then refuses it.
fn strip_origin(url: &str) -> &str {
    if let Some(rest) = url.strip_prefix("https://").or(url.strip_prefix("http://"))
        && let Some(path_start) = rest.find('/')
        && let Some((host, target)) = rest.split_at_checked(path_start)
        && !host.contains(['?', '#'])
    {
        return target;
    }

    url
}

fn authority_of(url: &str) -> Option<&str> {
    let (_, authority) = url.strip_suffix(strip_origin(url))?.split_once("://")?;
    Some(authority)
}
