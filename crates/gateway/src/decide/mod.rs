//! Decisions on requests that pass through another proxy, or that a service asks about.

pub(crate) mod authzen;
mod envoy;
pub(crate) mod forward_auth;
pub(crate) mod grpc;

use bytes::Bytes;
use grantway_guard::{AuthorizationRequest, Code, Denial, Permit, Reserved, Verified, problem};
use http::{HeaderMap, HeaderValue, Method, Response, StatusCode};

use crate::config::Config;
use crate::context::Connection;
use crate::line::Line;
use crate::log::Learnt;

/// The request that is asked about.
#[derive(Clone, Copy)]
struct Asked<'a> {
    method: &'a str,
    /// The path and query, as they came.
    target: &'a str,
}

enum Caller<'a> {
    /// By the token in these, if any.
    Headers(&'a HeaderMap),
    /// By the asking service's word.
    Vouched(Option<Verified>),
}

impl<'a> Asked<'a> {
    fn path(self) -> &'a str {
        self.target
            .split_once('?')
            .map_or(self.target, |(path, _)| path)
    }

    async fn decide(
        self,
        caller: Caller<'_>,
        config: &Config,
        learnt: &mut Learnt,
    ) -> Result<Permit, Denial> {
        let (Config { guard, own, .. }, path) = (config, self.path());
        let method = Method::from_bytes(self.method.as_bytes())
            .map_err(|_| Denial::new(Code::InvalidRequest, "the method is missing or not valid"))?;
        let routed = guard.route(self.method, self.target)?;
        learnt.route = Some(routed.endpoint().route().clone());
        if own.serves(path) || own.after_success(guard, &method, path).is_some() {
            return Err(Denial::new(
                Code::Forbidden,
                "Grantway has a part in this request, so it must go through its own proxy",
            ));
        }
        learnt.caller = match caller {
            Caller::Headers(headers) => {
                crate::headers::check_size(headers, config)?;
                Reserved::refuse_overrides(headers)?;
                guard.authenticate(headers).await?
            }
            Caller::Vouched(caller) => caller
                .map(|caller| guard.check_directory(caller))
                .transpose()?,
        };
        let inquiry = AuthorizationRequest {
            guard,
            routed: &routed,
            caller: learnt.caller.as_ref(),
            method: self.method,
            path,
        };
        inquiry.decide_by_headers().await
    }
}

/// The answer for a proxy: 200 with the identity headers, or a denial for its client.
async fn for_proxy(
    asked: Result<Asked<'_>, Denial>,
    headers: &HeaderMap,
    connection: &Connection,
) -> Response<Bytes> {
    let (config, mut learnt) = (
        connection.worker.shared.config.load_full(),
        Learnt::start(connection, headers),
    );
    let (method, path) = asked
        .as_ref()
        .map_or(("", ""), |asked| (asked.method, asked.path()));
    let outcome = match asked {
        Ok(asked) => {
            asked
                .decide(Caller::Headers(headers), &config, &mut learnt)
                .await
        }
        Err(denial) => Err(denial),
    };
    let mut response = Response::new(Bytes::new());
    match outcome {
        Ok(permit) => permit.forwarding().add_headers(response.headers_mut()),
        Err(denial) => {
            response = refusal(learnt.denial.insert(denial));
            config
                .cors
                .iter()
                .for_each(|cors| cors.mark(response.headers_mut(), cors.allowed_origin(headers)));
        }
    }
    learnt.finish(
        &Line {
            method,
            path,
            status: response.status(),
        },
        &config,
        connection,
    );
    response
}

/// nginx turns any other status than 401 and 403 into a 500, and passes on no body.
fn refusal(denial: &mut Denial) -> Response<Bytes> {
    if !matches!(denial.status, 401 | 503) {
        denial.status = StatusCode::FORBIDDEN.as_u16();
    }
    let mut response = problem(denial);
    response.headers_mut().insert(
        "x-grantway-code",
        HeaderValue::from_static(denial.code.as_str()),
    );
    response
}
