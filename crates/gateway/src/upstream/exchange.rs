//! Sends one request to an upstream, and waits for the head of its response.

use std::error::Error;
use std::future::poll_fn;
use std::pin::pin;
use std::task::{Poll, ready};
use std::time::Duration;

use grantway_guard::{Code, Denial};
use http::uri::Authority;
use http::{HeaderValue, Request, Response, Uri, Version, header};
use hyper::body::{Body, Incoming};
use tokio::time::timeout;

use super::connect::connect;
use super::pool::{Pool, Pooled, PooledConnection, Sender};
use super::{Address, Upstream, bad_gateway};
use crate::body::{
    RequestBody, UploadProgress, UploadState, broken_request_body, request_body_timeout,
};
use crate::idle::IdleTimeout;

/// Boxed, so that each future on the way holds and moves only a pointer.
type BoxedRequest = Box<Request<RequestBody>>;

/// One request to an upstream, and its response.
pub(crate) struct Exchange<'a> {
    pub(crate) upstream: &'a Upstream,
    /// The index of the worker, whose connections are used.
    pub(crate) worker: usize,
    pub(crate) preserves_host: bool,
    pub(crate) connect_timeout: Duration,
    /// Set for a WebSocket handshake.
    pub(crate) http1_only: bool,
    pub(crate) idle: IdleTimeout,
    pub(crate) upload: Option<UploadProgress>,
}

pub(crate) struct UpstreamResponse {
    pub(crate) response: Response<Incoming>,
    /// `None` under HTTP/2, whose connection is shared.
    pub(crate) pooled: Option<PooledConnection>,
}

enum SendError {
    Connection {
        error: hyper::Error,
        /// The request, if none of it was written.
        unsent: Option<BoxedRequest>,
    },
    TimedOut,
}

/// Why one address gave no response.
struct Failure {
    denial: Denial,
    /// The request, if none of it was written or if sending it twice can have no effect.
    retry: Option<BoxedRequest>,
}

impl Exchange<'_> {
    /// Tries the upstream's addresses in turn, for as long as the request may be sent again.
    pub(crate) async fn run(
        &mut self,
        mut request: BoxedRequest,
    ) -> Result<UpstreamResponse, Denial> {
        let addresses = self.upstream.addresses_in_turn();
        let mut denial = None;

        for address in addresses.iter() {
            if addresses.len() > 1 {
                self.direct_to(address, &mut request);
            }

            let failure = match self.run_at(address, request, addresses.len() > 1).await {
                Ok(response) => return Ok(response),
                Err(failure) => failure,
            };
            match failure.retry {
                Some(retry) if addresses.len() > 1 => request = retry,
                _ => return Err(failure.denial),
            }

            address.mark_down(failure.denial.why());
            denial = Some(failure.denial);
        }
        Err(denial.unwrap_or_else(|| bad_gateway("it has no address")))
    }

    fn direct_to(&self, address: &Address, request: &mut Request<RequestBody>) {
        move_host_to_header(request);

        if !self.preserves_host {
            request
                .headers_mut()
                .insert(header::HOST, address.authority.clone());
        }
    }

    /// Sends the request on a pooled connection, or else on a new one.
    ///
    /// A pooled connection may have been closed a moment ago. The request is then retried on a new
    /// one.
    async fn run_at(
        &mut self,
        address: &Address,
        mut request: BoxedRequest,
        has_other_addresses: bool,
    ) -> Result<UpstreamResponse, Failure> {
        let can_repeat = request.method().is_safe() && request.body().is_end_stream();
        let Some(pool) = address.pool(self.worker) else {
            return Err(Failure {
                denial: bad_gateway("it has no pool"),
                retry: None,
            });
        };

        if let Some(pooled) = pool.take(can_repeat, self.http1_only) {
            let copy = can_repeat.then(|| copy_without_body(&request));

            request = match self.send(address, pool, pooled, request).await {
                Ok(response) => return Ok(response),
                Err(error) => match self.failure(error, copy) {
                    Failure {
                        retry: Some(request),
                        ..
                    } => request,
                    failure => return Err(failure),
                },
            };
        }

        // Boxed, so that the future of every request does not carry a TLS handshake.
        let connection = match Box::pin(self.connect(address)).await {
            Ok(connection) => connection,
            Err(denial) => {
                return Err(Failure {
                    denial,
                    retry: Some(request),
                });
            }
        };
        pool.share_if_http2(&connection);

        let copy = (can_repeat && has_other_addresses).then(|| copy_without_body(&request));
        let result = self.send(address, pool, connection, request).await;
        result.map_err(|error| self.failure(error, copy))
    }

    fn failure(&self, mut error: SendError, copy: Option<BoxedRequest>) -> Failure {
        let retry = match &mut error {
            // After a parse error the upstream did respond, so the connection was not broken.
            SendError::Connection { error, unsent } => {
                unsent.take().or(copy.filter(|_| !error.is_parse()))
            }
            SendError::TimedOut => None,
        };

        Failure {
            denial: self.denial(error),
            retry,
        }
    }

    async fn connect(&self, address: &Address) -> Result<Pooled, Denial> {
        match timeout(self.connect_timeout, connect(address, self.http1_only)).await {
            Ok(Ok(connection)) => Ok(connection),
            Ok(Err(error)) => {
                let reason = format!("cannot connect: {}", root_cause(&error));
                Err(bad_gateway(&reason))
            }
            Err(_) => Err(Denial::new(
                Code::GatewayTimeout,
                "the upstream accepted no connection in time (`timeouts.connect`)",
            )),
        }
    }

    async fn send(
        &mut self,
        address: &Address,
        pool: &Pool,
        connection: Pooled,
        mut request: BoxedRequest,
    ) -> Result<UpstreamResponse, SendError> {
        self.idle.reuse_timer(connection.timer);

        let (result, pooled) = match connection.sender {
            Sender::Http1(mut sender) => {
                convert_to_http1(&mut request);
                let result = self.until_idle(sender.try_send_request(*request)).await;
                (result, Some(pool.pooled(sender, connection.retire_at)))
            }
            Sender::Http2(mut sender) => {
                convert_to_http2(&mut request, address);
                let result = self.until_idle(sender.try_send_request(*request)).await;
                if result.is_none() {
                    pool.discard_http2();
                }
                (result, None)
            }
        };

        match result {
            Some(Ok(response)) => Ok(UpstreamResponse { response, pooled }),
            Some(Err(mut error)) => {
                let unsent = error.take_message().map(Box::new);
                let error = error.into_error();
                Err(SendError::Connection { error, unsent })
            }
            None => Err(SendError::TimedOut),
        }
    }

    /// Waits for the response. `None` if the request's body has not moved either, for all of
    /// `timeouts.idle`.
    async fn until_idle<T>(&mut self, response: impl Future<Output = T>) -> Option<T> {
        let mut response = pin!(response);

        let result = poll_fn(|cx| {
            if let Poll::Ready(result) = response.as_mut().poll(cx) {
                return Poll::Ready(Some(result));
            }

            let last_upload = || self.upload.as_ref().map(UploadProgress::last_frame_at);
            ready!(self.idle.poll_expired(cx, last_upload));
            Poll::Ready(None)
        })
        .await;

        self.idle.record_progress();
        result
    }

    /// Blames the client if its body was at fault, and otherwise the upstream.
    fn denial(&self, error: SendError) -> Denial {
        let upload = self.upload.as_ref().map(UploadProgress::state);
        if upload == Some(UploadState::Broken) {
            return broken_request_body();
        }

        match error {
            SendError::TimedOut if upload == Some(UploadState::WaitingForClient) => {
                request_body_timeout()
            }
            SendError::TimedOut => Denial::new(
                Code::GatewayTimeout,
                "the upstream did not respond in time (`timeouts.idle`)",
            ),
            SendError::Connection { error, .. } => bad_gateway(&root_cause(&error)),
        }
    }
}

fn copy_without_body(request: &Request<RequestBody>) -> BoxedRequest {
    let mut copy = Request::new(RequestBody::empty());
    *copy.method_mut() = request.method().clone();
    *copy.uri_mut() = request.uri().clone();
    *copy.headers_mut() = request.headers().clone();
    Box::new(copy)
}

/// A request that is retried may have been converted to HTTP/2, with its host in the URI.
fn move_host_to_header(request: &mut Request<RequestBody>) {
    if let Some(authority) = request.uri().authority()
        && let Some(target) = request.uri().path_and_query()
        && let Ok(host) = authority.as_str().parse()
    {
        *request.uri_mut() = Uri::from(target.clone());
        request.headers_mut().insert(header::HOST, host);
    }
}

fn convert_to_http1(request: &mut Request<RequestBody>) {
    *request.version_mut() = Version::HTTP_11;
    move_host_to_header(request);

    // Without this header, hyper assumes that a GET of unknown length has no body.
    if request.body().size_hint().exact().is_none() {
        let chunked = HeaderValue::from_static("chunked");
        request
            .headers_mut()
            .insert(header::TRANSFER_ENCODING, chunked);
    }
}

/// Moves the host from its header into the URI.
fn convert_to_http2(request: &mut Request<RequestBody>, address: &Address) {
    *request.version_mut() = Version::HTTP_2;

    let Some(host) = request.headers_mut().remove(header::HOST) else {
        return;
    };

    let mut parts = std::mem::take(request.uri_mut()).into_parts();
    parts.scheme = Some(address.scheme());
    parts.authority = Authority::try_from(host.as_bytes())
        .or_else(|_| Authority::try_from(address.authority.as_bytes()))
        .ok();

    // The upstream's authority is valid, so this cannot fail. If it did, hyper would refuse to
    // send the request.
    *request.uri_mut() = Uri::from_parts(parts).unwrap_or_default();
}

fn root_cause(mut error: &(dyn Error + 'static)) -> String {
    while let Some(source) = error.source() {
        error = source;
    }

    error.to_string()
}
